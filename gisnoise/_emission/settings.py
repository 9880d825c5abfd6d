"""Which distance law each class of each road follows.

The emission settings as really used.
"""

from typing import Any, get_args

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._common.i18n import Message, verbatim
from gisnoise._emission.inputs import class_categories
from gisnoise._emission.registry import chosen_model
from gisnoise.equations.road import LOW_FLOW, LOW_FLOW_SLOPE, jtj_distance_law
from gisnoise.settings.method import EmissionSettings, ForeignModel, LowFlow

_LOW_FLOW_STANDARDS = ("hj2.4-2021", "jtg-b03-2006")
_SPEED_NOTES = {"design": Message("design speeds"), "design-emission": Message("emission at design speed")}


def low_flow_reading(method: EmissionSettings) -> LowFlow:
    """The reading in force. Only two standards have the law, and a foreign emission has it on request."""
    if method.standard not in _LOW_FLOW_STANDARDS:
        return "off"
    return method.low_flow or ("off" if method.emission else "class")


def distance_law(
    two_way_flow: Floats, speed: Floats, method: EmissionSettings
) -> tuple[Floats, Floats, Floats, Floats]:
    """`Emission`'s near slope, knee, far offset and far slope, from flows [veh/h] and speeds [km/h]."""
    moving = two_way_flow > 0
    if method.standard == "jtj005-96" and not method.emission:
        near, knee, offset, far = jtj_distance_law(np.where(moving, two_way_flow, 1.0), speed)
        return near * moving, np.where(moving, knee, np.inf), offset * moving, far * moving
    total = two_way_flow.sum(axis=-1, keepdims=True)
    tested = {"class": two_way_flow, "total": total, "project": total.max(initial=0), "off": np.inf}
    # Shares of a forecast may add up to a hair under a round 300.
    low = np.round(tested[low_flow_reading(method)], 6) < LOW_FLOW  # type: ignore[call-overload]
    slope = np.where(moving & low, LOW_FLOW_SLOPE, 0.0)
    return slope, np.full_like(slope, np.inf), np.zeros_like(slope), slope.copy()


def source_height(method: EmissionSettings) -> float:
    """The user's source height, or else the model's [m]."""
    return chosen_model(method).source_height if method.source_height is None else method.source_height


def method_label(
    method: EmissionSettings, variant: Message | None = None, *, own_propagation: bool = False
) -> Message:
    """Return the name of the method for results. `variant` comes from `Model.variant`."""
    label = _with_note(verbatim(chosen_model(method).title), variant)
    if method.emission and own_propagation:
        label = Message("{model} with its own propagation", model=label)
    elif method.emission:
        label = Message("{model} emission with HJ 2.4 propagation, not the national method", model=label)
    return _with_note(label, _SPEED_NOTES.get(method.speed))


def _with_note(label: Message, note: Message | None) -> Message:
    return Message("{label} ({note})", label=label, note=note) if note else label


def settings_used(method: EmissionSettings) -> dict[str, Any]:
    """The emission keys of `[method]` with every default resolved, as JSON values.

    The options of models that are not in use are left out. The result is itself a valid `[method]`.
    """
    unused = set(get_args(ForeignModel)) - {method.emission}
    values = method.model_dump(mode="json", include=set(EmissionSettings.model_fields) - unused)
    return values | {
        "low_flow": low_flow_reading(method),
        "source_height": source_height(method),
        "categories": class_categories(chosen_model(method)),
    }

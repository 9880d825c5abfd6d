"""The emission settings as they apply: the distance law, the source height and the method's label."""

from typing import Any, NamedTuple, get_args

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._common.i18n import Message, join_list, verbatim
from gisnoise._emission.inputs import class_categories
from gisnoise._emission.registry import chosen_model
from gisnoise.equations.road import LOW_FLOW, LOW_FLOW_SLOPE, jtj_distance_law
from gisnoise.settings.method import EmissionSettings, ForeignModel, LowFlow

_LOW_FLOW_STANDARDS = ("hj2.4-2021", "jtg-b03-2006", "hj1358-2024")
PROPAGATION_TITLES = {
    "hj2.4": "HJ 2.4",
    "iso9613-2": "ISO 9613-2",
    "cnossos": "CNOSSOS-EU",
    "rls19": "RLS-19",
}
_SPEED_NOTES = {"design": Message("design speeds"), "design-emission": Message("emission at design speed")}


class DistanceLaw(NamedTuple):
    """These fields of `Emission` say how the level falls with distance."""

    near_slope: Floats
    knee: Floats
    far_offset: Floats
    far_slope: Floats


def low_flow_reading(method: EmissionSettings) -> LowFlow:
    """Return the low-flow rule that applies. A foreign emission has one only on request."""
    if method.standard not in _LOW_FLOW_STANDARDS or method.propagation != "hj2.4":
        return "off"
    usual: LowFlow = "project" if method.standard == "hj1358-2024" else "class"
    return method.low_flow or ("off" if method.emission else usual)


def distance_law(two_way_flow: Floats, speed: Floats, method: EmissionSettings) -> DistanceLaw:
    """Return the distance law of each class of each road, from its flow [veh/h] and speed [km/h]."""
    moving = two_way_flow > 0
    if method.standard == "jtj005-96" and not method.emission and method.propagation == "hj2.4":
        near, knee, offset, far = jtj_distance_law(np.where(moving, two_way_flow, 1.0), speed)
        return DistanceLaw(near * moving, np.where(moving, knee, np.inf), offset * moving, far * moving)
    total = two_way_flow.sum(axis=-1, keepdims=True)
    tested = {"class": two_way_flow, "total": total, "project": total.max(initial=0), "off": np.inf}
    # Shares of a forecast may add up to slightly less than 300.
    low = np.round(tested[low_flow_reading(method)], 6) < LOW_FLOW  # type: ignore[call-overload]
    slope = np.where(moving & low, LOW_FLOW_SLOPE, 0.0)
    return DistanceLaw(slope, np.full_like(slope, np.inf), np.zeros_like(slope), slope.copy())


def source_height(method: EmissionSettings) -> float:
    """Return the user's source height above the road, or else the model's [m]."""
    return chosen_model(method).source_height if method.source_height is None else method.source_height


def method_label(
    method: EmissionSettings,
    variant: Message | None = None,
    *,
    own_propagation: bool = False,
    power: bool = False,
    traffic: bool = True,
) -> Message:
    """Return the name of the method for results. `variant` comes from `Model.variant`.

    `power` says whether any road has a given sound power, and `traffic` whether any has traffic.
    """
    label = _with_note(verbatim(chosen_model(method).title), variant)
    if method.standard == "hj1358-2024" and not method.emission:
        label = _with_note(label, Message("recalled"))
    speed_note, title = _SPEED_NOTES.get(method.speed), PROPAGATION_TITLES[method.propagation]
    if method.emission and own_propagation:
        return _with_note(Message("{model} with its own propagation", model=label), speed_note)
    if power and not traffic:
        label = Message("Given sound power with {propagation} propagation", propagation=title)
        return _with_note(label, _reflection_note(method))
    if method.propagation != "hj2.4":
        label = Message("{model} emission with {propagation} propagation", model=label, propagation=title)
    elif method.emission:
        label = Message("{model} emission with HJ 2.4 propagation, not the national method", model=label)
    power_note = Message("given sound power on some roads") if power else None
    notes = [note for note in (speed_note, power_note, _reflection_note(method)) if note]
    return _with_note(label, join_list(notes) if notes else None)


def point_source_label(method: EmissionSettings) -> Message:
    """Return the name of the method for the results of ``[sources]``."""
    label = Message("HJ 2.4 point sources")
    if method.propagation != "hj2.4":
        title = PROPAGATION_TITLES[method.propagation]
        label = Message("Point sources with {propagation} propagation", propagation=title)
    return _with_note(label, _reflection_note(method))


def _reflection_note(method: EmissionSettings) -> Message | None:
    if method.reflection_order:
        return Message("reflection order {order}", order=method.reflection_order)
    return None if method.propagation == "hj2.4" else Message("no reflections")


def _with_note(label: Message, note: Message | None) -> Message:
    return Message("{label} ({note})", label=label, note=note) if note else label


def settings_used(method: EmissionSettings) -> dict[str, Any]:
    """Return the emission keys of `[method]` as JSON values, with every default resolved.

    The options of models that are not in use are left out. The result is itself a valid `[method]`.
    """
    unused = set(get_args(ForeignModel)) - {method.emission}
    values = method.model_dump(mode="json", include=set(EmissionSettings.model_fields) - unused)
    return values | {
        "low_flow": low_flow_reading(method),
        "source_height": source_height(method),
        "categories": class_categories(chosen_model(method)),
    }

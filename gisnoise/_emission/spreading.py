"""Which distance law each class of each road follows."""

import numpy as np

from gisnoise._arrays import Floats
from gisnoise._equations.distance import LOW_FLOW, LOW_FLOW_SLOPE, jtj_distance_law
from gisnoise._project.emission import EmissionSettings, LowFlow

_LOW_FLOW_STANDARDS = ("hj2.4-2021", "jtg-b03-2006")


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

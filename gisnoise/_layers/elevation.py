"""How high the roads lie above the ground."""

import numpy as np

from gisnoise._arrays import Floats, Mask
from gisnoise._layers import words
from gisnoise._layers.values import LENGTHS, Values
from gisnoise._project.layers import RoadSettings

_HIGHEST_EARTHWORK = 30.0


def read_elevation(values: Values, settings: RoadSettings, is_bridge: Mask) -> Floats:
    """The surface above the ground [m], negative in a cutting."""
    layer, findings = values.layer, values.findings
    if "elevation" not in settings.columns and {"Entity", "Layer", "Elevation"} <= set(layer.attributes):
        layer.warn(
            findings,
            np.nan_to_num(values.numbers("elevation", lenient=True)) != 0,
            'the column "Elevation" comes from CAD, where it is an altitude, so it is not used. If it is the '
            'height above the ground, write columns = { elevation = "Elevation" } under [roads].',
            "的 Elevation 字段来自 CAD 标高，未作为路面离地高度使用。",
        )
        del values.found["elevation"]
    elevation = values.number("elevation", -100, 600, 0.0, units=LENGTHS)
    if settings.z == "altitude":
        return elevation
    elevation = _as_named(values, elevation, is_bridge)
    if settings.bridge_elevation is None:
        layer.warn(
            findings,
            is_bridge & (elevation == 0),
            "bridges without an `elevation` lie at ground level. Give them one, or set bridge_elevation "
            "under [roads].",
            "为桥梁但未给出离地高度，已按与地面等高处理。",
        )
    else:
        elevation[is_bridge & (elevation == 0)] = settings.bridge_elevation
    layer.warn(
        findings,
        ~is_bridge & (elevation > _HIGHEST_EARTHWORK),
        f"an embankment over {_HIGHEST_EARTHWORK:.0f} m high. `elevation` is the height above the ground; "
        'if the column holds altitudes, write columns = { elevation = "" } under [roads].',
        f"的路堤高度超过 {_HIGHEST_EARTHWORK:.0f} m，请核对是否误填了海拔高程。",
    )
    return elevation


def _as_named(values: Values, elevation: Floats, is_bridge: Mask) -> Floats:
    """Hold the elevation against what `structure` calls the road. A cutting's is often given as its depth."""
    layer, findings = values.layer, values.findings
    sign = np.array([words.earthwork(text.casefold()) for text in values.labels("structure")])
    is_depth = (sign < 0) & (elevation > 0)
    layer.warn(
        findings,
        is_depth,
        "cuttings with a positive `elevation`, which is read as their depth.",
        "为路堑但高差为正值，已按路堑深度计。",
    )
    layer.warn(
        findings,
        (sign != 0) & (elevation == 0),
        "embankments or cuttings without an `elevation` lie at ground level. Give their height or depth.",
        "为路堤或路堑但未给出高差，已按与地面等高处理。",
    )
    layer.warn(
        findings,
        ((sign > 0) | is_bridge) & (elevation < 0),
        "embankments or bridges with a negative `elevation` lie below the ground. Check its sign.",
        "为路堤或桥梁但高差为负值，已按低于地面处理，请核对。",
    )
    return np.where(is_depth, -elevation, elevation)

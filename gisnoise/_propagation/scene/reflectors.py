"""The façades and the faces of barriers that reflect, as the kernels take them."""

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.arrays import Floats, Indices, Shapes, runs
from gisnoise._propagation.kernels.arrays import EVERY_PHASE, REFLECTOR, Records
from gisnoise._propagation.kernels.methods.interface import MIDDLE_BAND
from gisnoise._propagation.scene.obstacles import straightened
from gisnoise._propagation.scene.terrain import PolygonSet
from gisnoise._read.layers.acoustics import ABSORPTION_BANDS
from gisnoise.settings.method import MethodSettings

# Where a layer gives no absorption. These rest on recall.
BARRIER_ABSORPTION = 0.1
FACADE_ABSORPTION = {"hj2.4": 0.2, "iso9613-2": 0.2, "cnossos": 0.1, "rls19": 0.11}
SMALLEST = 1.0  # under HJ 2.4, a reflector must be this high and long [m]

_IN_FRONT = 0.05  # a façade is covered if a building as high stands this near before it [m]
_NEAR_ROAD = 30.0  # [m]


def absorption_table(layer: pd.DataFrame, default: float, method: MethodSettings) -> Floats:
    """Return a layer's absorption coefficients by row and band. Without bands, 500 Hz holds in all."""
    table = np.nan_to_num(layer.reindex(columns=list(ABSORPTION_BANDS)).to_numpy(float), nan=default)
    return table if method.has_bands else np.repeat(table[:, [MIDDLE_BAND]], table.shape[1], axis=1)


def barrier_reflectors(edges: Records, absorption: Floats, phase: Indices | int = EVERY_PHASE) -> Records:
    """Return both faces of barriers. `absorption` and `phase` have a row for each ``group`` of `edges`."""
    edges = straightened(edges)
    front = _reflectors(edges, absorption)
    front["phase"] = np.broadcast_to(phase, len(absorption))[edges["group"]]
    back = front.copy()
    for a, b in (("ax", "bx"), ("ay", "by"), ("a_top", "b_top")):
        back[a], back[b] = front[b], front[a]
    both = np.concatenate([front, back], dtype=REFLECTOR)
    # A wall that is drawn twice reflects once.
    places = np.column_stack([both[name] for name in ("ax", "ay", "bx", "by", "a_top", "phase")]).round(2)
    return both[np.sort(np.unique(places, axis=0, return_index=True)[1])]


def facade_reflectors(edges: Records, absorption: Floats, footprints: PolygonSet, roads: Shapes) -> Records:
    """Return the façades that no neighbour covers. `absorption` has a row for each ``group`` of `edges`."""
    walls = _reflectors(straightened(edges), absorption)
    covered = np.ones(len(walls), bool)
    for share in (0.02, 0.5, 0.98):
        covered[covered] = footprints.enclose(
            *_in_front(walls[covered], share, _IN_FRONT), walls["height"][covered] - 1e-6
        )
    walls = walls[~covered]
    if len(roads) and len(walls):
        points = shapely.points(*_in_front(walls, 0.5, 0.5))
        ways = shapely.shortest_line(points, roads[shapely.STRtree(roads).nearest(points)])
        blocked = np.isin(
            np.arange(len(ways)), shapely.STRtree(footprints.polygons).query(ways, "intersects")[0]
        )
        walls["exposure"] = np.where(blocked, 0.05, 1.0) / (1.0 + (shapely.length(ways) / _NEAR_ROAD) ** 2)
    return walls


def effective_reflectors(method: MethodSettings, *parts: Records) -> Records:
    """Join tables of reflectors, and leave out those that reflect nothing under the method."""
    walls = np.concatenate(parts, dtype=REFLECTOR)
    large = np.minimum(walls["height"], walls["length"]) >= (
        SMALLEST if method.propagation == "hj2.4" else 0.0
    )
    return walls[large & (walls["absorption"] < 1.0).any(axis=1)]


def reflector_bounds(walls: Records) -> Floats:
    """Return the bounding box of each reflector."""
    ends = np.stack([np.column_stack([walls[f"{end}x"], walls[f"{end}y"]]) for end in "ab"])
    return np.hstack([ends.min(axis=0), ends.max(axis=0)])


def _reflectors(edges: Records, absorption: Floats) -> Records:
    walls = np.zeros(len(edges), REFLECTOR)
    for end in "ab":
        walls[f"{end}x"], walls[f"{end}y"], walls[f"{end}_top"] = edges[end].T
    walls["height"], walls["kind"], walls["absorption"] = (
        edges["value"],
        edges["kind"],
        absorption[edges["group"]],
    )
    walls["phase"], walls["exposure"] = EVERY_PHASE, 1.0
    # A wall that follows the ground, or a gentle curve, is in many pieces. Its size is that of them all.
    step = (edges["b"] - edges["a"])[:, :2]
    length, bends = np.hypot(*step.T), np.ones(len(edges), bool)
    bends[1:] = (edges["a"][1:, :2] != edges["b"][:-1, :2]).any(axis=1)
    bends[1:] |= (step[1:] * step[:-1]).sum(axis=1) < np.cos(np.radians(5.0)) * length[1:] * length[:-1]
    first, stop = runs(bends)
    walls["length"] = np.repeat(np.add.reduceat(length, first), stop - first) if len(edges) else length
    return walls


def _in_front(walls: Records, share: float, distance: float) -> tuple[Floats, Floats]:
    dx, dy = walls["bx"] - walls["ax"], walls["by"] - walls["ay"]
    scale = distance / np.hypot(dx, dy)
    return walls["ax"] + share * dx + scale * dy, walls["ay"] + share * dy - scale * dx

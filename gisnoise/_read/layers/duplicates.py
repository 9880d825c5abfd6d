"""Stretches of road that are stored more than once, whichever way they run and however they are cut."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from shapely.ops import substring

from gisnoise._common.arrays import Floats, Shapes
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read.layers.layer import Layer, as_shapes
from gisnoise._read.traffic.model import Traffic

# Lines within this of each other are the same line [m].
TOLERANCE = 0.05
# Lines within this are too near to be two lanes [m].
_SUSPECT = 1.0
# A shorter overlap is a careless joint or the tip of a fork [m].
_SHORTEST_OVERLAP = 2.0
# Lines further apart in height are two decks [m].
_SAME_LEVEL = 2.0


def without_doubles(
    roads: pd.DataFrame, traffic: Traffic | None, layer: Layer, diagnostics: Diagnostics
) -> tuple[NDArray[np.intp], Shapes]:
    """The rows and lines that remain when each stretch counts once, with the busiest of its copies.

    Two one-way lines that run against each other are no copies: each has its own traffic.
    """
    load = np.zeros(len(roads)) if traffic is None else traffic.flow.sum(axis=(1, 2))
    overlaps = _overlaps(roads, load, TOLERANCE)
    lengths = shapely.length(layer.geometry)
    remains: dict[int, list[shapely.LineString]] = {}
    differs = np.zeros(len(roads), bool)
    for row, own in overlaps.groupby("row"):
        kept = _uncovered(own[["start", "end"]].to_numpy(), lengths[row])
        if kept and lengths[row] - sum(end - start for start, end in kept) < _SHORTEST_OVERLAP:
            continue
        remains[row] = [substring(layer.geometry[row], start, end) for start, end in kept]
        differs[row] = load[row] > 0 and not np.allclose(load[own["other"]], load[row])
    doubled = np.isin(np.arange(len(roads)), list(remains))
    layer.warn(
        diagnostics,
        doubled & ~differs,
        "duplicates of other lines, in whole or part; identical lines count once. If each carries the "
        "traffic of one direction, mark them `oneway`.",
        "与其他道路线重合，重合部分只计一次。",
    )
    layer.warn(
        diagnostics,
        differs,
        "duplicates of lines with more traffic; identical lines count once, so their own traffic is left "
        "out. If each is one direction, mark them `oneway`; if one is a viaduct, give it an `elevation`; "
        "else add the flows.",
        "与车流量更大的道路线重合，重合部分只计车流量较大者。",
    )
    close = _overlaps(roads, load, _SUSPECT)
    beside = np.bincount(close["row"], close["end"] - close["start"], len(roads))
    layer.warn(
        diagnostics,
        ~doubled & (load > 0) & (beside > np.maximum(0.5 * lengths, 10 * _SHORTEST_OVERLAP)),
        f"within {_SUSPECT:g} m of another line for most of their length, and both count. If a road is "
        "drawn twice, that is 3 dB too much: delete one.",
        f"与其他道路线大部分相距不足 {_SUSPECT:g} m，已分别计入。如为重复绘制，结果将偏高 3 dB。",
    )
    pieces = [remains.get(row, [line]) for row, line in enumerate(layer.geometry)]
    rows = np.repeat(np.arange(len(roads)), [len(lines) for lines in pieces])
    return rows, as_shapes(line for lines in pieces for line in lines)


def _overlaps(roads: pd.DataFrame, load: Floats, tolerance: float) -> pd.DataFrame:
    """The ranges, in metres along each `row`, that an `other` line with a better claim covers."""
    points, owner = shapely.get_coordinates(roads["geometry"].to_numpy(), include_z=True, return_index=True)
    first = np.flatnonzero(owner[1:] == owner[:-1])
    row, start, vector = owner[first], points[first, :2], points[first + 1, :2] - points[first, :2]
    length = np.maximum(np.hypot(*vector.T), 1e-9)
    along = np.cumsum(length) - length
    along -= along[np.searchsorted(row, row)]
    heading = vector / length[:, None]
    low, high = np.minimum(start, start + vector) - tolerance, np.maximum(start, start + vector) + tolerance
    boxes = shapely.box(*low.T, *high.T)
    edge, rival = shapely.STRtree(boxes).query(boxes)
    yields = (load[row[rival]] > load[row[edge]]) | ((load[row[rival]] == load[row[edge]]) & (rival < edge))
    cosine = np.sum(heading[edge] * heading[rival], axis=1)
    chosen = yields & (np.abs(cosine) > 0.99)
    edge, rival, cosine = edge[chosen], rival[chosen], cosine[chosen]

    near = np.sum((start[rival] - start[edge]) * heading[edge], axis=1)
    ends = np.clip(np.sort([near, near + length[rival] * cosine], axis=0), 0, length[edge])
    same = ends[1] - ends[0] > 1e-6
    z = np.nan_to_num(points[:, 2], nan=0) + np.where(
        np.isnan(points[:, 2]), roads["elevation"].to_numpy()[owner], 0
    )
    rise = (z[first + 1] - z[first]) / length
    for end in ends:
        offset = start[edge] + heading[edge] * end[:, None] - start[rival]
        same &= np.abs(offset[:, 0] * heading[rival, 1] - offset[:, 1] * heading[rival, 0]) <= tolerance
        rival_z = z[first[rival]] + rise[rival] * np.sum(offset * heading[rival], axis=1)
        same &= np.abs(z[first[edge]] + rise[edge] * end - rival_z) < _SAME_LEVEL
    structure, oneway = roads["structure"].to_numpy(object), roads["oneway"].to_numpy(bool)
    same &= structure[row[edge]] == structure[row[rival]]
    same &= ~(oneway[row[edge]] & oneway[row[rival]] & (cosine < 0))
    table = {
        "row": row[edge],
        "other": row[rival],
        "start": along[edge] + ends[0],
        "end": along[edge] + ends[1],
    }
    return pd.DataFrame(table)[same]


def _uncovered(covered: Floats, length: float) -> list[tuple[float, float]]:
    covered = covered[np.argsort(covered[:, 0])]
    gaps = zip([0.0, *np.maximum.accumulate(covered[:, 1])], [*covered[:, 0], length], strict=True)
    return [(start, end) for start, end in gaps if end - start > min(2 * TOLERANCE, length / 2)]

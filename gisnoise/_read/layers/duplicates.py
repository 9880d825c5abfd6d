"""This module removes the parts of road lines that are stored twice, in any direction and however split."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from shapely.ops import substring

from gisnoise._common.arrays import Floats, Shapes
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._read.layers.layer import Layer, as_geometry_array
from gisnoise._read.traffic.model import Traffic

# Lines within this of each other are the same line [m].
TOLERANCE = 0.05
# Lines within this are too near to be two lanes [m].
_NEAR_TOLERANCE = 1.0
# A shorter overlap is an imprecise joint or the tip of a fork [m].
_MIN_OVERLAP = 2.0
# Lines further apart in height are two decks [m].
_HEIGHT_TOLERANCE = 2.0
# Roughly what one car an hour emits, to rank lines with a given power among those with traffic [pW/m].
_POWER_OF_ONE_VEHICLE = 1e5


def drop_duplicate_lines(
    roads: pd.DataFrame, traffic: Traffic | None, layer: Layer, diagnostics: Diagnostics
) -> tuple[NDArray[np.intp], Shapes]:
    """Return the rows and lines that remain when only the copy with the most traffic is kept.

    Two one-way lines in opposite directions are not duplicates, because each has its own traffic.
    """
    total_flow = np.zeros(len(roads)) if traffic is None else traffic.flow.sum(axis=(1, 2))
    if traffic is not None and traffic.power is not None:
        total_flow += traffic.power.sum(axis=(1, 2)) / _POWER_OF_ONE_VEHICLE
    overlaps = _overlaps(roads, total_flow, TOLERANCE)
    lengths = shapely.length(layer.geometry)
    remains: dict[int, list[shapely.LineString]] = {}
    differs = np.zeros(len(roads), bool)
    for row, own in overlaps.groupby("row"):
        kept = _uncovered(own[["start", "end"]].to_numpy(), lengths[row])
        if kept and lengths[row] - sum(end - start for start, end in kept) < _MIN_OVERLAP:
            continue
        remains[row] = [substring(layer.geometry[row], start, end) for start, end in kept]
        differs[row] = total_flow[row] > 0 and not np.allclose(total_flow[own["other"]], total_flow[row])
    is_duplicate = np.isin(np.arange(len(roads)), list(remains))
    problem = Message(
        "duplicates of other lines, in whole or part; identical lines count once. If each carries the "
        "traffic of one direction, mark them `oneway`."
    )
    layer.warn(diagnostics, is_duplicate & ~differs, problem)
    problem = Message(
        "duplicates of lines with more traffic; identical lines count once, so their own traffic is left "
        "out. If each is one direction, mark them `oneway`; if one is a viaduct, give it an `elevation`; "
        "otherwise add up the flows."
    )
    layer.warn(diagnostics, differs, problem)
    close = _overlaps(roads, total_flow, _NEAR_TOLERANCE)
    beside = np.bincount(close["row"], close["end"] - close["start"], len(roads))
    layer.warn(
        diagnostics,
        ~is_duplicate & (total_flow > 0) & (beside > np.maximum(0.5 * lengths, 10 * _MIN_OVERLAP)),
        Message(
            "within {limit:g} m of another line for most of their length, and both count. If a road is "
            "drawn twice, that is 3 dB too much: delete one.",
            limit=_NEAR_TOLERANCE,
        ),
    )
    pieces = [remains.get(row, [line]) for row, line in enumerate(layer.geometry)]
    rows = np.repeat(np.arange(len(roads)), [len(lines) for lines in pieces])
    return rows, as_geometry_array(line for lines in pieces for line in lines)


def _overlaps(roads: pd.DataFrame, total_flow: Floats, tolerance: float) -> pd.DataFrame:
    """Return the ranges [m] along each `row` that an `other` line with priority covers.

    The line with more traffic has priority, or the earlier one if the traffic is equal.
    """
    points, owner = shapely.get_coordinates(roads["geometry"].to_numpy(), include_z=True, return_index=True)
    first = np.flatnonzero(owner[1:] == owner[:-1])
    row, start, vector = owner[first], points[first, :2], points[first + 1, :2] - points[first, :2]
    length = np.maximum(np.hypot(*vector.T), 1e-9)
    along = np.cumsum(length) - length
    along -= along[np.searchsorted(row, row)]
    heading = vector / length[:, None]
    low, high = np.minimum(start, start + vector) - tolerance, np.maximum(start, start + vector) + tolerance
    boxes = shapely.box(*low.T, *high.T)
    edge, other = shapely.STRtree(boxes).query(boxes)
    is_outranked = (total_flow[row[other]] > total_flow[row[edge]]) | (
        (total_flow[row[other]] == total_flow[row[edge]]) & (other < edge)
    )
    cosine = np.sum(heading[edge] * heading[other], axis=1)
    chosen = is_outranked & (np.abs(cosine) > 0.99)
    edge, other, cosine = edge[chosen], other[chosen], cosine[chosen]

    near = np.sum((start[other] - start[edge]) * heading[edge], axis=1)
    ends = np.clip(np.sort([near, near + length[other] * cosine], axis=0), 0, length[edge])
    same = ends[1] - ends[0] > 1e-6
    z = np.nan_to_num(points[:, 2], nan=0) + np.where(
        np.isnan(points[:, 2]), roads["elevation"].to_numpy()[owner], 0
    )
    rise = (z[first + 1] - z[first]) / length
    for end in ends:
        offset = start[edge] + heading[edge] * end[:, None] - start[other]
        same &= np.abs(offset[:, 0] * heading[other, 1] - offset[:, 1] * heading[other, 0]) <= tolerance
        other_z = z[first[other]] + rise[other] * np.sum(offset * heading[other], axis=1)
        same &= np.abs(z[first[edge]] + rise[edge] * end - other_z) < _HEIGHT_TOLERANCE
    structure, oneway = roads["structure"].to_numpy(object), roads["oneway"].to_numpy(bool)
    same &= structure[row[edge]] == structure[row[other]]
    same &= ~(oneway[row[edge]] & oneway[row[other]] & (cosine < 0))
    table = {
        "row": row[edge],
        "other": row[other],
        "start": along[edge] + ends[0],
        "end": along[edge] + ends[1],
    }
    return pd.DataFrame(table)[same]


def _uncovered(covered: Floats, length: float) -> list[tuple[float, float]]:
    """Return the ranges [m] from 0 to `length` that lie outside all the `covered` ranges."""
    covered = covered[np.argsort(covered[:, 0])]
    gaps = zip([0.0, *np.maximum.accumulate(covered[:, 1])], [*covered[:, 0], length], strict=True)
    return [(start, end) for start, end in gaps if end - start > min(2 * TOLERANCE, length / 2)]

"""The straight road that stands for a project's feature. A described road does not load this GIS code."""

import numpy as np
import pandas as pd
import shapely

from gisnoise._emission.result import Emission
from gisnoise._read.tables.columns import normal_key
from gisnoise._read.traffic.model import Scenario
from gisnoise._read.traffic.pairs import MAX_NAMED_PAIR_GAP, OPPOSED_COSINE, REACH
from gisnoise._straight.road import CROSS_SECTION, StraightRoad
from gisnoise.equations.decibels import to_energy
from gisnoise.settings.method import MethodSettings


def road_at(
    roads: pd.DataFrame, scenarios: tuple[Scenario, ...], emission: Emission, method: MethodSettings, row: int
) -> StraightRoad:
    """Return the cross-section at the middle of the feature in that row of `roads` and `emission`.

    A one-way feature is joined by the opposite carriageway of its road, and the receivers are on its side.
    """
    rows, offsets = carriageways(roads, row)
    features = pd.DataFrame(roads.iloc[rows]).drop(columns="geometry").assign(offset=offsets)
    return StraightRoad(features.reset_index(drop=True), scenarios, emission.select(rows), method)


def carriageways(roads: pd.DataFrame, row: int) -> tuple[list[int], list[float]]:
    """Return the rows that make the cross-section of `road_at`, and their offsets from its centreline [m]."""
    if partner := _opposite_carriageway(roads, row):
        other, spacing = partner
        return [row, other], [spacing / 2, -spacing / 2]
    return [row], [0.0]


def loudest_row(roads: pd.DataFrame, emission: Emission) -> int:
    """Return the longest of the rows that emit most over all scenarios, with one-way flows doubled."""
    energy = to_energy(emission.level).sum(axis=(1, 2)) * (1 + roads["oneway"].to_numpy(bool))
    loudest = np.flatnonzero(energy >= energy.max() * (1 - 1e-9))
    return int(loudest[shapely.length(np.asarray(roads["geometry"])[loudest]).argmax()])


def typical_row(roads: pd.DataFrame, emission: Emission) -> int:
    """Among the rows with the loudest traffic, return the longest of the commonest cross-section.

    Unlike `loudest_row`, it does not let a short ramp or bridge stand for a whole road.
    """
    traffic = to_energy(emission.level - emission.correction).sum(axis=(1, 2))
    traffic = traffic * (1 + roads["oneway"].to_numpy(bool))
    busiest = roads.assign(length=shapely.length(np.asarray(roads["geometry"])), row=range(len(roads)))
    busiest = busiest[traffic >= traffic.max() * to_energy(-0.05)]
    extent = busiest.groupby(CROSS_SECTION, dropna=False)["length"].transform("sum")
    return int(busiest.assign(extent=extent).sort_values(["extent", "length"])["row"].iloc[-1])


def _opposite_carriageway(roads: pd.DataFrame, row: int) -> tuple[int, float] | None:
    """Return the row of the nearest opposed one-way line of the same name, and its distance [m]."""
    oneway = roads["oneway"].to_numpy(bool)
    if not oneway[row]:
        return None
    lines = shapely.force_2d(np.asarray(roads["geometry"]))
    middle = shapely.line_interpolate_point(lines[row], 0.5, normalized=True)
    name = normal_key(roads["road"].iloc[row])
    spacing = shapely.distance(middle, lines)
    near = np.flatnonzero(oneway & (spacing <= (MAX_NAMED_PAIR_GAP if name else REACH)))
    heading = _heading(lines[row], middle)
    for other in near[spacing[near].argsort()]:
        step = np.diff(shapely.get_coordinates(shapely.shortest_line(middle, lines[other])), axis=0)[0]
        abreast = abs(step @ heading) <= 0.5 * spacing[other]
        opposed = _heading(lines[other], middle) @ heading < OPPOSED_COSINE
        if opposed and abreast and normal_key(roads["road"].iloc[other]) == name:
            return int(other), float(spacing[other])
    return None


def _heading(line: shapely.LineString, point: shapely.Point) -> np.ndarray:
    """Return the unit direction of a line where it passes a point."""
    along = np.clip(line.project(point) + np.array([-1.0, 1.0]), 0, line.length)
    step = np.diff(shapely.get_coordinates(shapely.line_interpolate_point(line, along)), axis=0)[0]
    return step / max(np.hypot(*step), 1e-12)

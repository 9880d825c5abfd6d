"""The straight road that stands for a project's feature. A described road does not load this GIS code."""

import numpy as np
import pandas as pd
import shapely

from gisnoise._emission.result import Emission
from gisnoise._read.traffic.model import Scenario
from gisnoise._read.traffic.pairs import carriageways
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

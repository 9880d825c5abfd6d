"""A straight road's cross-section and emission.

What lies between a straight road and its receivers.

A project's road as a straight road.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
import shapely
from pydantic import Field, model_validator

from gisnoise._common.arrays import Floats
from gisnoise._emission.result import Emission
from gisnoise._read.tables.columns import normal_key
from gisnoise._read.traffic.model import Scenario
from gisnoise._read.traffic.pairs import OPPOSED, REACH, REACH_WITH_SAME_NAME
from gisnoise.equations.decibels import to_energy
from gisnoise.equations.quantity import Quantity
from gisnoise.equations.road import junction_addition, source_offsets, street_reflection
from gisnoise.settings.base import Settings
from gisnoise.settings.method import MethodSettings

Propagation = Literal["hj2.4", "own"]


@dataclass(frozen=True)
class StraightRoad:
    """One road feature, or the two one-way features that are its carriageways.

    Attributes
    ----------
    features
        Rows as in `Site.roads`, with ``offset`` [m] from the road's centreline towards the receivers.
    emission
        One row for each of `features`.
    propagation
        ``own`` is that of the foreign model which gave the emission.
    """

    features: pd.DataFrame
    scenarios: tuple[Scenario, ...]
    emission: Emission
    method: MethodSettings
    propagation: Propagation = "hj2.4"

    @property
    def edge(self) -> float:
        """From the centreline to the edge on the receivers' side [m]."""
        return float((self.features["offset"] + self.features["width"] / 2).max())

    @property
    def boundary(self) -> float:
        """From the centreline to the red line [m]. A pair's `boundary` column is that of the whole road."""
        return max(self.edge, float(self.features["boundary"].max()) / 2)

    def lines(self, layout: str) -> Iterator[tuple[int, Floats, float]]:
        """For each feature: its row, its source lines' offsets [m] and their height above the ground [m]."""
        columns = self.features[["offset", "lanes", "width", "median", "elevation"]].to_numpy(float)
        for row, (offset, lanes, width, median, elevation) in enumerate(columns):
            offsets = offset + source_offsets(layout, lanes, width, median)
            yield row, offsets, elevation + self.emission.source_height

    def outer_lanes(self) -> tuple[float, float]:
        """The offsets of the middles of the nearest and the farthest lane [m]."""
        lanes = np.concatenate([offsets for _, offsets, _ in self.lines("lanes")])
        return float(lanes.max()), float(lanes.min())


class Surroundings(Settings):
    """Lengths in metres, angles in degrees. By default the road is endless and the field open.

    Attributes
    ----------
    angle, length
        A finite road: the angle that it subtends, or its length, half on either side of the receivers.
    equivalent
        Whether one line at √(r_near·r_far) stands for the road, as in hand calculations.
    soft_share
        Of the ground beside the road, 0 to 1. It overrides ``[method] ground``.
    barrier_distance, barrier_height
        A wall as long as the road: from the centreline, and above the receivers' ground.
    street_height, street_width
        Of façades on both sides, for ``[method] reflections``.
    junction_distance
        Along the road, from the receivers' cross-section to a junction.
    facade, opposite_share
        CRTN's own terms: a façade 1 m behind the receivers; the share of the view that opposite ones fill.
    """

    angle: float | None = Field(default=None, gt=0, le=180)
    length: float | None = Field(default=None, gt=0)
    equivalent: bool = False
    soft_share: float | None = Field(default=None, ge=0, le=1)
    barrier_distance: float | None = Field(default=None, gt=0)
    barrier_height: float | None = Field(default=None, gt=0, le=100)
    street_height: float | None = Field(default=None, gt=0)
    street_width: float | None = Field(default=None, gt=0)
    junction_distance: float | None = Field(default=None, ge=0)
    facade: bool = False
    opposite_share: float = Field(default=0, ge=0, le=1)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.angle and self.length:
            raise ValueError("give the road's angle or its length, but not both")
        for first, second in (("barrier_distance", "barrier_height"), ("street_height", "street_width")):
            if (getattr(self, first) is None) != (getattr(self, second) is None):
                raise ValueError(f"{first} and {second} go together, so give both")
        return self

    @property
    def is_finite(self) -> bool:
        return bool(self.length) or (self.angle or 180) < 180

    def view(self, slant: Quantity) -> Quantity:
        """The angle [degrees] that a source line subtends at that distance [m]."""
        if self.length:
            return np.degrees(2 * np.arctan(self.length / 2 / slant))
        return np.full_like(slant, self.angle or 180.0)

    def softness(self, method: MethodSettings) -> float:
        """The soft share of the ground."""
        return float(method.ground == "soft") if self.soft_share is None else self.soft_share

    def reflection(self, method: MethodSettings) -> float:
        """The gain between façades [dB]. HJ 2.4 and RLS-90 have the same."""
        if not self.street_height:
            return 0.0
        return float(
            street_reflection(self.street_height, self.street_width, method.reflections == "absorptive")
        )

    def junction(self, distance: Quantity) -> Quantity:
        """The addition [dB] at that distance from the centreline [m]. HJ 2.4 and RLS-90 have the same."""
        along = np.inf if self.junction_distance is None else self.junction_distance
        return junction_addition(np.hypot(distance, along))


OPEN_FIELD = Surroundings()


FORM = ["lanes", "width", "median", "elevation", "gradient", "surface", "correction"]


def road_at(
    roads: pd.DataFrame, scenarios: tuple[Scenario, ...], emission: Emission, method: MethodSettings, row: int
) -> StraightRoad:
    """The cross-section at the middle of the feature in that row of `roads` and `emission`.

    A one-way feature is joined by the opposite carriageway of its road, and the receivers are on its side.
    """
    rows, offsets = carriageways(roads, row)
    features = pd.DataFrame(roads.iloc[rows]).drop(columns="geometry").assign(offset=offsets)
    return StraightRoad(features.reset_index(drop=True), scenarios, emission.select(rows), method)


def carriageways(roads: pd.DataFrame, row: int) -> tuple[list[int], list[float]]:
    """The rows that make the cross-section of `road_at`, and their offsets from its centreline [m]."""
    if partner := _opposite_carriageway(roads, row):
        other, spacing = partner
        return [row, other], [spacing / 2, -spacing / 2]
    return [row], [0.0]


def loudest_row(roads: pd.DataFrame, emission: Emission) -> int:
    """The row that emits most over all scenarios, a one-way feature counting twice; the longest of equals."""
    energy = to_energy(emission.level).sum(axis=(1, 2)) * (1 + roads["oneway"].to_numpy(bool))
    loudest = np.flatnonzero(energy >= energy.max() * (1 - 1e-9))
    return int(loudest[shapely.length(np.asarray(roads["geometry"])[loudest]).argmax()])


def typical_row(roads: pd.DataFrame, emission: Emission) -> int:
    """Among the rows with the loudest traffic, the longest one of the form that runs furthest.

    Unlike `loudest_row`, it does not let a short ramp or bridge stand for a whole road.
    """
    traffic = to_energy(emission.level - emission.correction).sum(axis=(1, 2))
    traffic = traffic * (1 + roads["oneway"].to_numpy(bool))
    busiest = roads.assign(length=shapely.length(np.asarray(roads["geometry"])), row=range(len(roads)))
    busiest = busiest[traffic >= traffic.max() * to_energy(-0.05)]
    extent = busiest.groupby(FORM, dropna=False)["length"].transform("sum")
    return int(busiest.assign(extent=extent).sort_values(["extent", "length"])["row"].iloc[-1])


def _opposite_carriageway(roads: pd.DataFrame, row: int) -> tuple[int, float] | None:
    """The row of the nearest opposed one-way line of the same name, and its distance [m]."""
    oneway = roads["oneway"].to_numpy(bool)
    if not oneway[row]:
        return None
    lines = shapely.force_2d(np.asarray(roads["geometry"]))
    middle = shapely.line_interpolate_point(lines[row], 0.5, normalized=True)
    name = normal_key(roads["road"].iloc[row])
    spacing = shapely.distance(middle, lines)
    near = np.flatnonzero(oneway & (spacing <= (REACH_WITH_SAME_NAME if name else REACH)))
    heading = _heading(lines[row], middle)
    for other in near[spacing[near].argsort()]:
        step = np.diff(shapely.get_coordinates(shapely.shortest_line(middle, lines[other])), axis=0)[0]
        abreast = abs(step @ heading) <= 0.5 * spacing[other]
        opposed = _heading(lines[other], middle) @ heading < OPPOSED
        if opposed and abreast and normal_key(roads["road"].iloc[other]) == name:
            return int(other), float(spacing[other])
    return None


def _heading(line: shapely.LineString, point: shapely.Point) -> np.ndarray:
    """The unit direction of a line where it passes a point."""
    along = np.clip(line.project(point) + np.array([-1.0, 1.0]), 0, line.length)
    step = np.diff(shapely.get_coordinates(shapely.line_interpolate_point(line, along)), axis=0)[0]
    return step / max(np.hypot(*step), 1e-12)

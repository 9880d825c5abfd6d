"""This module finds the roads that run alongside each other, and computes the levels across them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import SilentDiagnostics
from gisnoise._propagation.engine import compute_levels
from gisnoise._propagation.scene.build import build_scene
from gisnoise._propagation.scene.road_network import join_features
from gisnoise._read.layers.receivers_and_areas import RECEIVER_HEIGHT
from gisnoise._read.site import ConstructionSite
from gisnoise._read.traffic.pairs import carriageways
from gisnoise._receivers.roadside import Roadside, boundary_offset
from gisnoise.equations.limits import MAX_COMPLIANCE_DISTANCE
from gisnoise.settings.project import Project

# A road runs alongside within this distance [m] and this angle [°].
ALONGSIDE, _MAX_ANGLE = 150.0, 30.0
# The lengths of road that one cross-section stands for [m].
_SHORTEST, _LONGEST = 20.0, 500.0
# The cross-sections are computed in one scene, so far apart that none hears another [m].
_SEPARATION = 4 * MAX_COMPLIANCE_DISTANCE
# Close together, because the level jumps where a deck's shadow ends [m].
_DISTANCES = np.r_[0:60:0.5, 60:300:1.0, np.geomspace(300, MAX_COMPLIANCE_DISTANCE, 90)]


class Crossing(NamedTuple):
    """A feature that a cross-section cuts, `offset` metres to the left, at `point`.

    Its road goes on for `behind` and `ahead` metres, as seen along the cross-section's own feature.
    """

    row: int
    offset: float
    point: shapely.Point
    opposed: bool
    behind: float
    ahead: float


class CrossSection(NamedTuple):
    """The roads across one part of a feature, from `start` to `end` metres along it. Its own comes first.

    To stand for a whole section, its own road is `raised` [m], and all take the `gradients` [%].
    """

    start: float
    end: float
    crossings: tuple[Crossing, ...]
    raised: float = 0.0
    gradients: tuple[float, ...] = ()


class Corridor:
    """This cuts cross-sections through the project's roads."""

    def __init__(self, roadside: Roadside) -> None:
        self._lines, self._rows = roadside.lines, roadside.rows
        self._tree = shapely.STRtree(self._lines[self._rows])
        chains = join_features(roadside.roads.iloc[self._rows])
        rows = self._rows[chains.feature]
        lengths = pd.Series(shapely.length(self._lines[rows]))
        before = (lengths.groupby(chains.chain).cumsum() - lengths).to_numpy()
        total = lengths.groupby(chains.chain).transform("sum").to_numpy()
        start = np.where(chains.backwards, total - before - lengths, before)
        # For each feature: its chain, the length of that before the feature's start, and the whole length.
        self._chains = dict(zip(rows, zip(chains.chain, start, total, strict=True), strict=True))
        self._closed, self._backwards = chains.closed, dict(zip(rows, chains.backwards, strict=True))
        self._members = {chain: rows[own] for chain, own in lengths.groupby(chains.chain).indices.items()}

    def cross_sections(self, row: int) -> Iterator[CrossSection]:
        """Divide a feature wherever a road beside it begins or ends, and cut through each part's middle."""
        line = self._lines[row]
        near = np.sort(self._rows[self._tree.query(line, "dwithin", ALONGSIDE)])
        near = near[near != row]
        ends = shapely.get_point(self._lines[near][:, None], [0, -1]).ravel()
        cuts = [0.0]
        for cut in np.sort(shapely.line_locate_point(line, ends[shapely.dwithin(line, ends, ALONGSIDE)])):
            if cuts[-1] + _SHORTEST <= cut <= line.length - _SHORTEST:
                cuts.append(cut)
        for first, last in pairwise([*cuts, line.length]):
            count = int(np.ceil((last - first) / _LONGEST)) | 1  # odd, so that one lies in the very middle
            for start, end in pairwise(np.linspace(first, last, count + 1)):
                yield CrossSection(start, end, tuple(self._crossings(row, (start + end) / 2, near)))

    def with_neighbours(self, cut: CrossSection) -> CrossSection:
        """Return the cross-section in which each road consists of its real features, laid end to end."""
        stretches = [stretch for each in cut.crossings for stretch in self._stretches(each)]
        return cut._replace(crossings=tuple(stretches))

    def _stretches(self, crossing: Crossing) -> Iterator[Crossing]:
        """Yield the features of the crossing's road that are within earshot, its own first."""
        own = crossing.row
        chain, start, total = self._chains[own]
        here = start + self._lines[own].project(crossing.point)
        for row in sorted(self._members[chain], key=lambda row: row != own):
            line, turned = self._lines[row], self._backwards[row] != self._backwards[own]
            along = self._chains[row][1] + line.length / 2
            middle = (total - along if turned else along) - here
            if self._closed[chain] and row != own:
                middle -= total * round(middle / total)
            middle, half = -middle if crossing.opposed else middle, line.length / 2
            if abs(middle) - half < MAX_COMPLIANCE_DISTANCE:
                point = crossing.point if row == own else line.interpolate(half)
                opposed = bool(turned != crossing.opposed)
                yield Crossing(int(row), crossing.offset, point, opposed, half - middle, half + middle)

    def _crossings(self, row: int, along: float, near: np.ndarray) -> Iterator[Crossing]:
        point, heading = self._lines[row].interpolate(along), _heading(self._lines[row], along)
        yield Crossing(row, 0.0, point, False, *self._extent(row, along))
        origin, left = np.array(point.coords[0]), np.array([-heading[1], heading[0]])
        across = shapely.LineString([origin - ALONGSIDE * left, origin + ALONGSIDE * left])
        cut, owner = shapely.get_coordinates(
            shapely.intersection(self._lines[near], across), return_index=True
        )
        seen = {(self._chains[row][0], 0)}
        for xy, other in zip(cut, near[owner], strict=True):
            point, offset = shapely.Point(xy), float((xy - origin) @ left)
            along = self._lines[other].project(point)
            cosine = _heading(self._lines[other], along) @ heading
            key = self._chains[other][0], round(offset)  # two features of one road may meet on the cut
            if abs(cosine) >= np.cos(np.radians(_MAX_ANGLE)) and key not in seen:
                seen.add(key)
                extent = self._extent(other, along)[:: -1 if cosine < 0 else 1]
                yield Crossing(int(other), offset, point, bool(cosine < 0), *extent)

    def _extent(self, row: int, along: float) -> tuple[float, float]:
        chain, start, total = self._chains[row]
        behind = total / 2 if self._closed[chain] else start + along
        return behind, total - behind


def _heading(line: shapely.LineString, along: float) -> Floats:
    ends = shapely.line_interpolate_point(line, np.clip([along - 5.0, along + 5.0], 0, line.length))
    step = np.diff(shapely.get_coordinates(ends), axis=0)[0]
    return step / max(np.hypot(*step), 1e-12)


@dataclass(frozen=True)
class Transect:
    """The levels [dB(A)] across a road, of shape (left and right, `distances`, scenarios); −inf for silence.

    `boundaries` has, for each side and road, the distances to its centreline and to its outer red line [m].
    """

    distances: Floats
    levels: Floats
    boundaries: Floats

    def louder_side(self, distances: ArrayLike) -> Floats:
        """Return the levels at any distances from the centreline, of shape (distances, scenarios)."""
        levels = self.levels.max(axis=0).T
        return np.column_stack([np.interp(np.ravel(distances), self.distances, own) for own in levels])

    def at_least(self, other: "Transect") -> "Transect":
        """Return the transect with the levels of `other` wherever those are higher."""
        return replace(self, levels=np.maximum(self.levels, other.levels))

    def compliance(self, limits: Floats) -> tuple[Floats, Floats]:
        """Return the distances from the centreline and from the boundary beyond which both sides comply [m].

        They have the shape of `limits`, (any number, scenarios), and are rounded up to 0.1 m. They are 0
        where a limit is met everywhere, and inf where it is still exceeded at `MAX_COMPLIANCE_DISTANCE`.
        """
        found = np.zeros((2, 2, *limits.shape))
        for side, row, scenario in np.ndindex(2, *limits.shape):
            excess = self.levels[side, :, scenario] - limits[row, scenario]
            if (above := np.flatnonzero(excess > 0)).size:
                last, distance = above[-1], np.inf
                if last + 1 < len(excess):
                    near, far = self.distances[last : last + 2]
                    distance = near + (far - near) * excess[last] / (excess[last] - excess[last + 1])
                distance = _rounded_up(distance)
                centrelines, red_lines = self.boundaries[side]
                red_line = red_lines[centrelines <= distance].max(initial=0.0)
                found[side, :, row, scenario] = distance, _rounded_up(max(distance - red_line, 0.0))
        return found[:, 0].max(axis=0), found[:, 1].max(axis=0)


def _rounded_up(distance: float) -> float:
    return np.ceil(np.round(distance * 10, 6)) / 10


def compute_transects(
    cross_sections: Sequence[CrossSection], roadside: Roadside, project: Project
) -> list[Transect]:
    """Lay each cross-section's roads straight on flat, open ground, and compute the levels across them."""
    if not cross_sections:
        return []
    site, crossings = roadside.site, [each for own in cross_sections for each in own.crossings]
    number = np.repeat(np.arange(len(cross_sections)), [len(own.crossings) for own in cross_sections])
    rows = np.array([each.row for each in crossings])
    axes = np.array([_axis(roadside, own.crossings) for own in cross_sections])
    offsets = np.array([each.offset for each in crossings]) - axes[number]
    centres = _SEPARATION * np.arange(1, len(cross_sections) + 1)
    lines = [
        shapely.LineString([(-each.behind, y), (each.ahead, y)][:: -1 if each.opposed else 1])
        for each, y in zip(crossings, centres[number] + offsets, strict=True)
    ]
    # The site's roads stay, silent and out of range, since some emission rules look at the whole project.
    everything = np.r_[rows, np.arange(len(site.roads))]
    aside = shapely.transform(roadside.lines, lambda xy: xy - xy.max(axis=0))
    elevations = roadside.heights(np.array([each.point for each in crossings]), rows)[0]
    elevations[np.unique(number, return_index=True)[1]] += [own.raised for own in cross_sections]
    roads = (
        site.roads.iloc[everything].reset_index(drop=True).set_geometry([*lines, *aside], crs=site.roads.crs)
    )
    roads = roads.assign(
        elevation=np.r_[elevations, np.zeros(len(aside))],
        gradient=np.concatenate([*(own.gradients for own in cross_sections), site.roads["gradient"]]),
        silent=np.arange(len(roads)) >= len(rows),
    )
    empty = {name: getattr(site, name)[:0] for name in ("buildings", "barriers", "ground", "foliage")}
    traffic = site.traffic.take(everything)
    flat = replace(site, roads=roads, traffic=traffic, terrain=None, construction=ConstructionSite(), **empty)
    method = project.method.model_copy(
        update={"junctions": False, "reflections": "off", "radius": 1.1 * MAX_COMPLIANCE_DISTANCE}
    )
    scene = build_scene(flat, method, SilentDiagnostics())

    distances = np.union1d(_DISTANCES, project.assessment.distances)
    y = centres[:, None, None] + np.array([distances, -distances])
    levels = compute_levels(scene, 0.0, y, RECEIVER_HEIGHT).reshape(*y.shape, -1)
    reach = boundary_offset(site.roads, rows)
    boundaries = np.array([[side * offsets, side * offsets + reach] for side in (1, -1)])
    return [
        Transect(distances, np.where(np.isnan(own), -np.inf, own), boundaries[:, :, number == position])
        for position, own in enumerate(levels)
    ]


def _axis(roadside: Roadside, crossings: Sequence[Crossing]) -> float:
    """Return the offset of the road's centreline [m], which lies between the two lines of a one-way pair."""
    own = crossings[0].row
    if len(carriageways(roadside.roads, own)[0]) == 1:
        return 0.0
    names, oneway = roadside.roads["road"].to_numpy(), roadside.roads["oneway"].to_numpy(bool)
    pairs = [
        each.offset
        for each in crossings
        if each.offset and each.opposed and oneway[each.row] and names[each.row] == names[own]
    ]
    return min(pairs, key=abs, default=0.0) / 2

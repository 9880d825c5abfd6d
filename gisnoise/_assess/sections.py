"""This module groups roads into sections of equal traffic and cross-section, with their levels."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from gisnoise._assess.cross_sections import Corridor, CrossSection, Transect, compute_transects
from gisnoise._common.arrays import Floats
from gisnoise._propagation.scene.scene import Scene
from gisnoise._read.layers.chainage import format_chainage
from gisnoise._read.traffic.model import Scenario
from gisnoise._receivers.roadside import Roadside, Rows
from gisnoise._straight.cross_section import loudest_row, road_at
from gisnoise._straight.road import StraightRoad
from gisnoise.equations.decibels import sum_levels
from gisnoise.equations.limits import limit_period
from gisnoise.settings.project import Project

_SECTION_COLUMNS = [
    "road",
    "lanes",
    "width",
    "median",
    "boundary",
    "oneway",
    "trunk",
    "surface",
    "structure",
    "correction",
]
# Features share a section if their gradients [%] and elevations [m] fall in one step of these sizes.
_GRADIENT_STEP, _ELEVATION_STEP = 2.0, 3.0
_MAX_SPANS = 3

Limits = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class RoadSection:
    """A section is a part of the site's features `rows`, with one traffic, form and set of roads `alongside`.

    `road` is its loudest feature, for the emission. `ranges` are its chainages [m]. The project's sections
    have a `transect`, from all the roads of their cross-section.
    """

    name: str
    ranges: tuple[tuple[float, float], ...]
    rows: Rows
    road: StraightRoad
    alongside: tuple[str, ...] = ()
    transect: Transect | None = None

    @property
    def assessed(self) -> bool:
        """Return whether the section belongs to the project."""
        return self.transect is not None

    @property
    def spans(self) -> str:
        """Return the first few ranges of chainage as text."""
        spans = [f"{format_chainage(start)}–{format_chainage(end)}" for start, end in self.ranges]
        return ", ".join(spans[:_MAX_SPANS]) + " …" * (len(spans) > _MAX_SPANS)

    def levels(self, distances: ArrayLike) -> Floats:
        """Return the louder side's levels [dB(A)], by distance from the centreline [m] and scenario."""
        if self.transect is None:
            raise ValueError("Only the project's sections have levels.")
        return self.transect.louder_side(distances)


def limit_array(limits: Limits, scenarios: Sequence[Scenario]) -> Floats:
    """Return the limits [dB(A)] as an array of shape (classes, scenarios)."""
    nights = [int(limit_period(each.period) == "night") for each in scenarios]
    return np.array(list(limits.values()), float).reshape(-1, 2)[:, nights]


def find_sections(scene: Scene, roadside: Roadside, project: Project) -> list[RoadSection]:
    """Return the sections in the order of the roads. Tunnels and roads without traffic have none."""
    roads, emission, scenarios = scene.roads, scene.emission, roadside.site.traffic.scenarios
    if roads.empty or not scenarios:
        return []
    elevations = roadside.elevations()
    roads = roads.assign(elevation=elevations[roads["site_row"].to_numpy()])
    given = np.where(emission.from_power, emission.level[..., :1], 0.0)
    traffic = np.hstack([values.reshape(len(roads), -1) for values in (emission.flow, emission.speed, given)])
    keys = pd.concat([roads[_SECTION_COLUMNS], pd.DataFrame(np.nan_to_num(traffic).round(1))], axis=1)
    keys["gradient"] = np.abs(roads["gradient"]) // _GRADIENT_STEP
    keys["elevation"] = np.trunc(roads["elevation"] / _ELEVATION_STEP)
    group = keys.groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy()
    has_traffic = np.asarray(np.isfinite(emission.level).any(axis=(1, 2)))
    site_row, corridor = roads["site_row"].to_numpy(), Corridor(roadside)
    # A feature beside a section is taken where it is loudest.
    order = np.argsort(sum_levels(emission.level.reshape(len(roads), -1)), kind="stable")
    stands_for = dict(zip(site_row[order], order, strict=True))
    kinds = {row: group[own] for row, own in stands_for.items() if has_traffic[own]}
    gradients = roads["gradient"].to_numpy()
    gradient_of = roadside.roads["gradient"].to_numpy(float, copy=True)
    gradient_of[list(stands_for)] = gradients[list(stands_for.values())]
    sections, cuts = [], []
    for number in np.unique(group[has_traffic]):
        own = np.flatnonzero(group == number)
        loudest = own[loudest_row(roads.iloc[own], emission.select(own))]
        # Of equally loud features the highest carries farthest, since the ground takes less from it.
        equal = own[np.isclose(emission.level[own], emission.level[loudest]).all(axis=(1, 2))]
        loudest = max([loudest, *equal], key=roads["elevation"].to_numpy().__getitem__)
        rows = np.unique(roads["site_row"].to_numpy()[own])
        route = roadside.route(int(roads["site_row"].iloc[loudest]))
        on_route = [row for row in rows if roadside.route(row) is route]
        section = RoadSection(
            name=route.name or f"#{roads['feature'].iloc[loudest]}",
            ranges=tuple(_merge_spans([roadside.span(row) for row in on_route])),
            rows=rows,
            road=road_at(roads, scenarios, emission, project.method, int(loudest)),
        )
        if site_row[loudest] not in roadside.rows:
            sections.append(section)
            continue
        for alike in _alike([cut for row in on_route for cut in corridor.cross_sections(row)], kinds):
            # Sound carries farthest where the road goes on longest in both directions.
            cut = max(alike, key=lambda each: min(each.crossings[0].behind, each.crossings[0].ahead))
            others = [stands_for[each.row] for each in cut.crossings[1:]]
            raised = elevations[site_row[loudest]] - elevations[cut.crossings[0].row]
            cuts.append(
                (len(sections), cut._replace(raised=raised, gradients=tuple(gradients[[loudest, *others]])))
            )
            names = (roadside.route(each.row).name for each in cut.crossings[1:] if each.row in kinds)
            alongside = tuple(name for name in dict.fromkeys(names) if name not in ("", route.name))
            spans = [_chainages(each, roadside) for each in alike]
            ranges = tuple(_merge_spans(spans))
            # The stretches before and after a short section may be louder than its own continuation.
            middle = _in_the_middle(alike, spans, ranges)
            real = corridor.with_neighbours(middle)
            real_rows = [each.row for each in real.crossings]
            if {kinds.get(row) for row in real_rows} - {kinds.get(each.row) for each in middle.crossings}:
                cuts.append((len(sections), real._replace(gradients=tuple(gradient_of[real_rows]))))
            sections.append(replace(section, ranges=ranges, alongside=alongside))
    transects: dict[int, Transect] = {}
    computed = compute_transects([cut for _, cut in cuts], roadside, project)
    for (position, _), transect in zip(cuts, computed, strict=True):
        transects[position] = transects.get(position, transect).at_least(transect)
    return [replace(section, transect=transects.get(position)) for position, section in enumerate(sections)]


def _alike(cuts: list[CrossSection], kinds: Mapping[int, int]) -> list[list[CrossSection]]:
    """Group the cross-sections that have the same `kinds` of road beside their own."""
    groups: dict[tuple[int, ...], list[CrossSection]] = {}
    for cut in cuts:
        beside = sorted(kinds[each.row] for each in cut.crossings[1:] if each.row in kinds)
        groups.setdefault(tuple(beside), []).append(cut)
    return list(groups.values())


def _in_the_middle(
    cuts: list[CrossSection], spans: Sequence[tuple[float, float]], ranges: Sequence[tuple[float, float]]
) -> CrossSection:
    """Return the cut, of those with these `spans`, that is nearest to the middle of the longest range."""
    longest = ranges[np.ptp(ranges, axis=1).argmax()]
    return cuts[np.abs(np.mean(spans, axis=1) - np.mean(longest)).argmin()]


def _chainages(cut: CrossSection, roadside: Roadside) -> tuple[float, float]:
    row = cut.crossings[0].row
    line, route, (first, last) = roadside.lines[row], roadside.route(row), roadside.span(row)
    ends = shapely.line_locate_point(
        route.line, shapely.line_interpolate_point(line, [0.3, 0.7], normalized=True)
    )
    shares = np.array([cut.start, cut.end]) / line.length
    first, last = route.distance_to(first), route.distance_to(last)
    low, high = route.chainage_at(
        first + (last - first) * (shares if ends[0] <= ends[1] else 1 - shares[::-1])
    )
    return float(low), float(high)


def _merge_spans(spans: list[tuple[float, float]]) -> Iterator[tuple[float, float]]:
    """Yield the union of `spans` as ranges in rising order."""
    (start, end), *rest = sorted(spans)
    for low, high in rest:
        if low > end + 1:
            yield start, end
            start = low
        end = max(end, high)
    yield start, end


def compliance_rows(sections: Sequence[RoadSection], limits: Limits) -> pd.DataFrame:
    """Return the compliance distances [m] for each assessed section, scenario and class.

    A distance is 0 where the limit is met everywhere, and inf where it is not met within 5 km.
    """
    rows = []
    for position, section in enumerate(sections):
        if section.transect is not None:
            values = limit_array(limits, section.road.scenarios)
            distances, beyond = section.transect.compliance(values)
            rows += [
                (position, scenario.name, zone, values[i, j], distances[i, j], beyond[i, j])
                for j, scenario in enumerate(section.road.scenarios)
                for i, zone in enumerate(limits)
            ]
    return pd.DataFrame(
        rows, columns=["section", "scenario", "zone", "limit", "from_centreline", "from_boundary"]
    )


def distance_table(sections: Sequence[RoadSection], distances: Sequence[float]) -> pd.DataFrame:
    """Return the rows of ``distances.csv``, for each range of chainage of the project's sections."""
    distances = sorted(set(distances))
    rows = [
        (section.name, start, end, scenario.name, distance, level if np.isfinite(level) else np.nan)
        for section in sections
        if section.assessed
        for start, end in section.ranges
        for scenario, levels in zip(section.road.scenarios, section.levels(distances).T, strict=True)
        for distance, level in zip(distances, levels, strict=True)
    ]
    return pd.DataFrame(rows, columns=["road", "start", "end", "scenario", "distance", "level"])


def compliance_table(sections: Sequence[RoadSection], compliance: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of ``compliance.csv`` from those of `compliance_rows`."""
    ranges = [(position, each.name, *ends) for position, each in enumerate(sections) for ends in each.ranges]
    table = pd.DataFrame(ranges, columns=["section", "road", "start", "end"]).merge(compliance, on="section")
    return table.drop(columns=["section", "limit"])

"""This module groups roads into sections of equal traffic and cross-section, for levels in open field."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._propagation.scene.scene import Scene
from gisnoise._read.layers.chainage import format_chainage
from gisnoise._read.traffic.model import Scenario
from gisnoise._receivers.roadside import Roadside, Rows
from gisnoise._straight.cross_section import loudest_row, road_at
from gisnoise._straight.levels import compliance_distances
from gisnoise._straight.road import StraightRoad
from gisnoise.equations.limits import limit_period
from gisnoise.settings.method import MethodSettings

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
    """A section is the site's features `rows`, modelled as the straight `road` of the loudest one.

    `spans` are its ranges of chainage. The assessed range and the receivers' positions are measured from the
    sections that are `assessed`.
    """

    name: str
    spans: str
    rows: Rows
    road: StraightRoad
    assessed: bool

    def distances(self, limits: Limits, height: float) -> Floats:
        """Return the compliance distances from the centreline [m], of shape (classes, scenarios)."""
        return compliance_distances(self.road, limit_array(limits, self.road.scenarios), height)


def limit_array(limits: Limits, scenarios: Sequence[Scenario]) -> Floats:
    """Return the limits [dB(A)] as an array of shape (classes, scenarios)."""
    nights = [int(limit_period(each.period) == "night") for each in scenarios]
    return np.array(list(limits.values()), float).reshape(-1, 2)[:, nights]


def find_sections(scene: Scene, roadside: Roadside, method: MethodSettings) -> list[RoadSection]:
    """Return the sections in the order of the roads. Tunnels and roads without traffic have none."""
    roads, emission, scenarios = scene.roads, scene.emission, roadside.site.traffic.scenarios
    if roads.empty or not scenarios:
        return []
    # Open field has no cutting to screen the road, so that lies at grade.
    roads = roads.assign(elevation=np.maximum(roadside.elevations()[roads["site_row"].to_numpy()], 0))
    traffic = np.hstack([values.reshape(len(roads), -1) for values in (emission.flow, emission.speed)])
    keys = pd.concat([roads[_SECTION_COLUMNS], pd.DataFrame(np.nan_to_num(traffic).round(1))], axis=1)
    keys["gradient"] = np.abs(roads["gradient"]) // _GRADIENT_STEP
    keys["elevation"] = roads["elevation"] // _ELEVATION_STEP
    group = keys.groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy()
    has_traffic = np.isfinite(emission.level).any(axis=(1, 2))
    sections = []
    for number in np.unique(group[has_traffic]):
        own = np.flatnonzero(group == number)
        loudest = own[loudest_row(roads.iloc[own], emission.select(own))]
        # Of equally loud features the highest carries farthest, since the ground takes less from it.
        equal = own[np.isclose(emission.level[own], emission.level[loudest]).all(axis=(1, 2))]
        loudest = max([loudest, *equal], key=roads["elevation"].to_numpy().__getitem__)
        rows = np.unique(roads["site_row"].to_numpy()[own])
        route = roadside.route(int(roads["site_row"].iloc[loudest]))
        spans = [
            f"{format_chainage(start)}–{format_chainage(end)}"
            for start, end in _merge_spans(
                [roadside.span(row) for row in rows if roadside.route(row) is route]
            )
        ]
        sections.append(
            RoadSection(
                name=route.name or f"#{roads['feature'].iloc[loudest]}",
                spans=", ".join(spans[:_MAX_SPANS]) + " …" * (len(spans) > _MAX_SPANS),
                rows=rows,
                road=road_at(roads, scenarios, emission, method, int(loudest)),
                assessed=bool(np.isin(rows, roadside.rows).any()),
            )
        )
    return sections


def _merge_spans(spans: list[tuple[float, float]]) -> Iterator[tuple[float, float]]:
    """Yield the union of `spans` as ranges in rising order."""
    (start, end), *rest = sorted(spans)
    for low, high in rest:
        if low > end + 1:
            yield start, end
            start = low
        end = max(end, high)
    yield start, end


def compliance_rows(sections: Sequence[RoadSection], limits: Limits, height: float) -> pd.DataFrame:
    """Return the compliance distances [m] for each assessed section, scenario and class.

    A distance is 0 where the limit is met everywhere, and inf where it is not met within 5 km.
    """
    rows = []
    for position, section in enumerate(sections):
        if section.assessed:
            values, distances = limit_array(limits, section.road.scenarios), section.distances(limits, height)
            beyond = np.ceil(np.round(np.maximum(distances - section.road.boundary, 0) * 10, 6)) / 10
            rows += [
                (position, scenario.name, zone, values[i, j], distances[i, j], beyond[i, j])
                for j, scenario in enumerate(section.road.scenarios)
                for i, zone in enumerate(limits)
            ]
    return pd.DataFrame(
        rows, columns=["section", "scenario", "zone", "limit", "from_centreline", "from_boundary"]
    )

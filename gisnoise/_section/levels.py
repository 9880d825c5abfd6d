"""The points of a section, in its plane and before each floor, and their levels with and without barriers."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.arrays import Floats
from gisnoise._common.i18n import Message, _
from gisnoise._mapping.job import Job
from gisnoise._propagation.engine import compute_levels, inside_buildings
from gisnoise._propagation.indicators import with_indicators
from gisnoise._propagation.scene.scene import Scene
from gisnoise._read.layers.receivers_and_areas import RECEIVER_HEIGHT
from gisnoise._read.traffic.model import Scenario
from gisnoise._receivers.roadside import storey_height, storeys
from gisnoise._receivers.table import by_floor, positions
from gisnoise._receivers.targets import lift_groups, scene_for
from gisnoise._section.features import SectionFeature, ground_along
from gisnoise._section.line import ON_THE_LINE, SectionLine
from gisnoise.errors import InputError

HEADROOM = 10.0  # above the highest feature [m]
MIN_TOP = 25.0  # above the lowest ground [m]
MAX_CELLS = 2_000_000
BEFORE_FACADE = 1.0  # [m]
BARRIER_RANGE = 300.0  # walls further from the line are not worth a second computation [m]
_SPACINGS = (0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0)
_COLUMNS, _ROWS = 450, 120  # the maximum, unless a spacing is given


_FLOOR_COLUMNS = ["kind", "name", "number", "floor", "offset", "x", "y", "height"]
_LIFT = ["lift", "lift_road", "lift_structure"]


class SectionGrid(NamedTuple):
    """The cells' centres along the line and in altitude, and the ground under each column [m]."""

    distance: Floats
    altitude: Floats
    ground: Floats

    @property
    def height(self) -> Floats:
        """The cells' heights above the ground [m], with the shape (altitudes, distances)."""
        return self.altitude[:, None] - self.ground


def make_grid(
    scene: Scene,
    line: SectionLine,
    features: list[SectionFeature],
    marked: Floats,
    spacing: float | None,
    top: float | None,
) -> SectionGrid:
    """Return the section's grid, whose cell edges lie on multiples of the spacing.

    `top` is measured from the lowest ground [m]. Without it, the `marked` altitudes are all inside.
    """

    def fitting(extent: float, limit: int) -> float:
        return spacing or next((step for step in _SPACINGS if extent / step <= limit), extent / limit)

    def centres(low: float, high: float, step: float) -> Floats:
        if (high - low) / step > MAX_CELLS:
            raise _too_fine((high - low) / step)
        return (np.arange(np.floor(low / step + 1e-9), np.ceil(high / step - 1e-9)) + 0.5) * step

    distance = centres(line.start, line.end, fitting(line.end - line.start, _COLUMNS))
    distance = distance[(distance >= line.start) & (distance <= line.end)]
    if len(distance) < 2:
        raise InputError(
            Message(
                "The section is {length:g} m long, which is less than two cells. "
                "Give a longer line or a smaller spacing.",
                length=line.end - line.start,
            )
        )
    ground = ground_along(scene, line, distance)[0]
    lowest, highest = ground.min(), max([ground.max(), *marked, *(feature.top.max() for feature in features)])
    top = top or max(highest + HEADROOM - lowest, MIN_TOP)
    altitude = centres(lowest, lowest + top, max(fitting(top, _ROWS), 0.0 if spacing else 0.5))
    if len(altitude) < 2:
        raise InputError(
            Message(
                "The section is {top:g} m high, which is less than two cells. Give a higher top.", top=top
            )
        )
    if len(distance) * len(altitude) > MAX_CELLS:
        raise _too_fine(len(distance) * len(altitude))
    return SectionGrid(distance, altitude, ground)


def _too_fine(cells: float) -> InputError:
    return InputError(
        Message(
            "The section would have {cells:,.0f} cells or more, and the limit is {limit:,}. Give a larger "
            "spacing, a shorter line or a lower top.",
            cells=cells,
            limit=MAX_CELLS,
        )
    )


def _has_barriers_nearby(job: Job, line: SectionLine) -> bool:
    """Return whether a noise barrier or a hoarding stands within `BARRIER_RANGE` of the line."""
    shapes = job.scene.barrier_geometry()[0]
    if job.scene.has_point_sources and len(hoardings := job.site.construction.hoardings):
        shapes = np.concatenate([shapes, hoardings.geometry.to_numpy()])
    return bool(shapely.dwithin(shapes, line.shape, BARRIER_RANGE).any())


def facade_points(
    line: SectionLine, features: list[SectionFeature], floor_heights: Callable[[int], Floats]
) -> pd.DataFrame:
    """Return a point before each floor, at both ends of each building.

    `floor_heights` takes a building's row in the site, and returns the heights of its points [m].
    """
    rows = [
        (number, feature.name, floor, distance, height)
        for number, feature in enumerate(features, 1)
        if feature.kind == "building"
        for distance in (feature.distance[0] - BEFORE_FACADE, feature.distance[-1] + BEFORE_FACADE)
        if line.start <= distance <= line.end
        for floor, height in enumerate(floor_heights(feature.row), 1)
    ]
    points = pd.DataFrame(rows, columns=["number", "name", "floor", "distance", "height"])
    points = points.astype({"number": "Int64", "floor": "Int64", "distance": float, "height": float})
    x, y = line.point(points["distance"].to_numpy())
    return points.assign(kind="building", x=x, y=y)


def ground_outline(
    scene: Scene, line: SectionLine, grid: SectionGrid, features: list[SectionFeature]
) -> SectionFeature:
    """Return the ground's outline, with a point at each road's edge so that shoulders are sharp."""
    edges = [feature.distance[[0, -1]] for feature in features if feature.kind == "road"]
    distance = np.unique(np.concatenate([grid.distance, line.distances, *edges]))
    ground, natural = ground_along(scene, line, distance)
    return SectionFeature("ground", "", distance, natural, ground)


def floor_points(job: Job, line: SectionLine, features: list[SectionFeature]) -> pd.DataFrame:
    """Return the points before the buildings' floors, and those of the receivers on the line."""

    def floor_heights(row: int) -> Floats:
        building = job.site.buildings.iloc[[row]]
        count = storeys(building, job.project)[0]
        storey = building["height"].iloc[0] / count
        if building["floors"].isna().all():
            storey = min(storey, storey_height(job.project))
        return RECEIVER_HEIGHT + storey * np.arange(count)

    receivers = job.site.receivers
    receivers = by_floor(receivers[receivers.dwithin(line.shape, ON_THE_LINE)], storey_height(job.project))
    x, y, height = positions(receivers)
    offset = line.start + shapely.line_locate_point(line.shape, shapely.points(x, y))
    named = (
        pd.DataFrame(
            {"kind": "receiver", "name": receivers["name"], "floor": receivers["floor"], "offset": offset}
        )
        .assign(x=x, y=y, height=height)
        .join(receivers.reindex(columns=_LIFT))
    )
    facades = facade_points(line, features, floor_heights).rename(columns={"distance": "offset"})
    points = pd.concat([facades, named], ignore_index=True)[[*_FLOOR_COLUMNS, *_LIFT]]
    x, y, height = (points[name].to_numpy(float) for name in ("x", "y", "height"))
    return points.assign(altitude=job.scene.ground_altitude(x, y)[0] + height)


def compute_section(
    job: Job, line: SectionLine, grid: SectionGrid, points: pd.DataFrame, scenarios: list[Scenario]
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Floats]]:
    """Return the tables of cells and of floors, and by scenario the grids with and then without barriers."""
    row, column = np.nonzero(grid.height >= 0)
    x, y = line.point(grid.distance[column])
    cells = pd.DataFrame({"offset": grid.distance[column], "altitude": grid.altitude[row]})
    cells = cells.assign(height=grid.height[row, column], x=x, y=y)
    where = [np.r_[cells[name], points[name]] for name in ("x", "y", "height")]
    scenes = {"level": job.scene}
    if _has_barriers_nearby(job, line):
        scenes["without_walls"] = job.scene.without_barriers()
    title, done = _("Computing the section"), 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        job.run.progress(title, done, len(scenes) * len(where[0]))

    with job.run.stage("section", title):
        compute = partial(compute_levels, threads=job.run.threads, progress=advance)
        computed = np.full((len(scenes), len(where[0]), len(job.scene.scenarios)), np.nan)
        for levels, scene in zip(computed, scenes.values(), strict=True):
            levels[: len(cells)] = compute(scene, *(each[: len(cells)] for each in where), on_grid=True)
        for rows, target in lift_groups(points):
            own, rows = scene_for(job.scene, job.site, job.project, target), len(cells) + rows
            for levels, scene in zip(computed, (own, own.without_barriers()), strict=False):
                levels[rows] = compute(scene, *(each[rows] for each in where))
    points = points.drop(columns=_LIFT, errors="ignore")
    found = np.stack([with_indicators(levels, job.indicators) for levels in computed])
    outdoors = ~inside_buildings(job.scene, *where)
    fields, floors = {}, []
    columns: dict[str, Floats] = {}
    for scenario in scenarios:
        in_cells, at_floors = np.split(found[:, :, job.scenarios.index(scenario)], [len(cells)], axis=1)
        fields[scenario.name] = np.full((len(scenes), *grid.height.shape), np.nan)
        fields[scenario.name][:, row, column] = in_cells
        columns |= {f"{name}_{scenario.name}": values for name, values in zip(scenes, in_cells, strict=True)}
        floors.append(points.assign(scenario=scenario.name, **dict(zip(scenes, at_floors, strict=True))))
    table = pd.concat(floors, ignore_index=True)
    if len(scenes) > 1:
        table["reduction"] = table["without_walls"] - table["level"]
    outside = cells.assign(**columns)[outdoors[: len(cells)]].sort_values(
        ["offset", "altitude"], ignore_index=True
    )
    return (
        outside,
        table.assign(method=table["scenario"].map({each.name: job.label_of(each) for each in scenarios})),
        fields,
    )

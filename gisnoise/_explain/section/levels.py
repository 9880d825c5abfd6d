"""The levels in a section's plane and before the floors of its buildings, with and without walls.

The points of a section, and their levels.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.arrays import Floats
from gisnoise._explain.section.features import Thing, ground_along
from gisnoise._explain.section.line import ON_THE_LINE, CutLine
from gisnoise._mapping.job import Job
from gisnoise._propagation.engine import compute_levels, inside_buildings
from gisnoise._propagation.indicators import with_indicators
from gisnoise._propagation.scene.scene import Scene
from gisnoise._read.layers.receivers_and_areas import RECEIVER_HEIGHT
from gisnoise._read.traffic.model import Scenario
from gisnoise._receivers.roadside import storey_height, storeys
from gisnoise._receivers.table import by_floor, positions
from gisnoise.errors import InputError

HEADROOM = 10.0  # above the highest thing [m]
LEAST_TOP = 25.0  # above the lowest ground [m]
MOST_CELLS = 2_000_000
BEFORE_FACADE = 1.0  # [m]
WALL_REACH = 300.0  # walls further from the line are not worth a second computation [m]
_SPACINGS = (0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0)
_COLUMNS, _ROWS = 450, 120  # the most that are taken unasked


class Lattice(NamedTuple):
    """The cells' centres along the line and in altitude, and the ground under each column [m]."""

    distance: Floats
    altitude: Floats
    ground: Floats

    @property
    def height(self) -> Floats:
        """Above the ground, of shape (altitudes, distances)."""
        return self.altitude[:, None] - self.ground


def lay_lattice(
    scene: Scene, line: CutLine, things: list[Thing], marked: Floats, spacing: float | None, top: float | None
) -> Lattice:
    """Cell edges lie on multiples of the spacing.

    `top` is measured from the lowest ground [m]. Without it, the `marked` altitudes are all inside.
    """

    def fitting(extent: float, most: int) -> float:
        return spacing or next((step for step in _SPACINGS if extent / step <= most), extent / most)

    def centres(low: float, high: float, step: float) -> Floats:
        if (high - low) / step > MOST_CELLS:
            raise _too_fine((high - low) / step)
        return (np.arange(np.floor(low / step + 1e-9), np.ceil(high / step - 1e-9)) + 0.5) * step

    distance = centres(line.start, line.end, fitting(line.end - line.start, _COLUMNS))
    distance = distance[(distance >= line.start) & (distance <= line.end)]
    if len(distance) < 2:
        raise InputError(
            f"The section is {line.end - line.start:g} m long, which is less than two cells. "
            "Give a longer line or a smaller spacing."
        )
    ground = ground_along(scene, line, distance)[0]
    lowest, highest = ground.min(), max([ground.max(), *marked, *(thing.top.max() for thing in things)])
    top = top or max(highest + HEADROOM - lowest, LEAST_TOP)
    altitude = centres(lowest, lowest + top, max(fitting(top, _ROWS), 0.0 if spacing else 0.5))
    if len(altitude) < 2:
        raise InputError(f"The section is {top:g} m high, which is less than two cells. Give a higher top.")
    if len(distance) * len(altitude) > MOST_CELLS:
        raise _too_fine(len(distance) * len(altitude))
    return Lattice(distance, altitude, ground)


def _too_fine(cells: float) -> InputError:
    return InputError(
        f"The section would have {cells:,.0f} cells or more, and the most is {MOST_CELLS:,}. "
        "Give a larger spacing, a shorter line or a lower top."
    )


def _has_barriers_nearby(job: Job, line: CutLine) -> bool:
    """Return whether a noise barrier or a hoarding stands within `WALL_REACH` of the line."""
    shapes = job.scene.barrier_geometry()[0]
    if job.scene.has_point_sources and len(hoardings := job.site.construction.hoardings):
        shapes = np.concatenate([shapes, hoardings.geometry.to_numpy()])
    return bool(shapely.dwithin(shapes, line.shape, WALL_REACH).any())


def facade_points(line: CutLine, things: list[Thing], floor_heights: Callable[[int], Floats]) -> pd.DataFrame:
    """A point before each floor, at both ends of each building. `floor_heights` takes its row in the site."""
    rows = [
        (number, thing.name, floor, distance, height)
        for number, thing in enumerate(things, 1)
        if thing.kind == "building"
        for distance in (thing.distance[0] - BEFORE_FACADE, thing.distance[-1] + BEFORE_FACADE)
        if line.start <= distance <= line.end
        for floor, height in enumerate(floor_heights(thing.row), 1)
    ]
    points = pd.DataFrame(rows, columns=["number", "name", "floor", "distance", "height"])
    points = points.astype({"number": "Int64", "floor": "Int64", "distance": float, "height": float})
    x, y = line.point(points["distance"].to_numpy())
    return points.assign(kind="building", x=x, y=y)


_FLOOR_COLUMNS = ["kind", "name", "number", "floor", "offset", "x", "y", "height"]


def ground_outline(scene: Scene, line: CutLine, lattice: Lattice, things: list[Thing]) -> Thing:
    """With a point at each road's edge, so that shoulders are sharp."""
    edges = [thing.distance[[0, -1]] for thing in things if thing.kind == "road"]
    distance = np.unique(np.concatenate([lattice.distance, line.distances, *edges]))
    ground, natural = ground_along(scene, line, distance)
    return Thing("ground", "", distance, natural, ground)


def floor_points(job: Job, line: CutLine, things: list[Thing]) -> pd.DataFrame:
    """Before the buildings' floors, and at the receivers on the line."""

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
    named = pd.DataFrame(
        {"kind": "receiver", "name": receivers["name"], "floor": receivers["floor"], "offset": offset}
    ).assign(x=x, y=y, height=height)
    facades = facade_points(line, things, floor_heights).rename(columns={"distance": "offset"})
    points = pd.concat([facades, named], ignore_index=True)[_FLOOR_COLUMNS]
    x, y, height = (points[name].to_numpy(float) for name in ("x", "y", "height"))
    return points.assign(altitude=job.scene.ground_altitude(x, y)[0] + height)


def compute_section(
    job: Job, line: CutLine, lattice: Lattice, points: pd.DataFrame, scenarios: list[Scenario]
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Floats]]:
    """The two tables of levels; and by scenario, the lattice's levels with and then without the walls."""
    row, column = np.nonzero(lattice.height >= 0)
    x, y = line.point(lattice.distance[column])
    cells = pd.DataFrame({"offset": lattice.distance[column], "altitude": lattice.altitude[row]})
    cells = cells.assign(height=lattice.height[row, column], x=x, y=y)
    where = [np.r_[cells[name], points[name]] for name in ("x", "y", "height")]
    scenes = {"level": job.scene}
    if _has_barriers_nearby(job, line):
        scenes["without_walls"] = job.scene.without_barriers()
    title, done = "Computing the section", 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        job.run.progress(title, done, len(scenes) * len(where[0]))

    with job.run.stage("section", title):
        computed = [
            compute_levels(scene, *where, threads=job.run.threads, progress=advance)
            for scene in scenes.values()
        ]
    found = np.stack([with_indicators(levels, job.indicators) for levels in computed])
    outdoors = ~inside_buildings(job.scene, *where)
    fields, floors = {}, []
    columns: dict[str, Floats] = {}
    for scenario in scenarios:
        in_cells, at_floors = np.split(found[:, :, job.scenarios.index(scenario)], [len(cells)], axis=1)
        fields[scenario.name] = np.full((len(scenes), *lattice.height.shape), np.nan)
        fields[scenario.name][:, row, column] = in_cells
        columns |= {f"{name}_{scenario.name}": values for name, values in zip(scenes, in_cells, strict=True)}
        floors.append(points.assign(scenario=scenario.name, **dict(zip(scenes, at_floors, strict=True))))
    table = pd.concat(floors, ignore_index=True)
    if len(scenes) > 1:
        table["reduction"] = table["without_walls"] - table["level"]
    levels = cells.assign(**columns)[outdoors[: len(cells)]].sort_values(
        ["offset", "altitude"], ignore_index=True
    )
    return (
        levels,
        table.assign(method=table["scenario"].map({each.name: job.label_of(each) for each in scenarios})),
        fields,
    )

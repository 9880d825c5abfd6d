"""The points of a section, and their levels."""

import numpy as np
import pandas as pd
import shapely

from gisnoise._arrays import Floats
from gisnoise._assessment.roadside import storey_height, storeys
from gisnoise._layers.others import RECEIVER_HEIGHT
from gisnoise._levels.indicators import with_indicators
from gisnoise._levels.points import by_floor, positions
from gisnoise._levels.receivers import compute_levels, place_receivers
from gisnoise._levels.section.field import Lattice, facade_points, without_walls
from gisnoise._levels.section.line import ON_THE_LINE, CutLine
from gisnoise._levels.section.things import Thing, ground_along
from gisnoise._scene.scene import Scene
from gisnoise._traffic.model import Scenario
from gisnoise._workflows.job import Job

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
    placed = place_receivers(job.scene, *(points[name].to_numpy(float) for name in ("x", "y", "height")))
    return points.assign(altitude=placed["z"])


def compute_section(
    job: Job, line: CutLine, lattice: Lattice, points: pd.DataFrame, scenarios: list[Scenario]
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Floats]]:
    """The two tables of levels; and by scenario, the lattice's levels with and then without the walls."""
    row, column = np.nonzero(lattice.height >= 0)
    x, y = line.point(lattice.distance[column])
    cells = pd.DataFrame({"offset": lattice.distance[column], "altitude": lattice.altitude[row]})
    cells = cells.assign(height=lattice.height[row, column], x=x, y=y)
    where = [np.r_[cells[name], points[name]] for name in ("x", "y", "height")]
    scenes = {"level": job.scene} | (
        {"without_walls": bare} if (bare := without_walls(job.scene, line)) else {}
    )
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
    outdoors = ~job.scene.footprints.enclose(*where)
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

"""The workflow of `gisnoise section`."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from gisnoise._assessment.roadside import storey_height, storeys
from gisnoise._layers.others import RECEIVER_HEIGHT
from gisnoise._layers.sources import in_phase
from gisnoise._levels.indicators import with_indicators
from gisnoise._levels.points import by_floor, positions
from gisnoise._levels.receivers import compute_levels, place_receivers
from gisnoise._levels.section.field import Lattice, facade_points, lay_lattice, without_walls
from gisnoise._levels.section.line import CutLine
from gisnoise._levels.section.things import Thing, cut_things, ground_along, outline_table
from gisnoise._products.closeup.text import floors_text, notes_text
from gisnoise._products.closeup.words import say
from gisnoise._products.colours import band_edges
from gisnoise._products.sheets.words import scenario_words
from gisnoise._progress import Progress, no_progress
from gisnoise._scene.ranges import Floats
from gisnoise._scene.scene import Scene
from gisnoise._traffic.model import Scenario
from gisnoise._workflows.closeup import request
from gisnoise._workflows.closeup.course import Course, along_line, at_chainage, through_spot
from gisnoise._workflows.closeup.request import Pair
from gisnoise._workflows.closeup.result import CloseUp, common_fields
from gisnoise._workflows.job import Job, Run
from gisnoise.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ON_THE_LINE = 2.0  # a receiver this near to the line is shown in it [m]
_FLOOR_COLUMNS = ["kind", "name", "number", "floor", "offset", "x", "y", "height"]


@dataclass(frozen=True, kw_only=True, repr=False)
class Section(CloseUp):
    """A vertical cut. Levels are in dB(A), and lengths in metres; ``offset`` is the place along the line.

    ``plot(scenario)`` gives the picture.

    Attributes
    ----------
    levels
        For each cell in the open air: ``offset``, ``altitude``, ``height`` above the ground, ``x``, ``y``, and
        ``level_<scenario>``. With walls nearby, also ``without_walls_<scenario>``.
    floors
        By ``scenario``, the ``level`` before each floor of the buildings and receivers on the line. With walls
        nearby, also that ``without_walls``, and the ``reduction``.
    outlines
        The ``bottom`` and ``top`` of the ground and of all that stands on it, point by point.
    """

    levels: pd.DataFrame
    floors: pd.DataFrame
    outlines: pd.DataFrame
    text: str

    def __repr__(self) -> str:
        return f"{notes_text(self.notes)}\n\n{self.text}"


def section(
    project: Path | str | None = None,
    *,
    road: str | None = None,
    chainage: str | float | None = None,
    at: Pair | None = None,
    lonlat: Pair | None = None,
    receiver: str | None = None,
    line: Iterable[Pair] | shapely.LineString | Path | str | None = None,
    reach: float | None = None,
    top: float | None = None,
    spacing: float | None = None,
    scenario: str | Iterable[str] | None = None,
    variant: str | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
    **settings: Any,
) -> Section:
    """A vertical map across a road or along any line.

    Parameters
    ----------
    project, threads, progress, **settings
        As for `map_noise`.
    road, chainage
        Across this road at ``"K12+345"``, or at so many metres. A lone road needs no name.
    at, lonlat, receiver
        Or across `road`, by default the nearest, through a point given as to `explain`.
    line
        Or along points or a shapely line in the working CRS, or along the one line in a file.
    reach
        To each side of the centreline [m]. By default 100, or enough to pass the point.
    top
        Above the lowest ground [m]. By default 10 m above the highest thing.
    spacing
        Of the cells [m]. By default it suits the section's size.
    scenario, variant
        As for `explain`.

    Raises
    ------
    InputError
        For bad input, before the computation.
    """
    if sum(each is not None for each in (chainage, at, lonlat, receiver, line)) != 1:
        raise InputError(
            "Say in one way where to cut: --chainage K1+200, --receiver NAME, --at X Y, --lonlat LON LAT, "
            "--from X Y --to X Y, or --line FILE."
        )
    if line is not None and (road, reach) != (None, None):
        raise InputError("--road and --reach are for a section across a road. A line needs neither.")
    for name, value in (("reach", reach), ("top", top), ("spacing", spacing)):
        request.check_length(value, name)
    job, notes = request.open_job(project, settings, Run(threads, None, progress), variant)
    scenarios, language = request.choose_scenarios(job, scenario), job.project.language
    if line is not None:
        course = along_line(job, line)
    elif chainage is not None:
        course = at_chainage(job, road, chainage, reach)
    else:
        course = through_spot(job, road, request.find_spot(job, at, lonlat, receiver), reach)

    things = cut_things(job.scene, job.site, course.line)
    points = _floor_points(job, course.line, things)
    lattice = lay_lattice(job.scene, course.line, things, points["altitude"].to_numpy(), spacing, top)
    things.append(_ground(job.scene, course.line, lattice, things))
    levels, floors, fields = _compute(job, course.line, lattice, points, scenarios)

    label = " – ".join(filter(None, [notes.get("variant"), job.label]))
    blocks = [
        floors_text(scenario_words(each, language), floors[floors["scenario"] == each.name], language)
        for each in scenarios
    ]
    ends = say("ends", language, *course.line.vertices[[0, -1]].ravel())
    common = common_fields(job, [("line", f"{course.title}: {ends}"), *notes.items()])
    return Section(
        levels=levels,
        floors=floors,
        outlines=outline_table(things).rename(columns={"distance": "offset"}),
        text="\n\n".join(blocks) if len(floors) else say("no_floors", language),
        stem=" ".join(filter(None, ["section", course.name, variant])),
        drawings={
            each.name: partial(_draw, job, course, lattice, things, floors, fields[each.name], each, label)
            for each in scenarios
        },
        **common | {"inputs": (*job.inputs, *filter(None, [course.file]))},
    )


def _ground(scene: Scene, line: CutLine, lattice: Lattice, things: list[Thing]) -> Thing:
    """With a point at each road's edge, so that shoulders are sharp."""
    edges = [thing.distance[[0, -1]] for thing in things if thing.kind == "road"]
    distance = np.unique(np.concatenate([lattice.distance, line.distances, *edges]))
    ground, natural = ground_along(scene, line, distance)
    return Thing("ground", "", distance, natural, ground)


def _floor_points(job: Job, line: CutLine, things: list[Thing]) -> pd.DataFrame:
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


def _compute(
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
    fields, floors, columns = {}, [], {}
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
    return levels, table.assign(method=job.label), fields


def _draw(
    job: Job,
    course: Course,
    lattice: Lattice,
    things: list[Thing],
    floors: pd.DataFrame,
    fields: Floats,
    scenario: Scenario,
    label: str,
) -> "Figure":
    from gisnoise._products.closeup.section import Cut, draw_section

    language, hoardings = job.project.language, job.site.works.hoardings
    standing = [
        thing
        for thing in things
        if thing.kind != "hoarding"
        or (scenario.construction and in_phase(hoardings, scenario.phase)[thing.row])
    ]
    return draw_section(
        Cut(
            lattice,
            fields[0],
            fields[1] - fields[0] if len(fields) > 1 else None,
            standing,
            floors[floors["scenario"] == scenario.name],
            band_edges(job.project.sheets),
            course.axis,
            say("section_title", language, title=course.title, case=scenario_words(scenario, language)),
            label,
            language,
        )
    )

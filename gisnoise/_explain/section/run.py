"""The workflow of `gisnoise section`."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Progress, no_progress
from gisnoise._explain import request
from gisnoise._explain.request import Names, Pair
from gisnoise._explain.result import CloseUp, caption, common_fields
from gisnoise._explain.section.features import Thing, cut_things, outline_table
from gisnoise._explain.section.levels import (
    Lattice,
    compute_section,
    floor_points,
    ground_outline,
    lay_lattice,
)
from gisnoise._explain.section.line import Course, along_line, at_chainage, through_spot
from gisnoise._explain.text import floors_text
from gisnoise._explain.words import say
from gisnoise._mapping.job import Job, Run
from gisnoise._output.sheets.words import scenario_words
from gisnoise._read.layers.sources import at_work, in_phase
from gisnoise._read.traffic.model import Scenario
from gisnoise.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class Section(CloseUp):
    """A vertical cut. Levels are in dB(A), and lengths in metres; ``offset`` is the place along the line.

    ``plot(scenario)`` gives the picture.

    Attributes
    ----------
    levels
        For each cell in the open air: ``offset``, ``altitude``, ``height`` above the ground, ``x``, ``y``
        and ``level_<scenario>``. With walls nearby, also ``without_walls_<scenario>``.
    floors
        By ``scenario``, the ``level`` before each floor of the buildings and receivers on the line. With
        walls nearby, also that ``without_walls``, and the ``reduction``.
    outlines
        The ``bottom`` and ``top`` of the ground and of all that stands on it, point by point.
    """

    levels: pd.DataFrame
    floors: pd.DataFrame
    outlines: pd.DataFrame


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
    scenario: Names = None,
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
    job, notes = request.open_job(project, settings, Run(threads, None, progress), variant, scenario)
    scenarios, language = request.choose_scenarios(job, scenario), job.project.language
    if line is not None:
        course = along_line(job, line)
    elif chainage is not None:
        course = at_chainage(job, road, chainage, reach)
    else:
        course = through_spot(job, road, request.find_spot(job, at, lonlat, receiver), reach)

    things = cut_things(job.scene, job.site, course.line)
    points = floor_points(job, course.line, things)
    lattice = lay_lattice(job.scene, course.line, things, points["altitude"].to_numpy(), spacing, top)
    things.append(ground_outline(job.scene, course.line, lattice, things))
    levels, floors, fields = compute_section(job, course.line, lattice, points, scenarios)

    blocks = [
        floors_text(scenario_words(each, language), floors[floors["scenario"] == each.name], language)
        for each in scenarios
    ]
    ends = say("ends", language, *course.line.vertices[[0, -1]].ravel())
    if (job.site.roads["structure"][job.site.roads.intersects(course.line.shape)] == "tunnel").any():
        notes["note"] = say("tunnel", language)
    common = common_fields(job, [("line", f"{course.title}: {ends}"), *notes.items()])
    common["_inputs"] += (course.file,) if course.file else ()
    return Section(
        levels=levels,
        floors=floors,
        outlines=outline_table(things).rename(columns={"distance": "offset"}),
        _text="\n\n".join(blocks) if len(floors) else say("no_floors", language),
        _stem=" ".join(filter(None, ["section", course.name, variant])),
        _drawings={
            each.name: partial(
                _draw,
                job,
                course,
                lattice,
                things,
                floors,
                fields[each.name],
                each,
                caption(job, notes, each),
            )
            for each in scenarios
        },
        **common,
    )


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
    from gisnoise._explain.section.figure import Cut, draw_section

    language, works = job.project.language, job.site.construction
    present = {"hoarding": np.zeros(len(works.hoardings), bool), "works": np.zeros(len(works.sources), bool)}
    if scenario.construction:
        present["works"] = at_work(works.sources, scenario)
        if len(works.hoardings):
            present["hoarding"] = in_phase(works.hoardings, scenario.phase)
    standing = [thing for thing in things if thing.kind not in present or present[thing.kind][thing.row]]
    return draw_section(
        Cut(
            lattice,
            fields[0],
            fields[1] - fields[0] if len(fields) > 1 else None,
            standing,
            floors[floors["scenario"] == scenario.name],
            course.axis,
            say("section_title", language, title=course.title, case=scenario_words(scenario, language)),
            label,
            language,
        )
    )

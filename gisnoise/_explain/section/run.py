"""The workflow of `gisnoise section`."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Progress, no_progress
from gisnoise._common.i18n import (
    Message,
    _,
    by_interface,
    inherit_language,
    language_scope,
    option,
    pgettext,
    use_language,
)
from gisnoise._explain import request
from gisnoise._explain.request import Names, Pair
from gisnoise._explain.result import DetailResult, caption, common_fields
from gisnoise._explain.section.line import Alignment, along_line, at_chainage, through_location
from gisnoise._explain.text import floors_text
from gisnoise._mapping.job import Job, Run
from gisnoise._output.sheets.titles import scenario_title
from gisnoise._read.layers.sources import active_sources, in_phase
from gisnoise._read.traffic.model import Scenario
from gisnoise._section.features import SectionFeature, cut_features, outline_table
from gisnoise._section.levels import (
    SectionGrid,
    compute_section,
    floor_points,
    ground_outline,
    make_grid,
)
from gisnoise.errors import InputError
from gisnoise.settings import ProjectKeywords

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class Section(DetailResult):
    """A vertical noise map, with levels in dB(A). ``offset`` is the distance along the line [m].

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
        The ``bottom`` and ``top`` of the ground and of all that stands on it, point by point. The ground's
        ``bottom`` is the natural ground, and a bridge's ``top`` is its parapet.
    notes
        The heading lines, which say where and by which method the levels were computed.
    warnings
        What was repaired or assumed, in English.
    """

    levels: pd.DataFrame
    floors: pd.DataFrame
    outlines: pd.DataFrame


@language_scope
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
    **settings: Unpack[ProjectKeywords],
) -> Section:
    """Compute a vertical noise map across a road or along any line.

    Parameters
    ----------
    project
        The project file. Without one, `settings` describe the whole project.
    road, chainage
        Cut across this road at ``"K12+345"``, or at so many metres. A lone road needs no name.
    at, lonlat, receiver
        Or cut across `road`, by default the nearest, through a point given as to `explain`.
    line
        Or cut along points or a shapely line in the working CRS, or along the one line in a file.
    reach
        The length to each side of the centreline [m]. By default 100, or enough to pass the point.
    top
        The height above the lowest ground [m]. By default it is 10 m above the highest feature.
    spacing
        The size of the cells [m]. By default it suits the section's size.
    scenario, variant
        As for `explain`.
    threads
        The number of threads. By default there is one for each core.
    progress
        A function that is called with a stage's title, the steps done and the steps in all.
    **settings
        Tables of the project file, which override it.

    Returns
    -------
    Section
        The levels and outlines, which can be printed, plotted and saved.

    Raises
    ------
    InputError
        For bad input, before the computation.

    Examples
    --------
    >>> import geopandas, shapely, gisnoise
    >>> roads = geopandas.GeoDataFrame(
    ...     {"small": [1000], "speed": [60]}, geometry=[shapely.LineString([(0, 0), (200, 0)])]
    ... )
    >>> result = gisnoise.section(crs="local", roads=roads, chainage="K0+100", reach=50, spacing=5)
    >>> result.levels["offset"].agg(["min", "max"]).tolist()
    [-47.5, 47.5]
    """
    if sum(each is not None for each in (chainage, at, lonlat, receiver, line)) != 1:
        raise InputError(
            by_interface(
                cli=Message(
                    "Give the section's position in exactly one way: --chainage K1+200, --receiver NAME, "
                    "--at X Y, --lonlat LON LAT, --from X Y --to X Y, or --line FILE."
                ),
                python=Message(
                    "Give the section's position in exactly one way: chainage=, receiver=, at=, lonlat= or "
                    "line=."
                ),
            )
        )
    if line is not None and (road, reach) != (None, None):
        raise InputError(
            Message(
                "{road} and {reach} are for a section across a road. A line needs neither.",
                road=option("road"),
                reach=option("reach"),
            )
        )
    for name, value in (("reach", reach), ("top", top), ("spacing", spacing)):
        request.check_length(value, name)
    job, notes = request.open_job(project, settings, Run(threads, None, progress), variant, scenario)
    scenarios = request.choose_scenarios(job, scenario)
    if line is not None:
        alignment = along_line(job, line)
    elif chainage is not None:
        alignment = at_chainage(job, road, chainage, reach)
    else:
        alignment = through_location(job, road, request.find_location(job, at, lonlat, receiver), reach)

    features = cut_features(job.scene, job.site, alignment.line)
    points = floor_points(job, alignment.line, features)
    grid = make_grid(job.scene, alignment.line, features, points["altitude"].to_numpy(), spacing, top)
    features.append(ground_outline(job.scene, alignment.line, grid, features))
    levels, floors, fields = compute_section(job, alignment.line, grid, points, scenarios)

    with use_language(job.project.language):
        blocks = [
            floors_text(scenario_title(each), floors[floors["scenario"] == each.name]) for each in scenarios
        ]
        (x1, y1), (x2, y2) = alignment.line.vertices[[0, -1]]
        ends = pgettext(
            "explain", "from x {x1:.1f}, y {y1:.1f} to x {x2:.1f}, y {y2:.1f}", x1=x1, y1=y1, x2=x2, y2=y2
        )
        if (job.site.roads["structure"][job.site.roads.intersects(alignment.line.shape)] == "tunnel").any():
            notes["note"] = _("The line crosses a tunnel, which emits no noise and is not drawn.")
        common = common_fields(job, [("line", f"{alignment.title}: {ends}"), *notes.items()])
        common["_inputs"] += (alignment.file,) if alignment.file else ()
        draw = inherit_language(partial(_draw, job, alignment, grid, features, floors))
        return Section(
            levels=levels,
            floors=floors,
            outlines=outline_table(features).rename(columns={"distance": "offset"}),
            _text="\n\n".join(blocks) if len(floors) else _("The line crosses no building or receiver."),
            _stem=" ".join(filter(None, ["section", alignment.name, variant])),
            _drawings={
                each.name: partial(draw, fields[each.name], each, caption(job, notes, each))
                for each in scenarios
            },
            **common,
        )


def _draw(
    job: Job,
    alignment: Alignment,
    grid: SectionGrid,
    features: list[SectionFeature],
    floors: pd.DataFrame,
    fields: Floats,
    scenario: Scenario,
    label: str,
) -> "Figure":
    from gisnoise._section.figure import SectionData, draw_section

    construction = job.site.construction
    present = {
        "hoarding": np.zeros(len(construction.hoardings), bool),
        "works": np.zeros(len(construction.sources), bool),
    }
    if scenario.construction:
        present["works"] = active_sources(construction.sources, scenario)
        if len(construction.hoardings):
            present["hoarding"] = in_phase(construction.hoardings, scenario.phase)
    standing = [
        feature for feature in features if feature.kind not in present or present[feature.kind][feature.row]
    ]
    return draw_section(
        SectionData(
            grid,
            fields[0],
            fields[1] - fields[0] if len(fields) > 1 else None,
            standing,
            floors[floors["scenario"] == scenario.name],
            alignment.axis,
            pgettext("explain", "{title}, {case}", title=alignment.title, case=scenario_title(scenario)),
            label,
        )
    )

"""This module draws the report's maps and vertical sections, at their size on its pages."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from gisnoise._assess.report.model import Figure, Figures
from gisnoise._assess.report.words import format_number
from gisnoise._assess.result import Results
from gisnoise._assess.sheets import VariantMaps, shown_scenarios
from gisnoise._assess.themes import difference_theme
from gisnoise._assess.verdicts import worst_rows
from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import SilentDiagnostics
from gisnoise._common.i18n import Message, _, pgettext
from gisnoise._mapping.job import Job
from gisnoise._output.sheets.model import INK, Depth, Panel, Style, cut_layer
from gisnoise._output.sheets.pages import Composer, Contours, level_theme
from gisnoise._output.sheets.plates import draw_plate, plate_viewport, theme_plate
from gisnoise._output.sheets.titles import scenario_title
from gisnoise._propagation.engine import compute_levels
from gisnoise._read.traffic.model import Scenario
from gisnoise._receivers.roadside import Roadside
from gisnoise._receivers.targets import scene_for, site_for
from gisnoise._section.features import SectionFeature, cut_features
from gisnoise._section.figure import SectionData
from gisnoise._section.levels import SectionGrid, floor_points, ground_outline, make_grid
from gisnoise._section.line import SectionLine
from gisnoise._section.plate import draw_section_plate

# A report of more would be mostly pictures, and too large to mail.
_MAX_AREAS, _MAX_SECTIONS, _MAX_PANELS = 8, 3, 8
# HJ 2.4 asks for vertical isolines from this number of storeys.
TALL_STOREYS = 3
# A small map of more ground than this shows no houses [m]. Round a target or a measure, it shows this much.
_MAX_EXTENT, _MARGIN = 1500.0, 200.0
# A section starts this far beyond the road's axis, and ends this far behind the target [m].
_BEFORE, _BEHIND, _SECTION_CELLS = 35.0, 35.0, 110
_MONITORING_POINT = Style(Depth.POINTS + 1, fill="#d7301f", line=INK, width=0.15, marker="^", size=2.5)


def draw_figures(
    job: Job, results: Results, roadside: Roadside, contours: Contours, changes: Sequence[VariantMaps]
) -> Figures:
    """Return the figures in the active language. `contours` are those of the project's own roads."""
    with job.run.stage("figures", Message("Drawing the report's figures")):
        composer = Composer(job.site, job.project, job.label, SilentDiagnostics())
        towns = list(_towns(composer, results)) if results.scenarios else []
        return Figures(
            monitoring=list(_monitoring_map(composer)),
            isolines=[
                figure for town in towns[:_MAX_AREAS] for figure in _isolines(composer, contours, *town)
            ],
            areas_left_out=max(len(towns) - _MAX_AREAS, 0),
            vertical=[_vertical(job, roadside, point) for point in _tall_targets(results)],
            differences=[figure for change in changes for figure in _differences(job, composer, change)],
        )


def _towns(composer: Composer, results: Results) -> Iterator[tuple[str, shapely.Geometry]]:
    """Yield the user's areas. Without any, a long road is shown round its targets, the worst first."""
    site, backdrops = composer.site, composer.backdrops
    if len(site.areas):
        for name, boundary in zip(site.areas["name"], site.areas.geometry, strict=True):
            if (mapped := backdrops.mapped_ground(boundary)).area:
                yield name, mapped
        return
    whole, evaluation = backdrops.mapped_hull(), results.base.evaluation
    if 2 * shapely.minimum_bounding_radius(whole) <= _MAX_EXTENT or evaluation.rows.empty:
        yield "", whole
        return
    worst = evaluation.rows.loc[worst_rows(evaluation.rows, "target")]
    waiting = evaluation.points.loc[worst.sort_values("margin", ascending=False, kind="stable")["point"]]
    waiting, roads = (
        waiting[waiting.intersects(whole)],
        shapely.multilinestrings(backdrops.site.roads.force_2d().to_numpy()),
    )
    if waiting.empty:
        yield "", whole
    while len(waiting):
        near = waiting.dwithin(waiting.geometry.iloc[0], _MAX_EXTENT / 3)
        own, waiting = waiting[near], waiting[~near]
        ground = shapely.multilinestrings(shapely.shortest_line(own.geometry.to_numpy(), roads)).convex_hull
        name = own["name"].iloc[0]
        yield name if len(own) == 1 else _("{name} and its neighbours", name=name), _round_road(ground, roads)


def _round_road(ground: shapely.Geometry, roads: shapely.Geometry) -> shapely.Geometry:
    """Return the ground with a margin, which is longer along the road."""
    along = shapely.intersection(roads, ground.buffer(_MARGIN))
    return shapely.union(ground, along).convex_hull.buffer(_MARGIN * 0.6)


def _isolines(
    composer: Composer, contours: Contours, name: str, ground: shapely.Geometry
) -> Iterator[Figure]:
    themes = [level_theme(composer.project, contours, each) for each in composer.site.traffic.scenarios]
    title = (
        _("Isolines of road traffic noise, {place}", place=name)
        if name
        else _("Isolines of road traffic noise")
    )
    for start in range(0, len(themes), _MAX_PANELS):
        picture = theme_plate(composer, ground, themes[start : start + _MAX_PANELS])
        yield Figure(_("{title} (continued)", title=title) if start else title, picture)


def _differences(job: Job, composer: Composer, change: VariantMaps) -> Iterator[Figure]:
    lines = shapely.geometrycollections([measure.line for measure in change.case.measures])
    ground = lines.convex_hull.buffer(_MARGIN / 2) & composer.backdrops.mapped_hull()
    themes = [difference_theme(job.project, change.case, change.bands, each) for each in shown_scenarios(job)]
    if ground.area and themes:
        title = _("Change in the contribution with “{title}”", title=change.case.title)
        yield Figure(title, theme_plate(composer, ground, themes[-2:]))


def _monitoring_map(composer: Composer) -> Iterator[Figure]:
    points = composer.site.monitoring.points
    points = points[points.geometry.notna()].drop_duplicates("geometry") if len(points) else points
    if points.empty:
        return
    sheets, shapes = composer.project.sheets, points.geometry.to_numpy()
    ground = shapely.multipoints(shapes).convex_hull
    viewport = plate_viewport(ground.buffer(max(_MARGIN / 2, ground.length / 40)), 1, sheets.rotate)
    labels = points["number"].mask(points["number"] == "", points["name"])
    layer = cut_layer(viewport, shapes, _MONITORING_POINT, pgettext("legend", "Monitoring point"), labels)
    picture = draw_plate(composer.backdrops.cut(viewport), [Panel("", [layer])], None, sheets.dpi)
    yield Figure(_("The monitoring points"), picture)


def _tall_targets(results: Results) -> list[pd.Series]:
    """Return the worst point of the tall targets that are most above their limits, the tallest always."""
    rows, points = results.base.evaluation.rows, results.base.evaluation.points
    rows = rows[rows["contribution"].notna()]
    if rows.empty:
        return []
    worst = rows.loc[worst_rows(rows, "target")]
    tall = points.loc[worst["point"]].assign(margin=worst["margin"].to_numpy())
    tall = tall[(tall["floors"].astype(float) >= TALL_STOREYS) & (tall["to_centreline"] > 1)]
    tall = tall.sort_values("margin", ascending=False)
    chosen = pd.concat([tall.nlargest(1, "floors"), tall[tall["margin"] > 0]]).drop_duplicates("target")
    return [point for _label, point in chosen.head(_MAX_SECTIONS).sort_values("target").iterrows()]


def _vertical(job: Job, roadside: Roadside, point: pd.Series) -> Figure:
    """Cut from beyond the road through the target, in the scenarios that are loudest by day and at night."""
    road = roadside.lines[roadside.nearest(np.array([point.geometry]))[0]]
    foot, target = shapely.get_coordinates(shapely.shortest_line(road, point.geometry))
    distance = max(float(np.hypot(*(target - foot))), 1.0)
    line = SectionLine(foot + np.outer([-_BEFORE, distance + _BEHIND], (target - foot) / distance), -_BEFORE)
    site = replace(
        site_for(job.site, point), receivers=job.site.receivers[job.site.receivers["name"] == point["name"]]
    )
    scene = scene_for(job.scene, job.site, job.project, point)
    features = [each for each in cut_features(scene, site, line) if each.kind not in ("works", "hoarding")]
    floors = floor_points(replace(job, site=site, scene=scene), line, features)
    spacing = max(1.0, round((line.end - line.start) / _SECTION_CELLS))
    grid = make_grid(scene, line, features, floors["altitude"].to_numpy(), spacing, None)
    features.append(ground_outline(scene, line, grid, features))
    row, column = np.nonzero(grid.height >= 0)
    cells = (*line.point(grid.distance[column]), grid.height[row, column])
    where = [
        np.r_[own, floors[name].to_numpy(float)]
        for own, name in zip(cells, ("x", "y", "height"), strict=True)
    ]
    levels = compute_levels(scene, *where, threads=job.run.threads)
    panels = [
        _section_data(grid, features, floors, levels[:, scene.scenarios.index(each)], each)
        for each in shown_scenarios(job)[-2:]
    ]
    picture = draw_section_plate(panels, job.project.sheets.dpi)
    return Figure(_("Vertical isolines at {name}", name=point["name"]), picture)


def _section_data(
    grid: SectionGrid,
    features: list[SectionFeature],
    floors: pd.DataFrame,
    levels: Floats,
    scenario: Scenario,
) -> SectionData:
    """Return one panel. `levels` are those of the cells above the ground, and then of the `floors`."""
    field, above = np.full(grid.height.shape, np.nan), grid.height >= 0
    field[above], at_floors = np.split(levels, [above.sum()])
    printed = [float(format_number(level)) if np.isfinite(level) else level for level in at_floors]
    axis = Message("Distance from the centreline (m)")
    return SectionData(
        grid, field, None, features, floors.assign(level=printed), axis, scenario_title(scenario), ""
    )

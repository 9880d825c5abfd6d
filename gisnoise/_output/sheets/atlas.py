"""The atlas: a series of sheets along a road, at one scale, each rotated to follow the road."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoDataFrame
from shapely.ops import substring

from gisnoise._common.diagnostics import first_few
from gisnoise._common.i18n import Message, _, console_language, pgettext
from gisnoise._output.sheets.backdrop import cross_line
from gisnoise._output.sheets.model import Depth, MapLayer, Page, Panel, Style, Theme, cut_layer
from gisnoise._output.sheets.pages import Composer
from gisnoise._output.sheets.viewport import Paper, Viewport, round_length, round_scale, tight_viewport
from gisnoise._output.sheets.workers import PageJob
from gisnoise._read.layers.chainage import Route, format_chainage
from gisnoise._read.tables.columns import normal_key
from gisnoise.errors import InputError

logger = logging.getLogger("gisnoise")

_BLUE = "#123c8c"
MATCH_LINE = Style(Depth.BUILDINGS + 2, line=_BLUE, width=0.3, dashes=(3, 1.2))
_SHEET_FRAME = Style(Depth.GROUND, line=_BLUE, width=0.25)
_DEFAULT_SCALE = 5000
_MAX_NUMBERS = 150
# By default, an atlas is made only if the overview's scale is smaller than this, and up to so many pages.
_UNREADABLE_SCALE, _MAX_DEFAULT_PAGES, MAX_PAGES = 25_000, 200, 5000
# [mm] of road that a sheet shows beyond each of its match lines, at least.
_OVERLAP = 6.0


@dataclass(frozen=True)
class AtlasSheet:
    """One sheet of the atlas, which covers the road from the chainage `start` to `end` [m]."""

    route: Route
    start: float
    end: float
    viewport: Viewport

    @property
    def name(self) -> str:
        """The sheet's name, such as ``S55 K1+200–K2+400``."""
        return f"{self.route.name} {format_chainage(self.start)}–{format_chainage(self.end)}".strip()


def plan_atlas(composer: Composer) -> list[AtlasSheet]:
    """Return the sheets of the project's atlas, or an empty list if it has no atlas."""
    project, site = composer.project, composer.site
    settings = project.sheets
    asked = settings.atlas is True or bool(settings.atlas_roads or settings.atlas_scale)
    if settings.atlas is False or site.roads.empty:
        return []
    if not asked and (len(site.areas) or composer.overview().viewport.scale <= _UNREADABLE_SCALE):
        return []
    paper, buffer = Paper(settings.paper), project.grid.buffer
    scale = settings.atlas_scale or max(_DEFAULT_SCALE, round_scale(1000 * 2.3 * buffer / paper.frame[3]))
    reach = paper.frame[2] * scale / 1000
    routes = _routes(composer, reach)
    pages = round(sum(route.line.length for route in routes) / reach * max(len(site.traffic.scenarios), 1))
    if not asked and (pages > _MAX_DEFAULT_PAGES or _share_beside(site.roads, routes, buffer) < 0.8):
        hint = Message("For sheets along the roads at a larger scale, set atlas = true under [sheets].")
        logger.info(hint.render(console_language()))
        return []
    if pages > MAX_PAGES:
        raise InputError(
            Message(
                "[sheets] The atlas would have over {pages:,} pages at 1:{scale:,}, and the limit is "
                "{limit:,}. Increase `atlas_scale`, or choose roads with `atlas_roads`.",
                pages=pages,
                scale=scale,
                limit=MAX_PAGES,
            )
        )
    sheets = [sheet for route in routes for sheet in cut_route(route, paper, scale, buffer)]
    # A route runs on across gaps in the road, where there is nothing to show.
    sheets = [sheet for sheet in sheets if len(site.roads.sindex.query(sheet.viewport.outline, "intersects"))]
    _warn_of_parts_left_out(composer, sheets)
    return sheets


def _routes(composer: Composer, reach: float) -> list[Route]:
    """Return the roads that the user names, else those longer than `reach` [m], else the longest."""
    chainages, wanted = composer.backdrops.chainages, composer.project.sheets.atlas_roads or []
    for name in wanted:
        if name not in chainages.routes:
            raise InputError(Message("[sheets] atlas_roads: {cause}", cause=chainages.routes.unknown(name)))
    lengths = chainages.lengths
    long = [key for key in lengths.index[lengths > reach] if key or chainages.is_one_road(key)]
    keys = [normal_key(name) for name in wanted] or long or lengths.index[:1]
    return [chainages.routes[key] for key in dict.fromkeys(keys)]


def _share_beside(roads: GeoDataFrame, routes: Sequence[Route], buffer: float) -> float:
    """Return the share of the roads' length that lies within `buffer` [m] of the routes."""
    middles = shapely.STRtree(roads.interpolate(0.5, normalized=True).to_numpy())
    near = np.unique(middles.query([route.line for route in routes], "dwithin", buffer)[1])
    return float(roads.length.iloc[near].sum() / roads.length.sum())


def _warn_of_parts_left_out(composer: Composer, sheets: Sequence[AtlasSheet]) -> None:
    chainages = composer.backdrops.chainages
    roads = chainages.roads[chainages.keys.isin({normal_key(sheet.route.name) for sheet in sheets})]
    shown = shapely.union_all([sheet.viewport.outline for sheet in sheets])
    shapely.prepare(shown)
    roads = roads[~shapely.contains(shown, roads.geometry.to_numpy())]
    outside = roads.difference(shown)
    if (kilometres := outside.length.sum() / 1000) >= 0.05:
        names = first_few(name or "-" for name in roads["road"])
        composer.diagnostics.warn(
            Message(
                "The atlas leaves out {length:.1f} km of {names}: branches, or parts beyond a wide gap. "
                "Give those parts a road name of their own to have sheets along them.",
                length=kilometres,
                names=names,
            ),
            layer="roads",
            geometries=outside,
        )


def cut_route(route: Route, paper: Paper, scale: int, buffer: float) -> list[AtlasSheet]:
    """Cut a route at round chainages into the longest sheets that show `buffer` [m] beside it."""
    metres_per_mm = scale / 1000
    width, height = np.array(paper.frame[2:]) * metres_per_mm
    step, overlap = round_length(width / 10), _OVERLAP * metres_per_mm
    beside = min(buffer, 0.42 * height)

    def framed(start: float, end: float) -> Viewport:
        stretch = route.stretch(start - overlap, end + overlap)
        ends = shapely.get_coordinates(stretch)[[0, -1]]
        east, north = ends[1] - ends[0]
        # Flat where the next sheet takes over, round where the road ends.
        caps = [shapely.Point(end).buffer(beside) for end in ends[[start == route.start, end == route.end]]]
        ground = shapely.GeometryCollection([stretch.buffer(beside, cap_style="flat"), stretch, *caps])
        return tight_viewport(ground, paper, math.atan2(north, east))

    sheets, start, marks = [], route.start, route.round_chainages(step)
    while start < route.end:
        # The shortest is taken even if it does not fit, and it never ends just after its start.
        ahead = np.unique(np.minimum([*marks[marks > start + step / 2], route.end], route.end))
        ends = ahead[: math.ceil(1.5 * width / step)][::-1]
        end = float(next((end for end in ends if framed(start, end).scale <= scale), ends[-1]))
        sheets.append(AtlasSheet(route, start, end, replace(framed(start, end), scale=scale)))
        start = end
    return sheets


def atlas_jobs(
    composer: Composer, sheets: Sequence[AtlasSheet], themes: Sequence[Theme], pdf: Path
) -> Iterator[PageJob]:
    """Yield the index map and then the sheets, with all themes of one stretch of road together."""
    yield PageJob(_index_page(composer, sheets), pdf, _("Index of sheets"))
    for number, sheet in enumerate(sheets, 1):
        backdrop = composer.backdrops.cut(sheet.viewport, route=sheet.route)
        backdrop = replace(backdrop, layers=[*backdrop.layers, *_match_lines(sheets, number)])
        count = _("Sheet {number} of {count}", number=number, count=len(sheets))
        for theme in themes:
            page = composer.page(
                sheet.name, backdrop, [theme], [Panel(theme.case, theme.layers(sheet.viewport))]
            )
            page = replace(page, corner="  |  ".join(filter(None, (page.corner, count))))
            if len(themes) > 1:
                yield PageJob(page, pdf, theme.case, chapter=f"{number}  {sheet.name}")
            else:
                yield PageJob(page, pdf, f"{number}  {sheet.name}")


def _match_lines(sheets: Sequence[AtlasSheet], number: int) -> list[MapLayer]:
    """Return the match lines at which the previous and the next sheet join."""
    sheet, lines, halves, labels = sheets[number - 1], [], [], []
    for chainage, other in ((sheet.start, number - 1), (sheet.end, number + 1)):
        neighbour = sheets[other - 1] if 1 <= other <= len(sheets) else None
        if neighbour and neighbour.route is sheet.route and chainage in (neighbour.start, neighbour.end):
            lines.append(cross_line(sheet.viewport, sheet.route, chainage, 0.45 * sheet.viewport.size[1]))
            halves.append(substring(lines[-1], 0, 0.45, normalized=True))
            labels.append(_("Joins sheet {number}", number=other))
    names = Style(MATCH_LINE.depth, labels="along", label_size=7.5, label_colour=_BLUE)
    return [
        MapLayer(np.array(lines, dtype=object), MATCH_LINE, pgettext("legend", "Match line")),
        MapLayer(np.array(halves, dtype=object), names, labels=tuple(labels)),
    ]


def _index_page(composer: Composer, sheets: Sequence[AtlasSheet]) -> Page:
    frames = [sheet.viewport.outline for sheet in sheets]
    hull = shapely.GeometryCollection(frames).convex_hull
    viewport = composer.fit(hull.buffer(0.015 * hull.length))
    middles = [shapely.Point(sheet.route.point((sheet.start + sheet.end) / 2)) for sheet in sheets]
    first, last = viewport.to_frame(shapely.get_coordinates([middles[0], middles[-1]]))
    if viewport.angle and first[0] > last[0]:
        viewport = replace(viewport, angle=viewport.angle + math.pi)
    every = math.ceil(len(sheets) / _MAX_NUMBERS)
    numbers = Style(Depth.POINTS + 1, fill=_BLUE, marker="o", size=0.9, label_colour=_BLUE, label_size=9)
    layers = [
        cut_layer(
            viewport,
            frames,
            replace(_SHEET_FRAME, fill="#e8eef9"),
            pgettext("legend", "Sheet and its number"),
        ),
        cut_layer(
            viewport, middles[::every], numbers, labels=[str(n + 1) for n in range(0, len(sheets), every)]
        ),
    ]
    backdrop = composer.backdrops.cut(viewport)
    plain = [layer for layer in backdrop.layers if Depth.ROADS <= layer.style.depth < Depth.MARKED]
    backdrop = replace(backdrop, layers=plain)
    if backdrop.picture is not None:
        layers[0] = replace(layers[0], style=_SHEET_FRAME)
    note = _("{count} sheets at 1:{scale:,}", count=len(sheets), scale=round(sheets[0].viewport.scale))
    return composer.assemble_page(_("Index of sheets"), backdrop, [Panel("", layers)], None, [note])

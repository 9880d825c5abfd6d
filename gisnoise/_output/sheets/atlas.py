"""A run of sheets along a road, at one scale, each turned to follow it."""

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
from gisnoise._output.sheets.window import Paper, Viewport, round_length, round_scale, tight_window
from gisnoise._output.sheets.workers import Job
from gisnoise._read.layers.chainage import Route, format_chainage
from gisnoise._read.tables.columns import normal_key
from gisnoise.errors import InputError

logger = logging.getLogger("gisnoise")

_BLUE = "#123c8c"
MATCH_LINE = Style(Depth.BUILDINGS + 2, line=_BLUE, width=0.3, dashes=(3, 1.2))
_LEAF = Style(Depth.GROUND, line=_BLUE, width=0.25)
_USUAL_SCALE = 5000
_MOST_NUMBERS = 150
# Unasked, an atlas is made only where the overview is of a smaller scale than this, and up to so many pages.
_UNREADABLE_SCALE, _MOST_PAGES_UNASKED, MOST_PAGES = 25_000, 200, 5000
# [mm] of road that a sheet shows beyond each of its match lines, at least.
_OVERLAP = 6.0


@dataclass(frozen=True)
class Leaf:
    """One sheet of the atlas, which answers for the road from the chainage `start` to `end` [m]."""

    route: Route
    start: float
    end: float
    window: Viewport

    @property
    def name(self) -> str:
        """``S55 K1+200–K2+400``."""
        return f"{self.route.name} {format_chainage(self.start)}–{format_chainage(self.end)}".strip()


def plan_atlas(composer: Composer) -> list[Leaf]:
    """The sheets of the project's atlas; none if it is to have none."""
    project, site = composer.project, composer.site
    settings = project.sheets
    asked = settings.atlas is True or bool(settings.atlas_roads or settings.atlas_scale)
    if settings.atlas is False or site.roads.empty:
        return []
    if not asked and (len(site.areas) or composer.overview().window.scale <= _UNREADABLE_SCALE):
        return []
    paper, buffer = Paper(settings.paper), project.grid.buffer
    scale = settings.atlas_scale or max(_USUAL_SCALE, round_scale(1000 * 2.3 * buffer / paper.frame[3]))
    reach = paper.frame[2] * scale / 1000
    routes = _routes(composer, reach)
    pages = round(sum(route.line.length for route in routes) / reach * max(len(site.traffic.scenarios), 1))
    if not asked and (pages > _MOST_PAGES_UNASKED or _share_beside(site.roads, routes, buffer) < 0.8):
        logger.info(
            Message("For sheets along the roads at a larger scale, set atlas = true under [sheets].").render(
                console_language()
            )
        )
        return []
    if pages > MOST_PAGES:
        raise InputError(
            Message(
                "[sheets] The atlas would have over {pages:,} pages at 1:{scale:,}, and the limit is "
                "{limit:,}. Raise `atlas_scale`, or choose roads with `atlas_roads`.",
                pages=pages,
                scale=scale,
                limit=MOST_PAGES,
            )
        )
    leaves = [leaf for route in routes for leaf in cut_route(route, paper, scale, buffer)]
    # A route runs on across gaps in the road, where there is nothing to show.
    leaves = [leaf for leaf in leaves if len(site.roads.sindex.query(leaf.window.outline, "intersects"))]
    _warn_of_parts_left_out(composer, leaves)
    return leaves


def _routes(composer: Composer, reach: float) -> list[Route]:
    """The roads that the user names; else those longer than a sheet's `reach` [m], or the longest."""
    chainages, wanted = composer.backdrops.chainages, composer.project.sheets.atlas_roads or []
    for name in wanted:
        if name not in chainages.routes:
            raise InputError(Message("[sheets] atlas_roads: {cause}", cause=chainages.routes.unknown(name)))
    lengths = chainages.lengths
    long = [key for key in lengths.index[lengths > reach] if key or chainages.is_one_road(key)]
    keys = [normal_key(name) for name in wanted] or long or lengths.index[:1]
    return [chainages.routes[key] for key in dict.fromkeys(keys)]


def _share_beside(roads: GeoDataFrame, routes: Sequence[Route], buffer: float) -> float:
    """The share of the roads' length that lies within `buffer` [m] of the routes."""
    middles = shapely.STRtree(roads.interpolate(0.5, normalized=True).to_numpy())
    near = np.unique(middles.query([route.line for route in routes], "dwithin", buffer)[1])
    return float(roads.length.iloc[near].sum() / roads.length.sum())


def _warn_of_parts_left_out(composer: Composer, leaves: Sequence[Leaf]) -> None:
    chainages = composer.backdrops.chainages
    roads = chainages.roads[chainages.keys.isin({normal_key(leaf.route.name) for leaf in leaves})]
    shown = shapely.union_all([leaf.window.outline for leaf in leaves])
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


def cut_route(route: Route, paper: Paper, scale: int, buffer: float) -> list[Leaf]:
    """Sheets that end at round chainages, each as long as still holds `buffer` [m] beside the road."""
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
        return tight_window(ground, paper, math.atan2(north, east))

    leaves, start = [], route.start
    while start < route.end:
        # The shortest is taken even if it does not fit, and it never ends a hair's breadth after its start.
        first = step * (math.floor(start / step + 0.5) + 1)
        ends = np.unique(np.minimum(first + step * np.arange(math.ceil(1.5 * width / step)), route.end))[::-1]
        end = float(next((end for end in ends if framed(start, end).scale <= scale), ends[-1]))
        leaves.append(Leaf(route, start, end, replace(framed(start, end), scale=scale)))
        start = end
    return leaves


def atlas_jobs(
    composer: Composer, leaves: Sequence[Leaf], themes: Sequence[Theme], pdf: Path
) -> Iterator[Job]:
    """The index map, then the sheets: all themes of one stretch of road follow one another."""
    yield Job(_index_page(composer, leaves), pdf, _("Index of sheets"))
    for number, leaf in enumerate(leaves, 1):
        backdrop = composer.backdrops.cut(leaf.window, route=leaf.route)
        backdrop = replace(backdrop, layers=[*backdrop.layers, *_match_lines(leaves, number)])
        count = _("Sheet {number} of {count}", number=number, count=len(leaves))
        for theme in themes:
            page = composer.page(leaf.name, backdrop, [theme], [Panel(theme.case, theme.layers(leaf.window))])
            page = replace(page, corner="  |  ".join(filter(None, (page.corner, count))))
            if len(themes) > 1:
                yield Job(page, pdf, theme.case, chapter=f"{number}  {leaf.name}")
            else:
                yield Job(page, pdf, f"{number}  {leaf.name}")


def _match_lines(leaves: Sequence[Leaf], number: int) -> list[MapLayer]:
    """Where the sheets before and after take over."""
    leaf, lines, halves, labels = leaves[number - 1], [], [], []
    for chainage, other in ((leaf.start, number - 1), (leaf.end, number + 1)):
        neighbour = leaves[other - 1] if 1 <= other <= len(leaves) else None
        if neighbour and neighbour.route is leaf.route and chainage in (neighbour.start, neighbour.end):
            lines.append(cross_line(leaf.window, leaf.route, chainage, 0.45 * leaf.window.size[1]))
            halves.append(substring(lines[-1], 0, 0.45, normalized=True))
            labels.append(_("Joins sheet {number}", number=other))
    names = Style(MATCH_LINE.depth, labels="along", label_size=7.5, label_colour=_BLUE)
    return [
        MapLayer(np.array(lines, dtype=object), MATCH_LINE, pgettext("legend", "Match line")),
        MapLayer(np.array(halves, dtype=object), names, labels=tuple(labels)),
    ]


def _index_page(composer: Composer, leaves: Sequence[Leaf]) -> Page:
    frames = [leaf.window.outline for leaf in leaves]
    hull = shapely.GeometryCollection(frames).convex_hull
    window = composer.fit(hull.buffer(0.015 * hull.length))
    middles = [shapely.Point(leaf.route.point((leaf.start + leaf.end) / 2)) for leaf in leaves]
    first, last = window.to_frame(shapely.get_coordinates([middles[0], middles[-1]]))
    if window.angle and first[0] > last[0]:
        window = replace(window, angle=window.angle + math.pi)
    every = math.ceil(len(leaves) / _MOST_NUMBERS)
    numbers = Style(Depth.POINTS + 1, fill=_BLUE, marker="o", size=0.9, label_colour=_BLUE, label_size=9)
    layers = [
        cut_layer(window, frames, replace(_LEAF, fill="#e8eef9"), pgettext("legend", "Sheet and its number")),
        cut_layer(
            window, middles[::every], numbers, labels=[str(n + 1) for n in range(0, len(leaves), every)]
        ),
    ]
    backdrop = composer.backdrops.cut(window)
    plain = [layer for layer in backdrop.layers if Depth.ROADS <= layer.style.depth < Depth.MARKED]
    backdrop = replace(backdrop, layers=plain)
    if backdrop.picture is not None:
        layers[0] = replace(layers[0], style=_LEAF)
    note = _("{count} sheets at 1:{scale:,}", count=len(leaves), scale=round(leaves[0].window.scale))
    return composer.furnish(_("Index of sheets"), backdrop, [Panel("", layers)], None, [note])

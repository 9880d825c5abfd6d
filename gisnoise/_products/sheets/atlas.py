"""A run of sheets along a road, at one scale, each turned to follow it."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely
from shapely.ops import substring

from gisnoise._findings import first_few
from gisnoise._products.sheets.model import Depth, Layer, Page, Panel, Style, Theme, cut_layer
from gisnoise._products.sheets.pages import Composer
from gisnoise._products.sheets.press import Job
from gisnoise._products.sheets.routes import Route, cross_line, format_chainage
from gisnoise._products.sheets.window import Paper, Window, round_length, round_scale, tight_window
from gisnoise._products.sheets.words import say
from gisnoise._tables.keys import normal_key
from gisnoise.errors import InputError

logger = logging.getLogger("gisnoise")

_BLUE = "#123c8c"
MATCH_LINE = Style(Depth.BUILDINGS + 2, line=_BLUE, width=0.3, dashes=(3, 1.2))
_LEAF = Style(Depth.GROUND, line=_BLUE, width=0.25)
_USUAL_SCALE = 5000
# Unasked, an atlas is made only where the overview is of a smaller scale than this, and up to so many pages.
_UNREADABLE_SCALE, _MOST_PAGES_UNASKED, MOST_PAGES = 25_000, 200, 5000
# [mm] of road that a sheet shows beyond each of its match lines, at least.
_OVERLAP = 6.0


@dataclass(frozen=True)
class Leaf:
    """One sheet of the atlas, which answers for the road from `start` to `end` [m along its line]."""

    route: Route
    start: float
    end: float
    window: Window

    @property
    def name(self) -> str:
        """``S55 K1+200–K2+400``."""
        start, end = (format_chainage(self.route.start + distance) for distance in (self.start, self.end))
        return f"{self.route.name} {start}–{end}".strip()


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
    scale = settings.atlas_scale or max(_USUAL_SCALE, round_scale(1000 * 2.5 * buffer / paper.frame[3]))
    reach = paper.frame[2] * scale / 1000
    routes = _routes(composer, reach)
    length = sum(route.line.length for route in routes)
    pages = round(length / reach * max(len(site.traffic.scenarios), 1))
    if not asked and (pages > _MOST_PAGES_UNASKED or length < 0.8 * site.roads.length.sum() / 2):
        logger.info(
            "The overview's scale is small. For sheets along the roads, set atlas = true in [sheets]."
        )
        return []
    if pages > MOST_PAGES:
        raise InputError(
            f"[sheets] The atlas would have over {pages:,} pages at 1:{scale:,}, and the limit is "
            f"{MOST_PAGES:,}. Raise `atlas_scale`, or choose roads with `atlas_roads`."
        )
    return [leaf for route in routes for leaf in cut_route(route, paper, scale, buffer)]


def _routes(composer: Composer, reach: float) -> list[Route]:
    """The roads that the user names; else those longer than a sheet's `reach` [m], or the longest."""
    routes, wanted = composer.backdrops.routes, composer.project.sheets.atlas_roads
    if not wanted:
        chosen = [route for route in routes if route.line.length > reach] or routes[:1]
        names = list(dict.fromkeys(route.name for route in chosen))
        return sorted(chosen, key=lambda route: (names.index(route.name), route.start))
    chosen = []
    for name in dict.fromkeys(wanted):
        named = [route for route in routes if normal_key(route.name) == normal_key(name)]
        if not named:
            known = first_few((route.name for route in routes if route.name), 10) or "none has a name"
            raise InputError(f'[sheets] atlas_roads: there is no road "{name}". The roads are: {known}.')
        chosen += sorted(named, key=lambda route: route.start)
    return chosen


def cut_route(route: Route, paper: Paper, scale: int, buffer: float) -> list[Leaf]:
    """Sheets that end at round chainages, each as long as still holds `buffer` [m] beside the road."""
    metres_per_mm, length = scale / 1000, route.line.length
    width, height = np.array(paper.frame[2:]) * metres_per_mm
    step, overlap = round_length(width / 10), _OVERLAP * metres_per_mm
    beside = min(buffer, 0.42 * height)

    def framed(start: float, end: float) -> Window:
        stretch = substring(route.line, max(start - overlap, 0), min(end + overlap, length))
        ends = shapely.get_coordinates(stretch)[[0, -1]]
        east, north = ends[1] - ends[0]
        # Flat where the next sheet takes over, round where the road ends.
        caps = [shapely.Point(end).buffer(beside) for end in ends[[start == 0, end == length]]]
        ground = shapely.GeometryCollection([stretch.buffer(beside, cap_style="flat"), stretch, *caps])
        return tight_window(ground, paper, math.atan2(north, east))

    leaves, start = [], 0.0
    while start < length:
        # The shortest is taken even if it does not fit, and it never ends a hair's breadth after its start.
        first = step * (math.floor((route.start + start) / step + 0.5) + 1) - route.start
        ends = np.unique(np.minimum(first + step * np.arange(math.ceil(1.5 * width / step)), length))[::-1]
        end = float(next((end for end in ends if framed(start, end).scale <= scale), ends[-1]))
        leaves.append(Leaf(route, start, end, replace(framed(start, end), scale=scale)))
        start = end
    return leaves


def atlas_jobs(
    composer: Composer, leaves: Sequence[Leaf], themes: Sequence[Theme], pdf: Path
) -> Iterator[Job]:
    """The index map, then the sheets: all themes of one stretch of road follow one another."""
    language = composer.project.language
    yield Job(_index_page(composer, leaves), pdf, say("index", language))
    for number, leaf in enumerate(leaves, 1):
        backdrop = composer.backdrops.cut(leaf.window)
        backdrop = replace(backdrop, layers=[*backdrop.layers, *_match_lines(leaves, number, language)])
        count = say("sheet", language, number=number, count=len(leaves))
        for theme in themes:
            page = composer.page(leaf.name, backdrop, [theme], [Panel(theme.case, theme.layers(leaf.window))])
            page = replace(page, corner="  |  ".join(filter(None, (page.corner, count))))
            if len(themes) > 1:
                yield Job(page, pdf, theme.case, chapter=f"{number}  {leaf.name}")
            else:
                yield Job(page, pdf, f"{number}  {leaf.name}")


def _match_lines(leaves: Sequence[Leaf], number: int, language: str) -> list[Layer]:
    """Where the sheets before and after take over."""
    leaf, lines, halves, labels = leaves[number - 1], [], [], []
    for distance, other in ((leaf.start, number - 1), (leaf.end, number + 1)):
        if 0 < distance < leaf.route.line.length:
            lines.append(cross_line(leaf.window, leaf.route, distance, 0.45 * leaf.window.size[1]))
            halves.append(substring(lines[-1], 0, 0.45, normalized=True))
            labels.append(say("joins", language, number=other))
    names = Style(MATCH_LINE.depth, labels="along", label_size=7.5, label_colour=_BLUE)
    return [
        Layer(np.array(lines, dtype=object), MATCH_LINE, say("match_line", language)),
        Layer(np.array(halves, dtype=object), names, labels=tuple(labels)),
    ]


def _index_page(composer: Composer, leaves: Sequence[Leaf]) -> Page:
    language = composer.project.language
    frames = [leaf.window.outline for leaf in leaves]
    hull = shapely.GeometryCollection(frames).convex_hull
    window = composer.fit(hull.buffer(0.015 * hull.length))
    middles = [leaf.route.line.interpolate((leaf.start + leaf.end) / 2) for leaf in leaves]
    numbers = Style(Depth.POINTS + 1, fill=_BLUE, marker="o", size=0.9, label_colour=_BLUE, label_size=9)
    layers = [
        cut_layer(window, frames, replace(_LEAF, fill="#e8eef9"), say("sheet_frame", language)),
        cut_layer(window, middles, numbers, labels=[str(number + 1) for number in range(len(leaves))]),
    ]
    backdrop = composer.backdrops.cut(window)
    if backdrop.picture is not None:
        layers[0] = replace(layers[0], style=_LEAF)
    note = say("atlas", language, count=len(leaves), scale=round(leaves[0].window.scale))
    return composer.furnish(say("index", language), backdrop, [Panel("", layers)], None, [note])

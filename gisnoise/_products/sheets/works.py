"""A construction site on the sheets."""

import shapely

from gisnoise._layers.site import Works
from gisnoise._products.sheets.model import INK, Depth, Layer, Style, cut_layer
from gisnoise._products.sheets.window import Window
from gisnoise._products.sheets.words import say

SOURCE = Style(Depth.POINTS, fill=INK, line="white", width=0.3, marker="^", size=3)
AREA_SOURCE = Style(Depth.ROADS, line=INK, width=0.25, hatch="//")
HOARDING = Style(Depth.MARKED, line="white", width=0.4, casing="#062f4f")
SITE_BOUNDARY = Style(Depth.ROADS, line=INK, width=0.3, dashes=(2.5, 1))


def works_layers(works: Works, window: Window, language: str) -> list[Layer]:
    """The sources, hoardings and boundary, if they are mapped."""
    if not works.mapped:
        return []
    is_area = shapely.area(works.sources.geometry.to_numpy()) > 0
    points = works.sources[~is_area]
    return [
        cut_layer(window, points.geometry, SOURCE, say("source", language), points["name"]),
        cut_layer(window, works.sources.geometry[is_area], AREA_SOURCE, say("area_source", language)),
        cut_layer(window, works.hoardings.geometry, HOARDING, say("hoarding", language)),
        cut_layer(window, works.site_boundary.boundary, SITE_BOUNDARY, say("site_boundary", language)),
    ]

"""A construction site on the sheets."""

from dataclasses import replace

from gisnoise._construction.tables import LABELS
from gisnoise._layers.site import Works
from gisnoise._layers.sources import at_work, in_phase
from gisnoise._products.sheets.model import INK, Depth, Layer, Style, Theme, cut_layer
from gisnoise._products.sheets.window import Window
from gisnoise._products.sheets.words import say
from gisnoise._traffic.model import Scenario

SOURCE = Style(Depth.POINTS, fill=INK, line="white", width=0.3, marker="^", size=3)
AREA_SOURCE = Style(Depth.ROADS, line=INK, width=0.25, hatch="//")
HOARDING = Style(Depth.MARKED, line="white", width=0.4, casing="#062f4f")
SITE_BOUNDARY = Style(Depth.ROADS, line=INK, width=0.3, dashes=(2.5, 1))


def with_works(theme: Theme, works: Works, scenario: Scenario, language: str) -> Theme:
    """The theme of a construction scenario, with the boundary and that scenario's sources and hoardings."""
    if not scenario.construction:
        return theme
    sources = works.sources[at_work(works.sources, scenario)]
    hoardings = works.hoardings[in_phase(works.hoardings, scenario.phase)]
    points, areas = sources[sources.geom_type == "Point"], sources[sources.geom_type != "Point"]

    def layers(window: Window) -> list[Layer]:
        return [
            *theme.layers(window),
            cut_layer(window, points.geometry, SOURCE, say("source", language), points["name"]),
            cut_layer(window, areas.geometry, AREA_SOURCE, say("area_source", language)),
            cut_layer(window, hoardings.geometry, HOARDING, say("hoarding", language)),
            cut_layer(window, works.site_boundary.boundary, SITE_BOUNDARY, say("site_boundary", language)),
        ]

    return replace(theme, layers=layers, method=LABELS[language])

"""This module defines the assessment's map themes: exceedance, loudest façades and the effect of measures."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gisnoise._assess.result import Case
from gisnoise._common.i18n import _, pgettext
from gisnoise._output import colours
from gisnoise._output.exports.content import building_names
from gisnoise._output.sheets.model import INK, ColourKey, Depth, MapLayer, Style, Theme, cut_layer
from gisnoise._output.sheets.styles import LIMIT_LINE, PROPOSED_WALL
from gisnoise._output.sheets.titles import grid_note, scenario_title
from gisnoise._output.sheets.viewport import Viewport
from gisnoise._read.traffic.model import Scenario
from gisnoise.settings.project import Project

_ZONE_EDGE = Style(Depth.GROUND + 1, line="#5b3fa8", width=0.22, dashes=(1.8, 0.9))
# Under the fill, so that it hides none of the colour.
_ABOVE = Style(Depth.BUILDINGS + 0.5, line=INK, width=0.7)
_FILLED_ABOVE = Style(Depth.BUILDINGS + 1, fill="#e0001b", line=INK, width=0.12)
_RECEIVER_ABOVE = Style(Depth.POINTS + 1, fill="#e0001b", line="white", width=0.3, marker="o", size=2.9)
_NAME = Style(Depth.POINTS - 1, fill=INK, marker="o", size=0.6, label_size=5.5)
_MAX_NAMES = 30
_CHANGED_ROAD = Style(Depth.ROADS + 3, line="#ff00b4", width=0.4, dashes=(2, 1))


def exceedance_theme(project: Project, layers: dict[str, GeoDataFrame], scenario: Scenario) -> Theme:
    """Return the theme of the exceedance map, drawn from the layers of ``assessment.gpkg``."""
    edges = colours.EXCEEDANCE_EDGES
    bands, lines, buildings, receivers = (
        _in_scenario(layers[name], scenario)
        for name in ("exceedance", "limit_lines", "buildings", "receivers")
    )
    # A building's own colour stands for the points that were placed on its façades.
    receivers = receivers[
        ~building_names(receivers["name"]).isin(buildings["name"][buildings["exceedance"] > 0])
    ]
    buildings, receivers = (frame[frame["exceedance"] > 0] for frame in (buildings, receivers))

    def draw(window: Viewport) -> list[MapLayer]:
        return [
            *_bands(window, bands, edges, colours.EXCEEDANCE_COLOURS),
            cut_layer(window, lines.geometry, LIMIT_LINE, _("Limit line")),
            _zone_edges(window, layers["zones"]),
            cut_layer(window, buildings.geometry, _FILLED_ABOVE, _("Building above its limit")),
            cut_layer(window, receivers.geometry, _RECEIVER_ABOVE, _("Receiver above its limit")),
        ]

    labels = [*(f"{low}–{high}" for low, high in pairwise(edges)), f"≥ {edges[-1]}"]
    key = ColourKey(_("Contribution above the limit, dB"), colours.EXCEEDANCE_COLOURS[1:], labels)
    note = _("Buildings and receivers: all floors, with the background")
    return Theme(
        name=f"exceedance_{scenario.name}",
        subject=pgettext("map title", "Exceedance"),
        case=scenario_title(scenario),
        key=key,
        layers=draw,
        notes=[grid_note(project.grid), note],
    )


def facade_theme(project: Project, layers: dict[str, GeoDataFrame], scenario: Scenario, named: bool) -> Theme:
    """Return the theme that colours each building by its loudest façade, on the scale of the level maps.

    If `named`, the buildings with the greatest exceedance are labelled.
    """
    edges = colours.band_edges(project.sheets)
    buildings = _in_scenario(layers["buildings"], scenario).dropna(subset="contribution")
    band, fills = np.searchsorted(edges, buildings["contribution"], side="right"), colours.band_colours(edges)

    def draw(window: Viewport) -> list[MapLayer]:
        above = buildings[buildings["exceedance"] > 0]
        worst = above[above.intersects(window.outline)].nlargest(_MAX_NAMES * named, "exceedance")
        style = Style(Depth.BUILDINGS + 1, line="#3f4247", width=0.1)
        return [
            *(
                cut_layer(window, buildings.geometry[band == i], replace(style, fill=fills[i]))
                for i in set(band)
            ),
            cut_layer(window, above.geometry, _ABOVE, _("Building above its limit")),
            cut_layer(window, worst.representative_point(), _NAME, labels=worst["name"]),
            _zone_edges(window, layers["zones"]),
        ]

    title = _("Contribution at the loudest façade, LAeq in dB(A)")
    return Theme(
        name=f"facades_{scenario.name}",
        subject=_("Loudest façades"),
        case=scenario_title(scenario),
        key=ColourKey(title, fills, colours.band_labels(edges)),
        layers=draw,
        notes=[_("All floors, 1 m in front of the façade; grey: not assessed")],
    )


def difference_theme(project: Project, variant: Case, bands: GeoDataFrame, scenario: Scenario) -> Theme:
    """Return the theme that shows a variant's measures and the change of level that they cause."""
    edges = colours.DIFFERENCE_EDGES
    walls = [measure.line for measure in variant.measures if measure.change is None]
    roads = [measure.line for measure in variant.measures if measure.change is not None]

    def draw(window: Viewport) -> list[MapLayer]:
        return [
            *_bands(window, _in_scenario(bands, scenario), edges, colours.DIFFERENCE_COLOURS),
            cut_layer(window, walls, PROPOSED_WALL, _("Proposed barrier")),
            cut_layer(window, roads, _CHANGED_ROAD, _("Road with measures")),
        ]

    labels = [
        f"≤ {edges[0]}",
        *(_("{low} to {high:+}", low=low, high=high) for low, high in pairwise(edges)),
        f"≥ {edges[-1]:+}",
    ]
    title = _("Change in the contribution due to the measures, dB")
    return Theme(
        name=f"difference_{scenario.name}",
        subject=_("Effect of the variant {title}", title=variant.title),
        case=scenario_title(scenario),
        key=ColourKey(title, colours.DIFFERENCE_COLOURS, [label.replace("-", "−") for label in labels]),
        layers=draw,
        notes=[grid_note(project.grid)],
    )


def _in_scenario(frame: GeoDataFrame, scenario: Scenario) -> GeoDataFrame:
    return frame[frame["scenario"] == scenario.name]


def _bands(
    window: Viewport, bands: GeoDataFrame, edges: Sequence[int], fills: Sequence[str]
) -> list[MapLayer]:
    band = np.searchsorted(edges, bands["low"].fillna(-np.inf), side="right")
    return [
        cut_layer(window, bands.geometry[band == i], Style(Depth.BANDS, fill=fills[i])) for i in set(band)
    ]


def _zone_edges(window: Viewport, zones: GeoDataFrame) -> MapLayer:
    """Return the borders between classes, without the outer edge of the mapped area."""
    shown = shapely.clip_by_rect(zones.geometry.to_numpy(), *window.outline.buffer(50).bounds)
    shown = shapely.make_valid(shown, method="structure", keep_collapsed=False)
    inner = shapely.union_all(shapely.buffer(shown, 0.01, quad_segs=1)).buffer(-1, quad_segs=1)
    borders = shapely.line_merge(shapely.union_all(shapely.boundary(shown), grid_size=0.01) & inner)
    legend = _("Border between zones")
    return cut_layer(window, shapely.get_parts(borders), _ZONE_EDGE, legend)

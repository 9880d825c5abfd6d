"""The assessment's sheets: exceedance, the loudest façades, and what a measure changes."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gisnoise._assess.report.model import speaker
from gisnoise._assess.result import Case
from gisnoise._output import colours
from gisnoise._output.sheets.model import INK, ColourKey, Depth, MapLayer, Style, Theme, cut_layer
from gisnoise._output.sheets.styles import LIMIT_LINE, PROPOSED_WALL
from gisnoise._output.sheets.window import Viewport
from gisnoise._output.sheets.words import say, scenario_words
from gisnoise._read.traffic.model import Scenario
from gisnoise.settings.project import Project

_ZONE_EDGE = Style(Depth.GROUND + 1, line="#5b3fa8", width=0.22, dashes=(1.8, 0.9))
# Under the fill, so that it hides none of the colour.
_ABOVE = Style(Depth.BUILDINGS + 0.5, line=INK, width=0.7)
_FILLED_ABOVE = Style(Depth.BUILDINGS + 1, fill="#e0001b", line=INK, width=0.12)
_RECEIVER_ABOVE = Style(Depth.POINTS + 1, fill="#e0001b", line="white", width=0.3, marker="o", size=2.9)
_NAME = Style(Depth.POINTS - 1, fill=INK, marker="o", size=0.6, label_size=5.5)
_MOST_NAMES = 30
_CHANGED_ROAD = Style(Depth.ROADS + 3, line="#ff00b4", width=0.4, dashes=(2, 1))


def exceedance_theme(project: Project, layers: dict[str, GeoDataFrame], scenario: Scenario) -> Theme:
    """From the layers of ``assessment.gpkg``."""
    t, edges = speaker(project.language), colours.EXCEEDANCE_EDGES
    bands, lines, buildings, receivers = (
        _of(layers[name], scenario) for name in ("exceedance", "limit_lines", "buildings", "receivers")
    )
    buildings, receivers = (frame[frame["exceedance"] > 0] for frame in (buildings, receivers))

    def draw(window: Viewport) -> list[MapLayer]:
        return [
            *_bands(window, bands, edges, colours.EXCEEDANCE_COLOURS),
            cut_layer(window, lines.geometry, LIMIT_LINE, t("Limit line", "达标线")),
            _zone_edges(window, layers["zones"], project.language),
            cut_layer(window, buildings.geometry, _FILLED_ABOVE, t("Building above its limit", "超标建筑物")),
            cut_layer(
                window, receivers.geometry, _RECEIVER_ABOVE, t("Receiver above its limit", "超标预测点")
            ),
        ]

    labels = [*(f"{low}–{high}" for low, high in pairwise(edges)), f"≥ {edges[-1]}"]
    key = ColourKey(
        t("Contribution above the limit, dB", "贡献值超标量/dB"), colours.EXCEEDANCE_COLOURS[1:], labels
    )
    note = t(
        "Buildings and receivers: all floors, with the background",
        "建筑物和预测点按各楼层叠加背景值后的预测值评价",
    )
    return Theme(
        name=f"exceedance_{scenario.name}",
        subject=t("Exceedance", "噪声超标范围图"),
        case=scenario_words(scenario, project.language),
        key=key,
        layers=draw,
        notes=[_grid_note(project), note],
    )


def facade_theme(project: Project, layers: dict[str, GeoDataFrame], scenario: Scenario, named: bool) -> Theme:
    """Buildings in the colour of their loudest façade, on the scale of the ordinary sheets.

    If `named`, those that exceed their limit the most bear their names.
    """
    t, edges = speaker(project.language), colours.band_edges(project.sheets)
    buildings = _of(layers["buildings"], scenario).dropna(subset="contribution")
    band, fills = np.searchsorted(edges, buildings["contribution"], side="right"), colours.band_colours(edges)

    def draw(window: Viewport) -> list[MapLayer]:
        above = buildings[buildings["exceedance"] > 0]
        worst = above[above.intersects(window.outline)].nlargest(_MOST_NAMES * named, "exceedance")
        style = Style(Depth.BUILDINGS + 1, line="#3f4247", width=0.1)
        return [
            *(
                cut_layer(window, buildings.geometry[band == i], replace(style, fill=fills[i]))
                for i in set(band)
            ),
            cut_layer(window, above.geometry, _ABOVE, t("Building above its limit", "超标建筑物")),
            cut_layer(window, worst.representative_point(), _NAME, labels=worst["name"]),
            _zone_edges(window, layers["zones"], project.language),
        ]

    title = t("Contribution at the loudest façade, LAeq in dB(A)", "建筑物立面最大贡献值 LAeq/dB(A)")
    return Theme(
        name=f"facades_{scenario.name}",
        subject=t("Loudest façades", "建筑物立面噪声图"),
        case=scenario_words(scenario, project.language),
        key=ColourKey(title, fills, colours.band_labels(edges)),
        layers=draw,
        notes=[
            t(
                "All floors, 1 m before the wall; grey: not assessed",
                "取各楼层外墙前 1 m 处；灰色建筑物未评价",
            )
        ],
    )


def difference_theme(project: Project, variant: Case, bands: GeoDataFrame, scenario: Scenario) -> Theme:
    """The change that a variant makes, with its measures."""
    t, edges = speaker(project.language), colours.DIFFERENCE_EDGES
    walls = [measure.line for measure in variant.measures if measure.change is None]
    roads = [measure.line for measure in variant.measures if measure.change is not None]

    def draw(window: Viewport) -> list[MapLayer]:
        return [
            *_bands(window, _of(bands, scenario), edges, colours.DIFFERENCE_COLOURS),
            cut_layer(window, walls, PROPOSED_WALL, t("Proposed wall", "拟建声屏障")),
            cut_layer(window, roads, _CHANGED_ROAD, t("Road with measures", "采取措施的路段")),
        ]

    to = t(" to ", "～")
    labels = [f"< {edges[0]}", *(f"{low}{to}{high:+}" for low, high in pairwise(edges)), f"≥ {edges[-1]:+}"]
    title = t("Contribution after the measures less that before, dB", "贡献值变化量（措施后减措施前）/dB")
    return Theme(
        name=f"difference_{scenario.name}",
        subject=t(f"Effect of the variant {variant.title}", f"“{variant.title}”降噪效果图"),
        case=scenario_words(scenario, project.language),
        key=ColourKey(title, colours.DIFFERENCE_COLOURS, [label.replace("-", "−") for label in labels]),
        layers=draw,
        notes=[_grid_note(project)],
    )


def _of(frame: GeoDataFrame, scenario: Scenario) -> GeoDataFrame:
    return frame[frame["scenario"] == scenario.name]


def _grid_note(project: Project) -> str:
    return say("grid", project.language, height=project.grid.height, spacing=project.grid.spacing)


def _bands(
    window: Viewport, bands: GeoDataFrame, edges: Sequence[int], fills: Sequence[str]
) -> list[MapLayer]:
    band = np.searchsorted(edges, bands["low"].fillna(-np.inf), side="right")
    return [
        cut_layer(window, bands.geometry[band == i], Style(Depth.BANDS, fill=fills[i])) for i in set(band)
    ]


def _zone_edges(window: Viewport, zones: GeoDataFrame, language: str) -> MapLayer:
    """Where two classes meet; the outer edge of the mapped ground is no border."""
    shown = shapely.clip_by_rect(zones.geometry.to_numpy(), *window.outline.buffer(50).bounds)
    shown = shapely.make_valid(shown, method="structure", keep_collapsed=False)
    inner = shapely.union_all(shapely.buffer(shown, 0.01, quad_segs=1)).buffer(-1, quad_segs=1)
    borders = shapely.line_merge(shapely.union_all(shapely.boundary(shown), grid_size=0.01) & inner)
    legend = speaker(language)("Border between zones", "声环境功能区分界线")
    return cut_layer(window, shapely.get_parts(borders), _ZONE_EDGE, legend)

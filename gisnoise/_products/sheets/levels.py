"""The theme of the ordinary sheets: one scenario's bands and isolines."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyogrio
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._products.colours import band_colours, band_edges, band_labels, is_dark
from gisnoise._products.sheets.model import ColourKey, Depth, Layer, Style, Theme, cut_layer
from gisnoise._products.sheets.styles import ISOLINE, PALE_ISOLINE
from gisnoise._products.sheets.window import Window
from gisnoise._products.sheets.words import key_title, say, scenario_words
from gisnoise._project.model import Project
from gisnoise._traffic.model import Scenario

Contours = Path | str | Mapping[str, GeoDataFrame]
"""The path of contours.gpkg, or its layers ``bands`` and ``isolines``."""

_FEATURES_AT_ONCE = 2000
# On smaller scales than this, lines of full width would run together and hide the bands.
_FULL_LINES_SCALE = 15_000
_TRAFFIC_PERIODS = ("day", "evening", "night", "ldn", "lden")


def level_theme(project: Project, contours: Contours, scenario: Scenario) -> Theme:
    """Bands on the project's colour scale, and labelled isolines."""
    language, edges = project.language, band_edges(project.sheets)
    subject = "road_levels" if scenario.period in _TRAFFIC_PERIODS else "levels"
    return Theme(
        name=scenario.name,
        subject=say("works_levels" if scenario.construction else subject, language),
        case=scenario_words(scenario, language),
        key=ColourKey(key_title(scenario, language), band_colours(edges), band_labels(edges)),
        layers=partial(contour_layers, contours, scenario.name, edges, band_colours(edges), language),
        notes=[say("grid", language, height=project.grid.height, spacing=project.grid.spacing)],
    )


def contour_layers(
    contours: Contours,
    scenario: str,
    edges: Sequence[int],
    colours: Sequence[str],
    language: str,
    window: Window,
) -> list[Layer]:
    """Bands and isolines in the window. `colours` (``#rrggbb``) are one more than `edges`."""
    styles = [Style(Depth.BANDS, fill=colour) for colour in colours]
    bands: list[list[NDArray[np.object_]]] = [[] for _ in styles]
    for polygons, low in _read(contours, "bands", "low", scenario, window):
        band = np.searchsorted(edges, np.nan_to_num(low, nan=-np.inf), side="right")
        for index in np.unique(band):
            bands[index].append(cut_layer(window, polygons[band == index], styles[index]).geometries)
    layers = [
        Layer(np.concatenate(parts), style) for parts, style in zip(bands, styles, strict=True) if parts
    ]

    pieces = [
        cut_layer(window, lines, ISOLINE, labels=[f"{level:g}" for level in levels])
        for lines, levels in _read(contours, "isolines", "level", scenario, window)
    ]
    if pieces:
        lines = np.concatenate([piece.geometries for piece in pieces])
        labels = tuple(label for piece in pieces for label in piece.labels)
        thinner = float(np.clip(_FULL_LINES_SCALE / window.scale, 0.3, 1))
        usual, pale = (replace(style, width=thinner * style.width) for style in (ISOLINE, PALE_ISOLINE))
        layers.append(Layer(lines, usual, say("isoline", language), labels))
        dark = [f"{edge:g}" for edge, above in zip(edges, colours[1:], strict=True) if is_dark(above)]
        layers.append(Layer(lines[np.isin(labels, dark)], pale))
    return layers


def _read(
    contours: Contours, layer: str, column: str, scenario: str, window: Window
) -> Iterator[tuple[NDArray[np.object_], NDArray[np.float64]]]:
    """Geometries and their values, a batch at a time: a whole network's do not fit in memory."""
    if isinstance(contours, Mapping):
        rows = contours[layer][contours[layer]["scenario"] == scenario]
        yield rows.geometry.to_numpy(), rows[column].to_numpy(dtype=float, na_value=np.nan)
        return
    where = "scenario = '{}'".format(scenario.replace("'", "''"))
    ids, _ = pyogrio.read_bounds(contours, layer=layer, where=where, bbox=window.outline.bounds)
    for start in range(0, len(ids), _FEATURES_AT_ONCE):
        batch = ids[start : start + _FEATURES_AT_ONCE]
        _, _, binary, (values,) = pyogrio.raw.read(contours, layer=layer, fids=batch, columns=[column])
        yield shapely.from_wkb(binary), values.astype(float)

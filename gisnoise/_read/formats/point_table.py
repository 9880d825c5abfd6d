"""This module reads CSV and xlsx tables as points, or as rows without geometry."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import ContextMessage, Message
from gisnoise._read.layers.layer import KINDS, POINTS, Layer
from gisnoise._read.layers.monitoring_table import is_heading, laboratory_table
from gisnoise._read.tables.columns import match_columns, plain_text, squeeze
from gisnoise._read.tables.numbers import is_blank, parse_numbers
from gisnoise._read.tables.table import read_cells, read_table
from gisnoise.errors import InputError
from gisnoise.settings.layers import LayerSettings

_HEADERS = (
    "x",
    "y",
    "name",
    "height",
    "floors",
    "zone",
    "altitude",
    "road",
    "level",
    "equipment",
    "chainage",
    "side",
)
_SUM = ContextMessage("left out", "totals, left out")
_WKT = re.compile(r"\s*(?:multi)?(point|linestring|polygon)\s*[zm]*\s*\(", re.IGNORECASE)
_SEXAGESIMAL = (
    r"^[NE]?\s*(\d+)\s*[°度]\s*(\d+(?:\.\d+)?)\s*['′分]\s*(?:(\d+(?:\.\d+)?)\s*[\"'′秒]*)?\s*[NE]?$"
)


def read_point_table(
    kind: str, path: Path, sheet: str | None, settings: LayerSettings, diagnostics: Diagnostics
) -> Layer:
    """Read a table as a layer, with its row numbers as feature ids."""
    if kind == "monitoring":
        cells = read_cells(path, settings.encoding, sheet, is_heading, diagnostics)
        table = laboratory_table(cells, tuple(filter(None, settings.columns.values())))
        return table_to_layer(kind, table, str(path), settings)
    known = (*_HEADERS, *settings.columns.values())
    table = read_table(path, encoding=settings.encoding, sheet=sheet, known=known, diagnostics=diagnostics)
    # A receiver may be called Total, but the first cell of a barrier's row is a number or its road.
    sums = ("合计", "总计", "小计", *(("total", "sum") if kind == "barriers" else ()))
    is_sum = np.array([squeeze(next(filter(None, row), "")) in sums for row in table.to_numpy()], bool)
    layer = table_to_layer(kind, table[~is_sum], str(path), settings)
    for row in table.index[is_sum]:
        layer.inventory.skip("row", str(row), _SUM)
    return layer


def table_to_layer(kind: str, table: pd.DataFrame, place: Message | str, settings: LayerSettings) -> Layer:
    """Build the geometry from x and y, or from a WKT column. Rows by chainage need neither."""
    found = match_columns(table.columns, ("x", "y", "wkt"), settings.columns, place)
    found = _geometry_columns(kind, table, found, settings)
    geometry = np.full(len(table), None)
    has_chainage = kind == "receivers" and match_columns(table.columns, ["chainage"], settings.columns, place)
    is_listed = kind == "monitoring" or bool(has_chainage)
    if "wkt" in found:
        geometry = shapely.from_wkt(table[found["wkt"]].to_numpy(object), on_invalid="ignore")
    elif "x" in found and "y" in found:
        x, y = (_coordinates(table[found[axis]], place) for axis in "xy")
        missing = x.isna() | y.isna()
        if kind == "sources" or is_listed:  # These rows may be placed in other ways.
            missing = x.isna() != y.isna()
        if missing.any():
            message = Message(
                "{place}, row {rows}: a coordinate is missing. Fill it in, or remove the row.",
                place=place,
                rows=first_few(table.index[missing]),
            )
            raise InputError(message)
        geometry = np.asarray(shapely.points(x.to_numpy(), y.to_numpy()))
        geometry[x.isna().to_numpy()] = None
    elif kind == "sources" and not found and not _may_hold_coordinates(table):
        pass
    elif kind != "barriers" and not is_listed:
        message = Message(
            '{place} has no coordinates. Name their columns under [{kind}], as in columns = {{ x = "E", y = '
            '"N" }}. Its columns: {columns}.',
            place=place,
            kind=kind,
            columns=first_few(table.columns, 30),
        )
        raise InputError(message)
    rows = np.array([str(row) for row in table.index], object)
    layer = Layer(kind, place, table.reset_index(drop=True), geometry, rows, is_table=True)
    layer.inventory.items |= {
        (item.category, item.name): item for item in layer.attributes.attrs.pop("parts", ())
    }
    for name in ["wkt"] if "wkt" in found else ["x", "y"] if {"x", "y"} <= found.keys() else []:
        layer.inventory.use("column", found[name], name)
    return layer


def _geometry_columns(
    kind: str, table: pd.DataFrame, found: dict[str, str], settings: LayerSettings
) -> dict[str, str]:
    """Choose between x and y and a WKT column of any name, by the geometry that the layer needs."""
    has_xy, dimensions = {"x", "y"} <= found.keys(), KINDS[kind].dimensions
    if "wkt" in settings.columns or (has_xy and POINTS in dimensions and "wkt" not in found):
        return found
    shapes = {}
    for column in table:
        first = next((cell for cell in table[column].head(100) if isinstance(cell, str) and cell), "")
        if word := _WKT.match(first):
            shapes[column] = ("point", "linestring", "polygon").index(word[1].casefold())
    fitting = [column for column, dimension in shapes.items() if dimension in dimensions]
    if found.get("wkt") in shapes.keys() - set(fitting) and has_xy and POINTS in dimensions:
        return {axis: found[axis] for axis in "xy"}
    if found.get("wkt") in fitting or not shapes:
        return found
    return found | {"wkt": (fitting or [found.get("wkt") or next(iter(shapes))])[0]}


def _may_hold_coordinates(table: pd.DataFrame) -> bool:
    """Return whether columns with unknown names look like coordinates: E and N, or two of large numbers."""
    large = [(parse_numbers(table[name]).abs() >= 1000).all() for name in table]
    return sum(large) >= 2 or {"e", "n"} <= {plain_text(name).casefold() for name in table}


def _coordinates(cells: pd.Series, place: Message | str) -> pd.Series:
    """Parse plain numbers, or degrees, minutes and seconds."""
    if pd.api.types.is_numeric_dtype(cells):
        return parse_numbers(cells)
    parts = cells.map(plain_text).astype(object).str.extract(_SEXAGESIMAL).astype(float)
    degrees = parts[0] + parts[1] / 60 + parts[2].fillna(0) / 3600
    others = cells[degrees.isna() & ~is_blank(cells)]
    return degrees.fillna(
        parse_numbers(others, place=place, units={"m": 1, "米": 1, "°": 1, "°e": 1, "°n": 1})
    )

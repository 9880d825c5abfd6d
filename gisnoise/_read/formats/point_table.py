"""CSV and xlsx tables: points by their coordinates, or rows without geometry."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._read.layers.layer import Layer
from gisnoise._read.tables.columns import match_columns, plain_text
from gisnoise._read.tables.numbers import is_blank, parse_numbers
from gisnoise._read.tables.table import read_table
from gisnoise.errors import InputError
from gisnoise.settings.layers import LayerSettings

_HEADERS = ("x", "y", "name", "height", "floors", "zone", "altitude", "road", "level", "equipment")
_SEXAGESIMAL = (
    r"^[NE]?\s*(\d+)\s*[°度]\s*(\d+(?:\.\d+)?)\s*['′分]\s*(?:(\d+(?:\.\d+)?)\s*[\"'′秒]*)?\s*[NE]?$"
)


def read_point_table(
    kind: str, path: Path, sheet: str | None, settings: LayerSettings, diagnostics: Diagnostics
) -> Layer:
    """Read a table; its features are known by their row numbers."""
    known = (*_HEADERS, *settings.columns.values())
    table = read_table(path, encoding=settings.encoding, sheet=sheet, known=known, diagnostics=diagnostics)
    return table_to_layer(kind, table, str(path), settings)


def table_to_layer(kind: str, table: pd.DataFrame, place: str, settings: LayerSettings) -> Layer:
    """Geometry comes from x and y, or from a WKT column. Barriers may do without."""
    found = match_columns(table.columns, ("x", "y", "wkt"), settings.columns, place)
    geometry = np.full(len(table), None)
    if "wkt" in found:
        geometry = shapely.from_wkt(table[found["wkt"]].to_numpy(object), on_invalid="ignore")
    elif "x" in found and "y" in found:
        x, y = (_coordinates(table[found[axis]], place) for axis in "xy")
        if (lacking := x.isna() | y.isna()).any():
            raise InputError(
                f"{place}, row {first_few(table.index[lacking])}: a coordinate is missing. "
                "Fill it in, or remove the row."
            )
        geometry = shapely.points(x.to_numpy(), y.to_numpy())
    elif kind != "barriers":
        raise InputError(
            f"{place} has no coordinates. Name their columns under [{kind}], as in "
            f'columns = {{ x = "E", y = "N" }}. Its columns: {first_few(table.columns, 30)}.'
        )
    rows = np.array([str(row) for row in table.index], object)
    return Layer(kind, place, table.reset_index(drop=True), geometry, rows, is_table=True)


def _coordinates(cells: pd.Series, place: str) -> pd.Series:
    """Plain numbers, or degrees, minutes and seconds."""
    if pd.api.types.is_numeric_dtype(cells):
        return parse_numbers(cells)
    parts = cells.map(plain_text).astype(object).str.extract(_SEXAGESIMAL).astype(float)
    degrees = parts[0] + parts[1] / 60 + parts[2].fillna(0) / 3600
    others = cells[degrees.isna() & ~is_blank(cells)]
    return degrees.fillna(
        parse_numbers(others, place=place, units={"m": 1, "米": 1, "°": 1, "°e": 1, "°n": 1})
    )

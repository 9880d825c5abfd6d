"""Our columns from the user's: found by name, read as people type them, and filled with defaults."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Mask
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._read.layers.layer import Layer
from gisnoise._read.tables.columns import (
    check_explicit_names,
    match_columns,
    near_misses,
    plain_text,
    split_unit,
)
from gisnoise._read.tables.numbers import BLANKS, COMMON_UNITS, parse_numbers
from gisnoise.settings.layers import LayerSettings

LENGTHS = {
    "m": 1.0,
    "米": 1.0,
    "meters": 1.0,
    "metres": 1.0,
    "ft": 0.3048,
    "feet": 0.3048,
    "cm": 0.01,
    "mm": 0.001,
}
Reader = Callable[[str], Any]


def cell_text(cell: object) -> str:
    """A cell as the user sees it; "" where it is empty."""
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    text = f"{cell:.15g}" if isinstance(cell, float) else unicodedata.normalize("NFC", str(cell)).strip()
    return "" if text in ("nan", "<Null>", "NULL") else text


class Values:
    """Reads the columns `names` of one layer. `others` are further keys that its settings may use."""

    def __init__(
        self,
        layer: Layer,
        settings: LayerSettings,
        names: Iterable[str],
        diagnostics: Diagnostics,
        others: Iterable[str] = (),
    ) -> None:
        self.layer, self.settings, self.diagnostics = layer, settings, diagnostics
        names, others = list(names), list(others)
        check_explicit_names(settings.columns, [*names, *others, "x", "y", "wkt"], f"[{layer.kind}] columns")
        check_explicit_names(settings.defaults, [*names, *others], f"[{layer.kind}] defaults")
        wanted = [name for name in names if settings.columns.get(name) != ""]
        elsewhere = {column for name, column in settings.columns.items() if name not in names}
        free = [c for c in layer.attributes if c not in elsewhere or c in map(settings.columns.get, names)]
        self.found = match_columns(free, wanted, settings.columns, layer.place, diagnostics)
        spare = [column for column in free if column not in self.found.values()]
        # In Chinese, one character makes another word: 路基宽度 is no misspelling of 路基高度.
        spare = [column for column in spare if column.isascii() or not {*settings.defaults, *self.found}]
        self.misses = near_misses(spare, [name for name in wanted if name not in self.found])

    def misspelt(self, name: str) -> str:
        """The message for a column that resembles `name`, which is missing."""
        return (
            f'{self.layer.place} has no column `{name}`, but has "{self.misses[name]}". If that is meant, '
            f'write columns = {{ {name} = "{self.misses[name]}" }} under [{self.layer.kind}]; if not, '
            f'{name} = "" there.'
        )

    def warn_of_misses(self) -> None:
        """Tell of the columns that may be misspelt."""
        for name, column in self.misses.items():
            chinese = f"{self.layer.place}：字段“{column}”与 {name} 相近，但未被采用，请核对。"
            self.diagnostics.warn(self.misspelt(name), chinese=chinese, layer=self.layer.kind)

    def texts(self, name: str) -> NDArray[Any]:
        """A column as the user's own text; "" where it is empty."""
        if name not in self.found:
            return np.full(len(self.layer), "", object)
        return np.array([cell_text(cell) for cell in self.layer.attributes[self.found[name]]], object)

    def labels(self, name: str) -> NDArray[Any]:
        """`texts` with the default filled in."""
        texts = self.texts(name)
        return np.where(texts == "", cell_text(self.settings.defaults.get(name)), texts)

    def numbers(
        self,
        name: str,
        units: Mapping[str, float] = COMMON_UNITS,
        reader: Reader | None = None,
        *,
        lenient: bool = False,
    ) -> Floats:
        """A column's numbers, NaN where it has none. `reader` tries the cells that are no plain number."""
        if name not in self.found:
            return np.full(len(self.layer), np.nan)
        cells = self.layer.attributes[self.found[name]]
        numbers = parse_numbers(cells, units=units).to_numpy(float, copy=True)
        if (factor := units.get(split_unit(self.found[name])[1], 1.0)) != 1:
            numbers[parse_numbers(cells, units={}).notna().to_numpy()] *= factor
        unread = np.zeros(len(numbers), bool)
        rows = np.flatnonzero(np.isnan(numbers))
        for row, cell in zip(rows, cells.to_numpy(object)[rows], strict=True):
            if (text := plain_text(cell_text(cell)).casefold()) not in BLANKS:
                numbers[row] = math.nan if reader is None or (value := reader(text)) is None else value
                unread[row] = math.isnan(numbers[row])
        if not lenient:
            self.refuse(name, unread, "a number")
        return numbers

    def default(self, name: str, units: Mapping[str, float] = COMMON_UNITS) -> float:
        """The number under `defaults`, or NaN."""
        if name not in self.settings.defaults:
            return math.nan
        value = float(
            parse_numbers(pd.Series([self.settings.defaults[name]], dtype=object), units=units).iloc[0]
        )
        if math.isnan(value):
            self._refuse_default(name, "a number")
        return value

    def number(
        self,
        name: str,
        low: float,
        high: float,
        otherwise: float | Floats = math.nan,
        *,
        units: Mapping[str, float] = COMMON_UNITS,
        reader: Reader | None = None,
    ) -> Floats:
        """Numbers from `low` to `high`: the column's, else the default, else `otherwise`.

        Where 0 is out of range it means an empty cell, which is how many programs save one.
        """
        numbers, default = self.numbers(name, units, reader), self.default(name, units)
        if low > 0:
            numbers[numbers == 0] = np.nan
        demand = f"from {low:g} to {high:g}"
        wrong = (numbers < low) | (numbers > high)
        self.refuse(name, wrong, demand)
        if default < low or default > high:
            self._refuse_default(name, demand)
        return np.where(
            np.isnan(numbers), otherwise if math.isnan(default) else default, np.clip(numbers, low, high)
        )

    def height(self, highest: float, example: float) -> Floats:
        """A `height` that every feature needs [m]. The default stands in for any that is unusable."""
        height, default = self.numbers("height", LENGTHS, lenient=True), self.default("height", LENGTHS)
        self.refuse("height", height > highest, f"at most {highest:g} m above what it stands on")
        lacking = ~(height > 0)
        if math.isnan(default) or "height" in self.misses:
            self.require("height", lacking, example)
        elif not 0 < default <= highest:
            self._refuse_default("height", f"above 0 and at most {highest:g}")
        elif "height" in self.found:
            what = f"no usable height; the default of {default:g} m is used."
            self.layer.warn(self.diagnostics, lacking, what, f"缺少可用的高度，已取默认高度 {default:g} m。")
        return np.where(lacking, default, height)

    def choice(self, name: str, reader: Reader, demand: str, otherwise: Any) -> NDArray[Any]:
        """What `reader` makes of each cell in lower case; it gives None for one that it does not know."""
        if name in self.settings.defaults:
            otherwise = reader(plain_text(cell_text(self.settings.defaults[name])).casefold())
            if otherwise is None:
                self._refuse_default(name, demand)
        texts = self.texts(name)
        words = {text: plain_text(text).casefold() for text in set(texts)}
        read = {text: otherwise if word in BLANKS else reader(word) for text, word in words.items()}
        unknown = [text for text, word in words.items() if word not in BLANKS and read[text] is None]
        self.refuse(name, np.isin(texts, unknown), demand)
        return np.array([otherwise if read[text] is None else read[text] for text in texts], object)

    def require(self, name: str, lacking: Mask, example: object) -> None:
        """Keep a fault for the rows that have no value, where one is needed."""
        kind, cure = self.layer.kind, f"defaults = {{ {name} = {example} }}"
        if name in self.found:
            self.layer.error(
                self.diagnostics, lacking, f"no usable `{name}`. Fill it in, or write {cure} under [{kind}]."
            )
        elif lacking.any():
            message = (
                f"{self.layer.place} has no column `{name}`. Under [{kind}], name it with "
                f'columns = {{ {name} = "…" }}, or write {cure}. '
                f"Its columns: {first_few(self.layer.attributes.columns, 30) or 'none'}."
            )
            self.diagnostics.error(self.misspelt(name) if name in self.misses else message, layer=kind)

    def refuse(self, name: str, rows: Mask, demand: str) -> None:
        """Keep a fault for the cells that do not meet a demand."""
        if rows.any():
            cells = first_few(f'"{text}"' for text in self.texts(name)[rows])
            self.layer.error(
                self.diagnostics,
                rows,
                f'column "{self.found[name]}" has {cells}, but `{name}` must be {demand}. Correct it; or, '
                f'if the column means something else, write columns = {{ {name} = "" }} under '
                f"[{self.layer.kind}].",
            )

    def _refuse_default(self, name: str, demand: str) -> None:
        given = self.settings.defaults[name]
        self.diagnostics.error(f"[{self.layer.kind}] defaults: `{name}` is {given!r}, but must be {demand}.")

    def frame(self, **columns: Any) -> GeoDataFrame:
        """The layer with our columns."""
        table = pd.DataFrame({"feature": self.layer.feature, **columns})
        return GeoDataFrame(table, geometry=self.layer.geometry, crs=self.layer.crs)

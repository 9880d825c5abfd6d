"""This module finds our columns among the user's, parses their cells and fills in the defaults."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Mask
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import ContextMessage, Message, join_list, join_sentences
from gisnoise._read.layers.layer import Layer
from gisnoise._read.tables.columns import (
    check_explicit_names,
    find_misspelt_columns,
    match_columns,
    plain_text,
    split_unit,
)
from gisnoise._read.tables.numbers import COMMON_UNITS, EMPTY_MARKERS, parse_numbers
from gisnoise._read.tables.units import LENGTHS as LENGTHS
from gisnoise._read.tables.units import StatedUnit, convert, our_unit, stated_unit, warn_of_unit
from gisnoise.settings.layers import LayerSettings

Parser = Callable[[str], Any]
_NUMBER = Message("a number")
_VERTICAL = ("height", "elevation", "altitude", "parapet")
_STOREYS = re.compile(r"层数|^楼层$|(?:floors|stor(?:e?y|ies)s?|levels|num_?floor)$")
_ALTITUDE = re.compile(r"高程|标高|海拔|altitude|(?<![a-z])(?:elev(?:ation)?|a?msl|asl|aod)(?![a-z])")
_BARE_NUMBER = re.compile(r"(?<![\w+.])\d+(?:\.\d+)?(?![\w.]|\s*\+)", re.ASCII)


def cell_text(cell: object) -> str:
    """Return a cell's text as the user sees it, or "" if it is empty."""
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    text = f"{cell:.15g}" if isinstance(cell, float) else unicodedata.normalize("NFC", str(cell)).strip()
    return "" if text in ("nan", "<Null>", "NULL") else text


def one_of(*words: str) -> Message:
    """Return the requirement that a cell is one of some words, which are not translated."""
    return join_list(words, "or")


class ColumnReader:
    """A reader of the columns `names` of one layer. `others` are further keys that its settings may use.

    `found` maps our names to the user's columns. `similar` maps a name that was not found to a column with a
    similar name.
    """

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
        unused = [column for column in free if column not in self.found.values()]
        # In Chinese, one character makes another word: 路基宽度 is not a misspelling of 路基高度.
        unused = [column for column in unused if column.isascii() or not {*settings.defaults, *self.found}]
        self.similar = find_misspelt_columns(unused, [name for name in wanted if name not in self.found])

    def describe_similar(self, name: str) -> Message:
        """Return the message for a missing column `name` that another column resembles."""
        return Message(
            '{place} has no column `{name}`, but has "{column}". If that is the column you mean, write '
            'columns = {{ {name} = "{column}" }} under [{kind}]; if not, {name} = "" there.',
            place=self.layer.place,
            name=name,
            column=self.similar[name],
            kind=self.layer.kind,
        )

    def warn_of_similar(self) -> None:
        """Warn about the columns that may be misspelt."""
        for name in self.similar:
            self.diagnostics.warn(self.describe_similar(name), layer=self.layer.kind)

    def texts(self, name: str) -> NDArray[Any]:
        """Return a column as the user's own text, with "" for empty cells."""
        if name not in self.found:
            return np.full(len(self.layer), "", object)
        return np.array([cell_text(cell) for cell in self._take(name)], object)

    def _take(self, name: str) -> pd.Series:
        """Return a column's cells, and record that it is used."""
        self.layer.inventory.use("column", self.found[name], name)
        return self.layer.attributes[self.found[name]]

    def labels(self, name: str) -> NDArray[Any]:
        """Return a column as text, with the default in empty cells."""
        texts = self.texts(name)
        return np.where(texts == "", cell_text(self.settings.defaults.get(name)), texts)

    def numbers(
        self,
        name: str,
        units: Mapping[str, float] = COMMON_UNITS,
        parser: Parser | None = None,
        *,
        lenient: bool = False,
    ) -> Floats:
        """Return a column as numbers, with NaN for empty cells.

        `parser` parses the cells that are not plain numbers. A cell that is still unreadable is an error,
        unless `lenient` is set.
        """
        if name not in self.found:
            return np.full(len(self.layer), np.nan)
        cells, inventory = self._take(name), self.layer.inventory
        unit = stated_unit(self.layer.attributes, self.found[name], name, units, inventory)
        if unit.unknown:
            warn_of_unit(self.found[name], unit.unknown, inventory, self.diagnostics)
        if name == "height" and units:
            self._warn_of_other_quantity()
        if name in _VERTICAL and units and np.isscalar(unit.factor) and unit.factor == 1:
            unit = self._vertical_unit(name)
        numbers = convert(parse_numbers(cells, units=units).to_numpy(float, copy=True), cells, unit)
        unreadable = np.zeros(len(numbers), bool)
        rows = np.flatnonzero(np.isnan(numbers))
        for row, cell in zip(rows, cells.to_numpy(object)[rows], strict=True):
            if (text := plain_text(cell_text(cell)).casefold()) not in EMPTY_MARKERS:
                numbers[row] = math.nan if parser is None or (value := parser(text)) is None else value
                unreadable[row] = math.isnan(numbers[row])
        if not lenient:
            self.reject(name, unreadable, _NUMBER)
        if name not in inventory.ranges:
            inventory.measure(name, numbers, our_unit(name))
        return numbers

    def _warn_of_other_quantity(self) -> None:
        """Warn if the column that is read as `height` is named like storeys or an altitude."""
        column, layer = self.found["height"], self.layer
        if (
            getattr(self.settings, "heights", None)
            or getattr(self.settings, "ground_altitude", None) is not None
        ):
            return
        name = split_unit(column)[0]
        if _STOREYS.search(name) or _ALTITUDE.search(name):
            message = Message(
                '{place}: "{column}" is read as a height in metres, but its name suggests storeys or an '
                "altitude. If so, the heights are wrong: correct `columns` under [{kind}].",
                place=layer.place,
                column=column,
                kind=layer.kind,
            )
            advice = Message('If they are right, set heights = "above_ground".')
            self.diagnostics.warn(
                join_sentences([message, advice if layer.kind == "buildings" else ""]), layer=layer.kind
            )

    def chainages(self, name: str) -> NDArray[Any]:
        """Return a column of chainages as text. Bare numbers in another unit than metres are converted."""
        texts = self.labels(name)
        factor = LENGTHS.get(split_unit(self.found.get(name, ""))[1], 1.0)
        if factor == 1:
            return texts
        in_metres = (_BARE_NUMBER.sub(lambda n: f"{float(n[0]) * factor:.3f}", plain_text(t)) for t in texts)
        return np.array(list(in_metres), object)

    def _vertical_unit(self, name: str) -> StatedUnit:
        """Return the unit of a vertical length whose column states none: the setting's, or the CRS's."""
        layer, column = self.layer, self.found[name]
        if split_unit(column)[1] in LENGTHS:
            return StatedUnit()
        if self.settings.vertical_units:
            return StatedUnit(LENGTHS[self.settings.vertical_units])
        if name == "altitude" and layer.z_unit:
            return StatedUnit(layer.z_unit)
        # Published layers follow their CRS, while users draw the others with our units in mind.
        is_doubtful = layer.in_feet and layer.kind in ("buildings", "terrain")
        if is_doubtful and parse_numbers(layer.attributes[column], units={}).abs().gt(0).any():
            message = Message(
                '{place}: its CRS is in feet, but "{column}" is read as metres. If it is in feet too, set '
                'vertical_units = "ft" under [{kind}]; if not, "m".',
                place=layer.place,
                column=column,
                kind=layer.kind,
            )
            self.diagnostics.warn(message, layer=layer.kind)
        return StatedUnit()

    def default(self, name: str, units: Mapping[str, float] = COMMON_UNITS) -> float:
        """Return the number under `defaults`, or NaN."""
        if name not in self.settings.defaults:
            return math.nan
        value = float(
            parse_numbers(pd.Series([self.settings.defaults[name]], dtype=object), units=units).iloc[0]
        )
        if math.isnan(value):
            self.reject_default(name, _NUMBER)
        return value

    def number(
        self,
        name: str,
        low: float,
        high: float,
        otherwise: float | Floats = math.nan,
        *,
        units: Mapping[str, float] = COMMON_UNITS,
        parser: Parser | None = None,
    ) -> Floats:
        """Return numbers from `low` to `high`: the column's, else the default, else `otherwise`.

        Where 0 is out of range it means an empty cell, which is how many programs save one.
        """
        numbers, default = self.numbers(name, units, parser), self.default(name, units)
        if low > 0:
            numbers[numbers == 0] = np.nan
        requirement = Message("from {low:g} to {high:g}", low=low, high=high)
        wrong = (numbers < low) | (numbers > high)
        self.reject(name, wrong, requirement)
        if default < low or default > high:
            self.reject_default(name, requirement)
        return np.where(
            np.isnan(numbers), otherwise if math.isnan(default) else default, np.clip(numbers, low, high)
        )

    def height(self, maximum: float, example: float) -> Floats:
        """Return the `height` [m], which every feature needs. The default replaces an unusable one."""
        height, default = self.numbers("height", LENGTHS, lenient=True), self.default("height", LENGTHS)
        requirement = Message("at most {maximum:g} m above what it stands on", maximum=maximum)
        self.reject("height", height > maximum, requirement)
        missing = ~(height > 0)
        if math.isnan(default) or "height" in self.similar:
            self.require("height", missing, example)
        elif not 0 < default <= maximum:
            self.reject_default("height", Message("above 0 and at most {maximum:g}", maximum=maximum))
        elif "height" in self.found:
            problem = Message("no usable height; the default of {default:g} m is used.", default=default)
            self.layer.warn(self.diagnostics, missing, problem)
        return np.where(missing, default, height)

    def choice(self, name: str, parser: Parser, requirement: Message, otherwise: Any) -> NDArray[Any]:
        """Return each cell as `parser` parses it in lower case. A cell that it does not know is an error."""
        if name in self.settings.defaults:
            otherwise = parser(plain_text(cell_text(self.settings.defaults[name])).casefold())
            if otherwise is None:
                self.reject_default(name, requirement)
        texts = self.texts(name)
        words = {text: plain_text(text).casefold() for text in set(texts)}
        read = {text: otherwise if word in EMPTY_MARKERS else parser(word) for text, word in words.items()}
        unknown = [text for text, word in words.items() if word not in EMPTY_MARKERS and read[text] is None]
        self.reject(name, np.isin(texts, unknown), requirement)
        return np.array([otherwise if read[text] is None else read[text] for text in texts], object)

    def require(self, name: str, missing: Mask, example: object) -> None:
        """Record an error for the rows that lack a required value."""
        kind, setting = self.layer.kind, f"defaults = {{ {name} = {example} }}"
        if name in self.found:
            problem = Message(
                "no usable `{name}`. Fill it in, or write {setting} under [{kind}].",
                name=name,
                setting=setting,
                kind=kind,
            )
            self.layer.error(self.diagnostics, missing, problem)
        elif missing.any():
            columns = first_few(self.layer.attributes.columns, 30) or ContextMessage("columns", "none")
            message = Message(
                '{place} has no column `{name}`. Under [{kind}], name it with columns = {{ {name} = "…" }}, '
                "or write {setting}. Its columns: {columns}.",
                place=self.layer.place,
                name=name,
                kind=kind,
                setting=setting,
                columns=columns,
            )
            self.diagnostics.error(
                self.describe_similar(name) if name in self.similar else message, layer=kind
            )

    def reject(self, name: str, rows: Mask, requirement: Message) -> None:
        """Record an error for the cells that do not meet a requirement."""
        if rows.any():
            cells = first_few(f'"{text}"' for text in self.texts(name)[rows])
            problem = Message(
                'column "{column}" has {cells}, but `{name}` must be {requirement}. Correct it; or, if the '
                'column means something else, write columns = {{ {name} = "" }} under [{kind}].',
                column=self.found[name],
                cells=cells,
                name=name,
                requirement=requirement,
                kind=self.layer.kind,
            )
            self.layer.error(self.diagnostics, rows, problem)

    def reject_default(self, name: str, requirement: Message) -> None:
        """Record an error for a default that does not meet a requirement."""
        given = self.settings.defaults[name]
        message = Message(
            "[{kind}] defaults: `{name}` is {given!r}, but must be {requirement}.",
            kind=self.layer.kind,
            name=name,
            given=given,
            requirement=requirement,
        )
        self.diagnostics.error(message)

    def frame(self, **columns: Any) -> GeoDataFrame:
        """Return the layer's geometry and feature ids with the given columns."""
        table = pd.DataFrame({"feature": self.layer.feature, **columns})
        for name in table.select_dtypes(float):
            if name in self.found or name in self.settings.defaults or name == "height":
                self.layer.inventory.measure(name, table[name], our_unit(name))
        return GeoDataFrame(table, geometry=self.layer.geometry, crs=self.layer.crs)

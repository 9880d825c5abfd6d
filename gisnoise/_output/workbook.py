"""Tables, and the writer that puts each on a sheet of an Excel workbook."""

import unicodedata
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from gisnoise._output.text import plain_text
from gisnoise._version import __version__

HEAD_FILL, EXCESS_FILL, EXCESS_INK = "E7E6E6", "FDE0DD", "C00000"
# Excel holds a little more. A longer table continues on a further sheet.
_MAX_ROWS, _MAX_TEXT_LENGTH = 1_000_000, 32_767
_MIN_WIDTH, _MAX_WIDTH = 9, 90  # [characters]
_LINE_HEIGHT = 15  # [pt]
_LINE = Side(style="thin", color="999999")

Cell = str | float | None


@dataclass(frozen=True)
class Column:
    """A column of a table. Numbers are shown with `decimals`, and neighbours in one `group` share a header.

    `width` is relative to a column of numbers. In an `excess` column, a number above 0 is highlighted.
    `prose` is aligned left.
    """

    title: str
    decimals: int | None = None
    group: str = ""
    width: float = 1.0
    excess: bool = False
    prose: bool = False

    def marks(self, value: Cell) -> bool:
        """Return whether the value is highlighted as an exceedance."""
        return self.excess and isinstance(value, float | int) and round(value, 2) > 0


@dataclass(frozen=True)
class Table:
    """A table for a workbook, where `sheet` names it, or for a report. A missing value is None or NaN.

    In a report, repeated values in the first `merged` columns are merged into one cell.
    """

    title: str
    sheet: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()
    merged: int = 0

    @classmethod
    def from_frame(cls, sheet: str, frame: pd.DataFrame) -> "Table":
        """Return a table without a title, so that programs find its column names in the first row."""
        numeric = pd.api.types.is_numeric_dtype
        columns = [Column(str(name), prose=not numeric(values)) for name, values in frame.items()]
        return cls("", sheet, columns, frame.astype(object).to_numpy().tolist())


def write_workbook(path: Path, tables: Sequence[Table]) -> None:
    """Write each table on its own sheet: the title if it has one, the header, the rows and the notes.

    Numbers are stored with two decimals, like those of ``receivers.csv``. Text is never a formula.
    """
    book = Workbook(write_only=True)
    book.properties.creator = f"gisnoise {__version__}"
    for table in tables:
        for start in range(0, max(len(table.rows), 1), _MAX_ROWS):
            _fill_sheet(
                book.create_sheet(table.sheet), replace(table, rows=table.rows[start : start + _MAX_ROWS])
            )
    book.save(path)


def _fill_sheet(sheet: Any, table: Table) -> None:
    @cache
    def style(kind: str, decimals: int | None) -> Any:
        return _styled(WriteOnlyCell(sheet), kind, decimals)._style

    def cell(value: Cell, kind: str, decimals: int | None = None) -> Any:
        result = WriteOnlyCell(sheet)
        result._style = copy(style(kind, decimals))
        if isinstance(value, str):
            result.value = plain_text(value)[:_MAX_TEXT_LENGTH] or None
            result.data_type = "s" if result.value else "n"
        elif isinstance(value, bool):
            result.value = value
        elif value is not None and not pd.isna(value):
            result.value = round(float(value), 2) + 0.0
        return result

    def entry(value: Cell, column: Column) -> Any:
        if column.excess:
            return cell(value, "excess" if column.marks(value) else "within", 2)
        return cell(value, "prose" if column.prose else "body", column.decimals)

    first_row = 2 if table.title else 1
    head, widths = _header(sheet, table.columns, first_row), []
    body_row = first_row + len(head)
    for number, column in enumerate(table.columns):
        texts = [row[number] for row in table.rows[:500] if isinstance(row[number], str)]
        lines = [line for text in texts for line in str(text).splitlines()]
        # The headers of a table with a title wrap on to two lines.
        title_width = _width(column.title) * (0.6 if table.title else 1)
        widths.append(min(max([_MIN_WIDTH, title_width, *map(_width, lines)]) + 3, _MAX_WIDTH))
        sheet.column_dimensions[get_column_letter(number + 1)].width = widths[-1]
    sheet.row_dimensions[body_row - 1].height = 2 * _LINE_HEIGHT
    sheet.freeze_panes, sheet.print_title_rows = f"B{body_row}", f"1:{body_row - 1}"
    sheet.page_setup.orientation, sheet.page_setup.paperSize, sheet.page_setup.fitToHeight = "landscape", 9, 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    if table.title:
        sheet.append([cell(table.title, "title")])
    for titles in head:
        sheet.append([cell(title, "head") for title in titles])
    for number, row in enumerate(table.rows, body_row):
        # Not every spreadsheet fits a row to its wrapped text on opening.
        if (count := max(map(_line_count, row, widths))) > 1:
            sheet.row_dimensions[number].height = count * _LINE_HEIGHT
        sheet.append([entry(value, column) for value, column in zip(row, table.columns, strict=True)])
    for note in ("", *table.notes) if table.notes else ():
        sheet.append([cell(note, "note")])


def _header(sheet: Any, columns: Sequence[Column], row: int) -> list[list[str]]:
    """Return one row of titles, or two with merged cells if columns are grouped. They start in `row`."""
    if not any(column.group for column in columns):
        return [[column.title for column in columns]]
    upper: list[str] = []
    for group, members in groupby(columns, lambda column: column.group):
        own, first = list(members), len(upper) + 1
        letters = [get_column_letter(first + step) for step in range(len(own))]
        upper += [group, *[""] * (len(own) - 1)] if group else [column.title for column in own]
        for cells in (
            [f"{letters[0]}{row}:{letters[-1]}{row}"]
            if group
            else [f"{letter}{row}:{letter}{row + 1}" for letter in letters]
        ):
            sheet.merged_cells.add(cells)
    return [upper, [column.title if column.group else "" for column in columns]]


def _styled(cell: Any, kind: str, decimals: int | None) -> Any:
    cell.font = Font(
        name="Calibri",
        size=12 if kind == "title" else 10,
        bold=kind in ("title", "head", "excess"),
        color=EXCESS_INK if kind == "excess" else "000000",
    )
    if kind not in ("title", "note"):
        cell.border = Border(_LINE, _LINE, _LINE, _LINE)
        cell.alignment = Alignment(
            "left" if kind == "prose" else "center", "center", wrap_text=decimals is None
        )
    if fill := {"head": HEAD_FILL, "excess": EXCESS_FILL}.get(kind):
        cell.fill = PatternFill("solid", fgColor=fill)
    if kind == "within":
        cell.number_format = '0.00;-0.00;"—"'
    elif decimals is not None:
        cell.number_format = f"0.{'0' * decimals}".rstrip(".")
    return cell


def _line_count(value: Cell, width: float) -> int:
    if not isinstance(value, str):
        return 1
    return sum(1 + int(_width(line) / (width - 2)) for line in value.splitlines())


def _width(text: object) -> int:
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in str(text))

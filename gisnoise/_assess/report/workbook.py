"""Tables as an Excel workbook, one to a sheet."""

import unicodedata
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from gisnoise._assess.report.model import EXCESS_FILL, EXCESS_INK, HEAD_FILL, Cell, Column, Table
from gisnoise._assess.report.words import is_missing
from gisnoise._output.text import plain_text
from gisnoise._version import __version__

# Excel holds a little more; a longer table goes on in a further sheet.
_MOST_ROWS, _LONGEST_TEXT = 1_000_000, 32_767
_NARROWEST, _WIDEST = 9, 90  # [characters]
_LINE_HEIGHT = 15  # [pt]
_LINE = Side(style="thin", color="999999")


def write_workbook(path: Path, tables: Sequence[Table]) -> None:
    """Each sheet has the table's title, its head, its rows and then its notes.

    Numbers are stored with two decimals, like those of ``receivers.csv``. Text is never a formula.
    """
    book = Workbook(write_only=True)
    book.properties.creator = f"gisnoise {__version__}"
    for table in tables:
        for start in range(0, max(len(table.rows), 1), _MOST_ROWS):
            _fill(book.create_sheet(table.sheet), replace(table, rows=table.rows[start : start + _MOST_ROWS]))
    book.save(path)


def _fill(sheet: Any, table: Table) -> None:
    @cache
    def style(kind: str, decimals: int | None) -> Any:
        return _styled(WriteOnlyCell(sheet), kind, decimals)._style

    def cell(value: Cell, kind: str, decimals: int | None = None) -> Any:
        made = WriteOnlyCell(sheet)
        made._style = copy(style(kind, decimals))
        if isinstance(value, str):
            made.value = plain_text(value)[:_LONGEST_TEXT] or None
            made.data_type = "s" if made.value else "n"
        elif value is not None and not is_missing(value):
            made.value = round(float(value), 2) + 0.0
        return made

    def entry(value: Cell, column: Column) -> Any:
        if column.excess:
            return cell(value, "excess" if column.marks(value) else "within", 2)
        return cell(value, "prose" if column.prose else "body", column.decimals)

    head, widths = _head(sheet, table.columns), []
    for number, column in enumerate(table.columns):
        texts = [row[number] for row in table.rows[:500] if isinstance(row[number], str)]
        lines = [line for text in texts for line in str(text).splitlines()]
        widths.append(min(max([_NARROWEST, _width(column.title) * 0.6, *map(_width, lines)]) + 3, _WIDEST))
        sheet.column_dimensions[get_column_letter(number + 1)].width = widths[-1]
    sheet.row_dimensions[len(head) + 1].height = 2 * _LINE_HEIGHT
    sheet.freeze_panes, sheet.print_title_rows = f"B{len(head) + 2}", f"1:{len(head) + 1}"
    sheet.page_setup.orientation, sheet.page_setup.paperSize, sheet.page_setup.fitToHeight = "landscape", 9, 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.append([cell(table.title, "title")])
    for titles in head:
        sheet.append([cell(title, "head") for title in titles])
    for number, row in enumerate(table.rows, len(head) + 2):
        # Not every spreadsheet fits a row to its wrapped text on opening.
        if (count := max(map(_line_count, row, widths))) > 1:
            sheet.row_dimensions[number].height = count * _LINE_HEIGHT
        sheet.append([entry(value, column) for value, column in zip(row, table.columns, strict=True)])
    for note in ("", *table.notes) if table.notes else ():
        sheet.append([cell(note, "note")])


def _head(sheet: Any, columns: Sequence[Column]) -> list[list[str]]:
    """One row of titles, or two where columns are grouped. The cells of the second kind are merged."""
    if not any(column.group for column in columns):
        return [[column.title for column in columns]]
    upper: list[str] = []
    for group, members in groupby(columns, lambda column: column.group):
        own, first = list(members), len(upper) + 1
        letters = [get_column_letter(first + step) for step in range(len(own))]
        upper += [group, *[""] * (len(own) - 1)] if group else [column.title for column in own]
        for cells in (
            [f"{letters[0]}2:{letters[-1]}2"] if group else [f"{letter}2:{letter}3" for letter in letters]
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

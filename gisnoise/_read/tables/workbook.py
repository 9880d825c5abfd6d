"""Reading the cells of an xlsx or xls workbook as text."""

import datetime
import io
import re
import warnings
import zipfile
from dataclasses import dataclass, field
from typing import Any

from gisnoise._common.i18n import Message, _, join_sentences
from gisnoise._read.tables.columns import normal_key, suggest
from gisnoise.errors import InputError

MAX_UNZIPPED_BYTES = 200_000_000
MAX_CELLS = 5_000_000


OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"

Position = tuple[int, int]  # The row and the column, counted from 1.


@dataclass(frozen=True)
class Sheet:
    """A sheet's rows by number. Merged cells all hold the value.

    Of the hidden rows and columns, only those with content are listed. `has_zero_formulas` says that there
    are several formulas, and that the saved result of each is 0.
    """

    rows: dict[int, list[str]]
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)
    has_zero_formulas: bool = False


def read_sheets(
    data: bytes, place: Message | str, sheet: str | None
) -> tuple[dict[str, Sheet], dict[str, bool]]:
    """Return the named sheet or all visible ones, and whether each sheet of the workbook is visible."""
    if data.startswith(OLD_WORKBOOK):
        book = _open_xls(data, place)
        visible = {page.name: not page.visibility for page in book.sheets()}
        return {name: _xls_sheet(book, name, place) for name in _choose(visible, sheet, place)}, visible
    values, formulas = _open(data, place, data_only=True), _open(data, place, data_only=False)
    visible = {page.title: page.sheet_state == "visible" for page in values.worksheets}
    is_stale = _asks_for_calculation(data)
    names = _choose(visible, sheet, place)
    return {
        name: _xlsx_sheet(values[name], formulas[name], place, is_stale=is_stale) for name in names
    }, visible


def _choose(visible: dict[str, bool], sheet: str | None, place: Message | str) -> list[str]:
    if sheet is None:
        return [name for name in visible if visible[name]]
    if chosen := [name for name in visible if normal_key(name) == normal_key(sheet)]:
        return chosen
    missing = Message('{place} has no sheet "{sheet}".', place=place, sheet=sheet)
    listing = Message("It has: {names}.", names=", ".join(visible))
    raise InputError(join_sentences([missing, suggest(sheet, visible), listing]))


def _asks_for_calculation(data: bytes) -> bool:
    """Return whether a library that cannot calculate wrote the workbook. openpyxl says so of every one."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if name.endswith("workbook.xml")]
        return any(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name)) for name in names)


def _open(data: bytes, place: Message | str, *, data_only: bool) -> Any:
    import openpyxl  # Slow to import, and most tables are text.

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size <= MAX_UNZIPPED_BYTES:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # They concern styles and extensions, never values.
                return openpyxl.load_workbook(io.BytesIO(data), data_only=data_only, keep_links=False)
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise.
        raise InputError(
            Message(
                "{place} is not a readable workbook ({error}). Save it as .xlsx or .csv.",
                place=place,
                error=error,
            )
        ) from None
    raise InputError(
        Message(
            "{place} unpacks to more than {limit} MB. Copy the table into a new workbook.",
            place=place,
            limit=MAX_UNZIPPED_BYTES // 10**6,
        )
    )


def _xlsx_sheet(page: Any, formulas: Any, place: Message | str, *, is_stale: bool) -> Sheet:
    # The public iterators would create every cell up to the last formatted one, which may be XFD1048576.
    texts = {
        position: _text(cell.value, cell.number_format)
        for position, cell in page._cells.items()
        if cell.value is not None
    }
    written = {position: cell.value for position, cell in formulas._cells.items() if cell.data_type == "f"}
    all_zero = all(page.cell(*position).value == 0 for position in written)
    for position, formula in written.items():
        # A formula that gave "" is stored as a string; one that was never calculated has no type, or a 0.
        if (is_stale and all_zero) or (position not in texts and page.cell(*position).data_type == "n"):
            texts[position] = _(
                "{formula} (a formula without a result: save the workbook in Excel)", formula=formula
            )
    merged = [
        (cells.min_row, cells.max_row, cells.min_col, cells.max_col) for cells in page.merged_cells.ranges
    ]
    rows = {number for number, row in page.row_dimensions.items() if row.hidden}
    columns = {
        n for each in page.column_dimensions.values() if each.hidden for n in range(each.min, each.max + 1)
    }
    return Sheet(
        _rows(texts, merged, place),
        *_filled(texts, rows, columns),
        has_zero_formulas=all_zero and len(written) > 1 and not is_stale,
    )


def _open_xls(data: bytes, place: Message | str) -> Any:
    import xlrd

    try:
        return xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    except Exception:  # A damaged file raises whatever the parser runs into.
        message = Message(
            "{place} is an old Excel or WPS workbook that cannot be read, or has a password. Save it as "
            ".xlsx or .csv.",
            place=place,
        )
        raise InputError(message) from None


def _xls_sheet(book: Any, name: str, place: Message | str) -> Sheet:
    import xlrd

    page, texts = book.sheet_by_name(name), {}
    for row in range(page.nrows):
        for column, cell in enumerate(page.row(row)):
            value = cell.value
            if cell.ctype == xlrd.XL_CELL_BOOLEAN:
                value = bool(value)
            elif cell.ctype == xlrd.XL_CELL_ERROR:
                value = xlrd.error_text_from_code.get(value, "#N/A")
            elif cell.ctype == xlrd.XL_CELL_DATE and 0 <= value < 1e6:
                moment = xlrd.xldate_as_datetime(value, book.datemode)
                value = moment.time() if value < 1 else moment
            if value != "":
                style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                texts[row + 1, column + 1] = _text(value, (style and style.format_str) or "")
    merged = [(top + 1, bottom, left + 1, right) for top, bottom, left, right in page.merged_cells]
    rows, columns = (
        {index + 1 for index, each in info.items() if each.hidden}
        for info in (page.rowinfo_map, page.colinfo_map)
    )
    return Sheet(_rows(texts, merged, place), *_filled(texts, rows, columns))


def _filled(texts: dict[Position, str], rows: set[int], columns: set[int]) -> tuple[list[int], list[int]]:
    """Return those of some rows and columns that have content."""
    return sorted(rows & {place[0] for place in texts}), sorted(columns & {place[1] for place in texts})


def _rows(
    texts: dict[Position, str], merged: list[tuple[int, int, int, int]], place: Message | str
) -> dict[int, list[str]]:
    height, width = (max((position[axis] for position in texts), default=0) for axis in (0, 1))
    for top, bottom, left, right in merged:
        if text := texts.get((top, left)):
            for row in range(top, min(bottom, height) + 1):
                for column in range(left, min(right, width) + 1):
                    texts[row, column] = text
    numbers = sorted({row for row, _column in texts})
    if len(numbers) * width > MAX_CELLS:
        raise InputError(
            Message(
                "{place} has more than {limit:,} cells. Copy the table into a new workbook.",
                place=place,
                limit=MAX_CELLS,
            )
        )
    return {row: [texts.get((row, column), "") for column in range(1, width + 1)] for row in numbers}


def _text(value: object, number_format: str) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        # Shown as 85%, stored as 0.85: hand on what the user sees.
        is_percentage = "%" in number_format.replace('"%"', "").replace("\\%", "")
        return f"{value * 100:.15g}%" if is_percentage else f"{value:.15g}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)

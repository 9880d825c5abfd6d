"""Reading the cells of an xlsx workbook as text."""

import datetime
import io
import warnings
import zipfile
from typing import Any

from gisnoise._common.i18n import Message, _, join_sentences
from gisnoise._read.tables.columns import normal_key, suggest
from gisnoise.errors import InputError

MAX_UNZIPPED_BYTES = 200_000_000
MAX_CELLS = 5_000_000


def read_sheets(data: bytes, place: Message | str, sheet: str | None) -> dict[str, dict[int, list[str]]]:
    """Return the rows by number, for the named sheet or all visible ones. Merged cells all hold the value."""
    values, formulas = _open(data, place, data_only=True), _open(data, place, data_only=False)
    if sheet is None:
        chosen = [page for page in values.worksheets if page.sheet_state == "visible"]
    else:
        chosen = [page for page in values.worksheets if normal_key(page.title) == normal_key(sheet)]
        if not chosen:
            missing = Message('{place} has no sheet "{sheet}".', place=place, sheet=sheet)
            listing = Message("It has: {names}.", names=", ".join(values.sheetnames))
            raise InputError(join_sentences([missing, suggest(sheet, values.sheetnames), listing]))
    return {page.title: _rows(page, formulas[page.title], place) for page in chosen}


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


def _rows(page: Any, formulas: Any, place: Message | str) -> dict[int, list[str]]:
    # The public iterators would create every cell up to the last formatted one, which may be XFD1048576.
    texts = {position: _text(cell) for position, cell in page._cells.items() if cell.value is not None}
    for position, cell in formulas._cells.items():
        # A formula that gave "" is stored as a string; one that was never calculated has no type.
        if cell.data_type == "f" and position not in texts and page.cell(*position).data_type == "n":
            texts[position] = _(
                "{formula} (a formula without a result: save the workbook in Excel)", formula=cell.value
            )
    height, width = (max((position[axis] for position in texts), default=0) for axis in (0, 1))
    for merged in page.merged_cells.ranges:
        if text := texts.get((merged.min_row, merged.min_col)):
            for row in range(merged.min_row, min(merged.max_row, height) + 1):
                for column in range(merged.min_col, min(merged.max_col, width) + 1):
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


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        # Shown as 85%, stored as 0.85: hand on what the user sees.
        is_percentage = "%" in cell.number_format.replace('"%"', "").replace("\\%", "")
        return f"{value * 100:.15g}%" if is_percentage else f"{value:.15g}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)

"""Reading a delimited text file or a workbook: first into cells, then into named columns of text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from pathlib import Path

import pandas as pd

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import ContextMessage, Message
from gisnoise._common.inventory import Item
from gisnoise._read.tables.columns import is_known, split_unit
from gisnoise._read.tables.numbers import decimal_marks, is_number
from gisnoise._read.tables.text import decode, read_bytes
from gisnoise._read.tables.workbook import OLD_WORKBOOK, Sheet, read_sheets
from gisnoise.errors import InputError

_DELIMITERS = "\t;,|，；"
_INVISIBLE = "\u200b\u200e\u200f\u2060"
_NOTE = re.compile(
    r"#|```|(注|备注|说明|单位|数据来源|资料来源|来源|notes?|source|units?)\s*\d?\s*[:：]", re.IGNORECASE
)

_MAX_ROWS_ABOVE_HEADER = 30


@dataclass(frozen=True)
class Cells:
    """The trimmed text of a table, by the row numbers that the user sees, without empty rows and notes.

    `decimal` is the table's decimal mark, or "" if that is unknown. `parts` holds a workbook's sheets and
    hidden cells, for the inventory.
    """

    place: Message | str
    rows: dict[int, list[str]]
    decimal: str = "."
    notes: tuple[str, ...] = ()
    parts: tuple[Item, ...] = ()

    def text_around(self, first_row: int) -> str:
        """Return the notes and all text above a row, where the unit is often stated."""
        above = (cell for number, row in self.rows.items() if number < first_row for cell in row if cell)
        return " ".join((*above, *self.notes))


def read_cells(
    path: Path,
    encoding: str | None,
    sheet: str | None,
    is_header: Callable[[str], bool],
    diagnostics: Diagnostics | None = None,
) -> Cells:
    """Read a file by its content, whatever its extension. `is_header` helps to find the right sheet."""
    data = read_bytes(path)
    if data.startswith((OLD_WORKBOOK, b"PK\x03\x04")):
        sheets, visible = read_sheets(data, str(path), sheet)
        name, cells = _choose_sheet(path, sheets, is_header)
        if name:
            cells = replace(
                cells, parts=tuple(_sheet_parts(name, sheets[name], visible, cells.place, diagnostics))
            )
    else:
        cells = _split_text(decode(data, str(path), encoding, diagnostics), str(path))
    if not cells.rows:
        raise InputError(
            Message("{place} is empty. Give it a header and at least one row.", place=cells.place)
        )
    return cells


def frame_cells(frame: pd.DataFrame, place: Message | str) -> Cells:
    """Return the cells of a DataFrame, numbered as they would be in a file."""
    if any(frame.index.names):
        frame = frame.reset_index(drop=all(name in frame.columns for name in frame.index.names))
    header = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    rows = [*header, *frame.itertuples(index=False)]
    texts = {n: ["" if pd.isna(cell) else str(cell) for cell in row] for n, row in enumerate(rows, start=1)}
    if frame.empty:
        raise InputError(Message("{place} is empty. Give it at least one row.", place=place))
    return _tidy(place, texts)


def _choose_sheet(
    path: Path, sheets: dict[str, Sheet], is_header: Callable[[str], bool]
) -> tuple[str, Cells]:
    filled = {name: tidy for name, sheet in sheets.items() if (tidy := _tidy(str(path), sheet.rows)).rows}
    likely = [
        name
        for name, cells in filled.items()
        if len({cell for row in list(cells.rows.values())[:30] for cell in row if cell and is_header(cell)})
        > 1
    ]
    names = likely or list(filled)
    if len(names) > 1:
        raise InputError(
            Message(
                "{path} has tables on several sheets: {names}. Choose one in the project file: layer = "
                '"{example}".',
                path=path,
                names=", ".join(names),
                example=names[0],
            )
        )
    if not names:
        return "", Cells(str(path), {})
    cells = filled[names[0]]
    # Numbers that were pasted as text keep the marks of wherever they came from.
    marks = decimal_marks(cell for row in cells.rows.values() for cell in row)
    place = Message('{path}, sheet "{sheet}"', path=path, sheet=names[0]) if len(sheets) > 1 else str(path)
    return names[0], replace(cells, place=place, decimal="" if "," in marks else ".")


def _sheet_parts(
    name: str, sheet: Sheet, visible: dict[str, bool], place: Message | str, diagnostics: Diagnostics | None
) -> Iterator[Item]:
    """List a workbook's parts, and warn of what is read although the user does not see it."""
    from openpyxl.utils import get_column_letter

    hidden = ContextMessage("part of a workbook", "hidden")
    for other, is_visible in visible.items():
        yield Item("sheet", other, "used" if other == name else "unused", "" if is_visible else hidden)
    messages = []
    if sheet.hidden_rows:
        rows = first_few(sheet.hidden_rows, 10)
        yield Item("row", rows, "used", hidden)
        messages.append(
            Message(
                "{place}: the hidden rows {rows} are read like the others. Delete them if they should not "
                "be used.",
                place=place,
                rows=rows,
            )
        )
    if sheet.hidden_columns:
        letters = first_few(map(get_column_letter, sheet.hidden_columns), 10)
        messages.append(
            Message(
                "{place}: the hidden columns {letters} are read like the others. Delete them if they should "
                "not be used.",
                place=place,
                letters=letters,
            )
        )
    if sheet.has_zero_formulas:
        messages.append(
            Message(
                "{place}: every formula has the saved result 0, which is used. If they were never "
                "calculated, recalculate the workbook in Excel and save it.",
                place=place,
            )
        )
    if diagnostics is not None:
        for message in messages:
            diagnostics.warn(message)


def _split_text(text: str, place: Message | str) -> Cells:
    declared = re.match(r'"?sep=(.)"?[,;]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared else _find_delimiter(text)
    if delimiter in ",，":
        text = _unify_commas(text, delimiter)
    rows: dict[int, list[str]] = {}
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for number, row in enumerate(reader, start=1):
            if any(cell.count("\n") and cell.count(delimiter) > 2 for cell in row) and text.count('"') % 2:
                raise csv.Error(Message("a quotation mark is never closed"))
            rows[number] = row
    except csv.Error as error:
        raise InputError(
            Message(
                "{place}, row {row}: {error}. Correct the row, or save as .xlsx.",
                place=place,
                row=len(rows) + 1,
                error=error.args[0],
            )
        ) from None
    cells = _tidy(place, rows)
    marks = decimal_marks(cell for row in cells.rows.values() for cell in row)
    if not marks and delimiter in ",，":
        marks = {"."}
    return replace(cells, decimal=marks.pop() if len(marks) == 1 else "")


def _find_delimiter(text: str) -> str:
    """Return the delimiter that splits the most rows into equally many cells.

    `csv.Sniffer` is misled by titles and by decimal commas.
    """

    def regularity(delimiter: str) -> tuple[int, int]:
        try:
            rows = list(csv.reader(text[:20_000].split("\n"), delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return (0, 0)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return (widths.total(), max(widths.values(), default=0))

    best = max(_DELIMITERS, key=regularity)
    if regularity(best)[0]:
        return best
    return " " if regularity(" ")[1] > 1 else ","


def _unify_commas(text: str, delimiter: str) -> str:
    """Treat both ``,`` and ``，`` as the delimiter, where that gives a row the usual number of cells."""
    lines = text.split("\n")
    counts = Counter(line.count(",") + line.count("，") for line in lines if line.strip())
    usual = max(counts, key=lambda count: (counts[count], -count), default=0)
    if not any(line.count(delimiter) == usual for line in lines):
        return text
    return "\n".join(
        re.sub("[,，]", delimiter, line)
        if '"' not in line and line.count(",") + line.count("，") == usual
        else line
        for line in lines
    )


def _tidy(place: Message | str, rows: dict[int, list[str]]) -> Cells:
    tidy = {}
    notes: list[str] = []
    for number, row in rows.items():
        cells = [_unwrap(cell.strip().strip(_INVISIBLE).strip()) for cell in row]
        filled = {cell for cell in cells if cell}
        if len(filled) > 1 or (filled and not _NOTE.match(min(filled))):
            tidy[number] = cells
        else:
            notes += filled
    return Cells(place, tidy, notes=tuple(notes))


def _unwrap(cell: str) -> str:
    """Undo the two ways in which a CSV file keeps a spreadsheet from interpreting text."""
    if re.fullmatch(r'="[^"]*"', cell):
        return cell[2:-1]
    return cell[1:] if re.match(r"'[=+\-@]", cell) else cell


def read_table(
    path: Path | str,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    known: Iterable[str] = (),
    diagnostics: Diagnostics | None = None,
) -> pd.DataFrame:
    """Read CSV, other delimited text or xlsx into trimmed text cells, indexed by the user's row numbers.

    `known` holds the column names that mark the header row. ``attrs["decimal"]`` is for `parse_numbers`.
    """
    names = tuple(known)
    cells = read_cells(Path(path), encoding, sheet, lambda cell: is_known(cell, names), diagnostics)
    table = to_table(cells, names)
    table.attrs["parts"] = cells.parts
    return table


def to_table(cells: Cells, known: tuple[str, ...]) -> pd.DataFrame:
    """Find the header, and drop what stands above it. A repeated name gets a suffix: ``small #2``."""
    start = _header_row(cells, known)
    header = cells.rows[start]
    body = {number: row for number, row in cells.rows.items() if number > start and row != header}
    while body and _continues_header(header, body[first := next(iter(body))]):
        header = [_join(*pair) for pair in zip_longest(header, body.pop(first), fillvalue="")]
    width = max(position for position, name in enumerate(header) if name) + 1
    for number, row in body.items():
        if len(row) > len(header) and any(row[width:]):
            raise InputError(
                Message(
                    "{place}, row {row} has {cells} cells, but the header has {columns}. Remove thousands "
                    'separators, or put such a cell in quotes: "1,200".',
                    place=cells.place,
                    row=number,
                    cells=len(row),
                    columns=len(header),
                )
            )
    columns: dict[str, list[str]] = {}
    for position, name in enumerate(header):
        values = [row[position] if position < len(row) else "" for row in body.values()]
        if name or any(values):
            columns[_unused_name(" ".join(name.split()) or f"column {position + 1}", columns)] = values
    table = pd.DataFrame(columns, index=pd.Index(list(body), dtype=int), dtype=object)
    table.attrs.update(decimal=cells.decimal, title=cells.text_around(start))
    return table


def _header_row(cells: Cells, known: tuple[str, ...]) -> int:
    """Return the first row with the most known names, else the first about as full as the table."""
    top = {number: set(row) - {""} for number, row in islice(cells.rows.items(), _MAX_ROWS_ABOVE_HEADER)}
    hits = {number: sum(is_known(cell, known) for cell in row) for number, row in top.items()}
    if any(hits.values()):
        return max(top, key=lambda number: (hits[number], len(top[number]) > 1))
    fullest = max(len(row) for row in top.values())
    return next(number for number, row in top.items() if len(row) > fullest / 2)


def _continues_header(header: list[str], row: list[str]) -> bool:
    """Return whether a row holds the header's units, or the lower half of its merged cells."""
    pairs = [(above, cell) for above, cell in zip_longest(header, row, fillvalue="") if cell]
    if any(is_number(cell) for _, cell in pairs):
        return False
    return any(above == cell for above, cell in pairs) or all(_is_unit(cell) for _, cell in pairs)


def _is_unit(cell: str) -> bool:
    return cell in ("-", "/") or split_unit(f"name {cell}")[0] == "name"


def _join(above: str, below: str) -> str:
    is_repeated = split_unit(above)[1] == split_unit(f"name {below}")[1] != ""
    return above if is_repeated or below in (above, "", "-", "/") else f"{above} {below}".strip()


def _unused_name(name: str, taken: dict[str, list[str]]) -> str:
    candidates = (name if count == 1 else f"{name} #{count}" for count in range(1, len(taken) + 2))
    return next(candidate for candidate in candidates if candidate not in taken)

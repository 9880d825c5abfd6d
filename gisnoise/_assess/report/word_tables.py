"""This module writes tables as WordprocessingML, because python-docx takes minutes to fill a long one."""

import re
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import groupby
from pathlib import Path
from xml.sax.saxutils import escape

import matplotlib
import numpy as np
from docx.oxml.ns import nsdecls
from PIL import ImageFont

from gisnoise._assess.report.words import format_exceedance, format_number, is_missing
from gisnoise._common.i18n import _
from gisnoise._output.text import plain_text
from gisnoise._output.workbook import EXCESS_FILL, EXCESS_INK, HEAD_FILL, Cell, Column, Table

# In columns of numbers, the widest table that an upright page holds, and that a landscape page does.
PORTRAIT_WIDTH, _LANDSCAPE_WIDTH = 19.5, 27
TABLE_TEXT = "Table Text"
# So many rows are kept on one page, and a table of so many columns has a smaller head.
_BLOCK, _MANY_COLUMNS = 14, 13
TABLE_TEXT_SIZE, _SMALL_HEAD_SIZE = 8.5, 7.5  # [pt]
_LONGEST_WORD = 12  # [characters]
_UNBROKEN = re.compile(r"\d{4}-\d\d-\d\d|[A-Za-z0-9+.,()]+-?")
_SHORT_TABLE = 8  # a table of so many rows is never divided
_PADDING = 35  # a cell's margins [twentieths of a point]
_SURROUND = 2 * _PADDING + 20  # with its borders
# The places at which long heads may break, in a table that has no room for them whole.
_HYPHENATED = (
    *("Back-ground", "Con-tri-bution", "Pre-dicted", "Ex-ceed-ance", "Re-duc-tion", "Motor-cycle"),
    *("In-crease", "Exist-ing", "House-holds", "Equip-ment", "Oper-ating", "centre-line", "bound-ary"),
)
# The fill and the font of each kind of cell.
_CELL_STYLES = {
    "head": (HEAD_FILL, "<w:b/>"),
    "small head": (HEAD_FILL, f'<w:sz w:val="{2 * _SMALL_HEAD_SIZE:.0f}"/>'),
    "excess": (EXCESS_FILL, f'<w:b/><w:color w:val="{EXCESS_INK}"/>'),
}


def table_width(table: Table) -> float:
    """Return the table's width, in columns of numbers."""
    return sum(column.width for column in table.columns)


def split_table(table: Table) -> list[Table]:
    """Cut a table that no page holds into parts, which repeat its leading columns.

    This also keeps every table within Word's limit of 63 columns.
    """
    if table_width(table) <= _LANDSCAPE_WIDTH:
        return [table]
    columns = table.columns
    lead = next((i for i, column in enumerate(columns) if column.group), max(table.merged, 1))
    room = max(_LANDSCAPE_WIDTH - sum(column.width for column in columns[:lead]), 1)
    parts: list[list[int]] = [[]]
    for _group, members in groupby(range(lead, len(columns)), lambda i: columns[i].group):
        own = list(members)
        for piece in [own] if sum(columns[i].width for i in own) <= room else [[i] for i in own]:
            if parts[-1] and sum(columns[i].width for i in parts[-1] + piece) > room:
                parts.append([])
            parts[-1] += piece
    return [
        replace(
            table,
            title=_("{title} (continued)", title=table.title) if number else table.title,
            columns=[columns[i] for i in (*range(lead), *part)],
            rows=[[row[i] for i in (*range(lead), *part)] for row in table.rows],
            notes=table.notes if number == len(parts) - 1 else (),
        )
        for number, part in enumerate(parts)
    ]


def table_xml(table: Table, room: int) -> str:
    """Return the table, `room` twentieths of a point wide, with its header on every page."""
    widths, hyphenated = _column_widths(table, room)
    margins = "".join(f'<w:{side} w:w="{_PADDING}" w:type="dxa"/>' for side in ("left", "right"))
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    return (
        f'<w:tbl {nsdecls("w")}><w:tblPr><w:tblStyle w:val="TableGrid"/>'
        f'<w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
        f'<w:jc w:val="center"/><w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>'
        f"<w:tblGrid>{grid}</w:tblGrid>{_head(table, widths, hyphenated)}{_body(table, widths)}</w:tbl>"
    )


def _column_widths(table: Table, room: int) -> tuple[list[int], bool]:
    """Share out the `room`, and return whether the heads must be hyphenated to fit.

    A column that would break a word of Latin letters borrows up to half of the others' shares.
    """
    shares = np.array([column.width for column in table.columns]) * room / table_width(table)
    needs = np.maximum(_word_widths(table, False), shares / 2)
    if hyphenated := bool(needs.sum() > room):
        needs = np.maximum(_word_widths(table, True), shares / 2)
    lacking, spare = np.maximum(needs - shares, 0), np.maximum(shares - needs, 0)
    if moved := min(lacking.sum(), spare.sum()):
        shares += moved * (lacking / lacking.sum() - spare / spare.sum())
    return [int(share) for share in shares], hyphenated


def _word_widths(table: Table, hyphenated: bool) -> list[float]:
    """Return the width that each column needs for its longest word [twentieths of a point]."""
    small, widths = len(table.columns) >= _MANY_COLUMNS, []
    groups = Counter(column.group for column in table.columns)
    for place, column in enumerate(table.columns):
        head = f"{column.title} {column.group or ''}" if groups[column.group] == 1 else column.title
        head = _breakable(head, hyphenated).replace("\N{SOFT HYPHEN}", "- ")
        cells = " ".join({_text(row[place], column) for row in table.rows})
        in_head = _longest_word(head, not small) * (_SMALL_HEAD_SIZE if small else TABLE_TEXT_SIZE)
        widths.append(20 * max(in_head, _longest_word(cells, column.excess) * TABLE_TEXT_SIZE) + _SURROUND)
    return widths


def _longest_word(text: str, bold: bool) -> float:
    """Return the width of the longest word of Latin letters [em]."""
    words = {word[:_LONGEST_WORD] for word in _UNBROKEN.findall(text)}
    return max((sum(_advance(character, bold) for character in word) for word in words), default=0.0)


@cache
def _advance(character: str, bold: bool) -> float:
    """Return a width [em] in DejaVu Serif, the wide font that stands in for Times New Roman on Linux."""
    file = Path(matplotlib.get_data_path(), "fonts", "ttf", f"DejaVuSerif{'-Bold' * bold}.ttf")
    return ImageFont.truetype(file, 1000).getlength(character) / 1000


def _head(table: Table, widths: list[int], hyphenated: bool) -> str:
    grouped, upper, lower = any(column.group for column in table.columns), [], []
    head = "small head" if len(widths) >= _MANY_COLUMNS else "head"
    for group, members in groupby(zip(table.columns, widths, strict=True), lambda pair: pair[0].group):
        own = list(members)
        if group:
            upper.append(
                _cell(_breakable(group, hyphenated), sum(width for _, width in own), head, span=len(own))
            )
            lower += [_cell(_breakable(column.title, hyphenated), width, head) for column, width in own]
        else:
            upper += [
                _cell(_breakable(column.title, hyphenated), width, head, "restart" if grouped else "")
                for column, width in own
            ]
            lower += [_cell("", width, head, "continue") for _, width in own]
    return "".join(_row(cells, "<w:tblHeader/>") for cells in ([upper, lower] if grouped else [upper]))


def _breakable(title: str, hyphenated: bool) -> str:
    for word in _HYPHENATED if hyphenated else ():
        title = title.replace(word.replace("-", ""), word.replace("-", "\N{SOFT HYPHEN}"))
    return title


def _body(table: Table, widths: list[int]) -> str:
    texts = [
        [_text(value, column) for value, column in zip(row, table.columns, strict=True)] for row in table.rows
    ]
    opens, rows = _block_starts(texts, table.merged), []
    for number, row in enumerate(table.rows):
        is_last = number == len(texts) - 1
        keep = bool(table.notes) if is_last else len(texts) <= _SHORT_TABLE or not opens[number + 1]
        cells = []
        for place, (value, column, width) in enumerate(zip(row, table.columns, widths, strict=True)):
            own, above = texts[number][: place + 1], texts[number - 1][: place + 1]
            repeats = place < table.merged and not opens[number] and own == above
            merge = "continue" if repeats else "restart" if place < table.merged else ""
            kind = "excess" if column.marks(value) else "prose" if column.prose else ""
            cells.append(_cell("" if repeats else own[-1], width, kind, merge, keep=keep))
        rows.append(_row(cells))
    return "".join(rows)


def _block_starts(texts: list[list[str]], merged: int) -> list[bool]:
    """Mark the rows before which a page may end. Merged cells end there, so no page lacks their names."""
    opens, length = [], 0
    for above, row in zip([[], *texts], texts, strict=False):
        differs = row[:merged] != above[:merged]
        starts = not merged or row[:1] != above[:1] or length >= (_BLOCK if differs else 2 * _BLOCK)
        opens.append(starts)
        length = 1 if starts else length + 1
    return opens


def _text(value: Cell, column: Column) -> str:
    if is_missing(value) or value == "":
        return "/"
    if isinstance(value, str) or value is None or column.decimals is None:
        return str(value)
    if column.excess:
        return format_exceedance(value) if column.marks(value) else "—"
    return format_number(value, column.decimals)


def _row(cells: list[str], properties: str = "") -> str:
    return f"<w:tr><w:trPr><w:cantSplit/>{properties}</w:trPr>{''.join(cells)}</w:tr>"


def _cell(text: str, width: int, kind: str, merge: str = "", span: int = 1, keep: bool = True) -> str:
    fill, font = _CELL_STYLES.get(kind, ("", ""))
    start = '<w:t xml:space="preserve">'
    content = escape(plain_text(text))
    for character, element in (("\N{SOFT HYPHEN}", "<w:softHyphen/>"), ("\n", "<w:br/>")):
        content = content.replace(character, f"</w:t>{element}{start}")
    parts = [
        f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>',
        f'<w:gridSpan w:val="{span}"/>' if span > 1 else "",
        f'<w:vMerge w:val="{merge}"/>' if merge else "",
        f'<w:shd w:val="clear" w:color="auto" w:fill="{fill}"/>' if fill else "",
        f'<w:vAlign w:val="center"/></w:tcPr><w:p><w:pPr><w:pStyle w:val="{TABLE_TEXT.replace(" ", "")}"/>',
        "<w:keepNext/>" if keep else "",
        '<w:jc w:val="left"/>' if kind == "prose" else "",
        f"</w:pPr><w:r><w:rPr>{font}</w:rPr>{start}{content}</w:t></w:r></w:p></w:tc>",
    ]
    return "".join(parts)

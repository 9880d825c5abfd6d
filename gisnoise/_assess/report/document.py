"""This module writes chapters as a Word document.

Tables are written as WordprocessingML, because python-docx would take minutes to fill a long one.
"""

import io
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.enum.section import WD_ORIENT, WD_SECTION
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor
from PIL import Image

from gisnoise._assess.report.model import Block, Chapter, Figure, Heading
from gisnoise._assess.report.words import format_exceedance, format_number, is_missing, paragraph
from gisnoise._common.i18n import _, active_language, pgettext
from gisnoise._output.text import plain_text
from gisnoise._output.workbook import EXCESS_FILL, EXCESS_INK, HEAD_FILL, Cell, Column, Table
from gisnoise._version import __version__

_A4, _MARGIN = (210, 297), 20  # [mm]
# Of a page's height, what a caption takes, and a heading with a line of text [mm].
_CAPTION, _LEAD = 15, 22
_TABLE_NOTE = "Table Note"
# These languages indent the first line of a paragraph, and need more space between lines.
_INDENTED_LANGUAGES = ("zh",)
# Latin and East Asian faces that every Windows has.
_BODY_FONTS, _HEAD_FONTS = ("Times New Roman", "宋体"), ("Arial", "黑体")
TABLE_TEXT = "Table Text"
# So many rows are kept on one page, and a table of so many columns has a smaller head.
_BLOCK, _MANY_COLUMNS = 12, 16
# The widest that a column of numbers is made, and a cell's margins [twentieths of a point].
_MAX_WIDTH, _PADDING = 1900, 45
# Heads that are wider than a column of numbers, with the places at which they may break.
_HYPHENATED = {
    word.replace("-", ""): word.replace("-", "\N{SOFT HYPHEN}")
    for word in ("Back-ground", "Contri-bution", "Pre-dicted", "Exceed-ance", "Reduc-tion", "Motor-cycle")
}
# The fill and the font of each kind of cell.
_CELL_STYLES = {
    "head": (HEAD_FILL, "<w:b/>"),
    "small head": (HEAD_FILL, '<w:b/><w:sz w:val="15"/>'),
    "excess": (EXCESS_FILL, f'<w:b/><w:color w:val="{EXCESS_INK}"/>'),
}


def table_xml(table: Table, room: int) -> str:
    """Return the table, at most `room` twentieths of a point wide, with its header on every page."""
    total = sum(column.width for column in table.columns)
    widths = [int(column.width * min(room / total, _MAX_WIDTH)) for column in table.columns]
    margins = "".join(f'<w:{side} w:w="{_PADDING}" w:type="dxa"/>' for side in ("left", "right"))
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    return (
        f'<w:tbl {nsdecls("w")}><w:tblPr><w:tblStyle w:val="TableGrid"/>'
        f'<w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
        f'<w:jc w:val="center"/><w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>'
        f"<w:tblGrid>{grid}</w:tblGrid>{_head(table, widths)}{_body(table, widths)}</w:tbl>"
    )


def _head(table: Table, widths: list[int]) -> str:
    grouped, upper, lower = any(column.group for column in table.columns), [], []
    head = "small head" if len(widths) >= _MANY_COLUMNS else "head"
    for group, members in groupby(zip(table.columns, widths, strict=True), lambda pair: pair[0].group):
        own = list(members)
        if group:
            upper.append(_cell(group, sum(width for _, width in own), head, span=len(own)))
            lower += [_cell(_breakable(column.title), width, head) for column, width in own]
        else:
            upper += [
                _cell(_breakable(column.title), width, head, "restart" if grouped else "")
                for column, width in own
            ]
            lower += [_cell("", width, head, "continue") for _, width in own]
    return "".join(_row(cells, "<w:tblHeader/>") for cells in ([upper, lower] if grouped else [upper]))


def _breakable(title: str) -> str:
    return _HYPHENATED.get(title, title)


def _body(table: Table, widths: list[int]) -> str:
    texts = [
        [_text(value, column) for value, column in zip(row, table.columns, strict=True)] for row in table.rows
    ]
    opens, rows = _block_starts(texts, table.merged), []
    for number, row in enumerate(table.rows):
        is_last = number == len(texts) - 1
        keep = bool(table.notes) if is_last else len(texts) <= _BLOCK or not opens[number + 1]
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


def write_document(
    path: Path, title: str, subtitle: str, preface: Sequence[str], chapters: Sequence[Chapter]
) -> None:
    """Write the report. Word itself numbers headings and captions, so that they renumber when pasted."""
    writer = _Writer(title)
    writer.document.add_heading(plain_text(title), 0)
    if subtitle:
        writer.document.add_paragraph(plain_text(subtitle), "Subtitle")
    for text in preface:
        writer.paragraph(text)
    for chapter in chapters:
        writer.chapter(chapter)
    writer.document.save(str(path))


class _Writer:
    def __init__(self, title: str) -> None:
        self.document = docx.Document()
        self.numbers: Counter[str] = Counter()
        _set_styles(self.document)
        _number_headings(self.document)
        about = self.document.core_properties
        about.title, about.comments = plain_text(title)[:255], ""
        about.author = about.last_modified_by = f"gisnoise {__version__}"
        about.created = about.modified = datetime.now(UTC)
        self._set_orientation(self.document.sections[0], wide=False)
        footer = self.document.sections[0].footer.paragraphs[0]
        footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
        _add_field(footer, "PAGE", "1")

    def _set_orientation(self, section: Any, wide: bool) -> None:
        self.wide, self.page = wide, _A4[::-1] if wide else _A4
        section.orientation = WD_ORIENT.LANDSCAPE if wide else WD_ORIENT.PORTRAIT
        section.page_width, section.page_height = map(Mm, self.page)
        section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Mm(_MARGIN)
        section.footer_distance = Mm(_MARGIN / 2)

    def chapter(self, chapter: Chapter) -> None:
        blocks: list[Block] = [Heading(chapter.title), *chapter.blocks]
        for position, block in enumerate(blocks):
            # Headings and text go on the page of the table or figure that they lead to.
            ahead = next((each for each in blocks[position:] if isinstance(each, Table | Figure)), None)
            self._continue_on(chapter.wide and not (isinstance(ahead, Figure) and _is_upright(ahead)))
            if isinstance(block, Heading):
                self.document.add_heading(plain_text(block.title), 2 if position else 1)
            elif isinstance(block, Table):
                self.table(block)
            elif isinstance(block, Figure):
                self.figure(block, is_first=isinstance(blocks[position - 1], Heading | str))
            else:
                self.paragraph(block).paragraph_format.keep_with_next = (
                    ahead is not None and chapter.wide
                ) or None

    def _continue_on(self, wide: bool) -> None:
        if wide != self.wide:
            self._set_orientation(self.document.add_section(WD_SECTION.NEW_PAGE), wide)
            # The break is a paragraph of its own, which must not spill onto an empty page.
            spacing = self.document.paragraphs[-1].paragraph_format
            spacing.space_after, spacing.line_spacing = Pt(0), Pt(1)

    def paragraph(self, text: str) -> Any:
        return self.document.add_paragraph(plain_text(text), "Body Text")

    def caption(self, label: str, title: str) -> Any:
        self.numbers[label] += 1
        caption = self.document.add_paragraph(f"{label} ", "Caption")
        _add_field(caption, rf"SEQ {label} \* ARABIC", str(self.numbers[label]))
        caption.add_run(pgettext("after the number of a caption", "  {title}", title=plain_text(title)))
        return caption

    def table(self, table: Table) -> None:
        caption = self.caption(pgettext("report", "Table"), table.title)
        caption.paragraph_format.keep_with_next = True
        caption._p.addnext(parse_xml(table_xml(table, Mm(self.page[0] - 2 * _MARGIN).twips)))
        notes = paragraph(*table.notes)
        self.document.add_paragraph(plain_text(notes and _("Note: {notes}", notes=notes)), _TABLE_NOTE)

    def figure(self, figure: Figure, is_first: bool) -> None:
        width, height = _size(figure)
        room = self.page[0] - 2 * _MARGIN, self.page[1] - 2 * _MARGIN - _CAPTION - _LEAD * is_first
        holder = self.document.add_paragraph()
        holder.alignment, holder.paragraph_format.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
        shape = holder.add_run().add_picture(
            _content(figure), width=Mm(min(width, room[0], room[1] * width / height))
        )
        shape._inline.docPr.set("descr", plain_text(figure.title))
        self.caption(pgettext("report", "Figure"), figure.title)


def _content(figure: Figure) -> io.BytesIO:
    return io.BytesIO(figure.picture if isinstance(figure.picture, bytes) else figure.picture.read_bytes())


def _size(figure: Figure) -> tuple[float, float]:
    """Return the width and height at which the figure was drawn [mm]."""
    with Image.open(_content(figure)) as image:
        return image.width * 25.4 / image.info["dpi"][0], image.height * 25.4 / image.info["dpi"][1]


def _is_upright(figure: Figure) -> bool:
    width, height = _size(figure)
    return height > width


def _add_field(holder: Any, instruction: str, value: str) -> None:
    """Add a field with its present `value`, which shows until Word updates it."""

    def mark(kind: str) -> None:
        holder.add_run()._r.append(OxmlElement("w:fldChar", {qn("w:fldCharType"): kind}))

    mark("begin")
    code = OxmlElement("w:instrText", {qn("xml:space"): "preserve"})
    code.text = f" {instruction} "
    holder.add_run()._r.append(code)
    mark("separate")
    holder.add_run(value)
    mark("end")


def _set_styles(document: Any) -> None:
    styles = document.styles
    for name in (TABLE_TEXT, _TABLE_NOTE):
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
    # Size [pt], fonts, and the space before and after [pt].
    for name, (size, fonts, before, after) in {
        "Normal": (10.5, _BODY_FONTS, 0, 0),
        "Body Text": (11, _BODY_FONTS, 0, 6),
        "Title": (20, _HEAD_FONTS, 0, 14),
        "Subtitle": (13, _HEAD_FONTS, 0, 10),
        "Heading 1": (14, _HEAD_FONTS, 14, 6),
        "Heading 2": (12, _HEAD_FONTS, 10, 4),
        "Caption": (10, _HEAD_FONTS, 6, 4),
        TABLE_TEXT: (9, _BODY_FONTS, 1, 1),
        _TABLE_NOTE: (9, _BODY_FONTS, 3, 8),
    }.items():
        style, layout = styles[name], styles[name].paragraph_format
        style.font.size, style.font.color.rgb = Pt(size), RGBColor(0, 0, 0)
        style.font.italic = style.font.cs_italic = None
        layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1
        faces = style.element.get_or_add_rPr().get_or_add_rFonts()
        faces.attrib.clear()
        for script, face in (("ascii", fonts[0]), ("hAnsi", fonts[0]), ("eastAsia", fonts[1])):
            faces.set(qn(f"w:{script}"), face)
    for name in ("Caption", TABLE_TEXT):
        styles[name].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    styles[TABLE_TEXT].paragraph_format.line_spacing = Pt(11.5)
    body = styles["Body Text"].paragraph_format
    body.line_spacing = 1.15
    if active_language() in _INDENTED_LANGUAGES:
        body.first_line_indent, body.line_spacing = Pt(22), Pt(19)
    for tag in styles.element.xpath("w:docDefaults//w:lang"):
        tag.set(qn("w:val"), "en-GB")
        tag.set(qn("w:eastAsia"), "zh-CN")
    for setting in document.settings.element.xpath("w:compat/w:compatSetting[@w:name='compatibilityMode']"):
        setting.set(qn("w:val"), "15")


def _number_headings(document: Any) -> None:
    numbering = document.part.numbering_part.element
    identity = 1 + max(map(int, numbering.xpath("w:abstractNum/@w:abstractNumId")), default=0)
    levels = "".join(
        f'<w:lvl w:ilvl="{level}"><w:start w:val="1"/><w:numFmt w:val="decimal"/>'
        f'<w:pStyle w:val="Heading{level + 1}"/><w:suff w:val="space"/><w:lvlText w:val="{text}"/></w:lvl>'
        for level, text in enumerate(("%1", "%1.%2"))
    )
    numbering.insert(
        0, parse_xml(f'<w:abstractNum {nsdecls("w")} w:abstractNumId="{identity}">{levels}</w:abstractNum>')
    )
    number = numbering.add_num(identity).numId
    for level in range(2):
        own = document.styles[f"Heading {level + 1}"].element.get_or_add_pPr().get_or_add_numPr()
        own.get_or_add_ilvl().val, own.get_or_add_numId().val = level, number

"""This module writes chapters as a Word document."""

import io
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import docx
from docx.enum.section import WD_ORIENT, WD_SECTION
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor
from PIL import Image

from gisnoise._assess.report.model import Block, Chapter, Figure, Formula, Heading
from gisnoise._assess.report.omml import display_equation, inline_equation
from gisnoise._assess.report.word_tables import (
    PORTRAIT_WIDTH,
    TABLE_TEXT,
    TABLE_TEXT_SIZE,
    split_table,
    table_width,
    table_xml,
)
from gisnoise._assess.report.words import paragraph
from gisnoise._common.i18n import _, active_language, pgettext
from gisnoise._output.text import plain_text
from gisnoise._output.workbook import Table
from gisnoise._version import __version__

_A4, _MARGIN = (210, 297), 20  # [mm]
# Of a page's height, what a caption takes, and a heading with a line of text [mm].
_CAPTION, _LEAD = 15, 22
_TABLE_NOTE, _FORMULA, _SYMBOLS = "Table Note", "Formula", "Formula Symbols"
# These languages indent the first line of a paragraph, and need more space between lines.
_INDENTED_LANGUAGES = ("zh",)
# Latin and East Asian faces that every Windows has.
_BODY_FONTS, _HEAD_FONTS = ("Times New Roman", "宋体"), ("Arial", "黑体")


def write_document(path: Path, title: str, subtitle: str, chapters: Sequence[Chapter]) -> None:
    """Write the report. Word itself numbers headings and captions, so that they renumber when pasted."""
    writer = _Writer(title)
    writer.document.add_heading(plain_text(title), 0)
    if subtitle:
        writer.document.add_paragraph(plain_text(subtitle), "Subtitle")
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
            ahead = next((each for each in blocks[position:] if not isinstance(each, Heading | str)), None)
            # A section that has turned the page keeps it so for its text and further tables.
            if not (self.wide and isinstance(block, str | Table)):
                self._continue_on(ahead is not None and _is_wide(ahead))
            if isinstance(block, Heading):
                self.heading(block.title, 2 if position else 1, chapter.appendix)
            elif isinstance(block, Table):
                for part in split_table(block):
                    self.table(part)
            elif isinstance(block, Figure):
                self.figure(block, is_first=isinstance(blocks[position - 1], Heading | str))
            elif isinstance(block, Formula):
                self.formula(block)
            else:
                leads = not all(
                    isinstance(each, Heading | str) for each in blocks[position + 1 : position + 2]
                )
                self.paragraph(block).paragraph_format.keep_with_next = leads or None

    def heading(self, title: str, level: int, appendix: bool) -> None:
        heading = self.document.add_heading(plain_text(title), level)
        if appendix:
            heading._p.get_or_add_pPr().get_or_add_numPr().get_or_add_numId().val = 0
            heading.paragraph_format.page_break_before = not self.numbers["appendix"]
            self.numbers["appendix"] += 1

    def formula(self, formula: Formula) -> None:
        equation = self.document.add_paragraph(style=_FORMULA)
        equation._p.append(parse_xml(display_equation(formula.text)))
        if formula.symbols:
            equation.paragraph_format.keep_with_next = True
            legend = self.document.add_paragraph(pgettext("before a formula's symbols", "where "), _SYMBOLS)
            for number, (symbol, meaning) in enumerate(formula.symbols, 1):
                legend._p.append(parse_xml(inline_equation(symbol)))
                legend.add_run(
                    pgettext("symbol of a formula", " is {meaning}; ", meaning=meaning)
                    if number < len(formula.symbols)
                    else pgettext("symbol of a formula", " is {meaning}.", meaning=meaning)
                )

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
        below = self.document.add_paragraph(
            plain_text(notes and _("Note: {notes}", notes=notes)), _TABLE_NOTE
        )
        if not notes:
            below.paragraph_format.line_spacing = Pt(1)

    def figure(self, figure: Figure, is_first: bool) -> None:
        width, height = _size(figure)
        room = self.page[0] - 2 * _MARGIN, self.page[1] - 2 * _MARGIN - _CAPTION - _LEAD * is_first
        holder = self.document.add_paragraph()
        holder.alignment, holder.paragraph_format.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
        shape = holder.add_run().add_picture(
            _content(figure), width=Mm(min(width, room[0], room[1] * width / height))
        )
        for side in ("distL", "distR"):
            shape._inline.set(side, "0")
        shape._inline.docPr.set("descr", plain_text(figure.title))
        self.caption(pgettext("report", "Figure"), figure.title)


def _content(figure: Figure) -> io.BytesIO:
    return io.BytesIO(figure.picture if isinstance(figure.picture, bytes) else figure.picture.read_bytes())


def _size(figure: Figure) -> tuple[float, float]:
    """Return the width and height at which the figure was drawn [mm]."""
    with Image.open(_content(figure)) as image:
        return image.width * 25.4 / image.info["dpi"][0], image.height * 25.4 / image.info["dpi"][1]


def _is_wide(block: Block) -> bool:
    """Return whether the block needs a landscape page."""
    if isinstance(block, Figure):
        return _size(block)[0] > _A4[0]
    return isinstance(block, Table) and table_width(block) > PORTRAIT_WIDTH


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
    for name in (TABLE_TEXT, _TABLE_NOTE, _FORMULA, _SYMBOLS):
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
    # Size [pt], fonts, and the space before and after [pt].
    for name, (size, fonts, before, after) in {
        "Normal": (10.5, _BODY_FONTS, 0, 0),
        "Body Text": (11, _BODY_FONTS, 0, 3),
        "Title": (20, _HEAD_FONTS, 0, 14),
        "Subtitle": (13, _HEAD_FONTS, 0, 10),
        "Heading 1": (14, _HEAD_FONTS, 14, 6),
        "Heading 2": (12, _HEAD_FONTS, 10, 4),
        "Caption": (10, _HEAD_FONTS, 6, 4),
        TABLE_TEXT: (TABLE_TEXT_SIZE, _BODY_FONTS, 0.5, 0.5),
        _FORMULA: (11, _BODY_FONTS, 2, 4),
        _SYMBOLS: (10, _BODY_FONTS, 0, 6),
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
    for name in ("Caption", "Title", "Subtitle", TABLE_TEXT, _FORMULA):
        styles[name].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    styles[TABLE_TEXT].paragraph_format.line_spacing = Pt(11.5)
    styles[_TABLE_NOTE].paragraph_format.line_spacing = Pt(12)
    for name in ("Caption", "Heading 1", "Heading 2"):
        styles[name].paragraph_format.line_spacing = Pt(18)
    for border in styles["Title"].element.xpath("w:pPr/w:pBdr"):
        border.getparent().remove(border)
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

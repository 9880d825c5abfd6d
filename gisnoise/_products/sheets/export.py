"""A page as PNG and PDF, and pages bound into one document."""

import io
from pathlib import Path

import numpy as np
import pypdf
from matplotlib.figure import Figure
from PIL import Image
from pypdf.generic import IndirectObject

from gisnoise._products.sheets.draw import draw_page, sheet_style
from gisnoise._products.sheets.lettering import one_line
from gisnoise._products.sheets.model import Page
from gisnoise._version import __version__

_JPEG_QUALITY = 85


def print_page(page: Page, dpi: int, png: bool) -> tuple[bytes, bytes]:
    """The page as a PDF, and as a PNG if that is wanted."""
    figure, picture = draw_page(page), io.BytesIO()
    with sheet_style():
        if png:
            title = {"Title": one_line(page.title)}
            figure.savefig(picture, format="png", dpi=dpi, metadata=title, pil_kwargs={"compress_level": 3})
        return _as_pdf(figure), picture.getvalue()


def _as_pdf(figure: Figure) -> bytes:
    """matplotlib would store a basemap losslessly, at ten times the size: a JPEG takes its place."""
    images, document = [image for axes in figure.axes for image in axes.images], io.BytesIO()
    basemap = Image.fromarray(np.asarray(images[0].get_array())) if images else None
    for image in images:
        image.set_data(np.zeros((1, 1, 3), np.uint8))
    figure.savefig(document, format="pdf", metadata={"CreationDate": None})
    if basemap:
        writer, document = pypdf.PdfWriter(clone_from=document), io.BytesIO()
        for placeholder in writer.pages[0].images:
            placeholder.replace(basemap, quality=_JPEG_QUALITY)
        writer.write(document)
    return document.getvalue()


class Book:
    """A PDF with a bookmark for each page."""

    def __init__(self) -> None:
        self.writer = pypdf.PdfWriter()
        self.chapters: dict[str, IndirectObject] = {}

    def add(self, pdf: bytes, title: str, bookmark: str, chapter: str = "") -> None:
        """Append a one-page PDF. The first page's `title` is the document's."""
        number, mark = len(self.writer.pages), self.writer.add_outline_item
        self.writer.add_page(pypdf.PdfReader(io.BytesIO(pdf)).pages[0])
        if number == 0:
            self.writer.add_metadata({"/Title": one_line(title), "/Creator": f"gisnoise {__version__}"})
        if chapter and chapter not in self.chapters:
            self.chapters[chapter] = mark(title=one_line(chapter), page_number=number, is_open=False)
        mark(title=one_line(bookmark), page_number=number, parent=self.chapters.get(chapter))

    def save(self, path: Path) -> None:
        """Write it, with one copy of whatever pages share, such as a basemap."""
        self.writer.compress_identical_objects()
        self.writer.write(path)

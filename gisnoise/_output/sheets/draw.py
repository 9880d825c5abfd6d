"""Drawing a page as a matplotlib figure, saving it as PNG and PDF, and binding pages into a document."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pypdf
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image
from pypdf.generic import IndirectObject

from gisnoise._common.i18n import _, use_language
from gisnoise._output.fonts import plot_style
from gisnoise._output.sheets.labels import Labeller
from gisnoise._output.sheets.legend import draw_coordinates, draw_foot, draw_north_arrow
from gisnoise._output.sheets.model import GREY, INK, Backdrop, Depth, MapLayer, Page, Panel, Style
from gisnoise._output.sheets.paint import add_canvas, as_path, fit, one_line, paint, text_width
from gisnoise._output.sheets.viewport import Rectangle, Viewport
from gisnoise._version import __version__

BAND_OPACITY = 0.65
# Between panels, and above each for its caption [mm].
_PANEL_GAP, _CAPTION = 3.0, 6.0

_JPEG_QUALITY = 85


@contextmanager
def sheet_style() -> Iterator[None]:
    """Make and save pages inside this block."""
    with plot_style(), warnings.catch_warnings():
        # The run's warnings name the missing characters, once.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def draw_page(page: Page) -> Figure:
    """Draw the page at its paper's size and in its language, without pyplot."""
    viewport = page.backdrop.viewport
    width, height = viewport.paper.size
    if len(page.panels) > 1:
        # Panels have no labels, and ticks without them mean nothing.
        kept = [layer for layer in page.backdrop.layers if layer.style.labels != "end"]
        page = replace(page, backdrop=replace(page.backdrop, layers=kept))
    with sheet_style(), use_language(page.language):
        figure = Figure(figsize=(width / 25.4, height / 25.4), facecolor="white")
        places, shrink = _panel_places(viewport, len(page.panels))
        maps = [add_canvas(figure, place, (viewport.size[0], viewport.size[1])) for place in places]
        sheet = add_canvas(figure, Rectangle(0, 0, width, height), (width, height))
        notes = list(page.notes)
        for axes, panel, (left, bottom, wide, high) in zip(maps, page.panels, places, strict=True):
            layers = draw_map(axes, page.backdrop, panel, shrink)
            paint(sheet, shapely.box(left, bottom, left + wide, bottom + high), Style(1, line=INK, width=0.3))
            if len(page.panels) > 1:
                caption, size = fit(one_line(panel.caption), 9, 6, wide)
                sheet.text(left, bottom + high + 1.5, caption, size=size, color=INK)
            else:
                labeller = Labeller(axes, layers, viewport.size.tolist())
                labeller.taken.append(draw_north_arrow(axes, viewport.size, viewport.angle))
                labeller.label()
                draw_coordinates(sheet, viewport)
                if labeller.left_out:
                    notes.append(_("{count} names left out for lack of room", count=labeller.left_out))
        if len(page.panels) > 1:
            left, bottom, wide, high = places[-1]
            draw_north_arrow(sheet, np.array([left + wide, bottom + high]), viewport.angle, 0.62)
        _draw_head(sheet, page)
        draw_foot(sheet, page, notes, shrink, band_alpha(page.backdrop))
    return figure


def band_alpha(backdrop: Backdrop) -> float:
    """Return the opacity of the bands, which let a basemap show through."""
    return 1 if backdrop.picture is None else BAND_OPACITY


def _panel_places(viewport: Viewport, count: int) -> tuple[list[Rectangle], float]:
    """Return the places of `count` maps in the frame, and their size relative to the frame's."""
    left, bottom, width, height = viewport.paper.frame
    if count == 1:
        return [viewport.paper.frame], 1
    # There are no coordinates round panels, so they may use that room.
    bottom, height = bottom - 3, height + 8

    def size(columns: int) -> float:
        rows = math.ceil(count / columns)
        across = (width + _PANEL_GAP) / columns - _PANEL_GAP
        return min(across / viewport.size[0], (height / rows - _CAPTION) / viewport.size[1])

    columns = max(range(1, count + 1), key=size)
    # The printed scale is to be a whole number of hundreds.
    shrink = viewport.scale / (100 * math.ceil(viewport.scale / size(columns) / 100))
    wide, high = viewport.size * shrink
    left += (width - columns * (wide + _PANEL_GAP) + _PANEL_GAP) / 2
    top = bottom + (height + math.ceil(count / columns) * (high + _CAPTION)) / 2
    # The shorter way first, so that a year's day and night stay side by side, or one above the other.
    rows = math.ceil(count / columns)
    cells = [
        divmod(index, columns) if columns <= rows else divmod(index, rows)[::-1] for index in range(count)
    ]
    return [
        Rectangle(left + column * (wide + _PANEL_GAP), top - (row + 1) * (high + _CAPTION), wide, high)
        for row, column in cells
    ], shrink


def draw_map(axes: Axes, backdrop: Backdrop, panel: Panel, shrink: float) -> list[MapLayer]:
    """Draw all but the labels, and return the layers that were drawn."""
    width, height = backdrop.viewport.size
    if backdrop.picture is not None:
        step = int(1 / shrink)
        picture = backdrop.picture[::step, ::step]
        axes.imshow(picture, extent=(0, width, 0, height), aspect="auto", interpolation="none", zorder=0)
    layers = [layer for layer in (*backdrop.layers, *panel.layers) if len(layer.geometries)]
    mapped = None if backdrop.mapped is None else as_path(backdrop.mapped)
    for layer in layers:
        style = layer.style
        alpha = band_alpha(backdrop) if style.depth == Depth.BANDS else 1
        # Symbols shrink less than the map, to stay visible; lines as wide as a road shrink with it.
        factor = shrink if style.casing else math.sqrt(shrink)
        for artist in paint(axes, layer.geometries, style, factor, alpha):
            artist.set_clip_on(True)
            artist.set_clip_box(axes.bbox)
            if mapped is not None and int(style.depth) in (Depth.BANDS, Depth.ISOLINES):
                artist.set_clip_path(mapped, axes.transData)
    return layers


def _draw_head(axes: Axes, page: Page) -> None:
    frame = page.backdrop.viewport.paper.frame
    left, width = frame.left, frame.width
    baseline = page.backdrop.viewport.paper.size[1] - 14
    title, corner = one_line(page.title), one_line(page.corner)
    if text_width(title, 14) + text_width(corner, 9) + 8 <= width:
        axes.text(left + width, baseline, corner, size=9, color=GREY, ha="right")
    else:
        corner, size = fit(corner, 8, 6, width)
        axes.text(left, baseline + 5.3, corner, size=size, color=GREY)
        baseline -= 0.7
    title, size = fit(title, 14, 8, width)
    axes.text(left, baseline, title, size=size, color=INK)


def print_page(page: Page, dpi: int, png: bool) -> tuple[bytes, bytes]:
    """Return the page as a PDF, and as a PNG if that is wanted."""
    figure, picture = draw_page(page), io.BytesIO()
    with sheet_style():
        if png:
            title = {"Title": one_line(page.title)}
            figure.savefig(picture, format="png", dpi=dpi, metadata=title, pil_kwargs={"compress_level": 3})
        return _as_pdf(figure), picture.getvalue()


def _as_pdf(figure: Figure) -> bytes:
    """Return the figure as a PDF, with its basemap as a JPEG.

    matplotlib would store that losslessly, at ten times the size.
    """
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


class PdfDocument:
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
        """Write the document, with one copy of whatever pages share, such as a basemap."""
        self.writer.compress_identical_objects()
        self.writer.write(path)

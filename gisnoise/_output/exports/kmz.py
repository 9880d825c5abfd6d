"""A KMZ for Google Earth, with a folder for each scenario. The KML is streamed into the zip."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from html import escape
from itertools import islice
from pathlib import Path
from typing import TypeVar

import numpy as np
import shapely
from PIL import Image, ImageDraw, ImageFont

from gisnoise._common.arrays import Shapes
from gisnoise._common.i18n import _, pgettext
from gisnoise._output.colours import rgb
from gisnoise._output.exports.content import (
    MapContent,
    flatten_shapes,
    popup_rows,
    verdict_of,
    verdicts,
    vertex_texts,
)
from gisnoise._output.sheets.model import ColourKey
from gisnoise._output.sheets.styles import ISOLINE
from gisnoise._output.text import plain_text
from gisnoise._read.crs.systems import MAX_DATUM_ERROR, WGS84, convert, datum_shift_error
from gisnoise._read.traffic.model import Scenario

Value = TypeVar("Value")

_BAND_OPACITY = 0.6
# Earth's own balloon would take a placemark's name for HTML.
_BALLOON = "<BalloonStyle><text>$[description]</text></BalloonStyle>"
_HIDDEN = "<visibility>0</visibility>"
_VERTEX = "%.7f,%.7f "
# Bytes of KML to a byte of GeoPackage, with room to spare.
_GROWTH = 4
# Google Earth is reported to draw polygons wrongly from about 30,000 vertices on.
MAX_VERTICES = 20_000


def write_kmz(path: Path, content: MapContent) -> None:
    """Write bands, isolines, receivers, roads and barriers in WGS 84. The site must have a CRS."""
    # Not every viewer reads ZIP64, so it is used only where it must be.
    is_huge = _GROWTH * content.contours.stat().st_size > zipfile.ZIP64_LIMIT
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with io.TextIOWrapper(archive.open("doc.kml", "w", force_zip64=is_huge), "utf-8", newline="") as file:
            file.writelines(_document(content))
        archive.writestr("key.png", _png(_key_picture(content.key(content.scenarios[0]))))
        dot = Image.new("RGBA", (64, 64))
        ImageDraw.Draw(dot).ellipse((4, 4, 60, 60), fill="white", outline="black", width=7)
        archive.writestr("dot.png", _png(dot))


def _document(content: MapContent) -> Iterator[str]:
    crs, notes = content.site.crs, content.notes
    corner = shapely.total_bounds(content.site.source_geometries)[None, :2]
    if crs is not None and crs.datum and (error := datum_shift_error(WGS84, crs, corner)) > MAX_DATUM_ERROR:
        notes.append(
            _(
                "The datum transformation from {datum} to WGS 84 is only approximate, so the map may be "
                "displaced from the imagery by up to about {error:.0f} m.",
                error=error,
                datum=crs.datum.name,
            )
        )
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"><Document>'
    yield f"{_name(content.title)}<open>1</open>{_description(notes)}\n"
    yield from _styles(content)
    yield (
        f"<ScreenOverlay>{_name(pgettext('legend', 'Legend'))}<Icon><href>key.png</href></Icon>"
        '<overlayXY x="0" y="0" xunits="fraction" yunits="fraction"/>'
        '<screenXY x="10" y="40" xunits="pixels" yunits="pixels"/></ScreenOverlay>\n'
    )
    yield f"<Folder>{_name(pgettext('legend', 'Scenario'))}<open>1</open><styleUrl>#one</styleUrl>\n"
    for scenario in content.scenarios:
        yield from _scenario(content, scenario)
    yield "</Folder>\n"
    for position, part in enumerate(content.parts):
        if part.kind in ("roads", "barriers"):
            names = part.features.get("road", [part.legend] * len(part.features))
            yield f"<Folder>{_name(part.legend)}\n"
            for name, line in _geometries(content, part.features.geometry.to_numpy(), list(names)):
                yield _placemark(name, "", [name], f"part{position}", line)
            yield "</Folder>\n"
    yield "</Document></kml>\n"


def _styles(content: MapContent) -> Iterator[str]:
    def style(name: str, body: str) -> str:
        return f'<Style id="{name}">{body}{_BALLOON}</Style>\n'

    def line(colour: str | None, width: float) -> str:
        return f"<LineStyle><color>{_colour(colour)}</color><width>{width}</width></LineStyle>"

    yield '<Style id="one"><ListStyle><listItemType>radioFolder</listItemType></ListStyle></Style>\n'
    yield style("isoline", line(ISOLINE.line, 1))
    for band, colour in enumerate(content.key(content.scenarios[0]).colours):
        fill = _colour(colour, _BAND_OPACITY)
        yield style(f"band{band}", f"<PolyStyle><color>{fill}</color><outline>0</outline></PolyStyle>")
    for position, part in enumerate(content.parts):
        yield style(f"part{position}", line(part.style.line, 3))
    for position, verdict in enumerate(verdicts()):
        icon = (
            f"<color>{_colour(verdict.style.fill)}</color><scale>0.6</scale><Icon><href>dot.png</href></Icon>"
        )
        yield style(f"verdict{position}", f"<IconStyle>{icon}</IconStyle>")
        fill = f"<PolyStyle><color>{_colour(verdict.style.fill)}</color></PolyStyle>"
        yield style(f"building{position}", line("black", 1) + fill)


def _scenario(content: MapContent, scenario: Scenario) -> Iterator[str]:
    # Some viewers do not hand a folder's visibility down, and would pile the scenarios up.
    shown = "" if scenario == content.scenarios[0] else _HIDDEN
    case, key = content.case(scenario), content.key(scenario)
    yield f"<Folder>{_name(case)}{shown}{_description([key.title])}\n"
    yield f"<Folder>{_name(pgettext('legend', 'Bands'))}{shown}\n"
    for polygons, bands in content.bands(scenario):
        for band, polygon in _geometries(content, polygons, bands):
            name = f"{key.labels[band]} dB(A)"
            yield _placemark(name, shown, [case, name], f"band{band}", polygon)
    yield f"</Folder><Folder>{_name(pgettext('legend', 'Isoline'))}{shown}\n"
    for lines, levels in content.isolines(scenario):
        for level, line in _geometries(content, lines, levels):
            yield _placemark(f"{level} dB(A)", shown, [case, f"{level} dB(A)"], "isoline", line)
    yield "</Folder>\n"
    if len(buildings := content.buildings_in(scenario)):
        yield f"<Folder>{_name(pgettext('legend', 'Building by its worst façade'))}{shown}\n"
        rows = list(zip(buildings.to_dict("records"), verdict_of(buildings), strict=True))
        for (row, verdict), polygon in _geometries(content, buildings.geometry.to_numpy(), rows):
            polygon = polygon.replace("<Polygon>", "<Polygon><gx:drawOrder>1</gx:drawOrder>")
            yield _placemark(row["name"], shown, _facts(row, case), f"building{verdict}", polygon)
        yield "</Folder>\n"
    table = content.receivers_in(scenario)
    placed = content.on_facades(table)
    for title, points, own in (
        (pgettext("legend", "Receiver"), table[~placed], shown),
        (pgettext("legend", "Façade point"), table[placed], _HIDDEN if len(buildings) else shown),
    ):
        if len(points):
            yield f"<Folder>{_name(title)}{own}\n"
            places = convert(points[["x", "y"]].to_numpy(float), content.site.crs, WGS84)
            for row, verdict, place in zip(
                points.to_dict("records"), verdict_of(points), places, strict=True
            ):
                point = f"<Point><coordinates>{_VERTEX % tuple(place)}</coordinates></Point>"
                yield _placemark(row["name"], own, _facts(row, case), f"verdict{verdict}", point)
            yield "</Folder>\n"
    yield "</Folder>\n"


def _facts(row: dict, case: str) -> list[str]:
    return [row["name"], case, *(f"{title}: {value}" for title, value in popup_rows(row))]


def split_large(shape: shapely.Geometry) -> list[shapely.Geometry]:
    """Return a line or polygon in pieces of at most `MAX_VERTICES`."""
    if shapely.get_num_coordinates(shape) <= MAX_VERTICES:
        return [shape]
    xy = shapely.get_coordinates(shape)
    if isinstance(shape, shapely.LineString):
        starts = range(0, len(xy) - 1, MAX_VERTICES - 1)
        return [shapely.LineString(xy[start : start + MAX_VERTICES]) for start in starts]
    box, pieces = np.reshape(shape.bounds, (2, 2)), []
    axis, whole = int(np.argmax(box[1] - box[0])), shapely.make_valid(shape)
    for end in (0, 1):
        half = box.copy()
        half[end, axis] = box[:, axis].mean()
        pieces += [part for part in shapely.get_parts(whole & shapely.box(*half.flat)) if part.area > 0]
    return [piece for part in pieces for piece in split_large(part)]


def _geometries(content: MapContent, shapes: Shapes, values: Sequence[Value]) -> Iterator[tuple[Value, str]]:
    """Yield each shape's value with its KML, once for each piece of a large shape."""
    if (shapely.get_num_coordinates(shapes) > MAX_VERTICES).any():
        pieces = [split_large(shape) for shape in shapes]
        values = [value for value, own in zip(values, pieces, strict=True) for _piece in own]
        shapes = np.array([piece for own in pieces for piece in own], object)
    xy, sizes, counts = flatten_shapes(shapely.orient_polygons(shapes))
    texts = vertex_texts(convert(xy, content.site.crs, WGS84), sizes, _VERTEX)
    for value, shape, count in zip(values, shapes, counts.tolist(), strict=True):
        lines = [f"<coordinates>{text}</coordinates>" for text in islice(texts, count)]
        if isinstance(shape, shapely.Polygon):
            outer, *inner = (f"<LinearRing>{line}</LinearRing>" for line in lines)
            holes = "".join(f"<innerBoundaryIs>{ring}</innerBoundaryIs>" for ring in inner)
            yield value, f"<Polygon><outerBoundaryIs>{outer}</outerBoundaryIs>{holes}</Polygon>"
        else:
            yield value, f"<LineString><tessellate>1</tessellate>{lines[0]}</LineString>"


def _placemark(name: str, shown: str, lines: list[str], style: str, geometry: str) -> str:
    return (
        f'<Placemark>{_name(name)}{shown}<Snippet maxLines="0"/>{_description(lines)}'
        f"<styleUrl>#{style}</styleUrl>{geometry}</Placemark>\n"
    )


def _name(text: str) -> str:
    return f"<name>{escape(plain_text(text))}</name>"


def _description(lines: list[str]) -> str:
    """Return a description element. It is HTML inside XML, so its text is escaped twice."""
    return f"<description>{escape('<br>'.join(escape(plain_text(line)) for line in lines))}</description>"


def _colour(colour: str | None, opacity: float = 1) -> str:
    red, green, blue = rgb(colour or "black")
    return bytes([round(255 * opacity), blue, green, red]).hex()


def _key_picture(key: ColourKey) -> Image.Image:
    font = ImageFont.truetype(Path(__file__).parents[1] / "font" / "GisnoiseSans-Regular.otf", 14)
    picture = Image.new("RGB", (104, 36 + 20 * len(key.colours)), "white")
    pen = ImageDraw.Draw(picture)
    pen.text((8, 15), "dB(A)", "black", font, anchor="lm")
    for top, colour, label in zip(
        np.arange(len(key.colours))[::-1] * 20 + 28, key.colours, key.labels, strict=True
    ):
        pen.rectangle((8, top, 36, top + 19), colour)
        pen.text((44, top + 10), label, "black", font, anchor="lm")
    return picture


def _png(picture: Image.Image) -> bytes:
    picture.save(data := io.BytesIO(), "PNG")
    return data.getvalue()

import html
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from pyproj import Transformer

import gisnoise
from gisnoise._output.exports import kmz
from tests.mapping import scenes
from tests.output.exports.mapped import COLOURS, NAME, NIGHT, TITLE, level_at

TO_DEGREES = Transformer.from_crs(scenes.CRS, "EPSG:4326", always_xy=True)


def read(folder):
    with zipfile.ZipFile(folder / "map.kmz") as archive:
        assert archive.namelist()[0] == "doc.kml"
        document = ElementTree.fromstring(archive.read("doc.kml")).find("{*}Document")
        assert {link.text for link in document.findall(".//{*}href")} <= set(archive.namelist())
    return document


def name(element):
    return element.findtext("{*}name")


def folder_named(parent, text):
    return next(folder for folder in parent.findall(".//{*}Folder") if name(folder) == text)


def lines(placemark):
    texts = (element.text.split() for element in placemark.findall(".//{*}coordinates"))
    return [np.array([pair.split(",") for pair in text], float) for text in texts]


def test_each_cell_lies_in_the_band_of_its_level_and_colour(exported):
    document = read(exported.folder)
    fills = {
        style.get("id"): style.findtext("{*}PolyStyle/{*}color") for style in document.findall("{*}Style")
    }
    for scenario in ("day", NIGHT):
        marks = folder_named(folder_named(document, scenario), "Bands").findall("{*}Placemark")
        bands = [shapely.Polygon(rings[0], rings[1:]) for rings in map(lines, marks)]
        for x, y in [(305, 45), (855, -105), (5, 15)]:
            (mark,) = np.flatnonzero(
                shapely.contains_xy(bands, *TO_DEGREES.transform(scenes.X + x, scenes.Y + y))
            )
            low = level_at(exported, scenario, x, y) // 5 * 5
            assert name(marks[mark]) == f"{low:g}–{low + 5:g} dB(A)"
    # KML writes alpha, blue, green, red.
    mark = next(mark for mark in marks if name(mark) == "60–65 dB(A)")
    assert fills[mark.findtext("{*}styleUrl")[1:]] == bytes([153, *COLOURS[60][::-1]]).hex()


def test_only_the_first_scenario_shows(exported):
    document = read(exported.folder)
    for scenario, visibility in (("day", None), (NIGHT, "0")):
        marks = folder_named(document, scenario).findall(".//{*}Placemark")
        assert {mark.findtext("{*}visibility") for mark in marks} == {visibility}


def test_users_text_stays_text(exported):
    document = read(exported.folder)
    mark = folder_named(document, "Receiver").find("{*}Placemark")
    assert (name(document), name(mark)) == (TITLE, NAME)
    assert mark.findtext("{*}description").startswith(html.escape(NAME) + "<br>")
    assert lines(mark)[0][0] == pytest.approx(TO_DEGREES.transform(scenes.X + 300, scenes.Y + 20), abs=1e-7)


def test_an_old_datum_is_pointed_out():
    road = scenes.road().set_crs("EPSG:2435", allow_override=True)
    result = gisnoise.map_noise(roads=road, grid={"spacing": 50}, exports={"kmz": True})
    assert "Beijing 1954" in read(result.folder).findtext("{*}description")


def test_the_written_polygons_keep_to_the_limit_of_vertices(monkeypatch):
    def polygons():
        result = gisnoise.map_noise(roads=scenes.road(), grid={"spacing": 50}, exports={"kmz": True})
        rings = map(lines, read(result.folder).iterfind(".//{*}Polygon"))
        return [shapely.Polygon(outer, inner) for outer, *inner in rings]

    assert kmz.MAX_VERTICES < 30_000
    whole = polygons()
    monkeypatch.setattr(kmz, "MAX_VERTICES", 20)
    pieces = polygons()
    assert shapely.get_num_coordinates(pieces).max() <= 20 < shapely.get_num_coordinates(whole).max()
    assert shapely.area(pieces).sum() == pytest.approx(shapely.area(whole).sum(), rel=1e-4)

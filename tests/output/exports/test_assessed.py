"""The exports after an assessment whose receivers are the user's and those on façades."""

import zipfile
from xml.etree import ElementTree

import geopandas
import numpy as np
import pytest
import shapely

import gisnoise
from gisnoise._output.exports.kmz import MAX_VERTICES, split_large
from tests.assess.sites import assess
from tests.mapping import scenes
from tests.output.exports.browser import open_browser
from tests.output.exports.mapped import FAR_OVER

KML = {"": "http://www.opengis.net/kml/2.2"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    output = tmp_path_factory.mktemp("assessed")
    gisnoise.assess(
        output=output,
        draw_sheets=False,
        roads=scenes.road(),
        buildings=scenes.building(),
        receivers=scenes.receivers((450, 60)),
        grid={"bounds": scenes.box(400, -100, 600, 100)},
        assessment={"zone": "1", "receivers": "both"},
        exports={"html": True, "kmz": True, "qgis": False},
    )
    return output


@pytest.mark.slow
@pytest.mark.parametrize(("change", "low"), [(-1, -3), (-3, -5), (-5, -10)])
def test_a_uniform_change_on_a_band_edge_fills_one_band(tmp_path, change, low):
    variants = {"quiet": {"changes": [{"surface": "low_noise"}]}}
    grid = {"bounds": scenes.box(400, -100, 600, 100)}
    assess(tmp_path, variants=variants, method={"low_noise_correction": change}, grid=grid)
    bands = geopandas.read_file(tmp_path / "variants/quiet/assessment.gpkg", layer="difference")
    bands = bands[bands["scenario"] == bands["scenario"].iloc[0]]
    assert set(zip(bands["low"], bands["high"], strict=True)) == {(low, change)}
    assert bands.area.sum() > 0.9 * 200 * 200


@pytest.mark.slow
def test_the_web_map_colours_buildings_and_switches_layers(folder):
    with open_browser() as page:

        def colour(x, y):
            picture = page.picture()
            return picture.getpixel((picture.width // 2 + 4 * (x - 500), picture.height // 2 - 4 * y))

        page.open(folder / "map.html", f"#0/{scenes.X + 500}/{scenes.Y}/0.25")
        assert colour(505, 35) == FAR_OVER
        assert page.run("return shownScenario().receivers.map((each) => each.name)") == ["R1"]
        page.point(20, -140)
        assert page.element("#tip").text.startswith("B0")
        for layer in ("assessed", "bands", "isolines", "facades"):
            page.element(f"input[name={layer}]").click()
        assert colour(505, 35) != FAR_OVER and colour(550, -50) == (255, 255, 255)
        assert page.run("return shownScenario().receivers.length") == 3  # The building is in two classes.
        assert page.complaints() == []


def test_the_kmz_colours_buildings_and_hides_their_points(folder):
    with zipfile.ZipFile(folder / "map.kmz") as archive:
        root = ElementTree.fromstring(archive.read("doc.kml"))
    shown = {
        each.findtext("name", namespaces=KML): [
            (mark.findtext("name", namespaces=KML), mark.findtext("visibility", "1", KML))
            for mark in each.findall("Placemark", KML)
        ]
        for each in root.iterfind(".//Folder", KML)
    }
    assert shown["Building by its worst façade"] == [("B0", "1")]
    assert shown["Receiver"] == [("R1", "1")] and shown["Façade point"] == [("B0 [1]", "0"), ("B0 [4a]", "0")]


def test_large_shapes_are_split_without_loss():
    ring = shapely.Point(0, 0).buffer(100, quad_segs=12_000) - shapely.Point(0, 0).buffer(50, quad_segs=4000)
    for shape, measure in ((ring, shapely.area), (shapely.LineString(ring.exterior), shapely.length)):
        pieces = split_large(shape)
        assert np.max(shapely.get_num_coordinates(pieces)) <= MAX_VERTICES
        assert measure(pieces).sum() == pytest.approx(measure(shape))

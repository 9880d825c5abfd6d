import shutil
import zipfile

import numpy as np
import pyogrio
import pytest
import rasterio

import gisnoise
from tests.mapping import scenes
from tests.output.exports.mapped import (
    COLOURS,
    FAR_OVER,
    NAME,
    NIGHT,
    TITLE,
    WITHIN,
    colour_at,
    map_two_scenarios,
)
from tests.output.qgis.real import BOX, in_qgis, need_qgis, pixel

BANDS, ISOLINES = "contours.gpkg|layername=bands", "contours.gpkg|layername=isolines"
BUILDINGS, RECEIVERS = "features.gpkg|layername=buildings", "features.gpkg|layername=receivers"
OWN_CRS = "+proj=tmerc +lat_0=0 +lon_0=113.25 +k=1 +x_0=500000 +y_0=0 +ellps=GRS80 +units=m +no_defs"
GREY, WHITE = (141, 145, 152), (255, 255, 255)
SPOTS = [(855, -45), (355, -105), (805, 75)]


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return map_two_scenarios(tmp_path_factory.mktemp("base"))


@pytest.fixture(scope="module")
def seen(base, tmp_path_factory):
    need_qgis()
    home = tmp_path_factory.mktemp("qgis")
    moved = shutil.copytree(base.folder, home / "搬到 here")
    # Two cells on either side of a band's edge.
    with rasterio.open(moved / "levels" / "day.tif") as raster:
        levels, profile = np.full(raster.shape, 60, "float32"), raster.profile
    levels[:, 70:] = np.nextafter(np.float32(60), np.float32(0))
    with rasterio.open(moved / "levels" / "edge.tif", "w", **profile) as raster:
        raster.write(levels, 1)
    shutil.copy(moved / "levels" / "day.qml", moved / "levels" / "edge.qml")
    folders = {"base": moved}
    for key, crs in (("local", "local"), ("own", OWN_CRS)):
        roads, points = ({"file": file, "crs": crs} for file in (scenes.road(), scenes.receivers((700, 100))))
        folders[key] = gisnoise.map_noise(
            output=home / key, roads=roads, receivers=points, draw_sheets=False, language="zh"
        ).folder
    dragged = ["levels/day.tif", "levels/edge.tif", "isolines/day.tif", BANDS, ISOLINES, BUILDINGS, RECEIVERS]
    return in_qgis("open_results.py", home, folders=folders, dragged=dragged, box=BOX)


def test_the_project_holds_no_absolute_path(base):
    with zipfile.ZipFile(base.folder / "project.qgz") as archive:
        text = archive.read("project.qgs").decode()
    assert "./contours.gpkg" in text and base.folder.name not in text and ".gisnoise" not in text


def test_the_features_are_those_that_were_computed(base):
    points = pyogrio.read_dataframe(
        base.folder / "features.gpkg", layer="receivers", where="scenario = 'day'"
    )
    floors = base.receivers.query("name == 'Behind' and scenario == 'day'")["contribution"]
    assert points["name"].tolist() == [NAME, "Behind", "Free", "Indoors"]
    assert points["contribution"][1] == round(floors.max(), 2) > floors.iloc[0] + 3
    assert pyogrio.read_dataframe(base.folder / "features.gpkg", layer="buildings")["height"].tolist() == [
        10,
        6,
    ]


@pytest.mark.slow
def test_a_moved_project_opens_with_every_layer(seen, base):
    project = seen["base"]
    assert project["title"] == TITLE and project["crs"] == ["EPSG:4547"] * 2
    assert project["first"] == [True, False]
    for scenario, group in zip(("day", NIGHT), project["groups"], strict=True):
        assert group["name"] == scenario and group["shown"] == 6 and not group["errors"]
        assert all(layer["valid"] and "搬到 here" in layer["source"] for layer in group["layers"])
        counts = [4, 1, 2, 1, len(base.isolines(scenario)), len(base.bands(scenario)), None]
        assert [layer["features"] for layer in group["layers"]] == counts


@pytest.mark.slow
def test_each_group_is_drawn_as_on_the_sheets(seen, base):
    for scenario, group in zip(("day", NIGHT), seen["base"]["groups"], strict=True):
        assert [pixel(group, *spot) for spot in SPOTS] == [colour_at(base, scenario, *spot) for spot in SPOTS]
        assert pixel(group, 604, 50) == GREY
        assert pixel(group, 905, 6) == WHITE != pixel(group, 905, 11)  # The road is 15 m wide.
        assert {"60", "65", "G1", "Free", NAME} <= set(group["labels"])


@pytest.mark.slow
def test_receivers_are_coloured_by_exceedance(seen):
    day, night = seen["base"]["groups"]
    assert pixel(day, 300, 20) == FAR_OVER
    assert pixel(night, 900, 180) == WITHIN
    assert pixel(seen["local"]["groups"][0], 700, 100) == (11, 87, 208)  # No limit.
    assert pixel(day, 500, 35) == (119, 119, 119)  # No level.


@pytest.mark.slow
def test_single_files_arrive_styled_and_show_one_scenario(seen, base):
    for address in ("levels/day.tif", "isolines/day.tif", BANDS):
        assert [pixel(seen[address], *spot) for spot in SPOTS] == [
            colour_at(base, "day", *spot) for spot in SPOTS
        ]
    assert pixel(seen["levels/day.tif"], 505, 35) == WHITE
    assert pixel(seen[BUILDINGS], 604, 50) == GREY
    assert pixel(seen[RECEIVERS], 300, 20) == FAR_OVER
    assert "60" in seen[ISOLINES]["labels"]
    assert {float(label) for label in seen[ISOLINES]["labels"]} <= set(base.isolines("day")["level"])


@pytest.mark.slow
def test_a_band_of_the_raster_includes_its_lower_edge(seen):
    assert [pixel(seen["levels/edge.tif"], x, 0) for x in (100, 900)] == [COLOURS[60], COLOURS[55]]


@pytest.mark.slow
@pytest.mark.parametrize(("key", "crs"), [("local", ""), ("own", OWN_CRS)], ids=["local", "own"])
def test_a_site_without_an_epsg_code_opens_too(seen, base, key, crs):
    (group,) = seen[key]["groups"]
    assert group["name"] == "昼间" and all(layer["valid"] for layer in group["layers"])
    of_view, of_layers = (text.removesuffix(" +type=crs") for text in seen[key]["crs"])
    assert of_layers == crs and of_view.startswith(crs)
    assert pixel(group, 855, -45) == colour_at(base, "day", 855, -45)
    assert seen[key]["units"] == "meters" and pixel(group, 905, 7) != WHITE
    assert "65" in group["labels"] and pixel(group, 905, 2) == WHITE

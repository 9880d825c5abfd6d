"""Vertical units, values that do not fit each other, and the advice that goes with them."""

import re

import numpy as np
import pytest
import rasterio

import gisnoise
from tests.read.layers.base import CRS, HOUSE, ORIGIN, ROAD, box, frame, line, point, save


def dem(path, value, unit=None, crs=CRS):
    grid = rasterio.Affine(100, 0, ORIGIN[0] - 1000, 0, -100, ORIGIN[1] + 1000)
    with rasterio.open(path, "w", "GTiff", 30, 20, 1, crs, grid, "float32") as file:
        file.write(np.full((20, 30), value, "float32"), 1)
        if unit:
            file.set_band_unit(1, unit)
    return {"file": path}


@pytest.mark.parametrize(
    ("value", "unit", "crs", "settings"),
    [
        (3048, "cm", CRS, {}),
        (30480, "Millimetres", CRS, {}),
        (100, "US survey foot", CRS, {}),
        (100, None, f"{CRS}+8228", {}),
        (100, None, CRS, {"crs": f"{CRS}+8228"}),
        (304.8, "m", CRS, {"vertical_units": "dm"}),
    ],
)
def test_the_unit_of_a_raster(read, tmp_path, value, unit, crs, settings):
    reading = read(terrain=dem(tmp_path / "a.tif", value, unit, crs) | settings)
    assert reading.site.terrain.altitude == pytest.approx(30.48, abs=0.001)
    assert not reading.warnings


def test_an_unknown_unit_of_a_raster_is_named(read, tmp_path):
    assert "the unit fathom" in read(terrain=dem(tmp_path / "a.tif", 9, "fathom")).warnings


def test_z_follows_a_compound_crs(read):
    roads = frame([line((0, 0, 10), (1000, 0, 10))], f"{CRS}+8228")
    assert read(roads=(roads, {"z": "altitude"})).site.roads.geometry[0].coords[0][2] == pytest.approx(3.048)


def test_the_setting_applies_to_heights_without_a_unit(read):
    buildings = frame([HOUSE, box(0, 30, 9, 39)], height=["100", "9 m"])
    heights = read(buildings=(buildings, {"vertical_units": "ft"})).site.buildings["height"]
    assert heights.tolist() == pytest.approx([30.48, 9])


@pytest.mark.parametrize(("z", "heights"), [("height", [22, 45]), ("altitude", [2, 25])])
def test_receivers_take_their_height_from_z(read, tmp_path, z, heights):
    points = frame([point(500, 60, 22), point(500, 60, 45)])
    reading = read(receivers=(points, {"z": z}), terrain=dem(tmp_path / "a.tif", 20))
    assert reading.site.receivers["height"].tolist() == pytest.approx(heights)
    assert not reading.warnings


@pytest.mark.parametrize(("cell", "height"), [("5-6", 6), ("12;15 m", 15), ("5-6层", 18), ("6F", 18)])
def test_storeys_need_a_storey_word(read, cell, height):
    reading = read(buildings=frame([HOUSE], height=cell))
    assert reading.site.buildings["height"][0] == height
    assert (cell in reading.warnings) == (height != 18)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"buildings": frame([HOUSE], height=2.9, floors=6)}, "too low for the `floors`"),
        ({"buildings": frame([HOUSE], height=59.0, floors=6)}, "set vertical_units"),
        ({"roads": frame([ROAD], lanes=3, width=130)}, "far more than the `lanes` need"),
        ({"roads": frame([line((0, y), (900, y)) for y in (-7.5, 0, 7.5)])}, "parallel lines"),
        ({"roads": frame([line((0, y), (900, y)) for y in (-7.5, 7.5)], road="G1")}, "parallel lines"),
        (
            {"roads": frame([line((x, y), (x + 20, y)) for y in (0, 15) for x in (0, 20, 40)])},
            "parallel lines",
        ),
        ({"roads": frame([box(0, -7.5, 900, 7.5).boundary])}, "parallel lines"),
        ({"roads": frame([line((0, 0, 8), (900, 0, 8))])}, "the Z values"),
        ({"roads": frame([ROAD], **{"宽度(单幅)": 7.5})}, "qualifier 单幅"),
        ({"roads": frame([ROAD], 敷设方式="地下")}, "敷设方式"),
        ({"roads": frame([ROAD], 备注="隧道段")}, '"备注" (隧道段)'),
        ({"roads": frame([ROAD], gradient=30)}, "per mille"),
        ({"roads": frame([ROAD], small=600, 备注="单向车流量")}, '"备注" (单向)'),
        ({"roads": (frame([ROAD], slope_deg=3), {"columns": {"gradient": "slope_deg"}})}, "qualifier deg"),
        ({"buildings": frame([HOUSE], **{"高度(层)": 6})}, "qualifier 层"),
        ({"buildings": frame([HOUSE], height=13, note="heights in feet")}, '"note" (in ft)'),
        ({"buildings": frame([HOUSE], height=6, building="yes", layer="-1")}, "may be underground"),
        ({"buildings": (frame([HOUSE], 层数=6), {"columns": {"height": "层数"}})}, "suggests storeys"),
        ({"buildings": (frame([HOUSE], 顶高程=24), {"columns": {"height": "顶高程"}})}, "or an altitude"),
        ({"barriers": frame([line((0, 9), (90, 9))], height=2, type="hedge")}, "hedge"),
    ],
)
def test_unlikely_values_are_reported(read, tables, words):
    assert words in read(**tables).warnings


@pytest.mark.parametrize(("offset", "words"), [(8, "stand on the deck"), (9.75, "stand on the ground")])
def test_what_a_wall_stands_on_is_reported_unless_stated(read, offset, words):
    deck = frame([ROAD], structure="bridge", elevation=10, width=15, lanes=4)
    wall = frame([line((0, offset), (900, offset))], height=3)
    assert words in read(roads=deck, barriers=wall).warnings
    assert not read(roads=deck, barriers=wall.assign(stands_on="road")).warnings


@pytest.mark.parametrize("column", ["层高", "建筑层高", "min_height", "minheight"])
def test_init_takes_no_other_height_for_the_height(tmp_path, column):
    roads = save(frame([ROAD]), tmp_path / "roads.gpkg")
    buildings = save(frame([HOUSE], floors=6, **{column: 2.9}), tmp_path / "buildings.gpkg")
    assert f'height = "{column}"' not in gisnoise.init_project(
        roads, buildings=buildings, output=tmp_path
    ).read_text("utf-8")


def near(longitude, latitude, crs, own=None):
    roads = frame([ROAD], None).translate(*-ORIGIN).scale(1e-5, 1e-5, origin=(0, 0))
    roads = roads.translate(longitude, latitude).set_crs(crs)
    houses = frame(roads.translate(0, 0.001).envelope.buffer(1e-4), crs, height=9)
    return {"roads": frame(roads, crs), "buildings": houses.to_crs(own or crs), "receivers": None}


@pytest.mark.filterwarnings("ignore:Geometry is in a geographic CRS")
def test_a_datum_shift_is_reported_where_it_moves_a_layer(read):
    assert "datum" not in read(**near(-90, 40, 4269)).warnings
    assert "the layers line up" not in read(**near(-90, 40, 4267)).warnings
    # The EPSG registry states 5 to 10 m for the shifts from ED50 that cover Italy.
    assert re.search(r"about ([5-9]|10) m\.", read(**near(12, 45, 4326, 4230)).warnings)


def test_a_distant_zone_is_not_taken_for_a_site_grid(read):
    assert "local" not in read(roads=frame([ROAD]).to_crs(4542), buildings=None, receivers=None).warnings


def test_a_table_with_centroids_and_outlines_gives_the_outlines(read, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(f'x,y,height,geometry\n{HOUSE.centroid.x},{HOUSE.centroid.y},10,"{HOUSE.wkt}"\n', "utf-8")
    assert read(buildings={"file": path, "crs": CRS}).site.buildings.area.tolist() == [200]


def test_a_dbf_without_columns_may_have_no_rows(read, tmp_path):
    path = save(frame([HOUSE]), tmp_path / "a.shp")
    path.with_suffix(".dbf").write_bytes(b"\x03\x7c\x01\x01\0\0\0\0\x21\0\x01\0" + bytes(20) + b"\r")
    assert len(read(buildings={"file": path, "defaults": {"height": 10}}).site.buildings) == 1


@pytest.mark.parametrize("column", ["BldgHtFt", "height_usft", "height (')", "height (US survey feet)"])
def test_spellings_of_feet(read, column):
    reading = read(buildings=(frame([HOUSE], **{column: 50}), {"columns": {"height": column}}))
    assert (reading.site.buildings["height"][0], reading.warnings) == (pytest.approx(15.24), "")


def test_feet_and_inches(read):
    assert read(buildings=frame([HOUSE], height="12'6\"")).site.buildings["height"][0] == pytest.approx(3.81)


@pytest.mark.parametrize("column", ["高度(离地)", "height (m above ground)", "height (max)"])
def test_a_plain_qualifier_of_a_height_gets_no_warning(read, column):
    assert not read(buildings=frame([HOUSE], **{column: 9})).warnings


def test_a_layer_of_canopies_alone_gets_no_warning_of_its_columns(read):
    reading = read(buildings=frame([HOUSE], building="roof", height=5))
    assert reading.site.buildings.empty and not reading.warnings


@pytest.mark.parametrize("state", ["tag", "description"])
def test_a_unit_in_the_metadata_of_a_raster(read, tmp_path, state):
    terrain = dem(tmp_path / "dem.tif", 100)
    with rasterio.open(terrain["file"], "r+") as file:
        if state == "tag":
            file.update_tags(VERTICAL_UNITS="feet")
        else:
            file.set_band_description(1, "Elevation (ft)")
    assert read(terrain=terrain).site.terrain.altitude.mean() == pytest.approx(30.48)


@pytest.mark.parametrize(("unit", "length"), [(" (km)", 600), ("", 0.6)])
def test_chainages_in_kilometres_are_converted_or_reported(read, tmp_path, unit, length):
    (tmp_path / "walls.csv").write_text(f"side,start{unit},end{unit},height\nleft,0.2,0.8,3", "utf-8")
    reading = read(barriers={"file": "walls.csv"})
    assert reading.site.barriers.length.tolist() == pytest.approx([length])
    assert ("read as metres" in reading.warnings) == (not unit)


@pytest.mark.parametrize("total", ["合计", "Total"])
def test_a_row_of_totals_is_no_barrier(read, tmp_path, total):
    rows = f"序号,side,start,end,height,length\n1,left,200,800,3,600\n{total},,,,,600"
    (tmp_path / "walls.csv").write_text(rows, "utf-8")
    reading = read(barriers={"file": "walls.csv"})
    assert (reading.site.barriers.length.tolist(), reading.warnings) == (pytest.approx([600]), "")


@pytest.mark.parametrize(
    ("column", "values", "is_doubtful"),
    [
        ("height", [18], True),
        ("建筑高度", [18], True),
        ("Z (m)", [18], True),
        ("A", [18.3, 9.7, 6], True),
        ("A", [3, 6, 9, 18, 33], True),
        ("A", [2.5, 6, 18, 33], False),
        ("高度(层)", [18], False),
        ("height_floors", [18], False),
    ],
)
def test_floors_that_hold_heights(read, column, values, is_doubtful):
    houses = frame([box(30 * n, 30, 30 * n + 20, 40) for n in range(len(values))], **{column: values})
    reading = read(buildings=(houses, {"columns": {"floors": column}}))
    assert ("seems to hold heights" in reading.warnings) == is_doubtful


@pytest.mark.parametrize(
    ("columns", "lanes", "warning"),
    [
        ({"lanes": "2x2"}, 4, ""),
        ({"lanes": "双向2×3车道"}, 6, ""),
        ({"lanes": "2+1"}, 3, ""),
        ({"lanes": "单向2车道，双向4车道"}, 4, ""),
        ({"lanes": "单向2车道", "oneway": True}, 2, ""),
        ({"lanes": "单向2车道"}, 2, "count one direction"),
        ({"lanes": "3 lanes each way"}, 3, "count one direction"),
        ({"lanes:forward": 3, "lanes:backward": 2}, 5, ""),
        ({"lanes_forw": 3}, 4, ""),
        ({"lanes_forw": 3, "oneway": True}, 3, ""),
        ({"lanes": 2, "lanes:forward": 2, "lanes:backward": 2}, 2, "count one direction"),
        ({"lanes_per_direction": 3}, 2, "lanes_per_direction"),
        ({"单向车道数": 3}, 2, "单向车道数"),
    ],
)
def test_lanes_by_direction(read, columns, lanes, warning):
    reading = read(roads=frame([ROAD], **columns))
    assert reading.site.roads["lanes"].tolist() == [lanes]
    assert warning in reading.warnings and bool(warning) == bool(reading.warnings)


@pytest.mark.parametrize(
    ("column", "value", "warning"),
    [
        ("design_speed", 16.67, "may be in m/s"),
        ("design_speed", 22, "may be in m/s"),
        ("design_speed", 20, ""),
        ("design_speed", "10 mph", ""),
        ("design_speed (m/s)", 16.67, ""),
        ("gradient", 0.12, "may be a ratio"),
        ("gradient", -0.03, "may be a ratio"),
        ("gradient", 0.3, ""),
        ("gradient (%)", 0.12, ""),
        ("p", 10, 'does not use "p"'),
    ],
)
def test_road_numbers_that_may_mean_something_else(read, column, value, warning):
    warnings = read(roads=frame([ROAD], **{column: value})).warnings
    assert warning in warnings and bool(warning) == bool(warnings)

"""The record of what was read, the warnings about unused parts, and traffic by chainage."""

import random

import geopandas as gpd
import openpyxl
import pytest
import shapely

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read.layers.read import read_site
from gisnoise._read.project import project_from_dict
from gisnoise.equations.limits import zone_limit
from gisnoise.errors import InputError

X, Y = 500_000, 3_000_000
ROAD = shapely.LineString([(X, Y), (X + 2000, Y)])
BLOCK = shapely.box(X, Y + 30, X + 20, Y + 40)


def layer(geometry, **columns):
    return gpd.GeoDataFrame(columns, index=[0], geometry=[geometry], crs=4547)


def read(settings=None, **frames):
    diagnostics = Diagnostics()
    frames.setdefault("roads", layer(ROAD, road="G1", small=100))
    site = read_site(project_from_dict({"format": 1, "roads": {}, **(settings or {})}), diagnostics, frames)
    return site, diagnostics


@pytest.fixture
def table(tmp_path):
    def write(text, **keys):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(text.replace("|", "\n"), encoding="utf-8")
        return {"file": path, **keys}

    return write


def statuses(diagnostics, kind):
    entry = next(each for each in diagnostics.inventory.as_record() if each["layer"] == kind)
    return {item["name"]: item["status"] for item in entry["items"]}, entry["ranges"]


def test_every_column_is_accounted_for():
    _, diagnostics = read(buildings=layer(BLOCK, height_ft=20, OBJECTID=1, colour="red"))
    items, ranges = statuses(diagnostics, "buildings")
    assert (items["height_ft"], items["OBJECTID"], items["colour"]) == ("used", "harmless", "unused")
    assert ranges["height"] == {"min": 6.096, "max": 6.096, "unit": "m"}
    assert statuses(diagnostics, "roads")[1]["small"] == {"min": 100, "max": 100, "unit": "veh/h"}


@pytest.mark.parametrize(
    ("columns", "warns"),
    [({"AADT": 9000}, True), ({"TYPE": "高架"}, True), ({"deckHeight": 8}, True), ({"owner": "city"}, False)],
)
def test_only_suggestive_columns_of_a_layer_warn(columns, warns):
    roads = layer(ROAD, small=100, **columns)
    assert [next(iter(columns)) in message for message in read(roads=roads)[1].messages] == [True] * warns
    assert not read({"roads": {"ignore": list(columns)}}, roads=roads)[1].messages


def test_a_typed_table_warns_of_any_column_but_names_and_remarks(table):
    barriers = table("序号,路段,方位,桩号,高度,倾角,备注|1,G1,左,K0+100~K0+300,3,15,新建")
    (message,) = read({"barriers": barriers})[1].messages
    assert 'does not use "倾角".' in message


def test_unused_z_values_are_reported():
    _, diagnostics = read(receivers=layer(shapely.Point(X, Y + 60, 25), name="R"))
    assert ["Z values" in message for message in diagnostics.messages] == [True]


def test_a_unit_of_length_gives_the_same_height_wherever_it_stands(table):
    rng = random.Random(16)
    layouts = (
        "x,y,height_{unit}|{x},{y},{value}",
        "x,y,高度({unit})|{x},{y},{value}",
        "x,y,height|{x},{y},{value} {unit}",
        "x,y,height,height_unit|{x},{y},{value},{unit}",
        "x,y,高度,单位|{x},{y},{value},{unit}",
        "高度单位：{unit}|x,y,高度|{x},{y},{value}",
    )
    for layout in layouts:
        unit, metres = rng.choice([("ft", 0.3048), ("cm", 0.01), ("mm", 0.001)])
        height = rng.uniform(1, 20)
        text = layout.format(unit=unit, x=X, y=Y + 60, value=f"{height / metres:.4f}")
        site, diagnostics = read({"receivers": table(text, crs="EPSG:4547")})
        assert (site.receivers["height"][0], diagnostics.messages) == (pytest.approx(height, abs=1e-3), []), (
            text
        )


@pytest.mark.parametrize(
    "text",
    [
        "路段,桩号,小型车|G1,K10+000~K10+600,1200|G1,K10+600~K12+000,800",
        "road,start,end,small|G1,10600,12000,800|G1,10000,10600,1200",
        "路段,小型车|K10+000-K10+600,1200|K10+600-K12+000,800",
    ],
)
def test_traffic_by_chainage_splits_the_road(table, text):
    settings = {"roads": {"chainage": {"G1": "K10+000"}}, "traffic": table(text)}
    site, diagnostics = read(settings, roads=layer(ROAD, road="G1"))
    assert site.roads.length.tolist() == pytest.approx([600, 1400])
    assert (site.traffic.flow[:, 0, 0].tolist(), diagnostics.messages) == ([1200, 800], [])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("G1,K0+000~K0+600,1|G1,K0+900~K2+000,2|*,,5", r"no row for G1 K0\+600~K0\+900"),
        ("G1,K0+000~K1+200,1|G1,K0+900~K2+000,2", "both give the traffic"),
        ("G1,K5+000~K6+000,1|G1,K6+000~K7+000,2", r'"G1" = "K5\+000"'),
    ],
)
def test_ranges_must_cover_the_road_once(table, rows, message):
    with pytest.raises(InputError, match=message):
        read({"traffic": table(f"路段,桩号,小型车|{rows}")}, roads=layer(ROAD, road="G1"))


def test_a_single_range_only_describes_its_road(table):
    site, diagnostics = read(
        {"traffic": table("路段,桩号,小型车|G1,K5+000~K7+000,9")}, roads=layer(ROAD, road="G1")
    )
    assert (site.traffic.flow[:, 0, 0].tolist(), diagnostics.messages) == ([9], [])


def test_hidden_cells_and_other_sheets_are_reported(tmp_path):
    book = openpyxl.Workbook()
    for row in (["road", "period", "small", "large"], ["G1", "day", 100, 5], ["G1", "night", 50, 2]):
        book.active.append(row)
    book.active.row_dimensions[3].hidden = book.active.column_dimensions["D"].hidden = True
    book.create_sheet("old").sheet_state = "hidden"
    book.save(tmp_path / "traffic.xlsx")
    _, diagnostics = read({"traffic": {"file": tmp_path / "traffic.xlsx"}}, roads=layer(ROAD, road="G1"))
    rows, columns = diagnostics.messages
    assert "hidden rows 3 " in rows and "hidden columns D " in columns
    assert statuses(diagnostics, "traffic")[0]["old"] == "unused"


def test_a_formula_that_was_never_calculated_is_no_zero(tmp_path):
    xlsxwriter = pytest.importorskip("xlsxwriter")
    with xlsxwriter.Workbook(tmp_path / "traffic.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["road", "small", "large"])
        sheet.write_row(1, 0, ["G1", 1200, "=B2/12"])
    with pytest.raises(InputError, match="formula without a result"):
        read({"traffic": {"file": tmp_path / "traffic.xlsx"}})


def test_an_old_workbook(tmp_path):
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    sheet = book.add_sheet("交通量")
    for column, cells in enumerate([("时段", "昼间", "夜间"), ("合计", 1000, 200)], start=1):
        for row, cell in enumerate(cells):
            sheet.write(row, column, cell)
    sheet.write(0, 0, "路段")
    sheet.write_merge(1, 2, 0, 0, "G1")
    sheet.write(0, 3, "大型车")
    sheet.write_merge(1, 2, 3, 3, 0.1, xlwt.easyxf(num_format_str="0%"))
    book.save(tmp_path / "traffic.xls")
    site, diagnostics = read({"traffic": {"file": tmp_path / "traffic.xls"}}, roads=layer(ROAD, road="G1"))
    assert (site.traffic.flow[0, :, :3].tolist(), diagnostics.messages) == ([[900, 0, 100], [180, 0, 20]], [])


@pytest.mark.parametrize(
    ("period", "limit"),
    [
        ("夜间高峰", 50),
        ("night peak", 50),
        ("23:00-24:00", 50),
        ("晚高峰", 60),
        ("17:00-18:00", 60),
        ("昼夜", 60),
    ],
)
def test_an_hour_of_the_night_takes_the_night_limit(period, limit):
    assert zone_limit("2", period) == limit


@pytest.mark.parametrize(("altitude", "status"), [(0.0, "harmless"), (23.5, "warned")])
def test_the_elevation_from_cad_is_listed_as_warned_only_with_a_warning(altitude, status):
    _, diagnostics = read(roads=layer(ROAD, small=100, Entity="Line", Layer="DLSS", Elevation=altitude))
    assert next(iter(diagnostics.inventory)).status("column", "Elevation") == status
    assert any("comes from CAD" in message for message in diagnostics.messages) == (status == "warned")

"""Monitoring tables as laboratories deliver them."""

from types import SimpleNamespace

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest
import shapely

import gisnoise
from gisnoise._assess.report.monitoring import monitoring_section
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read.layers.read import read_site
from gisnoise._read.project import assemble_project
from gisnoise._receivers.criteria import listed_points
from gisnoise._receivers.monitoring import complying_share, judge_monitoring, model_readings
from gisnoise.errors import InputError

ROAD = gpd.GeoDataFrame(
    {"road": ["S1"], "width": 10, "small": 1200, "large": 100, "speed": 60},
    geometry=[shapely.LineString([(0, 0), (2000, 0)])],
)
TARGETS = pd.DataFrame(
    {"名称": ["王家村", "李村", "张村"], "桩号": ["K0+500", "K1+500", "K1+900"], "方位": "左"}
).assign(距中心线=[60, 20, 90], 层数=[4, 1, 1])
# 10 lg((10^5.0 + 10^5.6)/2) = 53.96 and 10 lg((10^4.0 + 10^4.2)/2) = 41.11, used to 0.1 dB.
MEANS = [[54.0, 41.1], [71.0, 54.0]]
LAYOUTS = {
    "long": "测点编号,测点名称,监测日期,监测时段,Leq dB(A),L10,L90\n"
    "N1,王家村,2024/3/5,昼间,50,61,44\n,,,夜间,40,45,35\n,,2024/3/6,昼间,56,61,44\n,,,夜间,42,45,35\n"
    "N2,李村,2024/3/5,昼间,71,75,50\n,,,夜间,54,58,40\n",
    "by the clock": "name,time,LAeq\n王家村,2024-03-05 09:10,50\n王家村,2024-03-05 23:00,40\n"
    "王家村,2024-03-06 21:30,56\n王家村,2024-03-07 05:30,42\n李村,10:00-10:20,71\n李村,22:00-22:20,54\n",
    "periods across": "噪声检测结果\n点位,检测日期,昼间,夜间,昼间标准值\nN1 王家村,3月5日,50,40,60\n"
    ",3月6日,56,42,60\n,平均值,53,41,60\nN2 李村,3月5日,71,54,70\n标准限值,,60,50,\n",
    "dates across": "编号,监测点位,2024.3.5,,2024.3.6,\n,,昼间,夜间,昼间,夜间\n"
    "N1,王家村第一排,50,40,56,42\nN2,李村,71,54,/,/\n",
    "one block a date": "监测点,3月5日昼间,3月5日夜间\n王家村,50,40\n李村,71,54\n"
    "监测点,3月6日昼间,3月6日夜间\n王家村,56,42\n",
}


@pytest.fixture
def read(tmp_path):
    def read(table, **keys):
        if isinstance(table, str):
            (tmp_path / "lab.csv").write_text(table, encoding="utf-8")
            table = tmp_path / "lab.csv"
        tables = {
            "roads": {"file": ROAD, "crs": "local"},
            "receivers": TARGETS,
            "monitoring": {"file": table, **keys},
        }
        project, frames = assemble_project(None, tables | {"crs": "local", "assessment": {"zone": "2"}})
        diagnostics = Diagnostics()
        return read_site(project, diagnostics, frames), project, " ".join(diagnostics.messages)

    return read


def only_assumes_backgrounds(said):
    return said.count("lab.") == 1 and "no `kind` is given" in said and "counted twice" in said


@pytest.mark.parametrize(("kind", "is_background"), [("背景", True), ("交通噪声", False)])
def test_a_stated_kind_needs_no_warning(read, kind, is_background):
    site, _, said = read(f"名称,监测类型,昼间,夜间\n李村,{kind},66,57\n")
    assert (site.receivers["background_day"][1] == 66) == is_background
    assert not said


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_means_and_verdicts(read, layout):
    site, project, said = read(LAYOUTS[layout])
    judged = judge_monitoring(site, project)
    assert judged[["day", "night"]].to_numpy().tolist() == MEANS
    assert judged["zone"].tolist() == ["2", "4a"]
    assert judged["exceedance_day"].tolist() == [0, 1]
    assert complying_share(judged) == 0.5
    assert site.receivers["background_day"].tolist()[:2] == [54.0, 71]
    assert only_assumes_backgrounds(said)


def test_merged_cells_of_a_workbook(read, tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["检测报告"],
        ["测点名称", "检测结果 Leq[dB(A)]"],
        [None, "2024年3月5日", None, "2024年3月6日"],
        [None, "昼间", "夜间", "昼间", "夜间"],
        ["王家村", 50, 40, 56, 42],
        ["李村", 71, 54],
        ["天气：晴，风速 1.2 m/s"],
    ]:
        book.active.append(row)
    for cells in ("A1:E1", "A2:A4", "B2:E2", "B3:C3", "D3:E3", "A7:E7"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "lab.xlsx")
    site, _, said = read(tmp_path / "lab.xlsx")
    assert site.monitoring.points[["day", "night"]].to_numpy().tolist() == MEANS
    assert set(site.monitoring.readings["date"]) == {"2024-03-05", "2024-03-06"}
    assert only_assumes_backgrounds(said)


def test_floors_take_the_nearest_measured_floor_and_others_their_class(read):
    site, project, _ = read("编号,名称,昼间\nN1-1,王家村1F,50\nN1-2,王家村（3层）,53\nN2,李村,66\n")
    assert site.monitoring.points["height"].tolist() == [1.2, 7.2, 1.2]
    points = listed_points(site, project, Diagnostics())
    # 张村 is in class 2, so it does not take the level of the nearer 李村 in class 4a.
    assert points["background_day"].tolist() == [50, 53, 53, 53, 66, 50]


def test_a_point_passes_to_the_targets_that_it_represents(read):
    site, *_ = read("名称,x,y,昼间,代表敏感点\nM1,0,500,47,李村、张村\n")
    assert site.receivers["background_point"].tolist() == ["", "M1", "M1"]


def test_transects_are_placed_and_modelled_but_give_no_background(read):
    site, project, _ = read(
        "名称,桩号,方位,时段,距中心线20m,距中心线40m,车流量(辆/20min),\n,,,,,,小型车,大型车\n"
        "衰减断面,K1+000,右,昼间,66,61,100,10\n"
    )
    points = site.monitoring.points
    assert shapely.get_coordinates(points.geometry).tolist() == [[1000, -20], [1000, -40]]
    assert points["background_day"].isna().all()
    expected = gisnoise.point_levels(
        crs="local",
        roads=ROAD.assign(small=300, large=30),
        receivers=pd.DataFrame({"x": 1000, "y": [-20, -40]}),
    )
    modelled = model_readings(site, project, Diagnostics())["modelled"]
    assert modelled.tolist() == pytest.approx(expected["contribution"].tolist(), abs=0.01)


def test_a_reading_with_the_roads_own_traffic_is_no_background(read):
    site, _, said = read("名称,时段,Leq,小型车\n李村,昼间,66,300\n")
    assert site.receivers["existing_day"][1] == 66
    assert site.receivers["background_day"].isna().all()
    assert "not as backgrounds" in said


def test_a_point_without_a_place_is_still_judged(read):
    site, project, said = read("名称,昼间,夜间\n某处,61,45\n")
    assert judge_monitoring(site, project)["exceedance_day"].tolist() == [1]
    assert "has no position" in said


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("名称,昼间\n李村,66\n张村,5O\n", r"\(3\).*must have a number"),
        ("名称,Leq\n李村,66\n", r"\(2\).*Add a column `period`"),
        ("名称,风速\n李村,2\n", "no column of levels"),
    ],
)
def test_bad_tables_are_refused_with_the_cure(read, text, cure):
    with pytest.raises(InputError, match=cure):
        read(text)


def test_the_reports_section_has_the_verdicts_and_the_model(read):
    site, project, _ = read(
        "名称,桩号,方位,距中心线,日期,时段,Leq,小型车\n王家村,,,,3月5日,昼间,50,\n李村,,,,3月5日,昼间,71,\n"
        "断面,K1+000,右,20,3月5日,昼间,66,300\n断面,K1+000,右,40,3月5日,昼间,61,300\n"
    )
    evaluation = SimpleNamespace(points=listed_points(site, project, Diagnostics()))
    base = SimpleNamespace(site=site, evaluation=evaluation)
    results = SimpleNamespace(project=project, base=base, monitoring=judge_monitoring(site, project))
    blocks = monitoring_section(results, [], Diagnostics())
    text = " ".join(block for block in blocks if isinstance(block, str))
    assert "which is 50.0 %" in text
    assert "from 66.0 dB(A) at 20 m to 61.0 dB(A) at 40 m" in text
    assert "Over 2 readings" in text
    tables = [block for block in blocks if not isinstance(block, str)]
    assert tables[1].rows[1][-4:] == [71, 70, 1, "exceeds"]
    assert all(len(row) == len(table.columns) for table in tables for row in table.rows)

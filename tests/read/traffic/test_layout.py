import pytest

from gisnoise.errors import InputError
from tests.read.tables.workbooks import write_workbook
from tests.read.traffic.reading import Reading

FLOWS = {
    "2025_day": [73, 0, 45],
    "2025_night": [53, 0, 33],
    "2031_day": [115, 0, 70],
    "2031_night": [83, 0, 51],
}
BODY = "小型车,73,53,115,83|大型车,45,33,70,51"


@pytest.mark.parametrize(
    "text",
    [
        f"表3-1 车流量 单位：辆/h|车型,2025年,,2031年,|,昼间,夜间,昼间,夜间|{BODY}|合计,118,86,185,134",
        f"年份,2025,,2031,|时段,昼,夜,昼,夜|{BODY}",
        f"车型,近期（2025年）,,中期（2031年）,|,昼间,夜间,昼间,夜间|{BODY}",
        f"class,2025 day,2025 night,2031 day,2031 night|{BODY}",
        ",2025,,2031,|,day,night,day,night|small,73,53,115,83|large,45,33,70,51",
        "路段,车型,2025,,2031,|,,昼间,夜间,昼间,夜间|A,小,73,53,115,83|,大,45,33,70,51|合计,,118,86,185,134",
        "路段,年份,昼间,,夜间,|,,小型车,大型车,小型车,大型车|A,2025,73,45,53,33|A,2031,115,70,83,51",
        "路段,时段,车型,2025年,2031年|A,昼间,小型车,73,115|,,大型车,45,70|,夜间,小型车,53,83|,,大型车,33,51",
        "road,year,small_day,small_night,large_day,large_night|A,2025,73,53,45,33|A,2031,115,83,70,51",
    ],
)
def test_layouts_of_reports(read, text):
    reading = read(text)
    assert reading.flows() == FLOWS
    assert not reading.warnings


def test_merged_cells_of_a_workbook(tmp_path):
    rows = [
        ["车流量预测（辆/h）"],
        ["路段", "车型", 2025, None, 2031],
        [None, None, "昼间", "夜间", "昼间", "夜间"],
        ["A", "小型车", 73, 53, 115, 83],
        [None, "大型车", 45, 33, 70, 51],
        ["B", "小型车", 1, 2, 3, 4],
        [None, "大型车", 5, 6, 7, 8],
    ]
    merged = ["A1:F1", "A2:A3", "B2:B3", "C2:D2", "E2:F2", "A4:A5", "A6:A7"]
    reading = Reading(write_workbook(tmp_path / "t.xlsx", merged, one=rows), names=("A", "B"))
    assert reading.flows(0) == FLOWS
    assert reading.flows(1)["2031_day"] == [3, 0, 7]


def test_flows_that_look_like_years(read):
    reading = read("车型,昼间,夜间|小型车,2025,1990|大型车,10,7")
    assert reading.flows() == {"day": [2025, 0, 10], "night": [1990, 0, 7]}


def test_a_source_inventory_gives_flows_speeds_and_its_own_levels(read):
    reading = read(
        "路段,时期,车流量/(辆/h),,,,车速/(km/h),,,,源强/dB,,,|,,"
        + ",".join(["小型车,,大型车,"] * 3)
        + "|,,"
        + ",".join(["昼间,夜间"] * 6)
        + "|A,近期,73,53,45,33,34,33,25,22,65,65,72,71"
    )
    assert reading.flows() == {"近期_day": [73, 0, 45], "近期_night": [53, 0, 33]}
    assert reading.speeds(scenario=1) == [33, None, 22]
    assert reading.traffic.stated_level[0][:, [0, 2]].tolist() == [[65, 72], [65, 71]]


@pytest.mark.parametrize("header", ["小型车源强", "小型车源强/dB(A)", "small (dB)"])
def test_a_plain_table_may_have_its_own_levels(read, header):
    reading = read(f"road,small,{header},speed|合计,9,70,60|A,73,74.4,60")
    assert reading.flows() == {"day": [73, 0, 0]} and reading.traffic.stated_level[0, 0, 0] == 74.4


def test_a_level_without_a_class_gets_a_warning(read):
    (warning,) = read("road,period,small,源强,speed|A,day,73,59,60").warnings
    assert "源强 belong to no vehicle class" in warning


def test_one_row_for_each_class(read):
    reading = read("road,period,class,flow,speed|A,night,small,73,40|A,night,large,45,30")
    assert (reading.flows(), reading.speeds()) == ({"night": [73, 0, 45]}, [40, None, 30])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("车型,昼间,夜间|小型车,1,2|拖拉机,3,4", 'row 3: "拖拉机" is not a vehicle type'),
        ("车型,昼间,夜间|小型车,1,2|小型车,3,4", "row 3, column 2: small is given twice"),
        ("车型,昼间,夜间|小型车,1,2|大型车,3,-4", "row 3: .* is negative"),
        ("车型,昼间,夜间|小型车,1,2|大型车,3,4|合计,4,60", "do not add up"),
        ("车型,昼间,|车型,昼间,|小型车,1,2", "lacks its year or period"),
        ("车型,,2025,,2031|,昼间,夜间,昼间,夜间|小型车,1,2,3,4", "lacks its year"),
    ],
)
def test_faults(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)

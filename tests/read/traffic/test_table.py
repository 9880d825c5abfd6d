import numpy as np
import pandas as pd
import pytest

from gisnoise._read.traffic.read import road_values
from gisnoise.errors import InputError
from tests.read.traffic.reading import Reading


def test_scenarios_are_named_by_year_and_period_and_put_in_order(read):
    reading = read("road,year,period,small|A,2031,night,4|A,2025,night,2|A,2025,day,1|A,2031,day,3")
    assert reading.scenarios == ["2025_day", "2025_night", "2031_day", "2031_night"]
    assert reading.traffic.flow[0, :, 0].tolist() == [1, 2, 3, 4]
    assert [(s.year, s.period) for s in reading.traffic.scenarios][1] == (2025, "night")
    assert not reading.warnings


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("road,small|A,1", "day"),
        ("road,year,small|A,2025.0,1", "2025_day"),
        ("路段,年份,时段,小型车|A,2025年,夜间,1", "2025_night"),
        ("路段,特征年,时段,小|A,近期（2025）,夜,1", "2025_night"),
        ("路段,时期,时段,小型车|A,远期,昼间(16h),1", "远期_day"),
        ("road,period,small|A,22:00-06:00,1", "night"),
        ("road,period,small|A,2031_night,1", "2031_night"),
        ("road,scenario,small|A,2031_night,1", "2031_night"),
        ("road,period,small|A,peak,1", "peak"),
    ],
)
def test_spellings_of_a_scenario(read, text, name):
    assert read(text).flows() == {name: [1, 0, 0]}


@pytest.mark.parametrize(
    "text",
    [
        "road,small,large|A,800,200",
        "road,total,large|A,1000,200",
        "road,small,medium,large,total|A,800,0,200,1000",
        "road,total,heavy %|A,1000,20",
        "road,total,large|A,1000,20%",
        "road,total,large share|A,1000,0.2",
        "road,small,large,articulated|A,800,150,50",
        "单位：pcu/h|road,small,large|A,800,500",
        "序号,路段,小型车,大型车,备注|1,A,800,200,双向|,合计,800,200,",
        "small,large|800,200",
    ],
)
def test_ways_to_give_the_classes(read, text):
    reading = read(text)
    assert reading.flows() == {"day": [800, 0, 200]}
    assert not reading.warnings


def test_a_class_speed_wins_over_the_common_one_and_the_table_over_the_layer(read):
    layer = {"columns": {"speed": [30.0]}}
    assert read("small,speed,speed_large|1,60,50", **layer).speeds() == [60, 60, 50]
    assert read("small,speed_large|1,50", **layer).speeds() == [30, 30, 50]
    assert read("small,speed|1,").speeds() == [None, None, None]
    assert read("small,speed (mph)|1,50").speeds()[0] == 80.47
    assert read("small,speed|1,", defaults={"speed": 45}).speeds()[0] == 45


def test_keys_match_as_a_person_reads_them(read):
    reading = read("road,small|1.0,10|Ｇ２０５,20|*,30", names=("G205", "1", "other", ""))
    assert reading.traffic.flow[:, 0, 0].tolist() == [20, 10, 30, 30]


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("highway", {}),
        ("road", {"key": "HIGHWAY"}),
        ("kind", {"key": "highway", "columns": {"road": "kind"}}),
    ],
)
def test_a_table_keyed_by_another_column(tmp_path, header, options):
    path = tmp_path / "traffic.csv"
    path.write_text(f"{header},small\nprimary,900\nservice,20")
    settings = {"file": path, **options}
    classes = {"highway": ["service", "primary", "['primary', 'trunk']"]}
    reading = Reading(names=("A", "B", ""), columns=classes, project={"traffic": settings})
    assert reading.traffic.flow[:, 0, 0].tolist() == [20, 900, 900]


def test_a_class_that_this_site_lacks_is_only_a_warning(read):
    reading = read("highway,small|primary,9|trunk,5", columns={"highway": ["primary"]})
    assert '"trunk" (row 3)' in reading.warnings[0]


def test_rows_of_roads_that_a_filter_left_out_warn_only_where_they_may_be_misspelt(read):
    filtered = {"project": {"roads": {"where": "id = 1"}}}
    assert not read("road,small|A,1|B,2", **filtered).warnings
    assert read("road,small|AA,1|*,2", **filtered).warnings


def test_unmatched_roads_are_listed_both_ways(read):
    with pytest.raises(InputError, match=r'(?s)"S21" \(row 3; did you mean "S213"\?\).*the name "S213"'):
        read("road,small|A,1|S21,2", names=("A", "S213"))
    with pytest.raises(InputError, match='"B"'):
        read("road,small|A,1|B,2")


def test_the_column_that_would_match_is_suggested(read):
    with pytest.raises(InputError, match='write key = "RN"'):
        read("road,small|S55,1", columns={"RN": ["S55"]})


def test_a_tunnel_needs_no_row(read):
    reading = read("road,small|A,5", names=("A", "B"), ours={"structure": ["ground", "tunnel"]})
    assert reading.traffic.flow[:, 0, 0].tolist() == [5, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("road,period,small|A,day,5|A,night,-1", 'row 3: "small" is negative'),
        ("road,small,speed|A,5,0", "row 2: there is traffic, but its speed is 0"),
        ("road,small,speed|A,5,600", "row 2: a speed is above"),
        ("road,small|A,5|A,6", "rows 2 and 3 both give"),
        ("road,period,small|A,day,5|*,day,1|*,night,1", 'no row for "A" in night'),
        ("road,period,small|A,day,5|A,night,", "row 3: no flow is given"),
        ("road,period,small|A,day,|A,night,", "not filled in yet"),
        ("road,small,large,total|A,5,5,100", "row 2: the classes do not add up"),
        ("road,large,total|A,500,100", "row 2: the classes add up to more"),
        ("road,total,large (%)|A,100,120", "row 2: the shares of"),
        ("road,year,small|A,25,1", 'row 2: "25" is not a year'),
        ("road,smal,large|A,5,5", "looks like `small`"),
        ("road,yaer,small|A,2025,5", "looks like `year`"),
        ("road,small,trucks|A,5,5", '"trucks" is an unknown vehicle type'),
        ("road,small,small|A,5,6", "both give `small`"),
        ("road,speed|A,60", "has no flows"),
        ("road,small", "no rows"),
        ("road,small(辆/年)|A,5", "辆/年"),
        ("单位：万辆|road,small|A,5", "万辆"),
        ("road,small (veh/h),large (veh/d)|A,5,5", "mixes hourly and daily"),
        ("road,period,small|A,day,5|注：单位为辆/日", "has daily traffic"),
        ("road,small,day_share|A,5,0.9", "read as hourly"),
        ("road,small,lanes|A,5,0", "row 2: lanes must"),
    ],
)
def test_faults_name_the_row_or_column(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("road,small|A,20000", "Are these daily flows"),
        ("日交通量预测|road,small|A,900", "states no unit"),
        ("单向车流量|road,small|A,900", "both directions"),
        ("road,total|A,900", "read as small vehicles"),
        ("road,small,large|A,900,", "count as no traffic"),
        ("road,small|A,1.200", "read as a decimal point"),
        ("road,small|A,0", "Every flow is 0"),
        ("road,small,other|A,9,4", "numbers under other are not used"),
        ("road,small,surface|A,9,concrete", "surface is not read"),
        ("section,small|X,9", "every road gets the same traffic"),
        ("road,period,small|A,nigth,9", 'Did you mean "night"'),
        ("road,period,small|A,day,9|,night,3", "taken from the row above"),
    ],
)
def test_doubtful_tables_warn(read, text, message):
    (warning,) = read(text).warnings
    assert message in warning


def test_a_table_in_memory():
    table = pd.DataFrame({"road": ["A"], "year": [2025.0], "small": [1.125], "speed": [np.nan]})
    reading = Reading(table=table.set_index("road"))
    assert reading.scenarios == ["2025_day"]
    assert reading.traffic.flow[0, 0, 0] == 1.125


def test_lanes_and_design_speed_by_road(read):
    reading = read("路段,小型车,车道数,设计车速|A,5,双向4车道,60|B,5,,", names=("A", "B"))
    values = road_values(reading.project, reading.attributes, reading.roads)
    assert values[["lanes", "design_speed"]].fillna(-1).to_dict("list") == {
        "lanes": [4, -1],
        "design_speed": [60, -1],
    }


def test_later_stages_can_name_the_row(read):
    traffic = read("road,period,small|A,day,1|A,night,2|B,day,3|B,night,4", names=("A", "B")).traffic
    assert str(traffic.take(np.array([1])).origin(np.array([[False, True]]))).endswith("traffic.csv, row 5")


@pytest.mark.parametrize("words", ["其他道路", "其余路段", "Other roads"])
def test_words_for_all_other_roads_act_as_the_asterisk(read, words):
    assert read(f"road,small|A,100|{words},7", names=("A", "B")).flows(1) == {"day": [7, 0, 0]}
    with pytest.raises(InputError, match='"B"'):
        read(f"road,small|{words},7", names=(words, "B"))

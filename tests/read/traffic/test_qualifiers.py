"""Units, counting times, directions, shares and further vehicle types, in tables and in layers."""

import random

import pandas as pd
import pytest
import shapely

from gisnoise.errors import InputError
from tests.read.traffic.reading import Reading

DAY = {"day": [1200, 90, 60]}


@pytest.mark.parametrize(
    "text",
    [
        "路段,单位,小型车,中型车,大型车|A,pcu/h,1200,135,150",
        "road,unit,small,medium,large|A,veh/15min,300,22.5,15",
        "路段,监测时长,小型车,中型车,大型车|A,20min,400,30,20",
        "路段,统计时长(分钟),小型车,中型车,大型车|A,20,400,30,20",
        "路段,监测时间,小型车,中型车,大型车|A,10:00-10:20,400,30,20",
        "road,count_hours,small,medium,large|A,2,2400,180,120",
        "路段,监测时长,小型车(辆/h),中型车(辆/h),大型车(辆/h)|A,20min,1200,90,60",
        "路段,小型车(辆/20min),中型车(辆/10分钟),大型车(辆/h)|A,400,15,60",
        "road,small_15min,medium_15min,large_15min|A,300,22.5,15",
        "单位：辆/20min|路段,监测时长,小型车,中型车,大型车|A,20min,400,30,20",
        "小时车流量（由20min计数折算）|路段,小型车,中型车,大型车|A,1200,90,60",
        "路段,车型,昼间(辆/20min)|A,小型车,400|A,中型车,30|A,大型车,20",
        "路段,方向,小型车,中型车,大型车|A,上行,700,50,20|A,下行,500,40,40",
        "road,direction,small,medium,large|A,NB,700,50,20|A,SB,500,40,40|A,both,1200,90,60",
        "路段,方向,车型,昼间|A,东向,小型车,700|,,中型车,50|,,大型车,20|,西向,小型车,500|,,中型车,40|,,大型车,40",
        "路段,方向,小型车,中型车,大型车|A,双向,1200,90,60",
        "路段,方向,小型车,中型车,大型车|A,东西向,1200,90,60",
        "路段,方向,小型车,中型车,大型车|A,北京-天津,700,50,20|A,天津-北京,500,40,40",
        "双向4车道，单向2车道|路段,小型车,中型车,大型车|A,1200,90,60",
        "路段,小型车,中型车,大型车,特大型车|A,1200,90,40,20",
        "路段,车型,昼间|A,小型车,1200|A,中型车,90|A,大型车,40|A,特大型车,20",
        "单位：pcu/h|路段,小型车,中型车,大型车,特大型车|A,1200,135,100,80",
    ],
)
def test_ways_to_state_the_same_hourly_flows(read, text):
    reading = read(text)
    assert (reading.flows(), reading.warnings) == (DAY, [])


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("路段,方向,小型车,中型车,大型车|A,单向,600,45,30", "方向"),
        ("Flows per direction|road,small,medium,large|A,600,45,30", "per direction"),
        ("20分钟车流量|路段,小型车,中型车,大型车|A,400,30,20", "20 min"),
    ],
)
def test_a_conversion_that_assumes_something_is_reported(read, text, word):
    reading = read(text)
    assert reading.flows() == DAY
    assert [word in warning for warning in reading.warnings] == [True]


def test_a_remark_that_qualifies_the_flows_is_reported(read):
    (warning,) = read("路段,小型车,备注|A,400,20分钟计数").warnings
    assert '"备注" (20分钟)' in warning


def test_each_row_has_its_own_unit_and_time(read):
    reading = read("road,unit,duration,large|A,pcu/h,,250|B,veh,30min,40", names=("A", "B"))
    assert (reading.flows(0), reading.flows(1)) == ({"day": [0, 0, 100]}, {"day": [0, 0, 80]})


def test_tens_of_thousands_a_day(read):
    reading = read("单位：万辆/日|road,small|A,1.6", day_share=0.8)
    assert reading.flows() == {"day": [800, 0, 0], "night": [400, 0, 0]}


def test_a_carriageway_takes_the_flow_of_one_direction_as_it_is(read):
    lines = [shapely.LineString([(0, 0), (500, 0)]), shapely.LineString([(500, 12), (0, 12)])]
    ours = {"geometry": lines, "oneway": [True, True]}
    reading = read("road,direction,small|A,each way,600", names=("A", "A"), ours=ours)
    assert (reading.flows(0), reading.flows(1), reading.warnings) == ({"day": [600, 0, 0]},) * 2 + ([],)


def test_the_speed_of_two_directions_is_their_mean_by_flow(read):
    assert read("road,direction,small,speed|A,up,300,40|A,down,100,80").speeds()[0] == 50


@pytest.mark.parametrize("share", ["大车比例|10", "重车比|0.1", "HGV%|10", "pct_heavy|10", "truck share|10%"])
def test_heavy_shares_in_a_table_and_in_a_layer(read, share):
    header, cell = share.split("|")
    expected = {"day": [900, 0, 100]}
    assert read(f"road,total,{header}|A,1000,{cell}").flows() == expected
    assert Reading(columns={"total": [1000], header: [cell]}).flows() == expected


def test_a_named_column_is_a_share_if_its_name_says_so():
    scenarios = {"day": {"columns": {"total": "TV_D", "large": "HV_PCT_D"}}}
    reading = Reading(columns={"TV_D": [1000], "HV_PCT_D": [0.5]}, project={"scenarios": scenarios})
    assert reading.flows() == {"day": [995, 0, 5]}


def test_a_share_without_a_total_is_refused(read):
    with pytest.raises(InputError, match='"大车比例" is a share'):
        read("路段,小型车,大车比例|A,900,10")


def test_daily_flows_in_the_layer_are_a_forecast():
    options = {"columns": {"AADT": [4000]}, "project": {"roads": {"columns": {"total": "AADT"}}}}
    with pytest.raises(InputError, match="AADT"):
        Reading(**options)
    reading = Reading(**options, mix={"car": 80, "large": 20}, day_share=0.9)
    assert reading.flows() == {"day": [180, 0, 45], "night": [40, 0, 10]}


@pytest.mark.parametrize(
    "columns",
    [
        {"small": [1200], "medium": [135], "large": [150], "单位": ["pcu/h"]},
        {"小型车": [400], "中型车": [30], "大型车": [20], "监测时长": ["20min"]},
        {"小型车": [1200], "中型车": [90], "大型车": [40], "特大型车": [20]},
    ],
)
def test_the_roads_columns_are_read_as_a_table_is(columns):
    assert Reading(columns=columns).flows() == DAY


@pytest.mark.parametrize("name", ["两轮车", "two_wheelers", "mopeds"])
def test_two_wheelers_are_motorcycles(read, name):
    assert read(f"road,small,摩托车,{name}|A,100,5,30").traffic.flow[0, 0].tolist() == [100, 0, 0, 0, 35]
    assert Reading(columns={"small": [100], name: [30]}).traffic.flow[0, 0].tolist() == [100, 0, 0, 0, 30]


def test_the_advice_for_a_light_vehicle_is_not_large(read):
    with pytest.raises(InputError, match='"电动车" = "motorcycle"'):
        read("车型,昼间|小型车,100|大型车,5|电动车,30")


@pytest.mark.parametrize(
    "text",
    [
        "road,small,speed_mps|A,9,20",
        "road,small,speed,speed_unit|A,9,20,m/s",
        "车速单位：m/s|路段,小型车,车速|A,9,20",
    ],
)
def test_the_unit_of_speed_counts_wherever_it_stands(read, text):
    reading = read(text)
    assert (reading.speeds()[0], reading.warnings) == (72, [])


@pytest.mark.parametrize(
    ("header", "speed", "warns"),
    [("speed", 16.7, True), ("speed", 22.22, True), ("speed", 30, False), ("speed (km/h)", 15, False)],
)
def test_speeds_that_look_like_metres_per_second(read, header, speed, warns):
    assert any("m/s" in warning for warning in read(f"road,small,{header}|A,9,{speed}").warnings) == warns


def _outcome(read, text):
    """The flows and speeds, or None after a refusal, and everything that was said."""
    try:
        reading = read(text)
    except InputError as error:
        return None, str(error)
    return (reading.flows(), reading.speeds()), " ".join(reading.warnings)


def test_one_more_column_is_always_named(read):
    rng = random.Random(16)
    headers = ["factor", "系数", "growth", "车道位置", "weekday", "k", "折减", "公交专用", "kind", "天气"]
    for _ in range(40):
        header, cell = rng.choice(headers), rng.choice(["2", "0.85", "15%", "yes", "内侧", "K1+200", "3 ft"])
        columns = [("road", "A"), ("period", "day"), ("small", "1200"), ("large", "60"), ("speed", "60")]
        columns.insert(rng.randrange(6), (header, cell))
        result, said = _outcome(read, "|".join(",".join(row) for row in zip(*columns, strict=True)))
        assert header in said, (header, cell)
        assert result in (None, ({"day": [1200, 0, 60]}, [60, 60, 60]))


def test_a_unit_gives_the_same_flows_wherever_it_stands(read):
    rng = random.Random(16)
    # The numbers that stand for one small and one large vehicle an hour.
    units = {
        "veh/h": (1, 1),
        "辆/小时": (1, 1),
        "pcu/h": (1, 2.5),
        "辆/15min": (0.25, 0.25),
        "veh/2h": (2, 2),
    }
    layouts = (
        "road,small ({unit}),large ({unit})|A,{small},{large}",
        "road,small,large|,({unit}),({unit})|A,{small},{large}",
        "Unit: {unit}|road,small,large|A,{small},{large}",
        "road,small,large|A,{small},{large}|注：单位为{unit}",
        "road,单位,small,large|A,{unit},{small},{large}",
        "路段,车型,单位,昼间|A,小型车,{unit},{small}|A,大型车,{unit},{large}",
    )
    for layout in layouts:
        for unit, (per_small, per_large) in units.items():
            small, large = 4 * rng.randrange(1, 300), 4 * rng.randrange(1, 50)
            text = layout.format(unit=unit, small=small * per_small, large=large * per_large)
            assert _outcome(read, text) == (({"day": [small, 0, large]}, [None] * 3), ""), text


@pytest.mark.parametrize(
    ("title", "factor"),
    [("二十分钟车流量", 3), ("半小时车流量", 2), ("Quarter-hour counts", 4), ("单方向交通量", 2)],
)
def test_a_qualifier_in_words_is_applied_and_reported(read, title, factor):
    reading = read(f"{title}|road,small|A,300")
    assert reading.flows() == {"day": [300 * factor, 0, 0]}
    assert len(reading.warnings) == 1


@pytest.mark.parametrize("words", ["单侧", "半幅", "上行", "northbound", "每车道", "标准小客车"])
@pytest.mark.parametrize(
    "text", ["交通量({})|路段,小型车|A,600", "路段,小型车({})|A,600", "路段,小型车,备注|A,600,{}"]
)
def test_a_qualifier_is_applied_or_reported_wherever_it_stands(read, text, words):
    assert words in " ".join(read(text.format(words)).warnings)


@pytest.mark.parametrize("period", ["10:00-10:20", "早高峰15min"])
def test_a_period_shorter_than_an_hour_needs_a_unit(read, period):
    assert "states no unit" in read(f"路段,时段,小型车|A,{period},400").warnings[0]
    assert not read(f"路段,时段,小型车(辆/h)|A,{period},400").warnings


@pytest.mark.parametrize("title", ["上下行合计", "上行与下行之和", "昼间按16小时计", "设单侧声屏障"])
def test_other_words_are_no_qualifiers(read, title):
    assert not read(f"{title}|路段,小型车|A,600").warnings


@pytest.mark.parametrize("column", ["speed (miles per hour)", "speed [mi/hr]", "MPH", "AvgSpeedMph"])
def test_spellings_of_miles_per_hour(column):
    reading = Reading(
        columns={"small": [600], column: [50]}, project={"roads": {"columns": {"speed": column}}}
    )
    assert reading.speeds()[0] == 80.47


def test_an_unknown_unit_of_speed_is_reported(read):
    assert "ft/s" in read("road,small,speed (ft/s)|A,600,50").warnings[0]


@pytest.mark.parametrize(
    "name", ["pHV", "p_hv", "pSV", "HGV%", "SV-Anteil", "Lkw-Anteil", "大车比", "货车比例", "p"]
)
def test_a_heavy_share_in_its_usual_spellings(name):
    columns = {"total": [1200], name: [10], "speed": [60]}
    table, named = pd.DataFrame(columns | {"period": "day"}), {"columns": {"large": name}}
    mapped = [
        Reading(table=table, project={"traffic": named}),
        Reading(columns=columns, project={"roads": named}),
    ]
    for reading in (*mapped, Reading(table=table), Reading(columns=columns)):
        if name == "p" and reading not in mapped:  # It could be anything.
            assert reading.flows() == {"day": [1200, 0, 0]} and 'only "total"' in str(reading.warnings)
        else:
            assert (reading.flows(), reading.warnings) == ({"day": [1080, 0, 120]}, [])


def test_phv_is_no_share_above_100_or_without_a_total(read):
    for text in ("road,period,total,PHV|A,day,1200,1500", "road,period,small,PHV|A,day,1200,10"):
        reading = read(text)
        assert reading.flows()["day"] == [1200, 0, 0] and "PHV are not used" in str(reading.warnings)
    named = {"roads": {"columns": {"large": "PHV"}}}
    assert Reading(columns={"total": [1200], "PHV": [300]}, project=named).flows()["day"] == [900, 0, 300]
    assert "named like a share" in Reading(columns={"small": [1200], "PHV": [10]}, project=named).warnings[0]

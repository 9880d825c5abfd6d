import pytest

from gisnoise.errors import InputError

MIX = {"mix": {"car": 70, "medium": 20, "large": 10}, "day_share": 0.9}
# 10,000 PCU at 1.25 PCU a vehicle are 5,600 + 1,600 + 800 vehicles: 90 % over 16 h, and 10 % over 8 h.
HOURLY = {"2025_day": [315, 90, 45], "2025_night": [70, 20, 10]}


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("road,year,pcu|A,2025,10000", MIX),
        ("road,year,pcu|A,2025,1万", {"mix": {"小型车": 0.7, "中型车": 0.2, "大型车": 0.1}, "day_share": 90}),
        ("road,year,pcu,car,medium,large,day_share|A,2025,10000,70,20,10,0.9", {}),
        ("road,year,pcu,car,medium,large|A,2025,10000,,,", MIX),
        (
            "road,year,pcu,car,medium,large,day_share|A,2025,10000,0.7,0.2,0.1,0.9",
            {"mix": {"car": 1}, "day_share": 0.5},
        ),
        (
            "路段,年份,交通量(pcu/d),小型车比例,中型车比例,大型车比例,昼间系数|A,2025,10000,70%,20%,10%,90%",
            {},
        ),
        ("特征年交通量（pcu/d）|路段,2025年|A,10000", MIX),
        ("road,2025|A,10000", {**MIX, "unit": "pcu/d"}),
        (
            "road,year,pcu|A,2025,10000",
            {"mix": {"car": 56, "medium": 24, "large": 20}, "mix_by": "pcu", "day_share": 0.9},
        ),
        ("road,year,daily|A,2025,8000", MIX),
        ("road,year,daily,small,medium,large|A,2025,8000,5600,1600,800", {"day_share": 0.9}),
        ("road,year,small (veh/d),medium (veh/d),large (veh/d)|A,2025,5600,1600,800", {"day_share": 0.9}),
        ("road,year,small,medium,large|A,2025,5600,1600,800", {"day_share": 0.9, "unit": "veh/d"}),
        ("road,year,small,medium,large|A,2025,5600,2400,2000", {"day_share": 0.9, "unit": "pcu/d"}),
    ],
)
def test_ways_to_state_one_forecast(read, text, settings):
    reading = read(text, **settings)
    assert reading.flows() == HOURLY
    assert not reading.warnings


def test_articulated_lorries_count_4_pcu_and_as_large(read):
    # 0.5 · 1 + 0.5 · 4 = 2.5 PCU a vehicle, so 1,600 of each type.
    reading = read("road,pcu|A,8000", mix={"car": 50, "articulated": 50}, day_share=0.8)
    assert reading.flows() == {"day": [80, 0, 80], "night": [40, 0, 40]}


def test_own_types_and_factors(read):
    # 0.5 · 1 + 0.25 · 2 + 0.25 · 4 = 2 PCU a vehicle, so 3,200 vehicles.
    reading = read(
        "路段,pcu,小客车,大客车,大型车|A,6400,50,25,25",
        classes={"大客车": "medium"},
        factors={"大客车": 2, "large": 4},
        day_share=0.8,
    )
    assert reading.flows()["day"] == [80, 40, 40]


def test_hourly_pcu(read):
    assert read("road,period,pcu/h|A,night,1250", mix=MIX["mix"]).flows() == {"night": [700, 200, 100]}


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("road,year,pcu,car,large|A,2025,9,70,30|A,2031,9,70,20", MIX, "row 3: the shares .* 90 %"),
        ("road,pcu|A,9", {**MIX, "mix": {"car": 70, "large": 20}}, "add up to 90"),
        ("road,pcu|A,9", {**MIX, "mix": {"car": 70, "larg": 30}}, 'type "larg". Did you mean "large"'),
        ("road,pcu,car,拖拉机|A,9,70,30", MIX, '"拖拉机" is an unknown vehicle type'),
        ("road,pcu,car,bus|A,9,70,30", MIX, '"bus" has no PCU factor'),
        ("road,pcu|A,9", {"day_share": 0.9}, "row 2: the vehicle mix is missing"),
        ("road,pcu|A,9", {"mix": {"car": 1}}, "row 2: daily traffic needs the share"),
        ("road,pcu,day_share|A,9,4", MIX, "row 2: day_share is not a share"),
        ("road,period,pcu|A,day,9", MIX, 'also a column "period"'),
        ("road,2025|A,9", MIX, 'set unit = "pcu/d"'),
        ("road,small|A,9", {"mix": {"car": 1}}, "remove `mix`"),
    ],
)
def test_faults(read, text, settings, message):
    with pytest.raises(InputError, match=message):
        read(text, **settings)

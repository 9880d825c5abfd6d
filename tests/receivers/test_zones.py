import numpy as np
import pytest
import shapely
from shapely import affinity

import gisnoise
from tests.assess.sites import houses, line, points, receivers, road, traffic
from tests.mapping.scenes import frame


def zones(*places, **settings):
    settings.setdefault("assessment", {"zone": 2})
    return points(*places, **settings)["zone"].tolist()[::2]


@pytest.mark.parametrize(("zone", "width"), [("1", 50), ("2", 35), ("3", 20)])
def test_the_strip_is_measured_from_the_boundary(zone, width):
    places = (500, 15 + width), (500, 15.1 + width), (500, -14.9 - width), (500, -15.1 - width)
    assert zones(*places, assessment={"zone": zone}) == ["4a", zone, "4a", zone]


@pytest.mark.parametrize(
    ("zone", "limits"),
    [("0", [50, 40]), ("1", [55, 45]), ("2", [60, 50]), ("3", [65, 55]), ("4a", [70, 55]), ("4b", [70, 60])],
)
def test_a_receivers_own_class_wins_and_gives_the_limits_of_gb_3096(zone, limits):
    assert points((500, 20), columns={"zone": [zone]})["limit"].tolist() == limits


@pytest.mark.parametrize(
    "settings",
    [
        {"roads": road(trunk=False)},
        {"roads": road(line((0, 0), (700, 0)), line((700, 0), (1000, 0)), structure=["tunnel", "ground"])},
        {"assessment": {"zone": 2, "strips": False}},
        {"assessment": {"zone": 2, "strips": {"2": 0}}},
    ],
)
def test_where_there_is_no_strip(settings):
    assert zones((500, 20), **settings) == ["2"]


def test_limits_and_widths_can_be_overridden():
    settings = {
        "zone": "2类",
        "strips": {"2": 40},
        "limits": {"4a": {"night": 58}, "2": {"day": 57, "night": 47}},
    }
    table = points((500, 54), (500, 56), assessment=settings)
    assert table["limit"].tolist() == [70, 58, 57, 47]
    assert table["exceedance"].tolist() == pytest.approx(np.maximum(table["predicted"] - table["limit"], 0))


def test_the_layer_gives_the_class_and_with_it_the_strips_width():
    layer = houses((0, 0, 300, 300), (200, 0, 600, 300), (550, 200, 600, 300), zone=["1", "3", "4b"])
    places = (100, 60), (100, 70), (250, 70), (400, 30), (400, 40), (580, 250), (800, 100)
    table = points(*places, zones=layer)
    assert table["zone"].tolist()[::2] == ["4a", "1", "1", "4a", "3", "4b", "2"]
    assert any("No zone is given for R7. Class 2 is assumed" in each for each in table.attrs["warnings"])


@pytest.mark.parametrize(
    ("columns", "rule", "expected"),
    [
        ({"floors": [3]}, True, ["4a", "2", "2", "4a"]),
        ({"height": [9]}, True, ["4a", "2", "2", "4a"]),
        ({"floors": [2], "height": [9]}, True, ["4a"] * 4),
        ({"height": [7]}, True, ["4a"] * 4),
        ({"floors": [6]}, False, ["4a"] * 4),
    ],
)
@pytest.mark.parametrize("angle", [0, 117])
def test_a_frontage_of_three_storeys_ends_the_strip(columns, rule, expected, angle):
    def turned(features):
        return features.set_geometry(features.rotate(angle, origin=road().geometry[0].centroid))

    # Before it, behind it, at its gable, and farther along the road.
    places = receivers((500, 19), (500, 31), (511, 25), (530, 31))
    table = gisnoise.point_levels(
        roads=turned(road()),
        traffic=traffic(),
        buildings=turned(houses((490, 20, 510, 30), **columns)),
        receivers=turned(places),
        assessment={"zone": 2, "three_storeys": rule},
    )
    assert table["zone"].tolist()[::2] == expected


def test_the_rule_does_not_depend_on_how_the_road_is_cut():
    pieces = road(*(line((x, 0), (x + 5, 0)) for x in range(0, 1000, 5)))
    assert zones((500, 19), (509, 45), roads=pieces, buildings=houses((490, 20, 510, 30), floors=[3])) == [
        "4a",
        "2",
    ]


def test_a_tall_second_row_is_no_frontage():
    rows = houses((480, 18, 520, 24), (490, 30, 510, 40), floors=[1, 6])
    assert zones((500, 41), buildings=rows) == ["4a"]


def test_a_corner_house_faces_both_roads():
    crossing = road(line((0, 0), (1000, 0)), line((500, -500), (500, 500)))
    corner = houses((520, 20, 540, 40), floors=[4])
    assert zones((519, 30), (530, 19), (541, 41), roads=crossing, buildings=corner) == ["4a", "4a", "2"]


def test_a_slanting_facade_stays_in_the_strip():
    house = affinity.rotate(shapely.box(490, 25, 510, 35), 30)
    before = affinity.rotate(shapely.Point(500, 24), 30, origin=house.centroid)
    assert zones(before.coords[0], buildings=frame([house], floors=[4])) == ["4a"]


def test_two_carriageways_share_one_boundary():
    pair = road(line((1000, 6), (0, 6)), line((0, -6), (1000, -6)), oneway=True)
    assert zones((500, 49.9), (500, 50.1), roads=pair) == ["4a", "2"]


def test_no_zone_or_background_is_never_a_silent_pass():
    columns = {"zone": ["3", None], "background_day": [None, 50], "background_night": [45, 45]}
    table = points((500, 900), (500, 900), columns=columns)
    assert table["limit"].tolist() == [65, 55, 60, 50] and np.isnan(table["increase"][0])
    zone, background = table.attrs["warnings"]
    assert "No zone is given for R2." in zone and "No day background is given for R1." in background


def test_stated_defaults_fill_the_gaps_without_a_warning():
    settings = {"zone": "1", "background_day": 48, "background_night": 41}
    table = points((500, 90), (500, 90), columns={"background_day": [52, None]}, assessment=settings)
    assert table["background"].tolist() == [52, 41, 48, 41] and table.attrs["warnings"] == []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"zone": "5"}, '"5" is not a class of GB 3096'),
        ({"limits": {"4": {"day": 70}}}, '"4" is not a class'),
        ({"strips": {"4a": 30}}, "beside the neighbouring class"),
        ({"strips": {"2": -1}}, "assessment.strips.2"),
        ({"limits": {"2": {"nigth": 50}}}, "Did you mean `night`"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(gisnoise.InputError, match=message):
        points((500, 20), assessment=settings)


def test_the_default_may_stand_under_zones_without_a_file():
    table = points((500, 60), (500, 70), zones={"defaults": {"zone": 1}})
    assert table["zone"].tolist()[::2] == ["4a", "1"] and "No zone" not in "".join(table.attrs["warnings"])


def test_a_network_of_assumed_trunk_roads_is_warned_of():
    lanes = road(*(line((0, y), (1000, y)) for y in (0, 200, 400, 600)), road=list("ABCD"))
    settings = {
        "traffic": traffic(road="*"),
        "assessment": {"zone": 2, "background_day": 50, "background_night": 40},
    }
    assert any(
        "All 4 roads count as trunk" in each
        for each in points((500, 220), roads=lanes, **settings).attrs["warnings"]
    )
    stated = points((500, 220), roads={"file": lanes, "trunk": ["A"]}, **settings)
    assert stated["zone"][0] == "2" and "trunk" not in "".join(stated.attrs["warnings"])


@pytest.mark.parametrize(("settings", "zone"), [({}, "4a"), ({"strips": False}, "2")])
def test_a_strip_wider_than_the_layers_own_is_told(caplog, settings, zone):
    zones = houses((0, -20, 1000, 20), (0, 20, 1000, 300), zone=["4a", "2"])
    found = points((500, 18), (500, 30), zones=zones, assessment=settings)
    assert found.drop_duplicates("name")["zone"].tolist() == ["4a", zone]
    assert ("outside it in class 4a: R2." in caplog.text) == (zone == "4a")

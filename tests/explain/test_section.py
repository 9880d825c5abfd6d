"""Sections of a straight road that runs east, so that left is north."""

import numpy as np
import pytest
import shapely

import gisnoise
from gisnoise import InputError
from tests.mapping.scenes import X, Y, frame, line, receivers, road
from tests.propagation import construction_sites as sites
from tests.scenes import endless_wall, path_difference

PLAIN = {"standard": "hj2.4-2009", "ground": "hard", "air_absorption": 0}
LONG = line((-20_000, 0), (20_000, 0))
# Endless, at 7.5 m: 1,200 small, 400 medium and 350 large vehicles an hour at 80 km/h.
AT_7_5 = 10 * np.log10(
    sum(
        flow / 80 * 10 ** (0.1 * (a + b * np.log10(80) - 16))
        for flow, a, b in ((1200, 12.6, 34.73), (400, 8.8, 40.48), (350, 22.0, 36.32))
    )
)


def cut(roads=None, **arguments):
    place = {} if {"at", "line", "receiver", "chainage"} & set(arguments) else {"chainage": 20_000}
    roads = road(LONG) if roads is None else roads
    return gisnoise.section(roads=roads, method=PLAIN, **{"spacing": 2} | place | arguments)


def outline(section, kind):
    return section.outlines[section.outlines["kind"] == kind]


def extent(rows):
    return [rows["offset"].min(), rows["offset"].max(), rows["bottom"].min(), rows["top"].max()]


def test_an_open_road_has_circular_isolines():
    levels = cut().levels
    distance = np.maximum(np.hypot(levels["offset"], levels["altitude"] - 0.5), 7.5)
    np.testing.assert_allclose(levels["level_day"], AT_7_5 - 10 * np.log10(distance / 7.5), atol=0.03)
    np.testing.assert_allclose(levels["y"] - Y, -levels["offset"], atol=1e-6)
    assert [levels["offset"].min(), levels["offset"].max()] == pytest.approx([-99, 99])
    assert "without_walls_day" not in levels


def test_it_shows_which_floors_a_wall_protects():
    section = cut(
        barriers=frame([line((-20_000, 5), (20_000, 5))], height=[3]),
        buildings=frame([shapely.box(-10, 31, 10, 43)], height=[30], name=["Tower"]),
    )
    front = section.floors[section.floors["offset"].round() == -30].set_index("floor")
    assert list(front["height"]) == pytest.approx(1.2 + 3 * np.arange(10))
    for floor in (1, 3):
        difference = path_difference((0, 0.5), (5, 3), (30, front["height"][floor]))
        assert front["reduction"][floor] == pytest.approx(endless_wall(difference), abs=0.3)
    # The sight line over the wall reaches 15.5 m here.
    assert front["reduction"][5] > 4.7 and front["reduction"][10] < 1.5
    assert extent(outline(section, "wall")) == pytest.approx([-5, -5, 0, 3])
    assert extent(outline(section, "building")) == pytest.approx([-43, -31, 0, 30])
    inside = section.levels.query("-43 < offset < -31")
    assert inside["altitude"].min() > 30 and len(section.plot().axes) == 4


@pytest.mark.parametrize("elevation", [6, -6])
def test_earthworks_shape_the_ground(elevation):
    section = cut(road(LONG, elevation=elevation, width=10), spacing=1, reach=30)
    ground = outline(section, "ground")
    shape = np.sign(elevation) * np.clip(6 - (ground["offset"].abs() - 5) / 1.5, 0, 6)
    np.testing.assert_allclose(ground["top"], shape, atol=1e-6)
    assert extent(outline(section, "road")) == pytest.approx([-5, 5, elevation, elevation])
    assert section.levels["height"].between(0, 40).all()
    assert section.levels["altitude"].min() == min(elevation, 0) + 0.5


def test_a_deck_with_its_wall_and_sources_over_sloping_terrain():
    corners = shapely.points([(x, y) for x in (-3000, 3000) for y in (-3000, 3000)])
    section = cut(
        road(line((-500, 0), (500, 0)), elevation=8, structure="bridge", lanes=4),
        chainage=500,
        barriers=frame([line((-100, -7.5), (100, -7.5))], height=[2.5]),
        foliage=frame([shapely.box(-50, 20, 50, 40)], height=[12]),
        terrain=frame(corners, altitude=400 + 0.1 * shapely.get_y(corners)),
    )
    assert extent(outline(section, "bridge"))[:3] == pytest.approx([-7.5, 7.5, 408], abs=0.01)
    assert extent(outline(section, "source")) == pytest.approx([-3.75, 3.75, 408.5, 408.5], abs=0.01)
    assert extent(outline(section, "wall")) == pytest.approx([7.5, 7.5, 408, 410.5], abs=0.01)
    assert extent(outline(section, "trees")) == pytest.approx([-40, -20, 402, 416], abs=0.01)
    assert (section.levels.query("abs(offset) < 5")["altitude"] < 407).any()
    assert "Bridge" in [text.get_text() for text in section.plot().legends[0].texts]


def test_through_a_receiver_it_agrees_with_points():
    layers = {"roads": road(LONG), "receivers": receivers((77, -180), floors=[3])}
    section = cut(receiver="r1", **layers)
    expected = gisnoise.point_levels(method=PLAIN, **layers)["contribution"]
    np.testing.assert_allclose(section.floors["level"], expected)
    assert list(section.floors["offset"]) == pytest.approx([180] * 3)
    assert [section.levels["offset"].min(), section.levels["offset"].max()] == pytest.approx([-99, 219])
    assert "G1 K20+077" in section.notes["Line"]


def test_a_bent_line_crosses_a_courtyard_and_the_road(tmp_path):
    court = shapely.box(0, 20, 40, 60) - shapely.box(10, 30, 30, 50)
    points = [(X - 20, Y + 40), (X + 60, Y + 40), (X + 60, Y + 40), (X + 60, Y - 20)]
    frame([line((-20, 40), (60, 40), (60, -20))]).to_crs(4326).to_file(tmp_path / "cut.gpkg")
    for given in (points, shapely.LineString(points), tmp_path / "cut.gpkg"):
        section = cut(line=given, buildings=frame([court], height=[9]))
        wings = outline(section, "building").groupby("number")["offset"].agg(["min", "max"])
        np.testing.assert_allclose(wings, [[20, 30], [50, 60]], atol=0.01)
        assert list(outline(section, "source")["offset"]) == pytest.approx([120], abs=0.01)


def test_floors_behind_a_party_wall_keep_their_places_in_the_text():
    houses = frame(
        [shapely.box(-9, 20, 9, 30), shapely.box(-9, 30, 9, 40)], height=[6, 9], name=["Low", "High"]
    )
    (row,) = (row for row in repr(cut(buildings=houses)).splitlines() if "-29.0 m" in row)
    assert row.split()[3:6] == ["High", "-", "-"]


def test_construction_sources_need_no_road():
    fence = sites.frame(([(10, -2000), (10, 2000)], {"height": 4}))
    section = gisnoise.section(line=[(-20, 0), (80, 0)], spacing=1, **sites.settings(hoardings=fence))
    cell = section.levels.query("offset == 80.5 and altitude == 1.5").iloc[0]
    assert cell["without_walls_construction"] == pytest.approx(sites.free(60.5), abs=0.01)
    passing = sites.decibels(sites.passing((0, 1.5), (10, 4), (60.5, 1.5)))
    assert cell["level_construction"] == pytest.approx(sites.free(60.5) + passing, abs=0.02)
    assert extent(outline(section, "works")) == pytest.approx([20, 20, 1.5, 1.5])
    assert [text.get_text() for text in section.plot().legends[0].texts] == [
        "Construction source",
        "Hoarding",
    ][::-1]


def test_a_silent_scenario_is_drawn_without_levels():
    section = cut(road(LONG), line=[(X, Y + 2900), (X + 100, Y + 2900)], receivers=receivers((0, 0)))
    quiet = cut(road(LONG, small=1, medium=0, large=0), line=[(X, Y + 2900), (X + 100, Y + 2900)])
    assert section.levels["level_day"].notna().all() and quiet.levels["level_day"].isna().all()
    assert len(quiet.plot().axes) == 1 and "no building" in repr(quiet)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"chainage": "K41+000"}, "runs from K0\\+000 to K40\\+000"),
        ({"chainage": "here"}, "not a chainage"),
        ({"road": "G11"}, 'Did you mean "G1"'),
        ({"chainage": 1, "at": (X, Y)}, "exactly one way"),
        ({"line": [(X, Y), (X, Y)]}, "no length"),
        ({"line": [(X, Y), (X + 1, Y)]}, "less than two cells"),
        ({"line": [(X, Y), (X + 9, Y)], "reach": 5}, "needs neither"),
        ({"line": [(Y, X), (Y + 9, X)]}, "swapped"),
        ({"at": (X, Y + 80), "reach": 50}, "80 m from the road"),
        ({"spacing": 0.001}, "larger spacing"),
        ({"spacing": 1e-9}, "larger spacing"),
        ({"top": 1}, "higher top"),
        ({"reach": float("nan")}, "above 0"),
    ],
)
def test_bad_requests_are_told(arguments, message):
    with pytest.raises(InputError, match=message):
        cut(**arguments)

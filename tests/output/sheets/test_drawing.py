import itertools
import math
import re

import matplotlib
import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import PathPatch
from PIL import ImageColor

from gisnoise._common.i18n import use_language
from gisnoise._output.colours import BAND_COLOURS
from gisnoise._output.sheets import draw_sheet
from gisnoise._output.sheets.titles import scenario_title
from gisnoise._read.traffic.model import Scenario
from gisnoise.errors import InputError
from tests.output.sheets.scenes import (
    DAY,
    NIGHT,
    REACH,
    colour_at,
    frame,
    overview,
    pixels,
    placed,
    scene,
    texts,
)


def ground_places(figure, viewport, pattern):
    """Each label on the map that matches, with its place on the ground."""
    labels = [text for text in figure.axes[0].texts if re.fullmatch(pattern, text.get_text())]
    return [
        (t.get_text(), shapely.Point(viewport.to_ground(np.array([t.get_position()]))[0])) for t in labels
    ]


@pytest.mark.parametrize(("degrees", "scenario", "drop"), [(0, DAY, 0), (35, NIGHT, 10), (-70, DAY, 0)])
def test_each_place_has_the_colour_of_its_level(degrees, scenario, drop):
    inputs = scene(degrees)
    image, viewport = pixels(draw_sheet(**inputs, scenario=scenario)), overview(inputs)
    for offset, low in ((35, 60), (-70, 55), (-115, 50), (170, 45)):
        found = colour_at(image, viewport, placed(shapely.Point(750, offset), degrees))
        assert found == ImageColor.getrgb(BAND_COLOURS[low - drop])
    building = colour_at(image, viewport, placed(shapely.Point(310, 115), degrees))
    assert max(building) - min(building) < 20 and max(building) < 200
    assert colour_at(image, viewport, placed(shapely.Point(500, 230), degrees)) == (255, 255, 255)


def test_open_bands_take_the_end_colours():
    inputs = scene(range=[50, 60])
    bands = inputs["contours"]["bands"]
    bands["low"] = bands["low"].where(bands["low"] >= 50)
    figure = draw_sheet(**inputs, scenario=DAY)
    image, viewport = pixels(figure), overview(inputs)
    assert colour_at(image, viewport, placed(shapely.Point(750, 170))) == ImageColor.getrgb(BAND_COLOURS[45])
    assert colour_at(image, viewport, placed(shapely.Point(750, 35))) == ImageColor.getrgb(BAND_COLOURS[60])
    assert {"< 50", "50–55", "55–60", "≥ 60"} <= set(texts(figure))


def test_isoline_labels_lie_on_their_own_lines():
    inputs = scene(25)
    labels = ground_places(draw_sheet(**inputs, scenario=DAY), overview(inputs), r"\d\d")
    assert {int(text) for text, _ in labels} == set(REACH)
    for text, place in labels:
        assert inputs["site"].roads.distance(place).min() == pytest.approx(REACH[int(text)], abs=4)


def test_chainage_labels_stand_at_their_distance_along_the_road():
    inputs = scene(25)
    labels = ground_places(draw_sheet(**inputs, scenario=DAY), overview(inputs), r"K\d+\+\d{3}")
    assert len(labels) >= 3
    for text, place in labels:
        metres = int(text[1:].replace("+", ""))
        assert inputs["site"].roads.geometry[0].project(place) == pytest.approx(metres, abs=15)
    assert not any("K0+" in text for text in texts(draw_sheet(**scene(chainage=False), scenario=DAY)))


def test_the_north_arrow_points_north():
    figure = draw_sheet(**scene(40, road=((0, 0), (3000, 0))), scenario=DAY)
    letter = next(text for text in figure.axes[0].texts if text.get_text() == "N")
    disc = next(patch for patch in figure.axes[0].findobj(PathPatch) if patch.get_alpha() == 0.9)
    x, y = letter.get_position() - disc.get_path().get_extents().get_points().mean(axis=0)
    # The road runs 40° north of east and now lies level, so north is 50° from the page's right.
    assert math.degrees(math.atan2(y, x)) == pytest.approx(50, abs=1)


def test_the_scale_bar_and_the_stated_scale_are_true():
    figure = draw_sheet(**scene(), scenario=DAY)
    # 1,400 m must fit in 269 mm: 1:5,204, rounded up.
    assert "Scale 1:5,500 on A4" in texts(figure)
    places = {text.get_text(): text.get_position()[0] for text in figure.axes[-1].texts}
    assert places["100"] - places["0"] == pytest.approx(100 / 5.5)
    assert figure.get_size_inches() * 25.4 == pytest.approx((297, 210))


def test_the_sheet_says_what_it_shows():
    wall = frame([shapely.LineString([(600, 8), (700, 8)])], height=[3])
    shown = texts(draw_sheet(**scene(layers={"barriers": wall}, title="Bypass"), scenario=NIGHT))
    assert {"Road traffic noise, 2030 night", "Bypass", "Method: HJ 2.4-2021", "G1"} <= set(shown)
    assert {"Road", "Building", "Noise barrier", "Height 1.2 m above the ground; grid 10 m"} <= set(shown)
    assert "EPSG:4547" in " ".join(shown)
    assert not {"Receiver", "Bridge", "Trees"} & set(shown)


@pytest.mark.filterwarnings("error")
def test_a_chinese_sheet_has_no_english_and_no_missing_character():
    inputs = scene(
        language="zh", layers={"receivers": frame([shapely.Point(400, 60)], name=["衡东县第一中学"])}
    )
    figure = draw_sheet(**inputs, scenario=NIGHT)
    pixels(figure)
    shown = [text for text in texts(figure) if "Gauss" not in text and "EPSG" not in text]
    assert {"交通噪声等声级线图（2030年夜间）", "衡东县第一中学", "建筑物"} <= set(shown)
    assert set(re.findall("[A-Za-z]{3,}", " ".join(shown))) == {"LAeq"}
    assert not inputs["diagnostics"].warnings


@pytest.mark.parametrize("name", ["$x^$", "<b>A&B</b>", r"50% \alpha_{1} #", "{area}"])
def test_users_text_is_printed_as_typed(name):
    layers = {
        "receivers": frame([shapely.Point(400, 60)], name=[name]),
        "areas": frame([shapely.box(200, -150, 800, 150)], name=[name]),
    }
    with matplotlib.rc_context({"text.usetex": True}):
        figure = draw_sheet(**scene(layers=layers, title=name), scenario=DAY, area=name)
        assert matplotlib.rcParams["text.usetex"]
    pixels(figure)
    assert texts(figure).count(name) == 2
    assert f"{name} – Road traffic noise, 2030 day" in texts(figure)


def test_a_character_in_no_font_is_named_in_a_warning():
    inputs = scene(layers={"receivers": frame([shapely.Point(400, 60)], name=["\U00020bb7村"])})
    draw_sheet(**inputs | {"label": "\U0010fffd"}, scenario=DAY)
    assert "U+10FFFD" in inputs["diagnostics"].warnings[0].message


def test_crowded_names_never_overlap_and_those_left_out_are_counted():
    points = [shapely.Point(400 + 12 * column, 30 + 12 * row) for row in range(6) for column in range(10)]
    inputs = scene(layers={"receivers": frame(points, name=[f"House number {n}" for n in range(60)])})
    figure = draw_sheet(**inputs, scenario=DAY)
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [t.get_window_extent(renderer) for t in figure.axes[0].texts if t.get_text().startswith("House")]
    assert 6 <= len(boxes) < 60
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert f"{60 - len(boxes)} names left out for lack of room" in texts(figure)


@pytest.mark.parametrize("road", [((0, 0), (1000, 0)), ((0, 0), (0, 1), (300, 1), (300, 400), (0, 400))])
def test_long_texts_stay_on_the_page(road):
    inputs = scene(road=road, title="省道改建工程 " * 40, range=[10, 100]) | {"label": "a long method " * 14}
    figure = draw_sheet(**inputs, scenario=DAY)
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [text.get_window_extent(renderer) for text in figure.axes[-1].texts]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(a.padded(-1).overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert "< 10" in texts(figure)


def test_a_scenario_without_levels_says_so():
    assert "No levels were computed here" in texts(draw_sheet(**scene(), scenario=Scenario("dawn", "day")))


def test_a_huge_area_shows_its_mapped_part_and_a_far_one_is_warned_of():
    shapes = [shapely.box(-9000, -9000, 9000, 9000), shapely.box(0, 600, 300, 900)]
    inputs = scene(layers={"areas": frame(shapes, name=["County", "Far"])})
    assert "Scale 1:5,500 on A4" in texts(draw_sheet(**inputs, scenario=DAY, area="County"))
    assert not inputs["diagnostics"].warnings
    draw_sheet(**inputs, scenario=DAY, area="Far")
    assert "Far lies outside the mapped area" in inputs["diagnostics"].warnings[0].message
    with pytest.raises(InputError, match="County, Far"):
        draw_sheet(**inputs, scenario=DAY, area="Near")


@pytest.mark.parametrize(
    ("scenario", "english", "chinese"),
    [
        (Scenario("day", "day"), "day", "昼间"),
        (Scenario("2039_night", "night", 2039), "2039 night", "2039年夜间"),
        (Scenario("2039_ldn", "ldn", 2039), "2039 day-night level", "2039年昼夜等效声级"),
        (Scenario("rush_hour", "day"), "rush_hour", "rush_hour"),
    ],
)
def test_scenarios_in_words(scenario, english, chinese):
    assert scenario_title(scenario) == english
    with use_language("zh"):
        assert scenario_title(scenario) == chinese


def two_roads(second, names):
    lines = [shapely.LineString([(0, 0), (1000, 0)]), shapely.LineString(second)]
    return {"roads": frame(lines, road=names, small=[400] * 2, speed=[60] * 2)}


def chainages(inputs):
    return sorted(text for text in texts(draw_sheet(**inputs, scenario=DAY)) if re.match(r"K\d", text))


def test_chainage_counts_from_the_users_start():
    inputs = scene()
    roads = inputs["project"].roads.model_copy(update={"chainage": {"G1": "K12+345"}})
    inputs["project"] = inputs["project"].model_copy(update={"roads": roads})
    labels = dict(ground_places(draw_sheet(**inputs, scenario=DAY), overview(inputs), r"K\d+\+\d{3}"))
    assert sorted(labels) == ["K12+400", "K12+600", "K12+800", "K13+000", "K13+200"]
    assert labels["K13+000"].x - placed(shapely.Point(0, 0)).x == pytest.approx(655, abs=1)


def test_no_tick_stands_in_a_gap_or_on_another_road():
    assert "K1+500" not in chainages(scene(layers=two_roads([(1700, 0), (2600, 0)], ["G1", "G1"])))
    assert chainages(scene(layers=two_roads([(500, 0), (500, 300)], ["G1", "X2"]))).count("K0+000") == 1


@pytest.mark.parametrize("length", [800, 100])
def test_among_many_roads_the_assessed_ones_get_the_ticks(length):
    lines = [
        shapely.LineString([(0, 100 * n), (end, 100 * n)]) for n, end in enumerate((1000, 900, length, 700))
    ]
    inputs = scene(layers={"roads": frame(lines, road=list("ABCD"), small=[400] * 4, speed=[60] * 4)})
    assert "Chainage (A)" in texts(draw_sheet(**inputs, scenario=DAY))
    assessment = inputs["project"].assessment.model_copy(update={"roads": ["C"]})
    inputs["project"] = inputs["project"].model_copy(update={"assessment": assessment})
    assert "Chainage (C)" in texts(draw_sheet(**inputs, scenario=DAY))

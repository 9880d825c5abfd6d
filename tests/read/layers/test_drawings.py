import ezdxf
import numpy as np
import pytest

from gisnoise._read import limits
from tests.read.layers.base import ORIGIN

CORNERS = [(490, 30), (510, 30), (510, 40), (490, 40)]
ROADS, BUILDINGS = {"file": "plan.dxf", "layer": "中线"}, {"file": "plan.dxf", "layer": "居民地"}


def drawing(version="R2010"):
    document = ezdxf.new(version, units=ezdxf.units.MM)
    document.modelspace().add_line(ORIGIN, ORIGIN + np.array([1000, 0]), {"layer": "中线"})
    return document, document.modelspace()


def label(space, text, x, y, layer="注记"):
    space.add_text(text, dxfattribs={"insert": ORIGIN + np.array([x, y]), "layer": layer})


@pytest.mark.parametrize(
    ("version", "encoding"), [("R2010", "utf-8"), ("R2000", "gbk"), ("R2000", "utf-8"), ("R2000", "cp1252")]
)
def test_a_drawing_gives_the_base_scene_in_any_encoding(read, base, tmp_path, version, encoding):
    document, space = drawing(version)
    space.add_polyline2d(ORIGIN + CORNERS, close=True, dxfattribs={"layer": "居民地"})
    label(space, "混2", 495, 35)
    document.saveas(tmp_path / "plan.dxf", encoding=encoding)
    assert read(roads=ROADS, buildings=BUILDINGS | {"floor_height": 5}).levels == base


@pytest.mark.parametrize(
    ("texts", "floors"),
    [
        (["砖3"], 3),
        (["混 5"], 5),
        (["3F"], 3),
        (["砖"], 1),
        (["混", "6"], 6),
        (["砼12", "25.37", "108"], 12),
        (["17"], 2),
        (["小学"], 2),
    ],
)
def test_storeys_come_from_the_text_inside(read, tmp_path, texts, floors):
    document, space = drawing()
    space.add_lwpolyline(ORIGIN + CORNERS, close=True, dxfattribs={"layer": "居民地"})
    for number, text in enumerate(texts):
        label(space, text, 492 + 3 * number, 35)
    space.add_mtext("砖9", {"insert": ORIGIN + np.array([520, 35])})
    document.saveas(tmp_path / "plan.dxf")
    assert read(buildings=BUILDINGS | {"defaults": {"floors": 2}}).site.buildings["height"][0] == 3 * floors


def test_arcs_bulges_and_splines_keep_their_length(read, tmp_path):
    document, space = drawing()
    on = {"layer": "中线"}
    space.add_arc(ORIGIN + np.array([1000, 200]), 200, -90, 0, dxfattribs=on)
    space.add_lwpolyline([(*ORIGIN - 500, 1), (*ORIGIN - (300, 500), 0)], "xyb", dxfattribs=on)
    space.add_open_spline(ORIGIN + np.array([(0, 500), (100, 700), (200, 500)]), degree=2, dxfattribs=on)
    document.saveas(tmp_path / "plan.dxf")
    parabola = 100 * (5**0.5 + np.arcsinh(2) / 2)
    assert list(read(roads=ROADS).site.roads.length) == pytest.approx(
        [1000, 100 * np.pi, 100 * np.pi, parabola], rel=0.001
    )


def test_nested_turned_and_mirrored_blocks_take_the_layer_of_their_reference(read, base, tmp_path):
    document, space = drawing()
    house = document.blocks.new("house")
    house.add_lwpolyline([(0, 0), (5, 0), (5, 10), (0, 10)], close=True)
    house.add_mtext("2F", {"insert": (2, 5)})
    document.blocks.new("plot").add_blockref("house", (0, 0), {"rotation": 90, "xscale": 2, "yscale": 2})
    space.add_blockref("plot", ORIGIN + CORNERS[0], {"layer": "居民地", "xscale": -1})
    document.saveas(tmp_path / "plan.dxf")
    assert read(buildings=BUILDINGS | {"floor_height": 5}).levels == base


def test_a_building_that_is_only_hatched(read, base, tmp_path):
    document, space = drawing()
    space.add_hatch(dxfattribs={"layer": "居民地"}).paths.add_polyline_path(ORIGIN + CORNERS)
    document.saveas(tmp_path / "plan.dxf")
    assert read(buildings=BUILDINGS | {"defaults": {"height": 10}}).levels == base


def test_receivers_are_points_circles_or_symbols_named_by_the_nearest_text(read, base, tmp_path):
    document, space = drawing()
    on = {"layer": "测点"}
    document.blocks.new("mark").add_circle((0, 0), 1)
    space.add_point(ORIGIN + np.array([500, 15]), on)
    space.add_circle(ORIGIN + np.array([500, 45]), 2, on)
    space.add_blockref("mark", ORIGIN + np.array([525, 100]), on)
    for name, x, y in (("N1", 502, 16), ("N2", 502, 46), ("N3", 527, 101)):
        label(space, name, x, y, "测点")
    document.saveas(tmp_path / "plan.dxf")
    reading = read(receivers={"file": "plan.dxf", "layer": "测点"})
    assert reading.levels == base
    assert list(reading.site.receivers["name"]) == ["N1", "N2", "N3"]


def test_layers_must_be_chosen_and_blocks_are_counted(refused, tmp_path, monkeypatch):
    document, space = drawing()
    document.blocks.new("tree").add_circle((0, 0), 1)
    space.add_blockref("tree", ORIGIN, {"layer": "绿化"}).grid((10, 10), (5, 5))
    document.saveas(tmp_path / "plan.dxf")
    assert "Its layers: 中线, 绿化" in refused(roads={"file": "plan.dxf"})
    monkeypatch.setattr(limits, "MAX_FEATURES", 100)
    assert "limit of 100 entities" in refused(roads=ROADS)

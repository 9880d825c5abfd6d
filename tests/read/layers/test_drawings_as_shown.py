"""A drawing is read as CAD shows it. The base scene's road runs from (0, 0) to (1000, 0)."""

import ezdxf
import numpy as np
import pytest
import shapely
from ezdxf.xclip import XClip

from tests.read.layers.base import ORIGIN

CORNERS = [(490, 30), (510, 30), (510, 40), (490, 40)]


def put(space, y=0, layer="ROAD", start=0, end=1000, origin=ORIGIN, **attributes):
    space.add_lwpolyline(origin + np.array([(start, y), (end, y)]), dxfattribs={"layer": layer, **attributes})


@pytest.fixture
def plan():
    document = ezdxf.new("R2010")
    put(document.modelspace())
    return document


@pytest.fixture
def roads(read, plan, tmp_path):
    def read_roads(layer="ROAD"):
        plan.saveas(tmp_path / "plan.dxf")
        return read(roads={"file": "plan.dxf"} | ({"layer": layer} if layer else {}))

    return read_roads


def extents(reading):
    return sorted(map(tuple, (reading.site.roads.bounds.to_numpy() - np.tile(ORIGIN, 2)).round(2).tolist()))


def record(reading):
    file = next(file for file in reading.diagnostics.inventory if file.kind == "roads")
    return {name: item.status for (_, name), item in file.items.items()}


@pytest.mark.parametrize("add", ["add_polyline2d", "add_polyline3d"])
@pytest.mark.parametrize("fitted", [[(0, 100), (250, 175), (500, 200), (750, 175), (1000, 100)], []])
def test_the_frame_of_a_spline_fitted_polyline_is_no_part_of_it(plan, roads, add, fitted):
    polyline = getattr(plan.modelspace(), add)([], dxfattribs={"layer": "ROAD", "flags": 4, "smooth_type": 5})
    frame = [(0, 100), (500, 300), (1000, 100)]  # Its parabola rises half as far.
    for points, flags in ((frame[:1], 16), (fitted, 8), (frame[1:], 16)):
        for point in points:
            polyline.append_vertex(ORIGIN + point, dxfattribs={"flags": flags})
    assert extents(roads())[1] == pytest.approx((0, 100, 1000, 200), abs=0.1)


def test_invisible_entities_and_blocks_are_left_out(plan, roads):
    put(plan.modelspace(), 70, invisible=1)
    put(plan.blocks.new("B"), 90)
    plan.modelspace().add_blockref("B", (0, 0), {"invisible": 1})
    reading = roads()
    assert extents(reading) == [(0, 0, 1000, 0)]
    assert record(reading)["LWPOLYLINE"] == "used"
    assert sum(name.startswith("LWPOLYLINE ") for name in record(reading)) == 2


@pytest.mark.parametrize("hide", ["freeze", "off"])
def test_a_hidden_layer_is_read_only_by_its_full_name(plan, roads, hide):
    getattr(plan.layers.add("ROAD-old"), hide)()
    put(plan.modelspace(), 70, "ROAD-old")
    reading = roads("ROAD*")
    assert extents(reading) == [(0, 0, 1000, 0)]
    assert "ROAD-old are frozen" in reading.warnings
    assert record(reading)["ROAD-old"] == "warned"
    named = roads(["ROAD", "road-OLD"])
    assert len(extents(named)) == 2
    assert "frozen" not in named.warnings
    assert "frozen" not in roads("ROAD").warnings


@pytest.mark.parametrize(("hide", "count"), [("freeze", 1), ("off", 2)])
def test_a_frozen_layer_hides_a_whole_block_and_one_switched_off_does_not(plan, roads, hide, count):
    getattr(plan.layers.add("OLD"), hide)()
    put(plan.blocks.new("B"), 90)
    plan.modelspace().add_blockref("B", (0, 0), {"layer": "OLD"})
    assert len(extents(roads())) == count


@pytest.mark.parametrize(
    ("is_enabled", "expected"), [(True, (200, 100, 600, 100)), (False, (0, 100, 2000, 100))]
)
def test_a_clipped_block_within_a_scaled_block(plan, roads, is_enabled, expected):
    put(plan.blocks.new("INNER"), 50, origin=0)
    clip = XClip(plan.blocks.new("OUTER").add_blockref("INNER", (0, 0)))
    clip.set_block_clipping_path([(100, 0), (300, 80)])
    if not is_enabled:
        clip.disable_clipping()
    plan.modelspace().add_blockref("OUTER", ORIGIN, {"xscale": 2, "yscale": 2})
    assert extents(roads())[1] == expected


@pytest.mark.parametrize("written", ["East.dwg", r"D:\项目\east.dwg", r".\parts\east.dxf"])
def test_an_external_reference_is_read_and_is_an_input(plan, roads, tmp_path, written):
    east, file = ezdxf.new(), tmp_path / ("parts" if "parts" in written else "") / "east.dxf"
    east.header["$INSBASE"] = (10, 0, 0)
    put(east.modelspace(), 0, start=10, end=510, origin=0)
    put(east.modelspace(), 50, "KERB", origin=0)
    east.add_xref_def(str(tmp_path / "plan.dxf"), "back")
    east.modelspace().add_blockref("back", (0, 0))
    file.parent.mkdir(exist_ok=True)
    east.saveas(file)
    plan.add_xref_def(written, "east")
    plan.modelspace().add_blockref("east", ORIGIN + np.array([1000, 0]), {"rotation": 90})
    reading = roads()
    assert extents(reading) == [(0, 0, 1000, 0), (1000, 0, 1000, 500)]
    assert file.resolve() in reading.site.files
    assert "not found" not in reading.warnings


def test_a_missing_reference_is_reported_unless_it_is_known_to_lack_the_layer(plan, roads):
    plan.add_xref_def("east.dwg", "east")
    plan.modelspace().add_blockref("east", (0, 0))
    assert '"east" (east.dwg) is not found' in roads().warnings
    plan.layers.add("TREES").dxf.__dict__["name"] = "east|TREES"
    assert record(roads())["XREF east"] == "harmless"


@pytest.mark.parametrize("section", ["ENTITIES", "BLOCKS"])
@pytest.mark.parametrize("name", ["AECC_ALIGNMENT", "TCH_WALL"])
def test_objects_of_other_programs_are_reported(plan, read, tmp_path, name, section):
    space = plan.modelspace() if section == "ENTITIES" else plan.blocks.new("B")
    space.add_ray((0, 0), (1, 0), {"layer": "ROAD"})
    if section == "BLOCKS":
        plan.modelspace().add_blockref("B", (0, 0))
    plan.saveas(file := tmp_path / "plan.dxf")
    file.write_text(file.read_text("utf-8").replace("\nRAY\n", f"\n{name}\n"), "utf-8")
    reading = read(roads={"file": "plan.dxf", "layer": "ROAD"})
    assert f"{name} are left out" in reading.warnings
    assert record(reading)[name] == "warned"


@pytest.mark.parametrize("add", ["add_text", "add_mtext"])
def test_multibyte_escapes_in_texts_and_layer_names(plan, read, tmp_path, add):
    space = plan.modelspace()
    outline = space.add_lwpolyline(ORIGIN + CORNERS, close=True)
    outline.dxf.__dict__["layer"] = r"\M+5B7BF\M+5CEDD"  # 房屋 in GBK
    getattr(space, add)(r"\M+5D7A93", dxfattribs={"insert": ORIGIN + np.array([500, 35])})  # 砖3
    plan.layers.add("旧注记").freeze()
    space.add_text("砖9", dxfattribs={"insert": ORIGIN + np.array([495, 35]), "layer": "旧注记"})
    plan.saveas(tmp_path / "plan.dxf")
    buildings = read(buildings={"file": "plan.dxf", "layer": "房屋"}).site.buildings
    assert buildings["height"].tolist() == [9]
    assert shapely.area(buildings.geometry[0]) == pytest.approx(200)

import ezdxf
import numpy as np
import pyogrio
import pytest
import shapely

import gisnoise
from tests.mapping import scenes
from tests.output.exports.mapped import COLOURS

X, Y = scenes.X, scenes.Y
QUICK = {"grid": {"spacing": 20, "buffer": 100}, "exports": {"dxf": True}}
TRAFFIC = {"small": 1200, "large": 300, "speed": 80}


def polylines(document, layer):
    found = (each for each in document.modelspace().query("LWPOLYLINE") if each.dxf.layer == layer)
    return [
        (shapely.LinearRing if each.closed else shapely.LineString)(each.get_points("xy")) for each in found
    ]


def test_the_drawing_is_sound_and_has_the_isolines_on_layers_by_level(exported):
    document = ezdxf.readfile(exported.folder / "cad" / "day.dxf")
    assert document.units == ezdxf.units.M
    audit = document.audit()
    assert not audit.errors and not audit.fixes
    handles = [int(entity.dxf.handle, 16) for entity in document.modelspace()]
    assert len(set(handles)) == len(handles) and max(handles) < int(document.header["$HANDSEED"], 16)
    for level, lines in exported.isolines("day").groupby("level"):
        drawn = polylines(document, f"day_{level:g}dB")
        assert len(drawn) == len(lines)
        assert shapely.hausdorff_distance(drawn, lines.geometry.to_numpy()).max() < 0.001
    assert tuple(document.layers.get("day_60dB").rgb) == COLOURS[60]
    labels = document.modelspace().query('TEXT[layer=="day_60dB_text"]')
    lines = shapely.union_all(polylines(document, "day_60dB"))
    assert {label.dxf.text for label in labels} == {"60"}
    assert max(lines.distance(shapely.Point(label.dxf.align_point.vec2)) for label in labels) < 0.01


def test_gdal_reads_it_too(exported):
    drawn = pyogrio.read_dataframe(exported.folder / "cad" / "day.dxf")
    expected = exported.isolines("day").query("level == 65").length.sum()
    assert drawn.query("Layer == 'day_65dB'").length.sum() == pytest.approx(expected, rel=1e-5)


def test_users_text_stays_text(exported):
    (path,) = (path for path in (exported.folder / "cad").iterdir() if path.stem != "day")
    document = ezdxf.readfile(path)
    assert not document.audit().errors
    assert any(layer.dxf.name.startswith("夜_") for layer in document.layers)
    title = document.modelspace().query('TEXT[layer=="gisnoise_notes"]')[0].dxf.text
    assert title == "<b>S1</b> {x} 100%%%%%%d ^ J & 道路"  # CAD's spelling of %% and ^.


@pytest.mark.parametrize(
    ("start", "end", "settings", "project"),
    [
        ((100, 200), (600, 200), {}, {}),
        ((100e3, 200e3), (600e3, 200e3), {"units": "mm"}, {}),
        ((Y, X), (Y, X + 500), {"swap_xy": True, "crs": "EPSG:4547"}, {}),
        ((38e6 + X, Y), (38e6 + X + 500, Y), {"crs": "EPSG:4547"}, {}),
        ((X, Y), (X + 500, Y), {"crs": "EPSG:4526"}, {}),
        ((X, Y), (X + 500, Y), {"crs": "EPSG:4547"}, {"crs": "EPSG:32650"}),
    ],
    ids=["local", "millimetres", "swapped", "with prefix", "without prefix", "another working CRS"],
)
def test_isolines_come_back_in_the_drawings_coordinates(tmp_path, start, end, settings, project):
    source = ezdxf.new(units=ezdxf.units.MM)  # Whatever it holds, as is common.
    source.modelspace().add_line(start, end, dxfattribs={"layer": "road"})
    source.saveas(tmp_path / "plan.dxf")
    roads = {"file": tmp_path / "plan.dxf", "defaults": TRAFFIC, **settings}
    result = gisnoise.map_noise(roads=roads, **project, **QUICK)
    document = ezdxf.readfile(result.folder / "cad" / "day.dxf")
    (road,), metre = polylines(document, "gisnoise_roads"), 1000 if "units" in settings else 1
    np.testing.assert_allclose(road.coords, [start, end], atol=0.002 * metre, rtol=0)
    assert document.units == ezdxf.units.MM
    drawn = shapely.union_all(polylines(document, "day_65dB"))
    assert drawn.length / metre == pytest.approx(
        result.isolines().query("level == 65").length.sum(), rel=0.002
    )
    assert drawn.centroid.distance(road.centroid) < 2 * metre


def test_roads_in_degrees_give_the_working_crs_unless_another_is_stated():
    roads = scenes.road().to_crs("EPSG:4490")
    for stated, x in ((None, X), ("EPSG:4526", 38e6 + X)):
        result = gisnoise.map_noise(roads=roads, grid=QUICK["grid"], exports={"dxf": True, "dxf_crs": stated})
        (road,) = polylines(ezdxf.readfile(result.folder / "cad" / "day.dxf"), "gisnoise_roads")
        np.testing.assert_allclose(road.coords, [(x, Y), (x + 1000, Y)], atol=0.002, rtol=0)


def test_a_drawing_of_the_buildings_counts_before_the_roads(tmp_path):
    source = ezdxf.new()
    corners = [(38e6 + X + x, Y + y) for x, y in ((490, 30), (510, 30), (510, 40), (490, 40))]
    source.modelspace().add_lwpolyline(corners, close=True, dxfattribs={"layer": "building"})
    source.saveas(tmp_path / "plan.dxf")
    buildings = {"file": tmp_path / "plan.dxf", "defaults": {"height": 9}}
    result = gisnoise.map_noise(roads=scenes.road(), buildings=buildings, **QUICK)
    (road,) = polylines(ezdxf.readfile(result.folder / "cad" / "day.dxf"), "gisnoise_roads")
    np.testing.assert_allclose(road.coords, [(38e6 + X, Y), (38e6 + X + 1000, Y)], atol=0.002, rtol=0)

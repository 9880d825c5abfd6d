import numpy as np
import pyproj
import pytest
import shapely

from gisnoise._read.crs.systems import to_bd09, to_gcj02, unshift
from tests.read.layers.base import CRS, HOUSE, LAYERS, MORE_LAYERS, ORIGIN, frame, save

EVERY = LAYERS | MORE_LAYERS
FEET = "+proj=tmerc +lon_0=114 +x_0=500000 +ellps=GRS80 +units=us-ft"
NO_CODE = "+proj=tmerc +lon_0=114.25 +x_0=50000 +y_0=-3300000 +ellps=GRS80"


def moved(table, move, crs=None):
    shapes = shapely.transform(table.geometry.to_numpy(), move)
    return frame(shapes, crs, **table.drop(columns="geometry"))


def swapped(table, crs=None):
    return moved(table, lambda xy: xy[:, ::-1], crs)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("crs", "working"),
    [
        ("EPSG:4326", 32650),
        ("EPSG:4490", 4547),
        ("EPSG:3857", 32650),
        (FEET, 32650),
        ("EPSG:4544", 4547),  # 9° west of the site
        ("EPSG:4526", 4526),  # with zone prefix
        ("EPSG:2383", 2383),  # Xian 1980
        ("EPSG:2414", 2414),  # Beijing 1954, with zone prefix
        ("EPSG:4610", 2383),
        (NO_CODE, None),
    ],
)
def test_lengths_are_true_metres_and_a_true_crs_is_kept(read, base, crs, working):
    reading = read(suffix=".shp", **{kind: table.to_crs(crs) for kind, table in LAYERS.items()})
    assert reading.levels == base
    assert reading.site.roads.length[0] == pytest.approx(1000, abs=1)
    assert reading.site.crs.to_epsg() == working


def test_each_layer_may_have_its_own_crs(read, full):
    systems = [CRS, "EPSG:4326", "EPSG:3857", FEET, "EPSG:4526", NO_CODE, "EPSG:32650", "EPSG:4490"]
    reading = read(
        **{kind: table.to_crs(crs) for (kind, table), crs in zip(EVERY.items(), systems, strict=True)}
    )
    assert reading.levels == pytest.approx(full.levels, abs=0.05)
    for kind in EVERY:
        assert getattr(reading.site, kind).total_bounds == pytest.approx(EVERY[kind].total_bounds, abs=0.01)
    assert not reading.warnings


def test_web_mercator_is_not_true_even_on_the_equator(read):
    site = read(
        roads=frame([shapely.LineString([(1e6, 0), (1e6, 1000)])], "EPSG:3857"),
        buildings=None,
        receivers=None,
    ).site
    assert site.roads.length[0] == pytest.approx(1000 * (1 - 0.006694), abs=0.5)


@pytest.mark.parametrize(
    ("move", "assumed"),
    [
        (lambda table: table.to_crs(4326).set_crs(None, allow_override=True), "WGS 84"),
        (lambda table: moved(table, lambda xy: xy + np.array([38e6, 0])), "EPSG:4526"),
        (lambda table: moved(table, lambda xy: xy), "local metres"),
        (lambda table: moved(table, lambda xy: xy - ORIGIN - (500, 0)), "local metres"),
    ],
)
@pytest.mark.parametrize("suffix", [".shp", ".geojson"])
def test_without_a_crs_the_assumption_is_named(read, base, move, assumed, suffix):
    tables = {kind: move(table) for kind, table in LAYERS.items()}
    if suffix == ".geojson":  # It claims degrees, and the receivers alone cannot contradict that.
        reading = read(suffix=suffix, **tables)
        assert assumed in reading.warnings or reading.site.crs.to_epsg() == 32650
    else:
        reading = read(suffix=suffix, **tables)
        assert assumed in reading.warnings
    assert reading.levels == base


@pytest.mark.parametrize("roads_crs", [CRS, "EPSG:4526", "EPSG:4326"])
@pytest.mark.parametrize("prefix", [0, 38e6])
def test_a_layer_without_a_crs_is_brought_to_the_roads(read, base, roads_crs, prefix):
    buildings = moved(LAYERS["buildings"], lambda xy: xy + np.array([prefix, 0]))
    reading = read(roads=LAYERS["roads"].to_crs(roads_crs), buildings=buildings)
    assert reading.levels == base
    assert "has no usable coordinate system" in reading.warnings


@pytest.mark.parametrize("kind", ["buildings", "receivers"])
@pytest.mark.parametrize("crs", [4326, None])
def test_degrees_are_never_laid_on_a_site_grid(refused, kind, crs):
    tables = {name: moved(table, lambda xy: xy - ORIGIN) for name, table in LAYERS.items()}
    tables[kind] = LAYERS[kind].to_crs(4326).set_crs(crs, allow_override=True)
    assert "is in degrees" in refused(**tables)


def test_roads_without_a_crs_borrow_that_of_a_layer_beside_them(read):
    assert read(roads=moved(LAYERS["roads"], lambda xy: xy)).site.crs == CRS


@pytest.mark.parametrize(("prefix", "label"), [(38e6, CRS), (0, "EPSG:4526")])
def test_a_zone_prefix_that_contradicts_the_crs_is_mended(read, base, prefix, label):
    reading = read(roads=moved(LAYERS["roads"], lambda xy: xy + np.array([prefix, 0]), label))
    assert reading.levels == base
    assert "zone prefix" in reading.warnings


def test_layers_far_apart_are_refused_with_both_extents(refused):
    message = refused(buildings=LAYERS["buildings"].set_crs(4548, allow_override=True))
    assert "x 520490 to 520510, y 3380030 to 3380040" in message
    assert "x 520000 to 521000" in message
    assert "mislabelled" in message


@pytest.mark.parametrize("kind", list(EVERY))
@pytest.mark.parametrize("crs", [CRS, None])
def test_swapped_x_and_y_are_named_and_can_be_undone(read, refused, full, kind, crs):
    table = swapped(EVERY[kind], crs)
    assert "swap_xy = true" in refused(**{kind: table})
    site = read(**{kind: (table, {"swap_xy": True})}).site
    assert getattr(site, kind).total_bounds == pytest.approx(EVERY[kind].total_bounds)


@pytest.mark.parametrize("crs", ["EPSG:4326", None])
def test_swapped_degrees_are_refused(refused, crs):
    assert "swap_xy = true" in refused(roads=swapped(LAYERS["roads"].to_crs(4326), crs))


def test_millimetres_are_named_and_can_be_undone(read, refused, base):
    buildings = moved(LAYERS["buildings"], lambda xy: 1000 * xy)
    assert 'units = "mm"' in refused(buildings=buildings)
    assert read(buildings=(buildings, {"units": "mm"})).levels == base


def test_a_layer_out_of_earshot_is_warned_of(read):
    assert (
        "None of the buildings"
        in read(buildings=moved(LAYERS["buildings"], lambda xy: xy + 8000, CRS)).warnings
    )


def test_the_shifts_give_the_values_published_with_coordtransform():
    position = np.array([[116.404, 39.915]])
    assert to_gcj02(position)[0] == pytest.approx([116.41024449916938, 39.91640428150164], abs=1e-9)
    assert to_bd09(unshift(position, "gcj02"))[0] == pytest.approx(
        [116.41036949371029, 39.92133699351021], abs=1e-9
    )


@pytest.mark.parametrize(("name", "shift"), [("GCJ-02", to_gcj02), ("bd09", to_bd09)])
def test_a_web_map_shift_can_be_undone(read, name, shift):
    buildings = moved(LAYERS["buildings"].to_crs(4326), shift, 4326)
    assert read(buildings=buildings).site.buildings.distance(HOUSE)[0] > 300
    assert read(buildings=(buildings, {"crs": name})).site.buildings.hausdorff_distance(HOUSE)[0] < 0.01


def test_a_rough_datum_shift_is_told(read):
    assert "only approximate" in read(buildings=LAYERS["buildings"].to_crs(2435)).warnings


def test_the_project_may_choose_a_true_crs_only(read, refused):
    assert read(crs="EPSG:32650").site.buildings.crs == "EPSG:32650"
    for crs in ("EPSG:3857", "EPSG:4326", "EPSG:4540"):
        assert "distorts distances" in refused(crs=crs)
    assert "not a known coordinate system" in refused(crs="EPSG:99")


def test_a_stated_crs_must_fit_the_coordinates(refused):
    assert "cannot be in" in refused(roads=(LAYERS["roads"].to_crs(4326), {"crs": CRS}))


def test_a_prj_in_gbk_is_read(read, tmp_path):
    path = save(LAYERS["roads"], tmp_path / "r.shp")
    text = pyproj.CRS(CRS).to_wkt("WKT1_ESRI").replace("CGCS2000_3_Degree_GK_CM_114E", "武汉坐标系")
    path.with_suffix(".prj").write_bytes(text.encode("gbk"))
    assert "coordinate system" not in read(roads={"file": path}).warnings

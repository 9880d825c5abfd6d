import struct

import numpy as np
import pyogrio
import pytest
import shapely

from tests.read.layers.base import CRS, HOUSE, LAYERS, MORE_LAYERS, ORIGIN, ROAD, at, box, frame, line, point

EVERY = LAYERS | MORE_LAYERS


def changed(change):
    return {
        kind: table.set_geometry([change(shape) for shape in table.geometry], crs=CRS)
        for kind, table in EVERY.items()
    }


def test_the_base_scene_gives_the_hand_value_and_its_building_screens(read):
    levels = read(method={"ground": "hard", "air_absorption": 0}).levels
    endless = 12.6 + 34.73 * np.log10(60) + 10 * np.log10(1000 / 60) - 16
    assert levels[0] == pytest.approx(
        endless + 10 * np.log10(7.5 / 15 * 2 * np.arctan(500 / 15) / np.pi), abs=0.05
    )
    assert read().levels[1] < read(buildings=None).levels[1] - 3


@pytest.mark.parametrize(
    "change",
    [
        lambda shape: shapely.force_3d(shape, 0),
        lambda shape: shapely.force_3d(shape, 950),
        lambda shape: shapely.transform(
            shapely.force_3d(shape), lambda xyz: xyz * [1, 1, np.nan], include_z=True
        ),
        lambda shape: shapely.GeometryCollection([shapely.GeometryCollection([shape])]),
        lambda shape: shapely.segmentize(shape, 5).reverse(),
    ],
    ids=["Z 0", "Z 950", "Z NaN", "collections", "dense and reversed"],
)
def test_the_form_of_geometry_changes_nothing_in_any_layer(read, full, change):
    reading = read(**changed(change))
    assert reading.levels == pytest.approx(full.levels, abs=0.05)
    assert not reading.warnings
    for kind in EVERY:
        shapes = getattr(reading.site, kind).geometry
        assert not shapes.has_z.any()
        assert shapes.geom_equals(getattr(full.site, kind).geometry).all()


def test_m_values_are_ignored(read, base, tmp_path):
    blob = struct.pack("<BII6d", 1, 2002, 2, *ORIGIN, 0, *(ORIGIN + np.array([1000, 0])), 1000)
    pyogrio.raw.write(tmp_path / "m.gpkg", np.array([blob], object), [], [], geometry_type="Unknown", crs=CRS)
    assert read(roads={"file": "m.gpkg"}).levels == base


def test_z_counts_only_when_asked_for_and_gaps_are_interpolated(read, refused):
    roads = frame([line((0, 0, 2), (250, 0, np.nan), (1000, 0, 6))])
    reading = read(roads=(roads, {"z": "altitude"}))
    assert [z for *_, z in reading.site.roads.geometry[0].coords] == [2, 3, 6]
    assert "no Z values" in refused(roads=(LAYERS["roads"], {"z": "altitude"}))


def test_dissolved_layers_are_taken_apart(read, base):
    roads = shapely.MultiLineString([line((0, 0), (400, 0)), line((1000, 0), (400, 0))])
    town = shapely.MultiPolygon([HOUSE, box(490, -2040, 510, -2030)])
    reading = read(roads=frame([roads]), buildings=frame([town], height=10))
    assert reading.levels == base
    assert len(reading.site.buildings) == 2


def test_blank_and_degenerate_features_are_skipped_with_their_ids_in_any_layer(read, full):
    junk = {0: shapely.Point(), 1: line((5, 5), (5, 5)), 2: at(shapely.Polygon([(0, 9), (5, 9), (9, 9)]))}
    tables = {}
    for kind, table in EVERY.items():
        shapes = [*table.geometry, None, junk[shapely.get_dimensions(table.geometry[0])]]
        tables[kind] = table.iloc[[*range(len(table)), 0, 0]].set_geometry(shapes, crs=CRS)
    reading = read(**tables)
    assert reading.levels == pytest.approx(full.levels, abs=0.05)
    assert {warning.layer for warning in reading.diagnostics.warnings} == set(EVERY)
    assert "1 feature (2): no geometry" in reading.warnings
    assert "1 feature (3): parts without length" in reading.warnings
    assert "1 feature (3): rings without area" in reading.warnings


def test_repeated_vertices_are_removed(read):
    roads = read(roads=frame([line((0, 0), (0, 0), (500, 0), (500, 0), (1000, 0))])).site.roads
    assert len(roads.geometry[0].coords) == 3


@pytest.mark.parametrize("kind", ["buildings", "ground", "foliage", "zones", "areas"])
def test_a_bow_tie_keeps_both_halves(read, kind):
    tie = at(shapely.Polygon([(0, 30), (20, 40), (20, 30), (0, 40)]))
    reading = read(**{kind: EVERY[kind].set_geometry([tie], crs=CRS)})
    assert getattr(reading.site, kind).area.sum() == pytest.approx(100)
    assert "1 feature (1): rings that cross themselves" in reading.warnings


def test_a_duplicate_or_a_lower_overlapping_building_changes_nothing(read, base):
    reading = read(
        buildings=frame([HOUSE, HOUSE.reverse(), box(495, 32, 505, 40), HOUSE], height=[4, 10, 6, 10])
    )
    assert reading.levels == base
    assert "2 features (1, 4): duplicates" in reading.warnings


def test_a_building_2_cm_from_another_is_kept(read):
    assert read(
        buildings=frame([HOUSE, box(510.02, 30, 530.02, 40)], height=10)
    ).site.buildings.area.sum() == pytest.approx(400)


@pytest.mark.parametrize(
    "lines",
    [
        [HOUSE.exterior.coords[:]],
        [[*HOUSE.exterior.coords[:-1], np.add(HOUSE.exterior.coords[0], (-0.01, 0))]],
        [HOUSE.exterior.coords[side : side + 2] for side in range(4)],
    ],
    ids=["closed", "nearly closed", "four lines"],
)
def test_buildings_may_be_lines(read, base, lines):
    assert read(buildings=frame([shapely.LineString(xy) for xy in lines], height=10)).levels == base


def test_a_layer_of_the_wrong_shape_is_refused(refused):
    assert "contains polygons, but roads must be lines" in refused(roads=frame([HOUSE]))
    assert "contains points, but buildings must be polygons" in refused(
        buildings=frame([point(5, 50)], height=3)
    )
    assert "no usable features" in refused(roads=frame([None]))


@pytest.mark.parametrize("crs", [CRS, "EPSG:4326"])
@pytest.mark.parametrize("kind", ["roads", "barriers"])
def test_a_stray_vertex_is_refused_with_its_feature(refused, kind, crs):
    lines = frame([ROAD, line((1000, 0), (1100, 0), (1100, -3_000_000), (1200, 0))], height=3).to_crs(crs)
    assert "1 feature (2): a stray vertex" in refused(**{kind: lines})


def test_a_stray_feature_is_refused(refused):
    assert "1 feature (2): a stray vertex" in refused(
        buildings=frame([HOUSE, shapely.box(0, 0, 9, 9)], height=9)
    )


def test_a_spike_is_cut_off_a_footprint_but_a_long_block_is_whole(read, base):
    spiked = at(shapely.Polygon([(490, 30), (510, 30), (510, 40), (500, 5_000_000), (490, 40)]))
    reading = read(buildings=frame([spiked], height=10))
    assert reading.levels == base
    assert "stray vertex" in reading.warnings
    assert read(buildings=frame([box(-50_000, 30, 50_000, 31)], height=3)).site.buildings.area[0] == 100_000


def test_a_jump_out_of_proportion_is_warned_of(read):
    roads = frame([line(*[(x, 0) for x in range(0, 1001, 50)], (1000, 90_000))])
    assert "straight stretch of over 20 km" in read(roads=roads).warnings


def test_a_road_through_a_footprint_is_warned_of_unless_it_is_above_or_below(read):
    buildings = frame([box(100, -5, 120, 5)], height=10)
    assert (
        "Roads cross the footprints of 1 building (roads 0; buildings 1)"
        in read(buildings=buildings).warnings
    )
    for form in ({"structure": "tunnel"}, {"structure": "bridge", "elevation": 15}):
        assert "cross" not in read(roads=frame([ROAD], **form), buildings=buildings).warnings

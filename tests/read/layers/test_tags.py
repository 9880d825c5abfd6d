"""What is not solid or not at the surface, in OpenStreetMap's tags and in Overture's schema."""

import json

import numpy as np
import pyogrio
import pytest

from gisnoise._read.layers.tags import nested
from tests.read.layers.base import HOUSE, ROAD, box, frame, line
from tests.read.layers.test_osm import write_osm

FRONT, TOWER = box(480, 18, 520, 26), box(490, 30, 495, 40)
SOLID = (HOUSE, {"building": "yes", "height": "10"})
OTHER = line((0, 70), (1000, 70))


@pytest.fixture(params=["extract", "converted"])
def osm(request, tmp_path):
    """Write an extract, or the GeoPackage that GDAL makes of it with its own configuration."""

    def write(source, *ways):
        extract = write_osm(tmp_path / "a.osm", ways)
        if request.param == "extract":
            return extract
        return pyogrio.read_dataframe(extract["file"], layer=source, USE_CUSTOM_INDEXING="NO")

    return write


def volumes(reading):
    buildings = reading.site.buildings
    return sorted(zip(buildings["height"], buildings.area.round(-1), strict=True))


def geojson(path, *features):
    shapes = frame([shape for shape, _ in features]).to_crs(4326).geometry
    listed = [
        {"type": "Feature", "geometry": shape.__geo_interface__, "properties": properties}
        for shape, (_, properties) in zip(shapes, features, strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed}), "utf-8")
    return {"file": path}


@pytest.mark.parametrize(
    "tags",
    [
        {"building": "roof", "height": "6"},
        {"building": "carport"},
        {"building": "yes", "wall": "no", "height": "6"},
        {"building": "yes", "location": "underground"},
        {"building": "yes", "building:levels": "0", "building:levels:underground": "2"},
        {"building": "bridge", "min_height": "8", "height": "12"},
        {"building": "yes", "building:min_level": "2", "building:levels": "3"},
        {"landuse": "grass"},
    ],
)
def test_only_solid_buildings_stay(read, osm, tags):
    reading = read(buildings=osm("multipolygons", SOLID, (FRONT, tags)))
    assert volumes(reading) == [(10, 200)]
    assert ("raised above the ground" in reading.warnings) == ("min_" in str(tags))


def test_ignore_keeps_a_raised_building_solid(read):
    raised = frame([HOUSE], building="yes", height=10, min_height=4)
    assert volumes(read(buildings=(raised, {"ignore": ["min_height"]}))) == [(10, 200)]


@pytest.mark.parametrize(
    ("outline", "parts", "expected"),
    [
        ({"height": "40"}, [(HOUSE, {"height": "4"}), (TOWER, {"height": "40"})], [(4, 200), (40, 50)]),
        ({}, [(HOUSE, {"height": "4"}), (TOWER, {"height": "40", "min_height": "4"})], [(4, 200), (40, 50)]),
        ({"height": "4"}, [(TOWER, {"height": "40", "min_height": "4"})], [(4, 200), (40, 50)]),
        ({"height": "40"}, [(TOWER, {"building:levels": "2"})], [(6, 50), (40, 150)]),
        ({"height": "9"}, [(TOWER, {})], [(9, 200)]),
    ],
)
def test_parts_replace_their_outline(read, tmp_path, outline, parts, expected):
    ways = [(shape, {"building:part": "yes", **tags}) for shape, tags in parts]
    extract = write_osm(tmp_path / "a.osm", [(HOUSE, {"building": "yes", "name": "甲", **outline}), *ways])
    reading = read(buildings=extract)
    assert volumes(reading) == expected
    assert "甲" in set(reading.site.buildings["name"])


def test_roads_that_are_not_at_the_surface(read, osm):
    tags = [{"tunnel": "yes"}, {"location": "underground"}, {"covered": "yes"}, {"cutting": "yes"}]
    ways = [(line((0, 99 * n), (900, 99 * n)), {"highway": "primary", **t}) for n, t in enumerate(tags)]
    reading = read(roads=osm("lines", *ways, (OTHER, {"waterway": "river"}), (OTHER, {"highway": "path"})))
    assert reading.site.roads["structure"].tolist() == ["tunnel", "tunnel", "ground", "ground"]
    assert "`covered`, but not tunnels" in reading.warnings
    assert "cuttings without an `elevation`" in reading.warnings


def test_noise_fences_screen_and_other_fences_do_not(read, osm):
    fence = {"barrier": "fence", "fence_type": "noise_barrier", "height": "4"}
    given = osm("lines", (OTHER, fence), (ROAD, {"barrier": "fence", "height": "2"}))
    assert read(barriers=given).site.barriers["height"].tolist() == [4]


def test_overture_buildings_with_parts_in_their_own_file(read, tmp_path):
    outlines = geojson(
        tmp_path / "a.geojson",
        (HOUSE, {"id": "a", "has_parts": True, "height": 40, "names": {"primary": "甲"}}),
        (FRONT, {"id": "b", "has_parts": False, "height": 6, "class": "roof"}),
        (box(0, 30, 20, 40), {"id": "c", "has_parts": False, "is_underground": True}),
    )
    parts = geojson(
        tmp_path / "b.geojson",
        (HOUSE, {"id": "d", "building_id": "a", "num_floors": 2}),
        (TOWER, {"id": "e", "building_id": "a", "height": 40, "min_floor": 2}),
    )
    reading = read(buildings={"file": [outlines["file"], parts["file"]]})
    assert volumes(reading) == [(6, 200), (40, 50)]
    assert reading.site.buildings["name"].tolist() == ["甲", "甲"]


def test_overture_rules_hold_between_their_ends(read, tmp_path):
    road = {
        "subtype": "road",
        "class": "primary",
        "names": {"primary": "G1"},
        "road_flags": [{"values": ["is_tunnel"], "between": [0.25, 0.5]}],
        "speed_limits": [{"max_speed": {"value": 50, "unit": "mph"}}],
        "access_restrictions": [{"access_type": "denied", "when": {"heading": "backward"}}],
    }
    rail = {"subtype": "rail", "class": "standard_gauge"}
    roads = read(roads=geojson(tmp_path / "a.geojson", (ROAD, road), (OTHER, rail))).site.roads
    assert roads["structure"].tolist() == ["ground", "tunnel", "ground"]
    assert roads.length.tolist() == pytest.approx([250, 250, 500], rel=0.002)
    assert roads["design_speed"].tolist() == pytest.approx([80.47] * 3, abs=0.01)
    assert roads["oneway"].all()
    assert set(roads["road"]) == {"G1"}


def test_nested_cells_survive_being_turned_into_text():
    rule = {"values": np.array(["is_bridge"], object), "between": np.array([0.0, 0.5])}
    assert nested(str([str(rule)])) == [{"values": ["is_bridge"], "between": [0, 0.5]}]


@pytest.mark.parametrize("state", ["no", "demolished", "ruins", "construction", "proposed"])
def test_buildings_that_do_not_stand(read, state):
    buildings = frame([HOUSE, FRONT], building=["yes", state], height=[10, 6])
    reading = read(buildings=buildings)
    assert len(reading.site.buildings) == (1 if state in ("no", "demolished") else 2)
    assert f"building={state}" in reading.warnings
    kept = read(buildings=(buildings, {"ignore": ["building"]}))
    assert len(kept.site.buildings) == 2 and not kept.warnings


def test_rare_ruins_and_quiet_closed_streets_are_only_listed(read):
    houses = frame(
        [box(9 * n, 30, 9 * n + 5, 40) for n in range(101)], building=["ruins"] + ["yes"] * 100, height=6
    )
    roads = frame([line((9 * n, 0), (9 * n + 9, 0)) for n in range(101)], access=["no"] + [""] * 100)
    reading = read(buildings=houses, roads=(roads, {"defaults": {"small": 60}}))
    listed = str([file.as_record() for file in reading.diagnostics.inventory])
    assert (
        not reading.warnings and "ruins or not yet built" in listed and "closed to motor vehicles" in listed
    )
    assert "closed to motor vehicles" in read(roads=roads).warnings


@pytest.mark.parametrize(
    ("tags", "warning"),
    [
        ({"access": "no"}, "closed to motor vehicles"),
        ({"motor_vehicle": "no"}, "closed to motor vehicles"),
        ({"access": "no", "motor_vehicle": "yes"}, ""),
        ({"motor_vehicle": "3.5"}, ""),
        ({"layer": "-1"}, "`layer` is below 0"),
        ({"layer": "-1", "tunnel": "yes"}, ""),
    ],
)
def test_closed_and_sunken_roads(read, osm, tags, warning):
    usual = {"highway": "primary", "lanes:forward": "2", "lanes:backward": "1"}
    given = osm("lines", (ROAD, usual), (OTHER, usual | tags))
    reading = read(roads=given)
    assert reading.site.roads["lanes"].tolist() == [3, 3]
    assert warning in reading.warnings and bool(warning) == bool(reading.warnings)
    ignore = {"ignore": list(tags)[:1]}
    assert not read(roads=given | ignore if isinstance(given, dict) else (given, ignore)).warnings


@pytest.mark.parametrize("tags", [{"noise_barrier": "yes"}, {"man_made": "noise_barrier"}])
def test_noise_barriers_without_a_barrier_tag(read, osm, tags):
    other = {"barrier": "fence", "noise_barrier": "no", "height": "2"}
    given = osm("lines", (OTHER, tags | {"height": "4"}), (ROAD, other))
    assert read(barriers=given).site.barriers["height"].tolist() == [4]

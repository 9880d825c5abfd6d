import pytest

from tests.read.layers.base import HOUSE, ROAD, box, frame, line


def write_osm(path, ways):
    """Ids are negative, as in a file that an editor has not uploaded."""
    nodes, lines = {}, []
    for number, (shape, tags) in enumerate(ways, start=1):
        points = frame([shape]).to_crs(4326).get_coordinates().itertuples(index=False, name=None)
        references = "".join(f'<nd ref="{nodes.setdefault(xy, -1 - len(nodes))}"/>' for xy in points)
        keys = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        lines.append(f'<way id="{number}">{references}{keys}</way>')
    points = [f'<node id="{number}" lon="{x:.7f}" lat="{y:.7f}"/>' for (x, y), number in nodes.items()]
    path.write_text(
        "\n".join(['<?xml version="1.0"?>', '<osm version="0.6">', *points, *lines, "</osm>"]), "utf-8"
    )
    return {"file": path}


def test_footways_are_left_out(read, base, tmp_path):
    ways = [
        (ROAD, {"highway": "primary"}),
        (line((0, 20), (900, 20)), {"highway": "footway"}),
        (HOUSE, {"building": "yes", "height": "10 m"}),
    ]
    extract = write_osm(tmp_path / "a.osm", ways)
    assert read(roads=extract, buildings=extract).levels == base


def test_tags_become_our_columns(read, tmp_path):
    tags = [
        {"highway": "motorway", "ref": "G4", "lanes": "3", "bridge": "viaduct", "maxspeed": "50 mph"},
        {
            "highway": "residential",
            "name": "小巷",
            "lanes": "1;2",
            "tunnel": "yes",
            "surface": "sett",
            "width": "narrow",
        },
        {
            "highway": "primary",
            "oneway": "-1",
            "bridge": "no",
            "surface": "concrete:plates",
            "maxspeed": "CN:urban",
        },
    ]
    ways = [(line((0, 200 * n), (900, 200 * n)), tag) for n, tag in enumerate(tags)]
    ways += [
        (box(0, 50, 9, 59), {"building": "house", "building:levels": "4"}),
        (box(20, 50, 29, 59), {"landuse": "grass"}),
    ]
    extract = write_osm(tmp_path / "a.osm", ways)
    site = read(roads=extract | {"bridge_elevation": 7}, buildings=extract).site
    assert site.roads[
        ["road", "lanes", "oneway", "structure", "elevation", "surface", "trunk"]
    ].values.tolist() == [
        ["G4", 3, True, "bridge", 7, "asphalt", True],
        ["小巷", 2, False, "tunnel", 0, "asphalt", False],
        ["", 2, True, "ground", 0, "concrete", True],
    ]
    assert site.roads["design_speed"][0] == pytest.approx(80.47, abs=0.01)
    assert site.roads.geometry[2].coords[0] > site.roads.geometry[2].coords[-1]
    assert site.buildings[["feature", "height"]].values.tolist() == [["4", 12]]


def test_a_real_extract_with_ways_cut_at_its_edge(read, shared):
    extract = {"file": shared / "data/osm-extracts/kotka.osm.pbf"}
    site = read(roads=extract, buildings=extract | {"defaults": {"height": 7}}, receivers=None).site
    assert 2150 < len(site.buildings) <= 2219
    assert site.buildings["floors"].count() == 10
    assert site.buildings.is_valid.all()

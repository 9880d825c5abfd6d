"""Input that can be read in two ways is never read in silence."""

import pytest

from tests.read.layers.base import ROAD, frame, line, point

PAIR = [line((0, -4), (1000, -4)), line((1000, 4), (0, 4))]


@pytest.mark.parametrize(
    ("structure", "given", "elevation", "warning"),
    [
        ("cutting", 5, -5, "read as their depth"),
        ("路堑", 5, -5, "read as their depth"),
        ("路堑", -5, -5, ""),
        ("Embankment", 5, 5, ""),
        ("ground", -5, -5, ""),
        ("cutting", None, 0, "lie at ground level"),
        ("路堤", -3, -3, "Check its sign"),
        ("bridge", -3, -3, "Check its sign"),
    ],
)
def test_the_elevation_is_held_against_the_structure(read, structure, given, elevation, warning):
    reading = read(roads=frame([ROAD], structure=structure, elevation=given))
    assert reading.site.roads["elevation"][0] == elevation
    assert warning in reading.warnings if warning else not reading.warnings


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"roads": frame([ROAD], lanes=6, width=3.75)}, "less than 2 m for each lane"),
        ({"roads": frame([ROAD], small=600, trucks=100)}, "trucks is not read"),
        ({"roads": frame([ROAD], small=600, 货车=100)}, "货车 is not read"),
        ({"roads": frame([ROAD], small=600, small_night=100)}, "small_night is not read"),
        ({"roads": frame([ROAD], total=600, large=0.1)}, "not as shares"),
        ({"roads": frame(PAIR, oneway=True)}, "each carries the whole default flow"),
        ({"receivers": frame([point(500, 15)], height=86.2)}, "not as an altitude"),
        ({"method": {"junctions": True}}, "junctions = true has no effect"),
        ({"method": {"reflections": "reflective"}}, '"reflective" has no effect'),
    ],
)
def test_doubts_are_told(read, tables, warning):
    reading = read(**tables)
    assert reading.levels.all()
    assert warning in reading.warnings


def test_a_pair_with_its_own_flows_raises_no_doubt(read):
    assert not read(roads=frame(PAIR, oneway=True, small=300, carriageway=2, hgv="no")).warnings


def test_loose_spellings(read, base):
    reading = read(roads=(frame([ROAD], surface="Low noise"), {"crs": 4547}), crs=4547)
    assert reading.levels + 3 == base

import pytest

from tests.read.layers.base import ROAD, frame, line


@pytest.mark.parametrize(
    "lines",
    [
        [ROAD, ROAD],
        [ROAD, ROAD.reverse(), ROAD],
        [line((0, 0), (300, 0)), ROAD.segmentize(70).reverse(), line((300, 0.01), (1000, 0.01))],
        [line((0, 0), (600, 0)), line((1000, 0), (400, 0))],
        [line((0, 0), (1000, 0), (0, 0))],
    ],
    ids=["twice", "each way", "cut differently", "overlapping", "there and back"],
)
def test_a_stretch_counts_once(read, base, lines):
    reading = read(roads=frame(lines))
    assert reading.levels == base
    assert reading.site.roads.length.sum() == pytest.approx(1000)
    assert "count once" in reading.warnings


def test_the_busier_copy_stays(read, base):
    reading = read(roads=frame([ROAD, ROAD], small=[200, 1000]))
    assert reading.levels == base
    assert "1 feature (1): duplicates of lines with more traffic" in reading.warnings


def test_opposed_one_way_lines_each_carry_their_own_flow(read, base):
    assert read(roads=frame([ROAD, ROAD.reverse()], oneway=True, small=[600, 400])).levels == base


@pytest.mark.parametrize("oneway", [True, False])
def test_a_street_stored_each_way_carries_the_flow_of_its_class_once(read, base, tmp_path, oneway):
    (tmp_path / "t.csv").write_text("highway,small,speed\nprimary,1000,60\n")
    roads = frame([ROAD, ROAD.reverse()], highway="primary", oneway=oneway)
    assert read(roads=roads, traffic={"file": "t.csv"}).levels == base


@pytest.mark.parametrize(
    "roads",
    [
        frame([ROAD, ROAD], structure=["ground", "bridge"], elevation=[0, 8]),
        frame([ROAD, ROAD], structure=["tunnel", "ground"]),
        frame([ROAD, line((0, 0.5), (1000, 0.5))]),
        frame([ROAD, line((0, 0), (1000, 30))]),
    ],
    ids=["viaduct", "tunnel", "side by side", "fork"],
)
def test_different_roads_both_stay(read, roads):
    assert read(roads=roads).site.roads.length.sum() == pytest.approx(roads.length.sum())


def test_two_decks_by_their_z_both_stay(read):
    roads = frame([line((0, 0, 0), (1000, 0, 0)), line((0, 0, 9), (1000, 0, 9))])
    assert len(read(roads=(roads, {"z": "altitude"})).site.roads) == 2


@pytest.mark.parametrize(("apart", "warned"), [(0.5, True), (3.5, False)])
def test_a_road_traced_twice_draws_a_warning(read, apart, warned):
    reading = read(roads=frame([ROAD, line((0, apart), (400, 0.8 * apart), (1000, apart))]))
    assert ("both count" in reading.warnings) == warned

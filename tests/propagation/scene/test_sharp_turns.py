import numpy as np
import pytest

from tests.scenes import level, make_scene, road

LINE = [(-500, 0), (500, 0)]
WIDE = {"lanes": 8, "width": 30.0}


def apart(roads, x, y):
    return 10 * np.log10(sum(10 ** (level(make_scene(each), x, y) / 10) for each in roads))


@pytest.mark.parametrize("below", [LINE, LINE[::-1], [(-500, 0), (600, 0)]])
def test_a_viaduct_that_ends_where_the_road_beneath_does_keeps_its_deck(below):
    roads = [road(below), road(LINE, elevation=8.0, structure="bridge")]
    x, y = np.array([0, 0, -480]), np.array([20, 50, 20])
    assert level(make_scene(*roads), x, y) == pytest.approx(apart(roads, x, y), abs=0.05)


@pytest.mark.parametrize("form", [WIDE, {"elevation": 5.0}, {"elevation": 8.0, "structure": "bridge"}])
@pytest.mark.parametrize("end", [(-500, -150), (-500, -600)])
def test_a_hairpin_does_not_narrow_the_straights_beside_it(form, end):
    roads = [road(LINE, **form), road([(500, 0), end], **form)]
    x, y = np.array([0, 300]), np.array([20, 20])
    # A slight bend on the way makes no difference in plan, but ends the straight.
    bent = [road([(-500, 0), (440, 0), (450, 0.1), (460, 0), (500, 0)], **form), roads[1]]
    assert level(make_scene(*roads), x, y) == pytest.approx(level(make_scene(*bent), x, y), abs=0.1)


def test_a_ring_may_close_in_a_hairpin():
    corners = [(500, 0), (-500, -150), (-500, 0)]
    first, second = (
        make_scene(road([*ring, ring[0]], **WIDE)) for ring in (corners, corners[1:] + corners[:1])
    )
    assert level(first, 300, 20) == pytest.approx(level(second, 300, 20), abs=0.02)


@pytest.mark.parametrize("form", [WIDE, {"elevation": -5.0}, {"elevation": 8.0, "structure": "bridge"}])
@pytest.mark.parametrize("back", [(4.7, 0.05), (3.0, -0.1)])
def test_a_vertex_that_steps_back_changes_nothing(form, back):
    ragged = make_scene(road([(-500, 0), (5, 0), back, (500, 0)], **form))
    x, y = np.array([0, 0]), np.array([25, 50])
    assert level(ragged, x, y) == pytest.approx(level(make_scene(road(LINE, **form)), x, y), abs=0.1)

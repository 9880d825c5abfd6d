import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gisnoise._propagation.engine import compute_levels
from tests.propagation.reference import reference_level
from tests.scenes import AT_7_5, level, make_scene, open_level, road, soft_ground

REAL = {"standard": "hj2.4-2021", "ground": "soft", "air_absorption": 2.8}
BENT = [(-400, -60), (-150, 0), (40, 10), (160, 120), (200, 420)]


@pytest.mark.parametrize("distance", [0, 3, 7.5, 20, 200, 900])
def test_endless_road_over_hard_ground(distance):
    assert level(make_scene(), 0, distance) == pytest.approx(open_level(distance), abs=0.06)


@pytest.mark.parametrize(("flow", "slope"), [(1000, 10), (300, 10), (299, 15)])
def test_endless_road_with_every_loss_at_200_m(flow, slope):
    expected = AT_7_5 + 10 * math.log10(flow / 1000) - slope * math.log10(200 / 7.5)
    expected -= soft_ground(200, 0.85) + 2.8 * 192.5 / 1000
    assert level(make_scene(road(flow=flow), method=REAL), 0, 200) == pytest.approx(expected, abs=0.02)


def test_finite_section_takes_its_angle():
    scene = make_scene(road([(-30, 0), (80, 0)]))
    angle = math.atan(30 / 50) + math.atan(80 / 50)
    assert level(scene, 0, 50, 0.5) == pytest.approx(
        open_level(50, 0) + 10 * math.log10(angle / math.pi), abs=0.001
    )


def test_no_streak_along_the_extension_of_a_road():
    levels = level(make_scene(road([(-500, 0), (0, 0)], flow=100), method=REAL), 200, np.arange(-20, 21))
    assert np.ptp(levels) < 0.05


@pytest.mark.parametrize(
    ("layout", "offsets"),
    [("centreline", [0]), ("carriageways", [-5.75, 5.75]), ("lanes", [-7.625, -3.875, 3.875, 7.625])],
)
def test_source_lines_share_the_flow(layout, offsets):
    scene = make_scene(road(lanes=4, width=19, median=4), method={"source_lines": layout})
    expected = 10 * np.log10(np.mean(10 ** (0.1 * open_level(18 - np.array(offsets)))))
    assert level(scene, 0, 18) == pytest.approx(expected, abs=0.005)


def test_doubled_flow_adds_3_db_and_no_flow_gives_no_level():
    levels = compute_levels(make_scene(road(flow=[400, 800, 0]), method=REAL), 0, 60, 1.2)[0]
    assert levels[1] - levels[0] == pytest.approx(3.0103, abs=1e-4)
    assert np.isnan(levels[2])


def test_a_road_counts_whole_or_not_at_all():
    scene = make_scene(method={"radius": 300})
    assert level(scene, 0, 299) == pytest.approx(open_level(299), abs=0.02)
    assert math.isnan(level(scene, 0, 301))


def test_a_loud_road_reaches_on_while_it_exceeds_35_db():
    # 1,000 vehicles give 46.3 dB at 2 km, and 50 give 33.3.
    levels = compute_levels(make_scene(road(flow=[1000, 50])), 0, [990, 2000, 3010], 1.2)
    assert levels[1, 0] == pytest.approx(open_level(2000), abs=0.15)
    assert np.isnan(levels).tolist() == [[False, False], [False, True], [True, True]]


def test_a_tunnel_is_silent():
    assert math.isnan(level(make_scene(road(structure="tunnel")), 0, 20))
    half = make_scene(road([(-50_000, 0), (0, 0)]), road([(0, 0), (50_000, 0)], structure="tunnel"))
    assert level(half, 0, 50) == pytest.approx(open_level(50) - 3.01, abs=0.01)


@pytest.mark.parametrize(
    "receiver", [(0, 40, 1.2), (100, 60, 1.2), (-600, -110, 4), (300, 0, 30), (40, 10, 1.2)]
)
def test_bent_road_agrees_with_plain_python(receiver):
    expected = reference_level(BENT, [], receiver, soft=True, absorption=2.8, low_flow=True, step=5) - 10
    assert level(make_scene(road(BENT, flow=100), method=REAL), *receiver) == pytest.approx(
        expected, abs=0.005
    )


@given(
    cuts=st.integers(1, 50),
    turn=st.floats(0, 2 * math.pi),
    shift=st.tuples(st.floats(-4e7, 4e7), st.floats(-6e6, 6e6)),
    lanes=st.sampled_from([2, 6]),
    random=st.randoms(use_true_random=False),
)
def test_cutting_reversing_moving_and_turning_change_nothing(cuts, turn, shift, lanes, random):
    def moved(points):
        return (
            np.asarray(points) @ [[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]] + shift
        )

    form = {"flow": 200, "lanes": lanes, "width": 3.75 * lanes}
    points = np.vstack([np.linspace(a, b, cuts + 1)[:-1] for a, b in pairwise(BENT)] + BENT[-1:])
    pieces = [
        road(moved(points[i : i + 2])[:: random.choice([1, -1])], **form) for i in range(len(points) - 1)
    ]
    random.shuffle(pieces)
    receivers = np.array([(random.uniform(-600, 500), random.uniform(-300, 600)) for _ in range(30)])
    expected = level(make_scene(road(BENT, **form), method=REAL), *receivers.T)
    assert level(make_scene(*pieces, method=REAL), *moved(receivers).T) == pytest.approx(expected, abs=0.01)

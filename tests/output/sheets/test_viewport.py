import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from gisnoise._output.sheets.legend import coordinate_ticks
from gisnoise._output.sheets.viewport import Paper, Viewport, fit_viewport, round_length, round_scale
from tests.output.sheets.scenes import ORIGIN, placed


@given(st.floats(-180, 180), st.floats(1500, 50_000))
def test_a_corridor_at_any_angle_fills_the_page(degrees, length):
    corridor = placed(shapely.box(0, 0, length, 400), degrees)
    viewport = fit_viewport(corridor)
    assert viewport.outline.buffer(1e-3).contains(corridor)
    assert length / viewport.metres_per_mm > 0.7 * viewport.size[0]
    assert abs(viewport.angle) <= math.pi / 2


def test_north_stays_up_unless_turning_pays():
    assert fit_viewport(placed(shapely.box(0, 0, 1000, 900), 2)).angle == 0
    assert fit_viewport(placed(shapely.box(0, 0, 3000, 400), 40)).angle == pytest.approx(math.radians(40))
    assert fit_viewport(placed(shapely.box(0, 0, 3000, 400), 40), rotate=False).angle == 0


def test_a_tall_site_gets_an_upright_page():
    viewport = fit_viewport(shapely.box(0, 0, 1000, 1200))
    assert (viewport.paper.size, viewport.angle) == ((210, 297), 0)


def test_a_millimetre_is_the_scale_in_millimetres():
    viewport = Viewport(Paper(), 100, 200, math.radians(90), 5000)
    # The page's right is north, and its top is west.
    offsets = viewport.to_frame(np.array([(100.0, 250), (50, 200)])) - viewport.size / 2
    assert offsets == pytest.approx(np.array([(10, 0), (0, 10)]))


@given(st.floats(-math.pi, math.pi), st.sampled_from([500, 4000, 250_000]))
def test_each_tick_lies_on_its_grid_line(angle, scale):
    viewport = Viewport(Paper(), *ORIGIN, angle, scale)
    ticks = coordinate_ticks(viewport)
    assert {tick.axis for tick in ticks} == {0, 1}
    for tick in ticks:
        assert viewport.to_ground(tick.place[None])[0, tick.axis] == pytest.approx(tick.value, abs=1e-4)


def test_round_numbers():
    assert [round_scale(minimum) for minimum in (0, 1000, 1001, 3720, 96_000)] == [
        200,
        1000,
        1200,
        4000,
        100_000,
    ]
    assert [round_length(maximum) for maximum in (1, 49, 50, 999)] == [1, 20, 50, 500]

"""Compiled lanes do what NumPy does with eight numbers, and leave numba as it is for other code."""

import numpy as np
import pytest
from numba import njit

from gisnoise._propagation.kernels import lanes
from gisnoise._propagation.kernels.lanes import LANES, load, store, where


def operations(numbers, results):
    a, b = load(numbers, (0, 1)), load(numbers[1], 3)
    store(results, (0, 0), (2.0 - a) * b / 3 + abs(a) ** 0.5 - np.floor(-b))
    store(results, (1, 0), np.copysign(np.sqrt(abs(a)), b) + np.maximum(a, 1.0) * lanes.smaller(a, b))
    store(results, (2, 0), where(((a < b) | (a >= 3.0)) ^ (~(b <= 0.0) & lanes.first_lanes(5)), a, -1.0))
    store(results, (3, 0), lanes.following(a))
    first = lanes.lowest_bit(lanes.bits(a > b))
    return lanes.total(a), lanes.least(b), lanes.bits(a > b), first, lanes.larger(first * 1.0, 2.0)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_compiled_lanes_equal_numpy(dtype):
    compiled = njit(operations)
    for numbers in np.random.default_rng(3).uniform(-5, 5, (20, 2, LANES + 3)).astype(dtype):
        results, expected = np.zeros((2, 4, LANES), dtype)
        assert compiled(numbers, results) == pytest.approx(operations(numbers, expected), abs=1e-5)
        assert results == pytest.approx(expected, abs=1e-5)


def test_masks_reach_from_no_lane_to_all():
    def first(count):
        mask = lanes.bits(lanes.first_lanes(count))
        return mask, lanes.lowest_bit(mask << 2)

    for function in (first, njit(first)):
        assert [function(count) for count in (-3, 0, 1, 3, 8, 20)] == [
            (0, 64), (0, 64), (1, 2), (7, 2), (255, 2), (255, 2),
        ]  # fmt: skip


def test_arrays_in_other_compiled_code_work_as_before():
    compiled = njit(lambda a: np.maximum(np.sqrt(np.abs(a)), 1.5) + -a)
    assert compiled(np.array([-4.0, 1.0])).tolist() == [6.0, 0.5]

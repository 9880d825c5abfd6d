"""The cheapest heights of the panels that meet the demands: a mixed-integer linear programme."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse.csgraph import connected_components

from gisnoise._arrays import Floats, Indices, Mask
from gisnoise._design.demands import Demands
from gisnoise._design.panels import STEP

NO_WALL = -1
_SEPARATE_WALL = 0.5  # each costs as much as this many of the cheapest panels, which keeps walls whole
_SHORTFALL = 1e5  # the cost, in cheapest panels, of missing a whole demand
_SOLVER = {"mip_rel_gap": 0.02, "node_limit": 100, "time_limit": 30.0}
_MOST_CHOICES = 1000  # promising panels and heights
_CHOICES = 10_000  # the same, times the number of demands
_PRESENT = 1e-4


def independent(demands: Sequence[Demands], count: int) -> Iterator[Indices]:
    """The positions of sets of demands that share none of the `count` panels."""
    group = np.repeat(np.arange(len(demands)), [len(each.panels) for each in demands])
    panel = np.concatenate([each.panels for each in demands])
    uses = sparse.csr_array((np.ones(len(panel)), (group, panel)), shape=(len(demands), count))
    sets, label = connected_components(uses @ uses.T, directed=False)
    for number in range(sets):
        yield np.flatnonzero(label == number)


def choose_heights(
    demands: Sequence[Demands], panels: pd.DataFrame, prices: Floats, min_length: float, floor: Indices
) -> Indices:
    """For each panel its position in `prices` (of a running metre) or `NO_WALL`, and at least `floor`.

    There is a binary variable for each panel and height, another that is 1 where a wall starts, and a
    shortfall for each demand.
    """
    used, choice = np.unique(np.concatenate([each.panels for each in demands])), floor.copy()
    cover = sparse.vstack([_cover(each, used, len(prices)) for each in demands], format="csr")
    count, size, rows = len(used), len(used) * len(prices), cover.shape[0]
    if not rows:
        return choice
    follows = panels["follows"].to_numpy()[used] & (np.diff(used, prepend=-2) == 1)
    same, each_height = sparse.eye_array(size), sparse.eye_array(len(prices))
    any_height = sparse.kron(sparse.eye_array(count), np.ones((1, len(prices))))
    previous = sparse.diags_array(follows[1:].astype(float), offsets=-1, shape=(count, count))
    within, room = _started_within(previous, int(np.ceil(min_length / STEP - 1e-9)))
    matrix = sparse.block_array(
        [
            [-cover, None, -sparse.eye_array(rows)],  # each demand is met
            [any_height, None, None],  # a panel has one height,
            [-any_height, None, None],  # and stays if it is to
            [same - sparse.kron(previous, each_height), -same, None],  # walls start
            [-same, sparse.kron(within, each_height), None],  # and are long enough
        ],
        format="csc",
    )
    limits = np.r_[-np.ones(rows), np.ones(count), -1.0 * (floor[used] != NO_WALL), np.zeros(2 * size)]
    panel_costs = np.outer(panels["length"].to_numpy()[used] / STEP, prices / prices.min()).ravel()
    costs = np.r_[panel_costs, np.full(size, _SEPARATE_WALL), np.full(rows, _SHORTFALL)]
    high_enough = np.arange(len(prices)) >= floor[used, None]
    upper = np.r_[high_enough.ravel(), np.repeat(room, len(prices)), np.ones(rows)]
    standing = _solve(costs, matrix, limits, upper, cover).reshape(count, len(prices))
    choice[used] = np.where(standing, np.arange(len(prices)), NO_WALL).max(axis=1)
    return choice


def _solve(
    costs: Floats, matrix: sparse.csc_array, limits: Floats, upper: Floats, cover: sparse.csr_array
) -> Mask:
    """Which of the binary variables, which come first, are 1 under ``matrix @ x <= limits``.

    Only those take part that the continuous optimum uses, or that do most for their cost at its prices.
    """
    rows, size = cover.shape
    relaxed = linprog(costs, matrix, limits, bounds=np.column_stack([0 * upper, upper]))
    worth = -relaxed.ineqlin.marginals[:rows] @ cover / costs[:size]
    promising = relaxed.x[:size] > _PRESENT
    promising[np.argsort(-worth * upper[:size], kind="stable")[: min(_CHOICES // rows, _MOST_CHOICES)]] = True
    kept = np.r_[promising, promising, np.ones(rows, bool)]
    result = milp(
        costs[kept],
        constraints=LinearConstraint(matrix[:, kept], ub=limits),
        bounds=Bounds(0.0, upper[kept]),
        integrality=np.flatnonzero(kept) < size,
        options=_SOLVER,
    )
    found = relaxed.x  # rounded upwards, this is a design too, should the solver stop before a good one
    if result.x is not None and result.x[-rows:].sum() <= found[-rows:].sum() + _PRESENT:
        found = np.zeros(len(costs))
        found[kept] = result.x
    return found[:size] > _PRESENT


def _cover(demands: Demands, used: Indices, heights: int) -> sparse.csr_array:
    """The share of each demand that each panel and height meets, less demands that others imply."""
    open_ = demands.need > 0
    shares = np.clip(demands.gains[open_] / demands.need[open_, None, None], -1.0, 1.0)
    kept: list[int] = []
    for row in np.argsort(shares[:, :, -1].sum(axis=1), kind="stable"):
        short = np.maximum(shares[kept] - shares[row], 0.0).max(axis=2).sum(axis=1)
        if not (short < 1e-4).any():
            kept.append(row)
    row, panel, height = np.nonzero(np.abs(shares[kept]) > 1e-6)
    column = np.searchsorted(used, demands.panels)[panel] * heights + height
    return sparse.csr_array(
        (shares[kept][row, panel, height], (row, column)), shape=(len(kept), len(used) * heights)
    )


def _started_within(previous: sparse.dia_array, least: int) -> tuple[sparse.csr_array, Floats]:
    """For each panel, those at which a wall of `least` panels would start and still cover it; and whether
    such a wall has room to start there."""
    power = total = sparse.eye_array(previous.shape[0], format="csr")
    for _ in range(least - 1):
        power = power @ previous
        total = total + power
    return total, np.asarray(power.sum(axis=0), float)

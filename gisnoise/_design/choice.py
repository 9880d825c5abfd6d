"""The cheapest heights of the panels that meet the demands: a mixed-integer linear programme."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

from gisnoise._design.demands import Demands
from gisnoise._design.panels import STEP
from gisnoise._layers.layer import Floats
from gisnoise._scene.ranges import Indices

NO_WALL = -1
_SEPARATE_WALL = 0.5  # each costs as much as this many of the cheapest panels, which keeps walls whole
_SHORTFALL = 1e5  # the cost, in cheapest panels, of missing a whole demand
_SOLVER = {"mip_rel_gap": 0.02, "node_limit": 100, "time_limit": 60.0}
_LARGE = 20_000  # entries in the matrix of demands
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
    demands: Sequence[Demands], panels: pd.DataFrame, prices: Floats, min_length: float
) -> tuple[Indices, Indices]:
    """The panels concerned, and for each its position in `prices` (of a running metre) or `NO_WALL`.

    There is a binary variable for each panel and height, another that is 1 where a wall starts, and a
    shortfall for each demand.
    """
    used = np.unique(np.concatenate([each.panels for each in demands]))
    cover = sparse.vstack([_cover(each, used, len(prices)) for each in demands], format="csr")
    count, size, rows = len(used), len(used) * len(prices), cover.shape[0]
    if not rows:
        return used, np.full(count, NO_WALL)
    follows = panels["follows"].to_numpy()[used] & (np.diff(used, prepend=-2) == 1)
    same, each_height = sparse.eye_array(size), sparse.eye_array(len(prices))
    previous = sparse.diags_array(follows[1:].astype(float), offsets=-1, shape=(count, count))
    within, room = _started_within(previous, int(np.ceil(min_length / STEP - 1e-9)))
    blocks = [
        ([cover, None, sparse.eye_array(rows)], 1.0, np.inf),
        ([sparse.kron(sparse.eye_array(count), np.ones((1, len(prices)))), None, None], 0.0, 1.0),
        ([sparse.kron(previous, each_height) - same, same, None], 0.0, np.inf),
        ([same, -sparse.kron(within, each_height), None], 0.0, np.inf),
    ]
    heights = [next(block for block in row if block is not None).shape[0] for row, _, _ in blocks]
    low, high = (np.repeat([block[end] for block in blocks], heights) for end in (1, 2))
    constraints = LinearConstraint(
        sparse.block_array([block[0] for block in blocks], format="csr"), low, high
    )
    panel_costs = np.outer(panels["length"].to_numpy()[used] / STEP, prices / prices.min()).ravel()
    costs = np.r_[panel_costs, np.full(size, _SEPARATE_WALL), np.full(rows, _SHORTFALL)]
    upper = np.r_[np.ones(size), np.repeat(room, len(prices)), np.ones(rows)]

    relaxed = milp(costs, constraints=constraints, bounds=Bounds(0.0, upper)).x
    if cover.nnz > _LARGE:  # as in a whole town: keep to what the continuous optimum uses
        upper[:size] = relaxed[:size] > _PRESENT
    whole = np.arange(len(costs)) < size
    found = milp(
        costs, constraints=constraints, bounds=Bounds(0.0, upper), integrality=whole, options=_SOLVER
    ).x
    if found is None or found[2 * size :].sum() > relaxed[2 * size :].sum() + _PRESENT:
        found = relaxed  # stopped before any good design; rounded upwards, this is one
    standing = found[:size].reshape(count, len(prices)) > _PRESENT
    return used, np.where(standing, np.arange(len(prices)), NO_WALL).max(axis=1)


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

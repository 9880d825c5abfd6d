"""The choice of the cheapest panel heights that meet the constraints, by mixed-integer linear programming.

Each choice is checked by a full calculation. If it fails, the constraints are tightened and solved again.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse.csgraph import connected_components

from gisnoise._assess.measures.panels import PANEL_LENGTH
from gisnoise._barriers.trials import Constraints, GroupTrials
from gisnoise._common.arrays import Floats, Indices, Mask
from gisnoise._common.diagnostics import Progress
from gisnoise._common.i18n import _
from gisnoise.settings.assessment import DesignSettings

NO_WALL = -1
_WALL_PENALTY = 0.5  # each costs as much as this many of the cheapest panels, which keeps walls whole
_SHORTFALL_PENALTY = 1e5  # the cost, in cheapest panels, of missing a whole constraint
_SOLVER = {"mip_rel_gap": 0.02, "node_limit": 100, "time_limit": 30.0}
_MAX_CHOICES = 1000  # promising panels and heights
_CHOICES = 10_000  # the same, times the number of constraints
_TOLERANCE = 1e-4


_ROUNDS, _OPTIMISTIC_ROUNDS = 8, 3
_FRESH_STARTS, _FEW_POINTS = 3, 50  # after so many rounds, or for more points, walls are only ever added to
_LONG = 15  # panels
_EXTRA_MARGIN = 0.002  # of the allowed energy, on top of a shortfall; doubled in each round


def independent_sets(constraints: Sequence[Constraints], count: int) -> Iterator[Indices]:
    """Yield the indices of sets of constraints that share none of the `count` panels."""
    group = np.repeat(np.arange(len(constraints)), [len(each.panels) for each in constraints])
    panel = np.concatenate([each.panels for each in constraints])
    uses = sparse.csr_array((np.ones(len(panel)), (group, panel)), shape=(len(constraints), count))
    sets, label = connected_components(uses @ uses.T, directed=False)
    for number in range(sets):
        yield np.flatnonzero(label == number)


def choose_heights(
    constraints: Sequence[Constraints],
    panels: pd.DataFrame,
    prices: Floats,
    min_length: float,
    floor: Indices,
) -> Indices:
    """Return each panel's index in `prices` (per metre of wall), or `NO_WALL`. None is below `floor`.

    There is a binary variable for each panel and height, another that is 1 where a wall starts, and a
    shortfall for each constraint. `min_length` is that of a wall [m].
    """
    used, choice = np.unique(np.concatenate([each.panels for each in constraints])), floor.copy()
    coverage = sparse.vstack(
        [_coverage_matrix(each, used, len(prices)) for each in constraints], format="csr"
    )
    count, size, rows = len(used), len(used) * len(prices), coverage.shape[0]
    if not rows:
        return choice
    follows = panels["follows"].to_numpy()[used] & (np.diff(used, prepend=-2) == 1)
    same, each_height = sparse.eye_array(size), sparse.eye_array(len(prices))
    any_height = sparse.kron(sparse.eye_array(count), np.ones((1, len(prices))))
    previous = sparse.diags_array(follows[1:].astype(float), offsets=-1, shape=(count, count))
    within, room = _started_within(previous, int(np.ceil(min_length / PANEL_LENGTH - 1e-9)))
    matrix = sparse.block_array(
        [
            [-coverage, None, -sparse.eye_array(rows)],  # each constraint is met
            [any_height, None, None],  # a panel has one height,
            [-any_height, None, None],  # and stays if it is to
            [same - sparse.kron(previous, each_height), -same, None],  # walls start
            [-same, sparse.kron(within, each_height), None],  # and are long enough
        ],
        format="csc",
    )
    limits = np.r_[-np.ones(rows), np.ones(count), -1.0 * (floor[used] != NO_WALL), np.zeros(2 * size)]
    panel_costs = np.outer(panels["length"].to_numpy()[used] / PANEL_LENGTH, prices / prices.min()).ravel()
    costs = np.r_[panel_costs, np.full(size, _WALL_PENALTY), np.full(rows, _SHORTFALL_PENALTY)]
    high_enough = np.arange(len(prices)) >= floor[used, None]
    upper = np.r_[high_enough.ravel(), np.repeat(room, len(prices)), np.ones(rows)]
    standing = _solve(costs, matrix, limits, upper, coverage).reshape(count, len(prices))
    choice[used] = np.where(standing, np.arange(len(prices)), NO_WALL).max(axis=1)
    return choice


def _solve(
    costs: Floats, matrix: sparse.csc_array, limits: Floats, upper: Floats, coverage: sparse.csr_array
) -> Mask:
    """Minimise the costs under ``matrix @ x <= limits``, and return which binary variables are 1.

    The binary variables come first. To keep the problem small, only those take part that the relaxed optimum
    uses, or that have the best ratio of dual value to cost.
    """
    rows, size = coverage.shape
    relaxed = linprog(costs, matrix, limits, bounds=np.column_stack([0 * upper, upper]))
    worth = -relaxed.ineqlin.marginals[:rows] @ coverage / costs[:size]
    promising = relaxed.x[:size] > _TOLERANCE
    promising[np.argsort(-worth * upper[:size], kind="stable")[: min(_CHOICES // rows, _MAX_CHOICES)]] = True
    kept = np.r_[promising, promising, np.ones(rows, bool)]
    result = milp(
        costs[kept],
        constraints=LinearConstraint(matrix[:, kept], ub=limits),
        bounds=Bounds(0.0, upper[kept]),
        integrality=np.flatnonzero(kept) < size,
        options=_SOLVER,
    )
    found = relaxed.x  # rounded upwards, this is a design too, should the solver stop before a good one
    if result.x is not None and result.x[-rows:].sum() <= found[-rows:].sum() + _TOLERANCE:
        found = np.zeros(len(costs))
        found[kept] = result.x
    return found[:size] > _TOLERANCE


def _coverage_matrix(constraints: Constraints, used: Indices, heights: int) -> sparse.csr_array:
    """Return the share of each constraint that each panel and height meets, without redundant constraints."""
    open_ = constraints.required > 0
    shares = np.clip(constraints.reductions[open_] / constraints.required[open_, None, None], -1.0, 1.0)
    kept: list[int] = []
    for row in np.argsort(shares[:, :, -1].sum(axis=1), kind="stable"):
        short = np.maximum(shares[kept] - shares[row], 0.0).max(axis=2).sum(axis=1)
        if not (short < 1e-4).any():
            kept.append(row)
    row, panel, height = np.nonzero(np.abs(shares[kept]) > 1e-6)
    column = np.searchsorted(used, constraints.panels)[panel] * heights + height
    return sparse.csr_array(
        (shares[kept][row, panel, height], (row, column)), shape=(len(kept), len(used) * heights)
    )


def _started_within(previous: sparse.dia_array, minimum: int) -> tuple[sparse.csr_array, Floats]:
    """Return the starts from which a wall of `minimum` panels covers each panel, and where one has room."""
    power = total = sparse.eye_array(previous.shape[0], format="csr")
    for _step in range(minimum - 1):
        power = power @ previous
        total = total + power
    return total, np.asarray(power.sum(axis=0), float)


@dataclass(frozen=True)
class Search:
    """The search for the cheapest choice, which holds each panel's index among the heights, or `NO_WALL`.

    `excess` takes a choice and some points. By a full calculation it gives how far each is over its limit, in
    units of its allowed energy, in an array of shape (all points, scenarios).
    """

    panels: pd.DataFrame
    settings: DesignSettings
    excess: Callable[[Indices, Indices], Floats]

    @property
    def prices(self) -> Floats:
        """The price of a metre of wall of each height."""
        return np.array(list(self.settings.height_prices.values()))

    def run(self, results: Sequence[GroupTrials], progress: Progress) -> Indices:
        """Return the cheapest choice found."""
        choice = np.full(len(self.panels), NO_WALL)
        pairs = [(each.optimistic, each.conservative) for each in results if each.optimistic]
        sets = list(independent_sets([pair[0] for pair in pairs], len(choice))) if pairs else []
        for done, members in enumerate(sets):
            progress(_("Choosing barriers"), done, len(sets))
            own = [pairs[index] for index in members]
            best = self._iterate(
                [conservative or optimistic for optimistic, conservative in own], _ROUNDS, np.inf
            )
            if best is None:
                best = np.full(len(choice), NO_WALL)
                best[np.concatenate([pair[0].panels for pair in own])] = len(self.prices) - 1
            if any(pair[1] for pair in own):
                other = self._iterate([pair[0] for pair in own], _OPTIMISTIC_ROUNDS, self._cost(best))
                best = best if other is None else other
            choice = np.maximum(choice, best)
        return choice

    def _cost(self, choice: Indices) -> float:
        return float((self.panels["length"].to_numpy() * self.prices[choice])[choice != NO_WALL].sum())

    def _without_holes(self, choice: Indices) -> Indices:
        """Fill gaps of one panel in long walls, which save too little to be built that way."""
        follows, built = self.panels["follows"].to_numpy(bool), choice != NO_WALL
        holes = 1 + np.flatnonzero(built[:-2] & ~built[1:-1] & built[2:] & follows[1:-1] & follows[2:])
        for hole in holes:
            if built[max(hole - _LONG, 0) : hole + _LONG + 1].sum() >= _LONG:
                choice[hole] = min(choice[hole - 1], choice[hole + 1])
        return choice

    def _iterate(self, constraints: Sequence[Constraints], rounds: int, max_cost: float) -> Indices | None:
        """Solve, check and tighten until a choice holds. Return None if none does below `max_cost`."""
        constraints = [each._replace(required=each.required.copy()) for each in constraints]
        points = np.unique(np.concatenate([each.point for each in constraints]))
        choice = np.full(len(self.panels), NO_WALL)
        for attempt in range(rounds):
            afresh = attempt < _FRESH_STARTS and len(points) <= _FEW_POINTS
            floor = np.full(len(choice), NO_WALL) if afresh else choice
            choice = choose_heights(constraints, self.panels, self.prices, self.settings.min_length, floor)
            choice = self._without_holes(choice)
            if self._cost(choice) >= max_cost:
                break
            over, met = self.excess(choice, points), True
            for group in constraints:
                left = over[group.point, group.scenario]
                raised = group.achieved(choice[group.panels]).sum(axis=1) + left + _EXTRA_MARGIN * 2**attempt
                np.maximum(raised, group.required, out=group.required)
                met &= not (left > 0).any()
            if met:
                return choice
        return None

"""What a group of receivers asks of the panels, and which of them ask too much.

The cheapest heights of the panels that meet the demands: a mixed-integer linear programme.

Choose the panels, check the choice by a full calculation, and choose again until it holds.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse.csgraph import connected_components

from gisnoise._barriers.panels import FARTHEST_PANEL, FARTHEST_ROAD, STEP
from gisnoise._barriers.trials import Testbed, Trial
from gisnoise._common.arrays import Floats, Indices, Mask
from gisnoise._common.diagnostics import Progress
from gisnoise.settings.assessment import HEIGHT_STEP, DesignSettings

TALLEST = 30.0  # [m]
_GROUP = 60.0  # receivers in one square of this side are tried together [m]
_OVERHANG, _LEAST_OVERHANG = 20.0, 500.0  # a wall may reach this many times a receiver's distance, or metres
_USELESS = 0.003  # of the allowed energy: a run that takes less at its full height is not tried further
_SAFE = 0.99  # the full calculation has fewer rays, and may find a little more than a trial
_IN_SERIES = 0.05  # of the allowed energy: runs that share less of it count as apart
_NO_PANELS = np.zeros(0, np.intp)


class Demands(NamedTuple):
    """Demand i is met if ``gains[i]``, summed over the chosen panels and heights, reaches ``need[i]``.

    Each is that of one `point` in one `scenario`, and is in units of the energy allowed there. `gains` has
    the shape (demands, `panels`, heights).
    """

    point: Indices
    scenario: Indices
    need: Floats
    panels: Indices
    gains: Floats

    def gained(self, choice: Indices) -> Floats:
        """Of shape (demands, panels), given each panel's position among the heights, or −1 for no wall."""
        return self.gains[:, np.arange(len(choice)), choice] * (choice >= 0)


class Survey(NamedTuple):
    """What was found for a group's `points`.

    Attributes
    ----------
    least_energy
        What the longest and highest walls on offer leave, of shape (points, scenarios).
    height_needed
        The least that would do [m]: NaN if one on offer does, and infinite if none does.
    hopeful, cautious
        The demands of the points that can be helped, if any. Where one run stands behind another, both take
        the same sound. The first counts it for each; the second only for the better run, and is None where
        the two agree.
    """

    points: Indices
    least_energy: Floats
    height_needed: Floats
    hopeful: Demands | None = None
    cautious: Demands | None = None


def group_points(x: Floats, y: Floats) -> list[Indices]:
    """The positions of the points in each group."""
    groups = pd.Series(np.arange(len(x))).groupby([x // _GROUP, y // _GROUP])
    return [members.to_numpy() for _, members in groups]


def survey_group(
    testbed: Testbed,
    panels: pd.DataFrame,
    heights: Sequence[float],
    points: Indices,
    places: Floats,
    allowed: Floats,
) -> Survey:
    """`places` holds the points' x, y and height. `allowed` is their energy in each scenario, or inf."""
    trial = Trial(testbed, *places.T)
    runs = _runs_near(panels, places)
    everything = np.concatenate([_NO_PANELS, *runs])
    least = trial.energy(everything, heights[-1])
    safe = _SAFE * allowed
    helped = (least <= safe).all(axis=1)
    needed = np.where(helped, np.nan, np.inf)
    curable = ~helped & (trial.energy(everything, TALLEST) <= safe).all(axis=1)
    for height in np.arange(heights[-1] + HEIGHT_STEP, TALLEST + HEIGHT_STEP, HEIGHT_STEP):
        if not (waiting := curable & np.isinf(needed)).any():
            break
        needed[waiting & (trial.energy(everything, height) <= safe).all(axis=1)] = height

    if not helped.any() or not runs:
        return Survey(points, least, needed)
    trial = Trial(testbed, *places[helped].T)
    return Survey(points, least, needed, *_demands(trial, runs, heights, points[helped], allowed[helped]))


def _demands(
    trial: Trial, runs: Sequence[Indices], heights: Sequence[float], points: Indices, allowed: Floats
) -> tuple[Demands, Demands | None]:
    bare = trial.energy(_NO_PANELS, 0.0)
    alone = np.array([(bare - trial.energy(run, heights[-1])) / allowed for run in runs])
    best = alone.max(axis=(1, 2))
    order = np.argsort(-best, kind="stable")[: max((best > _USELESS).sum(), 1)]
    runs = [runs[index] for index in order]
    panels = np.concatenate(runs)
    # Those just within their limit are kept, in case the full calculation finds them just over it.
    point, scenario = np.nonzero(bare > 0.9 * allowed)
    unit = allowed[point, scenario]

    def demands(gains: Sequence[Floats]) -> Demands:
        shares = np.concatenate(gains, axis=2)[point, scenario] / unit[:, None, None]
        return Demands(points[point], scenario, bare[point, scenario] / unit - 1.0, panels, shares)

    hopeful = [trial.gains(run, heights, allowed, _NO_PANELS) for run in runs]
    twice = alone[order].sum(axis=0) - (bare - trial.energy(panels, heights[-1])) / allowed
    if twice.max() < _IN_SERIES:
        return demands(hopeful), None
    behind = (trial.gains(runs[n], heights, allowed, np.concatenate(runs[:n])) for n in range(1, len(runs)))
    return demands(hopeful), demands([hopeful[0], *behind])


def _runs_near(panels: pd.DataFrame, places: Floats) -> list[Indices]:
    distance = pd.Series(
        shapely.distance(panels["geometry"].to_numpy(object), shapely.multipoints(places[:, :2]))
    )
    runs = []
    for _, own in distance.groupby(panels["run"].to_numpy()):
        if own.min() <= FARTHEST_ROAD:
            reach = np.clip(_OVERHANG * own.min(), _LEAST_OVERHANG, FARTHEST_PANEL)
            runs.append(own.index[own <= reach].to_numpy())
    return runs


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


_ROUNDS, _HOPEFUL_ROUNDS = 8, 3
_FRESH_STARTS, _FEW = 3, 50  # after so many rounds, or for more points, walls are only ever added to
_LONG = 15  # panels
_RAISE = 0.002  # of the allowed energy, on top of a shortfall; doubled in each round


@dataclass(frozen=True)
class Search:
    """A choice holds each panel's position in the offer, or `NO_WALL`.

    `excess` takes a choice and some points. By a full calculation it gives how far each is over its limit,
    in units of its allowed energy, in an array of shape (all points, scenarios).
    """

    panels: pd.DataFrame
    settings: DesignSettings
    excess: Callable[[Indices, Indices], Floats]

    @property
    def prices(self) -> Floats:
        """Of a running metre of each height."""
        return np.array(list(self.settings.offer.values()))

    def run(self, surveys: Sequence[Survey], progress: Progress) -> Indices:
        """The cheapest choice found."""
        choice = np.full(len(self.panels), NO_WALL)
        pairs = [(each.hopeful, each.cautious) for each in surveys if each.hopeful]
        sets = list(independent([pair[0] for pair in pairs], len(choice))) if pairs else []
        for done, members in enumerate(sets):
            progress("Choosing walls", done, len(sets))
            own = [pairs[index] for index in members]
            best = self._settle([cautious or hopeful for hopeful, cautious in own], _ROUNDS, np.inf)
            if best is None:
                best = np.full(len(choice), NO_WALL)
                best[np.concatenate([pair[0].panels for pair in own])] = len(self.prices) - 1
            if any(cautious for _, cautious in own):
                other = self._settle([pair[0] for pair in own], _HOPEFUL_ROUNDS, self._cost(best))
                best = best if other is None else other
            choice = np.maximum(choice, best)
        return choice

    def _cost(self, choice: Indices) -> float:
        return float((self.panels["length"].to_numpy() * self.prices[choice])[choice != NO_WALL].sum())

    def _without_holes(self, choice: Indices) -> Indices:
        """Nobody would leave one panel out of a long wall for so small a saving."""
        follows, built = self.panels["follows"].to_numpy(bool), choice != NO_WALL
        holes = 1 + np.flatnonzero(built[:-2] & ~built[1:-1] & built[2:] & follows[1:-1] & follows[2:])
        for hole in holes:
            if built[max(hole - _LONG, 0) : hole + _LONG + 1].sum() >= _LONG:
                choice[hole] = min(choice[hole - 1], choice[hole + 1])
        return choice

    def _settle(self, demands: Sequence[Demands], rounds: int, to_beat: float) -> Indices | None:
        """Raise the demands by what the check finds missing. None if no choice holds and is cheap enough."""
        demands = [each._replace(need=each.need.copy()) for each in demands]
        points = np.unique(np.concatenate([each.point for each in demands]))
        choice = np.full(len(self.panels), NO_WALL)
        for attempt in range(rounds):
            afresh = attempt < _FRESH_STARTS and len(points) <= _FEW
            floor = np.full(len(choice), NO_WALL) if afresh else choice
            choice = choose_heights(demands, self.panels, self.prices, self.settings.min_length, floor)
            choice = self._without_holes(choice)
            if self._cost(choice) >= to_beat:
                break
            over, met = self.excess(choice, points), True
            for group in demands:
                left = over[group.point, group.scenario]
                raised = group.gained(choice[group.panels]).sum(axis=1) + left + _RAISE * 2**attempt
                np.maximum(raised, group.need, out=group.need)
                met &= not (left > 0).any()
            if met:
                return choice
        return None

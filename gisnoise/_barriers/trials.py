"""Trial calculations that find how much each panel reduces the energy at each receiver.

The result is a set of linear constraints, from which `optimise` chooses the panels' heights.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gisnoise._assess.measures.panels import MAX_PANEL_DISTANCE, MAX_ROAD_DISTANCE
from gisnoise._common.arrays import Floats, Indices
from gisnoise._propagation.engine import compute_levels
from gisnoise._propagation.scene.reflectors import BARRIER_ABSORPTION
from gisnoise._propagation.scene.scene import Scene
from gisnoise.equations.decibels import to_energy
from gisnoise.settings.assessment import HEIGHT_STEP

_FEW_POINTS = 100  # points

MAX_HEIGHT = 30.0  # [m]
_GROUP_SIZE = 60.0  # receivers in one square of this side are tried together [m]
_OVERHANG, _MIN_OVERHANG = 20.0, 500.0  # a wall may reach this many times a receiver's distance, or metres
_MIN_EFFECT = 0.003  # of the allowed energy: a run that removes less at its full height is not tried further
_SAFETY_FACTOR = 0.99  # the full calculation has fewer rays, and may find a little more than a trial
_IN_SERIES = 0.05  # of the allowed energy: runs that share less of it count as apart
_NO_PANELS = np.zeros(0, np.intp)


class SearchResolution(NamedTuple):
    """The resolution at which walls are tried.

    Attributes
    ----------
    rays
        The minimum ``rays`` setting, since a panel's effect is a small difference.
    negligible
        Panels that remove less than this share of a receiver's allowed energy between them share it evenly.
    stride
        Every nth height is tried, and the others are interpolated.
    """

    rays: int
    negligible: float
    stride: int


class TrialScene(NamedTuple):
    """A scene whose candidate barriers are the panels, the number of `panels`, and how they are tried."""

    scene: Scene
    panels: int
    resolution: SearchResolution
    absorption: float


def make_trial_scene(
    scene: Scene, panels: pd.DataFrame, points: int, absorption: float = BARRIER_ABSORPTION
) -> TrialScene:
    """Prepare the scene for trials, at a resolution that suits the total number of `points`."""
    resolution = SearchResolution(600, 0.02, 1) if points <= _FEW_POINTS else SearchResolution(0, 0.08, 2)
    scene = scene.with_min_rays(resolution.rays).with_candidate_barriers(panels["geometry"].to_numpy(object))
    return TrialScene(scene, len(panels), resolution, absorption)


class Trial:
    """A few neighbouring receivers, whose energy can be computed behind any panels."""

    def __init__(self, trial_scene: TrialScene, x: Floats, y: Floats, height: Floats) -> None:
        self._points = (x, y, height)
        self._absorption = trial_scene.absorption
        self._count = trial_scene.panels
        self._resolution = trial_scene.resolution
        self._scene = trial_scene.scene.near((x.min(), y.min(), x.max(), y.max()))

    def energy(self, panels: Indices, height: Floats | float) -> Floats:
        """Return the energy by receiver and scenario, behind `panels` of the given heights [m]."""
        heights = np.zeros(self._count)
        heights[panels] = height
        levels = compute_levels(
            self._scene.with_barriers(heights, self._absorption), *self._points, threads=1
        )
        return np.nan_to_num(to_energy(levels))

    def reductions(
        self, run: Indices, heights: Sequence[float], allowed: Floats, standing: Indices
    ) -> Floats:
        """Return the energy that each panel of a run removes, by receiver, scenario, panel and height.

        It is negative where a panel reflects more sound than it screens.

        A ray crosses a run once, so reductions add up. Each is the difference between two walls that start at
        the run's beginning, so that the errors of neighbours cancel. The `standing` panels are at full
        height.
        """

        def behind(stop: int, height: float) -> Floats:
            own = np.repeat([heights[-1], height], [len(standing), stop])
            return self.energy(np.concatenate([standing, run[:stop]]), own)

        unscreened = behind(0, 0.0)
        tried = sorted({*heights[:: self._resolution.stride], heights[-1]})
        reductions = np.zeros((*unscreened.shape, len(run), len(tried)))
        for column, height in enumerate(tried):
            waiting = [(0, len(run), unscreened, behind(len(run), height))]
            while waiting:
                first, stop, before, after = waiting.pop()
                if stop - first == 1 or (abs(before - after) / allowed).max() < self._resolution.negligible:
                    reductions[:, :, first:stop, column] = (before - after)[:, :, None] / (stop - first)
                else:
                    middle = (first + stop) // 2
                    between = behind(middle, height)
                    waiting += [(first, middle, before, between), (middle, stop, between, after)]
        return reductions @ np.array([np.interp(heights, tried, unit) for unit in np.eye(len(tried))])


class Constraints(NamedTuple):
    """Linear constraints on the panels, each for one `point` in one `scenario`.

    Constraint i is met if ``reductions[i]``, summed over the chosen panels and heights, reaches
    ``required[i]``. Both are in units of the allowed energy. `reductions` has the shape (constraints,
    `panels`, heights).
    """

    point: Indices
    scenario: Indices
    required: Floats
    panels: Indices
    reductions: Floats

    def achieved(self, choice: Indices) -> Floats:
        """Return the reductions by constraint and panel, given each panel's height index or −1 for none."""
        return self.reductions[:, np.arange(len(choice)), choice] * (choice >= 0)


class GroupTrials(NamedTuple):
    """The results of the trials for one group of `points`.

    Attributes
    ----------
    least_energy
        The energy behind the longest and highest walls allowed, with the shape (points, scenarios).
    height_needed
        The lowest sufficient height [m]: NaN if an allowed height is enough, and infinite if none is.
    hopeful, cautious
        The constraints of the points that can be helped, if any. Where one run stands behind another, both
        remove the same sound. The first credits it to each run. The second credits only the better run,
        and is None where the two agree.
    """

    points: Indices
    min_energy: Floats
    height_needed: Floats
    optimistic: Constraints | None = None
    conservative: Constraints | None = None


def group_points(x: Floats, y: Floats) -> list[Indices]:
    """Group the points by grid square, and return the indices in each group."""
    groups = pd.Series(np.arange(len(x))).groupby([x // _GROUP_SIZE, y // _GROUP_SIZE])
    return [members.to_numpy() for _, members in groups]


def try_group(
    trial_scene: TrialScene,
    panels: pd.DataFrame,
    heights: Sequence[float],
    points: Indices,
    coordinates: Floats,
    allowed: Floats,
) -> GroupTrials:
    """Try the panels for a group of points, whose x, y and height [m] are in `coordinates`.

    `allowed` is their allowed energy in each scenario, or infinity.
    """
    trial = Trial(trial_scene, *coordinates.T)
    runs = _runs_near(panels, coordinates)
    if trial_scene.scene.method.reflection_order:  # a wall across the road only adds
        unscreened = trial.energy(_NO_PANELS, 0.0)
        runs = [
            run
            for run in runs
            if ((unscreened - trial.energy(run, heights[-1])) / allowed).max() > _MIN_EFFECT
        ]
    everything = np.concatenate([_NO_PANELS, *runs])
    minimum = trial.energy(everything, heights[-1])
    safe = _SAFETY_FACTOR * allowed
    helped = (minimum <= safe).all(axis=1)
    needed = np.where(helped, np.nan, np.inf)
    feasible = ~helped & (trial.energy(everything, MAX_HEIGHT) <= safe).all(axis=1)
    for height in np.arange(heights[-1] + HEIGHT_STEP, MAX_HEIGHT + HEIGHT_STEP, HEIGHT_STEP):
        if not (waiting := feasible & np.isinf(needed)).any():
            break
        needed[waiting & (trial.energy(everything, height) <= safe).all(axis=1)] = height

    if not helped.any() or not runs:
        return GroupTrials(points, minimum, needed)
    trial = Trial(trial_scene, *coordinates[helped].T)
    return GroupTrials(
        points, minimum, needed, *_build_constraints(trial, runs, heights, points[helped], allowed[helped])
    )


def _build_constraints(
    trial: Trial, runs: Sequence[Indices], heights: Sequence[float], points: Indices, allowed: Floats
) -> tuple[Constraints, Constraints | None]:
    unscreened = trial.energy(_NO_PANELS, 0.0)
    alone = np.array([(unscreened - trial.energy(run, heights[-1])) / allowed for run in runs])
    best = alone.max(axis=(1, 2))
    order = np.argsort(-best, kind="stable")[: max((best > _MIN_EFFECT).sum(), 1)]
    runs = [runs[index] for index in order]
    panels = np.concatenate(runs)
    # Those just within their limit are kept, in case the full calculation finds them just over it.
    point, scenario = np.nonzero(unscreened > 0.9 * allowed)
    unit = allowed[point, scenario]

    def constraints(reductions: Sequence[Floats]) -> Constraints:
        shares = np.concatenate(reductions, axis=2)[point, scenario] / unit[:, None, None]
        return Constraints(points[point], scenario, unscreened[point, scenario] / unit - 1.0, panels, shares)

    optimistic = [trial.reductions(run, heights, allowed, _NO_PANELS) for run in runs]
    overlap = alone[order].sum(axis=0) - (unscreened - trial.energy(panels, heights[-1])) / allowed
    if overlap.max() < _IN_SERIES:
        return constraints(optimistic), None
    behind = (
        trial.reductions(runs[n], heights, allowed, np.concatenate(runs[:n])) for n in range(1, len(runs))
    )
    return constraints(optimistic), constraints([optimistic[0], *behind])


def _runs_near(panels: pd.DataFrame, coordinates: Floats) -> list[Indices]:
    """Return the panels worth trying for the points, as one array for each run (one side of one route)."""
    distance = pd.Series(
        shapely.distance(panels["geometry"].to_numpy(object), shapely.multipoints(coordinates[:, :2]))
    )
    runs = []
    for _, own in distance.groupby(panels["run"].to_numpy()):
        if own.min() <= MAX_ROAD_DISTANCE:
            reach = np.clip(_OVERHANG * own.min(), _MIN_OVERHANG, MAX_PANEL_DISTANCE)
            runs.append(own.index[own <= reach].to_numpy())
    return runs

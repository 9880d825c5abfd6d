"""What a group of receivers asks of the panels, and which of them ask too much."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gisnoise._arrays import Floats, Indices
from gisnoise._design.panels import FARTHEST_PANEL, FARTHEST_ROAD
from gisnoise._design.trials import Testbed, Trial
from gisnoise._project.design import HEIGHT_STEP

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

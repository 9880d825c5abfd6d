"""What a group of receivers asks of the panels, and which of them ask too much."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gisnoise._design.panels import FARTHEST_PANEL, FARTHEST_ROAD
from gisnoise._design.trials import Trial
from gisnoise._layers.layer import Floats
from gisnoise._project.design import HEIGHT_STEP
from gisnoise._scene.ranges import Indices
from gisnoise._scene.scene import Scene

TALLEST = 30.0  # [m]
_GROUP = 60.0  # receivers in one square of this side are tried together [m]
_OVERHANG, _LEAST_OVERHANG = 20.0, 500.0  # a wall may reach this many times a receiver's distance, or metres
_USELESS = 0.003  # of the allowed energy: a run that takes less at its full height is not tried further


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


class Survey(NamedTuple):
    """For each of a group's `points`, the energy left behind the longest and highest walls on offer, and the
    least height that would do: NaN if one on offer does, and infinite if none does."""

    points: Indices
    least_energy: Floats
    height_needed: Floats
    demands: Demands


def group_points(x: Floats, y: Floats) -> list[Indices]:
    """The positions of the points in each group."""
    groups = pd.Series(np.arange(len(x))).groupby([x // _GROUP, y // _GROUP])
    return [members.to_numpy() for _, members in groups]


def survey_group(
    scene: Scene,
    panels: pd.DataFrame,
    heights: Sequence[float],
    points: Indices,
    places: Floats,
    allowed: Floats,
) -> Survey:
    """`places` holds the points' x, y and height. `allowed` is their energy for each scenario, or infinite."""
    trial = Trial(scene, *places.T)
    bare = trial.energy(np.zeros(0, np.intp), heights[-1])
    runs = _runs_near(panels, places)
    everything = np.concatenate([np.zeros(0, np.intp), *runs])
    least = trial.energy(everything, heights[-1])
    helped = (least <= allowed).all(axis=1)
    needed = np.where(helped, np.nan, np.inf)
    curable = ~helped & (trial.energy(everything, TALLEST) <= allowed).all(axis=1)
    for height in np.arange(heights[-1] + HEIGHT_STEP, TALLEST + HEIGHT_STEP, HEIGHT_STEP):
        if not (waiting := curable & np.isinf(needed)).any():
            break
        needed[waiting & (trial.energy(everything, height) <= allowed).all(axis=1)] = height

    if not helped.any():
        nothing = np.zeros(0, np.intp)
        return Survey(
            points, least, needed, Demands(nothing, nothing, np.zeros(0), nothing, np.zeros((0, 0, 0)))
        )
    trial, bare, allowed = Trial(scene, *places[helped].T), bare[helped], allowed[helped]
    useful = [
        run for run in runs if ((bare - trial.energy(run, heights[-1])) / allowed).max() > _USELESS
    ] or runs
    gains = np.concatenate([trial.gains(run, heights, bare, allowed) for run in useful], axis=2)
    # Those just within their limit are kept, in case the full calculation finds them just over it.
    point, scenario = np.nonzero(bare > 0.9 * allowed)
    unit = allowed[point, scenario]
    demands = Demands(
        points[helped][point],
        scenario,
        bare[point, scenario] / unit - 1.0,
        np.concatenate(useful),
        gains[point, scenario] / unit[:, None, None],
    )
    return Survey(points, least, needed, demands)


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

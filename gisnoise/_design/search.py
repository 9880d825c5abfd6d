"""Choose the panels, check the choice by a full calculation, and choose again until it holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gisnoise._arrays import Floats, Indices
from gisnoise._design.choice import NO_WALL, choose_heights, independent
from gisnoise._design.demands import Demands, Survey
from gisnoise._progress import Progress
from gisnoise._project.design import DesignSettings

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

"""What each panel takes from each receiver, found by trying rows of panels in the real kernels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats, Indices
from gisnoise._propagation.engine import compute_levels
from gisnoise._propagation.scene.scene import Scene
from gisnoise._read.site import Site
from gisnoise.equations.decibels import to_energy

_FEW = 100  # points


class Care(NamedTuple):
    """How finely walls are tried.

    Attributes
    ----------
    rays
        At least this many, since a panel's effect is a small difference.
    negligible
        Panels that take less than this share of a receiver's allowed energy between them share it evenly.
    stride
        Every so many heights are tried, and the others interpolated.
    """

    rays: int
    negligible: float
    stride: int


class Testbed(NamedTuple):
    """A scene whose candidate barriers are the panels, the number of `panels`, and the resolution."""

    scene: Scene
    panels: int
    care: Care


def with_walls(site: Site, walls: pd.DataFrame) -> Site:
    """The site with further barriers, from a table with ``height`` and ``geometry``."""
    added = GeoDataFrame(
        {"feature": "new", "height": walls["height"].to_numpy(float), "stands_on": "auto"},
        geometry=walls["geometry"].to_numpy(object),
        crs=site.barriers.crs,
    )
    return replace(site, barriers=pd.concat([site.barriers, added], ignore_index=True))


def make_testbed(scene: Scene, panels: pd.DataFrame, points: int) -> Testbed:
    """For trials at that many `points` in all."""
    care = Care(600, 0.02, 1) if points <= _FEW else Care(0, 0.08, 2)
    scene = scene.with_min_rays(care.rays).with_candidate_barriers(panels["geometry"].to_numpy(object))
    return Testbed(scene, len(panels), care)


class Trial:
    """A few neighbouring receivers, with any panels put up before them."""

    def __init__(self, testbed: Testbed, x: Floats, y: Floats, height: Floats) -> None:
        self._points, self._count, self._care = (x, y, height), testbed.panels, testbed.care
        self._scene = testbed.scene.near((x.min(), y.min(), x.max(), y.max()))

    def energy(self, panels: Indices, height: Floats | float) -> Floats:
        """Of shape (receivers, scenarios), with these panels at one height or each at its own."""
        heights = np.zeros(self._count)
        heights[panels] = height
        levels = compute_levels(self._scene.with_barriers(heights), *self._points, threads=1)
        return np.nan_to_num(to_energy(levels))

    def gains(self, run: Indices, heights: Sequence[float], allowed: Floats, standing: Indices) -> Floats:
        """The energy that each panel of a run takes, of shape (receivers, scenarios, panels, heights).

        A ray crosses a run once, so gains add up. Each is the difference between two walls that start at the
        run's beginning; the errors of neighbours then cancel. The `standing` panels are at full height.
        """

        def behind(stop: int, height: float) -> Floats:
            own = np.repeat([heights[-1], height], [len(standing), stop])
            return self.energy(np.concatenate([standing, run[:stop]]), own)

        bare = behind(0, 0.0)
        tried = sorted({*heights[:: self._care.stride], heights[-1]})
        gains = np.zeros((*bare.shape, len(run), len(tried)))
        for column, height in enumerate(tried):
            waiting = [(0, len(run), bare, behind(len(run), height))]
            while waiting:
                first, stop, before, after = waiting.pop()
                if stop - first == 1 or ((before - after) / allowed).max() < self._care.negligible:
                    gains[:, :, first:stop, column] = (before - after)[:, :, None] / (stop - first)
                else:
                    middle = (first + stop) // 2
                    between = behind(middle, height)
                    waiting += [(first, middle, before, between), (middle, stop, between, after)]
        return gains @ np.array([np.interp(heights, tried, unit) for unit in np.eye(len(tried))])

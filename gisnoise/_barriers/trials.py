"""What each panel takes from each receiver, found by trying rows of panels in the real kernels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats, Indices, expand, group_and_rank, offsets_from_counts
from gisnoise._common.diagnostics import SilentDiagnostics
from gisnoise._propagation.engine import compute_levels
from gisnoise._propagation.kernels.arrays import BARRIER, DECK_BARRIER
from gisnoise._propagation.scene.build import build_scene
from gisnoise._propagation.scene.scene import Scene
from gisnoise._read.site import Site
from gisnoise.equations.decibels import to_energy
from gisnoise.settings.project import Project

# Building a scene for each trial would be slow. All panels are put into one, each as high as this plus its
# number, by which its outlines are known again and lowered to the height on trial [m].
_TAG = 1000.0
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
    """A scene that holds that many tagged `panels`."""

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


def make_testbed(site: Site, project: Project, panels: pd.DataFrame, points: int) -> Testbed:
    """For trials at that many `points` in all."""
    care = Care(600, 0.02, 1) if points <= _FEW else Care(0, 0.08, 2)
    tagged = with_walls(site, panels.assign(height=_TAG + np.arange(len(panels))))
    method = project.method.model_copy(update={"rays": max(project.method.rays, care.rays)})
    return Testbed(build_scene(tagged, method, SilentDiagnostics(), project.roads), len(panels), care)


class Trial:
    """A few neighbouring receivers, with any panels put up before them."""

    def __init__(self, testbed: Testbed, x: Floats, y: Floats, height: Floats) -> None:
        self._points, self._count, self._care = (x, y, height), testbed.panels, testbed.care
        self._scene = testbed.scene.near((x.min(), y.min(), x.max(), y.max()))
        outlines = self._scene.arrays.outlines
        is_panel = np.isin(outlines["kind"], (BARRIER, DECK_BARRIER)) & (outlines["value"] >= _TAG)
        self._fixed, self._panels = outlines[~is_panel], outlines[is_panel]
        self._corners = self._scene.arrays.corners[expand(self._fixed["first"], self._fixed["stop"])]
        self._fixed["first"], self._fixed["stop"] = offsets_from_counts(_sizes(self._fixed))

    def energy(self, panels: Indices, height: Floats | float) -> Floats:
        """Of shape (receivers, scenarios), with these panels at one height or each at its own."""
        arrays, heights = self._scene.arrays, np.zeros(self._count)
        heights[panels] = height
        own = heights[(self._panels["value"] - _TAG).astype(np.intp)]
        outlines, own = self._panels[own > 0], own[own > 0]
        corners, drop = arrays.corners[expand(outlines["first"], outlines["stop"])], outlines["value"] - own
        corners["top"] -= drop[group_and_rank(_sizes(outlines))[0]]
        outlines["top"], outlines["value"] = outlines["top"] - drop, own
        outlines["first"], outlines["stop"] = np.add(
            offsets_from_counts(_sizes(outlines)), len(self._corners)
        )
        arrays = arrays._replace(
            outlines=_joined(self._fixed, outlines), corners=_joined(self._corners, corners)
        )
        levels = compute_levels(replace(self._scene, arrays=arrays), *self._points, threads=1)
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


def _sizes(outlines: np.ndarray) -> Indices:
    return (outlines["stop"] - outlines["first"]).astype(np.intp)


def _joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """With the very dtype that the kernels were compiled for."""
    return np.concatenate([first, second], dtype=first.dtype)

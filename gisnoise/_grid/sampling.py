"""The one place where a map asks the engine for levels."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Mask
from gisnoise._propagation.engine import Engine, compute_levels, inside_buildings
from gisnoise._propagation.indicators import Indicator, with_indicators
from gisnoise._propagation.scene.scene import Scene
from gisnoise.settings.maps import Bounds

Levels = NDArray[np.float32]
"""Levels [dB(A)] with a row for each point."""


@dataclass(frozen=True)
class LevelSource:
    """Levels `height` metres above the ground. A map's *layers* are the scenarios, then the indicators."""

    scene: Scene
    height: float
    indicators: tuple[Indicator, ...] = ()
    threads: int | None = None
    _engines: list[Engine] = field(default_factory=list, init=False, compare=False, repr=False)

    def near(self, bounds: Bounds) -> "LevelSource":
        """Return a source that gives the same levels inside `bounds`, and holds no more than that takes."""
        return replace(self, scene=self.scene.near(bounds))

    def indoors(self, points: Floats) -> Mask:
        """Return which points [m] lie in a footprint, however low its roof."""
        return inside_buildings(self.scene, points[:, 0], points[:, 1], 0.0)

    def scenarios(self, points: Floats, progress: Callable[[int], None] | None = None) -> Levels:
        """Return the scenarios' levels at points [m]."""
        x, y = points.T
        levels = compute_levels(
            self.scene,
            x,
            y,
            self.height,
            threads=self.threads,
            progress=progress,
            on_grid=True,
            engines=self._engines,
        )
        return levels.astype(np.float32)

    def layers(self, points: Floats) -> Levels:
        """Return the layers' levels at points [m]."""
        return self.with_indicators(self.scenarios(points))

    def with_indicators(self, levels: NDArray[np.floating]) -> Levels:
        """Return the layers' levels, from those of the scenarios."""
        return np.ascontiguousarray(with_indicators(levels, self.indicators), np.float32)  # type: ignore[arg-type]

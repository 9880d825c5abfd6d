"""Compiling the mesh's loops before any kernel is ready, by refining a few cells of a made-up field."""

from collections.abc import Callable

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._grid.refined.blocks import BlockCells, compute_block, pack_block
from gisnoise._grid.refined.mesh import BLOCK_CELLS
from gisnoise._grid.sampling import Levels, LevelSource
from gisnoise._propagation.scene.scene import Scene

_SPACING = 10.0  # [m]


class _Slope(LevelSource):
    """Levels that rise towards the east by 1 dB a metre."""

    def scenarios(self, points: Floats, progress: Callable[[int], None] | None = None) -> Levels:
        return np.repeat(points[:, :1] + 40, len(self.scene.scenarios), axis=1).astype(np.float32)


def compile_loops(scene: Scene) -> None:
    """Compile the loops that refine and contour a map of the scene, or load them from the cache."""
    mapped = np.zeros((BLOCK_CELLS, BLOCK_CELLS), bool)
    mapped[:3, :3] = True
    cells = BlockCells((0, 0), mapped)
    source = _Slope(scene, 0.0).near(cells.bounds(_SPACING))
    rows, columns = np.nonzero(mapped)
    levels = source.scenarios(np.column_stack([columns + 0.5, -0.5 - rows]) * _SPACING)
    pack_block(compute_block(source, cells, _SPACING, np.zeros_like(mapped), levels), [50, 60])

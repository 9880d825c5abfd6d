"""One tile's work, which can travel to another machine, and its result."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gisnoise._levels.grid import Grid, Window
from gisnoise._levels.receivers import compute_levels, inside_buildings
from gisnoise._levels.store import BUILDING, OPEN, TileLevels
from gisnoise._scene.scene import Scene
from gisnoise._version import __version__
from gisnoise.errors import GisnoiseError

_COMPUTING_PACKAGES = ("_equations", "_kernels", "_levels", "_scene")


@dataclass(frozen=True)
class TileTask:
    """Everything that a tile's levels depend on. `code` is the sender's `code_digest`."""

    scene: Scene
    window: Window
    mapped: NDArray[np.bool_]
    spacing: float
    height: float
    code: str

    def key(self) -> str:
        """The same for two tasks only if their results are."""
        given = self.code, self.scene.digest(), tuple(self.window), float(self.spacing), float(self.height)
        return hashlib.sha256(repr(given).encode() + np.packbits(self.mapped).tobytes()).hexdigest()[:32]


def make_task(scene: Scene, grid: Grid, tile: tuple[int, int]) -> TileTask | None:
    """The task of a tile, or None if none of its cells is mapped."""
    window, spacing = grid.tile_window(tile), grid.settings.spacing
    mapped = grid.mapped(window)
    if not mapped.any():
        return None
    near = scene.near(window.around(mapped).bounds(spacing))
    return TileTask(near, window, mapped, spacing, grid.settings.height, code_digest())


def compute_tile(
    task: TileTask, threads: int | None = 1, progress: Callable[[int], None] | None = None
) -> TileLevels:
    """The levels at the centres of a tile's mapped cells, outside buildings."""
    if task.code != code_digest():
        raise GisnoiseError(
            f"A worker has another build of gisnoise ({__version__}) than this machine, and could give "
            "other levels. Install the same one on all of them."
        )
    rows, columns = np.nonzero(task.mapped)
    x = (columns + task.window.column + 0.5) * task.spacing
    y = -(rows + task.window.row + 0.5) * task.spacing
    inside = np.asarray(inside_buildings(task.scene, x, y, np.zeros(x.size)), bool)
    cells = np.zeros(task.mapped.shape, np.uint8)
    cells[rows, columns] = np.where(inside, BUILDING, OPEN)
    x, y = x[~inside], y[~inside]
    levels = compute_levels(
        task.scene, x, y, np.full(x.size, task.height), threads=threads, progress=progress
    )
    return TileLevels(cells, np.ascontiguousarray(levels.T, dtype=np.float32))


@cache
def code_digest() -> str:
    """Tells builds apart that share a version number, whatever their line endings."""
    digest, package = hashlib.sha256(__version__.encode()), Path(__file__).parents[1]
    for name in _COMPUTING_PACKAGES:
        for path in sorted((package / name).rglob("*.py"), key=lambda path: path.parts):
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()

"""Finished tiles on disk, each under the hash of what it depends on.

One tile's work, which can travel to another machine, and its result.
"""

import hashlib
import re
import threading
import zipfile
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._grid.grid import Grid, Window
from gisnoise._propagation.engine import compute_levels, inside_buildings
from gisnoise._propagation.scene.scene import Scene
from gisnoise._version import __version__
from gisnoise.errors import GisnoiseError

OPEN, BUILDING = 1, 2  # 0 is a cell that is not mapped
_OUR_FILE = re.compile(r"[0-9a-f]{32}\.(npz|part)")
# NumPy reads an array's header with Python's parser, which in 3.11 may fail if two threads use it at once.
_READING = threading.Lock()


class TileLevels(NamedTuple):
    """The kind of each of the `cells`, and `levels` [dB(A)] of shape (scenarios, open cells in row order)."""

    cells: NDArray[np.uint8]
    levels: NDArray[np.float32]


class TileStore:
    """A folder of tiles. Each file carries checksums, so a damaged one is computed again, never used."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def save(self, key: str, tile: TileLevels) -> None:
        """Keep a tile, whole or not at all."""
        self._folder.mkdir(parents=True, exist_ok=True)
        part = self._folder / f"{key}.part"
        arrays = {"cells": tile.cells} | {str(position): row for position, row in enumerate(tile.levels)}
        try:
            with part.open("wb") as file:
                np.savez(file, **arrays)  # type: ignore[arg-type]
            part.replace(self._path(key))
        finally:
            part.unlink(missing_ok=True)

    def load(self, key: str, scenarios: int) -> TileLevels | None:
        """The tile, or None if it is absent or damaged."""
        try:
            with _READING, self._path(key).open("rb") as file, np.load(file) as arrays:
                return TileLevels(arrays["cells"], np.stack([arrays[str(i)] for i in range(scenarios)]))
        except (OSError, EOFError, KeyError, ValueError, NotImplementedError, zipfile.BadZipFile):
            return None

    def load_scenario(self, key: str, scenario: int) -> tuple[NDArray[np.uint8], NDArray[np.float32]]:
        """The kinds of the cells of a tile that is known to be whole, and one row of its levels."""
        with _READING, np.load(self._path(key)) as arrays:
            return arrays["cells"], arrays[str(scenario)]

    def keep_only(self, keys: Collection[str]) -> None:
        """Drop all other tiles."""
        for path in self._folder.glob("*"):
            if _OUR_FILE.fullmatch(path.name) and path.stem not in keys:
                with suppress(OSError):
                    path.unlink()

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.npz"


_COMPUTING_PACKAGES = ("_common", "equations", "_propagation", "_grid")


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

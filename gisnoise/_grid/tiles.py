"""The computation of one tile, and the cache that stores tiles under a hash of their inputs."""

import hashlib
import re
import threading
import zipfile
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._common.files import atomic_write
from gisnoise._common.i18n import Message
from gisnoise._grid.grid import Grid, Window
from gisnoise._propagation.engine import compute_levels, inside_buildings
from gisnoise._propagation.scene.scene import Scene
from gisnoise._version import __version__
from gisnoise.errors import GisnoiseError

OPEN, BUILDING = 1, 2  # 0 is a cell that is not mapped
TILES_ARE_KEPT = Message("Finished tiles are kept: the same command carries on.")
# A tile, or what a killed run left of one.
_OUR_FILE = re.compile(r"\.?([0-9a-f]{32})\.(npz|npz\.partial|part)")
# NumPy reads an array's header with Python's parser, which in 3.11 may fail if two threads use it at once.
_READING = threading.Lock()
_PACKAGE = Path(str(files("gisnoise")))


class TileLevels(NamedTuple):
    """A tile's result: the kind of each of its `cells`, and `levels` [dB(A)].

    The levels have the shape (scenarios, open cells in row order).
    """

    cells: NDArray[np.uint8]
    levels: NDArray[np.float32]


class TileStore:
    """A folder of tiles. Each file carries checksums, so a damaged one is computed again, never used."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def save(self, key: str, tile: TileLevels) -> None:
        """Save a tile, whole or not at all."""
        arrays = {"cells": tile.cells} | {str(position): row for position, row in enumerate(tile.levels)}
        with atomic_write(self._path(key)) as draft, draft.open("wb") as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]

    def load(self, key: str, scenarios: int) -> TileLevels | None:
        """Return the tile, or None if it is absent or damaged."""
        try:
            with _READING, self._path(key).open("rb") as file, np.load(file) as arrays:
                return TileLevels(arrays["cells"], np.stack([arrays[str(i)] for i in range(scenarios)]))
        except (OSError, EOFError, KeyError, ValueError, NotImplementedError, zipfile.BadZipFile):
            return None

    def load_scenario(self, key: str, scenario: int) -> tuple[NDArray[np.uint8], NDArray[np.float32]]:
        """Return the cell kinds and one scenario's levels [dB(A)] of a tile that is known to be whole."""
        with _READING, np.load(self._path(key)) as arrays:
            return arrays["cells"], arrays[str(scenario)]

    def keep_only(self, keys: Collection[str]) -> None:
        """Delete all tiles except those with these keys."""
        for path in self._folder.glob("*"):
            if (ours := _OUR_FILE.fullmatch(path.name)) and ours[1] not in keys:
                with suppress(OSError):
                    path.unlink()

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.npz"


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
        """Return a hash that two tasks share only if their results are the same."""
        given = self.code, self.scene.digest(), tuple(self.window), float(self.spacing), float(self.height)
        return hashlib.sha256(repr(given).encode() + np.packbits(self.mapped).tobytes()).hexdigest()[:32]


def make_task(scene: Scene, grid: Grid, tile: tuple[int, int]) -> TileTask | None:
    """Return the task of a tile, or None if none of its cells is mapped."""
    window, spacing = grid.tile_window(tile), grid.settings.spacing
    mapped = grid.mapped(window)
    if not mapped.any():
        return None
    near = scene.near(window.around(mapped).bounds(spacing))
    return TileTask(near, window, mapped, spacing, grid.settings.height, code_digest())


def compute_tile(
    task: TileTask, threads: int | None = 1, progress: Callable[[int], None] | None = None
) -> TileLevels:
    """Compute the levels at the centres of a tile's mapped cells that lie outside buildings."""
    if task.code != code_digest():
        raise GisnoiseError(
            Message(
                "A worker has another build of gisnoise ({version}) than this machine, and could give "
                "other levels. Install the same one on all of them.",
                version=__version__,
            )
        )
    rows, columns = np.nonzero(task.mapped)
    x = (columns + task.window.column + 0.5) * task.spacing
    y = -(rows + task.window.row + 0.5) * task.spacing
    inside = np.asarray(inside_buildings(task.scene, x, y, np.zeros(x.size)), bool)
    cells = np.zeros(task.mapped.shape, np.uint8)
    cells[rows, columns] = np.where(inside, BUILDING, OPEN)
    x, y = x[~inside], y[~inside]
    levels = compute_levels(
        task.scene, x, y, np.full(x.size, task.height), threads=threads, progress=progress, on_grid=True
    )
    return TileLevels(cells, np.ascontiguousarray(levels.T, dtype=np.float32))


@cache
def code_digest() -> str:
    """Return a hash of every Python file of the package, whatever its line endings.

    It tells apart builds that share a version number. No folder is named, so no move can hide a change.
    """
    digest = hashlib.sha256(__version__.encode())
    for path in sorted(_PACKAGE.rglob("*.py"), key=lambda path: path.parts):
        digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()

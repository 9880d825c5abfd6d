"""Finished tiles on disk, each under the hash of what it depends on."""

import re
import threading
import zipfile
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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

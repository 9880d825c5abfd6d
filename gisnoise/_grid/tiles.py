"""The computation of one tile, and the cache that stores tiles under a hash of their inputs."""

import hashlib
import json
import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from zlib_ng import zlib_ng

from gisnoise._common.arrays import reuse_freed_memory
from gisnoise._common.files import atomic_write
from gisnoise._common.i18n import Message
from gisnoise._grid.grid import Grid, Window
from gisnoise._grid.refined.blocks import Arrays, BlockCells, compute_block, pack_block
from gisnoise._grid.refined.mesh import BLOCK_CELLS, block_window
from gisnoise._grid.sampling import Levels, LevelSource
from gisnoise._version import __version__
from gisnoise.errors import GisnoiseError
from gisnoise.settings.maps import Bounds

OPEN, BUILDING = 1, 2  # 0 is a cell that is not mapped
TILES_ARE_KEPT = Message("Finished tiles are kept: run the same command to continue.")
# A tile, or what a killed run left of one.
_OUR_FILE = re.compile(r"\.?([0-9a-f]{32})\.((tile|npz)(\.partial)?|part)")
_PACKAGE = Path(str(files("gisnoise")))


class TileLevels(NamedTuple):
    """A tile's result: the kind of each of its `cells`, and `levels` [dB(A)].

    The levels have the shape (scenarios, open cells in row order). `blocks` holds the meshes and contours
    of the tile's blocks.
    """

    cells: NDArray[np.uint8]
    levels: NDArray[np.float32]
    blocks: Arrays = {}  # noqa: RUF012 (never changed)


class TileStore:
    """A folder of tiles. Each file carries checksums, so a damaged one is computed again, never used.

    A file has a line with a checksum and an index in JSON, and then the bytes of its arrays. NumPy's own
    archives take ten times as long to open, and each tile is opened several times for each scenario.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def save(self, key: str, tile: TileLevels) -> None:
        """Save a tile, whole or not at all."""
        arrays = {"cells": tile.cells} | {str(position): row for position, row in enumerate(tile.levels)}
        contents, index, start = [], {}, 0
        for name, array in {**tile.blocks, **arrays}.items():
            contents.append(content := np.ascontiguousarray(array).data)
            index[name] = array.dtype.str, array.shape, start, zlib_ng.crc32(content)
            start += array.nbytes
        with atomic_write(self._path(key)) as draft, draft.open("wb") as file:
            file.writelines([_with_checksum(json.dumps(index).encode() + b"\n"), *contents])

    def load(self, key: str, scenarios: int) -> TileLevels | None:
        """Return the tile, or None if it is absent or damaged."""
        try:
            arrays = self.load_arrays(key)
            blocks = {name: array for name, array in arrays.items() if "_" in name}
            return TileLevels(arrays["cells"], np.stack([arrays[str(i)] for i in range(scenarios)]), blocks)
        except (OSError, KeyError):
            return None

    def load_scenario(self, key: str, scenario: int) -> tuple[NDArray[np.uint8], NDArray[np.float32]]:
        """Return the cell kinds and one scenario's levels [dB(A)] of a tile that is known to be whole."""
        arrays = self.load_arrays(key, ["cells", str(scenario)])
        return arrays["cells"], arrays[str(scenario)]

    def load_arrays(self, key: str, names: Iterable[str] | None = None) -> Arrays:
        """Return some arrays of a tile, or all. Raise `OSError` if one is damaged."""
        path, arrays = self._path(key), {}
        with path.open("rb") as file:
            line = file.readline()
            if not line.endswith(b"\n") or line != _with_checksum(line[8:]):
                raise _damaged(path)
            index = json.loads(line[8:])
            for name in index if names is None else names:
                dtype, shape, start, checksum = index[name]
                arrays[name] = array = np.empty(shape, dtype)
                file.seek(len(line) + start)
                if file.readinto(array.data) != array.nbytes or zlib_ng.crc32(array.data) != checksum:
                    raise _damaged(path)
        return arrays

    def keep_only(self, keys: Collection[str]) -> None:
        """Delete all tiles except those with these keys."""
        for path in self._folder.glob("*"):
            if (ours := _OUR_FILE.fullmatch(path.name)) and ours[1] not in keys:
                with suppress(OSError):
                    path.unlink()

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.tile"


def _with_checksum(line: bytes) -> bytes:
    return b"%08x%s" % (zlib_ng.crc32(line), line)


def _damaged(path: Path) -> OSError:
    return OSError(Message("the tile {name} is damaged", name=path.name))


@dataclass(frozen=True)
class TileTask:
    """Everything that a tile's results depend on. `code` is the sender's `code_digest`.

    `blocks` are those that the tile refines, and `edges` [dB(A)] the levels of their isolines. The source
    gives the right levels inside `bounds`.
    """

    source: LevelSource
    bounds: Bounds
    window: Window
    mapped: NDArray[np.bool_]
    spacing: float
    blocks: tuple[BlockCells, ...]
    edges: tuple[int, ...]
    code: str

    def key(self) -> str:
        """Return a hash that two tasks share only if their levels and meshes are the same."""
        source = self.source
        given = (
            self.code,
            source.scene.digest(),
            tuple(self.window),
            float(self.spacing),
            float(source.height),
        )
        digest = hashlib.sha256(repr(given).encode() + np.packbits(self.mapped).tobytes())
        for cells in self.blocks:
            formulas = [(each.scenario.period, each.parts, each.hours) for each in source.indicators]
            digest.update(repr((cells.block, formulas)).encode() + np.packbits(cells.mapped).tobytes())
        return digest.hexdigest()[:32]


def make_task(
    source: LevelSource, grid: Grid, tile: tuple[int, int], edges: tuple[int, ...]
) -> TileTask | None:
    """Return the task of a tile, or None if none of its cells is mapped."""
    window, spacing = grid.tile_window(tile), grid.settings.spacing
    mapped = grid.mapped(window)
    if not mapped.any():
        return None
    filled = window.around(mapped)
    blocks = _own_blocks(grid, window, mapped) if grid.settings.refine else ()
    west, south, east, north = zip(
        filled.bounds(spacing), *(each.bounds(spacing) for each in blocks), strict=True
    )
    bounds = min(west), min(south), max(east), max(north)
    return TileTask(source.near(bounds), bounds, window, mapped, spacing, blocks, edges, code_digest())


def _own_blocks(grid: Grid, tile: Window, mapped: NDArray[np.bool_]) -> tuple[BlockCells, ...]:
    """Return the blocks whose first mapped cell lies in the tile."""
    own = []
    for block in sorted(tile.around(mapped).squares(BLOCK_CELLS)):
        window = block_window(block)
        part = window.overlap(tile)
        if mapped[part.within(tile)].any():
            cells = mapped[part.within(tile)] if part == window else grid.mapped(window)
            row, column = divmod(int(cells.argmax()), BLOCK_CELLS)
            if Window(window.row + row, window.column + column, 1, 1).overlap(tile)[2:] == (1, 1):
                own.append(BlockCells(block, cells))
    return tuple(own)


def compute_tile(
    task: TileTask, threads: int | None = 1, progress: Callable[[int], None] | None = None
) -> TileLevels:
    """Compute the levels at the centres of a tile's open cells, and refine and contour its blocks."""
    if task.code != code_digest():
        raise GisnoiseError(
            Message(
                "A worker has another build of gisnoise ({version}) than this machine, and could give "
                "other levels. Install the same one on all of them.",
                version=__version__,
            )
        )
    reuse_freed_memory()
    source = replace(task.source, threads=threads)
    cells, levels = _compute_cells(source, task.window, task.mapped, task.spacing, progress)
    blocks: dict[str, NDArray[Any]] = {}
    for own in task.blocks:
        # The block's own part of the scene, so that not even a level under a building depends on the tile.
        bounds, window = own.bounds(task.spacing), block_window(own.block)
        near = source if bounds == task.bounds else source.near(bounds)
        part = window.overlap(task.window)
        shared, in_tile = np.zeros(own.mapped.shape, bool), np.zeros(cells.shape, bool)
        shared[part.within(window)] = in_tile[part.within(task.window)] = True
        kinds, others = _compute_cells(near, window, own.mapped & ~shared, task.spacing)
        kinds[shared] = cells[in_tile]
        own_levels = np.empty((np.count_nonzero(kinds == OPEN), levels.shape[1]), np.float32)
        own_levels[shared[kinds == OPEN]] = levels[in_tile[cells == OPEN]]
        own_levels[~shared[kinds == OPEN]] = others
        blocks |= pack_block(
            compute_block(near, own, task.spacing, kinds == BUILDING, own_levels), task.edges
        )
    return TileLevels(cells, np.ascontiguousarray(levels.T), blocks)


def _compute_cells(
    source: LevelSource,
    window: Window,
    wanted: NDArray[np.bool_],
    spacing: float,
    progress: Callable[[int], None] | None = None,
) -> tuple[NDArray[np.uint8], Levels]:
    """Return the kind of each `wanted` cell, and the scenarios' levels at the open ones."""
    cells = np.zeros(wanted.shape, np.uint8)
    if not wanted.any():
        return cells, np.zeros((0, len(source.scene.scenarios)), np.float32)
    rows, columns = np.nonzero(wanted)
    points = np.column_stack([columns + window.column + 0.5, -(rows + window.row + 0.5)]) * spacing
    inside = source.indoors(points)
    cells[rows, columns] = np.where(inside, BUILDING, OPEN)
    return cells, source.scenarios(points[~inside], progress)


@cache
def code_digest() -> str:
    """Return a hash of every Python file of the package, whatever its line endings.

    It tells apart builds that share a version number. No folder is named, so no move can hide a change.
    """
    digest = hashlib.sha256(__version__.encode())
    for path in sorted(_PACKAGE.rglob("*.py"), key=lambda path: path.parts):
        digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()

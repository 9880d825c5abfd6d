"""The levels of a whole map, read by windows from its tiles on disk."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from gisnoise._grid.grid import Grid, Window
from gisnoise._grid.isolines import ContourSet
from gisnoise._grid.refined.blocks import mesh_names, outline_names, unpack_mesh
from gisnoise._grid.refined.mesh import Block, Mesh
from gisnoise._grid.refined.outlines import Outlines
from gisnoise._grid.refined.tracing import Tracer
from gisnoise._grid.sampling import LevelSource
from gisnoise._grid.tiles import BUILDING, OPEN, TileStore
from gisnoise._propagation.indicators import Indicator
from gisnoise._read.traffic.model import Scenario

Cells = tuple[NDArray[np.float32], NDArray[np.bool_]]
"""Levels [dB(A)], NaN where there are none, and which cells lie in buildings."""

_CACHED_CELLS = 1 << 20


@dataclass(frozen=True)
class RefinedLayer:
    """One quantity between the cells. `contours` takes one of the `blocks`, and the levels of the isolines.

    A map's own levels also have a `mesh` for each block, with this quantity alone, and `outlines`, from which
    their contours are made.
    """

    blocks: Collection[Block]
    contours: Callable[[Block, Sequence[float]], ContourSet]
    mesh: Callable[[Block], Mesh] | None = None
    outlines: Callable[[Block, Sequence[float]], Outlines] | None = None


@dataclass(frozen=True)
class MeshStore:
    """The meshes of a refined map: the key of each block's tile, and the levels at which it was contoured."""

    tiles: TileStore
    spacing: float
    keys: Mapping[Block, str]
    contoured_at: Mapping[str, tuple[int, ...]]

    def mesh(self, block: Block) -> Mesh:
        """Return a block's mesh, with all layers."""
        return unpack_mesh(self.tiles.load_arrays(self.keys[block], mesh_names(block)), block, self.spacing)

    def layer(self, position: int) -> RefinedLayer:
        """Return one of the map's layers."""
        return RefinedLayer(
            self.keys,
            partial(self._contours, position),
            partial(self._mesh_of, position),
            partial(self._outlines, position),
        )

    def _mesh_of(self, layer: int, block: Block) -> Mesh:
        return self.mesh(block).with_layer(layer)

    def _contours(self, layer: int, block: Block, edges: Sequence[float]) -> ContourSet:
        return self._outlines(layer, block, edges).contours()

    def _outlines(self, layer: int, block: Block, edges: Sequence[float]) -> Outlines:
        if tuple(edges) != self.contoured_at[self.keys[block]]:
            return Tracer(self._mesh_of(layer, block)).outlines(0, edges)
        return Outlines(*self.tiles.load_arrays(self.keys[block], outline_names(block, layer)).values())


@dataclass(frozen=True)
class ScenarioField:
    """One quantity on the grid. `read` takes any window, and `filled` lists the windows that have values.

    Isolines come from `refined` if there is one, so whoever replaces `read` must replace that too.
    `level_range` has the lowest and highest level [dB(A)] computed, whatever `read` makes of the levels.
    """

    name: str
    frame: Window
    spacing: float
    filled: tuple[Window, ...]
    read: Callable[[Window], Cells]
    level_range: tuple[float, float]
    refined: RefinedLayer | None = None

    def blocks(self, side: int) -> set[tuple[int, int]]:
        """Return the row and column of each block that may have values.

        Blocks have `side` cells a side, and start at the frame's corner.
        """
        return {
            (row, column)
            for window in self.filled
            for row in _squares(window.row - self.frame.row, window.rows, side)
            for column in _squares(window.column - self.frame.column, window.columns, side)
        }

    def block_window(self, row: int, column: int, side: int) -> Window:
        """Return the cells of one of the `blocks`."""
        return Window(self.frame.row + row * side, self.frame.column + column * side, side, side)


@dataclass(frozen=True)
class LevelField:
    """A computed map.

    Attributes
    ----------
    keys
        The keys of the tiles in `store`, by row and column.
    filled
        For each tile, the window round its mapped cells.
    meshes
        The refined field, unless that is turned off.
    level_ranges
        For each layer, the lowest and highest level [dB(A)] at cells and nodes, or NaN if it has none.
    receivers
        The number of cells outside buildings.
    cells_with_level
        For each of `scenarios`, the number of cells with a level.
    reused
        The number of tiles that an earlier run had left.
    extra_receivers
        The number of the meshes' nodes that are no cell's centre.
    """

    grid: Grid
    source: LevelSource
    store: TileStore
    keys: Mapping[tuple[int, int], str]
    filled: tuple[Window, ...]
    meshes: MeshStore | None
    level_ranges: tuple[tuple[float, float], ...]
    receivers: int
    cells_with_level: tuple[int, ...]
    reused: int
    extra_receivers: int

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        """The scenarios that were computed."""
        return self.source.scene.scenarios

    def layers(self, indicators: tuple[Indicator, ...] = ()) -> Iterator[ScenarioField]:
        """Yield a field for each scenario, then for each of the `source`'s indicators that is asked for.

        Each caches a few tiles.
        """
        for position, scenario in enumerate(self.scenarios):
            yield self._layer(scenario.name, self._reader(position), position)
        for indicator in indicators:
            position = len(self.scenarios) + self.source.indicators.index(indicator)
            yield self._layer(indicator.scenario.name, self._combined(indicator), position)

    def _layer(self, name: str, read: Callable[[Window], Cells], position: int) -> ScenarioField:
        refined = None if self.meshes is None else self.meshes.layer(position)
        frame, spacing = self.grid.frame, self.grid.settings.spacing
        return ScenarioField(name, frame, spacing, self.filled, read, self.level_ranges[position], refined)

    def _combined(self, indicator: Indicator) -> Callable[[Window], Cells]:
        readers = [self._reader(part) for part in indicator.parts]

        def read(window: Window) -> Cells:
            periods = [reader(window) for reader in readers]
            return indicator.combine([levels for levels, _ in periods]).astype(np.float32), periods[0][1]

        return read

    def _reader(self, scenario: int) -> Callable[[Window], Cells]:
        side = self.grid.settings.tile

        @lru_cache(max(_CACHED_CELLS // side**2, 4))
        def load(key: str) -> Cells:
            cells, values = self.store.load_scenario(key, scenario)
            levels = np.full(cells.shape, np.nan, np.float32)
            levels[cells == OPEN] = values
            return levels, cells == BUILDING

        def read(window: Window) -> Cells:
            levels = np.full((window.rows, window.columns), np.nan, np.float32)
            buildings = np.zeros(levels.shape, bool)
            for row in _squares(window.row, window.rows, side):
                for column in _squares(window.column, window.columns, side):
                    if key := self.keys.get((row, column)):
                        tile = self.grid.tile_window((row, column))
                        part = tile.overlap(window)
                        for whole, source in zip((levels, buildings), load(key), strict=True):
                            whole[part.within(window)] = source[part.within(tile)]
            return levels, buildings

        return read


def _squares(first: int, count: int, side: int) -> range:
    return range(first // side, (first + count - 1) // side + 1)

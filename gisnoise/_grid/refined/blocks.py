"""Computing a block's mesh and contours inside a tile's task, and the arrays in which the tile keeps them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gisnoise._common.arrays import Mask
from gisnoise._grid.refined.mesh import Block, Mesh, block_window, is_centre
from gisnoise._grid.refined.outlines import Outlines
from gisnoise._grid.refined.refine import Sampler, refine_block
from gisnoise._grid.refined.tracing import Tracer
from gisnoise._grid.refined.walls import Walls
from gisnoise._grid.sampling import LevelSource
from gisnoise.settings.maps import Bounds

Arrays = Mapping[str, NDArray[Any]]

EDGES = "contour_edges"  # The name of the array that says at which levels a tile was contoured.
_MARGIN = 30.0  # How far beyond a block's cells its walls are known [m].
_MESH_PARTS = ("nodes", "origin", "kind", "levels")


@dataclass(frozen=True)
class BlockCells:
    """A block, and which of its cells are mapped."""

    block: Block
    mapped: Mask

    def bounds(self, spacing: float) -> Bounds:
        """Return the box [m] that holds every place at which the block may need a level."""
        west, south, east, north = block_window(self.block).around(self.mapped).grown(1).bounds(spacing)
        return west - _MARGIN, south - _MARGIN, east + _MARGIN, north + _MARGIN

    def sampler(self, source: LevelSource, spacing: float) -> Sampler:
        """Return the source of the levels at the block's nodes."""
        return Sampler(self.block, spacing, Walls(source.scene, self.bounds(spacing), spacing), source)


def compute_block(
    source: LevelSource, cells: BlockCells, spacing: float, in_building: Mask, levels: NDArray[np.floating]
) -> Mesh:
    """Return a block's mesh. `levels` [dB(A)] are the scenarios' at its open cells, in row order."""
    is_open = cells.mapped & ~in_building
    return refine_block(cells.sampler(source, spacing), is_open, in_building, source.with_indicators(levels))


def pack_block(mesh: Mesh, edges: Sequence[int]) -> Arrays:
    """Return the mesh, and each layer's outlines at `edges` [dB(A)], as named arrays."""
    arrays, tracer = mesh.pack(), Tracer(mesh)
    for layer in range(mesh.levels.shape[1]):
        outlines = tracer.outlines(layer, edges)
        arrays |= {f"{part}{layer}": array for part, array in outlines._asdict().items()}
    return {_name(mesh.block, part): array for part, array in arrays.items()} | {EDGES: np.array(edges)}


def unpack_mesh(arrays: Arrays, block: Block, spacing: float) -> Mesh:
    """Return a block's mesh from its tile's arrays."""
    return Mesh.unpack(block, spacing, {part: arrays[_name(block, part)] for part in _MESH_PARTS})


def count_extra_nodes(arrays: Arrays) -> int:
    """Count the nodes of a tile's meshes that are no cell's centre."""
    meshes = (array for name, array in arrays.items() if name.endswith("_nodes"))
    return sum(int(np.count_nonzero(~is_centre(nodes))) for nodes in meshes)


def mesh_levels(arrays: Arrays) -> list[NDArray[np.float32]]:
    """Return the levels [dB(A)] of each of a tile's meshes, of shape (nodes, layers)."""
    return [array for name, array in arrays.items() if name.endswith("_levels")]


def outline_names(block: Block, layer: int) -> list[str]:
    """Return the names of the arrays that make a layer's `Outlines`."""
    return [_name(block, f"{part}{layer}") for part in Outlines._fields]


def mesh_names(block: Block) -> list[str]:
    """Return the names of the arrays that `unpack_mesh` takes."""
    return [_name(block, part) for part in _MESH_PARTS]


def _name(block: Block, part: str) -> str:
    return f"{block[0]}_{block[1]}_{part}"

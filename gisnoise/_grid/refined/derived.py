"""Contours that follow from the refined field: the excess over limits, and a change of level."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Shapes
from gisnoise._grid.field import LevelField, RefinedLayer
from gisnoise._grid.isolines import ContourSet
from gisnoise._grid.refined.blocks import BlockCells
from gisnoise._grid.refined.mesh import BLOCK_CELLS, Block, Mesh, block_window, find, node_keys
from gisnoise._grid.refined.tracing import Tracer

_CACHED_BLOCKS = 256


def excess_layer(
    layer: RefinedLayer,
    spacing: float,
    borders: shapely.STRtree,
    limits: Floats,
    limit_at: Callable[[Floats], Floats],
) -> RefinedLayer:
    """Return the level minus a limit [dB(A)] that changes only at the lines in `borders`.

    `limit_at` gives one of the `limits`, or NaN, for each point [m]. Only the first edge gets isolines.
    """

    def contours(block: Block, edges: Sequence[float]) -> ContourSet:
        levels = np.unique(np.add.outer(limits[np.isfinite(limits)], edges))
        bands = layer.contours(block, levels.tolist()).bands
        if not bands:
            return ContourSet({}, {})
        polygons = np.concatenate(list(bands.values()))
        floors = np.append(-np.inf, levels)[np.repeat(list(bands), [len(each) for each in bands.values()])]
        near = borders.geometries[borders.query(shapely.box(*block_window(block).bounds(spacing)))]
        # Cut into faces that each have one band and one limit, and so share their vertices exactly.
        lines = shapely.union_all([*shapely.get_rings(polygons), *near])
        faces = shapely.get_parts(shapely.polygonize([lines]))
        inside = shapely.point_on_surface(faces)
        polygon, face = shapely.STRtree(inside).query(polygons, "intersects")
        face, first = np.unique(face, return_index=True)
        limit = limit_at(shapely.get_coordinates(inside[face]))
        position = (floors[polygon[first], None] >= np.add.outer(limit, edges)).sum(axis=1)
        faces, position = faces[face][np.isfinite(limit)], position[np.isfinite(limit)]
        merged = {int(own): _dissolved(faces[position == own]) for own in np.unique(position)}
        return ContourSet(_between(merged), merged)

    return RefinedLayer(layer.blocks, contours)


def _dissolved(faces: Shapes) -> Shapes:
    return shapely.get_parts(shapely.union_all(faces))


def _between(bands: dict[int, Shapes]) -> dict[int, Shapes]:
    """Return the lines that part the first band from the others, with the first on their left."""
    if 0 not in bands or len(bands) == 1:
        return {}
    first = shapely.multilinestrings(shapely.get_rings(shapely.orient_polygons(bands[0])))
    others = shapely.get_rings(np.concatenate([shapes for position, shapes in bands.items() if position]))
    shared = shapely.get_parts(shapely.intersection(first, shapely.multilinestrings(others)))
    lines = shapely.multilinestrings(shared[shapely.length(shared) > 0])
    return {0: shapely.get_parts(shapely.line_merge(lines, directed=True))} if lines is not None else {}


def change_layers(before: LevelField, after: LevelField, count: int) -> list[RefinedLayer | None]:
    """Return the level `after` minus that `before` [dB] for the first `count` scenarios, where it may differ.

    Both levels are computed at the nodes of the later mesh. Interpolating in two meshes would show changes
    wherever their nodes differ. The change may vary along a road where the later level does not, so the
    triangles must not stay stretched.
    """
    old, new = before.meshes, after.meshes
    if old is None or new is None:
        return [None] * count

    @lru_cache(_CACHED_BLOCKS)
    def change(block: Block) -> dict[str, NDArray[Any]]:
        earlier, later = old.mesh(block), new.mesh(block)
        node = find(node_keys(later.nodes), node_keys(earlier.nodes))
        levels, lacking = earlier.levels[node], node < 0
        if lacking.any():
            cells = BlockCells(block, np.ones((BLOCK_CELLS, BLOCK_CELLS), bool))
            sampler = cells.sampler(before.source.near(cells.bounds(new.spacing)), new.spacing)
            levels[lacking] = sampler.levels(
                later.nodes[lacking], np.asarray(np.isnan(earlier.levels).all(axis=0))
            )
        return replace(later.unstretched(), levels=later.levels[:, :count] - levels[:, :count]).pack()

    def contours(layer: int, block: Block, edges: Sequence[float]) -> ContourSet:
        mesh = Mesh.unpack(block, new.spacing, change(block))
        return Tracer(mesh.with_layer(layer)).trace(0, edges)

    changed = {block for block, key in new.keys.items() if old.keys.get(block, key) != key}
    return [RefinedLayer(changed, partial(contours, layer)) for layer in range(count)]

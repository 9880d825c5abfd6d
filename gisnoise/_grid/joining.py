"""Joining the isolines and bands of neighbouring areas, so that no seams remain."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

import numpy as np
import shapely

from gisnoise._grid.isolines import ContourSet, Geometries


def join_contours(first: ContourSet, second: ContourSet) -> ContourSet:
    """Join the contours of two areas that do not overlap."""
    return ContourSet(
        _join_groups(first.isolines, second.isolines, lambda *lines: merge_lines(np.concatenate(lines))),
        _join_groups(first.bands, second.bands, _join_polygons),
    )


def join_blocks(blocks: Mapping[tuple[int, int], ContourSet]) -> ContourSet:
    """Join the blocks in one step, as the two colours of a chessboard. Those of one colour share no side."""
    black, white = (
        _gathered(own.bands for block, own in blocks.items() if sum(block) % 2 == odd) for odd in range(2)
    )
    isolines = _gathered(own.isolines for own in blocks.values())
    merged = {position: merge_lines(lines) for position, lines in isolines.items()}
    return ContourSet(merged, _join_groups(black, white, _join_polygons))


def merge_lines(lines: Geometries) -> Geometries:
    """Join the lines that continue each other."""
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines), directed=True))


def _gathered(groups: Iterable[dict[int, Geometries]]) -> dict[int, Geometries]:
    parts = defaultdict(list)
    for group in groups:
        for position, shapes in group.items():
            parts[position].append(shapes)
    return {position: np.concatenate(parts[position]) for position in sorted(parts)}


def _join_groups(
    first: dict[int, Geometries],
    second: dict[int, Geometries],
    join: Callable[[Geometries, Geometries], Geometries],
) -> dict[int, Geometries]:
    """Join the shapes of each level or band. Those far from all of the other group stay as they are."""
    groups = first | second
    for position in first.keys() & second.keys():
        ours, theirs = first[position], second[position]
        near, other = (np.unique(indices) for indices in shapely.STRtree(theirs).query(ours))
        joined = [join(ours[near], theirs[other])] if len(near) else []
        groups[position] = np.concatenate([*joined, np.delete(ours, near), np.delete(theirs, other)])
    return dict(sorted(groups.items()))


def _join_polygons(first: Geometries, second: Geometries) -> Geometries:
    return shapely.get_parts(shapely.union(shapely.multipolygons(first), shapely.multipolygons(second)))

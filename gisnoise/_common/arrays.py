"""The types of NumPy arrays.

Arithmetic on many index ranges and intervals at once.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Shapes: TypeAlias = NDArray[np.object_]


def exact(length: Floats) -> Floats:
    """Round to about a micrometre in binary, so that sums are exact and no road's stations sway another's."""
    return np.round(length * 2.0**20) / 2.0**20


def group_and_rank(counts: Indices) -> tuple[Indices, Indices]:
    """For groups of these sizes: each member's group, and its place in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def expand(first: Indices, stop: Indices) -> Indices:
    """All indices of the half-open ranges, one range after another."""
    first = first.astype(np.intp)
    group, place = group_and_rank(stop.astype(np.intp) - first)
    return first[group] + place


def offsets_from_counts(counts: Indices) -> tuple[Indices, Indices]:
    """The `first` and `stop` of ranges of these sizes that follow each other."""
    stop = np.cumsum(counts, dtype=np.intp)
    return stop - counts, stop


def runs(starts_run: Mask) -> tuple[Indices, Indices]:
    """The `first` and `stop` of the runs that begin at each True."""
    first = np.flatnonzero(starts_run)
    return first, np.append(first, len(starts_run))[1:]


def changes(*columns: NDArray[np.generic]) -> Mask:
    """Where any column differs from the row before; True for the first row."""
    changed = np.arange(len(columns[0])) == 0
    for column in columns:
        changed[1:] |= (column[1:] != column[:-1]).any(axis=tuple(range(1, column.ndim)))
    return changed


def evenly(start: Floats, stop: Floats, step: float) -> tuple[Indices, Floats]:
    """Both ends of each interval, and equal steps up to `step` between: the interval and the position."""
    steps = np.maximum(np.ceil((stop - start) / step - 1e-6), 1).astype(np.intp)
    interval, place = group_and_rank(steps + 1)
    return interval, start[interval] + exact((stop - start)[interval] * place / steps[interval])


def with_cuts(start: Floats, stop: Floats, cuts: Floats) -> tuple[Indices, Floats]:
    """Both ends of each interval, and the sorted `cuts` well inside it: the interval and the position."""
    first = np.searchsorted(cuts, start + 1e-3)
    inside = np.maximum(np.searchsorted(cuts, stop - 1e-3) - first, 0)
    interval, place = group_and_rank(inside + 2)
    position = np.where(place == 0, start[interval], stop[interval])
    inner = (place > 0) & (place <= inside[interval])
    position[inner] = cuts[(first[interval] + place - 1)[inner]]
    return interval, position

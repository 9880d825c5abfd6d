"""The types of NumPy arrays, and arithmetic on many index ranges and intervals at once."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Shapes: TypeAlias = NDArray[np.object_]


def reuse_freed_memory() -> None:
    """Let the process keep up to 32 MiB of freed memory for its next arrays.

    glibc keeps twice the largest block that it has freed so far (mallopt(3), ``M_MMAP_THRESHOLD``). Below
    that, a loop over large arrays takes fresh pages from the system in every round, which is slow.
    """
    np.empty(16 << 20, np.uint8)


def exact(length: Floats) -> Floats:
    """Round to about a micrometre in binary, so that sums are exact and roads cannot affect each other."""
    return np.round(length * 2.0**20) / 2.0**20


def group_and_rank(counts: Indices) -> tuple[Indices, Indices]:
    """Return each member's group and its rank in that group, for groups of these sizes."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def expand(first: Indices, stop: Indices) -> Indices:
    """Return all indices of the half-open ranges, one range after another."""
    first = first.astype(np.intp)
    group, rank = group_and_rank(stop.astype(np.intp) - first)
    return first[group] + rank


def offsets_from_counts(counts: Indices) -> tuple[Indices, Indices]:
    """Return the `first` and `stop` of consecutive ranges of these sizes."""
    stop = np.cumsum(counts, dtype=np.intp)
    return stop - counts, stop


def runs(starts_run: Mask) -> tuple[Indices, Indices]:
    """Return the `first` and `stop` of the runs that begin at each True."""
    first = np.flatnonzero(starts_run)
    return first, np.append(first, len(starts_run))[1:]


def changes(*columns: NDArray[np.generic]) -> Mask:
    """Return where any column differs from the row before. The first row counts as changed."""
    changed = np.arange(len(columns[0])) == 0
    for column in columns:
        changed[1:] |= (column[1:] != column[:-1]).any(axis=tuple(range(1, column.ndim)))
    return changed


def subdivide_evenly(start: Floats, stop: Floats, step: float) -> tuple[Indices, Floats]:
    """Divide each interval into equal steps of at most `step`. Return each point's interval and position."""
    steps = np.maximum(np.ceil((stop - start) / step - 1e-6), 1).astype(np.intp)
    interval, rank = group_and_rank(steps + 1)
    return interval, start[interval] + exact((stop - start)[interval] * rank / steps[interval])


def subdivide_at(start: Floats, stop: Floats, cuts: Floats) -> tuple[Indices, Floats]:
    """Divide each interval at the sorted `cuts` inside it. Return each point's interval and position."""
    first = np.searchsorted(cuts, start + 1e-3)
    inside = np.maximum(np.searchsorted(cuts, stop - 1e-3) - first, 0)
    interval, rank = group_and_rank(inside + 2)
    position = np.where(rank == 0, start[interval], stop[interval])
    inner = (rank > 0) & (rank <= inside[interval])
    position[inner] = cuts[(first[interval] + rank - 1)[inner]]
    return interval, position

"""This module turns a triangulated surface (TIN) into height points."""

import numpy as np
import shapely
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, group_and_rank

_STEPS = (1.0, 10.0)  # The least and the greatest distance between points along an edge [m].
_MAX_ADDED_POINTS = 300_000


def tin_points(xyz: Floats, faces: NDArray[np.intp], unit: float = 1.0) -> shapely.MultiPoint:
    """Return the corners of the triangles, and points along their edges. `unit` is that of x and y [m].

    The terrain is triangulated anew, and the corners alone would lose the breaklines.
    """
    sides = np.stack([faces, np.roll(faces, 1, axis=1)], axis=2)
    edges = np.unique(np.sort(sides.reshape(-1, 2), axis=1), axis=0)
    start, span = xyz[edges[:, 0]], xyz[edges[:, 1]] - xyz[edges[:, 0]]
    lengths = np.hypot(span[:, 0], span[:, 1]) * unit
    shortest = np.linalg.norm(xyz[sides[..., 0], :2] - xyz[sides[..., 1], :2], axis=2).min(axis=1) * unit
    step = max(float(np.clip(np.median(shortest) / 2, *_STEPS)), lengths.sum() / _MAX_ADDED_POINTS)
    added = np.maximum(np.rint(lengths / step).astype(np.intp) - 1, 0)
    edge, rank = group_and_rank(added)
    between = start[edge] + span[edge] * ((rank + 1) / (added[edge] + 1))[:, None]
    return shapely.multipoints(np.concatenate([xyz[np.unique(faces)], between]))

"""Delaunay triangles over scattered points."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree

from gisnoise._arrays import Floats

_JITTER = 1e-4  # m; Qhull is slow on points in straight rows, and leaves triangles without area.
_ON_THE_HULL = 0.01  # m


class Mesh:
    """Triangles by their `corners`, anticlockwise, with the `neighbours` opposite each (-1: none)."""

    def __init__(self, xy: Floats) -> None:
        self.xy = xy + np.random.default_rng(0).uniform(-_JITTER, _JITTER, xy.shape)
        triangles = Delaunay(self.xy)
        self.corners, self.neighbours = triangles.simplices, triangles.neighbors
        self.tree, self._starts = KDTree(self.xy), np.maximum(triangles.vertex_to_simplex, 0)

    @staticmethod
    def can_span(xy: Floats) -> bool:
        """Whether points are more than a line."""
        return len(xy) > 2 and np.sqrt(max(np.linalg.eigvalsh(np.cov(xy.T))[0], 0)) > 0.1

    def locate(self, xy: Floats) -> tuple[NDArray[np.intp], Floats]:
        """Each point's triangle (-1 outside) and the weights of its corners.

        Walks from the nearest corner towards the point. scipy's own search falls back on trying every
        triangle when it meets slivers, of which contours make many.
        """
        triangle = self._starts[self.tree.query(xy)[1]].astype(np.intp)
        weights, walking = np.zeros((len(xy), 3)), np.arange(len(xy))
        while len(walking):
            corners = self.xy[self.corners[triangle[walking]]] - xy[walking, None]
            first, second = np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1)
            areas = first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
            beyond = -areas / np.linalg.norm(second - first, axis=2)
            across = self.neighbours[triangle[walking]]
            beyond -= np.where(across < 0, _ON_THE_HULL, 1e-9)
            leaves = beyond.max(axis=1) > 0
            weights[walking] = np.maximum(areas, 1e-12)
            triangle[walking[leaves]] = across[leaves, beyond[leaves].argmax(axis=1)]
            walking = walking[leaves & (triangle[walking] >= 0)]
        return triangle, weights / weights.sum(axis=1, keepdims=True)

    def interpolate(self, values: Floats, xy: Floats) -> Floats:
        """Linear within each triangle; NaN outside."""
        triangle, weights = self.locate(xy)
        return np.where(triangle >= 0, np.sum(values[self.corners[triangle]] * weights, axis=1), np.nan)

"""Where a road's source lines lie across it. These are our rules; the standards leave it open."""

import numpy as np
from numpy.typing import NDArray

LANE_WIDTH = 3.75


def source_offsets(layout: str, lanes: float, width: float, median: float) -> NDArray[np.float64]:
    """The source lines' distances from the centreline [m], ascending. They share the flow equally.

    Parameters
    ----------
    layout
        ``centreline``; ``carriageways``, the middle of each half if there are over two lanes; or ``lanes``.
    width
        From outer edge to outer edge [m], the `median` [m] included.
    """
    count = max(round(lanes), 1)
    if layout == "centreline" or (layout == "carriageways" and count <= 2):
        return np.zeros(1)
    if layout == "carriageways":
        count = 2
    middles = (np.arange(count) - (count - 1) / 2) * (width - median) / count
    return middles + np.sign(middles) * median / 2

"""Where a road's source lines lie across it. These are our rules; the standards leave it open."""

import numpy as np
from numpy.typing import NDArray

from gisnoise._equations.types import Quantity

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
    count = source_line_count(layout, lanes)
    return source_offset(np.arange(count), count, width, median)


def source_line_count(layout: str, lanes: Quantity) -> Quantity:
    """How many source lines lie side by side."""
    lanes = np.maximum(np.round(lanes), 1).astype(np.intp)
    return {"centreline": np.ones_like(lanes), "carriageways": np.where(lanes > 2, 2, 1), "lanes": lanes}[
        layout
    ]


def source_offset(place: Quantity, count: Quantity, width: Quantity, median: Quantity) -> Quantity:
    """The middle of strip `place` of `count` equal strips of the paved width [m from the centreline]."""
    across = (place + 0.5) / count - 0.5
    return across * (width - median) + np.sign(across) * 0.5 * median

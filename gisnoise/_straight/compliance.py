"""Where a straight road's level falls to a limit for good."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gisnoise._arrays import Floats
from gisnoise._equations.limits import ZONE_LIMITS, zone_limit
from gisnoise._straight.levels import total_levels
from gisnoise._straight.road import StraightRoad
from gisnoise._straight.surroundings import OPEN_FIELD, Surroundings

FARTHEST = 5000.0  # [m]
# Upper floors are loudest some way out, so the search runs over all distances, 2 % apart.
_SEARCHED = np.append(0.0, np.geomspace(1.0, FARTHEST, 430))
_HALVINGS = 12


def compliance_distances(
    road: StraightRoad, limits: ArrayLike, height: float = 1.2, surroundings: Surroundings = OPEN_FIELD
) -> Floats:
    """From the centreline [m], rounded up to 0.1, for `limits` [dB(A)] of shape (any number, scenarios).

    It is 0 where a limit is met everywhere, and inf where it is still exceeded at `FARTHEST`.
    """
    limit = np.asarray(limits, float).reshape(-1, len(road.scenarios))
    exceeded = total_levels(road, _SEARCHED, height, surroundings)[:, None] > limit
    last = len(_SEARCHED) - 1 - exceeded[::-1].argmax(axis=0)
    near, far = _SEARCHED[last], _SEARCHED[np.minimum(last + 1, len(_SEARCHED) - 1)]
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        levels = total_levels(road, middle, height, surroundings).reshape(*limit.shape, -1)
        over = levels.diagonal(axis1=1, axis2=2) > limit
        near, far = np.where(over, middle, near), np.where(over, far, middle)
    return np.select([exceeded[-1], exceeded.any(axis=0)], [np.inf, np.ceil(far * 10) / 10], 0.0)


def compliance_table(
    road: StraightRoad, heights: ArrayLike = 1.2, surroundings: Surroundings = OPEN_FIELD
) -> pd.DataFrame:
    """One row for each scenario, height and class of GB 3096-2008.

    The columns are ``scenario``, ``height``, ``zone``, ``limit``, and `compliance_distances` as
    ``from_centreline`` and ``from_boundary`` [m]. The latter is 0 where the limit is met at the red line.
    """
    limits = np.array([[zone_limit(zone, each.period) for each in road.scenarios] for zone in ZONE_LIMITS])
    found = {
        height: compliance_distances(road, limits, height, surroundings)
        for height in np.atleast_1d(np.asarray(heights, float)).tolist()
    }
    table = pd.DataFrame(
        [
            (scenario.name, height, zone, limits[row, column], distances[row, column])
            for column, scenario in enumerate(road.scenarios)
            for height, distances in found.items()
            for row, zone in enumerate(ZONE_LIMITS)
        ],
        columns=["scenario", "height", "zone", "limit", "from_centreline"],
    )
    beyond = np.maximum(table["from_centreline"] - road.boundary, 0.0)
    return table.assign(from_boundary=np.ceil(np.round(beyond * 10, 6)) / 10)

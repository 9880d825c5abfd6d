"""Warnings of what new walls reflect to the other side of the road."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._mapping.job import Job

_MAX_NAMES = 20
_OPPOSITE = 100.0  # the farthest that a place across the road is said to face a wall [m]
_ABSORPTIVE = 0.5  # the lowest absorption coefficient of a wall that needs no warning
_NOTICEABLE = 0.1  # [dB]


def warn_of_raised_levels(before: pd.DataFrame, after: pd.DataFrame, diagnostics: Diagnostics) -> None:
    """Warn of the receivers that the walls bring over their limits, or further over them."""
    louder = after["contribution"] - before["contribution"]
    pushed = ~(before["exceedance"] > 0) | (louder >= _NOTICEABLE)
    if (raised := (after["exceedance"] > 0) & (louder > 0) & pushed).any():
        diagnostics.warn(
            Message(
                "The new barriers reflect sound, which adds up to {gain:.1f} dB at these receivers and "
                'leaves them above their limits: {names}. Consider panels = "absorptive" under [design].',
                gain=louder[raised].max(),
                names=first_few(after["name"][raised], _MAX_NAMES),
            )
        )


def warn_of_uncounted_reflections(job: Job, walls: GeoDataFrame) -> None:
    """With reflections off, warn of the receivers and buildings that face a reflecting wall across a road."""
    if job.project.method.reflection_order or walls.empty:
        return
    if "absorption" in walls and walls["absorption"].min() >= _ABSORPTIVE:
        return
    places = job.site.receivers
    if places.empty or job.project.assessment.receivers in ("facades", "both"):
        places = pd.concat([places, job.site.buildings[job.site.buildings["sensitive"].astype(bool)]])
    shapes, lines = places.geometry.to_numpy(), walls.geometry.to_numpy()
    place, wall = shapely.STRtree(lines).query(shapes, "dwithin", _OPPOSITE)
    ways = shapely.shortest_line(shapes[place], lines[wall])
    across = shapely.STRtree(job.site.roads.geometry.to_numpy()).query(ways, "intersects")[0]
    if len(facing := places.iloc[np.unique(place[across])]):
        job.run.diagnostics.warn(
            Message(
                "These receivers face a new barrier across the road: {names}. Reflections are off, so their "
                "levels may be 3 dB too low, or more. Set reflection_order = 1 under [method], or panels = "
                '"absorptive" under [design].',
                names=first_few(
                    facing["name"].mask(facing["name"] == "", "#" + facing["feature"]), _MAX_NAMES
                ),
            )
        )

"""What new walls reflect: the choice of their panels, and warnings for the other side of the road."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._mapping.job import Job
from gisnoise._propagation.scene.reflectors import BARRIER_ABSORPTION
from gisnoise.settings.assessment import DesignSettings
from gisnoise.settings.project import Project

_MAX_NAMES = 20
_OPPOSITE = 100.0  # the farthest that a place across the road is said to face a wall [m]
_ABSORPTIVE = 0.5  # the lowest absorption coefficient of a wall that needs no warning
_NOTICEABLE = 0.1  # [dB]


class PanelType(NamedTuple):
    """One type of panel: its coefficient of `absorption`, and the `settings` with its prices."""

    absorption: float
    settings: DesignSettings


def panel_types(project: Project, diagnostics: Diagnostics) -> list[PanelType]:
    """Return the types to design with. Without reflections, absorption is no reason to pay more."""
    design = absorptive = project.design
    if design.absorptive_cost:
        prices = {
            height: price + height * design.absorptive_cost for height, price in design.height_prices.items()
        }
        absorptive = design.model_copy(update={"prices": prices, "wall_cost": None})
    types = [PanelType(BARRIER_ABSORPTION, design), PanelType(design.absorption, absorptive)]
    if design.panels == "absorptive":
        return types[1:]
    if design.panels == "auto" and project.method.reflection_order:
        return types
    if design.panels == "auto":
        diagnostics.warn(
            Message(
                "{what} has no effect, because reflections are off. Set reflection_order = 1 under [method].",
                what='[design] panels = "auto"',
            )
        )
    elif stated := sorted({"absorption", "absorptive_cost"} & design.model_fields_set):
        diagnostics.warn(
            Message('[design] {key} has no effect. Set panels = "absorptive" or "auto".', key=stated[0])
        )
    return types[:1]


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

"""This module finds each receiver's class, limits and background levels, and warns of every assumption."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import ContextMessage, Message
from gisnoise._read.site import Site
from gisnoise._read.traffic.names import period_within
from gisnoise._receivers.backgrounds import lend_backgrounds, measured_points
from gisnoise._receivers.monitoring import with_floor_levels
from gisnoise._receivers.roadside import storey_height
from gisnoise._receivers.table import by_floor, has_criteria
from gisnoise._receivers.uses import outdoor_limits
from gisnoise._receivers.zones import ASSUMED_ZONE, Zoning
from gisnoise.equations.limits import limit_period
from gisnoise.settings.project import Project

TIMES = ("day", "night")
_TIME_NAMES = {"day": ContextMessage("period", "day"), "night": ContextMessage("period", "night")}
_MAX_NAMES, _FEW_ROADS = 20, 3


def listed_points(site: Site, project: Project, diagnostics: Diagnostics) -> GeoDataFrame:
    """Return the user's receivers by floor, with criteria if the project gives any zone or background."""
    settings, receivers = project.assessment, site.receivers
    stated = settings.model_fields_set & {"zone", "limits", "strips", "background_day", "background_night"}
    if stated or project.zones or len(site.zones) or len(site.monitoring.points) or has_criteria(receivers):
        return points_with_criteria(site, project, diagnostics)
    return by_floor(receivers, storey_height(project))


def points_with_criteria(
    site: Site, project: Project, diagnostics: Diagnostics, zoning: Zoning | None = None
) -> GeoDataFrame:
    """Return the user's receivers, with one row for each floor and the columns of `with_criteria`.

    ``target`` is the receiver's row in the site.
    """
    near = np.concatenate([site.receivers.geometry.to_numpy(), site.monitoring.points.geometry.to_numpy()])
    zoning = zoning or Zoning(site, project, near=near)
    receivers = with_criteria(site.receivers.assign(target=np.arange(len(site.receivers))), zoning)
    warn_of_assumptions(receivers, zoning, diagnostics)
    return with_floor_levels(by_floor(receivers, storey_height(project)), site)


def with_criteria(points: GeoDataFrame, zoning: Zoning) -> GeoDataFrame:
    """Fill ``zone`` and the backgrounds where the project has them, and add the limits of each point's use.

    A missing background comes from the nearest monitoring point of the same class, or else from the settings.

    The new columns are ``limit_day`` and ``limit_night`` [dB(A)], ``surrounding`` (the class without the
    strip), ``in_strip``, and ``zone_assumed`` where neither the point, the layer nor the project gives one.
    """
    settings, own = zoning.settings, points["zone"].to_numpy(object)
    x, y = shapely.get_coordinates(points.geometry.to_numpy()).T
    surrounding, missing = zoning.surrounding(x, y)
    zones, unset = own.copy(), own == ""
    zones[unset] = zoning.at(x[unset], y[unset])
    assumed = missing & (zoning.stated is None)
    limits = outdoor_limits(zones, points["use"], settings)
    points = lend_backgrounds(points.assign(zone=zones), measured_points(zoning))[0]
    return points.assign(
        surrounding=np.where(~unset & (assumed | (own != "4a")), own, surrounding),
        zone_assumed=unset & assumed,
        in_strip=unset & (zones != surrounding),
        limit_day=limits[:, 0],
        limit_night=limits[:, 1],
        background_day=points["background_day"].fillna(settings.background_day or np.nan),
        background_night=points["background_night"].fillna(settings.background_night or np.nan),
    )


def warn_of_assumptions(points: GeoDataFrame, zoning: Zoning, diagnostics: Diagnostics) -> None:
    """Name the points from `with_criteria` that have no class, or no background for a period in use."""
    site = zoning.site
    if points["in_strip"].any():
        _warn_of_assumed_trunk_roads(site, zoning.project, diagnostics)
    if len(points):
        _warn_of_assumed_daytime(site, zoning.project, diagnostics)

    def names(rows: pd.Series) -> str:
        return first_few(points["name"][rows], _MAX_NAMES)

    def warn(rows: pd.Series, message: Message) -> None:
        if rows.any():
            diagnostics.warn(message, layer="receivers", geometries=points.geometry[rows])

    rows = points["zone_assumed"].astype(bool)
    warn(
        rows,
        Message(
            "No zone is given for {names}. Class {zone} is assumed, and class 4a in the strip along trunk "
            'roads. Give the receivers a `zone`, add [zones], or write zone = "2" under [assessment].',
            names=names(rows),
            zone=ASSUMED_ZONE,
        ),
    )
    if (site.zones["zone"] == "4a").any() and "strips" not in zoning.settings.model_fields_set:
        rows = points["in_strip"].astype(bool) & ~rows
        warn(
            rows,
            Message(
                "The zones layer has its own class 4a, but the strip along trunk roads also puts these "
                "receivers outside it in class 4a: {names}. If the layer is complete, write strips = false "
                "under [assessment].",
                names=names(rows),
            ),
        )
    for time in dict.fromkeys(
        limit_period(each.period) for each in (*site.traffic.scenarios, *site.construction.all_scenarios)
    ):
        key = f"background_{time}"
        rows = points[key].isna() & points[f"limit_{time}"].notna()
        warn(
            rows,
            Message(
                "No {period} background is given for {names}. Their predicted level is the contribution "
                "alone, so it is too low. Give the receivers `{key}`, or write that key under [assessment].",
                period=_TIME_NAMES[time],
                names=names(rows),
                key=key,
            ),
        )


def _warn_of_assumed_trunk_roads(site: Site, project: Project, diagnostics: Diagnostics) -> None:
    """Warn if all roads of a network are trunk roads by default, since each then gets a 4a strip."""
    roads, settings = site.roads, project.roads
    stated = settings and (settings.trunk is not None or "trunk" in settings.defaults | settings.columns)
    count = roads["road"].mask(roads["road"] == "", roads["feature"]).nunique()
    if not stated and roads["trunk"].all() and count > _FEW_ROADS:
        diagnostics.warn(
            Message(
                "All {count:,} roads count as trunk roads, so the higher limits of class 4a apply beside "
                'them. List the real ones under [roads]: trunk = ["…"].',
                count=count,
            ),
            layer="roads",
        )


def _warn_of_assumed_daytime(site: Site, project: Project, diagnostics: Diagnostics) -> None:
    unstated = {name for name, each in project.scenarios.items() if not (each.period or period_within(name))}
    unknown = [
        each.name
        for each in site.traffic.scenarios
        if each.name in unstated or not period_within(each.period)
    ]
    if unknown:
        names = first_few(unknown)
        diagnostics.warn(
            Message(
                "No time of day is known for {names}, so the daytime limits and backgrounds apply. For the "
                "night-time limits, give the `period` as night.",
                names=names,
            )
        )

"""What each receiver is judged by: its class, limits and backgrounds. Every assumption is told."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Mask
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._read.site import Site
from gisnoise._read.traffic.names import period_within
from gisnoise._receivers.roadside import storey_height
from gisnoise._receivers.table import by_floor, has_criteria
from gisnoise._receivers.zones import ASSUMED_ZONE, Zoning
from gisnoise.equations.limits import time_of
from gisnoise.settings.project import Project

TIMES = ("day", "night")
_CHINESE_TIMES = {"day": "昼间", "night": "夜间"}
_MOST_NAMES, _FEW_ROADS = 20, 3


def listed_points(site: Site, project: Project, diagnostics: Diagnostics) -> GeoDataFrame:
    """The user's receivers by floor; as `judged_points` if the project tells of any zone or background."""
    settings, receivers = project.assessment, site.receivers
    stated = settings.model_fields_set & {"zone", "limits", "strips", "background_day", "background_night"}
    if stated or project.zones or len(site.zones) or has_criteria(receivers):
        return judged_points(site, project, diagnostics)
    return by_floor(receivers, storey_height(project))


def judged_points(
    site: Site, project: Project, diagnostics: Diagnostics, zoning: Zoning | None = None
) -> GeoDataFrame:
    """The user's receivers, one row for each floor, with the columns of `with_criteria`.

    ``target`` is the receiver's row in the site.
    """
    zoning = zoning or Zoning(site, project, near=site.receivers.geometry.to_numpy())
    receivers = with_criteria(site.receivers.assign(target=np.arange(len(site.receivers))), zoning)
    warn_of_assumptions(receivers, zoning, diagnostics)
    return by_floor(receivers, storey_height(project))


def with_criteria(points: GeoDataFrame, zoning: Zoning) -> GeoDataFrame:
    """Fill ``zone`` and the backgrounds where the project has them, and add the limits.

    The new columns are ``limit_day`` and ``limit_night`` [dB(A)], ``surrounding`` (the class without the
    strip), ``in_strip``, and ``zone_assumed`` where neither the point, the layer nor the project gives one.
    """
    settings, own = zoning.settings, points["zone"].to_numpy(object)
    x, y = shapely.get_coordinates(points.geometry.to_numpy()).T
    surrounding, lacking = zoning.surrounding(x, y)
    zones, unset = own.copy(), own == ""
    zones[unset] = zoning.at(x[unset], y[unset])
    assumed = lacking & (zoning.stated is None)
    limits = np.array([settings.zone_limits[zone] for zone in zones], float).reshape(-1, 2)
    return points.assign(
        zone=zones,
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

    def warn(rows: Mask, english: str, chinese: str) -> None:
        if rows.any():
            names = first_few(points["name"][rows], _MOST_NAMES)
            diagnostics.warn(
                english.format(names),
                chinese=chinese.format(names),
                layer="receivers",
                geometries=points.geometry[rows],
            )

    warn(
        points["zone_assumed"].to_numpy(bool),
        f"No zone is given for {{}}. Class {ASSUMED_ZONE} is assumed, and 4a in the strip along trunk roads. "
        'Give the receivers a `zone`, add [zones], or write zone = "2" under [assessment].',
        f"以下预测点未给出声环境功能区类别：{{}}。暂按 {ASSUMED_ZONE} 类区评价，交通干线两侧按 4a 类，"
        "请核实。",
    )
    if (site.zones["zone"] == "4a").any() and "strips" not in zoning.settings.model_fields_set:
        warn(
            (points["in_strip"] & ~points["zone_assumed"]).to_numpy(bool),
            "The zones layer has its own class 4a, but the strip along trunk roads also makes 4a of these "
            "places outside it: {}. If the layer is complete, write strips = false under [assessment].",
            "以下预测点不在功能区图层的 4a 类区内，因位于交通干线两侧一定距离内"
            "而按 4a 类区评价：{}。请核实。",
        )
    for time in dict.fromkeys(
        time_of(each.period) for each in (*site.traffic.scenarios, *site.construction.scenarios)
    ):
        warn(
            points[f"background_{time}"].isna().to_numpy(),
            f"No {time} background is given for {{}}. Their predicted level is the contribution alone, so it "
            f"is too low. Give the receivers `background_{time}`, or write that key under [assessment].",
            f"以下预测点缺少{_CHINESE_TIMES[time]}背景值：{{}}。其预测值暂取贡献值，结果偏低，"
            "请补充现状监测数据。",
        )


def _warn_of_assumed_trunk_roads(site: Site, project: Project, diagnostics: Diagnostics) -> None:
    """Every road is a trunk road by default, which in a network lends 4a's lenient limits to each lane."""
    roads, settings = site.roads, project.roads
    stated = settings and (settings.trunk is not None or "trunk" in settings.defaults | settings.columns)
    count = roads["road"].mask(roads["road"] == "", roads["feature"]).nunique()
    if not stated and roads["trunk"].all() and count > _FEW_ROADS:
        diagnostics.warn(
            f"All {count:,} roads count as trunk roads, with the lenient class 4a beside them. "
            'List the real ones under [roads]: trunk = ["…"].',
            chinese=f"全部 {count} 条道路均按交通干线计，其两侧按 4a 类区评价，请核实哪些道路属于交通干线。",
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
            f"No time of day is known for {names}, so the day's limits and backgrounds apply. "
            "For the night's, give the `period` as night.",
            chinese=f"情景 {names} 未指明昼间或夜间，按昼间的标准限值和背景值评价。",
        )

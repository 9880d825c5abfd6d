"""This module judges the baseline measurements, and compares the model with them."""

from dataclasses import replace

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gisnoise._common.diagnostics import Diagnostics, SilentDiagnostics
from gisnoise._common.i18n import Message
from gisnoise._propagation.scene.build import build_scene
from gisnoise._read.layers.monitoring import MONITORED_LEVELS, PERIODS
from gisnoise._read.layers.readings import COUNTED
from gisnoise._read.site import ConstructionSite, Site
from gisnoise._read.tables.columns import normal_key
from gisnoise._read.traffic.model import VEHICLE_CLASSES, Scenario, Traffic
from gisnoise._receivers.roadside import Roadside
from gisnoise._receivers.targets import target_levels
from gisnoise._receivers.zones import ASSUMED_ZONE, Zoning
from gisnoise.errors import InputError
from gisnoise.settings.project import Project


def with_floor_levels(points: GeoDataFrame, site: Site) -> GeoDataFrame:
    """Give each floor of a receiver the levels from the nearest floor at which its point was measured.

    Between two floors that are equally near, the louder decides a background and the quieter an existing
    level, so that neither the predicted level nor the increase is understated.
    """
    measured = site.monitoring.points
    if measured.empty or "monitored" not in points or measured["floor"].isna().all():
        return points
    points = points.copy()
    for row, floor, sources in zip(points.index, points["floor"], points["monitored"], strict=True):
        for column in MONITORED_LEVELS if isinstance(sources, dict) and pd.notna(floor) else ():
            if column in sources:
                first = measured[measured["label"] == sources[column]].iloc[0]
                # Laboratories often number each floor apart, as N3-1 and N3-2.
                same = measured["label"] == first["label"]
                same |= (measured["name"] == first["name"]) & (measured.geometry == first.geometry)
                own = measured[same & measured[column].notna()]
                gap = (own["floor"].fillna(1) - floor).abs()
                nearest = own[column][gap == gap.min()]
                points.loc[row, column] = nearest.max() if column.startswith("background") else nearest.min()
    return points


def judge_monitoring(site: Site, project: Project) -> GeoDataFrame:
    """Return the monitoring points with their class, limits and exceedances.

    A point without a ``zone`` takes that of its place. The new columns are ``limit_day``, ``limit_night``,
    ``exceedance_day`` and ``exceedance_night`` [dB], and ``complies``. Means are judged as they are printed,
    to 0.1 dB.
    """
    points = site.monitoring.points
    if points.empty:
        return points
    zones = points["zone"].to_numpy(object).copy()
    placed = points.geometry.notna().to_numpy()
    zoning = Zoning(site, project, near=points.geometry.to_numpy()[placed])
    if (unset := placed & (zones == "")).any():
        zones[unset] = zoning.at(points.geometry.x.to_numpy()[unset], points.geometry.y.to_numpy()[unset])
    zones[zones == ""] = zoning.stated or ASSUMED_ZONE
    limits = np.array([project.assessment.zone_limits[zone] for zone in zones])
    excess = np.maximum(
        np.floor(points[list(PERIODS)].to_numpy(float) * 10 + 0.5 + 1e-6) / 10 - limits, 0
    ).round(1)
    return points.assign(
        zone=zones,
        **{f"limit_{period}": limits[:, column] for column, period in enumerate(PERIODS)},
        **{f"exceedance_{period}": excess[:, column] for column, period in enumerate(PERIODS)},
        complies=~(excess > 0).any(axis=1),
    )


def complying_share(judged: pd.DataFrame) -> float:
    """Return the share of the points from `judge_monitoring` that meet both limits, or NaN without any.

    Each floor counts as a point. Transects describe a road and no protected place, so they do not count.
    """
    counted = judged["complies"][judged["transect"] == ""] if len(judged) else ()
    return float(np.mean(counted)) if len(counted) else np.nan


def model_readings(site: Site, project: Project, diagnostics: Diagnostics) -> pd.DataFrame:
    """Return the readings that have counted flows and a place, with the ``road`` and its ``modelled`` level.

    The point's road, or else the nearest, carries the counted flows, and all other roads are silent. Speeds
    are those given for the first scenario of the same period, or else the method's.
    """
    points, readings = site.monitoring.points, site.monitoring.readings
    if points.empty or site.roads.empty:
        return pd.DataFrame()
    placed = points.geometry.notna().to_numpy()[readings["point"]]
    readings = readings[placed & (readings[list(COUNTED)].sum(axis=1) > 0)].assign(road="", modelled=np.nan)
    roadside, keys = Roadside(site, project), site.roads["road"].map(normal_key)
    at = points.iloc[readings["point"]].set_axis(readings.index)
    nearest = site.roads["road"].to_numpy(object)[roadside.nearest(at.geometry.to_numpy())]
    readings["road"] = np.where(at["stated_road"] == "", nearest, at["stated_road"])
    for road, own in readings.groupby("road"):
        counted = _with_counted_traffic(site, (keys == normal_key(road)).to_numpy(), own)
        try:
            scene = build_scene(counted, project.method, SilentDiagnostics(), project.roads)
        except InputError as error:
            message = Message(
                "The model is not compared with the readings beside {road}: {error}", road=road, error=error
            )
            diagnostics.warn(message, layer="monitoring")
            continue
        levels = target_levels(scene, counted, project, at.loc[own.index], threads=1)
        readings.loc[own.index, "modelled"] = levels.diagonal()
    return readings


def _with_counted_traffic(site: Site, is_road: np.ndarray, readings: pd.DataFrame) -> Site:
    """Return the site with one scenario for each reading. A count covers both directions."""
    scenarios = tuple(Scenario(f"reading {row + 1}", period) for row, period in readings["period"].items())
    flow = np.zeros((len(site.roads), len(readings), len(VEHICLE_CLASSES)))
    named = site.roads[is_road]
    share = np.where(named["oneway"] & (named["oneway"].sum() > 1), 0.5, 1.0)
    flow[is_road, :, : len(COUNTED)] = share[:, None, None] * readings[list(COUNTED)].fillna(0).to_numpy(
        float
    )
    periods = [each.period for each in site.traffic.scenarios]
    like = [periods.index(each.period) if each.period in periods else 0 for each in scenarios]
    speed = site.traffic.speed[:, like]
    roads = site.roads.drop(columns="silent", errors="ignore")
    return replace(
        site, roads=roads, traffic=Traffic(scenarios, flow, speed), construction=ConstructionSite()
    )

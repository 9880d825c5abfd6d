"""This module judges construction noise at the site boundary by GB 12523, each source at its own site."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._assess.construction.tables import spreading_energy
from gisnoise._common.arrays import Floats, Mask
from gisnoise._common.i18n import Message
from gisnoise._mapping.job import Job
from gisnoise._propagation.engine import compute_levels
from gisnoise._propagation.scene.scene import Scene
from gisnoise._read.layers.layer import frame_layer
from gisnoise._read.layers.sources import active_sources, in_phase
from gisnoise._read.traffic.model import Scenario
from gisnoise.equations.decibels import to_level
from gisnoise.equations.point_sources import SITE_LIMITS
from gisnoise.settings.layers import SiteBoundarySettings

OUTSIDE, SPACING, ABOVE_HOARDING = 1.0, 2.0, 0.5  # [m]
SIDES = ("east", "south", "west", "north")
COLUMNS = ["scenario", "period", "site", "side", "level", "limit", "exceedance", "x", "y", "height"]
# A source this near to a site is taken as its own, and so is a hoarding [m].
_NEAR_SITE = 10.0
_NEAR_BARRIER = 2.5  # a permanent wall this near to a boundary point is the site's fence [m]
_BEHIND = 500.0  # receivers count as behind a hoarding up to this distance [m]


def judge_boundaries(job: Job, scene_of: Callable[[Mask], Scene]) -> pd.DataFrame:
    """Return the loudest point of each side of each site, then the rows for stated distances.

    `scene_of` gives the scene with some of the placed sources.
    """
    construction, diagnostics = job.site.construction, job.run.diagnostics
    sources, sites = construction.sources, construction.site_boundary
    owned = _own_sources(sources, sites)
    outside = ~owned.any(axis=0)
    rows: list[tuple[Any, ...]] = []
    for position, own in enumerate(owned):
        if own.any():
            rows += _site_rows(job, sites.iloc[[position]], sources[own], scene_of(own))
    machines = construction.machines
    without_site = np.r_[outside, np.ones(len(construction.unplaced), bool)]
    has_distance = machines["to_boundary"].notna().to_numpy()
    # Leaving out one machine of a phase could let the others pass.
    distances, borrowed = {}, np.zeros(len(machines), bool)
    for scenario in construction.all_scenarios:
        stated = machines["to_boundary"][without_site & active_sources(machines, scenario)]
        if stated.notna().any():
            distances[scenario] = stated.fillna(stated.min())
            borrowed[stated.index[stated.isna()]] = True
    problem = Message(
        "no `to_boundary`, so the boundary is assessed with the smallest distance given in their phase."
    )
    frame_layer("sources", machines).warn(diagnostics, borrowed, problem)
    # Where no boundary is given at all, the results say so themselves.
    if len(sites) or has_distance.any() or len(construction.unplaced):
        problem = Message(
            "outside every [site_boundary] and without `to_boundary`, so no boundary is assessed for them. "
            "Give the distance in metres under [sources], as in defaults = {{ to_boundary = 10 }}."
        )
        frame_layer("sources", machines).warn(diagnostics, without_site & ~has_distance & ~borrowed, problem)
    for scenario, away in distances.items():
        if energy := spreading_energy(machines.loc[away.index], away.to_numpy(float)).sum():
            rows.append(_row(scenario, "", "", float(to_level(energy)), np.nan, np.nan, np.nan))
    order = {each.name: position for position, each in enumerate(construction.all_scenarios)}
    return pd.DataFrame(sorted(rows, key=lambda row: order[row[0]]), columns=COLUMNS)


def _own_sources(sources: GeoDataFrame, sites: GeoDataFrame) -> NDArray[np.bool_]:
    """Return, for each site, the sources that it holds or to which it is the nearest."""
    if sites.empty or sources.empty:
        return np.zeros((len(sites), len(sources)), bool)
    gaps = shapely.distance(sites.geometry.to_numpy()[:, None], sources.geometry.to_numpy())
    return np.asarray((gaps <= _NEAR_SITE) & (gaps == gaps.min(axis=0)))


def _row(scenario: Scenario, site: str, side: str, level: float, *place: float) -> tuple[Any, ...]:
    limit = SITE_LIMITS[scenario.period]
    return scenario.name, scenario.period, site, side, level, limit, max(round(level, 2) - limit, 0.0), *place


def _site_rows(job: Job, site: GeoDataFrame, own: GeoDataFrame, scene: Scene) -> Iterator[tuple[Any, ...]]:
    points, computed = boundary_points(site), {}
    behind = _has_receivers_behind(job, points, site.geometry.iloc[0])
    for column, scenario in enumerate(job.site.construction.scenarios):
        if not active_sources(own, scenario).any():
            continue
        heights = _heights(job, points, behind, scenario.phase)
        if (key := heights.tobytes()) not in computed:
            computed[key] = compute_levels(scene, points["x"], points["y"], heights, threads=job.run.threads)
        levels = points.assign(height=heights, level=computed[key][:, column]).dropna()
        loudest = levels.loc[levels.groupby("side")["level"].idxmax()].set_index("side")
        for side, point in loudest.reindex(SIDES).dropna().iterrows():
            yield _row(scenario, point["site"], side, *point[["level", "x", "y", "height"]])


def boundary_points(boundary: GeoDataFrame) -> pd.DataFrame:
    """Return points just outside each ``site``, with the ``side`` that the boundary faces there."""
    parts = []
    for name, site in zip(boundary["name"], boundary.geometry, strict=True):
        grown = shapely.orient_polygons(site.buffer(OUTSIDE, join_style="mitre", mitre_limit=2))
        for ring in shapely.get_rings(shapely.get_parts(grown)):
            corners = shapely.get_coordinates(shapely.segmentize(ring, SPACING))
            (x, y), (east, north) = 0.5 * (corners[1:] + corners[:-1]).T, np.diff(corners, axis=0).T
            # The site lies to the left, so a side that runs north faces east.
            outward = -np.arctan2(east, north)
            quarter = np.rint(-outward / (np.pi / 2)).astype(int) % 4
            columns = {"site": name, "side": np.array(SIDES)[quarter], "x": x, "y": y, "outward": outward}
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _has_receivers_behind(job: Job, points: pd.DataFrame, site: shapely.Geometry) -> Mask:
    """Return the boundary points that face a receiver or a sensitive building outside the site."""
    buildings = job.site.buildings
    sensitive = buildings.geometry.to_numpy()[buildings["sensitive"].to_numpy(bool)]
    places = np.concatenate([job.site.receivers.geometry.to_numpy(), sensitive])
    places = places[shapely.dwithin(site, places, _BEHIND) & ~shapely.contains(site, places)]
    # What lies farthest out in any direction is a corner of the hull.
    corners = shapely.get_coordinates(shapely.convex_hull(shapely.geometrycollections(places)))
    x, y, outward = (points[name].to_numpy(float)[:, None] for name in ("x", "y", "outward"))
    ahead = (corners[:, 0] - x) * np.cos(outward) + (corners[:, 1] - y) * np.sin(outward)
    return np.asarray((ahead > -OUTSIDE).any(axis=1))


def _heights(job: Job, points: pd.DataFrame, behind: Mask, phase: str) -> Floats:
    """Return each point's height [m]: the user's, or else above a hoarding that has receivers behind it."""
    settings = job.project.site_boundary or SiteBoundarySettings()
    heights = np.full(len(points), settings.height)
    if "height" in settings.model_fields_set:
        return heights
    hoardings, places = job.site.construction.hoardings, shapely.points(points[["x", "y"]].to_numpy(float))
    for walls, reach in (
        (hoardings[in_phase(hoardings, phase)], _NEAR_SITE + OUTSIDE),
        (job.site.barriers, _NEAR_BARRIER),
    ):
        point, wall = shapely.STRtree(walls.geometry.to_numpy()).query(places, "dwithin", reach)
        tops = walls["height"].to_numpy(float)[wall] + ABOVE_HOARDING
        np.fmax.at(heights, point[behind[point]], tops[behind[point]])
    return heights

"""Small sites built in memory, and hand formulas to judge them by."""

import math

import geopandas as gpd
import numpy as np
import shapely

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._propagation.engine import compute_levels
from gisnoise._propagation.scene.build import build_scene
from gisnoise._read.site import Site, Terrain
from gisnoise._read.traffic.model import Scenario, Traffic
from gisnoise.settings.layers import RoadSettings
from gisnoise.settings.method import MethodSettings

ENDLESS = [(-50_000, 0), (50_000, 0)]
PLAIN = {"standard": "hj2.4-2009", "ground": "hard", "air_absorption": 0}
# 1,000 small vehicles an hour at 60 km/h, endless, at 7.5 m.
AT_7_5 = 12.6 + 34.73 * math.log10(60) + 10 * math.log10(1000 / 60) - 16

ROAD = {
    "road": "", "lanes": 2.0, "design_speed": np.nan, "width": 7.5, "median": 0.0, "oneway": False,
    "boundary": 7.5, "trunk": True, "surface": "asphalt", "gradient": 0.0, "elevation": 0.0,
    "structure": "ground", "parapet": 0.0, "correction": 0.0,
}  # fmt: skip


def road(points=ENDLESS, flow=1000, **columns):
    """`flow` is of small vehicles: one number, or one for each scenario."""
    return ROAD | columns | {"geometry": shapely.LineString(points), "flow": np.atleast_1d(flow)}


def wall(points, height, stands_on="auto"):
    return {"geometry": shapely.LineString(points), "height": height, "stands_on": stands_on}


def block(xmin, ymin, xmax, ymax, height=10.0, **columns):
    return {"geometry": shapely.box(xmin, ymin, xmax, ymax), "height": height} | columns


def terrain(altitude, spacing=10.0, reach=1000.0):
    """A lattice round the origin, from a function of x and y."""
    axis = np.arange(-reach, reach + spacing / 2, spacing)
    x, y = np.meshgrid(axis, axis)
    return Terrain(-reach, -reach, spacing, np.broadcast_to(altitude(x, y), x.shape).astype(np.float32))


def layer(rows, *columns):
    data = {name: [row[name] for row in rows] for name in columns}
    data["feature"] = [f"feature {number}" for number in range(len(rows))]
    return gpd.GeoDataFrame(data, geometry=gpd.GeoSeries([row["geometry"] for row in rows]))


def make_site(roads=None, buildings=(), barriers=(), ground=(), foliage=(), terrain=None):
    roads = [road()] if roads is None else roads
    flow = np.zeros((len(roads), len(roads[0]["flow"]), 5))
    flow[:, :, 0] = [each["flow"] for each in roads]
    scenarios = tuple(Scenario(f"s{number}", "day") for number in range(flow.shape[1]))
    return Site(
        crs=None,
        roads=layer(roads, *ROAD),
        traffic=Traffic(scenarios, flow, np.full_like(flow, 60.0)),
        buildings=layer(buildings, "height"),
        barriers=layer(barriers, "height", "stands_on"),
        receivers=layer([], "name"),
        areas=layer([], "name"),
        ground=layer(ground, "soft"),
        foliage=layer(foliage, "height"),
        zones=layer([], "zone"),
        terrain=terrain,
    )


def make_scene(*roads, method=None, gradient="column", diagnostics=None, **layers):
    settings = MethodSettings(**PLAIN | (method or {}))
    site = make_site(list(roads) or None, **layers)
    return build_scene(site, settings, diagnostics or Diagnostics(), RoadSettings(gradient=gradient))


def level(scene, x, y, height=1.2):
    """The first scenario's level: a float for one point, else an array."""
    levels = compute_levels(scene, x, y, height, threads=1)[:, 0]
    return float(levels[0]) if np.ndim(x) + np.ndim(y) + np.ndim(height) == 0 else levels


def open_level(distance, rise=0.7):
    """An endless road over hard ground, heard `rise` above its source line."""
    return AT_7_5 - 10 * np.log10(np.maximum(np.hypot(distance, rise), 7.5) / 7.5)


def path_difference(*points):
    """From the first point over the middle ones to the last."""
    return sum(map(math.dist, points, points[1:])) - math.dist(points[0], points[-1])


def endless_wall(difference):
    """The standard's closed form [dB]."""
    t = 40 * 500 * difference / (3 * 340)
    if t <= 1:
        return 10 * math.log10(
            3 * math.pi * math.sqrt(1 - t * t) / (4 * math.atan(math.sqrt((1 - t) / (1 + t))))
        )
    return 10 * math.log10(3 * math.pi * math.sqrt(t * t - 1) / (2 * math.log(t + math.sqrt(t * t - 1))))


def soft_ground(distance, mean_height):
    return max(0.0, 4.8 - 2 * mean_height / distance * (17 + 300 / distance))

"""A straight road as a scene, for the methods that have no closed formulas. Importing this loads numba."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics, SilentDiagnostics
from gisnoise._emission.result import Emission
from gisnoise._propagation.engine import compute_levels
from gisnoise._propagation.scene.build import build_scene
from gisnoise._propagation.scene.unused_input import warn_of_unused_input
from gisnoise._read.site import Site
from gisnoise._read.traffic.model import VEHICLE_CLASSES, Scenario, Traffic
from gisnoise._straight.road import StraightRoad, Surroundings
from gisnoise.equations.bands import FREQUENCIES
from gisnoise.equations.limits import MAX_COMPLIANCE_DISTANCE

_ENDLESS = 100_000.0  # [m]
_RADIUS = 1.1 * MAX_COMPLIANCE_DISTANCE  # [m]
_BUILDING_DEPTH = 10.0  # [m]
_RAYS = 200
_FORM = ["lanes", "width", "median", "oneway", "boundary", "elevation", "structure", "parapet"]


def engine_levels(road: StraightRoad, distance: Floats, height: Floats, surroundings: Surroundings) -> Floats:
    """Return LAeq [dB(A)] by receiver, scenario and class. `distance` and `height` are columns [m]."""
    emission = road.emission
    changes = {"junctions": False, "buildings": "diffraction", "source_height": emission.source_height}
    method = road.method.model_copy(update=changes | {"radius": _RADIUS})
    scene = build_scene(_site(road, surroundings), method, SilentDiagnostics()).with_min_rays(_RAYS)
    scenarios = tuple(scenario for scenario in road.scenarios for _class in emission.classes)
    scene = scene.with_emission(_classes_as_scenarios(emission), scenarios)
    levels = compute_levels(scene, 0.0, distance, height).reshape(len(distance), *emission.level.shape[1:])
    junction = surroundings.junction(distance[..., None]) if emission.junctions_at_receivers else 0.0
    return np.where(np.isnan(levels), -np.inf, levels) + junction


def warn_of_unused_settings(road: StraightRoad, diagnostics: Diagnostics) -> None:
    """Warn of the keys of ``[method]`` that the road's propagation does not use."""
    site = _site(road, Surroundings())
    warn_of_unused_input(replace(site, traffic=replace(site.traffic, power=None)), road.method, diagnostics)


def _classes_as_scenarios(emission: Emission) -> Emission:
    """Give each class a scenario of its own, with the spectrum of the whole traffic."""
    count = len(emission.classes)
    by_scenario: dict[str, Any] = {
        name: np.repeat(getattr(emission, name), count, axis=1) for name in ("spectrum", "from_power")
    }
    by_class: dict[str, Any] = {
        name: np.broadcast_to(value, emission.level.shape).reshape(len(value), -1, 1)
        for name, value in vars(emission).items()
        if isinstance(value, np.ndarray) and name not in by_scenario
    }
    return replace(emission, classes=("all",), **by_scenario, **by_class)


def _site(road: StraightRoad, surroundings: Surroundings) -> Site:
    """Lay the road along the x axis, with the receivers to its north and a unit sound power."""
    half, count = (surroundings.length or _ENDLESS) / 2, len(road.features)
    form = road.features.reindex(columns=_FORM).fillna({"parapet": 0.0}).reset_index(drop=True)
    lines = [shapely.LineString([(-half, y), (half, y)]) for y in road.features["offset"]]
    roads = GeoDataFrame(form.astype({"lanes": float}), geometry=lines).assign(
        road="", feature="", design_speed=np.nan, trunk=True, surface="asphalt", gradient=0.0, correction=0.0
    )
    flow = np.zeros((count, 1, len(VEHICLE_CLASSES)))
    traffic = Traffic(
        (Scenario("day", "day"),), flow, flow + np.nan, power=np.ones((count, 1, len(FREQUENCIES)))
    )
    walls, houses, zones = [], [], []
    if top := surroundings.barrier_height:
        walls = [shapely.LineString([(x, surroundings.barrier_distance, top) for x in (-half, half)])]
    if surroundings.street_width:
        front = surroundings.street_width / 2
        houses = [shapely.box(-half, y, half, y + _BUILDING_DEPTH) for y in (front, -front - _BUILDING_DEPTH)]
    if surroundings.soft_share is not None:
        zones = [shapely.box(-half - _RADIUS, -2 * _RADIUS, half + _RADIUS, 2 * _RADIUS)]
    return Site(
        crs=None,
        roads=roads,
        traffic=traffic,
        buildings=_layer(houses, height=surroundings.street_height or 0.0),
        barriers=_layer(walls, height=top or 0.0, stands_on="ground"),
        receivers=_layer([]),
        areas=_layer([]),
        ground=_layer(zones, soft=surroundings.soft_share or 0.0),
        foliage=_layer([], height=0.0),
        zones=_layer([]),
    )


def _layer(shapes: list[shapely.Geometry], **values: float | str) -> GeoDataFrame:
    return GeoDataFrame(pd.DataFrame({"feature": "", **values}, range(len(shapes))), geometry=shapes)

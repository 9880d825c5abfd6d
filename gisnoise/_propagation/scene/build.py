"""Building the scene of a site."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats, Indices
from gisnoise._common.diagnostics import Diagnostics, SilentDiagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._emission.compute import compute_emission
from gisnoise._emission.result import Emission
from gisnoise._propagation.kernels import arrays as kinds
from gisnoise._propagation.kernels.arrays import PropagationSettings, Records, SceneArrays, TerrainGrid
from gisnoise._propagation.scene.obstacles import (
    EDGE,
    barrier_edges,
    make_outlines,
    polygon_edges,
    road_form_edges,
)
from gisnoise._propagation.scene.point_sources import build_point_sources
from gisnoise._propagation.scene.road_energy import (
    DEFAULT_RADIUS,
    FARTHEST,
    THRESHOLD,
    energy_tables,
    reaches,
)
from gisnoise._propagation.scene.road_forms import STRIP, make_strips
from gisnoise._propagation.scene.road_network import build_network
from gisnoise._propagation.scene.scene import Scene
from gisnoise._propagation.scene.source_lines import (
    FORM_COLUMNS,
    CentrelinePoints,
    emission_steps,
    make_source_lines,
    merge_stretches,
    roads_by_scenario,
    sample_centreline,
    silenced,
    with_gradients,
)
from gisnoise._propagation.scene.streets import (
    FRONTAGE,
    find_junctions,
    with_junction_distances,
    with_reflections,
)
from gisnoise._propagation.scene.terrain import PolygonSet, make_terrain_grid
from gisnoise._read.site import Site
from gisnoise.equations.decibels import to_energy
from gisnoise.settings.layers import RoadSettings
from gisnoise.settings.method import MethodSettings

_UNLIKELY_EARTHWORK = 40.0  # [m]


class _RoadParts(NamedTuple):
    """The parts of a scene that come from the roads. `sources` are the first four tables of `SceneArrays`."""

    roads: pd.DataFrame
    emission: Emission
    sources: tuple[Records, Records, Records, Records]
    strips: Records
    form_edges: Records
    junctions: Floats
    source_emission: Emission
    source_rows: Indices


def build_scene(
    site: Site, method: MethodSettings, diagnostics: Diagnostics, road_settings: RoadSettings | None = None
) -> Scene:
    """Join and offset the roads, compute their emission, and outline all that sound may cross.

    Roads that are true in the optional column ``silent`` keep their form and `Scene.emission`, but give no
    sound.

    Raises
    ------
    InputError
        If the emission cannot be computed.
    """
    terrain = make_terrain_grid(site.terrain)
    road_parts = (
        _build_roads(site, method, terrain, diagnostics, road_settings)
        if len(site.roads)
        else _no_roads(site, method)
    )
    roads, emission, sources, strips, form_edges, junctions, source_emission, source_rows = road_parts
    settings = _propagation_settings(site, method, emission)
    footprints = PolygonSet.from_layer(site.buildings, "height")
    ground = PolygonSet.from_layer(site.ground, "soft").disjoint(largest_wins=False).shifted()
    foliage = PolygonSet.from_layer(site.foliage, "height").disjoint(largest_wins=True).shifted()
    earthworks = _earthworks(strips)
    others = [
        barrier_edges(site.barriers, strips, earthworks, terrain),
        form_edges,
        polygon_edges(
            ground.polygons, ground.values - settings.soft, make_terrain_grid(None), kinds.GROUND_ZONE
        ),
        polygon_edges(foliage.polygons, foliage.values, make_terrain_grid(None), kinds.FOLIAGE),
    ]
    edges = np.concatenate([*_building_edges(footprints, terrain, method), *others])
    arrays = SceneArrays(*sources, *make_outlines(edges), *energy_tables(source_emission), terrain, settings)
    scenarios, point_sources = site.traffic.scenarios, None
    if site.construction.mapped:
        scenarios += site.construction.scenarios
        point_sources = build_point_sources(
            site.construction, method, others, footprints, earthworks, terrain, diagnostics
        )
    corrected: Floats = junctions if emission.junctions_at_receivers else junctions[:0]
    return Scene(
        scenarios,
        roads,
        emission,
        source_rows,
        arrays,
        footprints,
        ground,
        foliage,
        strips,
        earthworks,
        corrected,
        point_sources,
    )


def _build_roads(
    site: Site,
    method: MethodSettings,
    terrain: TerrainGrid,
    diagnostics: Diagnostics,
    road_settings: RoadSettings | None,
) -> _RoadParts:
    network, stretches = build_network(site.roads)
    stretches = stretches.join(site.roads[FORM_COLUMNS], on="feature").assign(reflection=0.0)
    junctions = find_junctions(site.roads) if method.junctions else np.empty((0, 2))
    if road_settings is not None and road_settings.gradient == "altitude":
        stretches = with_gradients(network, terrain, stretches)
    if method.junctions and method.emission:
        stretches = with_junction_distances(network, stretches, junctions)
    roads, stretches = _traffic_rows(site, stretches)
    emission = compute_emission(roads, site.traffic.take(roads["site_row"].to_numpy()), method, diagnostics)
    if method.reflections != "off":
        stretches = with_reflections(network, stretches, site.buildings, method.reflections == "absorptive")
    _warn_of_unused_settings(method, len(junctions) > 0, stretches["reflection"].any(), diagnostics)

    settings = _propagation_settings(site, method, emission)
    heard = silenced(emission, roads[["silent"]].to_numpy(bool)) if "silent" in roads else emission
    steps = emission_steps(network, stretches, heard)
    laid, source_emission, rows = roads_by_scenario(stretches, heard, steps)
    laid["reach"] = reaches(source_emission, settings, method.radius or FARTHEST)[laid["row"]]
    stretches = merge_stretches(stretches, heard, steps.all(axis=1))
    centreline = sample_centreline(network, terrain, stretches)
    _warn_of_unlikely_earthworks(site, stretches, centreline, diagnostics)
    along = centreline if len(rows) == len(roads) else sample_centreline(network, terrain, laid)
    sources = make_source_lines(network, terrain, laid, along, method.source_lines, emission.source_height)
    strips = make_strips(network, stretches, centreline)
    form_edges = road_form_edges(network, terrain, stretches, centreline, _earthworks(strips))
    return _RoadParts(roads, emission, sources, strips, form_edges, junctions, source_emission, rows)


def _no_roads(site: Site, method: MethodSettings) -> _RoadParts:
    roads = site.roads.assign(site_row=0)
    emission = compute_emission(roads, site.traffic, method, SilentDiagnostics())
    sources = (
        np.zeros(0, kinds.ROAD),
        np.zeros(0, kinds.LINE),
        np.zeros(0, kinds.STRETCH),
        np.zeros(0, kinds.NODE),
    )
    strips, edges, rows = np.zeros(0, STRIP), np.zeros(0, EDGE), np.zeros(0, np.intp)
    return _RoadParts(roads, emission, sources, strips, edges, np.empty((0, 2)), emission, rows)


def _earthworks(strips: Records) -> Records:
    return strips[(strips["run"] >= 0) & ~strips["bridge"]]


def _traffic_rows(site: Site, stretches: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the stretches' attributes in the site's order, and the stretches with their ``row`` in those."""
    order = np.argsort(stretches["feature"].to_numpy(), kind="stable")
    feature = stretches["feature"].to_numpy()[order]
    varying = {
        name: stretches[name].to_numpy()[order]
        for name in ("gradient", "junction_distance")
        if name in stretches
    }
    roads = site.roads.iloc[feature].reset_index(drop=True).assign(site_row=feature, **varying)
    return roads, stretches.assign(row=np.argsort(order))


def _propagation_settings(site: Site, method: MethodSettings, emission: Emission) -> PropagationSettings:
    radius = float(method.radius or DEFAULT_RADIUS)
    return PropagationSettings(
        radius=radius,
        horizon=max(radius, FARTHEST),
        threshold=float(to_energy(THRESHOLD)),
        air_absorption=float(method.absorption),
        soft=float(method.ground == "soft"),
        source_height=float(emission.source_height),
        rays=float(method.rays),
        area_rule={"housing": kinds.HOUSING, "rows": kinds.ROWS}.get(method.buildings, kinds.NO_AREA_RULE),
        has_zones=bool(len(site.ground) or len(site.foliage)),
    )


def _building_edges(footprints: PolygonSet, terrain: TerrainGrid, method: MethodSettings) -> list[Records]:
    if method.buildings == "none":
        return []
    if method.buildings == "diffraction":
        return [polygon_edges(footprints.polygons, footprints.values, terrain, kinds.BUILDING)]
    apart = footprints.disjoint(largest_wins=True)
    return [polygon_edges(apart.polygons, apart.values, terrain, kinds.FOOTPRINT)]


def _warn_of_unlikely_earthworks(
    site: Site, stretches: pd.DataFrame, centreline: CentrelinePoints, diagnostics: Diagnostics
) -> None:
    extreme = np.abs(centreline.elevation) > _UNLIKELY_EARTHWORK
    extreme &= (stretches["structure"] != "bridge").to_numpy()[centreline.stretch] | (
        centreline.elevation < 0
    )
    if not extreme.any():
        return
    roads = site.roads.iloc[np.unique(stretches["feature"].to_numpy()[centreline.stretch[extreme]])]
    names, height = first_few(roads["feature"]), np.abs(centreline.elevation[extreme]).max()
    diagnostics.warn(
        Message(
            "Roads lie up to {height:.0f} m above or below the ground ({names}). Without [terrain] the "
            "ground is at altitude 0, and `elevation` is a height above the ground: check the roads' Z, "
            "`elevation` and the terrain.",
            height=height,
            names=names,
        ),
        layer="roads",
        geometries=roads.geometry,
    )


def _warn_of_unused_settings(
    method: MethodSettings, has_junctions: bool, has_streets: bool, diagnostics: Diagnostics
) -> None:
    if method.junctions and not has_junctions:
        diagnostics.warn(
            Message(
                "junctions = true has no effect: nowhere do three or more arms of the roads meet at grade."
            )
        )
    if method.reflections != "off" and not has_streets:
        diagnostics.warn(
            Message(
                'reflections = "{value}" has no effect: no road has buildings along '
                "{share:.0%} of both sides.",
                value=method.reflections,
                share=FRONTAGE,
            )
        )

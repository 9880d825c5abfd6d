"""Building the scene of a site."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.arrays import Floats, Indices
from gisnoise._common.diagnostics import Diagnostics, SilentDiagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._emission.compute import compute_emission
from gisnoise._emission.result import Emission
from gisnoise._propagation.kernels import arrays as kinds
from gisnoise._propagation.kernels.arrays import PropagationSettings, Records, SceneArrays, TerrainGrid
from gisnoise._propagation.kernels.methods.interface import CNOSSOS, HJ24, ISO9613, RLS19, Method
from gisnoise._propagation.scene.obstacles import (
    EDGE,
    barrier_edges,
    lean_over_roads,
    make_outlines,
    polygon_edges,
    road_form_edges,
)
from gisnoise._propagation.scene.point_sources import build_point_sources
from gisnoise._propagation.scene.reflectors import (
    BARRIER_ABSORPTION,
    FACADE_ABSORPTION,
    absorption_table,
    barrier_reflectors,
    effective_reflectors,
    facade_reflectors,
)
from gisnoise._propagation.scene.road_energy import (
    DEFAULT_RADIUS,
    FARTHEST,
    THRESHOLD,
    band_power,
    energy_tables,
    reaches,
)
from gisnoise._propagation.scene.road_forms import STRIP, make_strips
from gisnoise._propagation.scene.road_network import build_network
from gisnoise._propagation.scene.scene import Scene, polylines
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
from gisnoise._read.layers.layer import frame_layer
from gisnoise._read.site import Site
from gisnoise.equations.bands import FREQUENCIES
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
    method, terrain = method.effective, make_terrain_grid(site.terrain)
    road_parts = (
        _build_roads(site, method, terrain, diagnostics, road_settings)
        if len(site.roads)
        else _no_roads(site, method)
    )
    roads, emission, sources, strips, form_edges, junctions, source_emission, source_rows = road_parts
    settings = _propagation_settings(site, method, emission)
    footprints = PolygonSet.from_layer(site.buildings, "height")
    ground = _ground_zones(site, method, footprints)
    foliage = PolygonSet.from_layer(site.foliage, "height").disjoint(largest_wins=True).shifted()
    earthworks, flat = _earthworks(strips), make_terrain_grid(None)
    barriers = _barrier_edges(site, method, road_parts, terrain, diagnostics)
    others = [
        barriers,
        form_edges,
        polygon_edges(ground.polygons, ground.values - settings.soft, flat, kinds.GROUND_ZONE),
        polygon_edges(foliage.polygons, foliage.values, flat, kinds.FOLIAGE),
    ]
    facades, facade_rows = _facade_edges(site, method, footprints, terrain)
    reflectors = np.zeros(0, kinds.REFLECTOR)
    if method.reflection_order:
        absorption = absorption_table(site.buildings, FACADE_ABSORPTION[method.propagation], method)[
            facade_rows
        ]
        reflectors = effective_reflectors(
            method,
            facade_reflectors(facades, absorption, footprints, site.roads.geometry.to_numpy()),
            barrier_reflectors(barriers, absorption_table(site.barriers, BARRIER_ABSORPTION, method)),
        )
    buildings = facades
    if settings.area_rule != kinds.NO_AREA_RULE:
        apart = footprints.disjoint(largest_wins=True)
        buildings = polygon_edges(apart.polygons, apart.values, terrain, kinds.FOOTPRINT)
    edges = np.concatenate([buildings, *others])
    arrays = SceneArrays(*sources, *make_outlines(edges), *energy_tables(source_emission), terrain, settings)
    scenarios, point_sources = site.traffic.scenarios, None
    if site.construction.mapped:
        scenarios += site.construction.scenarios
        point_sources = build_point_sources(
            site.construction,
            method,
            np.concatenate([facades, *others]),
            reflectors,
            footprints,
            earthworks,
            terrain,
            diagnostics,
        )
    corrected: Floats = junctions if emission.junctions_at_receivers else junctions[:0]
    return Scene(
        scenarios,
        roads,
        emission,
        source_rows,
        arrays,
        _method_arrays(method),
        reflectors[(reflectors["kind"] != kinds.BUILDING) | (settings.area_rule == kinds.NO_AREA_RULE)],
        band_power(source_emission, method.propagation != "hj2.4"),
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
    active = silenced(emission, roads[["silent"]].to_numpy(bool)) if "silent" in roads else emission
    steps = emission_steps(network, stretches, active)
    laid, source_emission, rows = roads_by_scenario(stretches, active, steps)
    laid["reach"] = reaches(source_emission, settings, method.radius or settings.horizon)[laid["row"]]
    stretches = merge_stretches(stretches, active, np.asarray(steps.all(axis=1)))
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
        horizon=max(radius, FARTHEST) if method.propagation == "hj2.4" else radius,
        threshold=float(to_energy(THRESHOLD)),
        air_absorption=float(method.absorption),
        soft=float(method.ground == "soft"),
        source_height=float(emission.source_height),
        rays=float(method.rays),
        area_rule={"housing": kinds.HOUSING, "rows": kinds.ROWS}.get(method.buildings, kinds.NO_AREA_RULE),
        has_zones=bool(len(site.ground) or len(site.foliage)),
    )


def _method_arrays(method: MethodSettings) -> Method:
    air = method.band_absorption if method.has_bands else [method.absorption] * len(FREQUENCIES)
    return Method(
        kind={"hj2.4": HJ24, "iso9613-2": ISO9613, "cnossos": CNOSSOS, "rls19": RLS19}[method.propagation],
        frequencies=np.array(FREQUENCIES),
        air_absorption=np.array(air, float),
        favourable=float(method.favourable),
        simple_ground=method.ground_formula == "simple",
        reflection_order=int(method.reflection_order),
    )


def _ground_zones(site: Site, method: MethodSettings, footprints: PolygonSet) -> PolygonSet:
    zones = PolygonSet.from_layer(site.ground, "soft")
    if method.propagation != "cnossos" or method.buildings == "none" or not len(site.ground):
        return zones.disjoint(largest_wins=False).shifted()
    # Roofs are a part of CNOSSOS-EU's ground, so the zones are cut away under them.
    values = np.r_[zones.values, np.full(len(footprints.values), np.nan)]
    both = PolygonSet.of(np.r_[zones.polygons, footprints.polygons], values).disjoint(largest_wins=False)
    return PolygonSet.of(both.polygons[kept := ~np.isnan(both.values)], both.values[kept]).shifted()


def _facade_edges(
    site: Site, method: MethodSettings, footprints: PolygonSet, terrain: TerrainGrid
) -> tuple[Records, Indices]:
    """Return the buildings' top edges, and for each ``group`` of them its building's row."""
    rows = np.arange(0 if method.buildings == "none" else len(footprints.values))
    polygons = footprints.polygons[rows]
    if method.reflection_order or method.propagation == "cnossos":  # overlaps would count twice
        by_height = np.argsort(footprints.values[rows], kind="stable")
        apart = PolygonSet.of(polygons, np.argsort(by_height).astype(float)).disjoint(largest_wins=True)
        polygons, rows = apart.polygons, by_height[apart.values.astype(np.intp)]
    # HJ 2.4 keeps a roof at one height above the ground.
    roofs = (
        None
        if method.propagation == "hj2.4"
        else site.buildings.reindex(columns=["roof"]).to_numpy(float)[rows, 0]
    )
    edges = polygon_edges(polygons, footprints.values[rows], terrain, kinds.BUILDING, roofs)
    return edges, np.repeat(rows, 1 + shapely.get_num_interior_rings(polygons))


def _barrier_edges(
    site: Site, method: MethodSettings, roads: _RoadParts, terrain: TerrainGrid, diagnostics: Diagnostics
) -> Records:
    barriers = site.barriers if method.propagation == "hj2.4" else site.barriers.assign(insulation=np.nan)
    edges = barrier_edges(barriers, roads.strips, _earthworks(roads.strips), terrain)
    overhang = barriers.reindex(columns=["overhang"]).fillna(0.0).to_numpy(float)[:, 0]
    if overhang.any():
        stopped = lean_over_roads(edges, overhang, polylines(roads.sources[2], roads.sources[3], "z"))
        frame_layer("barriers", barriers).warn(
            diagnostics,
            stopped,
            Message(
                "the `overhang` extends over a source line. It is assumed to end just before that line, so "
                "the level may be too high."
            ),
        )
    return edges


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

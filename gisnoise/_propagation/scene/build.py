"""From a site to its scene."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics, SilentDiagnostics, first_few
from gisnoise._emission.compute import compute_emission
from gisnoise._emission.result import Emission
from gisnoise._propagation.kernels import arrays as kinds
from gisnoise._propagation.kernels.arrays import PropagationSettings, Records, SceneArrays, TerrainGrid
from gisnoise._propagation.scene.barriers import barrier_edges
from gisnoise._propagation.scene.junctions import find_junctions, with_junction_distances
from gisnoise._propagation.scene.loudness import AUDIBLE, DEFAULT_RADIUS, FARTHEST, energy_tables, reaches
from gisnoise._propagation.scene.outlines import EDGE, make_outlines, polygon_edges
from gisnoise._propagation.scene.patches import Patches
from gisnoise._propagation.scene.profile import with_gradients
from gisnoise._propagation.scene.reflections import FRONTAGE, with_reflections
from gisnoise._propagation.scene.relief import make_terrain_grid
from gisnoise._propagation.scene.rims import rim_edges
from gisnoise._propagation.scene.roadbeds import STRIP, make_strips
from gisnoise._propagation.scene.scene import Scene
from gisnoise._propagation.scene.source_lines import make_source_lines
from gisnoise._propagation.scene.stretches import FORM, Centres, make_stretches, trace_centres
from gisnoise._propagation.scene.track import lay_track
from gisnoise._propagation.scene.works import build_works
from gisnoise._read.site import Site
from gisnoise.equations.decibels import to_energy
from gisnoise.settings.layers import RoadSettings
from gisnoise.settings.method import MethodSettings

_UNLIKELY_EARTHWORK = 40.0  # [m]


class _Roads(NamedTuple):
    """What the roads bring to a scene. `sources` are the first four tables of `SceneArrays`."""

    roads: pd.DataFrame
    emission: Emission
    sources: tuple[Records, Records, Records, Records]
    strips: Records
    rims: Records
    junctions: Floats


def build_scene(
    site: Site, method: MethodSettings, diagnostics: Diagnostics, road_settings: RoadSettings | None = None
) -> Scene:
    """Join and offset the roads, compute their emission, and outline all that sound may cross.

    Raises
    ------
    InputError
        If the emission cannot be computed.
    """
    terrain = make_terrain_grid(site.terrain)
    laid = (
        _lay_roads(site, method, terrain, diagnostics, road_settings)
        if len(site.roads)
        else _no_roads(site, method)
    )
    roads, emission, sources, strips, rims, junctions = laid
    rules = _rules(site, method, emission)
    footprints = Patches.from_layer(site.buildings, "height")
    ground = Patches.from_layer(site.ground, "soft").disjoint(largest_wins=False).nudged()
    foliage = Patches.from_layer(site.foliage, "height").disjoint(largest_wins=True).nudged()
    earthworks = _earthworks(strips)
    others = [
        barrier_edges(site.barriers, strips, earthworks, terrain),
        rims,
        polygon_edges(
            ground.polygons, ground.values - rules.soft, make_terrain_grid(None), kinds.GROUND_ZONE
        ),
        polygon_edges(foliage.polygons, foliage.values, make_terrain_grid(None), kinds.FOLIAGE),
    ]
    edges = np.concatenate([*_building_edges(footprints, terrain, method), *others])
    arrays = SceneArrays(*sources, *make_outlines(edges), *energy_tables(emission), terrain, rules)
    scenarios, works = site.traffic.scenarios, None
    if site.construction.mapped:
        scenarios += site.construction.scenarios
        works = build_works(site.construction, method, others, footprints, earthworks, terrain, diagnostics)
    raising: Floats = junctions if emission.junctions_at_receivers else junctions[:0]
    return Scene(scenarios, roads, emission, arrays, footprints, ground, foliage, earthworks, raising, works)


def _lay_roads(
    site: Site,
    method: MethodSettings,
    terrain: TerrainGrid,
    diagnostics: Diagnostics,
    road_settings: RoadSettings | None,
) -> _Roads:
    track, pieces = lay_track(site.roads)
    pieces = pieces.join(site.roads[FORM], on="feature").assign(reflection=0.0)
    junctions = find_junctions(site.roads) if method.junctions else np.empty((0, 2))
    if road_settings is not None and road_settings.gradient == "altitude":
        pieces = with_gradients(track, terrain, pieces)
    if method.junctions and method.emission:
        pieces = with_junction_distances(track, pieces, junctions)
    roads, pieces = _traffic_rows(site, pieces)
    emission = compute_emission(roads, site.traffic.take(roads["site_row"].to_numpy()), method, diagnostics)
    if method.reflections != "off":
        pieces = with_reflections(track, pieces, site.buildings, method.reflections == "absorptive")
    _warn_of_idle_settings(method, len(junctions) > 0, pieces["reflection"].any(), diagnostics)

    rules = _rules(site, method, emission)
    stretches = make_stretches(track, pieces, emission)
    stretches["reach"] = reaches(emission, rules, method.radius or FARTHEST)[stretches["row"]]
    centres = trace_centres(track, terrain, stretches)
    _warn_of_unlikely_earthworks(site, stretches, centres, diagnostics)
    sources = make_source_lines(
        track, terrain, stretches, centres, method.source_lines, emission.source_height
    )
    strips = make_strips(track, stretches, centres)
    rims = rim_edges(track, terrain, stretches, centres, _earthworks(strips))
    return _Roads(roads, emission, sources, strips, rims, junctions)


def _no_roads(site: Site, method: MethodSettings) -> _Roads:
    roads = site.roads.assign(site_row=0)
    emission = compute_emission(roads, site.traffic, method, SilentDiagnostics())
    sources = (
        np.zeros(0, kinds.ROAD),
        np.zeros(0, kinds.LINE),
        np.zeros(0, kinds.STRETCH),
        np.zeros(0, kinds.NODE),
    )
    return _Roads(roads, emission, sources, np.zeros(0, STRIP), np.zeros(0, EDGE), np.empty((0, 2)))


def _earthworks(strips: Records) -> Records:
    return strips[(strips["run"] >= 0) & ~strips["bridge"]]


def _traffic_rows(site: Site, pieces: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The pieces' attributes in the site's order, and the pieces with their ``row`` among them."""
    order = np.argsort(pieces["feature"].to_numpy(), kind="stable")
    feature = pieces["feature"].to_numpy()[order]
    varying = {
        name: pieces[name].to_numpy()[order] for name in ("gradient", "junction_distance") if name in pieces
    }
    roads = site.roads.iloc[feature].reset_index(drop=True).assign(site_row=feature, **varying)
    return roads, pieces.assign(row=np.argsort(order))


def _rules(site: Site, method: MethodSettings, emission: Emission) -> PropagationSettings:
    radius = float(method.radius or DEFAULT_RADIUS)
    return PropagationSettings(
        radius=radius,
        horizon=max(radius, FARTHEST),
        audible=float(to_energy(AUDIBLE)),
        absorption=float(method.absorption),
        soft=float(method.ground == "soft"),
        source_height=float(emission.source_height),
        rays=float(method.rays),
        area_rule={"housing": kinds.HOUSING, "rows": kinds.ROWS}.get(method.buildings, kinds.NO_AREA_RULE),
        zoned=bool(len(site.ground) or len(site.foliage)),
    )


def _building_edges(footprints: Patches, terrain: TerrainGrid, method: MethodSettings) -> list[Records]:
    if method.buildings == "none":
        return []
    if method.buildings == "diffraction":
        return [polygon_edges(footprints.polygons, footprints.values, terrain, kinds.BUILDING)]
    apart = footprints.disjoint(largest_wins=True)
    return [polygon_edges(apart.polygons, apart.values, terrain, kinds.FOOTPRINT)]


def _warn_of_unlikely_earthworks(
    site: Site, stretches: pd.DataFrame, centres: Centres, diagnostics: Diagnostics
) -> None:
    extreme = np.abs(centres.elevation) > _UNLIKELY_EARTHWORK
    extreme &= (stretches["structure"] != "bridge").to_numpy()[centres.stretch] | (centres.elevation < 0)
    if not extreme.any():
        return
    roads = site.roads.iloc[np.unique(stretches["feature"].to_numpy()[centres.stretch[extreme]])]
    names, most = first_few(roads["feature"]), np.abs(centres.elevation[extreme]).max()
    diagnostics.warn(
        f"Roads lie up to {most:.0f} m above or below the ground ({names}). Without [terrain] the "
        "ground is at altitude 0, and `elevation` is a height above the ground: check the roads' Z, "
        "`elevation` and the terrain.",
        chinese=f"道路路面与地面的高差最大达 {most:.0f} m（{names}）。未提供地形时地面高程按 0 计，"
        "elevation 为路面相对地面的高度，请核对道路高程与地形数据。",
        layer="roads",
        geometries=roads.geometry,
    )


def _warn_of_idle_settings(
    method: MethodSettings, has_junctions: bool, has_streets: bool, diagnostics: Diagnostics
) -> None:
    if method.junctions and not has_junctions:
        diagnostics.warn(
            "junctions = true has no effect: nowhere do three or more arms of the roads meet at grade.",
            chinese="未发现三岔及以上的平面交叉口，未计交叉路口修正。",
        )
    if method.reflections != "off" and not has_streets:
        diagnostics.warn(
            f'reflections = "{method.reflections}" has no effect: no road has buildings along '
            f"{FRONTAGE:.0%} of both sides.",
            chinese=f"没有两侧建筑物均占 {FRONTAGE:.0%} 以上的路段，未计反射声修正。",
        )

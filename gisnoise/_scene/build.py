"""From a site to its scene."""

import numpy as np
import pandas as pd

from gisnoise._emission.compute import compute_emission
from gisnoise._emission.result import Emission
from gisnoise._equations.decibels import to_energy
from gisnoise._findings import Findings, first_few
from gisnoise._kernels import arrays as kinds
from gisnoise._kernels.arrays import Records, Relief, Rules, SceneArrays
from gisnoise._layers.site import Site
from gisnoise._project.layers import RoadSettings
from gisnoise._project.method import MethodSettings
from gisnoise._scene.barriers import barrier_edges
from gisnoise._scene.junctions import find_junctions, with_junction_distances
from gisnoise._scene.loudness import AUDIBLE, DEFAULT_RADIUS, FARTHEST, energy_tables, reaches
from gisnoise._scene.outlines import make_outlines, polygon_edges
from gisnoise._scene.patches import Patches
from gisnoise._scene.profile import with_gradients
from gisnoise._scene.ranges import Floats
from gisnoise._scene.reflections import with_reflections
from gisnoise._scene.relief import make_relief
from gisnoise._scene.rims import rim_edges
from gisnoise._scene.roadbeds import make_strips
from gisnoise._scene.scene import Scene
from gisnoise._scene.source_lines import make_source_lines
from gisnoise._scene.stretches import FORM, Centres, make_stretches, trace_centres
from gisnoise._scene.track import lay_track

_UNLIKELY_EARTHWORK = 40.0  # [m]


def build_scene(
    site: Site, method: MethodSettings, findings: Findings, road_settings: RoadSettings | None = None
) -> Scene:
    """Join and offset the roads, compute their emission, and outline all that sound may cross.

    Raises
    ------
    InputError
        If the emission cannot be computed.
    """
    relief = make_relief(site.terrain)
    track, pieces = lay_track(site.roads)
    pieces = pieces.join(site.roads[FORM], on="feature").assign(reflection=0.0)
    junctions = find_junctions(site.roads) if method.junctions else np.empty((0, 2))
    if road_settings is not None and road_settings.gradient == "altitude":
        pieces = with_gradients(track, relief, pieces)
    if method.junctions and method.emission:
        pieces = with_junction_distances(track, pieces, junctions)
    roads, pieces = _traffic_rows(site, pieces)
    emission = compute_emission(roads, site.traffic.take(roads["site_row"].to_numpy()), method, findings)
    if method.reflections != "off":
        pieces = with_reflections(track, pieces, site.buildings, method.reflections == "absorptive")

    rules = _rules(site, method, emission)
    stretches = make_stretches(track, pieces, emission)
    stretches["reach"] = reaches(emission, rules, method.radius or FARTHEST)[stretches["row"]]
    centres = trace_centres(track, relief, stretches)
    _warn_of_unlikely_earthworks(site, stretches, centres, findings)
    sources = make_source_lines(
        track, relief, stretches, centres, method.source_lines, emission.source_height
    )

    footprints = Patches.from_layer(site.buildings, "height")
    ground = Patches.from_layer(site.ground, "soft").disjoint(largest_wins=False).nudged()
    foliage = Patches.from_layer(site.foliage, "height").disjoint(largest_wins=True).nudged()
    strips = make_strips(track, stretches, centres)
    earthworks = strips[(strips["run"] >= 0) & ~strips["bridge"]]
    edges = [
        *_building_edges(footprints, relief, method),
        barrier_edges(site.barriers, strips, earthworks, relief),
        rim_edges(track, relief, stretches, centres, earthworks),
        polygon_edges(ground.polygons, ground.values - rules.soft, make_relief(None), kinds.GROUND_ZONE),
        polygon_edges(foliage.polygons, foliage.values, make_relief(None), kinds.FOLIAGE),
    ]
    arrays = SceneArrays(
        *sources, *make_outlines(np.concatenate(edges)), *energy_tables(emission), relief, rules
    )
    raising: Floats = junctions if emission.junctions_at_receivers else junctions[:0]
    return Scene(
        site.traffic.scenarios, roads, emission, arrays, footprints, ground, foliage, earthworks, raising
    )


def _traffic_rows(site: Site, pieces: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The pieces' attributes in the site's order, and the pieces with their ``row`` among them."""
    order = np.argsort(pieces["feature"].to_numpy(), kind="stable")
    feature = pieces["feature"].to_numpy()[order]
    varying = {
        name: pieces[name].to_numpy()[order] for name in ("gradient", "junction_distance") if name in pieces
    }
    roads = site.roads.iloc[feature].reset_index(drop=True).assign(site_row=feature, **varying)
    return roads, pieces.assign(row=np.argsort(order))


def _rules(site: Site, method: MethodSettings, emission: Emission) -> Rules:
    radius = float(method.radius or DEFAULT_RADIUS)
    return Rules(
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


def _building_edges(footprints: Patches, relief: Relief, method: MethodSettings) -> list[Records]:
    if method.buildings == "none":
        return []
    if method.buildings == "diffraction":
        return [polygon_edges(footprints.polygons, footprints.values, relief, kinds.BUILDING)]
    apart = footprints.disjoint(largest_wins=True)
    return [polygon_edges(apart.polygons, apart.values, relief, kinds.FOOTPRINT)]


def _warn_of_unlikely_earthworks(
    site: Site, stretches: pd.DataFrame, centres: Centres, findings: Findings
) -> None:
    extreme = np.abs(centres.elevation) > _UNLIKELY_EARTHWORK
    extreme &= (stretches["structure"] != "bridge").to_numpy()[centres.stretch] | (centres.elevation < 0)
    if not extreme.any():
        return
    roads = site.roads.iloc[np.unique(stretches["feature"].to_numpy()[centres.stretch[extreme]])]
    names, most = first_few(roads["feature"]), np.abs(centres.elevation[extreme]).max()
    findings.warn(
        f"Roads lie up to {most:.0f} m above or below the ground ({names}). Without [terrain] the ground is at "
        "altitude 0, and `elevation` is a height above the ground: check the roads' Z, `elevation` and the terrain.",
        chinese=f"道路路面与地面的高差最大达 {most:.0f} m（{names}）。未提供地形时地面高程按 0 计，"
        "elevation 为路面相对地面的高度，请核对道路高程与地形数据。",
        layer="roads",
        geometries=roads.geometry,
    )

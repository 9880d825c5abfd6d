"""This module finds the problems that show only when layers are overlaid."""

import numpy as np
import shapely

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message, PluralMessage, join_sentences
from gisnoise._read.crs.extents import describe_extent
from gisnoise._read.crs.reprojection import NEAR_DISTANCE
from gisnoise._read.layers.chainage import Routes
from gisnoise._read.layers.layer import frame_layer
from gisnoise._read.layers.plausibility import warn_of_barrier_footing, warn_of_parallel_lines
from gisnoise._read.site import Site
from gisnoise.settings.project import Project

# A shorter intersection with a footprint only touches it [m].
_MIN_CROSSING = 0.5
_LONG_EDGE = 20_000.0  # [m]
# A road further than this from the terrain [m] probably has altitudes of another kind.
_MAX_TERRAIN_OFFSET = 30.0


def warn_of_conflicts(site: Site, project: Project, diagnostics: Diagnostics) -> None:
    """Report roads through buildings, layers far from every source, and settings that fit no road."""
    if len(site.source_geometries):
        _check_distant_layers(site, project, diagnostics)
    if site.roads.empty:
        return
    _check_crossed_buildings(site, diagnostics)
    warn_of_parallel_lines(site, project, diagnostics)
    warn_of_barrier_footing(site, diagnostics)
    _check_long_edges(site, diagnostics)
    _check_road_altitudes(site, diagnostics)
    if project.roads is not None and project.roads.chainage:
        with diagnostics.collecting("roads"):
            routes = Routes(site.roads, project.roads)
            for name in project.roads.chainage:
                if name not in routes and not project.roads.where:
                    message = Message("[roads] chainage: {problem}", problem=routes.unknown(name))
                    diagnostics.error(message, layer="roads")


def _check_crossed_buildings(site: Site, diagnostics: Diagnostics) -> None:
    lines, footprints = site.roads.geometry.to_numpy(), site.buildings.geometry.to_numpy()
    road, building = shapely.STRtree(footprints).query(lines, predicate="intersects")
    intersections = shapely.intersection(lines[road], footprints[building])
    crossing = (
        (shapely.length(intersections) > _MIN_CROSSING)
        & (site.roads["structure"].to_numpy(object)[road] != "tunnel")
        & (site.roads["elevation"].to_numpy()[road] < site.buildings["height"].to_numpy()[building])
        & (site.traffic.is_source[road] | (not site.traffic.scenarios))
    )
    if crossing.any():
        roads = first_few(site.roads["feature"].to_numpy()[road[crossing]])
        buildings = first_few(site.buildings["feature"].to_numpy()[building[crossing]])
        count = len(set(building[crossing]))
        message = PluralMessage(
            "Roads cross the footprints of {count:,} building (roads {roads}; buildings {buildings}), which "
            "then screen them.",
            "Roads cross the footprints of {count:,} buildings (roads {roads}; buildings {buildings}), "
            "which then screen them.",
            count,
            roads=roads,
            buildings=buildings,
        )
        advice = Message(
            "Leave out buildings that will be demolished, mark tunnels and bridges, or check that the "
            "layers line up."
        )
        crossed = footprints[np.unique(building[crossing])]
        diagnostics.warn(join_sentences([message, advice]), layer="buildings", geometries=crossed)


def _check_long_edges(site: Site, diagnostics: Diagnostics) -> None:
    """Warn about an edge that is within the limit, but far longer than the others."""
    xy, owner = shapely.get_coordinates(site.roads.geometry.to_numpy(), return_index=True)
    lengths = np.hypot(*np.diff(xy, axis=0).T)[owner[1:] == owner[:-1]]
    long_lines = owner[1:][owner[1:] == owner[:-1]][lengths > max(_LONG_EDGE, 100 * np.median(lengths))]
    frame_layer("roads", site.roads).warn(
        diagnostics,
        np.isin(np.arange(len(site.roads)), long_lines),
        Message(
            "a straight stretch of over {length:.0f} km. Check that it does not lead to a stray vertex.",
            length=_LONG_EDGE / 1000,
        ),
    )


def _check_distant_layers(site: Site, project: Project, diagnostics: Diagnostics) -> None:
    distance = max(NEAR_DISTANCE, project.grid.buffer, project.method.radius or 0)
    sources = np.concatenate([layer.geometry.to_numpy() for layer in (site.roads, site.construction.sources)])
    tree = shapely.STRtree(sources)
    kinds = ("buildings", "barriers", "receivers", "areas", "ground", "foliage", "zones")
    for kind in (*kinds, "hoardings", "site_boundary"):
        shapes = getattr(site if kind in kinds else site.construction, kind).geometry.to_numpy()
        batches = (shapes[start : start + 500] for start in range(0, len(shapes), 500))
        if len(shapes) and not any(
            tree.query_nearest(batch, max_distance=distance).size for batch in batches
        ):
            extent, other = (describe_extent(shapely.total_bounds(each)) for each in (shapes, sources))
            problem = (
                Message(
                    "None of the {kind} lies within {distance:,.0f} m of a source. They span {extent}, and "
                    "the sources {other}.",
                    kind=kind,
                    distance=distance,
                    extent=extent,
                    other=other,
                )
                if len(site.construction.sources)
                else Message(
                    "None of the {kind} lies within {distance:,.0f} m of a road. They span {extent}, and "
                    "the roads {other}.",
                    kind=kind,
                    distance=distance,
                    extent=extent,
                    other=other,
                )
            )
            advice = Message("Check `crs` under [{kind}], and whether x and y are swapped.", kind=kind)
            diagnostics.warn(join_sentences([problem, advice]), layer=kind)


def _check_road_altitudes(site: Site, diagnostics: Diagnostics) -> None:
    lines = site.roads.geometry.to_numpy()
    if site.terrain is None or not shapely.has_z(lines).any():
        return
    points, owner = shapely.get_coordinates(lines, include_z=True, return_index=True)
    above = np.bincount(owner, points[:, 2] - site.terrain.at(points[:, 0], points[:, 1])) / np.bincount(
        owner
    )
    frame_layer("roads", site.roads).warn(
        diagnostics,
        (np.abs(above) > _MAX_TERRAIN_OFFSET) & (site.roads["structure"] == "ground").to_numpy(),
        Message(
            "Z lies more than {limit:.0f} m above or below the terrain. Mark bridges and tunnels in "
            '`structure`; if Z is not an altitude, remove z = "altitude".',
            limit=_MAX_TERRAIN_OFFSET,
        ),
    )

"""What is wrong only when layers are laid over each other."""

import numpy as np
import shapely

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._read.crs.extents import describe_extent
from gisnoise._read.crs.reprojection import NEAR
from gisnoise._read.layers.chainage import Routes
from gisnoise._read.layers.layer import frame_layer
from gisnoise._read.site import Site
from gisnoise.settings.project import Project

# A line that cuts less of a footprint merely grazes it [m].
_GRAZING = 0.5
_JUMP = 20_000.0  # m
# A road further than this from the terrain [m] probably has altitudes of another kind.
_OFF_THE_GROUND = 30.0


def warn_of_conflicts(site: Site, project: Project, diagnostics: Diagnostics) -> None:
    """Roads through buildings, layers away from every road, and settings that fit no road."""
    if len(site.source_geometries):
        _layers_out_of_reach(site, project, diagnostics)
    if site.roads.empty:
        return
    _roads_through_buildings(site, diagnostics)
    _long_jumps(site, diagnostics)
    _roads_off_the_ground(site, diagnostics)
    if project.roads is not None and project.roads.chainage:
        with diagnostics.collecting("roads"):
            routes = Routes(site.roads, project.roads)
            for name in project.roads.chainage:
                if name not in routes and not project.roads.where:
                    diagnostics.error(f"[roads] chainage: {routes.unknown(name)}", layer="roads")


def _roads_through_buildings(site: Site, diagnostics: Diagnostics) -> None:
    lines, footprints = site.roads.geometry.to_numpy(), site.buildings.geometry.to_numpy()
    road, building = shapely.STRtree(footprints).query(lines, predicate="intersects")
    cuts = shapely.intersection(lines[road], footprints[building])
    crossing = (
        (shapely.length(cuts) > _GRAZING)
        & (site.roads["structure"].to_numpy(object)[road] != "tunnel")
        & (site.roads["elevation"].to_numpy()[road] < site.buildings["height"].to_numpy()[building])
        & ((site.traffic.flow.sum(axis=(1, 2))[road] > 0) | (not site.traffic.scenarios))
    )
    if crossing.any():
        roads = first_few(site.roads["feature"].to_numpy()[road[crossing]])
        buildings = first_few(site.buildings["feature"].to_numpy()[building[crossing]])
        count = len(set(building[crossing]))
        diagnostics.warn(
            f"Roads cross the footprints of {count:,} building{'s' * (count != 1)} (roads {roads}; "
            f"buildings {buildings}), which then screen them. Leave out buildings that will be pulled down, "
            "mark tunnels and bridges, or check that the layers fit.",
            chinese=f"道路（{roads}）穿过 {count} 栋建筑（{buildings}），这些建筑仍计入遮挡，"
            "请核对是否拆迁或图层是否套合。",
            layer="buildings",
            geometries=footprints[np.unique(building[crossing])],
        )


def _long_jumps(site: Site, diagnostics: Diagnostics) -> None:
    """An edge below the limit may still be out of all proportion to the others."""
    xy, owner = shapely.get_coordinates(site.roads.geometry.to_numpy(), return_index=True)
    steps = np.hypot(*np.diff(xy, axis=0).T)[owner[1:] == owner[:-1]]
    jumps = owner[1:][owner[1:] == owner[:-1]][steps > max(_JUMP, 100 * np.median(steps))]
    frame_layer("roads", site.roads).warn(
        diagnostics,
        np.isin(np.arange(len(site.roads)), jumps),
        f"a straight stretch of over {_JUMP / 1000:.0f} km. Check that it does not lead to a stray vertex.",
        f"含有超过 {_JUMP / 1000:.0f} km 的直线段，请核对是否存在飞点。",
    )


def _layers_out_of_reach(site: Site, project: Project, diagnostics: Diagnostics) -> None:
    reach = max(NEAR, project.grid.buffer, project.method.radius or 0)
    source_geometries = np.concatenate(
        [layer.geometry.to_numpy() for layer in (site.roads, site.construction.sources)]
    )
    roads, noun = shapely.STRtree(source_geometries), "source" if len(site.construction.sources) else "road"
    kinds = ("buildings", "barriers", "receivers", "areas", "ground", "foliage", "zones")
    for kind in (*kinds, "hoardings", "site_boundary"):
        shapes = getattr(site if kind in kinds else site.construction, kind).geometry.to_numpy()
        batches = (shapes[start : start + 500] for start in range(0, len(shapes), 500))
        if len(shapes) and not any(roads.query_nearest(batch, max_distance=reach).size for batch in batches):
            diagnostics.warn(
                f"None of the {kind} lies within {reach:,.0f} m of a {noun}. They span "
                f"{describe_extent(shapely.total_bounds(shapes))}, and the {noun}s "
                f"{describe_extent(shapely.total_bounds(source_geometries))}. Check `crs` under [{kind}], and "
                "whether x and y are swapped.",
                chinese=f"[{kind}] 图层的要素均距道路 {reach:.0f} m 以上，请核对坐标系及 X、Y 是否颠倒。",
                layer=kind,
            )


def _roads_off_the_ground(site: Site, diagnostics: Diagnostics) -> None:
    lines = site.roads.geometry.to_numpy()
    if site.terrain is None or not shapely.has_z(lines).any():
        return
    points, owner = shapely.get_coordinates(lines, include_z=True, return_index=True)
    above = np.bincount(owner, points[:, 2] - site.terrain.at(points[:, 0], points[:, 1])) / np.bincount(
        owner
    )
    frame_layer("roads", site.roads).warn(
        diagnostics,
        (np.abs(above) > _OFF_THE_GROUND) & (site.roads["structure"] == "ground").to_numpy(),
        f"Z lies more than {_OFF_THE_GROUND:.0f} m above or below the terrain. Mark bridges and tunnels in "
        '`structure`; if Z is no altitude, remove z = "altitude".',
        f"的高程与地形相差 {_OFF_THE_GROUND:.0f} m 以上，请核对高程基准，或标明桥梁、隧道。",
    )

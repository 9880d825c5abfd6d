"""Construction sources, hoardings and what lies round them, as the kernels take them."""

from collections.abc import Sequence

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats, Indices, Shapes, changes, offsets_from_counts
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._emission.machines import source_strengths
from gisnoise._propagation.kernels.arrays import (
    BARRIER,
    BUILDING,
    EMITTER,
    EVERY_PHASE,
    HOARDING,
    JOINT,
    RING_VERTEX,
    SOURCE,
    WALL,
    PointSourceArrays,
    Records,
    TerrainGrid,
)
from gisnoise._propagation.scene.obstacles import EDGE, edges_between, make_outlines, polygon_edges
from gisnoise._propagation.scene.road_energy import FARTHEST
from gisnoise._propagation.scene.road_forms import shaped_ground
from gisnoise._propagation.scene.terrain import PolygonSet
from gisnoise._read.layers.layer import frame_layer
from gisnoise._read.layers.sources import active_sources, in_phase
from gisnoise._read.site import ConstructionSite
from gisnoise.equations.decibels import to_energy
from gisnoise.settings.method import MethodSettings

_PATCHES = 64  # of an area source, unless they would be too large or too many
_LARGEST_PATCH, _MAX_PATCHES = 25.0, 1000  # [m]
_JOINED = 0.5  # walls this near to each other have no end there [m]
_SHORT_EDGE = 10.0  # of a hoarding that follows the ground [m]
_INSIDE = 0.002  # how far within a footprint an emitter no longer stands on its façade [m]


def build_point_sources(
    construction: ConstructionSite,
    method: MethodSettings,
    others: Sequence[Records],
    footprints: PolygonSet,
    earthworks: Records,
    terrain: TerrainGrid,
    diagnostics: Diagnostics,
) -> PointSourceArrays:
    """Return the kernel's arrays. `others` are the edges of all obstacles but buildings and hoardings."""
    table, shapes = construction.sources, construction.sources.geometry.to_numpy()
    strengths = source_strengths(table)
    emitters, owner = _emitters(table, footprints, earthworks, terrain)
    if method.buildings != "none":
        _warn_of_enclosed_sources(table, emitters, owner, diagnostics)
    if method.buildings in ("housing", "rows") and len(footprints.polygons):
        diagnostics.warn(
            Message(
                'buildings = "{rule}" is for roads. Buildings screen [sources] by diffraction.',
                rule=method.buildings,
            ),
            layer="sources",
        )
    rings, vertex_counts = _rings(shapes)
    sources = np.zeros(len(table), SOURCE)
    sources["xmin"], sources["ymin"], sources["xmax"], sources["ymax"] = shapely.bounds(shapes).T
    sources["core"], sources["knee"], sources["reference"] = strengths.core, strengths.knee, table["distance"]
    sources["patch"] = [_patch_side(shape) for shape in shapes]
    sources["first"], sources["stop"] = offsets_from_counts(np.bincount(owner, minlength=len(table)))
    sources["first_vertex"], sources["stop_vertex"] = offsets_from_counts(vertex_counts)

    phases = list(dict.fromkeys(scenario.phase for scenario in construction.scenarios))
    screening = footprints.polygons[: 0 if method.buildings == "none" else None]
    edges = np.concatenate([polygon_edges(screening, footprints.values, terrain, BUILDING), *others])
    is_wall = edges["kind"] == BARRIER
    walls, joints = _make_walls(edges[is_wall], construction.hoardings, phases, earthworks, terrain)
    return PointSourceArrays(
        sources,
        emitters,
        rings,
        np.column_stack(
            [strengths.energy * active_sources(table, scenario) for scenario in construction.scenarios]
        ),
        np.array([phases.index(scenario.phase) for scenario in construction.scenarios], np.int64),
        *make_outlines(np.concatenate([edges[~is_wall], _wall_edges(walls)])),
        walls,
        joints,
        float(method.radius or FARTHEST),
        float(method.absorption),
    )


def _emitters(
    sources: GeoDataFrame, footprints: PolygonSet, earthworks: Records, terrain: TerrainGrid
) -> tuple[Records, Indices]:
    """Return the emitters, and the source of each."""
    patches = [_patches(shape) for shape in sources.geometry]
    owner = np.repeat(np.arange(len(patches)), [len(each) for each in patches])
    x, y, weight = np.concatenate(patches).T
    height = sources["height"].to_numpy(float)[owner]
    ground, natural = shaped_ground(earthworks, terrain, x, y)
    emitters = np.zeros(len(x), EMITTER)
    emitters["x"], emitters["y"], emitters["z"], emitters["area"] = x, y, ground + height, weight
    emitters["height"] = height + np.maximum(ground - natural, 0.0)
    emitters["cutting_depth"] = np.maximum(natural - ground, 0.0)
    point, polygon = footprints.meeting(x, y)
    depth = shapely.distance(
        shapely.boundary(footprints.polygons[polygon]), shapely.points(x[point], y[point])
    )
    within = (depth > _INSIDE) & (footprints.values[polygon] > height[point])
    emitters["enclosing"] = np.bincount(point[within], minlength=len(x))
    return emitters, owner


def _patch_side(shape: shapely.Geometry) -> float:
    least = max(np.sqrt(shape.area / _MAX_PATCHES), shape.length / _MAX_PATCHES, 1.0)
    return float(max(min(np.sqrt(shape.area / _PATCHES), _LARGEST_PATCH), least))


def _patches(shape: shapely.Geometry) -> Floats:
    """Return rows of x, y and area, with neighbours following each other. A point has one."""
    if not shape.area:
        return np.array([[shape.x, shape.y, 1.0]])
    side = _patch_side(shape)
    # Halved again and again, since a grid over a long, slanting strip would be nearly empty.
    waiting, patches = [shape], []
    while waiting:
        piece = waiting.pop()
        box = np.reshape(piece.bounds, (2, 2))
        axis = int(np.argmax(box[1] - box[0]))
        if box[1, axis] - box[0, axis] <= 1.42 * side:
            middle = piece.centroid if piece.contains(piece.centroid) else piece.point_on_surface()
            patches.append((middle.x, middle.y, piece.area))
            continue
        for end in (0, 1):
            half = box.copy()
            half[end, axis] = box[:, axis].mean()
            waiting += [part for part in shapely.get_parts(piece & shapely.box(*half.flat)) if part.area > 0]
    return np.array(patches)


def _rings(shapes: Shapes) -> tuple[Records, Indices]:
    """Return the polygons' vertices, and how many each source has."""
    rings, source = shapely.get_rings(shapes, return_index=True)
    plan, ring = shapely.get_coordinates(rings, return_index=True)
    vertices = np.zeros(len(plan), RING_VERTEX)
    vertices["x"], vertices["y"], vertices["joined"] = plan[:, 0], plan[:, 1], ~changes(ring)
    return vertices, np.bincount(source[ring], minlength=len(shapes))


def _warn_of_enclosed_sources(
    sources: GeoDataFrame, emitters: Records, owner: Indices, diagnostics: Diagnostics
) -> None:
    enclosed = np.bincount(owner, emitters["enclosing"], len(sources)) > 0
    frame_layer("sources", sources).warn(
        diagnostics,
        enclosed & sources["insulation"].isna().to_numpy(),
        Message(
            "inside a building, which is taken not to screen them. For a source indoors give `insulation`; "
            "for one on the roof, a `height` above it."
        ),
    )


def _make_walls(
    barriers: Records,
    hoardings: GeoDataFrame,
    phases: Sequence[str],
    earthworks: Records,
    terrain: TerrainGrid,
) -> tuple[Records, Records]:
    """Return barriers and hoardings as straight walls, and the joints by which each knows its neighbours."""
    parts = [_walls(barriers, 0.0, EVERY_PHASE)]
    if len(hoardings):
        lines = hoardings.geometry.to_numpy()
        if len(earthworks) or terrain.altitude.size:
            lines = shapely.segmentize(lines, _SHORT_EDGE)
        plan, line = shapely.get_coordinates(lines, return_index=True)
        top = shaped_ground(earthworks, terrain, *plan.T)[0] + hoardings["height"].to_numpy(float)[line]
        edges = edges_between(np.column_stack([plan, top]), line, BARRIER)
        through = np.nan_to_num(to_energy(-hoardings["insulation"].to_numpy(float)))[edges["group"]]
        always = (hoardings["phase"] == "").to_numpy()[edges["group"]]
        parts.append(_walls(edges[always], through[always], EVERY_PHASE))
        for number, phase in enumerate(phases):
            own = in_phase(hoardings, phase)[edges["group"]] & ~always
            parts.append(_walls(edges[own], through[own], number))
    walls = np.concatenate(parts, dtype=WALL)

    ends = np.column_stack([walls[name] for name in ("ax", "ay", "bx", "by")]).reshape(-1, 2, 2)
    pieces = shapely.linestrings(ends)
    pairs = shapely.STRtree(pieces).query(pieces, "dwithin", _JOINED)
    wall, other = np.unique(pairs[:, pairs[0] != pairs[1]], axis=1)
    joints = np.zeros(len(wall), JOINT)
    links = shapely.get_coordinates(shapely.shortest_line(pieces[wall], pieces[other]))
    joints["x"], joints["y"], joints["wall"] = links[::2, 0], links[::2, 1], other
    walls["first"], walls["stop"] = offsets_from_counts(np.bincount(wall, minlength=len(walls)))
    return walls, joints


def _walls(edges: Records, transmission: np.ndarray | float, phase: int) -> Records:
    walls = np.zeros(len(edges), WALL)
    for end in "ab":
        walls[f"{end}x"], walls[f"{end}y"], walls[f"{end}_top"] = edges[end].T
    walls["transmission"], walls["phase"] = transmission, phase
    return walls


def _wall_edges(walls: Records) -> Records:
    edges = np.zeros(len(walls), EDGE)
    for end in "ab":
        edges[end] = np.column_stack([walls[f"{end}x"], walls[f"{end}y"], walls[f"{end}_top"]])
    edges["kind"], edges["owner"] = (
        np.where(walls["transmission"] > 0, HOARDING, BARRIER),
        np.arange(len(walls)),
    )
    return edges

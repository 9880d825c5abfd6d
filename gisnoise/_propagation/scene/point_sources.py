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
from gisnoise._propagation.kernels.methods.interface import BANDS
from gisnoise._propagation.scene.obstacles import (
    EDGE,
    edges_between,
    make_outlines,
    straightened,
    with_insulation,
)
from gisnoise._propagation.scene.reflectors import (
    BARRIER_ABSORPTION,
    barrier_reflectors,
    effective_reflectors,
)
from gisnoise._propagation.scene.road_energy import FARTHEST
from gisnoise._propagation.scene.road_forms import shaped_ground
from gisnoise._propagation.scene.terrain import PolygonSet
from gisnoise._read.layers.layer import frame_layer
from gisnoise._read.layers.sources import active_sources, in_phase
from gisnoise._read.site import ConstructionSite
from gisnoise.equations.bands import SINGLE_BAND_SPECTRUM
from gisnoise.settings.method import MethodSettings

_PATCHES = 64  # of an area source, unless they would be too large or too many
_LARGEST_PATCH, _MAX_PATCHES = 25.0, 1000  # [m]
_JOINED = 0.5  # walls this near to each other have no end there [m]
_SHORT_EDGE = 10.0  # of a hoarding that follows the ground [m]
_INSIDE = 0.002  # how far within a footprint an emitter no longer stands on its façade [m]


def build_point_sources(
    construction: ConstructionSite,
    method: MethodSettings,
    others: Records,
    reflectors: Records,
    footprints: PolygonSet,
    earthworks: Records,
    terrain: TerrainGrid,
    diagnostics: Diagnostics,
) -> PointSourceArrays:
    """Return the kernel's arrays. `others` and `reflectors` are those of all but the hoardings."""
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
    hoardings, phase = _hoarding_edges(construction.hoardings, phases, earthworks, terrain)
    is_wall = np.isin(others["kind"], (BUILDING, BARRIER, HOARDING))
    # Only what lies in range of a source needs its joints, which are slow to find in a large town.
    reach, middles = float(method.radius or FARTHEST), shapely.points((others["a"] + others["b"])[:, :2] / 2)
    far = (others["kind"] == BUILDING) & ~shapely.dwithin(
        middles, shapely.box(*shapely.total_bounds(shapes)), reach + 200.0
    )
    edges = np.concatenate([straightened(others[is_wall & ~far]), hoardings], dtype=EDGE)
    walls, joints = _make_walls(edges, np.r_[np.full(len(edges) - len(phase), EVERY_PHASE), phase])
    edges["owner"] = np.arange(len(edges))
    if method.reflection_order:
        hoardings["group"] = np.arange(len(hoardings))
        own = barrier_reflectors(hoardings, np.full((len(hoardings), BANDS), BARRIER_ABSORPTION), phase)
        reflectors = effective_reflectors(method, reflectors, own)
    return PointSourceArrays(
        sources,
        emitters,
        rings,
        np.column_stack([strengths.energy * active_sources(table, each) for each in construction.scenarios]),
        np.array([phases.index(scenario.phase) for scenario in construction.scenarios], np.int64),
        *make_outlines(np.concatenate([others[~is_wall], edges], dtype=EDGE)),
        walls,
        joints,
        reflectors,
        np.array(
            strengths.spectrum if method.has_bands else [SINGLE_BAND_SPECTRUM] * len(table), float, order="C"
        ),
        reach,
        method.side_paths,
    )


def _emitters(
    sources: GeoDataFrame, footprints: PolygonSet, earthworks: Records, terrain: TerrainGrid
) -> tuple[Records, Indices]:
    """Return the emitters, and the source of each."""
    patches = [_patches(shape) for shape in sources.geometry]
    owner = np.repeat(np.arange(len(patches)), [len(each) for each in patches])
    x, y, weight = np.concatenate(patches).T
    height = sources["height"].to_numpy(float)[owner]
    x, y = footprints.off_corners(x, y, height)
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
            "inside a building, which is assumed not to screen them. For a source indoors give "
            "`insulation`; for one on the roof, a `height` above it."
        ),
    )


def _hoarding_edges(
    hoardings: GeoDataFrame, phases: Sequence[str], earthworks: Records, terrain: TerrainGrid
) -> tuple[Records, Indices]:
    """Return the hoardings' top edges, each once for every phase that it stands in, and those phases."""
    if not len(hoardings):
        return np.zeros(0, EDGE), np.zeros(0, np.intp)
    lines = hoardings.geometry.to_numpy()
    if len(earthworks) or terrain.altitude.size:
        lines = shapely.segmentize(lines, _SHORT_EDGE)
    plan, line = shapely.get_coordinates(lines, return_index=True)
    height = hoardings["height"].to_numpy(float)[line]
    top = shaped_ground(earthworks, terrain, *plan.T)[0] + height
    edges = with_insulation(edges_between(np.column_stack([plan, top]), line, BARRIER, height), hoardings)
    always = (hoardings["phase"] == "").to_numpy()
    present = np.stack([always, *(in_phase(hoardings, phase) & ~always for phase in phases)])
    row, edge = np.nonzero(present[:, edges["group"]])
    return edges[edge], np.where(row == 0, EVERY_PHASE, row - 1)


def _make_walls(edges: Records, phase: Indices) -> tuple[Records, Records]:
    """Return edges as walls, and the joints by which each knows its neighbours."""
    walls = np.zeros(len(edges), WALL)
    for end in "ab":
        walls[f"{end}x"], walls[f"{end}y"], walls[f"{end}_top"] = edges[end].T
    walls["phase"], walls["kind"] = phase, edges["kind"]
    pieces = shapely.linestrings(np.stack([edges["a"], edges["b"]], axis=1))
    pairs = shapely.STRtree(pieces).query(pieces, "dwithin", _JOINED)
    wall, other = np.unique(pairs[:, pairs[0] != pairs[1]], axis=1)
    places = shapely.get_point(shapely.shortest_line(pieces[wall], pieces[other]), 0)
    tops = [
        shapely.get_z(
            shapely.line_interpolate_point(pieces[each], shapely.line_locate_point(pieces[each], places))
        )
        for each in (wall, other)
    ]
    joints = np.zeros(len(wall), JOINT)
    joints["x"], joints["y"] = shapely.get_coordinates(places).T
    joints["top"], joints["wall"] = np.minimum(*tops), other
    walls["first"], walls["stop"] = offsets_from_counts(np.bincount(wall, minlength=len(walls)))
    return walls, joints

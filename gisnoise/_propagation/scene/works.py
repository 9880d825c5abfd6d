"""Construction sources and what lies round them, as the kernels take them."""

from collections.abc import Sequence

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats, Indices, Shapes, changes, offsets_from_counts
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._emission.machines import source_strengths
from gisnoise._propagation.kernels.arrays import BARRIER, BUILDING, Records, TerrainGrid
from gisnoise._propagation.kernels.points.arrays import EMITTER, RING_CORNER, SOURCE, PointSourceArrays
from gisnoise._propagation.scene.loudness import FARTHEST
from gisnoise._propagation.scene.obstacles import make_outlines, polygon_edges
from gisnoise._propagation.scene.road_forms import shaped_ground
from gisnoise._propagation.scene.terrain import Patches
from gisnoise._propagation.scene.walls import make_walls
from gisnoise._read.layers.layer import frame_layer
from gisnoise._read.layers.sources import at_work
from gisnoise._read.site import ConstructionSite
from gisnoise.settings.method import MethodSettings

_PATCHES = 64  # of an area source, unless they would be too large or too many
_LARGEST_PATCH, _MOST_PATCHES = 25.0, 1000  # [m]
_INSIDE = 0.002  # how far within a footprint an emitter no longer stands on its façade [m]


def build_works(
    works: ConstructionSite,
    method: MethodSettings,
    others: Sequence[Records],
    footprints: Patches,
    earthworks: Records,
    terrain: TerrainGrid,
    diagnostics: Diagnostics,
) -> PointSourceArrays:
    """`others` are the edges of everything that sound may cross, buildings and hoardings apart."""
    table, shapes = works.sources, works.sources.geometry.to_numpy()
    strengths = source_strengths(table)
    emitters, owner = _emitters(table, footprints, earthworks, terrain)
    if method.buildings != "none":
        _warn_of_hosts(table, emitters, owner, diagnostics)
    if method.buildings in ("housing", "rows") and len(footprints.polygons):
        diagnostics.warn(
            f'buildings = "{method.buildings}" is for roads. Buildings screen [sources] by diffraction.',
            chinese="建筑群衰减的估算方法仅适用于道路；施工声源的建筑物遮挡按绕射计算。",
            layer="sources",
        )
    rings, corner_counts = _rings(shapes)
    sources = np.zeros(len(table), SOURCE)
    sources["xmin"], sources["ymin"], sources["xmax"], sources["ymax"] = shapely.bounds(shapes).T
    sources["core"], sources["knee"], sources["reference"] = strengths.core, strengths.knee, table["distance"]
    sources["patch"] = [_patch_side(shape) for shape in shapes]
    sources["first"], sources["stop"] = offsets_from_counts(np.bincount(owner, minlength=len(table)))
    sources["first_corner"], sources["stop_corner"] = offsets_from_counts(corner_counts)

    phases = list(dict.fromkeys(scenario.phase for scenario in works.scenarios))
    screening = footprints.polygons[: 0 if method.buildings == "none" else None]
    edges = np.concatenate([polygon_edges(screening, footprints.values, terrain, BUILDING), *others])
    is_wall = edges["kind"] == BARRIER
    return PointSourceArrays(
        sources,
        emitters,
        rings,
        np.column_stack([strengths.energy * at_work(table, scenario) for scenario in works.scenarios]),
        np.array([phases.index(scenario.phase) for scenario in works.scenarios], np.int64),
        *make_outlines(edges[~is_wall]),
        *make_walls(edges[is_wall], works.hoardings, phases, earthworks, terrain),
        float(method.radius or FARTHEST),
        float(method.absorption),
    )


def _emitters(
    sources: GeoDataFrame, footprints: Patches, earthworks: Records, terrain: TerrainGrid
) -> tuple[Records, Indices]:
    """The emitters, and the source of each."""
    patches = [_patches(shape) for shape in sources.geometry]
    owner = np.repeat(np.arange(len(patches)), [len(each) for each in patches])
    x, y, weight = np.concatenate(patches).T
    height = sources["height"].to_numpy(float)[owner]
    ground, natural = shaped_ground(earthworks, terrain, x, y)
    emitters = np.zeros(len(x), EMITTER)
    emitters["x"], emitters["y"], emitters["z"], emitters["weight"] = x, y, ground + height, weight
    emitters["height"] = height + np.maximum(ground - natural, 0.0)
    emitters["dug"] = np.maximum(natural - ground, 0.0)
    point, polygon = footprints.meeting(x, y)
    depth = shapely.distance(
        shapely.boundary(footprints.polygons[polygon]), shapely.points(x[point], y[point])
    )
    within = (depth > _INSIDE) & (footprints.values[polygon] > height[point])
    emitters["hosts"] = np.bincount(point[within], minlength=len(x))
    return emitters, owner


def _patch_side(shape: shapely.Geometry) -> float:
    least = max(np.sqrt(shape.area / _MOST_PATCHES), shape.length / _MOST_PATCHES, 1.0)
    return float(max(min(np.sqrt(shape.area / _PATCHES), _LARGEST_PATCH), least))


def _patches(shape: shapely.Geometry) -> Floats:
    """Rows of x, y and area, with neighbours following each other. A point has one."""
    if not shape.area:
        return np.array([[shape.x, shape.y, 1.0]])
    side = _patch_side(shape)
    # Halved again and again, since a lattice over a long, slanting strip would be nearly empty.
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
    """The polygons' corners, and how many each source has."""
    rings, source = shapely.get_rings(shapes, return_index=True)
    plan, ring = shapely.get_coordinates(rings, return_index=True)
    corners = np.zeros(len(plan), RING_CORNER)
    corners["x"], corners["y"], corners["joined"] = plan[:, 0], plan[:, 1], ~changes(ring)
    return corners, np.bincount(source[ring], minlength=len(shapes))


def _warn_of_hosts(
    sources: GeoDataFrame, emitters: Records, owner: Indices, diagnostics: Diagnostics
) -> None:
    hosted = np.bincount(owner, emitters["hosts"], len(sources)) > 0
    frame_layer("sources", sources).warn(
        diagnostics,
        hosted & sources["insulation"].isna().to_numpy(),
        "inside a building, which is taken not to screen them. For a source indoors give `insulation`; "
        "for one on the roof, a `height` above it.",
        "位于建筑物轮廓内，未计该建筑物的隔声与遮挡；室内声源请填写隔声量。",
    )

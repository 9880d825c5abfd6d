"""The outlines of what sound may cross: buildings, ground zones, foliage, barriers, decks and earthworks.

Each obstacle is first described by its top edges. `make_outlines` then joins the edges into short polylines.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._common.arrays import (
    Floats,
    Indices,
    Mask,
    Shapes,
    changes,
    expand,
    group_and_rank,
    offsets_from_counts,
    runs,
)
from gisnoise._propagation.kernels.arrays import (
    BARRIER,
    COURTYARD,
    DECK,
    DECK_BARRIER,
    EARTHWORK,
    FOOTPRINT,
    HOARDING,
    MAX_SIDES,
    OUTLINE,
    SIDE_SLOPE,
    VERTEX,
    Records,
    TerrainGrid,
    record,
)
from gisnoise._propagation.scene.road_forms import (
    AT_GRADE,
    form_runs,
    project_onto_strips,
    segment_starts,
    shaped_ground,
)
from gisnoise._propagation.scene.road_network import RoadNetwork
from gisnoise._propagation.scene.source_lines import CentrelinePoints
from gisnoise._propagation.scene.terrain import natural_ground
from gisnoise._read.site import ON_THE_ROAD
from gisnoise.equations.decibels import to_energy

# `a` and `b` are x, y and the top's altitude. `group` tells lines apart; the rest is as in OUTLINE.
EDGE = record(a="3f8", b="3f8", value="f8", owner="i8", kind="u4", group="i8", transmission="f4")

DECLARED_ON_THE_ROAD = 30.0  # replaces ON_THE_ROAD where `stands_on` is "road" [m]
_PARALLEL = np.cos(np.radians(30.0))
_EDGE_LENGTH = 10.0  # [m]
_BEFORE_SOURCE_LINE = 0.2  # [m]


def edges_between(points: Floats, group: Indices, kind: Any, value: Any = 0.0, owner: Any = -1) -> Records:
    """Return the edges between neighbouring 3-D points of the same group.

    `kind`, `value` and `owner` are scalars, or have one item for each point. An edge takes its start's.
    """
    start = segment_starts(points, group)
    edges = np.zeros(len(start), EDGE)
    edges["a"], edges["b"] = points[start], points[start + 1]
    for name, values in (("kind", kind), ("value", value), ("owner", owner), ("group", group)):
        edges[name] = np.broadcast_to(values, len(points))[start]
    return edges


def polygon_edges(
    polygons: NDArray[np.object_],
    values: Floats,
    terrain: TerrainGrid,
    kind: int,
    roofs: Floats | None = None,
) -> Records:
    """Return the rings' edges, with the polygon on their left and tops `values` [m] above the ground.

    Where `roofs` is not NaN, it is the altitude of a level top. Each edge's ``group`` is its ring's number.
    """
    rings, polygon = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
    if terrain.altitude.size:
        rings = shapely.segmentize(rings, max(terrain.spacing, 10.0))
    plan, ring = shapely.get_coordinates(rings, return_index=True)
    value = values[polygon[ring]]
    points = np.column_stack([plan, natural_ground(terrain, *plan.T) + value])
    if roofs is not None:
        points[:, 2] = np.where(np.isnan(roofs[polygon[ring]]), points[:, 2], roofs[polygon[ring]])
    kinds = np.where(changes(polygon), FOOTPRINT, COURTYARD)[ring] if kind == FOOTPRINT else kind
    return edges_between(points, ring, kinds, value)


def make_outlines(edges: Records) -> tuple[Records, Records]:
    """Join edges into `SceneArrays.outlines` and `SceneArrays.vertices`."""
    return _join_edges(edges)[:2]


def _join_edges(edges: Records) -> tuple[Records, Records, Indices]:
    """Return outlines, their corners and the group of each. Footprints and courtyards stay whole rings."""
    edges = straightened(edges)
    first, stop = runs(_starts_line(edges))
    run, place = group_and_rank(stop - first)
    size = (stop - first)[run]
    parts = np.where(edges["kind"] >= FOOTPRINT, 1, -(-size // MAX_SIDES))
    first, stop = runs(changes(run, place * parts // size))

    outline, place = group_and_rank(stop - first + 1)
    edge = first[outline] + np.maximum(place - 1, 0)
    points = np.where((place == 0)[:, None], edges["a"][edge], edges["b"][edge])
    vertices = np.zeros(len(points), VERTEX)
    vertices["x"], vertices["y"], vertices["top"] = points.T

    outlines = np.zeros(len(first), OUTLINE)
    for name in ("value", "owner", "kind", "transmission"):
        outlines[name] = edges[name][first]
    group = edges["group"][first]
    first, outlines["stop"] = offsets_from_counts(stop - first + 1)
    high = np.maximum.reduceat(points, first)
    centre = 0.5 * (np.minimum.reduceat(points, first) + high)[:, :2]
    radius = np.maximum.reduceat(np.hypot(*(points[:, :2] - centre[outline]).T), first)
    # A courtyard takes its footprint's circle, so that both are always found together.
    holder = np.maximum.accumulate(np.where(outlines["kind"] == COURTYARD, 0, np.arange(len(first))))
    outlines["x"], outlines["y"] = centre[holder].T
    outlines["radius"], outlines["top"], outlines["first"] = radius[holder], high[:, 2], first
    return outlines, vertices, group


def _starts_line(edges: Records) -> Mask:
    starts = changes(*(edges[name] for name in ("group", "kind", "value", "owner")))
    starts[1:] |= (edges["a"][1:] != edges["b"][:-1]).any(axis=1)
    return starts


def straightened(edges: Records) -> Records:
    """Merge collinear edges, such as those that were split to follow ground that turned out level."""
    step = edges["b"] - edges["a"]
    deviation = np.linalg.norm(np.cross(step[1:], step[:-1]), axis=1)
    bends = _starts_line(edges)
    bends[1:] |= deviation > 1e-6 * np.linalg.norm(step[1:] + step[:-1], axis=1)
    bends[1:] |= (step[1:] * step[:-1]).sum(axis=1) <= 0
    first, stop = runs(bends)
    merged = edges[first]
    merged["b"] = edges["b"][stop - 1]
    return merged


class CandidateBarriers(NamedTuple):
    """The outlines of possible barriers at zero height. `barrier` gives the barrier of each outline."""

    outlines: Records
    vertices: Records
    barrier: Indices

    @classmethod
    def along(
        cls, lines: Shapes, strips: Records, earthworks: Records, terrain: TerrainGrid
    ) -> "CandidateBarriers":
        """Place a barrier along each line, on the ground or on the road beside which it runs."""
        barriers = GeoDataFrame({"height": np.zeros(len(lines)), "stands_on": "auto"}, geometry=lines)
        return cls(*_join_edges(barrier_edges(barriers, strips, earthworks, terrain)))

    def raised(self, heights: Floats) -> tuple[Records, Records]:
        """Return the outlines and vertices of the barriers whose height [m] is above zero."""
        height = heights[self.barrier]
        outlines, height = self.outlines[height > 0], height[height > 0]
        vertices = take_children(outlines, self.vertices)
        vertices["top"] += np.repeat(height, outlines["stop"] - outlines["first"])
        outlines["top"] += height
        outlines["value"] = height
        return outlines, vertices


def outline_edges(outlines: Records, vertices: Records) -> Records:
    """Return the edges of outlines, all in the group 0."""
    outline = group_and_rank((outlines["stop"] - outlines["first"]).astype(np.intp))[0]
    own = vertices[expand(outlines["first"], outlines["stop"])]
    points = np.column_stack([own["x"], own["y"], own["top"]])
    edges = edges_between(points, outline, outlines["kind"][outline], outlines["value"][outline])
    edges["group"] = 0
    return edges


def take_children(table: Records, children: Records) -> Records:
    """Return the rows of `children` that `table` owns, and renumber the table's ranges in place."""
    taken = children[expand(table["first"], table["stop"])]
    table["first"], table["stop"] = offsets_from_counts((table["stop"] - table["first"]).astype(np.intp))
    return taken


def barrier_edges(
    barriers: GeoDataFrame, strips: Records, earthworks: Records, terrain: TerrainGrid
) -> Records:
    """Return the top edges of barriers, which stand on the ground, on a shoulder or on a deck.

    A line with Z is itself the top edge. Each edge's ``group`` is its barrier's row.
    """
    lines = barriers.geometry.to_numpy()
    has_top = shapely.has_z(lines)
    shaped = bool((strips["run"] >= 0).any())
    if shaped or terrain.altitude.size:
        step = min(_EDGE_LENGTH, 0.5 * terrain.spacing) if terrain.altitude.size else _EDGE_LENGTH
        lines = shapely.segmentize(lines, max(step, 2.0))
    points, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    height = barriers["height"].to_numpy(float)[line]
    ground = shaped_ground(earthworks, terrain, points[:, 0], points[:, 1])[0]
    points[:, 2] = np.where(has_top[line], points[:, 2], ground + height)
    edges = edges_between(points, line, BARRIER, height)
    if shaped:
        given, fixed = edges.copy(), has_top[edges["group"]]
        _lift_onto_roads(edges, barriers["stands_on"].to_numpy()[edges["group"]], strips)
        _restore_tops(edges, given, fixed)
    return with_insulation(edges, barriers)


def _restore_tops(edges: Records, given: Records, fixed: Mask) -> None:
    """Give the `fixed` edges their own altitudes back. One that is not above a deck stands on the ground."""
    above_base = (given["a"] + given["b"] - edges["a"] - edges["b"])[:, 2] / 2 + edges["value"]
    on_deck = fixed & (edges["kind"] == DECK_BARRIER) & (above_base > 0)
    edges[fixed & ~on_deck] = given[fixed & ~on_deck]
    for end in "ab":
        edges[end][on_deck] = given[end][on_deck]
    edges["value"][on_deck] = above_base[on_deck]


def with_insulation(edges: Records, layer: pd.DataFrame) -> Records:
    """Let sound through those `edges` whose row of `layer` has an ``insulation`` [dB]."""
    insulation = layer.reindex(columns=["insulation"]).to_numpy(float)[edges["group"], 0]
    edges["transmission"] = np.nan_to_num(to_energy(-insulation))
    edges["kind"][(edges["transmission"] > 0) & (edges["kind"] == BARRIER)] = HOARDING
    return edges


def lean_over_roads(edges: Records, overhang: Floats, source_lines: Shapes) -> Mask:
    """Move each barrier's top by its `overhang` [m] towards the nearest source line, in place.

    It stops just short of that line, whose sound would else not be screened. Returns the barriers that do.
    """
    leaning, stopped = np.flatnonzero(overhang[edges["group"]] > 0), np.zeros(len(overhang), bool)
    if not len(leaning) or not len(source_lines):
        return stopped
    barrier, step = edges["group"][leaning], (edges["b"] - edges["a"])[leaning, :2]
    middle = edges["a"][leaning, :2] + step / 2
    points = shapely.points(middle)
    nearest = source_lines[shapely.STRtree(source_lines).nearest(points)]
    to_road = shapely.get_coordinates(shapely.shortest_line(points, nearest))[1::2] - middle
    left = step[:, ::-1] * [-1.0, 1.0] / np.hypot(*step.T)[:, None]
    side = np.sign(np.bincount(barrier, np.sign((to_road * left).sum(axis=1))) + 0.5)[barrier]
    room = np.maximum(np.hypot(*to_road.T) - _BEFORE_SOURCE_LINE, 0.0)
    stopped[barrier[overhang[barrier] > room]] = True
    start = left * (side * np.minimum(overhang[barrier], room))[:, None]
    end, joined = start.copy(), (edges["a"][leaning[1:], :2] == edges["b"][leaning[:-1], :2]).all(axis=1)
    start[1:][joined] = end[:-1][joined] = (start[1:] + start[:-1])[joined] / 2
    edges["a"][leaning, :2] += start
    edges["b"][leaning, :2] += end
    return stopped


def _lift_onto_roads(edges: Records, stands_on: np.ndarray, strips: Records) -> None:
    """Move the edges that stand on a deck or an embankment up to its surface, in place."""
    middle, step = 0.5 * (edges["a"] + edges["b"]), (edges["b"] - edges["a"])[:, :2]
    at = project_onto_strips(strips, middle[:, 0], middle[:, 1], DECLARED_ON_THE_ROAD)
    road_step = (strips["b"] - strips["a"])[at.strip, :3]
    road_length = np.hypot(road_step[:, 0], road_step[:, 1])
    along = (step[at.point] * road_step[:, :2]).sum(axis=1) / road_length
    alongside = (np.abs(along) >= _PARALLEL * np.hypot(*step[at.point].T)) & (
        np.hypot(np.maximum(at.beside, 0.0), at.beyond) <= ON_THE_ROAD + 1e-6
    )
    declared = stands_on[at.point]
    # Under a viaduct, the road with the nearest edge has the barrier; of two as near, the higher.
    distance = np.round(np.hypot(at.beside, at.beyond), 2)
    order = np.lexsort((-at.altitude, distance, at.point))
    order = order[((declared == "road") | ((declared == "auto") & alongside))[order]]
    chosen = order[changes(at.point[order])]
    strip = strips[at.strip[chosen]]
    raised = (
        strip["bridge"] | (at.elevation[chosen] > 0) | ((declared[chosen] == "road") & (strip["run"] >= 0))
    )
    chosen, strip = chosen[raised], strip[raised]

    edge = at.point[chosen]
    climb = 0.5 * along[chosen] * road_step[chosen, 2] / road_length[chosen]
    top = at.altitude[chosen] + edges["value"][edge]
    edges["a"][edge, 2], edges["b"][edge, 2] = top - climb, top + climb
    edges["kind"][edge] = np.where(strip["bridge"], DECK_BARRIER, BARRIER)
    edges["owner"][edge] = np.where(strip["bridge"], strip["owner"], -1)
    # Close tiny steps between neighbouring tops, so that they make one outline.
    joint = (edges["a"][1:, :2] == edges["b"][:-1, :2]).all(axis=1)
    joint &= np.abs(edges["a"][1:, 2] - edges["b"][:-1, 2]) < 0.1
    edges["a"][1:, 2][joint] = edges["b"][:-1, 2][joint]


def road_form_edges(
    network: RoadNetwork,
    terrain: TerrainGrid,
    stretches: pd.DataFrame,
    centreline: CentrelinePoints,
    earthworks: Records,
) -> Records:
    """Return a ring round each bridge or earthwork: its parapets, its shoulders or a cutting's top edges."""
    run = form_runs(stretches, centreline)[centreline.stretch]
    shaped = np.flatnonzero(run >= 0)
    first, stop = runs(changes(run[shaped]))
    size = stop - first
    ring, place = group_and_rank(2 * size + 1)
    place %= 2 * size[ring]
    right = place < size[ring]  # out along the right, and back along the left
    centre = shaped[first[ring] + np.where(right, place, 2 * size[ring] - 1 - place)]

    attributes = stretches.iloc[centreline.stretch[centre]]
    bridge = (attributes["structure"] == "bridge").to_numpy()
    depth = np.where(bridge, 0.0, np.maximum(-centreline.elevation[centre], 0.0))
    offset = 0.5 * attributes["width"].to_numpy() + SIDE_SLOPE * depth
    x, y = network.point(centreline.station[centre], np.where(right, -offset, offset))
    parapet = np.where(bridge, attributes["parapet"].to_numpy(), 0.0)
    top = np.where(depth > 0, natural_ground(terrain, x, y), centreline.altitude[centre] + parapet)
    owner = np.where(bridge, attributes["road_id"].to_numpy(), -1)
    # The edges across a deck's two ends have no parapet.
    across = np.append(right[1:] != right[:-1], False)
    kind = np.where(bridge, DECK, EARTHWORK)
    edges = edges_between(np.column_stack([x, y, top]), ring, kind, parapet, owner)
    at_end = across[segment_starts(np.column_stack([x, y]), ring)]
    for end in ("a", "b"):
        edges[end][at_end, 2] -= edges["value"][at_end]
    edges["value"][at_end] = 0.0
    cuttings = earthworks[np.minimum(earthworks["a"][:, 3], earthworks["b"][:, 3]) < -AT_GRADE]
    return _without_shared_ground(edges, cuttings, terrain) if len(np.unique(cuttings["run"])) > 1 else edges


def _without_shared_ground(edges: Records, cuttings: Records, terrain: TerrainGrid) -> Records:
    """Drop top edges that another cutting removes, as between two carriageways in one trench."""
    length = np.hypot(*(edges["b"] - edges["a"])[:, :2].T)
    count = np.where(edges["kind"] == EARTHWORK, np.ceil(length / _EDGE_LENGTH), 1).astype(np.intp)
    edge, place = group_and_rank(count)
    parts = edges[edge]
    a, step = parts["a"].copy(), (parts["b"] - parts["a"]) / count[edge, None]
    parts["a"] = a + step * place[:, None]
    parts["b"] = np.where((place + 1 == count[edge])[:, None], parts["b"], a + step * (place + 1)[:, None])
    middle = 0.5 * (parts["a"] + parts["b"])
    ground, natural = shaped_ground(cuttings, terrain, middle[:, 0], middle[:, 1])
    removed = (ground < natural - 0.5) & (middle[:, 2] < natural + 0.5)
    # A cutting's own end face stands on its border, and so within it.
    own = shapely.dwithin(shapely.points(middle[:, :2]), _end_faces(cuttings), 0.01)
    return parts[(parts["kind"] != EARTHWORK) | ~removed | own]


def _end_faces(cuttings: Records) -> shapely.Geometry:
    step = (cuttings["b"] - cuttings["a"])[:, :2]
    left = step[:, ::-1] * [-1.0, 1.0] / np.hypot(*step.T)[:, None]
    faces = []
    for end, room in (("a", "before"), ("b", "after")):
        at = cuttings[room] == 0
        half = (cuttings["half_width"] + SIDE_SLOPE * np.abs(cuttings[end][:, 3]))[at, None] * left[at]
        faces.append(np.stack([cuttings[end][at, :2] - half, cuttings[end][at, :2] + half], axis=1))
    return shapely.multilinestrings(np.concatenate(faces))

"""What each part of a barrier stands on."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import changes
from gisnoise._propagation.kernels.arrays import BARRIER, DECK_BARRIER, Records, TerrainGrid
from gisnoise._propagation.scene.outlines import edges_between
from gisnoise._propagation.scene.roadbeds import footing, shaped_ground

ON_THE_ROAD = 2.0  # a barrier along a road, this near to its edge, stands on it [m]
DECLARED_ON_THE_ROAD = 30.0  # the same, for one that is said to [m]
_PARALLEL = np.cos(np.radians(30.0))
_SHORT_EDGE = 10.0  # [m]


def barrier_edges(
    barriers: GeoDataFrame, strips: Records, earthworks: Records, terrain: TerrainGrid
) -> Records:
    """Edges with their tops, on the ground, on a shoulder or on a deck."""
    lines = barriers.geometry.to_numpy()
    shaped = bool((strips["run"] >= 0).any())
    if shaped or terrain.altitude.size:
        step = min(_SHORT_EDGE, 0.5 * terrain.spacing) if terrain.altitude.size else _SHORT_EDGE
        lines = shapely.segmentize(lines, max(step, 2.0))
    plan, line = shapely.get_coordinates(lines, return_index=True)
    height = barriers["height"].to_numpy(float)[line]
    ground = shaped_ground(earthworks, terrain, *plan.T)[0]
    edges = edges_between(np.column_stack([plan, ground + height]), line, BARRIER, height)
    if shaped:
        _lift_onto_roads(edges, barriers["stands_on"].to_numpy()[edges["group"]], strips)
    return edges


def _lift_onto_roads(edges: Records, stands_on: np.ndarray, strips: Records) -> None:
    middle, step = 0.5 * (edges["a"] + edges["b"]), (edges["b"] - edges["a"])[:, :2]
    at = footing(strips, middle[:, 0], middle[:, 1], DECLARED_ON_THE_ROAD)
    road_step = (strips["b"] - strips["a"])[at.strip, :3]
    road_length = np.hypot(road_step[:, 0], road_step[:, 1])
    along = (step[at.point] * road_step[:, :2]).sum(axis=1) / road_length
    alongside = (np.abs(along) >= _PARALLEL * np.hypot(*step[at.point].T)) & (
        np.hypot(np.maximum(at.beside, 0.0), at.beyond) <= ON_THE_ROAD + 1e-6
    )
    wish = stands_on[at.point]
    # Under a viaduct, the road with the nearest edge has the barrier; of two as near, the higher.
    distance = np.round(np.hypot(at.beside, at.beyond), 2)
    order = np.lexsort((-at.altitude, distance, at.point))
    order = order[((wish == "road") | ((wish == "auto") & alongside))[order]]
    chosen = order[changes(at.point[order])]
    strip = strips[at.strip[chosen]]
    raised = strip["bridge"] | (at.elevation[chosen] > 0) | ((wish[chosen] == "road") & (strip["run"] >= 0))
    chosen, strip = chosen[raised], strip[raised]

    edge = at.point[chosen]
    climb = 0.5 * along[chosen] * road_step[chosen, 2] / road_length[chosen]
    top = at.altitude[chosen] + edges["value"][edge]
    edges["a"][edge, 2], edges["b"][edge, 2] = top - climb, top + climb
    edges["kind"][edge] = np.where(strip["bridge"], DECK_BARRIER, BARRIER)
    edges["owner"][edge] = np.where(strip["bridge"], strip["owner"], -1)
    # Close the hair's breadth between neighbouring tops, so that they make one outline.
    joint = (edges["a"][1:, :2] == edges["b"][:-1, :2]).all(axis=1)
    joint &= np.abs(edges["a"][1:, 2] - edges["b"][:-1, 2]) < 0.1
    edges["a"][1:, 2][joint] = edges["b"][:-1, 2][joint]

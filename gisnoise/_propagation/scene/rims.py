"""The edges of embankments, cuttings and bridge decks."""

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.arrays import changes, group_and_rank, runs
from gisnoise._propagation.kernels.arrays import DECK, EARTHWORK, SIDE_SLOPE, Records, TerrainGrid
from gisnoise._propagation.scene.outlines import edges_between
from gisnoise._propagation.scene.relief import natural_ground
from gisnoise._propagation.scene.roadbeds import AT_GRADE, form_runs, shaped_ground
from gisnoise._propagation.scene.stretches import Centres
from gisnoise._propagation.scene.track import Track

_SHORT_EDGE = 10.0  # [m]


def rim_edges(
    track: Track, terrain: TerrainGrid, stretches: pd.DataFrame, centres: Centres, earthworks: Records
) -> Records:
    """A ring round each run of bridge or earthwork: its shoulders, its top edges, or its parapets."""
    run = form_runs(stretches, centres)[centres.stretch]
    shaped = np.flatnonzero(run >= 0)
    first, stop = runs(changes(run[shaped]))
    size = stop - first
    ring, place = group_and_rank(2 * size + 1)
    place %= 2 * size[ring]
    right = place < size[ring]  # out along the right, and back along the left
    centre = shaped[first[ring] + np.where(right, place, 2 * size[ring] - 1 - place)]

    of = stretches.iloc[centres.stretch[centre]]
    bridge = (of["structure"] == "bridge").to_numpy()
    depth = np.where(bridge, 0.0, np.maximum(-centres.elevation[centre], 0.0))
    offset = 0.5 * of["width"].to_numpy() + SIDE_SLOPE * depth
    x, y = track.point(centres.station[centre], np.where(right, -offset, offset))
    parapet = np.where(bridge, of["parapet"].to_numpy(), 0.0)
    top = np.where(depth > 0, natural_ground(terrain, x, y), centres.altitude[centre] + parapet)
    owner = np.where(bridge, of["whole"].to_numpy(), -1)
    edges = edges_between(
        np.column_stack([x, y, top]), ring, np.where(bridge, DECK, EARTHWORK), parapet, owner
    )

    # No parapet stands across the road at a deck's two ends.
    across = edges_between(np.column_stack([x, y, top]), ring, 0, np.append(right[1:] != right[:-1], False))
    for end in ("a", "b"):
        edges[end][:, 2] -= edges["value"] * across["value"]
    edges["value"] *= 1.0 - across["value"]
    cuttings = earthworks[np.minimum(earthworks["a"][:, 3], earthworks["b"][:, 3]) < -AT_GRADE]
    return _without_shared_ground(edges, cuttings, terrain) if len(np.unique(cuttings["run"])) > 1 else edges


def _without_shared_ground(edges: Records, cuttings: Records, terrain: TerrainGrid) -> Records:
    """Drop top edges that another cutting has dug away, as between the two carriageways of one trench."""
    length = np.hypot(*(edges["b"] - edges["a"])[:, :2].T)
    count = np.where(edges["kind"] == EARTHWORK, np.ceil(length / _SHORT_EDGE), 1).astype(np.intp)
    edge, place = group_and_rank(count)
    parts = edges[edge]
    a, step = parts["a"].copy(), (parts["b"] - parts["a"]) / count[edge, None]
    parts["a"] = a + step * place[:, None]
    parts["b"] = np.where((place + 1 == count[edge])[:, None], parts["b"], a + step * (place + 1)[:, None])
    middle = 0.5 * (parts["a"] + parts["b"])
    ground, natural = shaped_ground(cuttings, terrain, middle[:, 0], middle[:, 1])
    dug_away = (ground < natural - 0.5) & (middle[:, 2] < natural + 0.5)
    # A cutting's own end face stands on its border, and so within it.
    own = shapely.dwithin(shapely.points(middle[:, :2]), _end_faces(cuttings), 0.01)
    return parts[(parts["kind"] != EARTHWORK) | ~dug_away | own]


def _end_faces(cuttings: Records) -> shapely.Geometry:
    step = (cuttings["b"] - cuttings["a"])[:, :2]
    left = step[:, ::-1] * [-1.0, 1.0] / np.hypot(*step.T)[:, None]
    faces = []
    for end, room in (("a", "before"), ("b", "after")):
        at = cuttings[room] == 0
        half = (cuttings["half_width"] + SIDE_SLOPE * np.abs(cuttings[end][:, 3]))[at, None] * left[at]
        faces.append(np.stack([cuttings[end][at, :2] - half, cuttings[end][at, :2] + half], axis=1))
    return shapely.multilinestrings(np.concatenate(faces))

"""Everything that decides the level at a point."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.arrays import Floats, expand, offsets_from_counts
from gisnoise._emission.result import Emission
from gisnoise._propagation.kernels.arrays import BLOCK, BUILDING, FOOTPRINT, Records, SceneArrays
from gisnoise._propagation.kernels.points.arrays import PointSourceArrays
from gisnoise._propagation.scene.patches import Patches
from gisnoise._propagation.scene.relief import crop_terrain_grid
from gisnoise._propagation.scene.roadbeds import slope_reach, strip_bounds
from gisnoise._read.traffic.model import Scenario
from gisnoise.equations.road import JUNCTION_REACH
from gisnoise.settings.maps import Bounds


@dataclass(frozen=True)
class Scene:
    """The kernels' arrays, and what places a receiver among them.

    Attributes
    ----------
    roads, emission
        One row for each traffic row of `arrays`: a road feature, or a part of one where its gradient or
        its distance to a junction varies. `roads` has the site's columns, and ``site_row``.
    footprints, ground, foliage
        With their heights, soft shares and heights. The last two are disjoint.
    earthworks
        The strips of embankments and cuttings.
    junctions
        The x and y of those that raise the level around them.
    works
        The construction sources, if any are mapped. Their scenarios come last.
    """

    scenarios: tuple[Scenario, ...]
    roads: pd.DataFrame
    emission: Emission
    arrays: SceneArrays
    footprints: Patches
    ground: Patches
    foliage: Patches
    earthworks: Records
    junctions: Floats
    works: PointSourceArrays | None = None

    def near(self, bounds: Bounds) -> "Scene":
        """The part that gives the same levels inside `bounds`, to the last bit."""
        arrays, rows = _arrays_near(self.arrays, bounds)
        earthworks = self.earthworks[
            _gap(strip_bounds(self.earthworks, slope_reach(self.earthworks)), bounds) <= 0
        ]
        earthworks["owner"] = earthworks["run"] = 0  # numbers that change with far-away roads
        return replace(
            self,
            roads=self.roads.iloc[rows],
            emission=self.emission.select(rows),
            arrays=arrays,
            footprints=self.footprints.within(bounds),
            ground=self.ground.within(bounds),
            foliage=self.foliage.within(bounds),
            earthworks=earthworks,
            junctions=self.junctions[_gap(np.tile(self.junctions, 2), bounds) <= JUNCTION_REACH],
            works=None if self.works is None else _works_near(self.works, bounds),
        )

    def digest(self) -> str:
        """A hash of all that the levels depend on, the code apart."""
        digest = hashlib.sha256()
        patches = (self.footprints, self.ground, self.foliage)
        shapes = [(b"".join(shapely.to_wkb(each.polygons)), each.values) for each in patches]
        _feed(digest, (self.arrays, *shapes, self.earthworks, self.junctions, self.works))
        return digest.hexdigest()


def _feed(digest: Any, value: Any) -> None:
    if isinstance(value, tuple):
        for item in value:
            _feed(digest, item)
    elif isinstance(value, np.ndarray) and value.dtype.names:  # field by field, since padding is undefined
        _feed(digest, tuple(value[name] for name in value.dtype.names))
    elif isinstance(value, np.ndarray):
        digest.update(repr(value.shape).encode() + value.tobytes())
    else:
        digest.update(value if isinstance(value, bytes) else f"{value!r},".encode())


def _gap(boxes: Floats, bounds: Bounds) -> Floats:
    """The distance from each box to `bounds`."""
    apart = np.maximum(np.maximum(boxes[:, :2] - bounds[2:], np.array(bounds[:2]) - boxes[:, 2:]), 0.0)
    return np.hypot(*apart.T)


def _take_below(table: Records, below: Records) -> Records:
    """The rows of `below` that `table` owns. Its ranges are renumbered in place to match."""
    taken = below[expand(table["first"], table["stop"])]
    table["first"], table["stop"] = offsets_from_counts((table["stop"] - table["first"]).astype(np.intp))
    return taken


def _arrays_near(arrays: SceneArrays, bounds: Bounds) -> tuple[SceneArrays, np.ndarray]:
    rules, margin = arrays.rules, 1.5 * BLOCK  # a block's diagonal
    boxes = np.column_stack([arrays.roads[name] for name in ("xmin", "ymin", "xmax", "ymax")])
    roads = arrays.roads[_gap(boxes, bounds) <= arrays.roads["reach"] + margin]
    lines = _take_below(roads, arrays.lines)
    stretches = _take_below(lines, arrays.stretches)
    nodes = _take_below(stretches, arrays.nodes)
    rows, stretches["row"] = np.unique(stretches["row"], return_inverse=True)

    outlines = arrays.outlines
    limit = np.where(
        (outlines["kind"] == BUILDING) | (outlines["kind"] >= FOOTPRINT), rules.radius, rules.horizon
    )
    centres = np.column_stack([outlines["x"], outlines["y"]] * 2)
    outlines = outlines[_gap(centres, bounds) <= limit + outlines["radius"] + margin]
    corners = _take_below(outlines, arrays.corners)

    # Renumbered, so that a road added far away leaves the digest alone.
    known = np.isin(outlines["owner"], roads["identity"])
    outlines["owner"] = np.where(known, np.searchsorted(roads["identity"], outlines["owner"]), -1)
    roads["identity"] = np.arange(len(roads))
    reach = rules.horizon + 1.0
    terrain = crop_terrain_grid(
        arrays.terrain, (bounds[0] - reach, bounds[1] - reach, bounds[2] + reach, bounds[3] + reach)
    )
    tables = (roads, lines, stretches, nodes, outlines, corners)
    return SceneArrays(*tables, arrays.energy[rows], arrays.law[rows], terrain, rules), rows


def _works_near(works: PointSourceArrays, bounds: Bounds) -> PointSourceArrays:
    boxes = np.column_stack([works.sources[name] for name in ("xmin", "ymin", "xmax", "ymax")])
    heard = _gap(boxes, bounds) <= works.reach + 1.0
    sources = works.sources[heard]
    emitters = _take_below(sources, works.emitters)
    both = np.vstack([boxes[heard], bounds])
    between = both[:, 0].min(), both[:, 1].min(), both[:, 2].max(), both[:, 3].max()
    centres = np.column_stack([works.outlines["x"], works.outlines["y"]] * 2)
    outlines = works.outlines[(_gap(centres, between) <= works.outlines["radius"] + 1.0) & heard.any()]
    corners = _take_below(outlines, works.corners)
    # Walls stay whole, since a path may lead round an end far from the ray.
    everything = slice(None if heard.any() else 0)
    return works._replace(
        sources=sources,
        emitters=emitters,
        energy=works.energy[heard],
        outlines=outlines,
        corners=corners,
        **{name: getattr(works, name)[everything] for name in ("rings", "walls", "joints")},
    )

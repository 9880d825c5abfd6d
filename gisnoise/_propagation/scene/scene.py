"""The scene, which holds everything that decides the level at a point, and the ways to query and vary it."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.arrays import Floats, Indices, Mask, Shapes, expand
from gisnoise._emission.result import Emission
from gisnoise._propagation.kernels.arrays import (
    BARRIER,
    BLOCK,
    BUILDING,
    DECK,
    DECK_BARRIER,
    FOOTPRINT,
    HOARDING,
    PointSourceArrays,
    Records,
    SceneArrays,
)
from gisnoise._propagation.kernels.methods.interface import BANDS, CNOSSOS, HJ24, ISO9613, Method
from gisnoise._propagation.scene.obstacles import CandidateBarriers, outline_edges, take_children
from gisnoise._propagation.scene.reflectors import (
    BARRIER_ABSORPTION,
    SMALLEST,
    barrier_reflectors,
    reflector_bounds,
)
from gisnoise._propagation.scene.road_energy import band_power, energy_tables
from gisnoise._propagation.scene.road_forms import shaped_ground, slope_width, strip_bounds
from gisnoise._propagation.scene.terrain import PolygonSet, crop_terrain_grid
from gisnoise._read.traffic.model import Scenario
from gisnoise.equations.road import JUNCTION_REACH
from gisnoise.settings.maps import Bounds

_BARRIER_KINDS = (BARRIER, HOARDING, DECK_BARRIER)


class RoadGeometry(NamedTuple):
    """One source line of one stretch, as a 3-D line. `row` is its row in `Scene.roads`.

    `surface` is the road's outline in plan, which only the leftmost source line has. `parapet` is the
    height of a bridge's parapets [m].
    """

    row: int
    source_line: shapely.LineString
    surface: shapely.Polygon | None
    bridge: bool
    parapet: float


@dataclass(frozen=True)
class Scene:
    """The sources and obstacles of a site, ready for the engine.

    Other packages use its methods, and leave `arrays`, `point_sources`, `strips` and `earthworks` alone.

    Attributes
    ----------
    roads, emission
        One row for each traffic row: a road feature, or a part of one where its gradient or
        its distance to a junction varies. `roads` has the site's columns, and ``site_row``.
    source_rows
        The traffic row behind each row of ``arrays.energy``. The first are the traffic rows themselves; the
        rest are the copies of `roads_by_scenario`. A row has no energy in a scenario that it is not heard in.
    method, reflectors, power
        The propagation method, what reflects the roads' sound, and, where that method needs it, their
        A-weighted power per metre of shape (rows of ``arrays.energy``, scenarios, bands).
    footprints, ground, foliage
        The polygons, with their heights [m] or soft shares. The last two sets have no overlaps.
    strips, earthworks
        The strips of all road surfaces, and those of embankments and cuttings.
    junctions
        The x and y of the junctions whose correction is added at the receivers.
    point_sources
        The construction sources, if any are mapped. Their scenarios come last.
    candidates
        The barriers that `with_barriers` can add.
    """

    scenarios: tuple[Scenario, ...]
    roads: pd.DataFrame
    emission: Emission
    source_rows: Indices
    arrays: SceneArrays
    method: Method
    reflectors: Records
    power: Floats
    footprints: PolygonSet
    ground: PolygonSet
    foliage: PolygonSet
    strips: Records
    earthworks: Records
    junctions: Floats
    point_sources: PointSourceArrays | None = None
    candidates: CandidateBarriers | None = None

    @property
    def horizon(self) -> float:
        """The distance [m] beyond which no source or obstacle affects a receiver."""
        return self.arrays.settings.horizon

    @property
    def has_point_sources(self) -> bool:
        """Whether the scene includes construction sources."""
        return self.point_sources is not None

    @property
    def has_bands(self) -> bool:
        """Whether the method computes in octave bands."""
        return self.method.kind in (ISO9613, CNOSSOS)

    @property
    def is_plain_hj24(self) -> bool:
        """Whether the method is HJ 2.4 without reflections."""
        return self.method.kind == HJ24 and self.method.reflection_order == 0

    @property
    def has_only_buildings(self) -> bool:
        """Whether sound meets nothing else: no terrain, wall, earthwork, deck, zone or foliage."""
        arrays = self.arrays
        others = (arrays.outlines["kind"] != BUILDING) & (arrays.outlines["kind"] < FOOTPRINT)
        anywhere = arrays.terrain.altitude.size or arrays.settings.has_zones
        return not (anywhere or others.any() or arrays.stretches["bridge"].any())

    @property
    def is_open_country(self) -> bool:
        """Whether there are only roads on flat ground, so that no rays are traced."""
        obstacles = self.arrays.outlines, self.arrays.terrain.altitude, self.footprints.polygons
        return not (self.has_point_sources or any(each.size for each in obstacles))

    def ground_altitude(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return the altitudes [m] of the ground with its earthworks, and of the natural ground."""
        return shaped_ground(self.earthworks, self.arrays.terrain, x, y)

    def road_geometry(self, shape: shapely.Geometry) -> list[RoadGeometry]:
        """Return the source lines that lie within their road's width of `shape`."""
        stretches = self.arrays.stretches[self.arrays.stretches["row"] < len(self.roads)]
        lines = polylines(stretches, self.arrays.nodes, "z")
        leftmost = np.full(len(self.roads), -np.inf)
        np.maximum.at(leftmost, stretches["row"], stretches["offset"])
        nearby, found = shapely.distance(lines, shape) <= 2 * stretches["half_width"], []
        for stretch, line in zip(stretches[nearby], lines[nearby], strict=True):
            row, offset, surface = int(stretch["row"]), stretch["offset"], None
            if offset == leftmost[row]:
                centreline = line.offset_curve(-offset, join_style="mitre") if offset else line
                surface = centreline.buffer(stretch["half_width"], cap_style="flat")
            found.append(RoadGeometry(row, line, surface, bool(stretch["bridge"]), stretch["parapet"]))
        return found

    def barrier_geometry(self) -> tuple[Shapes, Floats]:
        """Return the top edges of the noise barriers as 3-D lines, and their heights [m]."""
        barriers = self.arrays.outlines[np.isin(self.arrays.outlines["kind"], _BARRIER_KINDS)]
        return polylines(barriers, self.arrays.vertices, "top"), barriers["value"]

    def source_segments(self) -> Floats:
        """Return the roads' source lines in plan, as rows of x0, y0, x1, y1 [m]."""
        stretches, nodes = self.arrays.stretches, self.arrays.nodes
        start = expand(stretches["first"], stretches["stop"] - 1)
        return np.column_stack([nodes[axis][start + end] for end in (0, 1) for axis in "xy"])

    def screen_lines(self) -> Shapes:
        """Return in plan the lines across which the level jumps: barriers, hoardings and decks' edges."""
        kinds = (*_BARRIER_KINDS, DECK)
        tables: list[SceneArrays | PointSourceArrays] = [self.arrays, *filter(None, [self.point_sources])]
        lines = [
            polylines(each.outlines[np.isin(each.outlines["kind"], kinds)], each.vertices, "top")
            for each in tables
        ]
        return shapely.force_2d(np.concatenate(lines))

    def construction_only(self) -> "Scene":
        """Return a copy with the construction scenarios only. The roads' earthworks still screen."""
        arrays = self.arrays._replace(energy=self.arrays.energy[:, :, :0])
        return replace(self, scenarios=self.scenarios[self.arrays.energy.shape[2] :], arrays=arrays)

    def without_attributes(self) -> "Scene":
        """Return a copy whose `roads` have no columns. Its levels are the same, and `near` is quicker."""
        return replace(self, roads=pd.DataFrame(index=self.roads.index))

    def without_barriers(self) -> "Scene":
        """Return a copy without noise barriers and hoardings. Parapets stay."""
        arrays, point_sources = self.arrays, self.point_sources
        arrays = arrays._replace(outlines=arrays.outlines[~np.isin(arrays.outlines["kind"], _BARRIER_KINDS)])
        if point_sources is not None:
            # A wall in a phase that never comes is passed by, as an absent one would be.
            is_wall, walls = (
                np.isin(point_sources.outlines["kind"], _BARRIER_KINDS),
                point_sources.walls.copy(),
            )
            walls["phase"][walls["kind"] != BUILDING] = len(point_sources.phases)
            facades = point_sources.reflectors[point_sources.reflectors["kind"] == BUILDING]
            point_sources = point_sources._replace(
                outlines=point_sources.outlines[~is_wall], walls=walls, reflectors=facades
            )
        reflectors = self.reflectors[self.reflectors["kind"] == BUILDING]
        return replace(self, arrays=arrays, reflectors=reflectors, point_sources=point_sources)

    def with_emission(self, emission: Emission, scenarios: tuple[Scenario, ...]) -> "Scene":
        """Return a copy in which the roads have another emission, with a row for each road of the site.

        The roads keep their ranges and the way they are joined, and there are no construction sources.
        """
        emission = emission.select(self.roads["site_row"].to_numpy())
        laid = emission.select(self.source_rows)
        energy, law = energy_tables(laid)
        return replace(
            self,
            scenarios=scenarios,
            emission=emission,
            arrays=self.arrays._replace(energy=energy, law=law),
            power=band_power(laid, self.method.kind != HJ24),
            point_sources=None,
        )

    def with_min_rays(self, rays: float) -> "Scene":
        """Return a copy whose ``rays`` setting is at least `rays`."""
        settings = self.arrays.settings._replace(rays=float(max(self.arrays.settings.rays, rays)))
        return replace(self, arrays=self.arrays._replace(settings=settings))

    def with_candidate_barriers(self, lines: Shapes) -> "Scene":
        """Return a copy in which `with_barriers` can add barriers along `lines`. Call this before `near`."""
        candidates = CandidateBarriers.along(lines, self.strips, self.earthworks, self.arrays.terrain)
        return replace(self, candidates=candidates)

    def with_barriers(self, heights: Floats, absorption: float = BARRIER_ABSORPTION) -> "Scene":
        """Return a copy with each candidate barrier at its height [m], or absent if that is 0.

        This is much faster than building a scene. The added barriers screen and reflect only the roads'
        sound, with the coefficient of `absorption`.
        """
        if self.candidates is None:
            raise ValueError("The scene has no candidate barriers. Call with_candidate_barriers first.")
        arrays, (outlines, vertices) = self.arrays, self.candidates.raised(heights)
        reflectors = self.reflectors
        if self.method.reflection_order and absorption < 1.0:
            added = barrier_reflectors(outline_edges(outlines, vertices), np.full((1, BANDS), absorption))
            reflectors = np.concatenate(
                [reflectors, added[added["height"] >= SMALLEST]], dtype=reflectors.dtype
            )
        for end in ("first", "stop"):
            outlines[end] += len(arrays.vertices)
        # The dtypes must be the very ones that the kernels were compiled for.
        outlines = np.concatenate([arrays.outlines, outlines], dtype=arrays.outlines.dtype)
        vertices = np.concatenate([arrays.vertices, vertices], dtype=arrays.vertices.dtype)
        return replace(
            self, arrays=arrays._replace(outlines=outlines, vertices=vertices), reflectors=reflectors
        )

    def near(self, bounds: Bounds) -> "Scene":
        """Return the part of the scene that gives the same levels inside `bounds`, to the last bit."""
        arrays, rows, candidates = _arrays_near(self.arrays, self.candidates, bounds)
        earthworks = self.earthworks[
            _box_distance(strip_bounds(self.earthworks, slope_width(self.earthworks)), bounds) <= 0
        ]
        earthworks["owner"] = earthworks["run"] = 0  # numbers that change with far-away roads
        return replace(
            self,
            roads=self.roads.iloc[self.source_rows[rows]],
            emission=self.emission.select(self.source_rows[rows]),
            source_rows=np.arange(len(rows)),
            arrays=arrays,
            reflectors=_reflectors_near(self.reflectors, bounds, arrays.settings.radius, self.horizon),
            power=self.power[rows],
            footprints=self.footprints.within(bounds),
            ground=self.ground.within(bounds),
            foliage=self.foliage.within(bounds),
            strips=self.strips[:0],  # only needed to place candidate barriers
            earthworks=earthworks,
            candidates=candidates,
            junctions=self.junctions[_box_distance(np.tile(self.junctions, 2), bounds) <= JUNCTION_REACH],
            point_sources=None
            if self.point_sources is None
            else _point_sources_near(self.point_sources, bounds),
        )

    def digest(self) -> str:
        """Return a hash of everything that the levels depend on, apart from the code."""
        digest = hashlib.sha256()
        patches = (self.footprints, self.ground, self.foliage)
        shapes = [(b"".join(shapely.to_wkb(each.polygons)), each.values) for each in patches]
        _update_hash(
            digest,
            (
                self.arrays,
                self.method,
                self.reflectors,
                self.power,
                *shapes,
                self.earthworks,
                self.junctions,
                self.point_sources,
            ),
        )
        return digest.hexdigest()


def _update_hash(digest: Any, value: Any) -> None:
    if isinstance(value, tuple):
        for item in value:
            _update_hash(digest, item)
    elif isinstance(value, np.ndarray) and value.dtype.names:  # field by field, since padding is undefined
        _update_hash(digest, tuple(value[name] for name in value.dtype.names))
    elif isinstance(value, np.ndarray):
        digest.update(repr(value.shape).encode() + value.tobytes())
    else:
        digest.update(value if isinstance(value, bytes) else f"{value!r},".encode())


def _box_distance(boxes: Floats, bounds: Bounds) -> Floats:
    """Return the distance [m] from each bounding box to `bounds`."""
    apart = np.maximum(np.maximum(boxes[:, :2] - bounds[2:], np.array(bounds[:2]) - boxes[:, 2:]), 0.0)
    return np.hypot(*apart.T)


def polylines(table: Records, vertices: Records, altitude: str) -> Shapes:
    """Return a 3-D line through the vertices that each row of `table` owns."""
    first, stop = table["first"].astype(np.intp), table["stop"].astype(np.intp)
    points = np.column_stack([vertices[axis] for axis in ("x", "y", altitude)])[expand(first, stop)]
    lines = np.empty(len(table), object)
    shapely.linestrings(points, indices=np.repeat(np.arange(len(table)), stop - first), out=lines)
    return lines


def _arrays_near(
    arrays: SceneArrays, candidates: CandidateBarriers | None, bounds: Bounds
) -> tuple[SceneArrays, Indices, CandidateBarriers | None]:
    """Return the arrays, their traffic rows and the candidate barriers that affect points in `bounds`."""
    settings, margin = arrays.settings, 1.5 * BLOCK  # a block's diagonal
    boxes = np.column_stack([arrays.roads[name] for name in ("xmin", "ymin", "xmax", "ymax")])
    roads = arrays.roads[_box_distance(boxes, bounds) <= arrays.roads["reach"] + margin]
    lines = take_children(roads, arrays.lines)
    stretches = take_children(lines, arrays.stretches)
    nodes = take_children(stretches, arrays.nodes)
    rows, stretches["row"] = np.unique(stretches["row"], return_inverse=True)
    identities, roads["identity"] = np.unique(roads["identity"], return_inverse=True)

    def crop(outlines: Records, vertices: Records) -> tuple[Records, Records, Mask]:
        is_building = (outlines["kind"] == BUILDING) | (outlines["kind"] >= FOOTPRINT)
        limit = np.where(is_building, settings.radius, settings.horizon) + outlines["radius"] + margin
        kept = _box_distance(np.column_stack([outlines["x"], outlines["y"]] * 2), bounds) <= limit
        outlines = outlines[kept]
        # Roads are renumbered, so that one added far away leaves the digest alone.
        known = np.isin(outlines["owner"], identities)
        outlines["owner"] = np.where(known, np.searchsorted(identities, outlines["owner"]), -1)
        return outlines, take_children(outlines, vertices), kept

    if candidates is not None:
        outlines, vertices, kept = crop(candidates.outlines, candidates.vertices)
        candidates = CandidateBarriers(outlines, vertices, candidates.barrier[kept])
    outlines, vertices, _ = crop(arrays.outlines, arrays.vertices)
    reach = settings.horizon + 1.0
    terrain = crop_terrain_grid(
        arrays.terrain, (bounds[0] - reach, bounds[1] - reach, bounds[2] + reach, bounds[3] + reach)
    )
    tables = (roads, lines, stretches, nodes, outlines, vertices)
    return SceneArrays(*tables, arrays.energy[rows], arrays.law[rows], terrain, settings), rows, candidates


def _reflectors_near(reflectors: Records, bounds: Bounds, radius: float, horizon: float) -> Records:
    limit = np.where(reflectors["kind"] == BUILDING, radius, horizon) + 1.5 * BLOCK
    return reflectors[_box_distance(reflector_bounds(reflectors), bounds) <= limit]


def _point_sources_near(point_sources: PointSourceArrays, bounds: Bounds) -> PointSourceArrays:
    boxes = np.column_stack([point_sources.sources[name] for name in ("xmin", "ymin", "xmax", "ymax")])
    in_range = _box_distance(boxes, bounds) <= point_sources.reach + 1.0
    sources = point_sources.sources[in_range]
    emitters = take_children(sources, point_sources.emitters)
    # A side path or a reflection may lead far from the straight line.
    centres = np.column_stack([point_sources.outlines["x"], point_sources.outlines["y"]] * 2)
    limit = point_sources.reach + point_sources.outlines["radius"] + 1.5 * BLOCK
    outlines = point_sources.outlines[(_box_distance(centres, bounds) <= limit) & in_range.any()]
    vertices = take_children(outlines, point_sources.vertices)
    # Walls stay whole, since a path may lead round an end far from the ray.
    everything = slice(None if in_range.any() else 0)
    return point_sources._replace(
        sources=sources,
        emitters=emitters,
        energy=point_sources.energy[in_range],
        spectra=point_sources.spectra[in_range],
        reflectors=_reflectors_near(point_sources.reflectors[everything], bounds, *[point_sources.reach] * 2),
        outlines=outlines,
        vertices=vertices,
        **{name: getattr(point_sources, name)[everything] for name in ("rings", "walls", "joints")},
    )

"""The calculation of one receiver, with every path and every term as data."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.arrays import Floats, expand
from gisnoise._propagation.engine import Engine, junction_term, place_receivers
from gisnoise._propagation.kernels.arrays import (
    BUILDING,
    Records,
    SceneArrays,
)
from gisnoise._propagation.kernels.methods.interface import BANDS, HJ24, MIDDLE_BAND
from gisnoise._propagation.kernels.paths.diffraction import CLEAR
from gisnoise._propagation.kernels.roads.workspace import NO_RAY, Workspace
from gisnoise._propagation.kernels.samples import WORKING_SLOTS, Samples, make_samples
from gisnoise._propagation.scene.scene import Scene
from gisnoise.equations.attenuation import (
    ground_attenuation,
    path_transmission,
    screening_exceeds_ground,
)
from gisnoise.equations.decibels import to_energy
from gisnoise.equations.point_sources import spreading_divisor
from gisnoise.equations.road import distance_term

_FINE_RAYS = 20_000.0
_SEGMENT_COLUMNS = [
    "x",
    "y",
    "z",
    "ux",
    "uy",
    "uz",
    "length",
    "start",
    "normal",
    "distance",
    "angle",
    "spreading",
    "air",
]
_NO_RAY = {
    "ray": -1, "traced": True, "aimed": False, "position": np.nan, "length": np.nan,
    "path_difference": np.nan, "terrain_sag": 0.0, "barrier": 1.0, "by_buildings": False, "foliage": 1.0,
}  # fmt: skip
_LENT = ("soft", "terrain_sag", "barrier", "by_buildings", "foliage")  # what a weak line takes from a ray


PATH_KINDS = ("direct", "reflected", "left", "right", "under deck")
PATH_TERMS = ("spreading", "air", "ground", "screening", "foliage", "reflection")


class BandPaths(NamedTuple):
    """Paths with their terms in each octave band. A method without bands has the same terms in all.

    Attributes
    ----------
    table
        Each path's ``kind`` (of `PATH_KINDS`), its ``geometry`` in plan from the receiver, ``length`` in
        plan, ``distance``, ``path_difference`` and source's ``altitude`` [m], and the ``angle`` of road that
        it stands for [rad]. ``row`` is in `Scene.roads` or among the sources, and ``road`` numbers the whole
        roads. ``weight`` is the geometrical spreading. ``by_buildings`` and ``traced`` are as in
        `ReceiverTrace.road_paths`. Under HJ 2.4 a side path has no weight, since it is a part of the direct
        path's screening.
    terms
        Energy factors of shape (paths, `PATH_TERMS`, bands).
    emitted
        The source's A-weighted strength, of shape (paths, scenarios, bands).
    """

    table: pd.DataFrame
    terms: Floats
    emitted: Floats

    def energies(self) -> Floats:
        """Return what each path delivers before any junction term, of shape (paths, scenarios, bands)."""
        return self.emitted * (self.table["weight"].to_numpy()[:, None] * self.terms.prod(axis=1))[:, None, :]


@dataclass(frozen=True)
class ReceiverTrace:
    """How the level at one point comes about.

    `segments`, `emitted` and `road_paths` describe the roads' direct sound under HJ 2.4, and are empty under
    the other methods. `road_paths` has the transmissions ``ground``, ``barrier``, ``buildings`` (by a rule
    for building groups) and ``foliage``, and their combination ``transmission``. ``screened`` tells that
    screening replaces the ground effect, and ``by_buildings`` that buildings alone make up ``barrier``.

    Attributes
    ----------
    position
        The point's x, y and altitude [m].
    junction
        The addition for a junction [dB].
    segments
        The straight parts of the roads in range. Each starts at ``x``, ``y``, ``z`` and runs for ``length``
        along ``ux``, ``uy``, ``uz``. ``start``, ``normal``, ``distance`` and ``angle`` are s1, r_g, r* [m]
        and θ [rad]. ``spreading`` (per radian), ``air``, ``share`` and ``reflection`` are energy factors.
        ``row`` is in `Scene.roads`, and ``road`` and ``line`` number the whole roads and source lines.
    emitted
        Shape (segments, road scenarios, classes): the energy at 7.5 m, times what the class's distance law
        adds to 10 lg r. It is 0 where the road is out of range.
    road_paths
        The parts of segments, from ``start`` to ``end``, each with its ``segment``, ``angle`` and ``ray``.
        That is −1 where it has none. A ray is ``aimed`` at a ``position`` on one of its parts, and has
        a ``length``, ``path_difference``, ``soft`` share and ``mean_height``. It is not ``traced`` if its
        line is so weak that it takes another's attenuation.
    road_band_paths
        The roads' other paths: reflections, and under the other methods the direct ones too.
    source_paths
        The paths from construction sources.
    source_reference
        For each source, its `spreading_divisor` at the distance at which its level is stated [m²].
    """

    position: tuple[float, float, float]
    junction: float
    segments: pd.DataFrame
    emitted: Floats
    road_paths: pd.DataFrame
    road_band_paths: BandPaths
    source_paths: BandPaths
    source_reference: Floats

    def points_on(self, paths: pd.DataFrame, column: str) -> Floats:
        """Return x, y and z for some `road_paths`, at the positions in one of their columns."""
        segments = self.segments.iloc[paths["segment"]]
        along = paths[column].to_numpy() - segments["start"].to_numpy()
        return segments[["x", "y", "z"]].to_numpy() + along[:, None] * segments[["ux", "uy", "uz"]].to_numpy()

    def road_energies(self) -> Floats:
        """Return what each of the `road_paths` delivers, of shape (paths, road scenarios)."""
        paths, factors = (
            self.road_paths,
            self.segments[["spreading", "air", "share", "reflection"]].prod(axis=1),
        )
        per_radian = self.emitted.sum(axis=2) * factors.to_numpy()[:, None] * to_energy(self.junction)
        return per_radian[paths["segment"]] * (paths["angle"] * paths["transmission"]).to_numpy()[:, None]


def trace_receiver(
    scene: Scene, x: float, y: float, height: float, *, fine: bool = False, on_grid: bool = False
) -> ReceiverTrace:
    """Compute one point, `height` metres above the ground and outside buildings, as a map does.

    With `fine`, the roads get very many rays and share none, so that every shadow lies in its true place.
    `on_grid` is as in `compute_levels`.
    """
    xs, ys, arrays, site = np.array([x], float), np.array([y], float), scene.arrays, scene.point_sources
    receiver = place_receivers(scene, xs, ys, np.array([height], float), on_grid)
    if fine:
        rays = max(_FINE_RAYS if scene.is_plain_hj24 else _FINE_RAYS / 10, arrays.settings.rays)
        arrays = arrays._replace(settings=arrays.settings._replace(rays=rays, weak_load=0.0))
    segments, paths, emitted = pd.DataFrame(), pd.DataFrame(), np.zeros((0, 0, 0))
    road_scenarios = arrays.energy.shape[2]
    roads = _run(
        replace(scene, arrays=arrays, point_sources=None, scenarios=scene.scenarios[:road_scenarios]),
        receiver,
    )
    if roads.roads is not None and scene.method.kind == HJ24:
        segments = _segments(arrays, roads.roads)
        paths = _road_paths(roads.roads, segments, arrays.settings.soft)
        emitted = _emitted(scene, segments)
        emitted *= roads.roads.included[segments["road"]][:, :, None]
        segments["row"] = scene.source_rows[segments["row"]]
        segments = segments[[*_SEGMENT_COLUMNS, "share", "reflection", "row", "road", "line"]].reset_index(
            drop=True
        )
    reference = (
        np.zeros(0)
        if site is None
        else spreading_divisor(*(site.sources[name] for name in ("reference", "core", "knee")))
    )
    position, junction = (x, y, float(receiver["z"][0])), float(junction_term(scene, xs, ys)[0])
    return ReceiverTrace(
        position,
        junction,
        segments,
        emitted,
        paths,
        _road_band_paths(scene, roads),
        _source_paths(scene, receiver),
        reference,
    )


def _run(scene: Scene, receiver: Records) -> Engine:
    """Compute one receiver with room to log all its paths."""
    log = 2000
    while True:
        engine = Engine(scene, log)
        engine.energies(receiver)
        logged = max(
            (work.samples.state[0]["logged"] for work in (engine.bands, engine.sources) if work), default=0
        )
        if logged <= log:
            return engine
        log = int(logged)


def _logged(samples: Samples | None, scenarios: int) -> BandPaths:
    """Return the logged paths, with nothing emitted."""
    samples = samples or make_samples(0)
    log = slice(WORKING_SLOTS, WORKING_SLOTS + samples.state[0]["logged"])
    table = _frame(samples.rows[log]).rename(columns={"source": "row"}).drop(columns="reference")
    lines = [
        shapely.LineString(corners[:count])
        for corners, count in zip(samples.corners[log], table.pop("corners"), strict=True)
    ]
    table = table.assign(
        kind=np.array(PATH_KINDS, object)[table["kind"]],
        geometry=np.array(lines, object),
        by_buildings=table.pop("obstacle") == BUILDING,
    )
    return BandPaths(table, samples.terms[log].copy(), np.zeros((len(table), scenarios, BANDS)))


def _road_band_paths(scene: Scene, engine: Engine) -> BandPaths:
    paths = _logged(engine.bands and engine.bands.samples, len(scene.scenarios))
    table, scenarios = paths.table, scene.arrays.energy.shape[2]
    if len(table) and engine.roads is not None and scene.method.kind == HJ24:
        paths.emitted[:, :scenarios, MIDDLE_BAND] = (
            _emitted(scene, table).sum(axis=2) * engine.roads.included[table["road"]]
        )
    elif len(table):
        paths.emitted[:, :scenarios] = scene.power[table["row"]]
    table["row"] = scene.source_rows[table["row"]]
    return paths


def _source_paths(scene: Scene, receiver: Records) -> BandPaths:
    """Trace each scenario apart, since each may have other hoardings."""
    site, count = scene.point_sources, len(scene.scenarios)
    parts = [_logged(None, count)]
    for column in range(0 if site is None else len(site.phases)):
        assert site is not None
        alone = site._replace(energy=site.energy[:, [column]].copy(), phases=site.phases[[column]])
        engine = _run(
            replace(scene.construction_only(), point_sources=alone, scenarios=scene.scenarios[-1:]), receiver
        )
        parts.append(paths := _logged(engine.sources and engine.sources.samples, count))
        rows = paths.table["row"]
        paths.emitted[:, count - len(site.phases) + column] = (
            site.energy[rows, column][:, None] * site.spectra[rows]
        )
    tables, terms, emitted = zip(*parts[1:] or parts, strict=True)
    return BandPaths(pd.concat(tables, ignore_index=True), np.concatenate(terms), np.concatenate(emitted))


def _frame(records: Records) -> pd.DataFrame:
    columns = {name: np.asarray(records[name]) for name in records.dtype.names}
    return pd.DataFrame(
        {name: v.astype(np.intp) if v.dtype.kind == "u" else v for name, v in columns.items()}
    )


def _combined(paths: pd.DataFrame) -> pd.DataFrame:
    terms = paths["ground"], paths["barrier"], paths["buildings"]
    return paths.assign(
        screened=screening_exceeds_ground(*terms), transmission=path_transmission(*terms, paths["foliage"])
    )


def _segments(arrays: SceneArrays, work: Workspace) -> pd.DataFrame:
    """Return the segments in range, indexed by their numbers in the workspace."""
    sizes = work.sizes[0]
    roads, lines = _frame(work.roads[: sizes["roads"]]), _frame(work.lines[: sizes["lines"]])
    lines["road"] = np.repeat(roads.index, roads["stop"] - roads["first"])
    lines = lines[lines["in_range"] > 0]
    first, stop = lines["first_segment"].to_numpy(), lines["stop_segment"].to_numpy()
    numbers = expand(first, stop)
    seen = {name: column[numbers] for name, column in work.seen._asdict().items()}
    segments = _frame(work.segments[numbers]).assign(**seen).set_axis(numbers)
    stretches = arrays.stretches[work.stretches["number"][segments["stretch"]]]
    return segments.assign(
        road=np.repeat(lines["road"].to_numpy(), stop - first),
        line=np.repeat(lines.index.to_numpy(), stop - first),
        row=stretches["row"].astype(np.intp),
        share=stretches["share"],
        reflection=stretches["reflection"],
    )


def _emitted(scene: Scene, segments: pd.DataFrame) -> Floats:
    own, distance = (
        scene.emission.select(scene.source_rows[segments["row"]]),
        segments["distance"].to_numpy()[:, None, None],
    )
    term = distance_term(distance, own.near_slope, own.knee, own.far_offset, own.far_slope)
    included = scene.arrays.energy[segments["row"]].any(axis=1)[:, :, None]
    return to_energy(own.level + term - distance_term(distance)) * included


def _road_paths(work: Workspace, segments: pd.DataFrame, soft: float) -> pd.DataFrame:
    whole = segments[["start", "angle"]].assign(end=segments["start"] + segments["length"])
    paths = whole.reset_index(drop=True).assign(segment=np.arange(len(segments)), soft=soft, **_NO_RAY)
    if work.sizes[0]["rays"]:
        rays, lenders = _rays(work), work.lines["lender"][segments["line"]]
        lent = rays.iloc[lenders[lenders != NO_RAY]]
        borrowed = paths[lenders != NO_RAY].assign(
            traced=False, **{name: lent[name].to_numpy() for name in _LENT}
        )
        paths = pd.concat([_parts_of_rays(work, rays, segments), borrowed])
        paths = paths.sort_values("segment", kind="stable", ignore_index=True)
    own = segments.iloc[paths["segment"]].reset_index(drop=True)
    mean_height = np.maximum(own["mean_height"] + paths.pop("terrain_sag"), 0.0)
    ground = to_energy(-ground_attenuation(own["distance"], mean_height, paths["soft"]))
    return _combined(paths.assign(mean_height=mean_height, ground=ground, buildings=own["building_group"]))


def _rays(work: Workspace) -> pd.DataFrame:
    aimed, paths, terms = (
        _frame(table[: work.sizes[0]["rays"]]) for table in (work.rays, work.paths, work.terms)
    )
    rays = pd.concat([aimed.drop(columns=["length", "rise"]), paths, terms], axis=1)
    return rays.assign(
        ray=rays.index,
        traced=True,
        by_buildings=rays["obstacle"] == BUILDING,
        path_difference=rays["path_difference"].mask(rays["path_difference"] <= CLEAR),
    )


def _parts_of_rays(work: Workspace, rays: pd.DataFrame, segments: pd.DataFrame) -> pd.DataFrame:
    rays = rays[rays["stop"] > rays["first"]].reset_index(drop=True)  # the others only probe at the radius
    rays["place"] = rays.groupby("first").cumcount()
    first, stop = rays["first"].to_numpy(), rays["stop"].to_numpy()
    parts = _frame(work.subsegments[work.order[expand(first, stop)]])
    own = rays.iloc[np.repeat(rays.index, stop - first)].reset_index(drop=True)
    segment = segments.index.get_indexer(parts["segment"])
    angle = parts["angle"] * own["share"]

    def border(place: pd.Series) -> pd.Series:
        # Several rays divide one subsegment into equal angles.
        position = segments["normal"].to_numpy()[segment] * np.tan(parts["start_angle"] + place * angle)
        inner = position.clip(parts["start"], parts["end"])
        return inner.mask(place == 0, parts["start"]).mask(place * own["share"] > 0.999999, parts["end"])

    return own.assign(aimed=own["segment"] == parts["segment"])[[*_NO_RAY, "soft"]].assign(
        segment=segment, angle=angle, start=border(own["place"]), end=border(own["place"] + 1)
    )

"""The calculation of one receiver, with every path and every term as data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats, expand
from gisnoise._propagation.engine import junction_term, place_receivers, run_road_kernel
from gisnoise._propagation.kernels.arrays import (
    BUILDING,
    PointSourceArrays,
    Records,
    SceneArrays,
    TerrainGrid,
)
from gisnoise._propagation.kernels.paths.diffraction import CLEAR
from gisnoise._propagation.kernels.point_sources import make_point_workspace, point_source_energies
from gisnoise._propagation.kernels.roads.workspace import Workspace, make_workspace
from gisnoise._propagation.scene.scene import Scene
from gisnoise.equations.attenuation import (
    air_attenuation,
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


@dataclass(frozen=True)
class ReceiverTrace:
    """How the level at one point comes about.

    Both tables of paths have the transmissions ``ground``, ``barrier``, ``buildings`` (by a rule for building
    groups) and ``foliage``, and their combination ``transmission``. ``screened`` tells that screening
    replaces the ground effect, and ``by_buildings`` that buildings alone make up ``barrier``.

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
        That is −1 where no ray was needed. A ray is ``aimed`` at a ``position`` on one of its parts, and has
        a ``length``, ``path_difference``, ``soft`` share and ``mean_height``. It is not ``traced`` if its
        line is so weak that it takes another's attenuation.
    source_paths
        For each ``scenario`` (its name) and construction ``source`` (its row), the paths to its patches,
        whose ``weight`` sums to 1. ``emitted`` is the energy at the source's reference distance,
        ``spreading`` and ``air`` are energy factors from there on, and ``nearest`` is the distance to its
        nearest patch [m].
    """

    position: tuple[float, float, float]
    junction: float
    segments: pd.DataFrame
    emitted: Floats
    road_paths: pd.DataFrame
    source_paths: pd.DataFrame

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


def trace_receiver(scene: Scene, x: float, y: float, height: float, *, fine: bool = False) -> ReceiverTrace:
    """Compute one point, `height` metres above the ground and outside buildings, as a map does.

    With `fine`, the roads get very many rays and share none, so that every shadow lies in its true place.
    """
    xs, ys, arrays = np.array([x], float), np.array([y], float), scene.arrays
    receiver = place_receivers(scene, xs, ys, np.array([height], float))
    if fine:
        arrays = arrays._replace(
            settings=arrays.settings._replace(rays=max(_FINE_RAYS, arrays.settings.rays), weak_load=0.0)
        )
    segments, paths, emitted = pd.DataFrame(), pd.DataFrame(), np.zeros((0, 0, 0))
    if scenarios := arrays.energy.shape[2]:
        work = run_road_kernel(arrays, make_workspace(arrays), receiver, np.zeros((1, scenarios)))
        segments = _segments(arrays, work)
        paths = _road_paths(work, segments, arrays.settings.soft)
        emitted = _emitted(scene, segments) * work.included[segments["road"]][:, :, None]
        emitted *= arrays.energy[segments["row"]].any(axis=1)[:, :, None]
        segments["row"] = scene.source_rows[segments["row"]]
        segments = segments[[*_SEGMENT_COLUMNS, "share", "reflection", "row", "road", "line"]].reset_index(
            drop=True
        )
    sources = pd.DataFrame()
    if (site := scene.point_sources) is not None and len(site.sources):
        names = [scenario.name for scenario in scene.scenarios[scenarios:]]
        tables = [_source_paths(site, arrays.terrain, receiver, column) for column in range(len(names))]
        sources = pd.concat(tables, keys=names, names=["scenario", None]).reset_index(level=0)
    position = x, y, float(receiver["z"][0])
    return ReceiverTrace(position, float(junction_term(scene, xs, ys)[0]), segments, emitted, paths, sources)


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
    segments = _frame(work.segments[numbers]).set_axis(numbers)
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
    return to_energy(own.level + term - distance_term(distance))


def _road_paths(work: Workspace, segments: pd.DataFrame, soft: float) -> pd.DataFrame:
    if work.sizes[0]["rays"]:
        paths = _parts_of_rays(work, segments)
    else:
        whole = segments[["start", "angle"]].assign(end=segments["start"] + segments["length"])
        paths = whole.reset_index(drop=True).assign(segment=np.arange(len(segments)), soft=soft, **_NO_RAY)
    own = segments.iloc[paths["segment"]].reset_index(drop=True)
    mean_height = np.maximum(own["mean_height"] + paths.pop("terrain_sag"), 0.0)
    ground = to_energy(-ground_attenuation(own["distance"], mean_height, paths["soft"]))
    return _combined(paths.assign(mean_height=mean_height, ground=ground, buildings=own["building_group"]))


def _parts_of_rays(work: Workspace, segments: pd.DataFrame) -> pd.DataFrame:
    rays = pd.concat(
        [_frame(table[: work.sizes[0]["rays"]]) for table in (work.rays, work.paths, work.terms)], axis=1
    )
    rays = rays.assign(
        ray=rays.index,
        traced=rays["traced"] > 0,
        by_buildings=rays["obstacle"] == BUILDING,
        path_difference=rays["path_difference"].mask(rays["path_difference"] <= CLEAR),
    )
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


def _source_paths(
    site: PointSourceArrays, terrain: TerrainGrid, receiver: Records, scenario: int
) -> pd.DataFrame:
    site = site._replace(energy=site.energy[:, [scenario]].copy(), phases=site.phases[[scenario]])
    work = make_point_workspace(site, terrain, 1)
    point_source_energies(site, terrain, work, receiver, np.zeros((1, 1)))
    paths = pd.concat([_frame(work.samples), _frame(work.terms)], axis=1)
    paths["source"] = np.repeat(np.arange(len(site.sources)), site.sources["stop"] - site.sources["first"])
    paths["nearest"] = np.linalg.norm([site.emitters[axis] - receiver[axis] for axis in "xyz"], axis=0)
    paths["nearest"] = paths.groupby("source")["nearest"].transform("min")
    paths = paths[paths["weight"] > 0]
    source, distance = site.sources[paths["source"]], paths["distance"]
    at_reference = spreading_divisor(source["reference"], source["core"], source["knee"])
    return _combined(
        paths.assign(
            weight=paths["weight"] / paths.groupby("source")["weight"].transform("sum"),
            emitted=site.energy[paths["source"], 0] / at_reference,
            spreading=at_reference / spreading_divisor(distance, source["core"], source["knee"]),
            air=to_energy(-air_attenuation(distance, site.air_absorption, source["reference"])),
            buildings=1.0,
            by_buildings=paths.pop("obstacle") == BUILDING,
        )
    )

"""The engine's entry point: levels at any points of a scene."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gisnoise._common.arrays import Floats
from gisnoise._compiler.calling import address_of_entry
from gisnoise._compiler.second_core import Call, compile_on_two_cores
from gisnoise._propagation.kernels import arrays as tables
from gisnoise._propagation.kernels.arrays import (
    BLOCK,
    RECEIVER,
    PropagationSettings,
    Records,
    SceneArrays,
)
from gisnoise._propagation.kernels.methods.interface import BANDS, CNOSSOS, HJ24, MIDDLE_BAND
from gisnoise._propagation.kernels.paths.beams import make_beams
from gisnoise._propagation.kernels.point_sources import make_point_workspace, point_source_energies
from gisnoise._propagation.kernels.references import ReferenceTo
from gisnoise._propagation.kernels.roads.band_kernel import road_band_energies
from gisnoise._propagation.kernels.roads.band_workspace import make_band_workspace
from gisnoise._propagation.kernels.roads.building_groups import make_group_workspace
from gisnoise._propagation.kernels.roads.kernel import road_energies
from gisnoise._propagation.kernels.roads.road_paths import attenuate_by_others
from gisnoise._propagation.kernels.roads.workspace import make_workspace
from gisnoise._propagation.scene.scene import Scene
from gisnoise._propagation.scene.streets import distance_to_junction
from gisnoise._propagation.scene.terrain import make_terrain_grid
from gisnoise.equations.bands import A_WEIGHTS
from gisnoise.equations.decibels import to_level
from gisnoise.equations.road import junction_addition

# Receivers per call of a kernel: enough to be worth the call, and few enough for Ctrl-C and for even loads.
_LEAST_BATCH, _BATCH, _BATCH_WITHOUT_RAYS = 32, 256, 4096


def thread_count() -> int:
    """Return the number of cores that this process may use, or ``NUMBA_NUM_THREADS`` if that is set."""
    wanted = os.environ.get("NUMBA_NUM_THREADS", "")
    if wanted.isdecimal() and int(wanted) > 0:
        return int(wanted)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def compile_kernels(
    scene: Scene | None = None, threads: int | None = 1, meanwhile: Callable[[], object] | None = None
) -> None:
    """Compile the kernels that `scene` needs, or else the default road kernel, unless they are cached.

    With several `threads`, a second process may compile a kernel while `meanwhile` compiles other code.
    """
    if scene is not None:
        engine, receivers = Engine(scene), np.zeros(0, RECEIVER)
        if (threads or thread_count()) > 1:
            compile_on_two_cores(
                [*engine.inner_calls(), *engine.calls(receivers, *engine.outputs(0))], meanwhile
            )
        engine.energies(receivers)
        return
    dtypes = (tables.ROAD, tables.LINE, tables.STRETCH, tables.NODE, tables.OUTLINE, tables.VERTEX)
    roads, lines, stretches, nodes, outlines, vertices = (np.zeros(0, dtype) for dtype in dtypes)
    settings = PropagationSettings(1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0, False)
    energy, law = np.zeros((0, 2, 1)), np.zeros((0, 1, 0), tables.LAW)
    empty = SceneArrays(
        roads, lines, stretches, nodes, outlines, vertices, energy, law, make_terrain_grid(None), settings
    )
    road_energies(empty, make_workspace(empty), np.zeros(0, RECEIVER), np.zeros((0, 1)), None)


def inside_buildings(scene: Scene, x: ArrayLike, y: ArrayLike, height: ArrayLike) -> NDArray[np.bool_]:
    """Return whether points `height` metres above the ground lie inside a footprint and below its roof."""
    return scene.footprints.enclose(*_columns(x, y, height))


def compute_levels(
    scene: Scene,
    x: ArrayLike,
    y: ArrayLike,
    height: ArrayLike,
    *,
    threads: int | None = None,
    progress: Callable[[int], None] | None = None,
    on_grid: bool = False,
    bands: bool = False,
    engines: list["Engine"] | None = None,
) -> Floats:
    """Return LAeq [dB(A)] of shape (points, scenarios), NaN inside buildings and out of every source's range.

    `height` is above the local ground [m]. `progress` is called with each count of finished points. A point
    just before a façade leaves out that façade's reflection, unless it is `on_grid`. With `bands`, a last
    axis holds the same level and then the unweighted level of each octave band [dB]. A caller who
    returns often with the same scene passes the same list of `engines`, which keeps their working memory.
    """
    x, y, height = _columns(x, y, height)
    outside = np.flatnonzero(~scene.footprints.enclose(x, y, height))
    order = outside[np.lexsort((np.floor(x[outside] / BLOCK), np.floor(y[outside] / BLOCK)))]
    if progress is not None:
        progress(len(x) - len(order))
    receivers = place_receivers(scene, x[order], y[order], height[order], on_grid)
    idle = [] if engines is None else engines
    energies = _energies(scene, idle, receivers, bands, threads or thread_count(), progress)
    levels = np.full((len(x), *energies.shape[1:]), np.nan)
    levels[order] = np.where(energies > 0, to_level(energies), np.nan)
    levels[:, : scene.arrays.energy.shape[2]] += junction_term(scene, x, y)[:, None, None]
    return levels - np.r_[0.0, A_WEIGHTS] if bands else levels[:, :, 0]


def junction_term(scene: Scene, x: Floats, y: Floats) -> Floats:
    """Return what the nearest junction adds to the roads' level at each point [dB]."""
    return (
        junction_addition(distance_to_junction(scene.junctions, x, y))
        if len(scene.junctions)
        else np.zeros(len(x))
    )


def place_receivers(scene: Scene, x: Floats, y: Floats, height: Floats, on_grid: bool) -> Records:
    """Return points as the kernels take them, on the ground as earthworks shape it."""
    x, y = scene.footprints.off_corners(x, y, height)
    ground, natural = scene.ground_altitude(x, y)
    receivers = np.zeros(len(x), RECEIVER)
    receivers["x"], receivers["y"], receivers["z"] = x, y, ground + height
    receivers["height"] = height + np.maximum(ground - natural, 0.0)
    receivers["cutting_depth"] = np.maximum(natural - ground, 0.0)
    receivers["soft"] = scene.ground.value_at(x, y, scene.arrays.settings.soft)
    receivers["foliage"] = scene.foliage.value_at(x, y, 0.0)
    receivers["incident"] = not on_grid
    if scene.method.kind == CNOSSOS and (scene.arrays.outlines["kind"] == tables.BUILDING).any():
        roof = scene.footprints.value_at(x, y, 0.0)
        receivers["roof"] = np.where(roof <= height, roof, 0.0)
    return receivers


class Engine:
    """The kernels that a scene needs, with one thread's working memory. That grows if a kernel asks for more.

    With room to `log` paths, the workspaces hold the last receiver's calculation, for `trace_receiver`.
    """

    def __init__(self, scene: Scene, log: int = 0) -> None:
        self.scene, self._log, self._room = scene, log, 1
        self._road_scenarios = scene.arrays.energy.shape[2]
        self._allocate()

    def _allocate(self) -> None:
        scene, arrays, site = self.scene, self.scene.arrays, self.scene.point_sources
        self.roads = self.bands = self.sources = self._beams = None
        self._groups, self._linked = make_group_workspace(arrays), False
        if self._road_scenarios and scene.method.kind == HJ24:
            self.roads = make_workspace(arrays, self._room)
            self.roads.sizes["show_rays"] = bool(self._log and self._groups)
        if self._road_scenarios and not scene.is_plain_hj24:
            self._band_roads = make_workspace(arrays, self._room)
            self.bands = make_band_workspace(
                arrays, scene.method, scene.power, scene.reflectors, self._room, self._log
            )
        if site is not None:
            self.sources = make_point_workspace(site, arrays.terrain, arrays.settings.soft, self._log)
        if site is not None and not scene.is_plain_hj24:
            self._beams = make_beams(site.reflectors, scene.method.reflection_order, 0, self._room)

    def energies(self, receivers: Records) -> Floats:
        """Return the A-weighted 10^(L/10), by receiver, scenario and band.

        HJ 2.4's is all at 500 Hz. If no kernel has other bands, that is the only one.
        """
        while (energies := self._try(receivers)) is None:
            self._room *= 4
            self._allocate()
        return energies

    def _try(self, receivers: Records) -> Floats | None:
        if self.roads and not self._linked:
            for call in self.inner_calls():
                self.roads.sizes["others"] = address_of_entry(*call)
            self._linked = True
        roads, sources = self.outputs(len(receivers))
        if not all(kernel(*arguments) for kernel, arguments in self.calls(receivers, roads, sources)):
            return None
        return np.concatenate([roads, sources], axis=1)

    def outputs(self, count: int) -> tuple[Floats, Floats]:
        """Return zero energies for `count` receivers, in the scenarios of roads and in those of sources."""
        others = len(self.scene.scenarios) - self._road_scenarios
        bands = BANDS if self.bands or self.sources else 1
        return np.zeros((count, self._road_scenarios, bands)), np.zeros((count, others, bands))

    def inner_calls(self) -> Iterator[Call]:
        """Yield an example of the call that the road kernel makes by address, if the scene needs it."""
        if self.roads and not self.scene.has_only_buildings:
            references = ReferenceTo(self.scene.arrays), ReferenceTo(self.roads)
            yield attenuate_by_others, (*references, np.zeros(1, RECEIVER)[0], 0, 0)

    def calls(self, receivers: Records, roads: Floats, sources: Floats) -> Iterator[Call]:
        """Yield the calls that fill the outputs, each to be made before the next is taken."""
        scene, site = self.scene, self.scene.point_sources
        if self.roads:
            direct = np.zeros(roads.shape[:2])
            yield road_energies, (scene.arrays, self.roads, receivers, direct, self._groups)
            roads[:, :, MIDDLE_BAND if roads.shape[2] > 1 else 0] += direct
        if self.bands:
            work = self._band_roads, self.bands
            yield road_band_energies, (scene.arrays, scene.method, *work, receivers, roads)
        if site and self.sources:
            yield point_source_energies, (site, scene.method, self.sources, self._beams, receivers, sources)


def _columns(x: ArrayLike, y: ArrayLike, height: ArrayLike) -> tuple[Floats, Floats, Floats]:
    xs, ys, heights = (np.ravel(values).astype(float) for values in np.broadcast_arrays(x, y, height))
    return xs, ys, heights


def _energies(
    scene: Scene,
    idle: list[Engine],
    receivers: Records,
    bands: bool,
    threads: int,
    progress: Callable[[int], None] | None,
) -> Floats:
    """Return the energies of shape (receivers, scenarios, 1), and after that total any `bands`."""
    energies = np.zeros((len(receivers), len(scene.scenarios), 1 + BANDS * bands))
    size = _BATCH if threads == 1 else min(max(len(receivers) // (2 * threads) + 1, _LEAST_BATCH), _BATCH)
    size = _BATCH_WITHOUT_RAYS if scene.is_open_country and scene.is_plain_hj24 else size

    def compute(first: int) -> int:
        batch = slice(first, first + size)
        try:
            engine = idle.pop()
        except IndexError:
            engine = Engine(scene)
        by_band = engine.energies(receivers[batch])
        idle.append(engine)
        energies[batch, :, 0] = by_band.sum(axis=2)
        if bands:
            first_band = 1 if by_band.shape[2] == BANDS else 1 + MIDDLE_BAND
            energies[batch, :, first_band : first_band + by_band.shape[2]] = by_band
        return len(by_band)

    batches = range(0, len(receivers), size)
    pool = ThreadPoolExecutor(threads) if threads > 1 and len(batches) > 1 else None
    try:
        for count in pool.map(compute, batches) if pool else map(compute, batches):
            if progress is not None:
                progress(count)
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)
    return energies

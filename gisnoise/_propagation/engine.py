"""The engine's entry point: levels at any points of a scene."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import local

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gisnoise._common.arrays import Floats
from gisnoise._propagation.kernels import arrays as tables
from gisnoise._propagation.kernels.arrays import (
    BLOCK,
    RECEIVER,
    PointSourceArrays,
    PropagationSettings,
    Records,
    SceneArrays,
    TerrainGrid,
)
from gisnoise._propagation.kernels.point_sources import make_point_workspace, point_source_energies
from gisnoise._propagation.kernels.roads.kernel import road_energies
from gisnoise._propagation.kernels.roads.workspace import Workspace, make_workspace
from gisnoise._propagation.scene.scene import Scene
from gisnoise._propagation.scene.streets import distance_to_junction
from gisnoise._propagation.scene.terrain import make_terrain_grid
from gisnoise.equations.decibels import to_level
from gisnoise.equations.road import junction_addition

_BATCH = 256  # receivers per call of the kernel: short enough for Ctrl-C and for even loads


def thread_count() -> int:
    """Return the number of cores that this process may use, or ``NUMBA_NUM_THREADS`` if that is set."""
    wanted = os.environ.get("NUMBA_NUM_THREADS", "")
    if wanted.isdecimal() and int(wanted) > 0:
        return int(wanted)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def compile_kernels(scene: Scene | None = None) -> None:
    """Compile the kernels that `scene` needs, or else the roads', or load them from the cache."""
    if scene is not None and scene.point_sources is not None:
        _source_energies(scene.point_sources, scene.arrays.terrain, np.zeros(0, RECEIVER))
        if scene.roads.empty:
            return
    dtypes = (tables.ROAD, tables.LINE, tables.STRETCH, tables.NODE, tables.OUTLINE, tables.VERTEX)
    roads, lines, stretches, nodes, outlines, vertices = (np.zeros(0, dtype) for dtype in dtypes)
    settings = PropagationSettings(1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0, False)
    energy, law = np.zeros((0, 2, 1)), np.zeros((0, 1, 0), tables.LAW)
    empty = SceneArrays(
        roads, lines, stretches, nodes, outlines, vertices, energy, law, make_terrain_grid(None), settings
    )
    run_road_kernel(empty, make_workspace(empty), np.zeros(0, RECEIVER), np.zeros((0, 1)))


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
) -> Floats:
    """Return LAeq [dB(A)] of shape (points, scenarios), NaN inside buildings and out of every source's range.

    `height` is above the local ground [m]. `progress` is called with each count of finished points.
    """
    x, y, height = _columns(x, y, height)
    outside = np.flatnonzero(~scene.footprints.enclose(x, y, height))
    order = outside[np.lexsort((np.floor(x[outside] / BLOCK), np.floor(y[outside] / BLOCK)))]
    if progress is not None:
        progress(len(x) - len(order))
    receivers = place_receivers(scene, x[order], y[order], height[order])
    energies = _energies(scene, receivers, threads or thread_count(), progress)
    levels = np.full((len(x), len(scene.scenarios)), np.nan)
    levels[order] = np.where(energies > 0, to_level(energies), np.nan)
    levels[:, : scene.arrays.energy.shape[2]] += junction_term(scene, x, y)[:, None]
    return levels


def junction_term(scene: Scene, x: Floats, y: Floats) -> Floats:
    """Return what the nearest junction adds to the roads' level at each point [dB]."""
    return (
        junction_addition(distance_to_junction(scene.junctions, x, y))
        if len(scene.junctions)
        else np.zeros(len(x))
    )


def place_receivers(scene: Scene, x: Floats, y: Floats, height: Floats) -> Records:
    """Return points as the kernels take them, on the ground as earthworks shape it."""
    ground, natural = scene.ground_altitude(x, y)
    receivers = np.zeros(len(x), RECEIVER)
    receivers["x"], receivers["y"], receivers["z"] = x, y, ground + height
    receivers["height"] = height + np.maximum(ground - natural, 0.0)
    receivers["cutting_depth"] = np.maximum(natural - ground, 0.0)
    receivers["soft"] = scene.ground.value_at(x, y, scene.arrays.settings.soft)
    receivers["foliage"] = scene.foliage.value_at(x, y, 0.0)
    return receivers


def run_road_kernel(arrays: SceneArrays, work: Workspace, receivers: Records, energies: Floats) -> Workspace:
    """Fill `energies`, and return the workspace used, which is a larger one if `work` was too small."""
    room = 1
    while not road_energies(arrays, work, receivers, energies):
        room *= 4
        work = make_workspace(arrays, room)
    return work


def _columns(x: ArrayLike, y: ArrayLike, height: ArrayLike) -> tuple[Floats, Floats, Floats]:
    xs, ys, heights = (np.ravel(values).astype(float) for values in np.broadcast_arrays(x, y, height))
    return xs, ys, heights


def _source_energies(point_sources: PointSourceArrays, terrain: TerrainGrid, receivers: Records) -> Floats:
    """Return the construction sources' energy at each receiver, by scenario."""
    energies = np.zeros((len(receivers), len(point_sources.phases)))
    if len(point_sources.sources):
        point_source_energies(
            point_sources,
            terrain,
            make_point_workspace(point_sources, terrain, len(receivers)),
            receivers,
            energies,
        )
    return energies


def _energies(
    scene: Scene, receivers: Records, threads: int, progress: Callable[[int], None] | None
) -> Floats:
    arrays, point_sources = scene.arrays, scene.point_sources
    energies = np.zeros((len(receivers), arrays.energy.shape[2]))
    from_sources = np.zeros((len(receivers), len(scene.scenarios) - energies.shape[1]))
    own = local()

    def compute(first: int) -> int:
        batch = slice(first, first + _BATCH)
        if energies.size:
            work = own.work if hasattr(own, "work") else make_workspace(arrays)
            own.work = run_road_kernel(arrays, work, receivers[batch], energies[batch])
        if point_sources is not None:
            from_sources[batch] = _source_energies(point_sources, arrays.terrain, receivers[batch])
        return len(receivers[batch])

    batches = range(0, len(receivers), _BATCH)
    pool = ThreadPoolExecutor(threads) if threads > 1 and len(batches) > 1 else None
    try:
        for count in pool.map(compute, batches) if pool else map(compute, batches):
            if progress is not None:
                progress(count)
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)
    return np.hstack([energies, from_sources])

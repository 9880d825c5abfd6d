"""Computing a whole map tile by tile. Finished tiles are reused, and new ones are saved as they arrive."""

import logging
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from gisnoise._common.diagnostics import Progress, no_progress
from gisnoise._common.i18n import Message, console_language, inherit_language, join_sentences
from gisnoise._grid.cluster import Cluster
from gisnoise._grid.field import LevelField, MeshStore
from gisnoise._grid.grid import Grid, Window
from gisnoise._grid.refined.blocks import EDGES, count_extra_nodes, mesh_levels
from gisnoise._grid.refined.mesh import Block
from gisnoise._grid.sampling import LevelSource
from gisnoise._grid.tiles import (
    OPEN,
    TILES_ARE_KEPT,
    TileLevels,
    TileStore,
    TileTask,
    compute_tile,
    make_task,
)
from gisnoise._propagation.engine import thread_count

logger = logging.getLogger(__name__)

_MAX_QUICK_CELLS = 256**2
_MAX_TILES_AT_ONCE = 4  # More threads would only wait for the interpreter.


def compute_field(
    source: LevelSource,
    grid: Grid,
    store: TileStore,
    edges: Sequence[int],
    *,
    cluster: Cluster | None = None,
    progress: Progress = no_progress,
) -> LevelField:
    """Compute the levels on a grid, and if it is refined, its contours at `edges` [dB(A)].

    Memory holds a few tiles at a time; the rest are in `store`.
    """
    # Translated now, because the engine's threads report the progress.
    stage = Message("Computing levels").render(console_language())
    scenarios = tuple(source.scene.scenarios)
    total, done, under_way, receivers, reused, extra = grid.count_cells(), 0, 0, 0, 0, 0
    cells_with_level = np.zeros(len(scenarios), np.int64)
    lowest, highest = np.full((2, len(scenarios) + len(source.indicators)), np.nan)
    keys: dict[tuple[int, int], str] = {}
    filled: list[Window] = []
    blocks: dict[Block, str] = {}
    contoured_at: dict[str, tuple[int, ...]] = {}

    def count(key: str, tile: TileLevels) -> None:
        nonlocal done, under_way, receivers, cells_with_level, extra
        done, under_way = done + int(np.count_nonzero(tile.cells)), 0
        receivers += int(np.count_nonzero(tile.cells == OPEN))
        cells_with_level += np.isfinite(tile.levels).sum(axis=1)
        for levels in mesh_levels(tile.blocks) or [source.with_indicators(tile.levels.T)]:
            layers = np.ascontiguousarray(levels.T)
            np.fmin(lowest, np.fmin.reduce(layers, axis=1, initial=np.nan), out=lowest)
            np.fmax(highest, np.fmax.reduce(layers, axis=1, initial=np.nan), out=highest)
        extra += count_extra_nodes(tile.blocks)
        contoured_at[key] = tuple(tile.blocks[EDGES].tolist()) if tile.blocks else ()
        progress(stage, done, total)

    def unfinished() -> Iterator[tuple[str, TileTask]]:
        nonlocal reused
        bare = replace(source, scene=source.scene.without_attributes())
        for place in grid.tiles:
            if (task := make_task(bare, grid, place, tuple(edges))) is None:
                continue
            key = keys[place] = task.key()
            filled.append(task.window.around(task.mapped))
            blocks.update((each.block, key) for each in task.blocks)
            if (tile := store.load(key, len(scenarios))) is None:
                yield key, task
            else:
                reused += 1
                count(key, tile)

    def advance(finished: int) -> None:
        nonlocal under_way
        under_way += finished
        progress(stage, done + under_way, total)

    progress(stage, 0, total)
    if cluster is None:
        results = _compute_here(unfinished(), source.threads, advance)
    else:
        results = cluster.compute(unfinished())
    try:
        for key, tile in results:
            store.save(key, tile)
            count(key, tile)
    except KeyboardInterrupt:
        logger.info(join_sentences([Message("Stopped."), TILES_ARE_KEPT]).render(console_language()))
        raise
    finally:
        results.close()
    meshes = MeshStore(store, grid.settings.spacing, blocks, contoured_at) if grid.settings.refine else None
    counts = receivers, tuple(cells_with_level.tolist()), reused, extra
    ranges = tuple(zip(lowest.tolist(), highest.tolist(), strict=True))
    return LevelField(grid, source, store, keys, tuple(filled), meshes, ranges, *counts)


def _compute_here(
    tasks: Iterable[tuple[str, TileTask]], threads: int | None, progress: Callable[[int], None]
) -> Generator[tuple[str, TileLevels], None, None]:
    """Yield the tiles in their order.

    Where rays are traced, the engine divides each tile among the threads, and can be stopped at any time.
    In open country it has too little to divide, so each thread takes whole tiles.
    """
    workers = min(threads or thread_count(), _MAX_TILES_AT_ONCE)
    pool, running = ThreadPoolExecutor(workers), deque[tuple[str, Future[TileLevels]]]()

    def finish(all_but: int) -> Iterator[tuple[str, TileLevels]]:
        while len(running) > all_but:
            key, future = running.popleft()
            yield key, future.result()

    try:
        for key, task in tasks:
            if workers > 1 and task.source.scene.is_open_country and task.mapped.sum() <= _MAX_QUICK_CELLS:
                running.append((key, pool.submit(inherit_language(compute_tile), task)))
                yield from finish(all_but=2 * workers)
            else:
                yield from finish(all_but=0)
                yield key, compute_tile(task, threads, progress)
        yield from finish(all_but=0)
    finally:
        pool.shutdown(cancel_futures=True)

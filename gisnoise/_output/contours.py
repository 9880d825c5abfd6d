"""Writing ``contours.gpkg``. Isolines and bands are traced by blocks, joined and streamed out."""

import sqlite3
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gisnoise._common.i18n import Message
from gisnoise._grid.accuracy import MapCheck
from gisnoise._grid.field import RefinedLayer, ScenarioField
from gisnoise._grid.isolines import ContourSet, Geometries, trace
from gisnoise._grid.joining import join_blocks, join_contours
from gisnoise._grid.refined import mesh
from gisnoise._grid.refined.outlines import Outlines, join_outlines
from gisnoise._grid.surface import refinement, smooth_surface
from gisnoise._output.geopackage import write_layer
from gisnoise.settings.maps import BAND_WIDTH

BLOCK_CELLS = 128
# A feature of more vertices is joined no further: it would fill memory here, and be slow in any GIS.
_MAX_VERTICES = 100_000
_VERTICES_PER_JOIN = 200_000
_VERTICES_PER_WRITE = 500_000

Features = tuple[str, int, Geometries]
"""``isolines`` or ``bands``, the position of the level or band, and the geometries."""
_Batches = Iterator[tuple[int, ContourSet]]
"""How many blocks are done, and the joined contours of those that are new."""
_Traced = TypeVar("_Traced")


def write_contours(
    path: Path,
    layers: Iterable[ScenarioField],
    edges: Sequence[float],
    crs: CRS | None,
    tags: Mapping[str, str],
    advance: Callable[[], None] = lambda: None,
    check: MapCheck | None = None,
) -> None:
    """Write the layers ``isolines`` and ``bands``, and show the bands to `check`.

    `advance` is called after each of the `contour_blocks`.
    """
    tables = {
        "isolines": _Table(path, "isolines", "LineString", ["level"], crs, tags),
        "bands": _Table(path, "bands", "Polygon", ["low", "high"], crs, tags),
    }
    for layer in layers:
        limits = _band_limits(layer, edges)
        for kind, position, geometries in trace_layer(layer, edges, advance):
            values = [edges[position]] if kind == "isolines" else limits[position : position + 2]
            tables[kind].add(geometries, layer.name, values)
            if check is not None and kind == "bands":
                check.compare(layer.name, position, geometries)
    for table in tables.values():
        table.finish()


def _band_limits(layer: ScenarioField, edges: Sequence[float]) -> list[float]:
    """Return the bands' limits [dB(A)]. The first and last band extend in whole steps to cover all levels."""
    lowest, highest = np.fmin(layer.level_range[0], edges[0] - 1), np.fmax(layer.level_range[1], edges[-1])
    return [lowest // BAND_WIDTH * BAND_WIDTH, *edges, (highest // BAND_WIDTH + 1) * BAND_WIDTH]


def trace_layer(
    layer: ScenarioField, edges: Sequence[float], advance: Callable[[], None] = lambda: None
) -> Iterator[Features]:
    """Yield the finished isolines and bands, in the working CRS.

    Blocks are joined in batches, row by row. Only what may reach a later block stays in memory; the rest is
    handed on at once.
    """
    blocks = sorted(contour_blocks(layer))
    tracer = _CellTracer(layer, edges) if layer.refined is None else _MeshTracer(layer, layer.refined, edges)
    squares = shapely.STRtree([shapely.box(*tracer.bounds(block)) for block in blocks])
    unfinished = ContourSet({}, {})
    for done, batch in tracer.batches(blocks, advance):
        unfinished = join_contours(unfinished, batch)
        for kind, groups in unfinished._asdict().items():
            for position, shapes in groups.items():
                shape, block = squares.query(shapes)
                goes_on = np.bincount(shape[block >= done], minlength=len(shapes)) > 0
                goes_on &= shapely.get_num_coordinates(shapes) < _MAX_VERTICES
                groups[position] = shapes[goes_on]
                if not goes_on.all():
                    yield kind, position, tracer.place(shapes[~goes_on])


def contour_blocks(layer: ScenarioField) -> Collection[tuple[int, int]]:
    """Return the blocks by which a layer is traced."""
    return layer.blocks(BLOCK_CELLS) if layer.refined is None else layer.refined.blocks


class _CellTracer(NamedTuple):
    """Contours of the smooth surface through the cells. They count its nodes from the frame's corner."""

    layer: ScenarioField
    edges: Sequence[float]

    def batches(self, blocks: list[mesh.Block], advance: Callable[[], None]) -> _Batches:
        for done, batch in _batches(blocks, self._trace, _vertices, advance):
            yield done, join_blocks(batch)

    def _trace(self, block: mesh.Block) -> ContourSet:
        layer = self.layer
        if (surface := smooth_surface(layer, layer.block_window(*block, BLOCK_CELLS))) is None:
            return ContourSet({}, {})
        (part, nodes), steps = surface, refinement(layer.spacing)
        corner = (part.column - layer.frame.column) * steps, (part.row - layer.frame.row) * steps
        return trace(nodes, corner, steps, self.edges)

    def bounds(self, block: mesh.Block) -> tuple[float, ...]:
        sides = block[1], block[0], block[1] + 1, block[0] + 1
        return tuple(side * BLOCK_CELLS * refinement(self.layer.spacing) for side in sides)

    def place(self, shapes: Geometries) -> Geometries:
        frame, steps = self.layer.frame, refinement(self.layer.spacing)
        origin, scale = (
            np.array([frame.column, frame.row]) * steps,
            np.array([1, -1]) * self.layer.spacing / steps,
        )
        return shapely.transform(shapes, lambda xy: (xy + origin) * scale)


class _MeshTracer(NamedTuple):
    """Contours of the refined field, which are in the working CRS from the start."""

    layer: ScenarioField
    refined: RefinedLayer
    edges: Sequence[float]

    def batches(self, blocks: list[mesh.Block], advance: Callable[[], None]) -> _Batches:
        contours, outlines, edges = self.refined.contours, self.refined.outlines, self.edges
        if outlines is None:
            for done, batch in _batches(blocks, lambda block: contours(block, edges), _vertices, advance):
                yield done, join_blocks(batch)
            return
        for done, lines in _batches(blocks, lambda block: outlines(block, edges), _points, advance):
            if (joined := join_outlines(lines.values(), self.layer.spacing)) is None:
                joined = join_blocks({block: own.contours() for block, own in lines.items()})
            yield done, joined

    def bounds(self, block: mesh.Block) -> tuple[float, ...]:
        return mesh.block_window(block).bounds(self.layer.spacing)

    def place(self, shapes: Geometries) -> Geometries:
        return shapes


def _batches(
    blocks: list[mesh.Block],
    trace: Callable[[mesh.Block], _Traced],
    count_vertices: Callable[[_Traced], int],
    advance: Callable[[], None],
) -> Iterator[tuple[int, dict[mesh.Block, _Traced]]]:
    """Trace the blocks, and yield how many are done whenever there is enough to join."""
    batch, vertices = {}, 0
    for done, block in enumerate(blocks, 1):
        batch[block] = trace(block)
        vertices += count_vertices(batch[block])
        advance()
        if vertices > _VERTICES_PER_JOIN or done == len(blocks):
            yield done, batch
            batch, vertices = {}, 0


def _points(outlines: Outlines) -> int:
    return len(outlines.points)


def _vertices(contours: ContourSet) -> int:
    return sum(
        int(shapely.get_num_coordinates(shapes).sum()) for kind in contours for shapes in kind.values()
    )


class _Table:
    """A layer of the GeoPackage, written in batches."""

    def __init__(
        self, path: Path, name: str, kind: str, numbers: list[str], crs: CRS | None, tags: Mapping[str, str]
    ) -> None:
        self._path, self._name, self._kind, self._numbers = path, name, kind, numbers
        self._crs, self._tags = crs, tags
        self._rows: list[tuple[object, ...]] = []
        self._vertices, self._features, self._exists = 0, 0, False

    def add(self, geometries: Geometries, scenario: str, values: Sequence[float]) -> None:
        self._rows += [(shape, scenario, *values) for shape in geometries]
        self._features += len(geometries)
        self._vertices += int(shapely.get_num_coordinates(geometries).sum())
        if self._vertices > _VERTICES_PER_WRITE:
            self._flush()

    def finish(self) -> None:
        """Write the rest, and check the spatial index.

        GDAL builds it on closing, and raises nothing if the disk is full by then.
        """
        self._flush()
        try:
            with closing(sqlite3.connect(self._path)) as database:
                # The index's plain table, which SQLite reads without its R-tree module.
                (indexed,) = database.execute(
                    f"SELECT count(*) FROM rtree_{self._name}_geom_rowid"
                ).fetchone()
        except sqlite3.Error as error:
            raise OSError(f"{self._path.name}: {error}") from error
        if indexed != self._features:
            raise OSError(
                Message(
                    "{name}: only {written} of {total} features were written",
                    name=self._path.name,
                    written=indexed,
                    total=self._features,
                )
            )

    def _flush(self) -> None:
        features = pd.DataFrame(self._rows, columns=["geometry", "scenario", *self._numbers])
        features = features.astype(dict.fromkeys(self._numbers, float))
        write_layer(
            self._path, self._name, self._kind, features, self._crs, tags=self._tags, append=self._exists
        )
        self._rows, self._vertices, self._exists = [], 0, True

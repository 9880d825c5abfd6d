"""Writing ``contours.gpkg``. Isolines and bands are traced by blocks, joined and streamed out."""

import sqlite3
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gisnoise._common.i18n import Message
from gisnoise._grid.accuracy import MapCheck
from gisnoise._grid.field import RefinedLayer, ScenarioField
from gisnoise._grid.grid import Window
from gisnoise._grid.isolines import ContourSet, Geometries, trace
from gisnoise._grid.refined import mesh
from gisnoise._grid.surface import refinement, smooth_surface
from gisnoise._output.geopackage import write_layer
from gisnoise.settings.maps import BAND_WIDTH

BLOCK_CELLS = 128
# A feature of more vertices is joined no further: it would fill memory here, and be slow in any GIS.
_MAX_VERTICES = 100_000
_VERTICES_PER_WRITE = 500_000

Features = tuple[str, int, Geometries]
"""``isolines`` or ``bands``, the position of the level or band, and the geometries."""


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
    lowest, highest = float(edges[0] - 1), float(edges[-1])
    for window in layer.filled:
        levels, _ = layer.read(window)
        lowest = float(np.fmin.reduce(levels, axis=None, initial=lowest))
        highest = float(np.fmax.reduce(levels, axis=None, initial=highest))
    return [lowest // BAND_WIDTH * BAND_WIDTH, *edges, (highest // BAND_WIDTH + 1) * BAND_WIDTH]


def trace_layer(
    layer: ScenarioField, edges: Sequence[float], advance: Callable[[], None] = lambda: None
) -> Iterator[Features]:
    """Yield the finished isolines and bands, in the working CRS.

    Blocks are joined four at a time into ever larger squares. Only what touches a square's edge stays in
    memory; the rest is handed on at once.
    """
    if not (blocks := contour_blocks(layer)):
        return iter(())
    top, left = (min(indices) for indices in zip(*blocks, strict=True))
    depth = max(max(row - top, column - left) for row, column in blocks).bit_length()
    wanted = [
        {(row - top >> level, column - left >> level) for row, column in blocks} for level in range(depth + 1)
    ]
    tracer = _CellTracer(layer, edges) if layer.refined is None else _MeshTracer(layer, layer.refined, edges)

    def visit(level: int, row: int, column: int, unfinished: list[ContourSet]) -> Iterator[Features]:
        if (row, column) not in wanted[level]:
            return
        if level == 0:
            contours = tracer.trace(top + row, left + column)
            advance()
        else:
            quarters: list[ContourSet] = []
            for down, right in np.ndindex(2, 2):
                yield from visit(level - 1, 2 * row + down, 2 * column + right, quarters)
            contours = _join(quarters)
        square = tracer.bounds(Window(top + (row << level), left + (column << level), 1 << level, 1 << level))
        for kind, groups in contours._asdict().items():
            for position, shapes in groups.items():
                goes_on = (shapely.bounds(shapes) == square).any(axis=1) & (level < depth)
                goes_on &= shapely.get_num_coordinates(shapes) < _MAX_VERTICES
                groups[position] = shapes[goes_on]
                if not goes_on.all():
                    yield kind, position, tracer.place(shapes[~goes_on])
        unfinished.append(contours)

    return visit(depth, 0, 0, [])


def contour_blocks(layer: ScenarioField) -> Collection[tuple[int, int]]:
    """Return the blocks by which a layer is traced."""
    return layer.blocks(BLOCK_CELLS) if layer.refined is None else layer.refined.blocks


class _CellTracer(NamedTuple):
    """Contours of the smooth surface through the cells. They count its nodes from the frame's corner."""

    layer: ScenarioField
    edges: Sequence[float]

    def trace(self, row: int, column: int) -> ContourSet:
        layer = self.layer
        if (surface := smooth_surface(layer, layer.block_window(row, column, BLOCK_CELLS))) is None:
            return ContourSet({}, {})
        (part, nodes), steps = surface, refinement(layer.spacing)
        corner = (part.column - layer.frame.column) * steps, (part.row - layer.frame.row) * steps
        return trace(nodes, corner, steps, self.edges)

    def bounds(self, blocks: Window) -> tuple[float, ...]:
        sides = blocks.column, blocks.row, blocks.column + blocks.columns, blocks.row + blocks.rows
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

    def trace(self, row: int, column: int) -> ContourSet:
        return self.refined.contours((row, column), self.edges)

    def bounds(self, blocks: Window) -> tuple[float, ...]:
        return Window(*(size * mesh.BLOCK_CELLS for size in blocks)).bounds(self.layer.spacing)

    def place(self, shapes: Geometries) -> Geometries:
        return shapes


def _join(quarters: list[ContourSet]) -> ContourSet:
    def joined(groups: list[dict[int, Geometries]], join: Callable[..., Geometries]) -> dict[int, Geometries]:
        result = {}
        for position in sorted({position for group in groups for position in group}):
            parts = [group[position] for group in groups if len(group.get(position, ()))]
            if parts:
                result[position] = parts[0] if len(parts) == 1 else join(parts)
        return result

    return ContourSet(
        joined([quarter.isolines for quarter in quarters], _join_lines),
        joined([quarter.bands for quarter in quarters], _join_polygons),
    )


def _join_lines(parts: list[Geometries]) -> Geometries:
    return shapely.get_parts(
        shapely.line_merge(shapely.multilinestrings(np.concatenate(parts)), directed=True)
    )


def _join_polygons(parts: list[Geometries]) -> Geometries:
    return shapely.get_parts(shapely.union_all([shapely.multipolygons(part) for part in parts]))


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

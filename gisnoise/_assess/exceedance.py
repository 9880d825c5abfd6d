"""This module computes the rasters of exceedance, and of the change of level that a measure causes."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray

from gisnoise._assess.sections import limit_array
from gisnoise._common.arrays import Floats
from gisnoise._grid.field import Cells, LevelField, RefinedLayer, ScenarioField
from gisnoise._grid.grid import Grid, Window, line_segments
from gisnoise._grid.refined.derived import change_layers, excess_layer
from gisnoise._receivers.zones import Zoning

_CACHED_TILES = 1024


class LimitMap:
    """This holds the class, and so the limit, of every cell of a grid."""

    def __init__(self, zoning: Zoning, grid: Grid) -> None:
        self.zoning, self.grid = zoning, grid
        self.scenarios, self.zones = zoning.site.traffic.scenarios, sorted(zoning.settings.zone_limits)
        limits = {zone: zoning.settings.zone_limits[zone] for zone in self.zones}
        self._limits = limit_array(limits, self.scenarios).astype(np.float32)
        self._tiles = {tuple(tile) for tile in grid.tiles}
        self._tile_classes = lru_cache(_CACHED_TILES)(self._find_classes)

    def layers(self, field: LevelField) -> list[ScenarioField]:
        """Return the contribution minus the limit [dB] for each road scenario."""

        def over(layer: ScenarioField, position: int) -> ScenarioField:
            def read(window: Window) -> Cells:
                levels, buildings = layer.read(window)
                return levels - self._limits[self._classes(window), position], buildings

            if layer.refined is None:
                return replace(layer, read=read)
            limits = self._limits[:, position].astype(float)
            refined = excess_layer(
                layer.refined, layer.spacing, self._borders, limits, lambda xy: limits[self._class_at(*xy.T)]
            )
            return replace(layer, read=read, refined=refined)

        return [over(layer, i) for i, layer in zip(range(len(self.scenarios)), field.layers(), strict=False)]

    @cached_property
    def _borders(self) -> shapely.STRtree:
        """The sides of the classes' polygons."""
        extent = shapely.box(*self.grid.frame.grown(1).bounds(self.grid.settings.spacing))
        rings = shapely.get_rings(shapely.get_parts(list(self.zoning.polygons(extent).values())))
        return shapely.STRtree(shapely.linestrings(line_segments(rings)))

    def _class_at(self, x: Floats, y: Floats) -> NDArray[np.int8]:
        return np.searchsorted(self.zones, self.zoning.at(x, y).astype(str)).astype(np.int8)

    def _centres(self, window: Window) -> tuple[Floats, Floats]:
        rows, columns = np.mgrid[: window.rows, : window.columns].reshape(2, -1) + 0.5
        spacing = self.grid.settings.spacing
        return (window.column + columns) * spacing, -(window.row + rows) * spacing

    def _find_classes(self, tile: tuple[int, int]) -> NDArray[np.int8]:
        window = self.grid.tile_window(tile)
        return self._class_at(*self._centres(window)).reshape(window.rows, window.columns)

    def _classes(self, window: Window) -> NDArray[np.int8]:
        side, classes = self.grid.settings.tile, np.zeros((window.rows, window.columns), np.int8)
        for row in range(window.row // side, (window.row + window.rows - 1) // side + 1):
            for column in range(window.column // side, (window.column + window.columns - 1) // side + 1):
                if (row, column) in self._tiles:
                    tile = self.grid.tile_window((row, column))
                    part = tile.overlap(window)
                    classes[part.within(window)] = self._tile_classes((row, column))[part.within(tile)]
        return classes


def difference_layers(before: LevelField, after: LevelField, count: int) -> list[ScenarioField]:
    """Return the level after a measure minus that before it [dB], for the first `count` scenarios."""

    def change(old: ScenarioField, new: ScenarioField, refined: RefinedLayer | None) -> ScenarioField:
        def read(window: Window) -> Cells:
            levels, buildings = new.read(window)
            return levels - old.read(window)[0], buildings

        return replace(new, read=read, refined=refined)

    refined = change_layers(before, after, count)
    return [change(*each) for each in zip(before.layers(), after.layers(), refined, strict=False)]

"""The terrain of a project."""

from pathlib import Path

import numpy as np
import shapely
from scipy import ndimage

from gisnoise._common.arrays import Floats, Mask, Shapes
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._read.crs.extents import describe_extent
from gisnoise._read.crs.reprojection import Frame
from gisnoise._read.layers.layer import Layer
from gisnoise._read.layers.opening import files_of
from gisnoise._read.site import Terrain
from gisnoise._read.terrain.lattice import Lattice, fill_holes
from gisnoise._read.terrain.raster import own_lattice, place_raster, sample_raster
from gisnoise._read.terrain.surface import Heights, read_heights, sample_heights
from gisnoise.errors import InputError
from gisnoise.settings.layers import TerrainSettings
from gisnoise.settings.maps import GridSettings

# The terrain reaches this far beyond what is mapped [m], for sections and single points.
_MARGIN = 500.0
_FINEST = 0.5  # m
# Ground at exactly 0 is suspect where nearly all else lies higher than this [m].
_PIT = 30.0


def read_terrain(
    layers: list[Layer],
    settings: TerrainSettings,
    frame: Frame,
    places: Shapes,
    grid: GridSettings,
    diagnostics: Diagnostics,
) -> tuple[Terrain, list[Path]]:
    """The ground around `places` (roads, receivers) and the grid, and the raster files that were read.

    `layers` are height points and contours in the working CRS; without any, the files are rasters.
    """
    needed = shapely.total_bounds([*places, shapely.box(*grid.bounds) if grid.bounds else None])
    needed = needed + np.array([-1, -1, 1, 1]) * (grid.buffer + _MARGIN)
    files: list[Path] = []
    if layers:
        place = first_few(layer.place for layer in layers)
        shapes = np.concatenate([read_heights(layer, settings, diagnostics) for layer in layers])
        if not len(shapes):
            raise InputError(f"{place} gives no altitudes. Check `columns` under [terrain].")
        heights = Heights(place, shapes).near(needed)
        spacing = settings.spacing or heights.spacing
        lattice = Lattice.covering(_overlap(needed, heights.shapes, place), spacing)
        altitude = sample_heights(heights, lattice)
    else:
        rasters = [place_raster(path, settings, frame, diagnostics) for path in files_of(settings)]
        place = first_few(raster.path for raster in rasters)
        files = [file for raster in rasters for file in raster.files]
        rasters.sort(key=lambda raster: round(raster.cell, 1))
        spacing, through = own_lattice(rasters[0], frame)
        spacing = settings.spacing or spacing * np.ceil(_FINEST / spacing)
        outlines = np.array(
            [raster.outline.buffer(-raster.cell / 2, join_style="mitre") for raster in rasters]
        )
        lattice = Lattice.covering(_overlap(needed, outlines, place), float(spacing), through)
        altitude = np.full(lattice.shape, np.nan, np.float32)
        for raster in rasters:
            altitude = np.where(np.isnan(altitude), sample_raster(raster, lattice, settings, frame), altitude)
        _warn_of_zeros(altitude, place, diagnostics)
    if lattice.spacing > spacing:
        diagnostics.warn(
            f"{place}: for a site this large, the terrain is thinned from {spacing:g} m to "
            f"{lattice.spacing:g} m. Map it in parts to keep the detail.",
            chinese=f"{place}：范围较大，地形格网间距已由 {spacing:g} m 放宽至 {lattice.spacing:g} m。",
            layer="terrain",
        )
    _report_cover(np.isnan(altitude), lattice, _probes(places, grid), place, diagnostics)
    altitude = fill_holes(altitude).astype(np.float32)
    if settings.smoothing:
        altitude = ndimage.gaussian_filter(altitude, settings.smoothing / lattice.spacing, mode="nearest")
    return Terrain(lattice.x0, lattice.y0, lattice.spacing, altitude), files


def _overlap(needed: Floats, cover: Shapes, place: str) -> Floats:
    bounds = shapely.total_bounds(cover)
    common = np.concatenate([np.maximum(needed, bounds)[:2], np.minimum(needed, bounds)[2:]])
    if not (common[:2] <= common[2:]).all():
        raise InputError(
            f"{place} does not reach the site. It spans {describe_extent(bounds)}, but "
            f"{describe_extent(needed)} is needed. Check the file, and `crs` under [terrain]."
        )
    return common


def _probes(places: Shapes, grid: GridSettings) -> Floats:
    """Points spread over all that is mapped."""
    step = max(25.0, shapely.length(places).sum() / 20_000)
    xy = shapely.get_coordinates(shapely.segmentize(places, step))
    xy = xy[np.unique(np.round(xy / step), axis=0, return_index=True)[1]]
    if grid.bounds:
        x, y = np.meshgrid(np.linspace(*grid.bounds[0::2], 200), np.linspace(*grid.bounds[1::2], 200))
        return np.concatenate([xy, np.column_stack([x.ravel(), y.ravel()])])
    turn = np.arange(48) * np.pi * (3 - np.sqrt(5))
    disc = grid.buffer * np.sqrt(np.arange(48) / 48)[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
    return np.asarray((xy[:, None] + disc).reshape(-1, 2))


def _report_cover(
    lacking: Mask, lattice: Lattice, probes: Floats, place: str, diagnostics: Diagnostics
) -> None:
    node = np.rint((probes - (lattice.x0, lattice.y0)) / lattice.spacing).astype(int)[:, ::-1]
    beyond = ((node < 0) | (node >= lattice.shape)).any(axis=1)
    holes = ndimage.binary_fill_holes(~lacking) & lacking
    row, column = np.clip(node, 0, np.array(lattice.shape) - 1).T
    uncovered = beyond | (lacking & ~holes)[row, column]
    if uncovered.all():
        raise InputError(
            f"{place} has no altitudes where the roads are. Check the file, and `crs` under [terrain]."
        )
    if uncovered.any():
        share = f"{max(uncovered.mean(), 0.01):.0%}"
        diagnostics.warn(
            f"{place} does not cover about {share} of the site. There, the altitudes at its edge are "
            "carried on.",
            chinese=f"{place} 未覆盖约 {share} 的计算范围，该处按地形边缘的高程外延。",
            layer="terrain",
            geometries=[shapely.multipoints(probes[uncovered][:: uncovered.sum() // 2000 + 1])],
        )
    if holes.any():
        labels, count = ndimage.label(holes)
        area = f"{holes.sum() * lattice.spacing**2:,.0f} m²"
        diagnostics.warn(
            f"{place} has {count:,} hole{'s' * (count != 1)} without altitudes, {area} in all; filled from "
            "the ground around.",
            chinese=f"{place} 有 {count} 处高程空洞，共 {area}，已按周边高程填补。",
            layer="terrain",
            geometries=[_box(lattice, *found) for found in ndimage.find_objects(labels)[:1000]],
        )


def _box(lattice: Lattice, rows: slice, columns: slice) -> shapely.Polygon:
    corners = (np.array([[columns.start, rows.start], [columns.stop, rows.stop]]) - 0.5) * lattice.spacing
    return shapely.box(*(corners + np.array([lattice.x0, lattice.y0])).ravel())


def _warn_of_zeros(altitude: np.ndarray, place: str, diagnostics: Diagnostics) -> None:
    """Clipped rasters often hold 0 where they mean nothing, which makes cliffs."""
    zero = altitude == 0
    others = altitude[~zero & ~np.isnan(altitude)]
    if zero.any() and len(others) > zero.sum() / 4 and np.quantile(others, 0.2) > _PIT:
        diagnostics.warn(
            f"{place} has cells at exactly 0 m, far below the rest. If 0 means no data, set nodata = 0 "
            "under [terrain].",
            chinese=f"{place} 中有高程恰为 0 的像元，远低于其余部分，请核对其是否表示无数据。",
            layer="terrain",
        )

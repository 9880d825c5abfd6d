"""This module reads the terrain of a project, and reports where it does not cover the site."""

from pathlib import Path

import numpy as np
import shapely
from scipy import ndimage

from gisnoise._common.arrays import Floats, Mask, Shapes
from gisnoise._common.diagnostics import Diagnostics, first_few, first_messages
from gisnoise._common.i18n import Message, PluralMessage
from gisnoise._read.crs.extents import describe_extent
from gisnoise._read.crs.reprojection import WorkingCRS
from gisnoise._read.layers.layer import Layer
from gisnoise._read.layers.opening import files_of
from gisnoise._read.site import Terrain
from gisnoise._read.terrain.grid import TerrainGrid, fill_holes
from gisnoise._read.terrain.raster import locate_raster, native_grid, sample_raster
from gisnoise._read.terrain.surface import AltitudeFeatures, read_altitudes, sample_altitudes
from gisnoise.errors import InputError
from gisnoise.settings.layers import TerrainSettings
from gisnoise.settings.maps import GridSettings

# The terrain reaches this far beyond what is mapped [m], for sections and single points.
_MARGIN = 500.0
_MIN_SPACING = 0.5  # [m]
# Ground at exactly 0 is suspect where nearly all else lies higher than this [m].
_FAR_ABOVE_ZERO = 30.0
_CLIFF = 1.73  # The slope of 60°.


def read_terrain(
    layers: list[Layer],
    settings: TerrainSettings,
    working: WorkingCRS,
    geometries: Shapes,
    grid_settings: GridSettings,
    diagnostics: Diagnostics,
) -> tuple[Terrain, list[Path]]:
    """Return the terrain around `geometries` (roads, receivers) and the map, and the raster files read.

    `layers` are height points and contours in the working CRS; without any, the files are rasters.
    """
    needed = shapely.total_bounds(
        [*geometries, shapely.box(*grid_settings.bounds) if grid_settings.bounds else None]
    )
    needed = needed + np.array([-1, -1, 1, 1]) * (grid_settings.buffer + _MARGIN)
    files: list[Path] = []
    if layers:
        place: Message | str = first_messages([layer.place for layer in layers])
        shapes = np.concatenate([read_altitudes(layer, settings, diagnostics) for layer in layers])
        if not len(shapes):
            message = Message("{place} gives no altitudes. Check `columns` under [terrain].", place=place)
            raise InputError(message)
        heights = AltitudeFeatures(place, shapes).near(needed)
        spacing = settings.spacing or heights.spacing
        grid = TerrainGrid.covering(_overlap(needed, heights.shapes, place), spacing)
        altitude = sample_altitudes(heights, grid)
    else:
        rasters = [locate_raster(path, settings, working, diagnostics) for path in files_of(settings)]
        place = first_few(raster.path for raster in rasters)
        files = [file for raster in rasters for file in raster.files]
        rasters.sort(key=lambda raster: round(raster.cell, 1))
        spacing, through = native_grid(rasters[0], working)
        spacing = settings.spacing or spacing * np.ceil(_MIN_SPACING / spacing)
        outlines = np.array(
            [raster.outline.buffer(-raster.cell / 2, join_style="mitre") for raster in rasters]
        )
        grid = TerrainGrid.covering(_overlap(needed, outlines, place), float(spacing), through)
        altitude = np.full(grid.shape, np.nan, np.float32)
        for raster in rasters:
            altitude = np.where(np.isnan(altitude), sample_raster(raster, grid, settings, working), altitude)
        _warn_of_zeros(altitude, place, diagnostics)
    if grid.spacing > spacing:
        message = Message(
            "{place}: for a site this large, the terrain is resampled from {spacing:g} m to {coarser:g} m. "
            "Map it in parts to keep the detail.",
            place=place,
            spacing=spacing,
            coarser=grid.spacing,
        )
        diagnostics.warn(message, layer="terrain")
    _check_coverage(np.isnan(altitude), grid, _sample_points(geometries, grid_settings), place, diagnostics)
    _warn_of_steepness(altitude, grid, settings, place, diagnostics)
    diagnostics.inventory.file("terrain", layers[0].place if layers else str(rasters[0].path)).measure(
        "altitude", [np.nanmin(altitude), np.nanmax(altitude)], "m"
    )
    altitude = fill_holes(altitude).astype(np.float32)
    if settings.smoothing:
        altitude = ndimage.gaussian_filter(altitude, settings.smoothing / grid.spacing, mode="nearest")
    return Terrain(grid.x0, grid.y0, grid.spacing, altitude), files


def _overlap(needed: Floats, cover: Shapes, place: Message | str) -> Floats:
    bounds = shapely.total_bounds(cover)
    common = np.concatenate([np.maximum(needed, bounds)[:2], np.minimum(needed, bounds)[2:]])
    if not (common[:2] <= common[2:]).all():
        message = Message(
            "{place} does not overlap the site. It spans {extent}, but {needed} is needed. Check the file, "
            "and `crs` under [terrain].",
            place=place,
            extent=describe_extent(bounds),
            needed=describe_extent(needed),
        )
        raise InputError(message)
    return common


def _sample_points(geometries: Shapes, grid_settings: GridSettings) -> Floats:
    """Return sample points that are spread over everything that is mapped."""
    step = max(25.0, shapely.length(geometries).sum() / 20_000)
    xy = shapely.get_coordinates(shapely.segmentize(geometries, step))
    xy = xy[np.unique(np.round(xy / step), axis=0, return_index=True)[1]]
    if grid_settings.bounds:
        x, y = np.meshgrid(
            np.linspace(*grid_settings.bounds[0::2], 200), np.linspace(*grid_settings.bounds[1::2], 200)
        )
        return np.concatenate([xy, np.column_stack([x.ravel(), y.ravel()])])
    turn = np.arange(48) * np.pi * (3 - np.sqrt(5))
    disc = (
        grid_settings.buffer
        * np.sqrt(np.arange(48) / 48)[:, None]
        * np.column_stack([np.cos(turn), np.sin(turn)])
    )
    return np.asarray((xy[:, None] + disc).reshape(-1, 2))


def _check_coverage(
    missing: Mask, grid: TerrainGrid, samples: Floats, place: Message | str, diagnostics: Diagnostics
) -> None:
    node = np.rint((samples - (grid.x0, grid.y0)) / grid.spacing).astype(int)[:, ::-1]
    beyond = ((node < 0) | (node >= grid.shape)).any(axis=1)
    holes = ndimage.binary_fill_holes(~missing) & missing
    row, column = np.clip(node, 0, np.array(grid.shape) - 1).T
    uncovered = beyond | (missing & ~holes)[row, column]
    if uncovered.all():
        raise InputError(
            Message(
                "{place} has no altitudes where the roads are. Check the file, and `crs` under [terrain].",
                place=place,
            )
        )
    if uncovered.any():
        share = f"{max(uncovered.mean(), 0.01):.0%}"
        diagnostics.warn(
            Message(
                "{place} does not cover about {share} of the site. There, the altitudes at its edge are "
                "used.",
                place=place,
                share=share,
            ),
            layer="terrain",
            geometries=[shapely.multipoints(samples[uncovered][:: uncovered.sum() // 2000 + 1])],
        )
    if holes.any():
        labels, count = ndimage.label(holes)
        message = PluralMessage(
            "{place} has {count:,} hole without altitudes, {area:,.0f} m² in all; filled from the "
            "surrounding ground.",
            "{place} has {count:,} holes without altitudes, {area:,.0f} m² in all; filled from the "
            "surrounding ground.",
            count,
            place=place,
            area=holes.sum() * grid.spacing**2,
        )
        boxes = [_box(grid, *found) for found in ndimage.find_objects(labels)[:1000]]
        diagnostics.warn(message, layer="terrain", geometries=boxes)


def _box(grid: TerrainGrid, rows: slice, columns: slice) -> shapely.Polygon:
    corners = (np.array([[columns.start, rows.start], [columns.stop, rows.stop]]) - 0.5) * grid.spacing
    return shapely.box(*(corners + np.array([grid.x0, grid.y0])).ravel())


def _warn_of_steepness(
    altitude: np.ndarray,
    grid: TerrainGrid,
    settings: TerrainSettings,
    place: Message | str,
    diagnostics: Diagnostics,
) -> None:
    """Warn of ground that is so steep that its altitudes are probably not in metres."""
    stride = max(altitude.shape) // 500 + 1
    steps = np.concatenate(
        [np.abs(np.diff(each[::stride], axis=1)).ravel() for each in (altitude, altitude.T)]
    )
    if (
        settings.vertical_units is None
        and (steps > _CLIFF * grid.spacing).sum() > 0.03 * np.isfinite(steps).sum()
    ):
        message = Message(
            "{place}: much of the ground is steeper than 60°, which strongly screens the sound. If the "
            "altitudes are not in metres, set vertical_units under [terrain].",
            place=place,
        )
        diagnostics.warn(message, layer="terrain")


def _warn_of_zeros(altitude: np.ndarray, place: Message | str, diagnostics: Diagnostics) -> None:
    """Warn about cells at 0 m. Clipped rasters often use 0 for nodata, which makes false cliffs."""
    zero = altitude == 0
    others = altitude[~zero & ~np.isnan(altitude)]
    if zero.any() and len(others) > zero.sum() / 4 and np.quantile(others, 0.2) > _FAR_ABOVE_ZERO:
        message = Message(
            "{place} has cells at exactly 0 m, far below the rest, which are used as pits. If 0 means no "
            "data, set nodata = 0 under [terrain].",
            place=place,
        )
        diagnostics.warn(message, layer="terrain")

"""This module reads terrain rasters in any CRS, and resamples them to the terrain grid."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.enums import ColorInterp, Resampling
from rasterio.transform import Affine
from rasterio.windows import Window
from scipy import ndimage

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._read import limits
from gisnoise._read.crs.reprojection import WorkingCRS, apply_crs_settings, locate
from gisnoise._read.crs.systems import convert
from gisnoise._read.formats.rasters import open_raster, raster_files, stated_band_unit, unit_of_sources
from gisnoise._read.formats.shapefile import read_prj, shapefile_parts
from gisnoise._read.layers.layer import Layer, as_geometry_array
from gisnoise._read.tables.units import LENGTHS, unit_text
from gisnoise._read.terrain.grid import MAX_ALTITUDE, MIN_ALTITUDE, TerrainGrid, fill_holes
from gisnoise.errors import InputError
from gisnoise.settings.layers import TerrainSettings


@dataclass(frozen=True)
class Raster:
    """A raster file whose `transform` takes a column and a row to `crs`.

    Its `outline` and its `cell` size [m] are in the working CRS. `unit` is that of its values [m].
    """

    path: Path
    crs: CRS | None
    transform: Affine
    outline: shapely.Polygon
    cell: float
    files: tuple[Path, ...]
    unit: float = 1.0


def _apply(transform: Affine, points: Floats) -> Floats:
    matrix = np.reshape(transform, (3, 3))
    return np.asarray(points @ matrix[:2, :2].T + matrix[:2, 2])


def locate_raster(
    path: Path, settings: TerrainSettings, working: WorkingCRS, diagnostics: Diagnostics
) -> Raster:
    """Find where a raster lies, by the same rules as for any other layer."""
    files = tuple(raster_files(path))
    with open_raster(path) as source:
        if source.transform.is_identity:
            message = Message(
                "{path} is not georeferenced. Export it as a GeoTIFF, or add its .tfw file.", path=path
            )
            raise InputError(message)
        if ColorInterp.red in source.colorinterp:
            message = Message(
                "{path} is a colour image. [terrain] needs one band of altitudes in metres.", path=path
            )
            raise InputError(message)
        transform, (height, width) = source.transform, source.shape
        crs = CRS.from_wkt(source.crs.to_wkt()) if source.crs else None
        band_unit, bands = stated_band_unit(source), source.count
    if path.suffix.lower() == ".xyz" and (prj := shapefile_parts(path).get(".prj")):
        crs, files = read_prj(prj), (*files, prj)
    if path.suffix.lower() == ".vrt":
        band_unit = band_unit or unit_of_sources(path)
    edge = shapely.get_coordinates(shapely.box(0, 0, width, height).segmentize(max(width, height) / 100))
    outline = as_geometry_array([shapely.Polygon(_apply(transform, edge))])
    layer = Layer("terrain", str(path), pd.DataFrame(index=[0]), outline, np.array(["0"], object), crs)
    layer = locate(apply_crs_settings(layer, settings, diagnostics), working, settings, diagnostics)
    placed = shapely.get_coordinates(layer.geometry)
    if not np.array_equal(placed, shapely.get_coordinates(outline)):
        fitted = np.linalg.lstsq(np.column_stack([edge, np.ones(len(edge))]), placed, rcond=None)[0]
        transform = Affine(*fitted.T.ravel())
    centre = (working.bounds[:2] + working.bounds[2:]) / 2
    pixel = _apply(~transform, convert(centre[None], working.crs, layer.crs))
    corners = convert(_apply(transform, pixel + np.array([[0, 0], [1, 0], [0, 1]])), layer.crs, working.crs)
    cell = float(np.hypot(*(corners[1:] - corners[0]).T).min())
    around = convert(placed, layer.crs, working.crs)
    if not np.isfinite(around).all():  # A raster of half the world.
        around = shapely.get_coordinates(shapely.box(*working.bounds).buffer(100_000))
    inventory = diagnostics.inventory.file("terrain", str(path))
    inventory.use("layer", "1", "altitude")
    inventory.add("layer", range(2, bands + 1))
    unit = _cell_unit(replace(layer, inventory=inventory), band_unit, settings, diagnostics)
    return Raster(path, layer.crs, transform, shapely.make_valid(shapely.Polygon(around)), cell, files, unit)


def _cell_unit(layer: Layer, band_unit: str, settings: TerrainSettings, diagnostics: Diagnostics) -> float:
    """Return the unit of the cells [m]: the setting's, else the band's, else that of a compound CRS."""
    word = unit_text(band_unit)
    if settings.vertical_units:
        layer.inventory.use("unit", settings.vertical_units, "vertical_units")
        return LENGTHS[settings.vertical_units]
    if word in LENGTHS:
        layer.inventory.use("unit", band_unit, "altitude")
        return math.copysign(LENGTHS[word], layer.z_unit or 1)
    if layer.z_unit:
        layer.inventory.use("unit", f"{layer.z_unit:.6g} m", "altitude")
    elif word not in ("", "unknown", "none", "unspecified") or layer.in_feet:
        layer.inventory.warned("unit", band_unit or "ft")
        message = Message(
            "{place}: its altitudes are read as metres, though its band or CRS names the unit {unit}. To "
            "confirm or correct that, set vertical_units under [terrain].",
            place=layer.place,
            unit=band_unit or "ft",
        )
        diagnostics.warn(message, layer="terrain")
    return layer.z_unit or 1.0


def native_grid(raster: Raster, working: WorkingCRS) -> tuple[float, tuple[float, float]]:
    """Return the spacing [m] and one node of the best grid: the raster's own, if its cells fit our CRS."""
    a, b, west, d, e, north = raster.transform[:6]
    origin = np.array([[west + a / 2, north + e / 2]])
    if (
        b == d == 0
        and np.isclose(a, abs(e))
        and np.allclose(convert(origin, raster.crs, working.crs), origin, rtol=0, atol=0.01)
    ):
        return float(a), (float(origin[0, 0]), float(origin[0, 1]))
    return float(f"{raster.cell / 1.5:.1g}"), (0.0, 0.0)


def sample_raster(
    raster: Raster, grid: TerrainGrid, settings: TerrainSettings, working: WorkingCRS
) -> NDArray[np.float32]:
    """Return the altitudes [m] at the nodes, with NaN in holes and outside the raster.

    Each node is transformed exactly and interpolated by cubic splines, because an approximate transform and
    a linear interpolation both leave stripes. No value leaves the range of the cells around it.
    """
    altitude = np.full(grid.shape, np.nan, np.float32)
    size = (np.array(grid.shape[::-1]) - 1) * grid.spacing
    box = shapely.box(grid.x0, grid.y0, *(size + np.array([grid.x0, grid.y0])))
    border = _apply(
        ~raster.transform,
        convert(shapely.get_coordinates(box.segmentize(size.max() / 20)), working.crs, raster.crs),
    )
    cells, raster = _read_window(raster, border, grid.spacing, settings)
    holes = np.isnan(cells)
    if holes.all():
        return altitude
    cells = fill_holes(cells)
    spline = ndimage.spline_filter(cells, mode="nearest")
    bounds = ndimage.minimum_filter(cells, 3), ndimage.maximum_filter(cells, 3)
    last = np.array(cells.shape)[:, None] - 1
    for rows, xy in grid.row_blocks():
        position = _apply(~raster.transform, convert(xy, working.crs, raster.crs)).T[::-1] - 0.5
        inside = ((position >= -0.5 - 1e-6) & (position <= last + 0.5 + 1e-6)).all(axis=0)
        position = np.clip(position, 0, last)
        value = ndimage.map_coordinates(spline, position, prefilter=False, mode="nearest")
        value = np.clip(
            value, *(ndimage.map_coordinates(bound, position, order=1, mode="nearest") for bound in bounds)
        )
        inside &= ~holes[tuple(np.rint(position).astype(int))]
        altitude[rows] = np.where(inside, value, np.nan).reshape(-1, grid.shape[1])
    return altitude


def _read_window(
    raster: Raster, border: Floats, spacing: float, settings: TerrainSettings
) -> tuple[NDArray[np.float32], Raster]:
    """Read the cells within `border`, averaged where they are much finer than the terrain grid."""
    with open_raster(raster.path) as source:
        first = np.clip(np.floor(border.min(axis=0)) - 4, 0, source.shape[::-1]).astype(int)
        size = np.clip(np.ceil(border.max(axis=0)) + 4, 0, source.shape[::-1]).astype(int) - first
        if not size.all():
            return np.full((1, 1), np.nan, np.float32), raster
        factor = max(
            int(spacing / raster.cell / 1.5), int(np.sqrt(np.prod(size / 1.0) / limits.MAX_TERRAIN_NODES)), 1
        )
        shape = np.maximum(size // factor, 1)
        # An average would mix an undeclared nodata value into its neighbours.
        resampling = (
            Resampling.nearest if source.nodata is None or settings.nodata is not None else Resampling.average
        )
        band = source.read(
            1, window=Window(*first, *size), out_shape=tuple(shape[::-1]), masked=True, resampling=resampling
        )
        scale, offset = source.scales[0], source.offsets[0]
    with np.errstate(over="ignore", invalid="ignore"):
        cells = band.astype(np.float32).filled(np.nan)
        if settings.nodata is not None:
            cells[cells == np.float32(settings.nodata)] = np.nan
        cells = (cells * scale + offset) * raster.unit
        cells[(cells < MIN_ALTITUDE) | (cells > MAX_ALTITUDE)] = np.nan
    (across, down), (column, row) = size / shape, first
    matrix = np.reshape(raster.transform, (3, 3)) @ [[across, 0, column], [0, down, row], [0, 0, 1]]
    transform = Affine(*matrix[:2].ravel())
    return cells, replace(raster, transform=transform)

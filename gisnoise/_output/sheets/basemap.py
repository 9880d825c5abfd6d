"""The picture under the bands: a georeferenced file, or web tiles."""

import importlib.util
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pyproj
import rasterio
from numpy.typing import NDArray
from rasterio._err import CPLE_BaseError
from rasterio.enums import ColorInterp, Resampling
from rasterio.transform import Affine, from_bounds
from rasterio.warp import reproject, transform_bounds
from rasterio.windows import Window as PixelWindow

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._output.sheets.window import Viewport
from gisnoise.errors import InputError
from gisnoise.settings.maps import SheetSettings

Picture = NDArray[np.uint8]

_MOST_DPI, _TILE_DPI = 200, 110
# Under the full dark of an aerial photograph, bands would no longer match their key.
_STRENGTH = 0.6
_TIMEOUT_SECONDS = 15
_MERCATOR, _EQUATOR = "EPSG:3857", 40_075_016.686
# Warping needs a CRS on both sides. Any serves when it is the same on both.
_SAME_CRS = _MERCATOR


class Basemap:
    """Gives the picture for each window. Whatever goes wrong here costs a warning and no more."""

    def __init__(self, settings: SheetSettings, crs: pyproj.CRS | None, diagnostics: Diagnostics) -> None:
        self.settings, self.crs, self.diagnostics = settings, crs.to_wkt() if crs else None, diagnostics
        self.wanted = bool(settings.basemap or settings.tiles)
        # The rest of a tile address may hold a key, which must not get into reports.
        self.name = settings.basemap.name if settings.basemap else urlsplit(settings.tiles or "").hostname

    def picture(self, window: Viewport) -> Picture | None:
        """RGB over the window's frame, white where the basemap is not; None without one."""
        if not self.wanted:
            return None
        try:
            path = self.settings.basemap
            picture = self._from_file(path, window) if path else self._from_tiles(window)
        except (OSError, ValueError, InputError, rasterio.errors.RasterioError, CPLE_BaseError) as error:
            # One timeout is enough: a server that is down would cost another for each sheet.
            self.wanted = False
            cause = _download_fault(error) if self.settings.tiles else str(error).rstrip(".")
            self.diagnostics.warn(
                f"The basemap {self.name} could not be loaded, so sheets were drawn without it: {cause}.",
                chinese=f"底图 {self.name} 加载失败，图件未叠加底图。",
            )
            return None
        if picture is None or not picture[..., 3].any():
            self.diagnostics.warn(
                f"The basemap {self.name} does not reach every sheet. Check its extent and its CRS.",
                chinese=f"底图 {self.name} 未覆盖全部图幅，请检查其范围和坐标系。",
            )
            return None
        opacity = (_STRENGTH * picture[..., 3:]).astype(np.uint16)
        return (255 - (255 - picture[..., :3]) * opacity // 255).astype(np.uint8)

    def _from_file(self, path: Path, window: Viewport) -> Picture | None:
        with open_picture(path) as raster:
            source, target = (raster.crs, self.crs) if raster.crs and self.crs else (_SAME_CRS, _SAME_CRS)
            west, south, east, north = transform_bounds(target, source, *window.outline.bounds)
            corners = np.array([~raster.transform * (x, y) for x in (west, east) for y in (south, north)])
            if not np.isfinite(corners).all():
                return None
            low = np.clip(np.floor(corners.min(axis=0)) - 2, 0, (raster.width, raster.height))
            size = np.clip(np.ceil(corners.max(axis=0)) + 2, 0, (raster.width, raster.height)) - low
            if not size.all():
                return None
            # No more pixels are read than the page can show, however large the file.
            coarser = max(1, np.hypot(*np.ptp(corners, axis=0)) / np.hypot(*self._shape(window)) / 1.5)
            columns, rows = np.ceil(size / coarser).astype(int)
            part = PixelWindow(*low, *size)
            pixels = _read_colours(raster, part, (rows, columns))
            place = raster.transform * Affine.translation(*low) * Affine.scale(*(size / (columns, rows)))
        return self._warp(pixels, place, source, target, window)

    def _from_tiles(self, window: Viewport) -> Picture:
        check_tiles(self.crs is not None)
        import contextily

        bounds = transform_bounds(self.crs, _MERCATOR, *window.outline.bounds)
        stretch = (bounds[2] - bounds[0]) / np.ptp(window.outline.bounds[::2])
        pixel = stretch * window.metres_per_mm * 25.4 / _TILE_DPI
        zoom = int(np.clip(round(math.log2(_EQUATOR / 256 / pixel)), 0, self.settings.tile_zoom))
        image, (west, east, south, north) = contextily.bounds2img(
            *bounds, zoom=zoom, source=self.settings.tiles, max_retries=1, timeout=_TIMEOUT_SECONDS
        )
        place = from_bounds(west, south, east, north, image.shape[1], image.shape[0])
        return self._warp(np.moveaxis(image, 2, 0), place, _MERCATOR, self.crs, window)

    def _shape(self, window: Viewport) -> NDArray[np.int64]:
        """Columns and rows of the picture."""
        return np.rint(window.size / 25.4 * min(self.settings.dpi, _MOST_DPI)).astype(int)

    def _warp(
        self, pixels: Picture, place: Affine, source: object, target: object, window: Viewport
    ) -> Picture:
        """Bands of RGBA at `place`, resampled onto the frame, which may be turned."""
        (columns, rows), (width, height) = self._shape(window), window.size
        origin, right, down = window.to_ground(np.array([(0, height), (width, height), (0, 0)]))
        (a, d), (b, e) = (right - origin) / columns, (down - origin) / rows
        picture = np.zeros((4, rows, columns), np.uint8)
        reproject(
            np.ascontiguousarray(pixels),
            picture,
            src_transform=place,
            src_crs=source,
            dst_transform=Affine(a, b, origin[0], d, e, origin[1]),
            dst_crs=target,
            resampling=Resampling.bilinear,
        )
        return np.moveaxis(picture, 0, 2)


@contextmanager
def open_picture(path: Path) -> Iterator[rasterio.DatasetReader]:
    """Open a georeferenced picture, or raise `InputError`."""
    place = f"[sheets] basemap: {path}"
    if not path.is_file():
        raise InputError(f"{place} does not exist. Correct the path, which is relative to the project file.")
    try:
        with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
            raster = rasterio.open(path)
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{place} cannot be read as a picture. Save it as a GeoTIFF.") from error
    with raster:
        if raster.transform.is_identity:
            raise InputError(f"{place} has no position. Georeference it, or put its world file beside it.")
        yield raster


def check_tiles(has_crs: bool) -> None:
    """Raise `InputError` where web tiles cannot be used at all."""
    if not has_crs:
        raise InputError(
            "a local site grid has no known place on a web map; use `basemap` instead of `tiles`"
        )
    if importlib.util.find_spec("contextily") is None:
        raise InputError('web tiles need contextily; install it with: pip install "gisnoise[basemap]"')


def _download_fault(error: Exception) -> str:
    """The cause, without the address that the error's own text holds."""
    if isinstance(error, InputError):
        return str(error)
    if "404" in str(error).partition("http")[0]:
        return "the server has no such tile; check `tiles`, or lower `tile_zoom`"
    return f"the server did not answer with tiles ({type(error).__name__}); check `tiles` and the connection"


def _read_colours(raster: rasterio.DatasetReader, part: PixelWindow, shape: tuple[int, int]) -> Picture:
    """Four bands of RGBA from a colour, grey or palette picture of any depth."""
    kinds = raster.colorinterp
    if kinds[0] == ColorInterp.palette:
        table = raster.colormap(1)
        palette = np.array([table.get(index, (0, 0, 0, 0)) for index in range(max(table) + 1)], np.uint8)
        return np.moveaxis(
            palette.take(raster.read(1, window=part, out_shape=shape), axis=0, mode="clip"), 2, 0
        )
    rgb = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)
    bands = [1, 2, 3] if raster.count >= 3 else [1, 1, 1]
    if set(rgb) <= set(kinds):
        bands = [kinds.index(colour) + 1 for colour in rgb]
    values = raster.read(bands, window=part, out_shape=(3, *shape), resampling=Resampling.average)
    # A pixel is missing only where all bands are: pure red is no hole when nodata is 0.
    opacity = raster.read_masks(bands, window=part, out_shape=(3, *shape)).max(axis=0)
    if values.dtype != np.uint8:
        opacity[~np.isfinite(values).all(axis=0)] = 0
        dark, light = np.percentile(values[:, opacity > 0], (2, 98)) if opacity.any() else (0, 1)
        values = np.nan_to_num(np.interp(values, (dark, max(light, dark + 1e-9)), (0, 255)))
    return np.concatenate([values, opacity[None]]).astype(np.uint8)

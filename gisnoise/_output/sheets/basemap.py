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
from gisnoise._common.i18n import Message, verbatim
from gisnoise._output.sheets.viewport import Viewport
from gisnoise._output.sheets.web_tiles import fetch_tiles
from gisnoise.errors import InputError
from gisnoise.settings.maps import SheetSettings

Picture = NDArray[np.uint8]

_MAX_DPI, _TILE_DPI = 200, 110
# Under the full dark of an aerial photograph, bands would no longer match their key.
_OPACITY = 0.6
_MERCATOR, _EQUATOR = "EPSG:3857", 40_075_016.686
# Warping needs a CRS on both sides. Any serves when it is the same on both.
_SAME_CRS = _MERCATOR


class Basemap:
    """The source of each viewport's background picture. A failure gives only a warning."""

    def __init__(self, settings: SheetSettings, crs: pyproj.CRS | None, diagnostics: Diagnostics) -> None:
        self.settings, self.crs, self.diagnostics = settings, crs.to_wkt() if crs else None, diagnostics
        self.wanted = bool(settings.basemap or settings.tiles)
        # The rest of a tile address may hold a key, which must not get into reports.
        self.name = settings.basemap.name if settings.basemap else urlsplit(settings.tiles or "").hostname

    def picture(self, viewport: Viewport) -> Picture | None:
        """Return RGB over the frame, white outside the basemap, or None if there is no basemap."""
        if not self.wanted:
            return None
        try:
            path = self.settings.basemap
            picture = self._from_file(path, viewport) if path else self._from_tiles(viewport)
        except (OSError, ValueError, InputError, rasterio.errors.RasterioError, CPLE_BaseError) as error:
            # One timeout is enough: a server that is down would cost another for each sheet.
            self.wanted = False
            if isinstance(error, InputError) and not self.settings.tiles:
                warning = Message(
                    "The basemap {name} could not be loaded, so sheets were drawn without it: {sentence}",
                    name=self.name,
                    sentence=error,
                )
            else:
                cause = _download_error(error) if self.settings.tiles else str(error).rstrip(".")
                warning = Message(
                    "The basemap {name} could not be loaded, so sheets were drawn without it: {cause}.",
                    name=self.name,
                    cause=cause,
                )
            self.diagnostics.warn(warning)
            return None
        if picture is None or not picture[..., 3].any():
            self.diagnostics.warn(
                Message(
                    "The basemap {name} does not cover every sheet. Check its extent and its CRS.",
                    name=self.name,
                )
            )
            return None
        opacity = (_OPACITY * picture[..., 3:]).astype(np.uint16)
        return (255 - (255 - picture[..., :3]) * opacity // 255).astype(np.uint8)

    def _from_file(self, path: Path, viewport: Viewport) -> Picture | None:
        with open_picture(path) as raster:
            source, target = (raster.crs, self.crs) if raster.crs and self.crs else (_SAME_CRS, _SAME_CRS)
            west, south, east, north = transform_bounds(target, source, *viewport.outline.bounds)
            # As matrices, since affine 2 has no `@` and affine 3 is dropping `*`.
            to_ground, to_pixels = (
                np.reshape(each[:6], (2, 3)) for each in (raster.transform, ~raster.transform)
            )
            corners = np.array([to_pixels @ (x, y, 1) for x in (west, east) for y in (south, north)])
            if not np.isfinite(corners).all():
                return None
            low = np.clip(np.floor(corners.min(axis=0)) - 2, 0, (raster.width, raster.height))
            size = np.clip(np.ceil(corners.max(axis=0)) + 2, 0, (raster.width, raster.height)) - low
            if not size.all():
                return None
            # No more pixels are read than the page can show, however large the file.
            coarser = max(1, np.hypot(*np.ptp(corners, axis=0)) / np.hypot(*self._shape(viewport)) / 1.5)
            columns, rows = np.ceil(size / coarser).astype(int)
            part = PixelWindow(*low, *size)
            pixels = _read_colours(raster, part, (rows, columns))
            to_file = [(size[0] / columns, 0, low[0]), (0, size[1] / rows, low[1]), (0, 0, 1)]
            place = Affine(*(to_ground @ to_file).ravel())
        return self._warp(pixels, place, source, target, viewport)

    def _from_tiles(self, viewport: Viewport) -> Picture:
        check_tiles(self.crs is not None)
        bounds = transform_bounds(self.crs, _MERCATOR, *viewport.outline.bounds)
        stretch = (bounds[2] - bounds[0]) / np.ptp(viewport.outline.bounds[::2])
        pixel = stretch * viewport.metres_per_mm * 25.4 / _TILE_DPI
        zoom = int(np.clip(round(math.log2(_EQUATOR / 256 / pixel)), 0, self.settings.tile_zoom))
        image, (west, east, south, north) = fetch_tiles(self.settings.tiles or "", bounds, zoom)
        place = from_bounds(west, south, east, north, image.shape[1], image.shape[0])
        return self._warp(np.moveaxis(image, 2, 0), place, _MERCATOR, self.crs, viewport)

    def _shape(self, viewport: Viewport) -> NDArray[np.int64]:
        """Return the picture's columns and rows."""
        return np.rint(viewport.size / 25.4 * min(self.settings.dpi, _MAX_DPI)).astype(int)

    def _warp(
        self, pixels: Picture, place: Affine, source: object, target: object, viewport: Viewport
    ) -> Picture:
        """Resample the RGBA bands at `place` on to the frame, which may be rotated."""
        (columns, rows), (width, height) = self._shape(viewport), viewport.size
        origin, right, down = viewport.to_ground(np.array([(0, height), (width, height), (0, 0)]))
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
    if not path.is_file():
        raise InputError(
            Message(
                "[sheets] basemap: {path} does not exist. Correct the path, which is relative to the "
                "project file.",
                path=path,
            )
        )
    try:
        with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
            raster = rasterio.open(path)
    except rasterio.errors.RasterioError as error:
        raise InputError(
            Message("[sheets] basemap: {path} cannot be read as an image. Save it as a GeoTIFF.", path=path)
        ) from error
    with raster:
        if raster.transform.is_identity:
            raise InputError(
                Message(
                    "[sheets] basemap: {path} is not georeferenced. Georeference it, or put its world file "
                    "beside it.",
                    path=path,
                )
            )
        yield raster


def check_tiles(has_crs: bool) -> None:
    """Raise `InputError` where web tiles cannot be used at all."""
    if not has_crs:
        raise InputError(
            Message("a local site grid has no known position on a web map; use `basemap` instead of `tiles`")
        )
    if not all(map(importlib.util.find_spec, ("contextily", "platformdirs"))):
        raise InputError(
            Message('web tiles need contextily; install it with: pip install "gisnoise[basemap]"')
        )


def _download_error(error: Exception) -> Message:
    """Return the cause of a failed download, without the address, which may hold a key."""
    if isinstance(error, InputError):
        return verbatim(error)
    if "404" in str(error).partition("http")[0]:
        return Message("the server has no such tile; check `tiles`, or lower `tile_zoom`")
    return Message(
        "the server did not answer with tiles ({kind}); check `tiles` and the connection",
        kind=type(error).__name__,
    )


def _read_colours(raster: rasterio.DatasetReader, part: PixelWindow, shape: tuple[int, int]) -> Picture:
    """Read four bands of RGBA from a colour, grey or palette picture of any bit depth."""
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

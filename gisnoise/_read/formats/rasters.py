"""This module opens terrain rasters with the one driver that their extension names, and checks VRTs."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gisnoise._common.i18n import Message
from gisnoise._read.formats.gdal import unreadable_error
from gisnoise._read.formats.markup import parse_xml
from gisnoise._read.formats.references import is_local
from gisnoise._read.tables.columns import split_unit
from gisnoise._read.tables.units import LENGTHS, spell_units
from gisnoise.errors import InputError

RASTER_DRIVERS = {
    ".tif": "GTiff",
    ".tiff": "GTiff",
    ".asc": "AAIGrid",
    ".img": "HFA",
    ".hgt": "SRTMHGT",
    ".bil": "EHdr",
    ".flt": "EHdr",
    ".adf": "AIG",
    ".dem": "USGSDEM",
    ".vrt": "VRT",
    ".xyz": "XYZ",
}
_SOURCES = ("sourcefilename", "sourcedataset")
_VERTICAL_UNIT = re.compile(r"(?i)(?:vertical|elevation|height|z)[ _]?units?")
_PLAIN_CLASSES = ("vrtsourcedrasterband", "vrtwarpeddataset", "vrtwarpedrasterband")
# With these a VRT runs code, or opens files that are not among its sources.
_NOT_PLAIN = ("pixelfunctioncode", "rpctransformer", "geoloctransformer", "verticalshiftgrids", "openoptions")
_MAX_DEPTH = 8


@contextmanager
def open_raster(path: Path) -> Iterator[Any]:
    """Open a raster with rasterio. A VRT must have passed `raster_files` first."""
    import rasterio  # Slow to import.
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    try:
        with warnings.catch_warnings(), rasterio.Env(GTIFF_REPORT_COMPD_CS=True):
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path, driver=RASTER_DRIVERS[path.suffix.lower()]) as source:
                yield source
    except RasterioError as error:
        raise unreadable_error(path, str(path), error) from None


def raster_files(path: Path, depth: int = 0) -> list[Path]:
    """Return every file that a raster is read from. A VRT may refer only to rasters on this computer."""
    if path.suffix.lower() != ".vrt":
        with open_raster(path) as source:
            return [Path(name) for name in source.files]
    if depth > _MAX_DEPTH:
        raise InputError(Message("{path} refers to itself. Build the VRT again.", path=path))
    return [path, *(file for source in _sources(path) for file in raster_files(source, depth + 1))]


def stated_band_unit(source: Any) -> str:
    """Return the unit of the first band, from the band itself, the metadata or its description, or ""."""
    tags = [
        *(unit for key, unit in source.tags(1).items() if key.lower() in ("unit", "units", "unittype")),
        *(unit for key, unit in (source.tags() | source.tags(1)).items() if _VERTICAL_UNIT.fullmatch(key)),
    ]
    described = split_unit(spell_units(source.descriptions[0] or ""))[1]
    return str(source.units[0] or next(iter(tags), described if described in LENGTHS else ""))


def unit_of_sources(path: Path) -> str:
    """Return the unit that the bands of a VRT's rasters state, which the VRT itself often leaves out."""
    units = set()
    for file in _sources(path):
        with open_raster(file) as source:
            units.add(stated_band_unit(source))
    return " / ".join(sorted(units - {""}))


def _sources(path: Path) -> list[Path]:
    sources = []
    for element in parse_xml(path, str(path)).iter():
        # GDAL ignores letter case, and takes an attribute in place of an element.
        tag, keys = element.tag.lower(), {key.lower(): value for key, value in element.attrib.items()}
        own_class = element.text or "" if tag == "subclass" else keys.get("subclass", _PLAIN_CLASSES[0])
        if tag in _NOT_PLAIN or own_class.lower() not in _PLAIN_CLASSES or keys.keys() & {*_SOURCES}:
            message = Message(
                "{path} is more than a mosaic or a reprojection of rasters. Save it as a GeoTIFF.", path=path
            )
            raise InputError(message)
        if tag not in _SOURCES:
            continue
        name = element.text or ""
        if not is_local(name) or Path(name).suffix.lower() not in RASTER_DRIVERS:
            message = Message(
                '{path} refers to "{name}", which is not a terrain raster on this computer. Save the VRT as '
                "a GeoTIFF, or build it from local copies.",
                path=path,
                name=name,
            )
            raise InputError(message)
        source = path.resolve().parent / name if keys.get("relativetovrt", "0") != "0" else Path(name)
        if not source.is_file():
            message = Message(
                '{path} refers to "{name}", which does not exist. Restore it, or build the VRT again.',
                path=path,
                name=name,
            )
            raise InputError(message)
        sources.append(source.absolute())
    return list(dict.fromkeys(sources))

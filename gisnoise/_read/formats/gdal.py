"""This module reads vector formats through GDAL, and KML in any encoding."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError, FeatureError
from pyproj import CRS

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._read import limits
from gisnoise._read.layers.layer import (
    KINDS,
    LINES,
    POINTS,
    POLYGONS,
    Layer,
    as_geometry_array,
    select_layers,
)
from gisnoise._read.tables.text import decode
from gisnoise.errors import InputError

logger = logging.getLogger("gisnoise")

_DIMENSIONS = {"Point": POINTS, "String": LINES, "Curve": LINES, "Polygon": POLYGONS, "Surface": POLYGONS}
_OPEN_ERRORS = (DataSourceError, DataLayerError)
_DRIVERS = {".gpkg": "GPKG", ".gdb": "OpenFileGDB", ".sqlite": "SQLite", ".fgb": "FlatGeobuf"}


def has_url_characters(path: Path) -> bool:
    """Return whether the path has characters that pyogrio would read as parts of a URL."""
    return any(character in str(path) for character in "!?#;")


def layer_dimensions(path: Path, place: Message | str) -> dict[str, int | None]:
    """Return the spatial layers of a file, each with the dimension of its geometry, or None if mixed."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # That M values are dropped.
            types = {str(name): str(shape) for name, shape in pyogrio.list_layers(path)}
    except _OPEN_ERRORS as error:
        with _second_reader(path, place, error) as fiona:
            types = {}
            for name in fiona.listlayers(path):
                with fiona.open(path, layer=name) as source:
                    types[name] = str(source.schema["geometry"])
    return {
        name: next((dimension for word, dimension in _DIMENSIONS.items() if word in text), None)
        for name, text in types.items()
        if text != "None"
    }


@contextmanager
def _second_reader(path: Path, place: Message | str, error: Exception) -> Iterator[Any]:
    """Yield fiona, which has a GDAL of its own. If it is missing or fails too, report pyogrio's `error`."""
    if path.suffix.lower() not in _DRIVERS:
        raise unreadable_error(path, place, error) from None
    try:
        import fiona
    except ImportError:
        raise unreadable_error(path, place, error) from None
    try:
        fiona.open(path, driver=_DRIVERS[path.suffix.lower()]).close()
        yield fiona
    except (fiona.errors.FionaError, ValueError, OSError, shapely.errors.ShapelyError):
        raise unreadable_error(path, place, error) from None


def _read_with_fiona(
    kind: str, path: Path, place: Message | str, name: str | None, error: Exception
) -> Layer:
    with _second_reader(path, place, error) as fiona, fiona.open(path, layer=name) as source:
        limits.check_count(len(source), limits.MAX_FEATURES, limits.FEATURES, place)
        features, columns = list(source), list(source.schema["properties"])
        if len(features) != len(source):
            raise unreadable_error(path, place, error)
        return Layer(
            kind,
            place,
            pd.DataFrame([dict(feature.properties) for feature in features], range(len(features)), columns),
            as_geometry_array(f.geometry and shapely.geometry.shape(f.geometry) for f in features),
            np.array([feature.id for feature in features], object),
            CRS.from_wkt(source.crs_wkt) if source.crs_wkt else None,
        )


def read_with_gdal(kind: str, path: Path, place: Message | str, **options: Any) -> Layer:
    """Read one layer, and close its rings. A geometry that cannot be built is None."""
    try:
        with warnings.catch_warnings(record=True) as caught, np.errstate(invalid="ignore"):
            warnings.simplefilter("always")
            if path.suffix.lower() in (".shp", ".gpkg", ".gdb", ".fgb"):
                count = pyogrio.read_info(path, **options)["features"]
                limits.check_count(count, limits.MAX_FEATURES, limits.FEATURES, place)
            meta, ids, blobs, columns = pyogrio.raw.read(path, return_fids=True, **options)
            geometry = np.full(len(ids), None) if blobs is None else shapely.from_wkb(blobs, on_invalid="fix")
    except _OPEN_ERRORS as error:
        if isinstance(error, FeatureError):  # The file opened, and is damaged.
            raise unreadable_error(path, place, error) from None
        return _read_with_fiona(kind, path, place, options.get("layer"), error)
    except (UnicodeError, NotImplementedError, shapely.errors.ShapelyError) as error:
        raise unreadable_error(path, place, error) from None
    for warning in {str(warning.message) for warning in caught}:
        logger.debug("%s: %s", place, warning)
    attributes = pd.DataFrame(dict(zip(meta["fields"], columns, strict=True)), index=pd.RangeIndex(len(ids)))
    crs = CRS.from_user_input(meta["crs"]) if meta["crs"] else None
    return Layer(kind, place, attributes, geometry, ids.astype(str).astype(object), crs)


def unreadable_error(path: Path, place: Message | str, error: Exception) -> InputError:
    """Return the error for a file that its library cannot read."""
    cause = str(error).replace(str(path), path.name).split("; It might help")[0].rstrip(". ")
    message = Message(
        "{place} cannot be read ({cause}). Check that it is complete, or export it again.",
        place=place,
        cause=cause,
    )
    return InputError(message)


def read_kml(
    kind: str,
    path: Path,
    place: Message | str,
    encoding: str | None,
    wanted: list[str],
    temp_dir: Path,
    diagnostics: Diagnostics,
) -> Layer:
    """Read KML. All folders are read, unless one is selected or has the kind's name."""
    text = re.sub(r"^\s*<\?xml[^>]*>", "", decode(path.read_bytes(), place, encoding, diagnostics)).lstrip()
    if not text.startswith("<"):
        raise InputError(
            Message("{place} is not a {name} file. Check that it is the right file.", place=place, name="KML")
        )
    copy = temp_dir / f"layer{path.suffix.lower()}"
    copy.write_text(text, encoding="utf-8")
    try:
        names = [str(name) for name, _ in pyogrio.list_layers(copy)]
    except pyogrio.errors.DataSourceError as error:
        raise unreadable_error(copy, place, error) from None
    if wanted or not names or {name.casefold() for name in names} & {kind, *KINDS[kind].names}:
        names = select_layers(kind, dict.fromkeys(names), wanted, place)
    folders = [read_with_gdal(kind, copy, place, layer=name) for name in names]
    return replace(
        folders[0],
        attributes=pd.concat([folder.attributes for folder in folders], ignore_index=True).dropna(
            axis=1, how="all"
        ),
        geometry=np.concatenate([folder.geometry for folder in folders]),
        feature=np.arange(1, sum(map(len, folders)) + 1).astype(str).astype(object),
    )

"""This module reads vector formats through GDAL, and GeoJSON and KML in any encoding."""

import logging
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._read import limits
from gisnoise._read.layers.layer import KINDS, LINES, POINTS, POLYGONS, Layer, select_layers
from gisnoise._read.tables.text import decode
from gisnoise.errors import InputError

logger = logging.getLogger("gisnoise")

_DIMENSIONS = {"Point": POINTS, "String": LINES, "Curve": LINES, "Polygon": POLYGONS, "Surface": POLYGONS}


def has_url_characters(path: Path) -> bool:
    """Return whether the path has characters that pyogrio would read as parts of a URL."""
    return any(character in str(path) for character in "!?#;")


def layer_dimensions(path: Path, place: Message | str) -> dict[str, int | None]:
    """Return the spatial layers of a file, each with the dimension of its geometry, or None if mixed."""
    import fiona  # Slow to import, and most files hold one layer.

    types = {}
    try:
        for name in fiona.listlayers(path):
            with fiona.open(path, layer=name) as source:
                types[name] = str(source.schema["geometry"])
    except (fiona.errors.FionaError, fiona.errors.FionaValueError, OSError) as error:
        raise unreadable_error(path, place, error) from None
    return {
        name: next((dimension for word, dimension in _DIMENSIONS.items() if word in text), None)
        for name, text in types.items()
        if text != "None"
    }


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
    except (
        DataSourceError,
        DataLayerError,
        UnicodeError,
        NotImplementedError,
        shapely.errors.ShapelyError,
    ) as error:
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


def read_text_format(
    kind: str,
    path: Path,
    place: Message | str,
    encoding: str | None,
    wanted: list[str],
    temp_dir: Path,
    diagnostics: Diagnostics,
) -> Layer:
    """Read GeoJSON or KML. All KML folders are read, unless one is selected or has the kind's name."""
    text = re.sub(r"^\s*<\?xml[^>]*>", "", decode(path.read_bytes(), place, encoding, diagnostics)).lstrip()
    is_kml = path.suffix.lower() == ".kml"
    if not text.startswith("<" if is_kml else "{"):
        name = "KML" if is_kml else "GeoJSON"
        raise InputError(
            Message("{place} is not a {name} file. Check that it is the right file.", place=place, name=name)
        )
    copy = temp_dir / f"layer{path.suffix.lower()}"
    copy.write_text(text, encoding="utf-8")
    if not is_kml:
        return read_with_gdal(kind, copy, place)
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

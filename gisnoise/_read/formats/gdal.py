"""The vector formats that GDAL reads.

GeoJSON and KML, in whatever encoding they were saved.
"""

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
from gisnoise._read import limits
from gisnoise._read.layers.layer import KINDS, LINES, POINTS, POLYGONS, Layer, pick_layers
from gisnoise._read.tables.text import decode
from gisnoise.errors import InputError

logger = logging.getLogger("gisnoise")

_DIMENSIONS = {"Point": POINTS, "String": LINES, "Curve": LINES, "Polygon": POLYGONS, "Surface": POLYGONS}


def is_misread(path: Path) -> bool:
    """Whether pyogrio would take some characters of the path for parts of a URL."""
    return any(character in str(path) for character in "!?#;")


def layer_dimensions(path: Path, place: str) -> dict[str, int | None]:
    """The spatial layers of a file, each with the dimension of its geometry, or None if that is mixed."""
    import fiona  # Slow to import, and most files hold one layer.

    types = {}
    try:
        for name in fiona.listlayers(path):
            with fiona.open(path, layer=name) as source:
                types[name] = str(source.schema["geometry"])
    except (fiona.errors.FionaError, fiona.errors.FionaValueError, OSError) as error:
        raise unreadable(path, place, error) from None
    return {
        name: next((dimension for word, dimension in _DIMENSIONS.items() if word in text), None)
        for name, text in types.items()
        if text != "None"
    }


def read_with_gdal(kind: str, path: Path, place: str, **options: Any) -> Layer:
    """One layer, with rings closed. Geometry that cannot be built at all is None."""
    try:
        with warnings.catch_warnings(record=True) as remarks, np.errstate(invalid="ignore"):
            warnings.simplefilter("always")
            if path.suffix.lower() in (".shp", ".gpkg", ".gdb", ".fgb"):
                count = pyogrio.read_info(path, **options)["features"]
                limits.check_count(count, limits.MAX_FEATURES, "features", place)
            meta, ids, blobs, columns = pyogrio.raw.read(path, return_fids=True, **options)
            geometry = np.full(len(ids), None) if blobs is None else shapely.from_wkb(blobs, on_invalid="fix")
    except (
        DataSourceError,
        DataLayerError,
        UnicodeError,
        NotImplementedError,
        shapely.errors.ShapelyError,
    ) as error:
        raise unreadable(path, place, error) from None
    for remark in {str(remark.message) for remark in remarks}:
        logger.debug("%s: %s", place, remark)
    attributes = pd.DataFrame(dict(zip(meta["fields"], columns, strict=True)), index=pd.RangeIndex(len(ids)))
    crs = CRS.from_user_input(meta["crs"]) if meta["crs"] else None
    return Layer(kind, place, attributes, geometry, ids.astype(str).astype(object), crs)


def unreadable(path: Path, place: str, error: Exception) -> InputError:
    """The message for a file that its library refuses."""
    cause = str(error).replace(str(path), path.name).split("; It might help")[0].rstrip(". ")
    return InputError(f"{place} cannot be read ({cause}). Check that it is whole, or export it again.")


def read_text_format(
    kind: str,
    path: Path,
    place: str,
    encoding: str | None,
    wanted: list[str],
    scratch: Path,
    diagnostics: Diagnostics,
) -> Layer:
    """The folders of a KML are read together, unless one is named or has the kind's name."""
    text = re.sub(r"^\s*<\?xml[^>]*>", "", decode(path.read_bytes(), place, encoding, diagnostics)).lstrip()
    is_kml = path.suffix.lower() == ".kml"
    if not text.startswith("<" if is_kml else "{"):
        raise InputError(f"{place} is no {'KML' if is_kml else 'GeoJSON'}. Check that it is the right file.")
    copy = scratch / f"layer{path.suffix.lower()}"
    copy.write_text(text, encoding="utf-8")
    if not is_kml:
        return read_with_gdal(kind, copy, place)
    try:
        names = [str(name) for name, _ in pyogrio.list_layers(copy)]
    except pyogrio.errors.DataSourceError as error:
        raise unreadable(copy, place, error) from None
    if wanted or not names or {name.casefold() for name in names} & {kind, *KINDS[kind].names}:
        names = pick_layers(kind, dict.fromkeys(names), wanted, place)
    folders = [read_with_gdal(kind, copy, place, layer=name) for name in names]
    return replace(
        folders[0],
        attributes=pd.concat([folder.attributes for folder in folders], ignore_index=True).dropna(
            axis=1, how="all"
        ),
        geometry=np.concatenate([folder.geometry for folder in folders]),
        feature=np.arange(1, sum(map(len, folders)) + 1).astype(str).astype(object),
    )

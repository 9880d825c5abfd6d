"""This module reads GeoParquet."""

import json
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely
from pyproj.exceptions import CRSError

from gisnoise._common.i18n import Message
from gisnoise._read import limits
from gisnoise._read.formats.gdal import unreadable_error
from gisnoise._read.formats.point_table import table_to_layer
from gisnoise._read.layers.layer import KINDS, Layer, as_geometry_array
from gisnoise.errors import InputError
from gisnoise.settings.layers import LayerSettings


def read_parquet(kind: str, path: Path, place: Message | str, settings: LayerSettings) -> Layer:
    """Read the primary geometry, or another that suits `kind` better. Plain Parquet is read as a table."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        message = Message(
            '{place} is a Parquet file, which needs pyarrow. Install it: pip install "gisnoise[parquet]".',
            place=place,
        )
        raise InputError(message) from None
    try:
        with path.open("rb") as file:  # pyarrow would take a name for an address.
            header = pyarrow.parquet.read_metadata(file)
            limits.check_count(header.num_rows, limits.MAX_FEATURES, limits.FEATURES, place)
            is_spatial = b"geo" in (header.metadata or {})
            frame = geopandas.read_parquet(file) if is_spatial else pd.read_parquet(file)
            schema = header.schema.to_arrow_schema()
    except InputError:
        raise
    except (pyarrow.ArrowException, ValueError, KeyError, CRSError, shapely.errors.ShapelyError) as error:
        raise unreadable_error(path, place, error) from None
    frame = frame.reset_index(drop=not any(frame.index.names) or frame.index.name in frame.columns)
    for field in schema:
        if field.name in frame and frame[field.name].dtype == object and pyarrow.types.is_nested(field.type):
            is_map = pyarrow.types.is_map(field.type)
            frame[field.name] = [_flat(dict(cell) if is_map and cell else cell) for cell in frame[field.name]]
    if not is_spatial:
        return table_to_layer(kind, frame, place, settings)
    columns = list(dict.fromkeys([frame.geometry.name, *frame.select_dtypes("geometry")]))
    chosen = max(
        columns,
        key=lambda name: np.isin(shapely.get_dimensions(frame[name].array), KINDS[kind].dimensions).any(),
    )
    ids = np.arange(len(frame)).astype(str).astype(object)
    attributes, shapes = pd.DataFrame(frame.drop(columns=columns)), as_geometry_array(frame[chosen])
    layer = Layer(kind, place, attributes, shapes, ids, frame[chosen].crs)
    layer.inventory.use("column", chosen, "geometry")
    layer.inventory.add("column", columns)
    return layer


def _flat(cell: Any) -> Any:
    """Return a nested value as the JSON text that GDAL gives for it. A plain list stays a list."""
    is_list = isinstance(cell, list | np.ndarray)
    if isinstance(cell, dict) or (is_list and any(isinstance(item, dict | np.ndarray) for item in cell)):
        return json.dumps(
            cell, ensure_ascii=False, default=lambda v: v.tolist() if hasattr(v, "tolist") else str(v)
        )
    return cell

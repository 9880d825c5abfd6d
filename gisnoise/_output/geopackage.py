"""Writing a layer of a GeoPackage."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio.raw
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

_LOCAL_GRID = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'
# Later versions draw a warning from the GDAL inside long-term releases of QGIS.
_VERSION = "1.2"


def write_layer(
    path: Path,
    name: str,
    kind: str,
    features: pd.DataFrame,
    crs: CRS | None,
    *,
    tags: Mapping[str, str] | None = None,
    file_tags: Mapping[str, str] | None = None,
    append: bool = False,
) -> None:
    """Add a layer of that `kind` of geometry, in plan, or `append` to it. A failure is an OSError.

    `features` has a column ``geometry``. Without a `crs`, they lie on a local site grid.
    """
    columns = pd.DataFrame(features).drop(columns="geometry")
    try:
        pyogrio.raw.write(
            path,
            shapely.to_wkb(features["geometry"].to_numpy(object), output_dimension=2),
            [_values(column) for _, column in columns.items()],
            list(columns),
            field_mask=[column.isna().to_numpy() for _, column in columns.items()],
            layer=name,
            driver="GPKG",
            geometry_type=kind,
            crs=_LOCAL_GRID if crs is None else crs.to_wkt(),
            append=append,
            layer_metadata=dict(tags) if tags and not append else None,
            dataset_metadata=dict(file_tags) if file_tags else None,
            dataset_options={"VERSION": _VERSION},
        )
    except (DataLayerError, DataSourceError) as error:
        raise OSError(f"{path.name}: {error}") from error


def _values(column: pd.Series) -> np.ndarray:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "bif":
        return column.to_numpy()
    if pd.api.types.is_integer_dtype(column):
        return column.to_numpy(np.int64, na_value=0)
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float, na_value=np.nan)
    return column.to_numpy(object, na_value=None)

"""The features behind faults and warnings, as a GeoPackage in which to find them."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyproj import CRS

from gisnoise._findings import Findings
from gisnoise._layers.layer import SHAPE_NAMES, as_shapes
from gisnoise._layers.shapes import single_parts
from gisnoise._products.detours import plainly_named
from gisnoise._products.geopackage import write_layer
from gisnoise.errors import InputError, OutputError

_MARK = {"WRITTEN_BY": "gisnoise check"}
_TYPES = ("Point", "LineString", "Polygon")


def claim_findings_file(path: Path) -> None:
    """Refuse to replace a file that `write_findings` did not write."""
    if path.suffix.lower() != ".gpkg":
        raise InputError(f"{path} is to be a GeoPackage. Let its name end in .gpkg.")
    if path.exists() and not _is_ours(path):
        raise InputError(
            f"{path} was not written by gisnoise check. Move it away, or choose another with -o."
        )


def _is_ours(path: Path) -> bool:
    try:
        with plainly_named(path) as plain:
            return (pyogrio.read_info(plain, layer=0)["dataset_metadata"] or {}).items() >= _MARK.items()
    except (OSError, pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError):
        return False


def write_findings(path: Path, findings: Findings, crs: CRS | None, language: str) -> int:
    """Write a layer for each kind of shape, and give the count. With none, an earlier file is removed."""
    rows = [
        (severity, finding.layer, finding.worded(language), shape)
        for severity, group in (("fault", findings.faults), ("warning", findings.warnings))
        for finding in group
        for shape in finding.geometries
    ]
    parts, owner = single_parts(shapely.force_2d(as_shapes(row[-1] for row in rows)))
    drawable = np.isfinite(shapely.bounds(parts)).all(axis=1)
    parts, owner = parts[drawable], owner[drawable]
    table = pd.DataFrame([row[:-1] for row in rows], columns=["severity", "layer", "message"]).iloc[owner]
    if path.with_name(f"{path.name}-wal").exists():  # SQLite would play the old file's log into the new.
        raise OutputError(f"{path} is open in another program, so it is left as it was. Close it there.")
    try:
        if not len(parts):
            path.unlink(missing_ok=True)
            return 0
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="gisnoise-") as folder:
            draft = Path(folder, "findings.gpkg")
            for dimension in np.unique(shapely.get_dimensions(parts)):
                own = shapely.get_dimensions(parts) == dimension
                features = table[own].assign(geometry=parts[own])
                write_layer(draft, SHAPE_NAMES[dimension], _TYPES[dimension], features, crs, file_tags=_MARK)
            shutil.copyfile(draft, path)
    except OSError as error:
        raise OutputError(
            f"Cannot write {path}: {error}. Close it in QGIS, or choose another with -o."
        ) from None
    return len(parts)

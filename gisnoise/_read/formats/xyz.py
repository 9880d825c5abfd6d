"""This module reads ``.xyz`` files of altitudes: a full grid is a raster, and anything else is points."""

import io
import re
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.arrays import Floats
from gisnoise._common.i18n import Message
from gisnoise._read import limits
from gisnoise._read.formats.gdal import unreadable_error
from gisnoise._read.formats.rasters import open_raster
from gisnoise._read.formats.shapefile import read_prj, shapefile_parts
from gisnoise._read.layers.layer import Layer
from gisnoise._read.tables.text import decode
from gisnoise.errors import InputError

_AXES = (r"x|lon|east|e$|东|经", r"y|lat|north|n$|北|纬", r"z|alt|h|ele|高")


def read_xyz(kind: str, path: Path, place: Message | str) -> Layer:
    """Read the rows as points with Z. A ``.prj`` of the same name gives their CRS."""
    xyz, _ = _table(path, place)
    limits.check_count(len(xyz), limits.MAX_FEATURES, limits.FEATURES, place)
    prj, ids = shapefile_parts(path).get(".prj"), np.arange(1, len(xyz) + 1).astype(str).astype(object)
    attributes = pd.DataFrame(index=pd.RangeIndex(len(xyz)))
    return Layer(kind, place, attributes, shapely.points(xyz), ids, read_prj(prj), (prj,) if prj else ())


def is_grid(path: Path) -> bool:
    """Return whether the file is a full grid that GDAL reads as we would."""
    status = path.stat()
    return _is_grid(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=1024)
def _is_grid(path: Path, *_version: int) -> bool:
    xyz, is_in_order = _table(path, str(path))
    rows, columns = len(np.unique(xyz[:, 1])), len(np.unique(xyz[:, 0]))
    if not is_in_order or rows * columns != len(xyz) or min(rows, columns) < 2:
        return False
    try:
        with open_raster(path) as source:
            return bool(source.shape == (rows, columns))
    except InputError:  # Its rows are in another order, or unevenly spaced.
        return False


def _table(path: Path, place: Message | str) -> tuple[Floats, bool]:
    """Return x, y and z, and whether they are the file's only columns, in that order."""
    limits.check_text_size(path, place)
    text = re.sub(r"(?m)^\s*(#|//).*", "", decode(path.read_bytes(), place)).strip()
    first = text.partition("\n")[0]
    # Beside another separator, a comma between digits is a decimal comma.
    if ";" in first or (
        re.search(r"\d\s+-?\d", text[:1000].partition("\n")[2].partition("\n")[0]) and "." not in text
    ):
        text = text.replace(",", ".")
    text = text.replace(",", " ").replace(";", " ")
    names = text.partition("\n")[0].replace('"', "").casefold().split()
    has_header = not any(re.fullmatch(r"[-+.\d]+(e[-+]?\d+)?", name) for name in names)
    found = [[n for n, name in enumerate(names) if re.match(axis, name)] for axis in _AXES]
    order = [matches[0] for matches in found] if has_header and all(found) else [0, 1, 2]
    try:
        table = pd.read_csv(io.StringIO(text), sep=r"\s+", header=None, skiprows=int(has_header))
        if not (has_header and all(found)) and table.shape[1] > 3 and _is_numbering(table[0]):
            order = [1, 2, 3]
        return table.iloc[:, order].to_numpy(float), order == [0, 1, 2] and table.shape[1] == 3
    except (ValueError, IndexError) as error:
        raise unreadable_error(path, place, error) from None


def _is_numbering(column: pd.Series) -> bool:
    """Return whether a column holds the names or serial numbers of the points."""
    if not pd.api.types.is_numeric_dtype(column):
        return True
    return bool(pd.api.types.is_integer_dtype(column) and column.is_unique and column.is_monotonic_increasing)

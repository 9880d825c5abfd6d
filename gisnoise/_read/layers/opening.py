"""Opening the files that a table of the project names, whatever their format."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._read import limits
from gisnoise._read.formats.archive import unzip
from gisnoise._read.formats.cad import read_drawing
from gisnoise._read.formats.gdal import is_misread, layer_dimensions, read_text_format, read_with_gdal
from gisnoise._read.formats.osm import read_osm
from gisnoise._read.formats.point_table import read_point_table, table_to_layer
from gisnoise._read.formats.shapefile import read_shapefile
from gisnoise._read.layers.layer import Layer, as_shapes, pick_layers
from gisnoise._read.layers.where import apply_where
from gisnoise._read.tables.columns import nearest
from gisnoise.errors import InputError
from gisnoise.settings.layers import LayerSettings

_SHAPEFILE = (".shp", ".dbf", ".shx")
_CONTAINERS = (".gpkg", ".gdb", ".sqlite")
_TEXT = (".geojson", ".json", ".kml")
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
_IN_ARCHIVES = (".shp", ".fgb", ".dxf", ".osm", ".pbf", *_CONTAINERS, *_TEXT)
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
}


def files_of(settings: LayerSettings) -> list[Path]:
    """The files that a table names, all of which exist."""
    paths = settings.file if isinstance(settings.file, list) else [settings.file] if settings.file else []
    return [_existing(path) for path in dict.fromkeys(paths)]


def is_raster(settings: LayerSettings) -> bool:
    """Whether `[terrain]` names rasters."""
    kinds = {path.suffix.lower() in RASTER_DRIVERS for path in files_of(settings)}
    if len(kinds) > 1:
        raise InputError("[terrain] names both rasters and points or lines. Keep one kind.")
    return True in kinds


def open_layers(
    kind: str, settings: LayerSettings, diagnostics: Diagnostics, frame: pd.DataFrame | None = None
) -> list[Layer]:
    """One `Layer` for each file or layer of `settings`, or for `frame`: filtered, but otherwise as saved."""
    if frame is not None:
        layers = [_from_frame(kind, frame, settings)]
    elif paths := files_of(settings):
        layers = []
        for path in paths:
            try:
                layers += _open(kind, path, str(path), settings, diagnostics)
            except OSError as error:
                raise InputError(
                    f"{path} cannot be opened ({error.strerror or error}). Close it in other programs."
                ) from None
    else:
        raise InputError(f'[{kind}] names no file. Add a line such as file = "{kind}.shp".')
    for layer in layers:
        limits.check_count(len(layer), limits.MAX_FEATURES, "features", layer.place)
        vertices = int(shapely.get_num_coordinates(layer.geometry).sum())
        limits.check_count(vertices, limits.MAX_VERTICES, "vertices", layer.place)
    if len(layers) > 1:
        layers = [replace(layer, feature=_short_name(layer) + ":" + layer.feature) for layer in layers]
    return apply_where(
        [replace(layer, attributes=_plain(layer.attributes)) for layer in layers], settings.where
    )


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    """Distinct column names, and lists as the text that a shapefile would hold."""
    names = list(table.columns)
    table = table.set_axis(
        [f"{name} #{n + 1}" if name in names[:n] else name for n, name in enumerate(names)], axis=1
    )
    for name in table.columns[table.dtypes == np.dtype(object)]:
        if {list, np.ndarray} & set(map(type, table[name])):
            table[name] = [
                str([str(item) for item in cell]) if isinstance(cell, list | np.ndarray) else cell
                for cell in table[name]
            ]
    return table


def _existing(path: Path) -> Path:
    try:
        if path.exists():
            return path
        names = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
    except (OSError, ValueError):
        names = []
    # A project written on Windows need not match the letter case of its files.
    if len(same := [name for name in names if name.casefold() == path.name.casefold()]) == 1:
        return path.with_name(same[0])
    guess = nearest(path.name, names, 0.8)
    hint = f'Did you mean "{guess}"?' if guess else "Check its name and folder."
    raise InputError(f"{path} does not exist. {hint}")


def _short_name(layer: Layer) -> str:
    named = re.search(r'"([^"]*)"$', layer.place)
    return Path(named[1] if named else layer.place).stem


def _from_frame(kind: str, frame: pd.DataFrame, settings: LayerSettings) -> Layer:
    place = f"The {kind} in memory"
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{place} are a {type(frame).__name__}. Give a GeoDataFrame.")
    if not isinstance(frame, GeoDataFrame) or frame.active_geometry_name is None:
        return table_to_layer(kind, pd.DataFrame(frame).rename(columns=str), place, settings)
    attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name)).rename(columns=str)
    labels = frame.index if frame.index.is_unique else range(len(frame))
    feature = np.array([str(label) for label in labels], object)
    return Layer(
        kind, place, attributes.reset_index(drop=True), as_shapes(frame.geometry), feature, frame.crs
    )


def _open(
    kind: str, path: Path, place: str, settings: LayerSettings, diagnostics: Diagnostics
) -> list[Layer]:
    with tempfile.TemporaryDirectory(prefix="gisnoise-", ignore_cleanup_errors=True) as scratch:
        layers = list(_read(kind, path, place, settings, Path(scratch), diagnostics))
    files = tuple(sorted(file for file in path.iterdir() if file.is_file())) if path.is_dir() else (path,)
    is_shapefile = path.suffix.lower() in _SHAPEFILE
    return layers if is_shapefile else [replace(layer, files=files) for layer in layers]


def _read(
    kind: str, path: Path, place: str, settings: LayerSettings, scratch: Path, diagnostics: Diagnostics
) -> Iterator[Layer]:
    suffix = path.suffix.lower()
    wanted = [settings.layer] if isinstance(settings.layer, str) else settings.layer or []
    if suffix in (*_TEXT, ".dxf") and path.stat().st_size > limits.MAX_TEXT_BYTES:
        raise InputError(
            f"{place} is larger than the {limits.MAX_TEXT_BYTES // 10**6} MB that a file of its format may "
            "have. Clip it, or save it as a GeoPackage."
        )
    if suffix in (".zip", ".kmz"):
        unzip(path, scratch)
        yield from _read_folder(kind, scratch, place, settings, wanted, diagnostics)
    elif path.is_dir() and suffix != ".gdb":
        raise InputError(f'{place} is a folder. Name a file in it, or several: file = ["a.shp", "b.shp"].')
    elif suffix in _SHAPEFILE:
        yield read_shapefile(kind, path, place, settings.encoding, scratch, diagnostics)
    elif suffix in _TABLES:
        for sheet in wanted or [""]:
            layer = read_point_table(kind, path, sheet or None, settings, diagnostics)
            yield replace(layer, place=f'{place}, sheet "{sheet}"') if sheet else layer
    elif suffix == ".dxf":
        yield read_drawing(kind, path, place, settings, wanted, diagnostics)
    elif suffix in (".osm", ".pbf"):
        yield read_osm(kind, _plainly_named(path, scratch), place, scratch)
    elif suffix in _CONTAINERS:
        path = _plainly_named(path, scratch)
        available = layer_dimensions(path, place)
        for name in pick_layers(kind, available, wanted, place):
            yield read_with_gdal(
                kind, path, f'{place}, layer "{name}"' if available.keys() - {name} else place, layer=name
            )
    elif suffix in _TEXT:
        yield read_text_format(kind, path, place, settings.encoding, wanted, scratch, diagnostics)
    elif suffix == ".fgb":
        yield read_with_gdal(kind, _plainly_named(path, scratch), place)
    elif suffix == ".dwg":
        raise InputError(
            f"{place} is a DWG, a closed format. In AutoCAD, CASS or ZWCAD choose Save As (另存为), "
            "pick DXF as the file type, and name the .dxf here."
        )
    else:
        raise InputError(
            f"{place} has a format that is not read as {kind}. Save it as a shapefile, GeoPackage, GeoJSON, "
            "FlatGeobuf, KML, File Geodatabase or DXF; points may also be a CSV or xlsx table."
        )


def _plainly_named(path: Path, scratch: Path) -> Path:
    """The path itself if GDAL reads it rightly; else that of a copy."""
    if not is_misread(path):
        return path.absolute()
    copy = scratch / f"layer{path.suffix}"
    return Path(shutil.copytree(path, copy) if path.is_dir() else shutil.copyfile(path, copy))


def _read_folder(
    kind: str, folder: Path, place: str, settings: LayerSettings, wanted: list[str], diagnostics: Diagnostics
) -> Iterator[Layer]:
    members = {
        path.relative_to(folder).as_posix(): path
        for path in sorted(folder.rglob("*"))
        if path.suffix.lower() in _IN_ARCHIVES
    }
    if not members:
        held = first_few(path.name for path in sorted(folder.rglob("*"))) or "nothing"
        raise InputError(f"{place} holds no layer, but {held}. Zip all files of the layer.")
    if len(members) == 1:
        yield from _open(kind, next(iter(members.values())), place, settings, diagnostics)
        return
    stems = {path.stem: path for path in members.values()}
    members = stems if len(stems) == len(members) else members
    wanted = [
        Path(name).stem if Path(name).suffix.lower() in _IN_ARCHIVES and members is stems else name
        for name in wanted
    ]
    whole = settings.model_copy(update={"layer": None})
    for name in pick_layers(kind, {name: _dimension(path) for name, path in members.items()}, wanted, place):
        yield from _open(kind, members[name], f'{place}, layer "{name}"', whole, diagnostics)


def _dimension(path: Path) -> int | None:
    """What a shapefile's header says of its geometry."""
    if path.suffix.lower() != ".shp":
        return None
    with path.open("rb") as file:
        return {1: 0, 8: 0, 3: 1, 5: 2}.get(int.from_bytes(file.read(36)[32:], "little") % 10)

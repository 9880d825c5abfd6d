"""This module opens the files that a table of the project names, in any supported format."""

import os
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
from gisnoise._common.i18n import ContextMessage, Message, verbatim
from gisnoise._read import limits
from gisnoise._read.formats.archive import unzip
from gisnoise._read.formats.cad.read import read_drawing
from gisnoise._read.formats.gdal import has_url_characters, layer_dimensions, read_kml, read_with_gdal
from gisnoise._read.formats.json_files import read_json
from gisnoise._read.formats.landxml.read import read_landxml
from gisnoise._read.formats.osm import read_osm
from gisnoise._read.formats.parquet import read_parquet
from gisnoise._read.formats.point_table import read_point_table, table_to_layer
from gisnoise._read.formats.rasters import RASTER_DRIVERS
from gisnoise._read.formats.shapefile import read_shapefile
from gisnoise._read.formats.xyz import is_grid, read_xyz
from gisnoise._read.layers.layer import Layer, as_geometry_array, select_layers
from gisnoise._read.layers.where import apply_where
from gisnoise._read.tables.columns import suggest
from gisnoise._read.tables.unused import skip_ignored
from gisnoise.errors import InputError
from gisnoise.settings.layers import LayerSettings

_SHAPEFILE = (".shp", ".dbf", ".shx")
_CONTAINERS = (".gpkg", ".gdb", ".sqlite")
_JSON = (".geojson", ".json", ".geojsonl", ".geojsons", ".geojsonseq", ".jsonl", ".ndjson", ".cityjson")
_TEXT = (*_JSON, ".kml")
_LANDXML = (".xml", ".landxml")
_PARQUET = (".parquet", ".geoparquet")
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
_IN_ARCHIVES = (".shp", ".fgb", ".dxf", ".osm", ".pbf", *_CONTAINERS, *_PARQUET, ".geojson", ".json", ".kml")
# These often lie beside a layer, as its metadata. They count only where there is nothing else.
_LAST_IN_ARCHIVES = (*_JSON, *_LANDXML, ".xyz")
_SIDECARS = (
    *(".aux.xml", ".shp.xml", ".tif.xml", ".aux", ".ovr", ".rrd", ".tfw", ".tifw", ".hdr", ".stx"),
    *(".prj", ".dbf", ".shx", ".cpg", ".sbn", ".sbx", ".qix", ".qmd", ".qml", "-wal", "-shm"),
)


def files_of(settings: LayerSettings) -> list[Path]:
    """Return the files that a table names, or raise an `InputError` if one does not exist."""
    paths = settings.file if isinstance(settings.file, list) else [settings.file] if settings.file else []
    return list(dict.fromkeys(file for path in paths for file in _matching_files(path)))


def is_raster(settings: LayerSettings) -> bool:
    """Return whether `[terrain]` names rasters."""
    paths = files_of(settings)
    if all(path.suffix.lower() == ".xyz" for path in paths):
        return bool(paths) and all(map(is_grid, paths))
    kinds = {path.suffix.lower() in RASTER_DRIVERS for path in paths if path.suffix.lower() != ".xyz"}
    if True in kinds:
        kinds |= {is_grid(path) for path in paths if path.suffix.lower() == ".xyz"}
    if len(kinds) > 1:
        raise InputError(Message("[terrain] lists both rasters and points or lines. Keep one kind."))
    return True in kinds


def open_layers(
    kind: str, settings: LayerSettings, diagnostics: Diagnostics, frame: pd.DataFrame | None = None
) -> list[Layer]:
    """Return a `Layer` for each file or layer of `settings`, or for `frame`. Only `where` is applied."""
    if frame is not None:
        layers = [_from_frame(kind, frame, settings)]
    elif paths := files_of(settings):
        layers = []
        for path in paths:
            try:
                layers += _open(kind, path, str(path), settings, diagnostics)
            except OSError as error:
                message = Message(
                    "{path} cannot be opened ({cause}). Close it in other programs.",
                    path=path,
                    cause=error.strerror or error,
                )
                raise InputError(message) from None
    else:
        message = Message('[{kind}] has no `file`. Add a line such as file = "{kind}.shp".', kind=kind)
        raise InputError(message)
    for layer in layers:
        limits.check_count(len(layer), limits.MAX_FEATURES, limits.FEATURES, layer.place)
        vertices = int(shapely.get_num_coordinates(layer.geometry).sum())
        limits.check_count(vertices, limits.MAX_VERTICES, ContextMessage("limit", "vertices"), layer.place)
    if len(layers) > 1:
        layers = [replace(layer, feature=_short_name(layer) + ":" + layer.feature) for layer in layers]
    layers = [replace(layer, attributes=_normalise_table(layer.attributes)) for layer in layers]
    layers = [_with_inventory(layer, settings, diagnostics) for layer in layers]
    selected = apply_where(layers, settings.where)
    for layer in selected:
        layer.inventory.add_columns(layer.attributes, is_table=layer.is_table)
    return selected


def _with_inventory(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> Layer:
    """Return the layer with the run's inventory of its file, which takes over what is noted so far."""
    inventory = diagnostics.inventory.file(layer.kind, layer.place)
    inventory.items |= layer.inventory.items
    skip_ignored(inventory, layer.attributes.columns, settings.ignore)
    return replace(layer, inventory=inventory)


def _normalise_table(table: pd.DataFrame) -> pd.DataFrame:
    """Make the column names unique, and turn lists into the text that a shapefile would hold."""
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


def _matching_files(path: Path) -> list[Path]:
    """Return the file of that name, or those that ``*`` and ``?`` match in any letter case, less sidecars."""
    first = next((n for n, part in enumerate(path.parts) if {"*", "?"} & set(part)), None)
    if first is None or os.path.lexists(path):
        return [_existing_path(path)]
    pattern = re.sub(r"[a-zA-Z\[]", lambda c: f"[{c[0].lower()}{c[0].upper()}]", "/".join(path.parts[first:]))
    try:
        matches = sorted(Path(*path.parts[:first]).glob(pattern))
    except ValueError:  # ** is not a whole part of the path.
        matches = []
    files = [
        file
        for file in matches
        if (file.is_file() or file.suffix.lower() == ".gdb")
        and not file.name.startswith((".", "~$"))
        and not file.name.lower().endswith(_SIDECARS)
    ]
    if not files:
        raise InputError(Message("No file matches {path}. Check the folder and the pattern.", path=path))
    return files


def _existing_path(path: Path) -> Path:
    try:
        if path.exists():
            return path
        names = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
    except (OSError, ValueError):
        names = []
    # A project written on Windows need not match the letter case of its files.
    if len(same := [name for name in names if name.casefold() == path.name.casefold()]) == 1:
        return path.with_name(same[0])
    hint = suggest(path.name, names, 0.8) or Message("Check its name and folder.")
    raise InputError(Message("{path} does not exist. {hint}", path=path, hint=hint))


def _short_name(layer: Layer) -> str:
    """Return the name of the layer or sheet, or else of its file, as a prefix for feature ids."""
    place = verbatim(layer.place).render("en")
    named = re.search(r'"([^"]*)"$', place)
    return Path(named[1] if named else place).stem


def _layer_place(place: Message | str, name: str) -> Message:
    return Message('{place}, layer "{name}"', place=place, name=name)


def _from_frame(kind: str, frame: pd.DataFrame, settings: LayerSettings) -> Layer:
    place = Message("The {kind} in memory", kind=kind)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            Message("{place} are a {type}. Give a GeoDataFrame.", place=place, type=type(frame).__name__)
        )
    if not isinstance(frame, GeoDataFrame) or frame.active_geometry_name is None:
        return table_to_layer(kind, pd.DataFrame(frame).rename(columns=str), place, settings)
    attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name)).rename(columns=str)
    labels = frame.index if frame.index.is_unique else range(len(frame))
    feature = np.array([str(label) for label in labels], object)
    return Layer(
        kind, place, attributes.reset_index(drop=True), as_geometry_array(frame.geometry), feature, frame.crs
    )


def _open(
    kind: str, path: Path, place: Message | str, settings: LayerSettings, diagnostics: Diagnostics
) -> list[Layer]:
    with tempfile.TemporaryDirectory(prefix="gisnoise-", ignore_cleanup_errors=True) as temp_dir:
        layers = list(_read(kind, path, place, settings, Path(temp_dir), diagnostics))
    files = tuple(sorted(file for file in path.iterdir() if file.is_file())) if path.is_dir() else (path,)
    if path.suffix.lower() in _SHAPEFILE:
        return layers
    unpacked = Path(temp_dir).resolve()
    return [
        replace(layer, files=(*files, *(f for f in layer.files if not f.resolve().is_relative_to(unpacked))))
        for layer in layers
    ]


def _read(
    kind: str,
    path: Path,
    place: Message | str,
    settings: LayerSettings,
    temp_dir: Path,
    diagnostics: Diagnostics,
) -> Iterator[Layer]:
    suffix = path.suffix.lower()
    wanted = [settings.layer] if isinstance(settings.layer, str) else settings.layer or []
    if suffix in _TEXT:
        limits.check_text_size(path, place)
    if suffix in (".zip", ".kmz"):
        unzip(path, temp_dir)
        yield from _read_folder(kind, temp_dir, place, settings, wanted, diagnostics)
    elif path.is_dir() and suffix != ".gdb":
        message = Message(
            '{place} is a folder. Give a file in it, or several: file = ["a.shp", "b.shp"].', place=place
        )
        raise InputError(message)
    elif suffix in _SHAPEFILE:
        yield read_shapefile(kind, path, place, settings.encoding, temp_dir, diagnostics)
    elif suffix in _TABLES:
        for sheet in wanted or [""]:
            layer = read_point_table(kind, path, sheet or None, settings, diagnostics)
            yield (
                replace(layer, place=Message('{place}, sheet "{sheet}"', place=place, sheet=sheet))
                if sheet
                else layer
            )
    elif suffix == ".dxf":
        yield read_drawing(kind, path, place, settings, wanted, diagnostics)
    elif suffix in (".osm", ".pbf"):
        yield read_osm(kind, _gdal_safe_path(path, temp_dir), place, temp_dir)
    elif suffix in _CONTAINERS:
        path = _gdal_safe_path(path, temp_dir)
        available = layer_dimensions(path, place)
        for name in select_layers(kind, available, wanted, place):
            own_place = _layer_place(place, name) if available.keys() - {name} else place
            yield read_with_gdal(kind, path, own_place, layer=name)
    elif suffix in _JSON:
        yield read_json(kind, path, place, settings, temp_dir, diagnostics)
    elif suffix == ".kml":
        yield read_kml(kind, path, place, settings.encoding, wanted, temp_dir, diagnostics)
    elif suffix in _LANDXML:
        yield read_landxml(kind, path, place, settings, wanted, diagnostics)
    elif suffix in _PARQUET:
        yield read_parquet(kind, path, place, settings)
    elif suffix == ".xyz" and kind == "terrain":
        yield read_xyz(kind, path, place)
    elif suffix == ".fgb":
        yield read_with_gdal(kind, _gdal_safe_path(path, temp_dir), place)
    elif suffix == ".dwg":
        message = Message(
            "{place} is a DWG file, which cannot be read. In AutoCAD, CASS or ZWCAD choose Save As (另存为), "
            "pick DXF as the file type, and use the .dxf file.",
            place=place,
        )
        raise InputError(message)
    else:
        message = Message(
            "{place} has a format that is not read as {kind}. Use a shapefile, GeoPackage, GeoJSON (also "
            "line-delimited), FlatGeobuf, GeoParquet, KML, File Geodatabase, DXF, LandXML, CityJSON or "
            "OpenStreetMap file. Points may also be a CSV, xlsx or xls table, and terrain a raster "
            "({rasters}) or an .xyz file.",
            rasters=", ".join(suffix for suffix in RASTER_DRIVERS if suffix != ".xyz"),
            place=place,
            kind=kind,
        )
        raise InputError(message)


def _gdal_safe_path(path: Path, temp_dir: Path) -> Path:
    """Return the path if GDAL can open it by that name, or else the path of a copy."""
    if not has_url_characters(path):
        return path.absolute()
    copy = temp_dir / f"layer{path.suffix}"
    return Path(shutil.copytree(path, copy) if path.is_dir() else shutil.copyfile(path, copy))


def _read_folder(
    kind: str,
    folder: Path,
    place: Message | str,
    settings: LayerSettings,
    wanted: list[str],
    diagnostics: Diagnostics,
) -> Iterator[Layer]:
    files = {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*"))}
    members = {name: path for name, path in files.items() if path.suffix.lower() in _IN_ARCHIVES} or {
        name: path
        for name, path in files.items()
        if path.suffix.lower() in _LAST_IN_ARCHIVES and not name.lower().endswith(_SIDECARS)
    }
    if not members:
        contents = first_few(path.name for path in sorted(folder.rglob("*"))) or ContextMessage(
            "files in a zip", "nothing"
        )
        message = Message(
            "{place} contains no layer, only {contents}. Zip all files of the layer.",
            place=place,
            contents=contents,
        )
        raise InputError(message)
    if len(members) == 1:
        yield from _open(kind, next(iter(members.values())), place, settings, diagnostics)
        return
    stems = {path.stem: path for path in members.values()}
    members = stems if len(stems) == len(members) else members
    wanted = [
        Path(name).stem if Path(name).suffix.lower() in _IN_ARCHIVES and members is stems else name
        for name in wanted
    ]
    all_layers = settings.model_copy(update={"layer": None})
    for name in select_layers(
        kind, {name: _dimension(path) for name, path in members.items()}, wanted, place
    ):
        yield from _open(kind, members[name], _layer_place(place, name), all_layers, diagnostics)


def _dimension(path: Path) -> int | None:
    """Return the dimension of a shapefile's geometry from its header, or None for other formats."""
    if path.suffix.lower() != ".shp":
        return None
    with path.open("rb") as file:
        return {1: 0, 8: 0, 3: 1, 5: 2}.get(int.from_bytes(file.read(36)[32:], "little") % 10)

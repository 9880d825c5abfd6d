"""Guessing what a user's layers hold, from their names and values."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import ContextMessage, Message, by_interface, verbatim
from gisnoise._read.layers import words
from gisnoise._read.layers.layer import SeveralLayersError
from gisnoise._read.layers.opening import open_layers
from gisnoise._read.layers.where import split_list_cell
from gisnoise._read.tables.columns import find_misspelt_columns, is_known, plain_text, squeeze
from gisnoise._read.tables.numbers import parse_numbers
from gisnoise._read.traffic.headers import key_texts
from gisnoise.errors import InputError
from gisnoise.settings.layers import BuildingSettings, RoadSettings

# Names that are likely enough to propose, but not to be read unasked.
_LIKELY_NAMES = {
    "road": r"(road|rd|street|st|route)(name|no|id|code|num)|rn|ref|(路线|道路|路段)(编号|代码|编码)|mc|dlmc",
    "lanes": r"(n|num|no)?lanes?(num|count|cnt|no)?|cds",
    "design_speed": r"(design|des)(speed|spd|v)|speedlimit|spdlimit|限速|sjcs",
    "width": r"(road|rd)width|wid|lmkd",
    "height": r"(b|bld|bldg|build|building)?(h|ht|hgt|height)|meanh|房屋高度|建筑高|jzgd",
    "floors": r"(n|num|no)?(floors?|flrs?|storeys?|stories)(num|count|cnt)?|cs|房屋层数|总层数|lcs",
}
_CAD_LAYERS = {
    "roads": ("中心线|中线|cent(re|er)", "车行|道路|公路|road|street|dlss"),
    "buildings": ("建筑|房|居民地|jmd|building|bldg",),
}
_NOT_FOR_MOTORS = re.compile(
    "footway|path|steps|pedestrian|cycleway|bridleway|corridor|elevator|platform|track.*|construction|"
    "proposed|abandoned|raceway|rest_area|services"
)
_FOOTPRINT = (10.0, 5000.0)  # The least and the greatest likely area [m²].
_STRUCTURES = {"高架", "高架桥", "桥梁", "隧道", "地面", "路基", "bridge", "tunnel", "viaduct", "ground"}
KIND_NAMES = {"roads": ContextMessage("init", "roads"), "buildings": ContextMessage("init", "buildings")}


@dataclass(frozen=True)
class LayerSurvey:
    """A table of the project file, and the `attributes` of the features that it selects.

    `columns` are those that were recognised, by our names. `common` are those that every file has.
    `lengths` are the features' lengths, in the units of their files.
    """

    files: list[Path]
    layers: list[str]
    where: dict[str, list[str]]
    columns: dict[str, str]
    attributes: pd.DataFrame
    common: frozenset[str]
    lengths: pd.Series

    def without(self, names: Sequence[str]) -> "LayerSurvey":
        """Return a copy in which these columns of ours are not recognised."""
        return replace(self, columns={ours: own for ours, own in self.columns.items() if ours not in names})

    def numbers(self, name: str) -> pd.Series:
        """Return one of our columns as numbers, with NaN where it holds nothing above 0."""
        if name not in self.columns:
            return pd.Series(np.nan, self.attributes.index)
        cells = self.attributes[self.columns[name]]
        from_words = [words.floors(plain_text(cell).casefold()) for cell in key_texts(cells)]
        numbers = parse_numbers(cells).fillna(pd.Series(from_words, cells.index, float))
        return numbers.where(numbers > 0)


def survey_layer(
    kind: str, files: Sequence[Path], layers: Sequence[str], names: Iterable[str]
) -> LayerSurvey:
    """Open the roads or buildings, and look for the columns `names`."""
    chosen = list(layers)
    if not chosen and any(file.suffix.lower() == ".dxf" for file in files):
        chosen = _guess_cad_layers(kind, files)
    tables, shapes = _open(kind, files, chosen)
    dimensions = set(shapely.get_dimensions(shapes)) - {-1}
    if not dimensions & ({1} if kind == "roads" else {1, 2}):
        needed = (
            Message("lines: the roads' centrelines")
            if kind == "roads"
            else Message("polygons: the buildings' footprints")
        )
        raise InputError(
            Message(
                "{files} contains no {needed}. Check that it is the right file.",
                files=first_few(files),
                needed=needed,
            )
        )
    attributes = pd.concat(tables, ignore_index=True)[~shapely.is_missing(shapes)]
    where = _motor_roads(attributes) if kind == "roads" else {}
    for column, kept in where.items():
        attributes = attributes[
            [not set(kept).isdisjoint(split_list_cell(cell)) for cell in attributes[column]]
        ]
    common = frozenset(column for column in attributes if all(column in table for table in tables))
    lengths = pd.Series(shapely.length(shapes))[attributes.index]
    columns = _guess_columns(attributes, list(names))
    return LayerSurvey(list(files), chosen, where, columns, attributes, common, lengths)


def _open(kind: str, files: Sequence[Path], layers: list[str]) -> tuple[list[pd.DataFrame], np.ndarray]:
    settings = (RoadSettings if kind == "roads" else BuildingSettings)(file=list(files), layer=layers or None)
    try:
        opened = open_layers(kind, settings, Diagnostics())
    except SeveralLayersError as error:
        # The reader's advice is for a project file, which does not exist yet.
        found = verbatim(error).values
        message = Message(
            "{place} has several layers. Choose with {option}. Its layers: {layers}.",
            place=found["place"],
            option=_layer_option(kind, str(found["example"])),
            layers=found["layers"],
        )
        raise InputError(message) from None
    return [layer.attributes for layer in opened], np.concatenate([layer.geometry for layer in opened])


def _layer_option(kind: str, name: str) -> Message:
    flag, keyword = ("--layer", "layers") if kind == "roads" else ("--buildings-layer", "building_layers")
    return by_interface(cli=f'{flag} "{name}"', python=f'{keyword}=["{name}"]')


def _guess_cad_layers(kind: str, files: Sequence[Path]) -> list[str]:
    tables, shapes = _open(kind, files, ["*"])
    drawn = pd.concat(tables, ignore_index=True)["layer"]
    names = list(drawn.dropna().unique())
    named = ([name for name in names if re.search(pattern, name.casefold())] for pattern in _CAD_LAYERS[kind])
    chosen = names if len(names) == 1 else next(filter(None, named), [])
    if kind == "buildings":
        # Footprints are often left on a survey's general layer.
        area = shapely.area(shapes)
        counts = drawn[(area > _FOOTPRINT[0]) & (area < _FOOTPRINT[1])].value_counts()
        chosen += [name for name, count in counts.items() if 2 * count > counts.sum() and name not in chosen]
    if not chosen:
        raise InputError(
            Message(
                "{files}: it is not clear which layer contains the {kind}. Choose with {option}, once for "
                "each. Its layers: {names}.",
                files=first_few(files),
                kind=KIND_NAMES[kind],
                option=_layer_option(kind, "NAME"),
                names=first_few(names, 40),
            )
        )
    return chosen


def _motor_roads(attributes: pd.DataFrame) -> dict[str, list[str]]:
    """Return a filter that leaves out the footways of a layer that came from OpenStreetMap."""
    for column in (name for name in attributes if name.casefold() in ("highway", "fclass", "type")):
        texts = key_texts(attributes[column])
        values = list(dict.fromkeys(str(value) for text in texts for value in split_list_cell(text)))
        kept = [value for value in values if not _NOT_FOR_MOTORS.fullmatch(value)]
        if "" not in texts and 0 < len(kept) < len(values):
            return {column: kept}
    return {}


def _guess_columns(attributes: pd.DataFrame, names: list[str]) -> dict[str, str]:
    filled = [column for column in attributes if any(key_texts(attributes[column]))]
    if {"Entity", "Layer", "Elevation"} <= set(attributes):
        filled = [column for column in filled if column != "Elevation"]  # CAD's altitude.
    found: dict[str, str] = {}
    for name in names:
        with_numbers = name not in ("road", "structure")
        free = [column for column in filled if column not in found.values()]
        known = sorted((c for c in free if is_known(c, [name])), key=lambda c: squeeze(c) != squeeze(name))
        likely = [c for c in free if re.fullmatch(_LIKELY_NAMES.get(name, ""), squeeze(c))]
        if name in _LIKELY_NAMES and with_numbers:
            likely = [*likely, *find_misspelt_columns(free, [name]).values()]
            likely = [column for column in likely if parse_numbers(attributes[column]).notna().any()]
        if name == "structure":
            likely = [column for column in free if _names_structures(attributes[column])]
        if column := _best(known, name) or next(iter(likely), None):
            found[name] = column
    return found


def _best(columns: list[str], name: str) -> str | None:
    """Return the first column. Of a road's several names, the general word ``name`` is the last choice."""
    return min(
        columns, key=lambda column: name == "road" and squeeze(column) in ("name", "名称"), default=None
    )


def _names_structures(cells: pd.Series) -> bool:
    return set(key_texts(cells)) - {""} <= _STRUCTURES

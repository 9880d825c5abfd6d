"""This module keeps what is solid from the ground up, and lets a building's parts replace its outline."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.arrays import Floats, Mask, Shapes
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import ContextMessage, Message
from gisnoise._read.layers.geometry import single_parts
from gisnoise._read.layers.layer import Layer
from gisnoise._read.layers.tags import has_tag, tag, tag_column
from gisnoise._read.layers.values import LENGTHS, cell_text
from gisnoise._read.layers.words import feet_and_inches
from gisnoise._read.tables.columns import is_known
from gisnoise._read.tables.numbers import parse_numbers
from gisnoise._read.tables.unused import RARE
from gisnoise.settings.layers import BuildingSettings

_CANOPIES = ("roof", "carport", "canopy")
_ABSENT = ("no", "demolished", "destroyed", "razed")
_UNFINISHED = ("ruins", "collapsed", "construction", "proposed", "planned")
_MIN_CLEARANCE = 2.0  # A lower gap under a building is a plinth [m].
_MAX_GAP = 3.0  # A part this near above another stands on it [m].
_MIN_REMAINDER = 0.1  # The share of an outline that its parts may leave by inexact drawing.
_MIN_AREA = 1.0  # [m²]
_OPEN = ContextMessage("left out", "canopies, left out")
_UNDERGROUND = ContextMessage("left out", "underground, left out")
_KEPT = Message("ruins or not yet built, used as solid")
_NO_HEIGHT = ContextMessage("left out", "parts without a height, left out")


def solid_buildings(layers: list[Layer], settings: BuildingSettings, diagnostics: Diagnostics) -> list[Layer]:
    """Return the layers without canopies, underground and raised parts. Parts may have their own file."""
    solid = _solid_parts(
        [_above_ground(layer, settings, diagnostics) for layer in layers], settings, diagnostics
    )
    for layer in layers:
        if not any(kept.inventory is layer.inventory for kept in solid):
            layer.inventory.table = None  # No building is left, so its columns change no level.
    return solid


def _solid_parts(layers: list[Layer], settings: BuildingSettings, diagnostics: Diagnostics) -> list[Layer]:
    layers = [layer for layer in layers if len(layer)]
    if not layers:
        return layers
    shapes = np.concatenate([layer.geometry for layer in layers])
    is_part = np.concatenate([_is_part(layer) for layer in layers])
    base = np.concatenate([_base(layer, settings) for layer in layers])
    if not (is_part.any() or (base >= _MIN_CLEARANCE).any()):
        return layers
    top = np.concatenate([_top(layer, settings) for layer in layers])
    shapes, outlines = _cut_outlines(shapes, is_part, base, top)
    floating = _floating(shapes, base, top)
    table = pd.concat([layer.attributes for layer in layers], ignore_index=True)
    inherited = _inherited(table, outlines, shapes, floating, settings)
    standing = shapes.copy()
    standing[floating] = None
    solid, start = [], 0
    for layer in layers:
        own = slice(start, start := start + len(layer))
        problem = Message(
            "raised above the ground by `min_height` or a lowest floor, with nothing beneath. They are left "
            "out, so they do not screen the sound and are not assessed. To make them solid, list that "
            "column in `ignore`."
        )
        layer.warn(diagnostics, floating[own], problem)
        filled = {name: cells[own] for name, cells in inherited.items() if pd.notna(cells[own]).any()}
        layer = replace(layer, attributes=layer.attributes.assign(**filled))
        parts, rows = single_parts(standing[own])
        if len(rows):
            solid.append(layer.take(rows, parts))
    return solid


def _is_part(layer: Layer) -> Mask:
    return has_tag(layer, "building:part") & ~has_tag(layer, "building")


def _numbers(layer: Layer, *names: str) -> Floats:
    cells = tag(layer, *names)
    numbers = parse_numbers(cells, units=LENGTHS).to_numpy(float, copy=True)
    rows = np.flatnonzero(np.isnan(numbers) & (cells != ""))
    numbers[rows] = [feet_and_inches(cell) or np.nan for cell in cells.iloc[rows]]
    return numbers


def _base(layer: Layer, settings: BuildingSettings) -> Floats:
    """Return the height of each underside above the ground [m], or NaN."""
    # In other layers, `min_height` is as often the lowest point of the roof, or the ground's altitude.
    if not tag_column(layer, "building", "building:part", "building:levels", "has_parts", "is_underground"):
        return np.full(len(layer), np.nan)
    height = _numbers(layer, "min_height")
    return np.where(height > 0, height, _numbers(layer, "building:min_level") * settings.floor_height)


def _top(layer: Layer, settings: BuildingSettings) -> Floats:
    """Return the stated height of each roof [m], or NaN."""
    found = []
    for name in ("height", "floors"):
        known = (c for c in layer.attributes if c == settings.columns.get(name) or is_known(c, [name]))
        cells = layer.attributes.get(next(known, ""), pd.Series(np.nan, layer.attributes.index))
        numbers = parse_numbers(cells, units=LENGTHS).to_numpy(float)
        found.append(np.where(numbers > 0, numbers, np.nan))
    return np.where(np.isnan(found[0]), found[1] * settings.floor_height, found[0])


def _above_ground(layer: Layer, settings: BuildingSettings, diagnostics: Diagnostics) -> Layer:
    """Leave out what does not screen, and list it in the inventory."""
    is_geofabrik = {"fclass", "type"} <= set(layer.attributes) or {"osm_id", "type"} <= set(layer.attributes)
    if not (is_geofabrik or tag_column(layer, "building", "building:part", "location")):
        return layer
    is_open = tag(layer, "building").isin(_CANOPIES) | tag(layer, "building:part").isin(_CANOPIES)
    is_open |= tag(layer, "wall") == "no"
    if is_geofabrik:
        is_open |= tag(layer, "type").isin(_CANOPIES)
    no_height = np.isnan(_top(layer, settings))
    only_below = (_numbers(layer, "building:levels:underground") > 0) & (
        _numbers(layer, "building:levels") == 0
    )
    is_below = (tag(layer, "location") == "underground") | (tag(layer, "building") == "underground")
    is_below |= tag(layer, "underground") == "yes"
    is_below |= no_height & (only_below | (tag(layer, "parking") == "underground"))
    # Such a part has the height of its outline, which stays.
    is_plain = _is_part(layer) & no_height
    left_out = np.zeros(len(layer), bool)
    for rows, reason in ((is_open, _OPEN), (is_below, _UNDERGROUND), (is_plain, _NO_HEIGHT)):
        if (rows := np.asarray(rows, bool) & ~left_out).any():
            layer.inventory.skip("row", first_few(layer.feature[rows], 10), reason)
            left_out |= rows
    state = tag(layer, "building", *(["type"] if is_geofabrik else []))
    is_absent = state.isin(_ABSENT).to_numpy(bool) & ~_is_part(layer) & ~left_out
    problem = Message(
        "tagged {values}, so they are left out: they do not screen the sound and are not assessed. To keep "
        "them, list that column in `ignore`.",
        values=first_few("building=" + state[is_absent]),
    )
    layer.warn(diagnostics, is_absent, problem)
    left_out |= is_absent
    is_unfinished = state.isin(_UNFINISHED).to_numpy(bool) & ~left_out
    problem = Message(
        "tagged {values}, but used as solid buildings, which screen the sound. If they will not stand in the "
        "forecast years, leave them out with `where`.",
        values=first_few("building=" + state[is_unfinished]),
    )
    if is_unfinished.sum() >= RARE * len(layer):
        layer.warn(diagnostics, is_unfinished, problem)
    elif is_unfinished.any():
        layer.inventory.use("row", first_few(layer.feature[is_unfinished], 10), _KEPT)
    if tag_column(layer, "building"):
        problem = Message(
            "their `layer` is below 0, so they may be underground, but they are used as solid buildings. "
            "Leave them out with `where`, or list `layer` in `ignore`."
        )
        layer.warn(diagnostics, (_numbers(layer, "layer") < 0) & ~left_out, problem)
    return layer.take(~left_out)


def _cut_outlines(
    shapes: Shapes, is_part: Mask, base: Floats, top: Floats
) -> tuple[Shapes, dict[int, list[int]]]:
    """Return the shapes with the parts cut out of their outlines, and the parts of each outline."""
    parts, cut = np.flatnonzero(is_part), shapes.copy()
    part, outline = shapely.STRtree(shapes).query(shapely.point_on_surface(shapes[parts]), predicate="within")
    members: dict[int, list[int]] = {}
    for own, row in zip(parts[part], outline, strict=True):
        # An outline that ends where a part starts is that part's podium.
        is_podium = base[own] >= _MIN_CLEARANCE and not top[row] > base[own] + _MAX_GAP
        if not (is_part[row] or is_podium) and shapes[own].area < 1.5 * shapes[row].area:
            members.setdefault(int(row), []).append(int(own))
    for row, own_parts in members.items():
        rest = shapely.get_parts(shapes[row].difference(shapely.union_all(shapes[own_parts])))
        rest = rest[shapely.area(shapely.buffer(rest, -0.25)) > _MIN_AREA]
        is_covered = shapely.area(rest).sum() < _MIN_REMAINDER * shapes[row].area
        cut[row] = None if is_covered else shapely.multipolygons(rest)
    return cut, members


def _floating(shapes: Shapes, base: Floats, top: Floats) -> Mask:
    """Return the raised shapes of which less than half stands on something solid."""
    floating = (base >= _MIN_CLEARANCE) & ~shapely.is_missing(shapes)
    tree, raised = shapely.STRtree(shapes), np.flatnonzero(floating)
    for row in raised[np.argsort(base[raised], kind="stable")]:
        below = tree.query(shapes[row], predicate="intersects")
        below = below[~floating[below] & ~(top[below] < base[row] - _MAX_GAP)]
        carried = shapely.union_all(shapes[below]).intersection(shapes[row]).area
        floating[row] = carried < shapes[row].area / 2
    return np.asarray(floating)


def _inherited(
    table: pd.DataFrame,
    outlines: dict[int, list[int]],
    shapes: Shapes,
    floating: Mask,
    settings: BuildingSettings,
) -> dict[str, Shapes]:
    """Return the columns in which parts take over from their outline. Its people are counted once."""
    columns = {}
    for name in ("name", "use", "sensitive", "households", "residents"):
        for column in (c for c in table if c == settings.columns.get(name) or is_known(c, [name])):
            cells = columns[column] = table[column].to_numpy(object, copy=True)
            for row, parts in outlines.items():
                heirs = [part for part in parts if not cell_text(cells[part]) and not floating[part]]
                if name in ("households", "residents"):
                    heirs = sorted(heirs, key=lambda part: -shapely.area(shapes[part]))[
                        : int(shapes[row] is None)
                    ]
                cells[heirs] = cells[row]
    return columns

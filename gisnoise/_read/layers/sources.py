"""This module reads construction sources and hoardings, and derives the scenarios from their phases."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Mask
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._read.layers import words
from gisnoise._read.layers.acoustics import POWER_TOLERANCE, SPECTRUM_COLUMNS, read_band_powers
from gisnoise._read.layers.equipment import (
    EQUIPMENT,
    EQUIPMENT_DISTANCE,
    MIXER_NAMES,
    RECALLED,
    known_equipment,
)
from gisnoise._read.layers.layer import Layer, frame_layer
from gisnoise._read.layers.values import LENGTHS, ColumnReader, one_of
from gisnoise._read.site import ConstructionSite
from gisnoise._read.tables.columns import normal_key, squeeze, suggest
from gisnoise._read.tables.numbers import EMPTY_MARKERS
from gisnoise._read.traffic.model import Scenario
from gisnoise._read.traffic.names import POWER_BANDS
from gisnoise.equations.decibels import to_level
from gisnoise.equations.point_sources import power_of_level
from gisnoise.settings.layers import LayerSettings, SourceSettings

_ROOM = ("opening", "room_surface", "absorption", "wall_distance", "directivity")
SOURCE_COLUMNS = {
    **dict.fromkeys(("name", "equipment", "phase"), str),
    **dict.fromkeys(("level", "sound_power", "distance", "height", "count", "usage", "insulation"), float),
    **dict.fromkeys(_ROOM, float),
    "night": bool,
    "to_boundary": float,
}
# In a table, these take the place of coordinates.
PLACE_COLUMNS = ("road", "chainage", "side", "to_centreline")
HOARDING_COLUMNS = {"height": float, "insulation": float, "phase": str}
_DEFAULT_PHASE = "construction"
SOURCE_HEIGHT = 1.5  # [m]
_AT_NIGHT = re.compile(r"(?<![a-z])(over)?night|(?<![非无不])夜", re.IGNORECASE)
_BY_DAY = re.compile(r"(?<![a-z])day|昼|白天|日间|日夜", re.IGNORECASE)
_AREAS = {"m2": 1.0, "平方米": 1.0}


def read_sources(layer: Layer, settings: SourceSettings, diagnostics: Diagnostics) -> GeoDataFrame:
    """Return the sources of a `ConstructionSite`. One without a usable level is an error, and is dropped."""
    columns = ColumnReader(layer, settings, SOURCE_COLUMNS, diagnostics, (*PLACE_COLUMNS, *POWER_BANDS))
    columns.warn_of_similar()
    level, power = _levels(columns), columns.number("sound_power", 1, 180)
    distance = columns.number("distance", 0.1, 1000, EQUIPMENT_DISTANCE, units=LENGTHS)
    band_power, spectrum = _spectrum(columns)
    equipment, table_level = _equipment(
        columns, settings, np.isnan(level) & np.isnan(power) & np.isnan(band_power)
    )
    by_default = ~(columns.numbers("level", parser=_upper_end) > 0) & (level > 0)
    kept = by_default & np.isnan(power) & _has_recalled_level(columns, settings, equipment)
    problem = Message(
        "the default `level` is used instead of the built-in one of their `equipment`. For the built-in "
        "level, remove the default."
    )
    layer.warn(diagnostics, kept, problem)
    # Otherwise a row's own sound power or equipment overrides a default level.
    level[by_default & ~kept & ((power > 0) | (table_level > 0))] = np.nan
    problem = Message("both `level` and `sound_power` are given. Keep one of them.")
    layer.error(diagnostics, level + power > 0, problem)
    missing = np.isnan(level) & np.isnan(power)
    problem = Message(
        "`distance` is ignored, because the level comes from the equipment table and applies at 5 m."
    )
    layer.warn(diagnostics, missing & ~np.isnan(table_level) & (distance != EQUIPMENT_DISTANCE), problem)
    count, usage = columns.number("count", 0, 1000, 1), columns.number("usage", 0, 1, 1, units={"%": 0.01})
    problem = Message("`count` or `usage` is 0, so they emit no noise. Leave the cell empty for 1.")
    layer.warn(diagnostics, count * usage == 0, problem)
    level, distance = np.where(missing, table_level, level), np.where(missing, EQUIPMENT_DISTANCE, distance)
    stated = np.where(np.isnan(level), power, power_of_level(level, distance))
    problem = Message(
        "the bands do not add up to the `level`, `sound_power` or `equipment`, so they give only the shape "
        "of the spectrum. To use them as they are, leave those cells empty."
    )
    layer.warn(diagnostics, np.abs(stated - band_power) > POWER_TOLERANCE, problem)
    names, insulation = columns.labels("name"), columns.number("insulation", 0, 80)
    sources = columns.frame(
        name=np.where(
            names != "", names, np.where(equipment != "", columns.labels("equipment"), "S" + layer.feature)
        ),
        equipment=equipment,
        phase=_optional_labels(columns, "phase"),
        night=columns.choice("night", words.yes_or_no, one_of("yes", "no"), False).astype(bool),
        level=level,
        sound_power=np.where(np.isnan(stated), band_power, power),
        distance=distance,
        height=columns.number("height", 0, 600, SOURCE_HEIGHT, units=LENGTHS),
        count=count,
        usage=usage,
        insulation=insulation,
        **_room(columns, insulation),
        share=_area_shares(layer),
        to_boundary=_to_boundary(columns),
        **dict(zip(SPECTRUM_COLUMNS, spectrum.T, strict=True)),
    )
    return sources[sources["level"].notna() | sources["sound_power"].notna()].reset_index(drop=True)


def _upper_end(text: str) -> float | None:
    """Return the upper end of a range of levels, such as ``82~90``."""
    found = re.fullmatch(r"(\d{2,3}(?:\.\d+)?)\s*[~～\-–—至]\s*(\d{2,3}(?:\.\d+)?)\s*(?:db.*)?", text)
    return float(found[2]) if found and float(found[1]) < float(found[2]) else None


def _levels(columns: ColumnReader) -> Floats:
    is_range = np.array([bool(_upper_end(text.casefold())) for text in columns.texts("level")], bool)
    problem = Message("`level` is a range, so its upper end is used.")
    columns.layer.warn(columns.diagnostics, is_range, problem)
    return columns.number("level", 1, 160, parser=_upper_end)


def _has_recalled_level(
    columns: ColumnReader, settings: SourceSettings, equipment: NDArray[np.object_]
) -> Mask:
    """Return the rows whose machine the first release did not know, and so gave the default level."""
    named = {squeeze(word) for word in (*MIXER_NAMES, *settings.equipment)}
    texts = columns.labels("equipment")
    return np.array(
        [key in RECALLED and squeeze(text) not in named for key, text in zip(equipment, texts, strict=True)],
        bool,
    )


def _to_boundary(columns: ColumnReader) -> Floats:
    """Return the distances to the site's boundary [m], or NaN."""
    distance = columns.numbers("to_boundary", LENGTHS, lenient=True)
    filled = np.array([text.casefold() not in EMPTY_MARKERS for text in columns.texts("to_boundary")], bool)
    problem = Message("`to_boundary` is not a distance above 0 m, so it is not used.")
    columns.layer.warn(columns.diagnostics, filled & ~(distance > 0), problem)
    distance = np.where(distance > 0, distance, columns.default("to_boundary", LENGTHS))
    return np.where(distance > 0, distance, np.nan)


def _spectrum(columns: ColumnReader) -> tuple[Floats, Floats]:
    """Return the sound power [dB(A)] that the bands add up to, and each band's share of it; else NaN."""
    own, default = read_band_powers(columns)
    energy = np.where(own.any(axis=1, keepdims=True), own, default)
    total = np.where(energy.any(axis=1), energy.sum(axis=1), np.nan)
    return to_level(total), energy / total[:, None]


def _optional_labels(columns: ColumnReader, name: str) -> NDArray[np.object_]:
    return np.array(
        ["" if text.casefold() in EMPTY_MARKERS else text for text in columns.labels(name)], object
    )


def _equipment(
    columns: ColumnReader, settings: SourceSettings, needed: Mask
) -> tuple[NDArray[np.object_], Floats]:
    """Return each source's equipment, and its level at 5 m [dB(A)] or NaN. `needed` rows must have one."""
    known = known_equipment(settings.equipment)
    texts = _optional_labels(columns, "equipment")
    found = [known.get(squeeze(text), (text, np.nan)) for text in texts]
    levels = np.array([level for _, level in found])
    for text in dict.fromkeys(texts[needed & np.isnan(levels) & (texts != "")]):
        choices = [*settings.equipment, *EQUIPMENT, *(each[1][0] for each in EQUIPMENT.values())]
        hint = suggest(text, choices) or Message("Known types: {names}.", names=", ".join(EQUIPMENT))
        columns.layer.error(
            columns.diagnostics,
            needed & (texts == text),
            Message(
                'the equipment "{text}" is unknown. {hint} For another machine, fill in its `level`, or '
                'give its level at 5 m under [sources]: equipment = {{ "{text}" = 90 }}.',
                text=text,
                hint=hint,
            ),
        )
    if "equipment" in columns.found:
        problem = Message("no `level`, `sound_power` or `equipment`. Fill in one of them.")
        columns.layer.error(columns.diagnostics, needed & (texts == ""), problem)
    else:
        columns.require("level", needed & (texts == ""), 90)
    return np.array([key for key, _ in found], object), levels


def _room(columns: ColumnReader, insulation: Floats) -> dict[str, Floats]:
    """Return the columns that describe the room around an indoor source."""
    room = {
        "opening": columns.number("opening", 0.01, 1e5, units=_AREAS),
        "room_surface": columns.number("room_surface", 1, 1e6, units=_AREAS),
        "absorption": columns.number("absorption", 0.001, 1),
        "wall_distance": columns.number("wall_distance", 0.1, 1000, units=LENGTHS),
    }
    indoors = ~np.isnan(room["opening"]) | ~np.isnan(room["room_surface"])
    for name, numbers in (room | {"insulation": insulation}).items():
        problem = Message(
            "indoors, but without `{name}`. An indoor source needs {columns} and insulation.",
            name=name,
            columns=", ".join(room),
        )
        columns.layer.error(columns.diagnostics, indoors & np.isnan(numbers), problem)
    return room | {"directivity": columns.number("directivity", 1, 8, 2)}


def _area_shares(layer: Layer) -> Floats:
    """Return each polygon's fraction of its feature's area, so that parts do not multiply a source."""
    area = pd.Series(shapely.area(layer.geometry))
    return np.asarray((area / area.groupby(layer.feature).transform("sum")).where(area > 0, 1.0))


def read_hoardings(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> GeoDataFrame:
    """Return the hoardings, which are barriers that stand only during construction."""
    columns = ColumnReader(layer, settings, HOARDING_COLUMNS, diagnostics)
    height = columns.height(50, example=2.5)
    columns.warn_of_similar()
    insulation, phase = columns.number("insulation", 1, 80), _optional_labels(columns, "phase")
    return columns.frame(height=height, insulation=insulation, phase=phase)[height > 0]


def read_site_boundary(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> GeoDataFrame:
    """Return the site boundaries. One without a name is named after its feature id."""
    columns = ColumnReader(layer, settings, ["name"], diagnostics)
    names = columns.labels("name")
    return columns.frame(name=np.where(names == "", "site " + layer.feature, names))


def make_construction_site(
    sources: GeoDataFrame,
    hoardings: GeoDataFrame,
    boundary: GeoDataFrame,
    road_scenarios: Iterable[Scenario],
    mapped: bool,
    diagnostics: Diagnostics,
) -> ConstructionSite:
    """Combine the three layers and their scenarios. `road_scenarios` holds the scenarios of the roads."""
    every = _scenarios(sources, hoardings, road_scenarios, diagnostics)
    has_position = sources.geometry.notna().to_numpy()
    placed, unplaced = (sources[rows].reset_index(drop=True) for rows in (has_position, ~has_position))
    scenarios = tuple(each for each in every if active_sources(placed, each).any())
    if mapped:
        left_out = np.any([active_sources(unplaced, each) for each in scenarios], axis=0)
        problem = Message(
            "no position, so the maps and receivers.csv leave them out of their phase. The construction "
            "tables include them."
        )
        frame_layer("sources", unplaced).warn(diagnostics, left_out, problem)
    hoardings = hoardings.reset_index(drop=True)
    return ConstructionSite(
        placed, hoardings, boundary, scenarios, mapped and bool(scenarios), unplaced, every
    )


def _phases_in(cell: str) -> dict[str, str]:
    return {normal_key(word): word.strip() for word in re.split("[;；]", cell) if word.strip()}


def in_phase(features: pd.DataFrame, phase: str) -> Mask:
    """Return which sources or hoardings belong to a phase. Those without a phase belong to all."""
    return np.array([not cell or normal_key(phase) in _phases_in(cell) for cell in features["phase"]], bool)


def _scenarios(
    sources: GeoDataFrame,
    hoardings: GeoDataFrame,
    road_scenarios: Iterable[Scenario],
    diagnostics: Diagnostics,
) -> tuple[Scenario, ...]:
    """Return a scenario for each phase, and a second one for a phase that also has work at night."""
    if sources.empty:
        if len(hoardings) and not diagnostics.errors:
            message = Message(
                "[hoardings] screen only [sources], and there are none. Noise barriers for roads belong "
                "under [barriers]."
            )
            diagnostics.warn(message, layer="hoardings")
        return ()
    phases: dict[str, str] = {}
    for cell in sources["phase"]:
        for key, word in _phases_in(cell).items():
            phases.setdefault(key, word)
    frame_layer("sources", sources).warn(
        diagnostics,
        (sources["phase"] == "").to_numpy() & bool(phases),
        Message("no `phase`, so they work in every phase."),
    )
    phases = phases or {_DEFAULT_PHASE: _DEFAULT_PHASE}
    frame_layer("hoardings", hoardings).error(
        diagnostics,
        np.array([not _phases_in(cell).keys() <= phases.keys() for cell in hoardings["phase"]], bool),
        Message(
            "a `phase` that no source has. Use {phases}, or leave it empty for all.",
            phases=first_few(phases.values(), 20),
        ),
    )
    scenarios = []
    for phase in phases.values():
        period = "night" if _AT_NIGHT.search(phase) and not _BY_DAY.search(phase) else "day"
        scenarios.append(Scenario(phase, period, phase=phase))
        if period == "day" and _at_night(sources, phase).any():
            scenarios.append(Scenario(f"{phase}_night", "night", phase=phase))
    names = pd.Series([scenario.name for scenario in (*road_scenarios, *scenarios)])
    if len(duplicates := names[names.map(normal_key).duplicated()]):
        message = Message(
            "[sources]: two scenarios would be called {names}. Give the `phase` another name.",
            names=first_few(duplicates),
        )
        diagnostics.error(message, layer="sources")
    return tuple(scenarios)


def active_sources(sources: pd.DataFrame, scenario: Scenario) -> Mask:
    """Return which sources operate in one of `ConstructionSite.scenarios`."""
    return (in_phase if scenario.period == "day" else _at_night)(sources, scenario.phase)


def _at_night(sources: pd.DataFrame, phase: str) -> Mask:
    """Return which sources of a phase are marked `night`, or all of them if the phase's name says night."""
    return in_phase(sources, phase) & (sources["night"].to_numpy(bool) | bool(_AT_NIGHT.search(phase)))

"""The columns of construction sources and hoardings, and the scenarios that they make."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Mask
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._read.layers import words
from gisnoise._read.layers.layer import Layer, frame_layer
from gisnoise._read.layers.values import LENGTHS, Values
from gisnoise._read.site import ConstructionSite
from gisnoise._read.tables.columns import nearest, normal_key, squeeze
from gisnoise._read.tables.numbers import BLANKS
from gisnoise._read.traffic.model import Scenario
from gisnoise.equations.point_sources import EQUIPMENT, EQUIPMENT_DISTANCE
from gisnoise.settings.layers import LayerSettings, SourceSettings

_ROOM = ("opening", "room_surface", "absorption", "wall_distance", "directivity")
SOURCE_COLUMNS = {
    **dict.fromkeys(("name", "equipment", "phase"), str),
    **dict.fromkeys(("level", "sound_power", "distance", "height", "count", "usage", "insulation"), float),
    **dict.fromkeys(_ROOM, float),
    "night": bool,
}
HOARDING_COLUMNS = {"height": float, "insulation": float, "phase": str}
ONLY_PHASE = "construction"
SOURCE_HEIGHT = 1.5  # [m]
_AT_NIGHT = re.compile(r"(?<![a-z])(over)?night|(?<![非无不])夜", re.IGNORECASE)
_BY_DAY = re.compile(r"(?<![a-z])day|昼|白天|日间|日夜", re.IGNORECASE)
_AREAS = {"m2": 1.0, "平方米": 1.0}


def read_sources(layer: Layer, settings: SourceSettings, diagnostics: Diagnostics) -> GeoDataFrame:
    """Sources as `ConstructionSite` describes them. Those without a usable level are left out, with a fault."""
    values = Values(layer, settings, SOURCE_COLUMNS, diagnostics)
    values.warn_of_misses()
    level, power = values.number("level", 1, 160), values.number("sound_power", 1, 180)
    distance = values.number("distance", 0.1, 1000, EQUIPMENT_DISTANCE, units=LENGTHS)
    equipment, listed = _equipment(values, settings, np.isnan(level) & np.isnan(power))
    # A default level gives way to whatever else the row says.
    level[~(values.numbers("level") > 0) & ((power > 0) | (listed > 0))] = np.nan
    layer.error(diagnostics, level + power > 0, "both `level` and `sound_power` are given. Keep one of them.")
    lacking = np.isnan(level) & np.isnan(power)
    layer.warn(
        diagnostics,
        lacking & ~np.isnan(listed) & (distance != EQUIPMENT_DISTANCE),
        "`distance` is ignored, since the level comes from the equipment table and holds at 5 m.",
        "的源强取自设备表（距声源 5 m），所填参考距离未采用。",
    )
    count, usage = values.number("count", 0, 1000, 1), values.number("usage", 0, 1, 1, units={"%": 0.01})
    layer.warn(
        diagnostics,
        count * usage == 0,
        "`count` or `usage` is 0, so they are silent. Leave the cell empty for 1.",
        "的数量或运行时间比例为 0，未计入预测。",
    )
    names, insulation = values.labels("name"), values.number("insulation", 0, 80)
    sources = values.frame(
        name=np.where(
            names != "", names, np.where(equipment != "", values.labels("equipment"), "S" + layer.feature)
        ),
        equipment=equipment,
        phase=_words(values, "phase"),
        night=values.choice("night", words.yes_or_no, "yes or no", False).astype(bool),
        level=np.where(lacking, listed, level),
        sound_power=power,
        distance=np.where(lacking, EQUIPMENT_DISTANCE, distance),
        height=values.number("height", 0, 600, SOURCE_HEIGHT, units=LENGTHS),
        count=count,
        usage=usage,
        insulation=insulation,
        **_room(values, insulation),
        share=_area_shares(layer),
    )
    return sources[sources["level"].notna() | sources["sound_power"].notna()].reset_index(drop=True)


def _words(values: Values, name: str) -> NDArray[np.object_]:
    return np.array(["" if text.casefold() in BLANKS else text for text in values.labels(name)], object)


def _equipment(values: Values, settings: SourceSettings, needed: Mask) -> tuple[NDArray[np.object_], Floats]:
    """Each source's machine, and its level at 5 m or NaN. Those that are `needed` must be known."""
    known = {
        squeeze(word): (key, level) for key, (level, others) in EQUIPMENT.items() for word in (key, *others)
    }
    for word, level in settings.equipment.items():
        key = known.get(squeeze(word), (word,))[0]
        known |= {other: (key, level) for other in known if known[other][0] == key}
        known[squeeze(word)] = (key, level)
    texts = _words(values, "equipment")
    found = [known.get(squeeze(text), (text, np.nan)) for text in texts]
    levels = np.array([level for _, level in found])
    for text in dict.fromkeys(texts[needed & np.isnan(levels) & (texts != "")]):
        guess = nearest(text, [*settings.equipment, *EQUIPMENT, *(each[1][0] for each in EQUIPMENT.values())])
        hint = f'Did you mean "{guess}"?' if guess else f"Known are {', '.join(EQUIPMENT)}."
        values.layer.error(
            values.diagnostics,
            needed & (texts == text),
            f'the equipment "{text}" is unknown. {hint} For another machine, fill in its `level`, or give '
            f'that at 5 m under [sources]: equipment = {{ "{text}" = 90 }}.',
        )
    if "equipment" in values.found:
        what = "no `level`, `sound_power` or `equipment`. Fill in one of them."
        values.layer.error(values.diagnostics, needed & (texts == ""), what)
    else:
        values.require("level", needed & (texts == ""), 90)
    return np.array([key for key, _ in found], object), levels


def _room(values: Values, insulation: Floats) -> dict[str, Floats]:
    room = {
        "opening": values.number("opening", 0.01, 1e5, units=_AREAS),
        "room_surface": values.number("room_surface", 1, 1e6, units=_AREAS),
        "absorption": values.number("absorption", 0.001, 1),
        "wall_distance": values.number("wall_distance", 0.1, 1000, units=LENGTHS),
    }
    indoors = ~np.isnan(room["opening"]) | ~np.isnan(room["room_surface"])
    for name, numbers in (room | {"insulation": insulation}).items():
        what = f"indoors, but without `{name}`. An indoor source needs {', '.join(room)} and insulation."
        values.layer.error(values.diagnostics, indoors & np.isnan(numbers), what)
    return room | {"directivity": values.number("directivity", 1, 8, 2)}


def _area_shares(layer: Layer) -> Floats:
    """Each polygon's share of its feature, so that a machine is not counted once for every part."""
    area = pd.Series(shapely.area(layer.geometry))
    return np.asarray((area / area.groupby(layer.feature).transform("sum")).where(area > 0, 1.0))


def read_hoardings(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> GeoDataFrame:
    """Walls that stand only while the works last."""
    values = Values(layer, settings, HOARDING_COLUMNS, diagnostics)
    height = values.height(50, example=2.5)
    values.warn_of_misses()
    insulation, phase = values.number("insulation", 1, 80), _words(values, "phase")
    return values.frame(height=height, insulation=insulation, phase=phase)[height > 0]


def read_site_boundary(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> GeoDataFrame:
    """A site without a name is called after its feature."""
    values = Values(layer, settings, ["name"], diagnostics)
    names = values.labels("name")
    return values.frame(name=np.where(names == "", "site " + layer.feature, names))


def make_works(
    sources: GeoDataFrame,
    hoardings: GeoDataFrame,
    boundary: GeoDataFrame,
    taken: Iterable[Scenario],
    mapped: bool,
    diagnostics: Diagnostics,
) -> ConstructionSite:
    """The three layers with their scenarios. `taken` are those of the roads."""
    scenarios = _scenarios(sources, hoardings, taken, diagnostics)
    return ConstructionSite(
        sources, hoardings.reset_index(drop=True), boundary, scenarios, mapped and bool(scenarios)
    )


def _phases_in(cell: str) -> dict[str, str]:
    return {normal_key(word): word.strip() for word in re.split("[;；]", cell) if word.strip()}


def in_phase(features: pd.DataFrame, phase: str) -> Mask:
    """Which sources or hoardings belong to a phase. Those without one belong to all."""
    return np.array([not cell or normal_key(phase) in _phases_in(cell) for cell in features["phase"]], bool)


def _scenarios(
    sources: GeoDataFrame, hoardings: GeoDataFrame, taken: Iterable[Scenario], diagnostics: Diagnostics
) -> tuple[Scenario, ...]:
    """One for each phase, and a second for one with work both by day and at night."""
    if sources.empty:
        if len(hoardings) and not diagnostics.errors:
            diagnostics.warn(
                "[hoardings] screen only [sources], and there are none. A road's walls go under [barriers].",
                chinese="施工围挡仅对施工声源起作用，而项目中没有施工声源；道路声屏障请列入 [barriers]。",
                layer="hoardings",
            )
        return ()
    phases: dict[str, str] = {}
    for cell in sources["phase"]:
        for key, word in _phases_in(cell).items():
            phases.setdefault(key, word)
    frame_layer("sources", sources).warn(
        diagnostics,
        (sources["phase"] == "").to_numpy() & bool(phases),
        "no `phase`, so they work in every phase.",
        "未填写施工阶段，已计入各个阶段。",
    )
    phases = phases or {ONLY_PHASE: ONLY_PHASE}
    frame_layer("hoardings", hoardings).error(
        diagnostics,
        np.array([not _phases_in(cell).keys() <= phases.keys() for cell in hoardings["phase"]], bool),
        f"a `phase` that no source has. Use {first_few(phases.values(), 20)}, or leave it empty for all.",
    )
    scenarios = []
    for phase in phases.values():
        period = "night" if _AT_NIGHT.search(phase) and not _BY_DAY.search(phase) else "day"
        scenarios.append(Scenario(phase, period, phase=phase))
        if period == "day" and _at_night(sources, phase).any():
            scenarios.append(Scenario(f"{phase}_night", "night", phase=phase))
    names = pd.Series([scenario.name for scenario in (*taken, *scenarios)])
    if len(twice := names[names.map(normal_key).duplicated()]):
        diagnostics.error(
            f"[sources]: two scenarios would be called {first_few(twice)}. Give the `phase` another name.",
            layer="sources",
        )
    return tuple(scenarios)


def at_work(sources: pd.DataFrame, scenario: Scenario) -> Mask:
    """Which sources sound in one of `ConstructionSite.scenarios`."""
    return (in_phase if scenario.period == "day" else _at_night)(sources, scenario.phase)


def _at_night(sources: pd.DataFrame, phase: str) -> Mask:
    """The sources of a phase that are marked `night`; all of them if the phase's own name says so."""
    return in_phase(sources, phase) & (sources["night"].to_numpy(bool) | bool(_AT_NIGHT.search(phase)))

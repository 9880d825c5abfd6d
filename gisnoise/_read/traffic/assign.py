"""Giving each road feature its records of the traffic table."""

import logging
import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._read.tables.columns import nearest, normal_key
from gisnoise._read.traffic.model import Scenario
from gisnoise._read.traffic.names import OTHER_ROADS, in_order
from gisnoise._read.traffic.table import Records
from gisnoise.errors import InputError

logger = logging.getLogger("gisnoise")

NO_RECORD = -1


def assign_records(
    records: Records, roads: pd.DataFrame, diagnostics: Diagnostics, *, is_subset: bool
) -> tuple[tuple[Scenario, ...], NDArray[np.intp]]:
    """The scenarios, and the record of each feature in each; only a tunnel may have `NO_RECORD`.

    `is_subset` says that the roads were filtered, so that the table may well know more of them.
    """
    scenarios = in_order(records.scenarios)
    by_key = _index(records, scenarios)
    values = records.road_keys.values
    key_of = {value: _find_key(value, by_key) for value in dict.fromkeys(values)}
    none = np.full(len(scenarios), NO_RECORD, np.intp)
    chosen = np.array([by_key.get(key_of[value], none) for value in values]).reshape(-1, len(scenarios))

    needed = ~in_tunnel(roads)
    lacking = (chosen == NO_RECORD) & needed[:, None]
    used = {*key_of.values(), OTHER_ROADS}
    strays = [key for key in dict.fromkeys(records.keys) if normal_key(key) not in used]
    faults = list(_lacking(records, roads, scenarios, lacking))
    if strays:
        unmatched = {value for value, key in key_of.items() if key != normal_key(value)}
        message = _strays(records, strays, unmatched)
        if faults or not (is_subset or records.road_keys.attribute):
            faults.insert(0, message)
        elif is_subset and OTHER_ROADS not in key_of.values():
            # Every road has its own row, so no misspelt one can hide among these.
            logger.info("%s: the rows for %s are not used.", records.rows.place, first_few(strays))
        else:
            chinese = f"{records.rows.place}：道路图层中没有 {first_few(strays, 10)}，相应各行未使用。"
            diagnostics.warn(message, chinese=chinese, layer="traffic")
    if faults:
        raise InputError("\n".join(faults) + records.road_keys.hint)
    return scenarios, chosen


def in_tunnel(roads: pd.DataFrame) -> NDArray[np.bool_]:
    """A tunnel is silent, so it needs no traffic."""
    return np.asarray(roads["structure"] == "tunnel") if "structure" in roads else np.zeros(len(roads), bool)


def _index(records: Records, scenarios: tuple[Scenario, ...]) -> dict[str, NDArray[np.intp]]:
    by_key: dict[str, NDArray[np.intp]] = {}
    positions = {scenario: position for position, scenario in enumerate(scenarios)}
    for record, (key, scenario) in enumerate(zip(records.keys, records.scenarios, strict=True)):
        row = by_key.setdefault(normal_key(key), np.full(len(scenarios), NO_RECORD, np.intp))
        earlier = row[positions[scenario]]
        if earlier != NO_RECORD:
            labels = records.rows.labels
            subject, cure = f'"{key}"', "Keep one, or tell them apart by road, year or period."
            if records.road_keys.column is None:
                subject, cure = "all roads", "Add a column road, year or period that tells them apart."
            raise InputError(
                f"{records.rows.place}, rows {labels[earlier]} and {labels[record]} both give the traffic of "
                f"{subject} in {scenario.name}. {cure}"
            )
        row[positions[scenario]] = record
    return by_key


def _find_key(value: str, by_key: dict[str, NDArray[np.intp]]) -> str:
    # Where OSMnx merges ways, it writes their values as a list: ['primary', 'secondary'].
    listed = re.findall(r"'([^']*)'", value) if value.startswith("[") else []
    return next((key for key in map(normal_key, (value, *listed)) if key in by_key), OTHER_ROADS)


def _strays(records: Records, strays: list[str], unmatched: set[str]) -> str:
    listed = []
    for position, key in enumerate(strays):
        guess = nearest(key, unmatched or records.road_keys.values) if position < 10 else None
        row = records.rows.labels[records.keys.index(key)] if position < 10 else 0
        listed.append(f'"{key}" (row {row}' + (f'; did you mean "{guess}"?)' if guess else ")"))
    return (
        f"{records.rows.place} has traffic for {first_few(listed, 10)}, but no road has that "
        f"{records.road_keys.attribute or 'name'}. Correct or remove the rows."
    )


def _lacking(
    records: Records, roads: pd.DataFrame, scenarios: tuple[Scenario, ...], lacking: NDArray[np.bool_]
) -> list[str]:
    values = np.array(records.road_keys.values, dtype=object)
    place, what = records.rows.place, records.road_keys.attribute or "name"
    wholly, unnamed = lacking.all(axis=1), values == ""
    faults = []
    if (wholly & ~unnamed).any():
        listed = first_few((f'"{value}"' for value in values[wholly & ~unnamed]), 10)
        faults.append(
            f"{place} has no traffic for the roads with the {what} {listed}. Add rows for them (0 for no "
            f"traffic), or rows with {OTHER_ROADS} for all other roads."
        )
    if (wholly & unnamed).any():
        faults.append(
            f"{place} has no traffic for the roads without a {what}: feature "
            f"{first_few(roads['feature'].to_numpy()[wholly & unnamed])}. Name their column under [roads], "
            f'as in columns = {{ road = "NAME" }}, or add rows with {OTHER_ROADS} for all other roads.'
        )
    partly = {
        values[feature] or OTHER_ROADS: feature for feature in np.flatnonzero(lacking.any(axis=1) & ~wholly)
    }
    if partly:
        gaps = (
            f'"{value}" in {first_few(s.name for s, gap in zip(scenarios, lacking[n], strict=True) if gap)}'
            for value, n in partly.items()
        )
        faults.append(
            f"{place} has no row for {first_few(gaps)}. Add it, with 0 if there is no traffic then."
        )
    return faults

"""Assigning the records of a traffic table to the road features."""

import logging
import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gisnoise._common.diagnostics import Diagnostics, first_few, first_messages
from gisnoise._common.i18n import ContextMessage, Message, console_language, join_lines, join_sentences
from gisnoise._read.tables.columns import nearest, normal_key
from gisnoise._read.traffic.model import Scenario
from gisnoise._read.traffic.names import OTHER_ROADS, sort_scenarios
from gisnoise._read.traffic.records import Records
from gisnoise.errors import InputError

logger = logging.getLogger("gisnoise")

NO_RECORD = -1
_NAME = ContextMessage("key of a road", "name")


def assign_records(
    records: Records,
    roads: pd.DataFrame,
    diagnostics: Diagnostics,
    *,
    is_subset: bool,
    has_power: NDArray[np.bool_] | bool = False,
) -> tuple[tuple[Scenario, ...], NDArray[np.intp]]:
    """Return the scenarios, and each feature's record in each of them.

    Only a tunnel, or a road that `has_power`, may have `NO_RECORD`. `is_subset` says that the roads were
    filtered, so the table may list more roads than there are.
    """
    scenarios = sort_scenarios(records.scenarios)
    by_key = _index(records, scenarios)
    values = records.road_keys.values
    key_of = {value: _find_key(value, by_key) for value in dict.fromkeys(values)}
    none = np.full(len(scenarios), NO_RECORD, np.intp)
    chosen = np.array([by_key.get(key_of[value], none) for value in values]).reshape(-1, len(scenarios))

    needed = ~(in_tunnel(roads) | has_power)
    missing = (chosen == NO_RECORD) & needed[:, None]
    choices = records.road_keys.choices
    used = {*key_of.values(), *map(normal_key, choices), OTHER_ROADS}
    unused = [key for key in dict.fromkeys(records.keys) if normal_key(key) not in used]
    errors = _describe_missing(records, roads, scenarios, missing)
    if unused:
        unmatched = {value for value, key in key_of.items() if key != normal_key(value)} | choices
        message = _describe_unused(records, unused, unmatched)
        if errors or not (is_subset or records.road_keys.attribute):
            errors.insert(0, message)
        elif is_subset and not choices and OTHER_ROADS not in key_of.values():
            # Every road has its own row, so no misspelt one can hide among these.
            note = Message(
                "{place}: the rows for {names} are not used.",
                place=records.rows.place,
                names=first_few(unused),
            )
            logger.info(note.render(console_language()))
        else:
            diagnostics.warn(message, layer="traffic")
    if errors:
        raise InputError(join_sentences([join_lines(errors), records.road_keys.hint]))
    return scenarios, chosen


def in_tunnel(roads: pd.DataFrame) -> NDArray[np.bool_]:
    """Return which roads are tunnels. They emit no noise, so they need no traffic."""
    return np.asarray(roads["structure"] == "tunnel") if "structure" in roads else np.zeros(len(roads), bool)


def _index(records: Records, scenarios: tuple[Scenario, ...]) -> dict[str, NDArray[np.intp]]:
    by_key: dict[str, NDArray[np.intp]] = {}
    positions = {scenario: position for position, scenario in enumerate(scenarios)}
    for record, (key, scenario) in enumerate(zip(records.keys, records.scenarios, strict=True)):
        row = by_key.setdefault(normal_key(key), np.full(len(scenarios), NO_RECORD, np.intp))
        earlier = row[positions[scenario]]
        if earlier != NO_RECORD:
            place, (first, second) = records.rows.place, records.rows.labels[[earlier, record]]
            if records.road_keys.column is None:
                raise InputError(
                    Message(
                        "{place}, rows {first} and {second} both give the traffic of all roads in "
                        "{scenario}. Add a column road, year or period to distinguish them.",
                        place=place,
                        first=first,
                        second=second,
                        scenario=scenario.name,
                    )
                )
            raise InputError(
                Message(
                    '{place}, rows {first} and {second} both give the traffic of "{key}" in {scenario}. '
                    "Keep one, or distinguish them by road, year or period.",
                    place=place,
                    first=first,
                    second=second,
                    key=key,
                    scenario=scenario.name,
                )
            )
        row[positions[scenario]] = record
    return by_key


def _find_key(value: str, by_key: dict[str, NDArray[np.intp]]) -> str:
    # Where OSMnx merges ways, it writes their values as a list: ['primary', 'secondary'].
    listed = re.findall(r"'([^']*)'", value) if value.startswith("[") else []
    return next((key for key in map(normal_key, (value, *listed)) if key in by_key), OTHER_ROADS)


def _describe_unused(records: Records, unused: list[str], unmatched: set[str]) -> Message:
    listed = []
    for position, key in enumerate(unused):
        guess = nearest(key, unmatched or records.road_keys.values) if position < 10 else None
        row = records.rows.labels[records.keys.index(key)] if position < 10 else 0
        listed.append(
            Message('"{key}" (row {row}; did you mean "{guess}"?)', key=key, row=row, guess=guess)
            if guess
            else Message('"{key}" (row {row})', key=key, row=row)
        )
    return Message(
        "{place} has traffic for {names}, but no road has that {attribute}. Correct or remove the rows.",
        place=records.rows.place,
        names=first_messages(listed, 10),
        attribute=records.road_keys.attribute or _NAME,
    )


def _describe_missing(
    records: Records, roads: pd.DataFrame, scenarios: tuple[Scenario, ...], missing: NDArray[np.bool_]
) -> list[Message]:
    values = np.array(records.road_keys.values, dtype=object)
    place, attribute = records.rows.place, records.road_keys.attribute or _NAME
    wholly, unnamed = missing.all(axis=1), values == ""
    errors = []
    if (wholly & ~unnamed).any():
        listed = first_few((f'"{value}"' for value in values[wholly & ~unnamed]), 10)
        errors.append(
            Message(
                "{place} has no traffic for the roads with the {attribute} {items}. Add rows for them (0 "
                "for no traffic), or rows with * for all other roads.",
                place=place,
                attribute=attribute,
                items=listed,
            )
        )
    if (wholly & unnamed).any():
        errors.append(
            Message(
                "{place} has no traffic for the roads without a {attribute}: feature {names}. Name their "
                'column under [roads], as in columns = {{ road = "NAME" }}, or add rows with * for all '
                "other roads.",
                place=place,
                attribute=attribute,
                names=first_few(roads["feature"].to_numpy()[wholly & unnamed]),
            )
        )
    partly = {
        values[feature] or OTHER_ROADS: feature for feature in np.flatnonzero(missing.any(axis=1) & ~wholly)
    }
    if partly:
        names = np.array([scenario.name for scenario in scenarios])
        gaps = [
            Message('"{road}" in {names}', road=road, names=first_few(names[missing[n]]))
            for road, n in partly.items()
        ]
        errors.append(
            Message(
                "{place} has no row for {names}. Add it, with 0 if there is no traffic then.",
                place=place,
                names=first_messages(gaps),
            )
        )
    return errors

"""This module reads the sound power that roads may give in place of their traffic."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._read.layers import acoustics
from gisnoise._read.layers.layer import Layer
from gisnoise._read.layers.values import ColumnReader
from gisnoise._read.traffic.names import POWER_KEYS
from gisnoise.equations.bands import TRAFFIC_SPECTRUM
from gisnoise.equations.decibels import to_energy
from gisnoise.settings.layers import RoadSettings, ScenarioSettings

_POWER_RANGE = (1.0, 150.0)  # [dB(A) re 1 pW/m]


def read_road_power(
    layer: Layer, settings: RoadSettings, scenarios: Mapping[str, ScenarioSettings], diagnostics: Diagnostics
) -> Floats:
    """Return the A-weighted power [pW/m] of shape (features, scenarios, bands), with 0 where none is given.

    Without `scenarios`, the one entry on that axis holds for all. A scenario that names no column for the
    power takes the roads' own.
    """

    def own(table: Mapping[str, object]) -> dict[str, object]:
        return {key: value for key, value in table.items() if key in POWER_KEYS}

    def read(named: Mapping[str, object]) -> Floats:
        chosen = settings.model_copy(update={"columns": named, "defaults": own(settings.defaults)})
        # A column that is named for something else, such as a flow, is not the power.
        others = {*settings.columns.values()} - {*named.values()}
        attributes = layer.attributes.drop(columns=list(others), errors="ignore")
        return _power(
            ColumnReader(replace(layer, attributes=attributes), chosen, (), diagnostics, POWER_KEYS)
        )

    named = [own(scenario.columns) for scenario in scenarios.values()] or [{}]
    common = None if all(named) else read(own(settings.columns))
    powers = [
        common if common is not None and not each else read(dict.fromkeys(POWER_KEYS, "") | each)
        for each in named
    ]
    return np.stack(powers, axis=1)


def _power(columns: ColumnReader) -> Floats:
    """Return the power by band [pW/m]: a row's bands, else its `power`, else the defaults likewise."""
    bands, default_bands = acoustics.read_band_powers(columns)
    acoustics.find_columns(columns, ["power"])
    total = np.nan_to_num(to_energy(acoustics.optional_numbers(columns, "power", *_POWER_RANGE)))
    default = np.nan_to_num(to_energy(acoustics.checked_default(columns, "power", *_POWER_RANGE)))
    summed = bands.sum(axis=1)
    differs = np.maximum(total, summed) > to_energy(acoustics.POWER_TOLERANCE) * np.minimum(total, summed)
    problem = Message("`power` differs from the A-weighted sum of the bands, which is used instead.")
    columns.layer.warn(columns.diagnostics, differs & (total > 0) & (summed > 0), problem)
    power, spectrum = bands, np.array(TRAFFIC_SPECTRUM)
    for other in (total[:, None] * spectrum, default_bands, default * spectrum):
        power = np.where(power.any(axis=1, keepdims=True), power, other)
    return power

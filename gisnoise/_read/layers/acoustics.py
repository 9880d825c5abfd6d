"""This module reads acoustic columns: octave bands, absorption, and a barrier's insulation and overhang.

Layers often have columns of these names with another meaning. So a cell that cannot be used is an error only
if the project names its column, and otherwise gets a warning.
"""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import first_few
from gisnoise._common.i18n import Message
from gisnoise._read.layers.values import LENGTHS, ColumnReader
from gisnoise._read.tables.aliases import ALIASES
from gisnoise._read.tables.columns import find_column, is_known, plain_text, split_unit, squeeze
from gisnoise._read.tables.numbers import COMMON_UNITS, EMPTY_MARKERS
from gisnoise._read.traffic.names import POWER_BANDS
from gisnoise.equations.bands import A_WEIGHTS, FREQUENCIES
from gisnoise.equations.decibels import to_energy

ABSORPTION_BANDS = tuple(f"absorption_{frequency:g}" for frequency in FREQUENCIES)
ABSORPTION_KEYS = ("absorption", *ABSORPTION_BANDS)
PANEL_KEYS = (*ABSORPTION_KEYS, "insulation", "overhang")
# These columns of the sources hold each band's share of the A-weighted energy, or NaN.
SPECTRUM_COLUMNS = [f"share_{frequency:g}" for frequency in FREQUENCIES]
MAX_INSULATION = 80.0  # [dB]
MAX_OVERHANG = 20.0  # [m]
# A total and the sum of its bands may differ by this much through rounding [dB].
POWER_TOLERANCE = 0.5
_SHARES = {"%": 0.01}
# A shapefile truncates the names of the absorption bands to the same text, and then numbers them.
_NUMBERED_BANDS = ("absorption", *(f"absorpti_{number}" for number in range(1, len(FREQUENCIES))))


def _stands_for(column: str, name: str) -> bool:
    """Return whether a header means `name`. A band may be written as in ``Lw 1 kHz`` or ``吸声系数500Hz``."""
    stem, _separator, band = name.partition("_")
    if not band:
        return is_known(column, [name])
    stems = [squeeze(word) for word in (stem, *ALIASES[stem])]
    bands = [each + unit for each in (band, band.replace("000", "k")) for unit in ("", "hz")]
    spellings = {text for word in stems for each in bands for text in (word + each, each + word)}
    return not spellings.isdisjoint((squeeze(column), squeeze(split_unit(column)[0])))


def find_columns(columns: ColumnReader, names: Iterable[str]) -> None:
    """Add those of `names` that the layer has to `columns.found`."""
    explicit, layer = columns.settings.columns, columns.layer
    available = [str(column) for column in layer.attributes]
    taken = {*columns.found.values(), *explicit.values()}
    # Bands come first, since "absorption (500 Hz)" would also pass for `absorption` with a unit.
    for name in sorted(names, key=lambda name: "_" not in name):
        if explicit.get(name):
            columns.found[name] = find_column(available, explicit[name], layer.place)
        elif name not in explicit:
            fitting = [column for column in available if column not in taken and _stands_for(column, name)]
            if fitting:
                columns.found[name] = name if name in fitting else fitting[0]
                taken.add(columns.found[name])
            if len(fitting) > 1:
                message = Message(
                    '{place}: the columns {names} could each mean `{name}`; "{column}" is used.',
                    place=layer.place,
                    names=first_few(fitting),
                    name=name,
                    column=columns.found[name],
                )
                columns.diagnostics.warn(message, layer=layer.kind)


def optional_numbers(
    columns: ColumnReader, name: str, low: float, high: float, units: Mapping[str, float] = COMMON_UNITS
) -> Floats:
    """Return a column's own numbers from `low` to `high`, or NaN. Where 0 is too low it means empty."""
    numbers = columns.numbers(name, units, lenient=True)
    if name not in columns.found:
        return numbers
    filled = np.array(
        [plain_text(text).casefold() not in EMPTY_MARKERS for text in columns.texts(name)], bool
    )
    usable = (numbers >= low) & (numbers <= high)
    unusable = filled & ~usable & (numbers != 0)
    if name in columns.settings.columns:
        columns.reject(name, unusable, Message("from {low:g} to {high:g}", low=low, high=high))
    elif unusable.any():
        problem = Message(
            'column "{column}" has {cells}, which is ignored: `{name}` must be a number from {low:g} to '
            '{high:g}. If the column means something else, write columns = {{ {name} = "" }} under [{kind}].',
            column=columns.found[name],
            cells=first_few(f'"{text}"' for text in columns.texts(name)[unusable]),
            name=name,
            low=low,
            high=high,
            kind=columns.layer.kind,
        )
        columns.layer.warn(columns.diagnostics, unusable, problem)
    return np.where(usable, numbers, np.nan)


def checked_default(
    columns: ColumnReader, name: str, low: float, high: float, units: Mapping[str, float] = COMMON_UNITS
) -> float:
    """Return the number under `defaults`, or NaN. One outside `low` to `high` is an error."""
    default = columns.default(name, units)
    if default < low or default > high:
        columns.reject_default(name, Message("from {low:g} to {high:g}", low=low, high=high))
        return math.nan
    return default


def read_absorption(columns: ColumnReader) -> dict[str, Floats]:
    """Return `ABSORPTION_BANDS`: a band's own cell, else `absorption`, else their defaults, else NaN."""
    find_columns(columns, ABSORPTION_KEYS)
    _find_numbered_bands(columns)
    own = {name: optional_numbers(columns, name, 0, 1, _SHARES) for name in ABSORPTION_KEYS}
    defaults = {name: checked_default(columns, name, 0, 1, _SHARES) for name in ABSORPTION_KEYS}
    bands = {}
    for name in ABSORPTION_BANDS:
        values = own[name]
        for other in (own["absorption"], defaults[name], defaults["absorption"]):
            values = np.where(np.isnan(values), other, values)
        bands[name] = values
    blank = np.isnan(list(bands.values()))
    problem = Message(
        "some bands have no absorption, so the method's default is used. Fill them in, or give `absorption`."
    )
    columns.layer.warn(columns.diagnostics, np.asarray(blank.any(axis=0) & ~blank.all(axis=0)), problem)
    return bands


def _find_numbered_bands(columns: ColumnReader) -> None:
    """Find the eight absorption bands in a shapefile, or report truncated names that cannot be told apart."""
    lowered = {str(column).casefold(): str(column) for column in columns.layer.attributes}
    numbered = [column for key, column in lowered.items() if key.startswith("absorpti_")]
    if not numbered or columns.settings.columns.keys() & set(ABSORPTION_KEYS):
        return
    if len(numbered) == len(FREQUENCIES) - 1 and lowered.keys() >= set(_NUMBERED_BANDS):
        columns.found |= dict(zip(ABSORPTION_BANDS, map(lowered.__getitem__, _NUMBERED_BANDS), strict=True))
        columns.found.pop("absorption", None)
        message = Message(
            '{place}: "absorption" and {names} are read as the absorption from 63 to 8000 Hz, in that order.',
            place=columns.layer.place,
            names=first_few(numbered, 7),
        )
    else:
        message = Message(
            "{place}: the names {names} are cut off, so their bands are unknown and they are not used. Name "
            'them, as in columns = {{ absorption_125 = "{example}" }}.',
            place=columns.layer.place,
            names=first_few(numbered, 8),
            example=numbered[0],
        )
    columns.diagnostics.warn(message, layer=columns.layer.kind)


def read_panels(columns: ColumnReader) -> dict[str, Floats]:
    """Return a barrier's `ABSORPTION_BANDS`, its ``insulation`` [dB, or NaN] and its ``overhang`` [m]."""
    find_columns(columns, ("insulation", "overhang"))
    # The lower limit keeps a column of 0 and 1, for no and yes, from making walls transparent.
    insulation = optional_numbers(columns, "insulation", 2, MAX_INSULATION)
    insulation[np.isnan(insulation)] = checked_default(columns, "insulation", 2, MAX_INSULATION)
    overhang = optional_numbers(columns, "overhang", 0, MAX_OVERHANG, LENGTHS)
    overhang[np.isnan(overhang)] = checked_default(columns, "overhang", 0, MAX_OVERHANG, LENGTHS)
    return read_absorption(columns) | {"insulation": insulation, "overhang": np.nan_to_num(overhang)}


def read_band_powers(columns: ColumnReader) -> tuple[Floats, Floats]:
    """Return the A-weighted energy [pW] by band that each row's cells give, and that the defaults give.

    Both have the shape (rows, bands), and are 0 where nothing is given.
    """
    find_columns(columns, POWER_BANDS)
    own = np.column_stack([optional_numbers(columns, name, -100, 200) for name in POWER_BANDS])
    own[~np.nan_to_num(own).any(axis=1)] = np.nan  # Many programs save empty cells as 0.
    defaults = np.array([checked_default(columns, name, -100, 200) for name in POWER_BANDS])
    given = np.asarray(~np.isnan(own).all(axis=1, keepdims=True))
    own = np.where(given & np.isnan(own), defaults, own)
    problem = Message("some of `power_63` to `power_8000` are empty, so those bands have no sound power.")
    columns.layer.warn(columns.diagnostics, given[:, 0] & np.isnan(own).any(axis=1), problem)
    energy = np.nan_to_num(to_energy(np.stack(np.broadcast_arrays(own, defaults)) + np.array(A_WEIGHTS)))
    return energy[0], energy[1]

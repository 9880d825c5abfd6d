"""Reading and checking columns of flows and speeds, for traffic tables and roads layers alike."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._common.inventory import FileInventory
from gisnoise._read.tables.columns import split_unit
from gisnoise._read.tables.numbers import parse_numbers
from gisnoise._read.tables.units import SPEEDS, convert, stated_unit, warn_of_unit
from gisnoise._read.traffic.model import VEHICLE_CLASSES
from gisnoise._read.traffic.names import read_unit
from gisnoise.errors import InputError

RowMask = NDArray[np.bool_] | np.bool_  # What numpy declares for `any(axis=…)`.

FLOW_UNITS = dict.fromkeys(("veh/h", "辆/h", "辆/小时", "辆"), 1.0)
SPEED_UNITS = SPEEDS
MAX_TRAFFIC_SPEED = 200.0


@dataclass(frozen=True)
class Rows:
    """The origin of a column's values, for messages. `labels` identifies each row in the user's file."""

    place: Message | str
    labels: pd.Index
    kind: Literal["row", "feature", "key"] = "row"

    def name(self, mask: RowMask) -> Message:
        """Name the selected rows, as in ``traffic.csv, row 3, 4``."""
        labels = first_few(self.labels[mask])
        return {
            "row": Message("{place}, row {rows}", place=self.place, rows=labels),
            "feature": Message("{place}, feature {features}", place=self.place, features=labels),
            "key": Message("{place}, key {keys}", place=self.place, keys=labels),
        }[self.kind]

    def refuse(self, mask: RowMask, problem: Message) -> None:
        """Raise an `InputError` that names the selected rows, if there are any."""
        if mask.any():
            raise InputError(Message("{place}: {problem}", place=self.name(mask), problem=problem))

    def numbers(self, column: pd.Series, units: Mapping[str, float]) -> Floats:
        """Return a column as numbers that are not negative, with NaN in empty cells."""
        cells = column.set_axis(self.labels)
        values: Floats = parse_numbers(cells, place=self.place, units=units).to_numpy(copy=True)
        self.refuse(values < 0, Message('"{column}" is negative. Give 0 or more.', column=column.name))
        return values

    def speeds(self, column: pd.Series) -> Floats:
        """Return a column of speeds [km/h], converted if its header has another unit."""
        unit = read_unit(split_unit(column.name)[1])
        if unit in SPEED_UNITS and unit != "km/h":
            return self.numbers(column, {unit: 1.0}) * SPEED_UNITS[unit]
        return self.numbers(column, SPEED_UNITS)


def read_speeds(
    table: pd.DataFrame,
    column: str,
    name: str,
    rows: Rows,
    inventory: FileInventory,
    diagnostics: Diagnostics,
) -> Floats:
    """Return a column of speeds [km/h], wherever its unit is stated."""
    unit = stated_unit(table, column, name, SPEEDS, inventory)
    if unit.unknown:
        warn_of_unit(column, unit.unknown, inventory, diagnostics)
    inventory.use("column", column, name)
    return convert(rows.numbers(table[column], SPEEDS), table[column], unit)


def measure_traffic(inventory: FileInventory, flow: Floats, speed: Floats) -> None:
    """Record the range of the flows [veh/h] and speeds [km/h], whose last axis holds the classes."""
    for n, vehicle in enumerate(VEHICLE_CLASSES):
        if flow[..., n].any():
            inventory.measure(vehicle, flow[..., n], "veh/h")
    inventory.measure("speed", speed[flow > 0], "km/h")


def class_flows(given: Mapping[str, Floats], rows: Rows, diagnostics: Diagnostics) -> Floats:
    """Return flows of shape (rows, classes) from those of the classes and ``total``. Empty rows stay NaN."""
    empty = np.full(len(rows.labels), np.nan)
    flow = np.column_stack([given.get(vehicle, empty) for vehicle in VEHICLE_CLASSES])
    total = given.get("total", empty)
    others = np.nansum(flow[:, 1:], axis=1)
    # Reports round each class and the total separately.
    tolerance = np.maximum(1.5, 0.01 * total)
    derived = np.isnan(flow[:, 0])
    rows.refuse(
        derived & (others > total + tolerance),
        Message("the classes add up to more than the total. Correct one of them."),
    )
    rows.refuse(
        np.abs(flow[:, 0] + others - total) > tolerance,
        Message("the classes do not add up to the total. Correct one of them, or remove the total."),
    )
    if (others > 0).any() and (others <= 1).all() and (others % 1 > 0).any() and (total >= 50).any():
        diagnostics.warn(
            Message(
                "{place}: the classes given with the total never add up to more than 1. They are read as "
                "vehicles, not as shares of the total.",
                place=rows.place,
            ),
            layer="traffic",
        )
    flow[derived, 0] = np.maximum(total - others, 0.0)[derived]
    used = {name: flow[:, n] for n, name in enumerate(VEHICLE_CLASSES) if name in given}
    if "total" in given:
        used["small"] = flow[:, 0]
    warn_of_empty_cells(used, rows, diagnostics)
    return np.where(np.isnan(flow).all(axis=1, keepdims=True), np.nan, np.nan_to_num(flow))


def warn_of_empty_cells(given: Mapping[str, Floats], rows: Rows, diagnostics: Diagnostics) -> None:
    """Warn of rows in which some, but not all, of the vehicle types are blank."""
    blank = np.isnan(np.column_stack(list(given.values())))
    blank &= ~blank.all(axis=1, keepdims=True)
    if blank.any():
        names = ", ".join(name for name, gaps in zip(given, blank.T, strict=True) if gaps.any())
        diagnostics.warn(
            Message(
                "{place}: empty cells for {names} count as no traffic. Type 0 to confirm this.",
                place=rows.name(blank.any(axis=1)),
                names=names,
            ),
            layer="traffic",
        )


def class_speeds(given: Mapping[str, Floats], count: int) -> Floats:
    """Return speeds [km/h] of shape (rows, classes): a class's own, else ``speed``, else NaN."""
    empty = np.full(count, np.nan)
    own = np.column_stack([given.get(f"speed_{vehicle}", empty) for vehicle in VEHICLE_CLASSES])
    return first_not_nan([own, given.get("speed", empty)[:, None]])


def first_not_nan(choices: Iterable[Floats]) -> Floats:
    """Return, for each element, the value of the first array that is not NaN there."""
    result, *rest = choices
    for choice in rest:
        result = np.where(np.isnan(result), choice, result)
    return result


def check_speeds(flow: Floats, speed: Floats, rows: Rows) -> None:
    """Refuse speeds that traffic cannot have. Both arrays have the shape (rows, classes)."""
    rows.refuse(
        ((flow > 0) & (speed == 0)).any(axis=1),
        Message(
            "there is traffic, but its speed is 0. Give the speed, or leave it empty to have it modelled."
        ),
    )
    rows.refuse(
        ((flow > 0) & (speed > MAX_TRAFFIC_SPEED)).any(axis=1),
        Message("a speed is above {limit:g} km/h. Check the value and its column.", limit=MAX_TRAFFIC_SPEED),
    )

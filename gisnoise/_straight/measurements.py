"""A table of levels measured beside straight roads: reading it, predicting its rows, and the errors.

Its rows may be a few receivers, or the hours of a monitoring station.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message, option
from gisnoise._emission.compute import compute_emission
from gisnoise._read.tables.columns import find_misspelt_columns, match_columns, split_unit, squeeze
from gisnoise._read.tables.numbers import COMMON_UNITS, is_blank, parse_numbers
from gisnoise._read.tables.table import read_table
from gisnoise._read.traffic.model import VEHICLE_CLASSES, Scenario, Traffic
from gisnoise._read.traffic.names import FLOW_KEYS, SPEED_KEYS, is_remark, read_period, read_unit
from gisnoise._read.traffic.values import (
    FLOW_UNITS,
    Rows,
    check_speeds,
    class_flows,
    class_speeds,
    first_not_nan,
)
from gisnoise._straight.described import DescribedRoad, validate_values, warn_of_overload
from gisnoise._straight.levels import check_terms, native_levels, total_levels, warn_of_geometry
from gisnoise._straight.methods import Method
from gisnoise._straight.road import CROSS_SECTION, StraightRoad, Surroundings
from gisnoise.errors import InputError

_ROAD_KEYS = ("lanes", "design_speed", "capacity", "width", "median", "gradient", "elevation")
_LEVEL_KEYS = ("measured", "measured_l10")
_LENGTH_KEYS = ("distance", "height", "width", "median", "elevation")
_PLACE_KEYS = ("distance", "height", "period", "site", "surface")
_KEYS = (*_LEVEL_KEYS, *_PLACE_KEYS, *_ROAD_KEYS, *FLOW_KEYS, *SPEED_KEYS)
_OTHER_NAMES = {
    "measured": "measured laeq leq measured_laeq measured_level 实测值 监测值 实测 等效声级",
    "measured_l10": "measured_l10 l10 la10",
    "distance": "centreline_distance 距中心线距离 距道路中心线距离",
    "site": "case station road 站点 监测点 测点",
}
_PLAUSIBLE_LEVELS = (20, 120)  # [dB(A)]


@dataclass(frozen=True)
class Measurements:
    """The measurements have one entry for each usable row of the user's table.

    Attributes
    ----------
    table
        ``row`` (in the user's file), ``site``, ``period``, ``distance``, ``height``, ``measured`` and, if
        given, ``measured_l10``.
    roads
        Each row's road, as in `Site.roads`.
    flow, speed
        Of shape (rows, `VEHICLE_CLASSES`), as in `Traffic`.
    own_traffic
        Whether the table gave its own flows.
    """

    place: str
    table: pd.DataFrame
    roads: pd.DataFrame
    flow: Floats
    speed: Floats
    own_traffic: bool


def read_measurements(
    source: Path | str | pd.DataFrame,
    road: DescribedRoad,
    defaults: dict[str, float],
    diagnostics: Diagnostics,
) -> Measurements:
    """Read a file or frame. `road` and `defaults` (distance, height) supply what it leaves out."""
    if isinstance(source, pd.DataFrame):
        cells, place = source.rename(columns=str).set_axis(range(1, len(source) + 1)), "measurements"
    else:
        cells = read_table(
            source, known=[*_KEYS, *" ".join(_OTHER_NAMES.values()).split()], diagnostics=diagnostics
        )
        place = str(source)
    columns, rows = _columns(cells, place, diagnostics), Rows(place, cells.index)
    table = pd.DataFrame({"row": cells.index}, index=cells.index)
    table["site"] = columns["site"].astype(str) if "site" in columns else ""
    table["period"] = _periods(columns, road, rows)
    for name in ("distance", "height"):
        given = rows.numbers(columns[name], {"m": 1.0, "米": 1.0}) if name in columns else np.nan
        table[name] = np.where(np.isnan(given), defaults.get(name, np.nan), given)
    for name in (name for name in _LEVEL_KEYS if name in columns):
        table[name] = level = rows.numbers(columns[name], COMMON_UNITS)
        low, high = _PLAUSIBLE_LEVELS
        rows.refuse(
            (level < low) | (level > high),
            Message(
                "{name} is outside {low} to {high} dB(A). Correct or clear it.", name=name, low=low, high=high
            ),
        )

    own_traffic = any(name in columns for name in FLOW_KEYS)
    flow, speed = _traffic(columns, table["period"], road, rows, diagnostics)
    usable = table.filter(items=_LEVEL_KEYS).notna().any(axis=1).to_numpy() & (flow.sum(axis=1) > 0)
    if not usable.any():
        raise InputError(Message("{place} has no row with both a measured level and traffic.", place=place))
    if not usable.all():
        diagnostics.warn(
            Message(
                "{rows}: left out, because the measured level or the traffic is missing.",
                rows=rows.name(~usable),
            )
        )
    rows.refuse(
        usable & table["distance"].isna().to_numpy(),
        Message(
            "there is no distance. Add a column `distance` (from the centreline), or give the one distance "
            "of the microphone with {option}.",
            option=option("distances"),
        ),
    )
    roads = _roads(columns, road, rows)
    warn_of_overload((flow.sum(axis=1) / roads["lanes"].to_numpy())[usable], diagnostics)
    table, roads = (frame[usable].reset_index(drop=True) for frame in (table, roads))
    return Measurements(place, table, roads, flow[usable], speed[usable], own_traffic)


def _columns(cells: pd.DataFrame, place: str, diagnostics: Diagnostics) -> dict[str, pd.Series]:
    found = match_columns(cells.columns, _KEYS, {}, place)
    for name, words in _OTHER_NAMES.items():
        free = [column for column in cells.columns if column not in found.values()]
        fitting = [column for column in free if _without_unit(column) in map(squeeze, words.split())]
        if name not in found and len(fitting) > 1:
            raise InputError(
                Message(
                    "{place}: the columns {columns} could each mean `{name}`. Keep one.",
                    place=place,
                    columns=first_few(fitting),
                    name=name,
                )
            )
        if name not in found and fitting:
            found[name] = fitting[0]
    unmatched = [name for name in cells.columns if name not in found.values() and not is_remark(name)]
    for name, column in find_misspelt_columns(unmatched, [key for key in _KEYS if key not in found]).items():
        raise InputError(
            Message(
                '{place}: the column "{column}" looks like `{name}`. Rename it, or remove it.',
                place=place,
                column=column,
                name=name,
            )
        )
    if not any(name in found for name in _LEVEL_KEYS):
        raise InputError(
            Message(
                "{place} has no column `measured`, with LAeq in dB(A). Its columns: {columns}.",
                place=place,
                columns=first_few(cells.columns, 30),
            )
        )
    for name, column in found.items():
        unit = split_unit(column)[1]
        if name in FLOW_KEYS and read_unit(unit) not in ("", "veh", "veh/h"):
            raise InputError(
                Message(
                    '{place}: "{column}" is in {unit}. Give vehicles per hour.',
                    place=place,
                    column=column,
                    unit=unit,
                )
            )
        if name in _LENGTH_KEYS and unit in ("km", "cm", "mm", "ft"):
            raise InputError(
                Message(
                    '{place}: "{column}" is in {unit}. Give metres.', place=place, column=column, unit=unit
                )
            )
    if unused := [name for name in unmatched if parse_numbers(cells[name]).notna().any()]:
        diagnostics.warn(
            Message(
                "{place}: these columns are not used: {columns}.", place=place, columns=first_few(unused, 10)
            )
        )
    return {name: cells[column] for name, column in found.items()}


def _without_unit(header: str) -> str:
    """Return a header without its unit, such as the ``dB(A)`` of ``LAeq dB(A)``."""
    return re.sub(r"[/,]?dba?$", "", squeeze(split_unit(header)[0]))


def _periods(columns: dict[str, pd.Series], road: DescribedRoad, rows: Rows) -> list[str]:
    """Return each row's period. Without a column, it is the one period that the road has traffic for."""
    if "period" in columns:
        rows.refuse(
            is_blank(columns["period"]).to_numpy(), Message("the period is empty. Write day or night.")
        )
        return [read_period(str(text)) for text in columns["period"]]
    if len(road.periods) > 1:
        raise InputError(
            Message(
                "{place} needs a column `period`, since the road has day and night traffic.", place=rows.place
            )
        )
    return [next(iter(road.periods), "day")] * len(rows.labels)


def _traffic(
    columns: dict[str, pd.Series],
    periods: pd.Series,
    road: DescribedRoad,
    rows: Rows,
    diagnostics: Diagnostics,
) -> tuple[Floats, Floats]:
    counted = {name: rows.numbers(columns[name], FLOW_UNITS) for name in FLOW_KEYS if name in columns}
    if counted and road.periods:
        raise InputError(
            Message("{place} has its own flows, so do not give flows for the road as well.", place=rows.place)
        )
    if counted:
        flow = class_flows(counted, rows, diagnostics)
    else:
        rows.refuse(
            ~periods.isin(list(road.periods)).to_numpy(),
            Message(
                "no traffic is given for that period. Give it for the road, or add the columns small, "
                "medium, large."
            ),
        )
        flow = np.array([road.periods[period][0] for period in periods]).reshape(-1, len(VEHICLE_CLASSES))
    given = {name: rows.speeds(columns[name]) for name in SPEED_KEYS if name in columns}
    night = np.where((periods == "night").to_numpy()[:, None], road.night.speeds, np.nan)
    speed = first_not_nan([class_speeds(given, len(periods)), night, road.speeds])
    speed = first_not_nan([speed, speed[:, [0, 1, 2, 2, 0]]])  # buses move with large, motorcycles with small
    check_speeds(flow, speed, rows)
    return flow, np.where(speed > 0, speed, np.nan)


def _roads(columns: dict[str, pd.Series], road: DescribedRoad, rows: Rows) -> pd.DataFrame:
    own = pd.DataFrame(
        {name: parse_numbers(columns[name], place=rows.place) for name in _ROAD_KEYS if name in columns},
        index=rows.labels,
    )
    if "surface" in columns:
        own["surface"] = columns["surface"].mask(is_blank(columns["surface"]))
    common = road.model_dump(exclude_unset=True)
    features = []
    for label, values in own.to_dict("index").items():
        given = {name: value for name, value in values.items() if pd.notna(value)}
        place = Message("{place}, row {rows}", place=rows.place, rows=label)
        features.append(validate_values(DescribedRoad, common | given, place).row())
    return pd.DataFrame(features, index=rows.labels)


def predict(
    measured: Measurements, method: Method, surroundings: Surroundings, diagnostics: Diagnostics
) -> pd.DataFrame:
    """Return each row's ``level`` [dB(A)], the ``speed_small`` … used [km/h], and perhaps CRTN's ``l10``."""
    table = measured.table
    junction = np.inf if surroundings.junction_distance is None else surroundings.junction_distance
    roads = measured.roads.assign(junction_distance=junction)
    roads["road"] = table["site"].where(table["site"] != "", roads["road"])
    traffic, own = _rows_as_traffic(measured, method.settings.standard)
    emission = compute_emission(roads, traffic, method.settings, diagnostics)

    speeds = emission.speed[np.arange(len(own)), own, :3]
    result = pd.DataFrame(speeds, columns=[f"speed_{name}" for name in emission.classes[:3]])
    # Rows that share a microphone are propagated at once, as the scenarios of one road.
    places = pd.concat([roads[CROSS_SECTION], table[["distance", "height"]]], axis=1)
    for (*_, distance, height), rows in places.groupby(list(places.columns)).indices.items():
        scenarios = tuple(Scenario(period, period) for period in table["period"].iloc[rows])
        hours = emission.select((rows[None], own[rows][None]))
        road = StraightRoad(roads.iloc[rows[:1]], scenarios, hours, method.settings, method.propagation)
        check_terms(road, surroundings)
        warn_of_geometry(road, np.array([distance]), np.array([height]), surroundings, diagnostics)
        levels = {"level": total_levels(road, distance, height, surroundings)}
        for name, values in (levels | native_levels(road, distance, height, surroundings)).items():
            result.loc[rows, name] = values[0]
    return result


def _rows_as_traffic(measured: Measurements, standard: str) -> tuple[Traffic, np.ndarray]:
    """Return the traffic with each row as a road feature, and the index of each row's own scenario.

    JTJ 005-96 takes night speeds from the day's flow, so a night row also gets the mean day of its site.
    """
    night = (measured.table["period"] == "night").to_numpy()
    sites = pd.concat([measured.table["site"], measured.roads[[*CROSS_SECTION, "design_speed"]]], axis=1)
    site = sites.groupby(list(sites.columns), dropna=False).ngroup()
    flow = pd.DataFrame(measured.flow)
    its_day = flow.mask(pd.Series(night), axis=0).groupby(site).transform("mean").fillna(flow).to_numpy()
    if standard != "jtj005-96" or not np.isnan(measured.speed[measured.flow > 0]).any():
        its_day = np.zeros_like(its_day)
    flows = [np.where(night[:, None], its_day, measured.flow), measured.flow * night[:, None]]
    periods = ["day", "night"]
    if night.all():
        flows, periods = flows[1:], periods[1:]
    labels = np.repeat(measured.table["row"].to_numpy()[:, None], len(periods), axis=1)
    traffic = Traffic(
        tuple(Scenario(period, period) for period in periods),
        np.stack(flows, axis=1),
        np.stack([measured.speed] * len(periods), axis=1),
        measured.place,
        labels,
    )
    return traffic, night * (len(periods) - 1)


def error_table(differences: pd.DataFrame) -> pd.DataFrame:
    """Return ``method``, ``count``, ``bias``, ``sd`` and ``rmse`` [dB] of each column of differences.

    The bias is the mean of predicted − measured, and ``sd`` its sample standard deviation (NaN for one row).
    """
    columns = {
        "count": differences.count(),
        "bias": differences.mean(),
        "sd": differences.std(),
        "rmse": (differences**2).mean() ** 0.5,
    }
    return pd.DataFrame(columns).rename_axis("method").reset_index()


def leave_one_out_error(difference: Floats, receiver: np.ndarray) -> float:
    """Return the RMSE [dB] after each receiver is corrected by the mean difference of all the others.

    A receiver's day and night are left out together, since they share its errors. One receiver gives NaN.
    """
    receivers = np.unique(receiver)
    if len(receivers) < 2:
        return np.nan
    left = [difference[receiver == one] - difference[receiver != one].mean() for one in receivers]
    return float(np.sqrt(np.mean(np.concatenate(left) ** 2)))

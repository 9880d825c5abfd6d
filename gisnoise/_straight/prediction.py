"""A method's levels for a table of measurements."""

import numpy as np
import pandas as pd

from gisnoise._emission.compute import compute_emission
from gisnoise._findings import Findings
from gisnoise._straight.cautions import check_terms, warn_of_geometry
from gisnoise._straight.levels import native_levels, total_levels
from gisnoise._straight.measurements import Measurements
from gisnoise._straight.methods import Method
from gisnoise._straight.road import StraightRoad
from gisnoise._straight.surroundings import Surroundings
from gisnoise._traffic.model import Scenario, Traffic

_CROSS_SECTION = ["lanes", "width", "median", "elevation", "gradient", "surface"]


def predict(
    measured: Measurements, method: Method, surroundings: Surroundings, findings: Findings
) -> pd.DataFrame:
    """For each row: ``level`` [dB(A)], the ``speed_small`` … used [km/h], and perhaps CRTN's ``l10``."""
    table = measured.table
    junction = np.inf if surroundings.junction_distance is None else surroundings.junction_distance
    roads = measured.roads.assign(junction_distance=junction)
    roads["road"] = table["site"].where(table["site"] != "", roads["road"])
    traffic, own = _traffic(measured, method.settings.standard)
    emission = compute_emission(roads, traffic, method.settings, findings)

    speeds = emission.speed[np.arange(len(own)), own, :3]
    result = pd.DataFrame(speeds, columns=[f"speed_{name}" for name in emission.classes[:3]])
    # Rows that share a microphone are propagated at once, as the scenarios of one road.
    places = pd.concat([roads[_CROSS_SECTION], table[["distance", "height"]]], axis=1)
    for (*_, distance, height), rows in places.groupby(list(places.columns)).indices.items():
        scenarios = tuple(Scenario(period, period) for period in table["period"].iloc[rows])
        hours = emission.select((rows[None], own[rows][None]))
        road = StraightRoad(roads.iloc[rows[:1]], scenarios, hours, method.settings, method.propagation)
        check_terms(road, surroundings)
        warn_of_geometry(road, np.array([distance]), np.array([height]), surroundings, findings)
        levels = {"level": total_levels(road, distance, height, surroundings)}
        for name, values in (levels | native_levels(road, distance, height, surroundings)).items():
            result.loc[rows, name] = values[0]
    return result


def _traffic(measured: Measurements, standard: str) -> tuple[Traffic, np.ndarray]:
    """Each row as a road feature, and which of its scenarios is its own.

    JTJ 005-96 takes night speeds from the day's flow, so a night row also gets the mean day of its site.
    """
    night = (measured.table["period"] == "night").to_numpy()
    sites = pd.concat([measured.table["site"], measured.roads[[*_CROSS_SECTION, "design_speed"]]], axis=1)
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

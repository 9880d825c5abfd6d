"""An `Emission` as a table."""

import numpy as np
import pandas as pd

from gisnoise._emission.result import Emission
from gisnoise._traffic.model import Scenario


def emission_table(roads: pd.DataFrame, scenarios: tuple[Scenario, ...], emission: Emission) -> pd.DataFrame:
    """Hourly flows, speeds and levels: one row for each road, scenario and class.

    Features of one road that agree in everything share their rows, under the first one's ``feature``.

    Returns
    -------
    ``road``, ``feature``, ``scenario``, ``class``, ``flow`` [veh/h], ``speed`` [km/h], ``vehicle_level``
    [dB(A)], ``correction`` [dB], ``level`` (hourly LAeq at 7.5 m [dB(A)]; NaN if silent) and ``distance_law``
    (``10 lg``, ``15 lg``, ``headway``, or empty if silent). Numbers have two decimals.
    """
    audible = np.isfinite(emission.level)
    numbers = {
        "flow": emission.flow,
        "speed": emission.speed,
        "vehicle_level": emission.vehicle_level,
        "correction": emission.correction,
        "level": np.where(audible, emission.level, np.nan),
    }
    numbers = {name: values.round(2) + 0.0 for name, values in numbers.items()}
    width = len(scenarios) * len(emission.classes)
    keys = pd.DataFrame(np.hstack([values.reshape(len(roads), width) for values in numbers.values()]))
    keys["road"] = np.where(roads["road"] == "", roads["feature"], roads["road"])
    rows = np.flatnonzero(~keys.duplicated())

    law = np.select(
        [~audible, np.isfinite(emission.knee), emission.near_slope > 0], ["", "headway", "15 lg"], "10 lg"
    )
    return pd.DataFrame(
        {
            "road": roads["road"].to_numpy()[rows].repeat(width),
            "feature": roads["feature"].to_numpy()[rows].repeat(width),
            "scenario": np.tile(
                np.repeat([each.name for each in scenarios], len(emission.classes)), rows.size
            ),
            "class": np.tile(emission.classes, rows.size * len(scenarios)),
            **{name: values[rows].ravel() for name, values in numbers.items()},
            "distance_law": law[rows].ravel(),
        }
    )

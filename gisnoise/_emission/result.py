"""The result of every emission model, as arrays for the propagation and as a table for the user."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gisnoise._common.i18n import Message
from gisnoise._read.traffic.model import Scenario


@dataclass(frozen=True)
class Emission:
    """The emission of roads, as arrays of shape (road features, scenarios, `classes`).

    An infinite straight source line with a feature's whole flow gives ``level − 10 lg(r/7.5) + excess`` at
    r ≥ 7.5 m, before any attenuation. The excess is ``−near_slope · lg(r/7.5)`` up to `knee`, and
    ``far_offset − far_slope · lg(r/7.5)`` beyond.

    Attributes
    ----------
    label
        Names the method on every result.
    flow, speed
        As used [veh/h], [km/h]. The speed is NaN where there is no traffic.
    vehicle_level
        The model's own level of one vehicle, before corrections [dB(A)]; NaN where it has none.
    correction
        Gradient, surface, the road's own ``correction`` and the like [dB]; included in `level`.
    level
        Hourly LAeq at 7.5 m [dB(A)]; −inf where there is no traffic.
    near_slope, far_slope
        [dB per decade]. The near slope is 5 under the low-flow law.
    knee
        [m]; inf where one slope holds throughout.
    far_offset
        [dB]
    source_height
        Above the road's surface [m].
    junctions_at_receivers
        Whether HJ 2.4's junction term is still to be added; False if the model applied its own.
    spectrum
        Each octave band's share of the A-weighted energy, of shape (road features, scenarios, bands).
    from_power
        Where a sound power is given in place of traffic, of shape (road features, scenarios, 1). The first
        class then holds its level, without any flow.
    variant
        The part of the label that names the choices which the model made by itself.
    """

    label: Message
    classes: tuple[str, ...]
    flow: NDArray[np.float64]
    speed: NDArray[np.float64]
    vehicle_level: NDArray[np.float64]
    correction: NDArray[np.float64]
    level: NDArray[np.float64]
    near_slope: NDArray[np.float64]
    far_slope: NDArray[np.float64]
    knee: NDArray[np.float64]
    far_offset: NDArray[np.float64]
    source_height: float
    junctions_at_receivers: bool
    spectrum: NDArray[np.float64]
    from_power: NDArray[np.bool_]
    variant: Message | None = None

    def select(self, index: Any) -> "Emission":
        """Return a copy with every array indexed by `index`, which must leave three axes."""
        arrays = {name: value[index] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, **arrays)


def emission_table(roads: pd.DataFrame, scenarios: tuple[Scenario, ...], emission: Emission) -> pd.DataFrame:
    """Return the hourly flows, speeds and levels, with one row for each road, scenario and class.

    Features of one road that agree in everything share their rows, under the first one's ``feature``.

    Returns
    -------
    ``road``, ``feature``, ``scenario``, ``class``, ``flow`` [veh/h], ``speed`` [km/h], ``vehicle_level``
    [dB(A)], ``correction`` [dB], ``level`` (hourly LAeq at 7.5 m [dB(A)]; NaN if silent) and ``distance_law``
    (``10 lg``, ``15 lg``, ``headway``, or empty if silent). Numbers have two decimals. A given sound power
    has one row, of the class ``power``.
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
    table = pd.DataFrame(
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
    from_power = np.broadcast_to(emission.from_power, audible.shape)[rows].ravel()
    table.loc[from_power, ["class", "flow"]] = ["power", np.nan]
    return table[~from_power | audible[rows].ravel()].reset_index(drop=True)

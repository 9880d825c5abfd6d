"""Each model's emission against speed."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gisnoise._emission.compute import prepare_and_emit
from gisnoise._emission.models.hj24 import CHINESE_CLASSES
from gisnoise._emission.registry import chosen_model
from gisnoise._findings import UnheardFindings
from gisnoise._straight.described import DescribedRoad, described_features
from gisnoise._straight.methods import Method
from gisnoise._traffic.model import VEHICLE_CLASSES, Scenario, Traffic

CURVE_FLOW = 1000.0  # [veh/h]
_SPEEDS = np.arange(20.0, 131.0, 2.0)


def emission_curves(methods: Iterable[Method]) -> pd.DataFrame:
    """LAeq at 7.5 m from `CURVE_FLOW` vehicles of one class alone, on level asphalt.

    The columns are ``method``, ``class``, ``speed`` [km/h], ``level`` [dB(A)] and ``in_range``.
    """
    which = np.repeat(np.arange(len(CHINESE_CLASSES)), len(_SPEEDS))
    speed = np.tile(_SPEEDS, len(CHINESE_CLASSES))
    flow = CURVE_FLOW * np.eye(len(VEHICLE_CLASSES))[which][None]
    traffic = Traffic((Scenario("day", "day"),) * len(speed), flow, np.ones_like(flow) * speed[:, None])
    road = described_features(DescribedRoad(), None)
    tables = []
    for method in methods:
        emission, conditions = prepare_and_emit(road, traffic, method.settings, UnheardFindings())
        outside = np.zeros(conditions.flow.shape, bool)
        for stated in chosen_model(method.settings).ranges(conditions):
            outside |= stated.outside(conditions)
        columns = {
            "method": method.name,
            "class": np.array(CHINESE_CLASSES)[which],
            "speed": speed,
            "level": emission.level[0].max(axis=-1),
            "in_range": ~outside[0].any(axis=-1),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)

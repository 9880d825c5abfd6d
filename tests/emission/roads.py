"""One road with one scenario, for tests of the emission."""

import numpy as np
import pandas as pd

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._emission.compute import prepare_and_emit
from gisnoise._read.traffic.model import Scenario, Traffic
from gisnoise.equations.decibels import sum_levels
from gisnoise.settings.method import MethodSettings

COLUMNS = {
    "road": "G1", "feature": "1", "lanes": 4, "design_speed": np.nan, "oneway": False, "surface": "asphalt",
    "gradient": 0.0, "structure": "ground", "correction": 0.0,
}  # fmt: skip


def five(values, rest):
    values = np.asarray(values, float)
    return np.full(5, values) if values.ndim == 0 else np.append(values, [rest] * (5 - len(values)))


def prepare(flow, given=np.nan, diagnostics=None, period="day", **keys):
    """`given` holds speeds. Keys that are columns go to the road, the others to the method."""
    columns = {key: keys.pop(key) for key in [*COLUMNS, "junction_distance"] if key in keys}
    traffic = Traffic((Scenario(period, period),), five(flow, 0)[None, None], five(given, np.nan)[None, None])
    diagnostics = Diagnostics() if diagnostics is None else diagnostics
    return prepare_and_emit(pd.DataFrame([COLUMNS | columns]), traffic, MethodSettings(**keys), diagnostics)


def emit(*arguments, **keys):
    return prepare(*arguments, **keys)[0]


def total(*arguments, **keys):
    return float(sum_levels(emit(*arguments, **keys).level[0, 0]))


def warnings_of(*arguments, **keys):
    diagnostics = Diagnostics()
    emit(*arguments, diagnostics=diagnostics, **keys)
    assert all(warning.text.render("zh") != warning.message for warning in diagnostics.warnings)
    return [warning.message for warning in diagnostics.warnings]

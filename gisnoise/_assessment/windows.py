"""The windows that meet the indoor limit where the outdoor one is exceeded."""

import numpy as np
import pandas as pd

from gisnoise._equations.limits import time_of
from gisnoise._equations.windows import bedroom_limits, window_grade
from gisnoise._project.assessment import AssessmentSettings
from gisnoise._traffic.model import Scenario


def with_windows(
    rows: pd.DataFrame, scenarios: tuple[Scenario, ...], settings: AssessmentSettings
) -> pd.DataFrame:
    """Add ``indoor_limit`` [dB(A)], ``insulation`` [dB] and ``grade`` ("" where no window is enough)."""
    at_night = {each.name: time_of(each.period) == "night" for each in scenarios}
    limits = [
        settings.indoor_limits.over(bedroom_limits(settings.indoor, zone))[at_night[scenario]]
        for zone, scenario in zip(rows["zone"], rows["scenario"], strict=True)
    ]
    insulation = (rows["predicted"] - np.array(limits, float)).round(2)
    grades = [window_grade(value) or "" for value in insulation]
    return rows.assign(indoor_limit=limits, insulation=insulation, grade=grades)


def needed_windows(
    rows: pd.DataFrame, scenarios: tuple[Scenario, ...], settings: AssessmentSettings
) -> pd.DataFrame:
    """For each point that exceeds a limit, its row of `Outcome.rows` that needs the most insulation."""
    above = rows["point"].isin(rows["point"][rows["exceedance"] > 0]) & rows["predicted"].notna()
    rows = with_windows(rows[above], scenarios, settings)
    return rows.loc[rows.groupby("point")["insulation"].idxmax()]

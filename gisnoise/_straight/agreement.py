"""How well predicted levels agree with measured ones."""

import numpy as np
import pandas as pd

from gisnoise._arrays import Floats


def error_table(differences: pd.DataFrame) -> pd.DataFrame:
    """For each column of predicted − measured levels: ``method``, ``count``, ``bias``, ``sd``, ``rmse`` [dB].

    The bias is the mean difference, and ``sd`` its sample standard deviation (NaN for one measurement).
    """
    columns = {
        "count": differences.count(),
        "bias": differences.mean(),
        "sd": differences.std(),
        "rmse": (differences**2).mean() ** 0.5,
    }
    return pd.DataFrame(columns).rename_axis("method").reset_index()


def leave_one_out_error(difference: Floats, receiver: np.ndarray) -> float:
    """The RMSE [dB] that remains when each receiver is corrected by the mean difference of all the others.

    A receiver's day and night are left out together, since they share its faults. One receiver gives NaN.
    """
    receivers = np.unique(receiver)
    if len(receivers) < 2:
        return np.nan
    left = [difference[receiver == one] - difference[receiver != one].mean() for one in receivers]
    return float(np.sqrt(np.mean(np.concatenate(left) ** 2)))

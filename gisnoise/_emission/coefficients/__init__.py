"""The foreign models' coefficients. Each file opens with its source."""

from functools import cache
from importlib.resources import files

import pandas as pd


@cache
def coefficients(name: str, *keys: str) -> pd.DataFrame:
    """Return the table of that name, indexed by the text of its `keys`. Callers must not change it."""
    with files(__name__).joinpath(f"{name}.csv").open(encoding="utf-8") as file:
        table = pd.read_csv(file, comment="#", dtype=dict.fromkeys(keys, str))
    return table.set_index(list(keys))

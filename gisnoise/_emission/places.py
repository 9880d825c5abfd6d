"""Naming roads and scenarios in messages."""

from typing import Any

import numpy as np
import pandas as pd

from gisnoise._arrays import Mask
from gisnoise._findings import first_few
from gisnoise._traffic.model import Traffic


def road_names(roads: pd.DataFrame, where: Mask) -> str:
    """The first few roads with any true cell; one without a name goes by its feature."""
    chosen = roads.iloc[_rows(where)]
    return first_few(
        name or (feature and f"feature {feature}")
        for name, feature in zip(chosen["road"], chosen["feature"], strict=True)
    )


def the_road(roads: pd.DataFrame, where: Mask) -> str:
    """`road_names` at the start of a sentence. A road that is only described has no name at all."""
    names = road_names(roads, where)
    return f"Road {names}" if names else "The road"


def road_shapes(roads: pd.DataFrame, where: Mask) -> list[Any]:
    """Their geometries, if they have any."""
    return list(roads["geometry"].iloc[_rows(where)]) if "geometry" in roads else []


def place(roads: pd.DataFrame, traffic: Traffic, where: Mask) -> str:
    """The start of a message about some cells of a (features, scenarios, classes) array."""
    names = first_few(traffic.scenarios[column].name for column in np.flatnonzero(where.any(axis=(0, 2))))
    road = f"{the_road(roads, where)}, scenario {names}"
    rows = traffic.origin(np.asarray(where.any(axis=2)))
    return f"{rows}: {road}" if rows else road


def _rows(where: Mask) -> Any:
    return np.flatnonzero(where.any(axis=tuple(range(1, where.ndim))))

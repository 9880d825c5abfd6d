"""This module builds the layers of ``assessment.gpkg``."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from gisnoise._assess.verdicts import Evaluation, worst_rows
from gisnoise._grid.field import ScenarioField
from gisnoise._output.contours import trace_layer
from gisnoise._output.geopackage import write_layer
from gisnoise._read.layers.chainage import format_chainage
from gisnoise._read.layers.layer import as_geometry_array
from gisnoise._receivers.roadside import Roadside

_RESULT_COLUMNS = [
    "scenario",
    "zone",
    "limit",
    "background",
    "contribution",
    "other_roads",
    "predicted",
    "increase",
    "exceedance",
]
_TYPES = {
    **dict.fromkeys(("receivers", "facades"), "Point"),
    **dict.fromkeys(("buildings", "zones", "exceedance", "difference"), "Polygon"),
    **dict.fromkeys(("limit_lines", "walls"), "LineString"),
}


def trace_bands(
    layers: Iterable[ScenarioField], edges: Sequence[float], left_out: int
) -> tuple[GeoDataFrame, GeoDataFrame]:
    """Return the bands, with ``low`` and ``high`` and without `left_out`, and the first edge's isolines."""
    limits = [np.nan, *edges, np.nan]
    bands, lines = [], []
    for layer in layers:
        for kind, position, shapes in trace_layer(layer, edges):
            if kind == "bands" and position != left_out:
                bands += [(layer.name, limits[position], limits[position + 1], shape) for shape in shapes]
            elif kind == "isolines" and position == 0:
                lines += [(layer.name, shape) for shape in shapes]
    return (
        _frame(bands, {"scenario": object, "low": float, "high": float}),
        _frame(lines, {"scenario": object}),
    )


def _frame(rows: list, columns: Mapping[str, type]) -> GeoDataFrame:
    table = pd.DataFrame([row[:-1] for row in rows], columns=list(columns)).astype(columns)
    return GeoDataFrame(table, geometry=as_geometry_array(row[-1] for row in rows))


def zone_layer(
    zones: Mapping[str, shapely.Geometry], limits: Mapping[str, tuple[float, float]]
) -> GeoDataFrame:
    """Return the zones' polygons with their class and its limits [dB(A)]."""
    rows = [(zone, *limits[zone], part) for zone, shape in zones.items() for part in shapely.get_parts(shape)]
    return _frame(rows, {"zone": object, "limit_day": float, "limit_night": float})


def with_road_positions(table: pd.DataFrame, points: GeoDataFrame, roadside: Roadside) -> pd.DataFrame:
    """Add each point's position relative to the road to the rows of ``receivers.csv``."""
    columns = ["road", "chainage", "side", "above_road", "to_centreline", "to_boundary"]
    point = np.arange(len(points)).repeat(len(table) // max(len(points), 1))
    located, xy = points[columns].iloc[point].reset_index(drop=True), table[["x", "y"]].to_numpy(float)
    # A scenario may be taken at another wall of the building.
    moved = np.flatnonzero((xy != shapely.get_coordinates(points.geometry)[point]).any(axis=1))
    if moved.size:
        located.loc[moved] = roadside.locate(shapely.points(xy[moved]))[columns].set_axis(moved)
    located["chainage"] = [
        format_chainage(value) if np.isfinite(value) else "" for value in located["chainage"]
    ]
    joined = table.assign(**{name: column.to_numpy() for name, column in located.items()})
    return joined[[*joined.columns.drop("method"), "method"]]


def evaluation_layers(evaluation: Evaluation, buildings: GeoDataFrame) -> dict[str, GeoDataFrame]:
    """Return ``receivers`` and ``buildings`` in every scenario, and ``facades`` in each point's worst."""

    def points(rows: pd.DataFrame) -> GeoDataFrame:
        values = rows[["name", "floor", "height", *_RESULT_COLUMNS]].round(2)
        return GeoDataFrame(values, geometry=shapely.points(rows[["x", "y"]].to_numpy(float)))

    evaluated = evaluation.buildings
    footprints = buildings.geometry.to_numpy()[evaluated["building"].to_numpy(int)]
    return {
        "receivers": points(evaluation.rows),
        "facades": points(evaluation.facades.loc[worst_rows(evaluation.facades, "point")]),
        "buildings": GeoDataFrame(evaluated.drop(columns="building"), geometry=footprints),
    }


def write_layers(
    path: Path, layers: Mapping[str, GeoDataFrame], crs: CRS | None, tags: Mapping[str, str]
) -> None:
    """Write every layer, even an empty one, so that a user's map finds it again after each run."""
    for name, frame in layers.items():
        write_layer(path, name, _TYPES[name], frame, crs, tags=tags)

"""From stretches to source lines: the vertical profile, the grouping into roads, and the lateral offsets.

A road is a part of a chain that has no tunnel and no large step in its emission. The kernels decide for each
road as a whole whether it is in range, so the way in which the user split the features does not matter.
Each scenario has its own steps. Where they differ, the source lines are laid once for each set of steps.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gisnoise._common.arrays import (
    Floats,
    Indices,
    Mask,
    changes,
    expand,
    group_and_rank,
    offsets_from_counts,
    runs,
    subdivide_at,
)
from gisnoise._emission.result import Emission
from gisnoise._propagation.kernels.arrays import LINE, NODE, ROAD, STRETCH, Records, TerrainGrid
from gisnoise._propagation.scene.road_network import RoadNetwork, mid_stations, split_stretches
from gisnoise._propagation.scene.terrain import natural_ground
from gisnoise.equations.decibels import to_energy
from gisnoise.equations.road import source_line_count, source_offset

GRADIENT_LENGTH = 50.0  # [m]
MIN_WINDOW = 100.0  # [m]
WINDOW_CELLS = 8  # the terrain's noise, cell by cell, must average out within the window
_SAMPLE = 5.0  # [m]

MAX_EMISSION_STEP = 3.0  # a larger step in the emission ends a road [dB]
FORM_COLUMNS = ["road", "lanes", "width", "median", "elevation", "structure", "parapet"]


def surface_altitude(
    network: RoadNetwork, terrain: TerrainGrid, stretches: pd.DataFrame, stretch: Indices, station: Floats
) -> tuple[Floats, Floats]:
    """Return the centreline's altitude, and its elevation above the natural ground [m], at the stations."""
    ground = natural_ground(terrain, *network.point(station))
    # Where two features meet, each keeps its own Z.
    own = np.clip(
        station, stretches["start"].to_numpy()[stretch] + 1e-6, stretches["stop"].to_numpy()[stretch] - 1e-6
    )
    from_z = np.round(network.altitude(own) - ground, 4)
    elevation = np.where(
        stretches["has_z"].to_numpy()[stretch], from_z, stretches["elevation"].to_numpy()[stretch]
    )
    return ground + elevation, elevation


def with_gradients(network: RoadNetwork, terrain: TerrainGrid, stretches: pd.DataFrame) -> pd.DataFrame:
    """Split the stretches, and add the ``gradient`` [%] in the direction in which each feature is drawn.

    It is the slope between the mean altitudes of the half-windows before and after the stretch's middle.
    """
    stretches = split_stretches(stretches, network.every(GRADIENT_LENGTH)[1])
    _, station = network.every(_SAMPLE)
    stretch = np.searchsorted(stretches["start"].to_numpy(), station, side="right") - 1
    altitude = surface_altitude(network, terrain, stretches, stretch, station)[0]
    integral = np.cumsum(np.append(0.0, 0.5 * (altitude[1:] + altitude[:-1]) * np.diff(station)))

    def area_until(end: Floats) -> Floats:
        before = np.maximum(np.searchsorted(station, end, side="right") - 1, 0)
        mean = 0.5 * (altitude[before] + np.interp(end, station, altitude))
        return integral[before] + mean * (end - station[before])

    chain = stretches["chain"].to_numpy()
    start, stop = network.start[chain], network.stop[chain]
    window = np.where(stretches["has_z"], MIN_WINDOW, max(MIN_WINDOW, WINDOW_CELLS * terrain.spacing))
    half = 0.5 * np.minimum(window, stop - start)
    middle = np.clip(mid_stations(stretches), start + half, stop - half)
    rise = area_until(middle + half) - 2.0 * area_until(middle) + area_until(middle - half)
    slope = np.divide(rise, half**2, out=np.zeros(len(half)), where=half > 1.0)
    return stretches.assign(gradient=np.round(100.0 * np.where(stretches["backwards"], -slope, slope), 1))


class CentrelinePoints(NamedTuple):
    """Points along the stretches' centrelines, in order. Everything varies linearly between them."""

    stretch: Indices
    station: Floats
    altitude: Floats
    elevation: Floats


def emission_steps(network: RoadNetwork, stretches: pd.DataFrame, emission: Emission) -> Mask:
    """Return whether a road ends before each stretch, of shape (stretches, scenarios).

    The stretch before the first of a ring is its last.
    """
    energy = to_energy(emission.level).sum(axis=2)[stretches["row"].to_numpy()]
    tunnel = (stretches["structure"] == "tunnel").to_numpy()
    head, stop = runs(changes(stretches["chain"].to_numpy()))
    before = np.arange(len(stretches)) - 1
    before[head] = stop - 1
    louder, quieter = np.maximum(energy, energy[before]), np.minimum(energy, energy[before])
    steps = (louder > to_energy(MAX_EMISSION_STEP) * quieter) | (tunnel | tunnel[before])[:, None]
    steps[head[~network.closed]] = True
    # Between two silent stretches a step changes nothing, so that scenario may follow the others.
    return steps | ((louder == 0) & steps.any(axis=1, keepdims=True))


def _road_ids(stretches: pd.DataFrame, steps: Mask) -> tuple[Indices, Mask]:
    """Number the roads, and mark the last part of a ring where it runs on into the first."""
    chain = stretches["chain"].to_numpy()
    road_id = np.cumsum(changes(chain) | steps)
    head, stop = runs(changes(chain))
    seamless = ~steps[head] & (road_id[head] != road_id[stop - 1])
    wraps = seamless[chain] & (road_id == road_id[stop - 1][chain])
    return np.where(wraps, road_id[head][chain], road_id), wraps


def merge_stretches(stretches: pd.DataFrame, emission: Emission, steps: Mask) -> pd.DataFrame:
    """Merge neighbouring stretches that are alike, drop tunnels, and order the rest by their ``road_id``.

    `steps` marks the stretches before which a road ends.
    """
    road_id, wraps = _road_ids(stretches, steps)
    row, tunnel = stretches["row"].to_numpy(), (stretches["structure"] == "tunnel").to_numpy()
    traffic = (
        values[row] for values in (emission.level, emission.near_slope, emission.knee, emission.spectrum)
    )
    form = (stretches[name].to_numpy() for name in (*FORM_COLUMNS, "has_z", "reflection"))
    first, stop = runs(changes(road_id, wraps, *traffic, *form))
    merged = stretches.iloc[first].assign(stop=stretches["stop"].to_numpy()[stop - 1], road_id=road_id[first])
    order = np.lexsort((~wraps[first], road_id[first]))
    return merged.iloc[order[~tunnel[first][order]]].reset_index(drop=True)


class SourceStretches(NamedTuple):
    """The `stretches` that become source lines, and the `emission` of their rows.

    `rows` gives the traffic row behind each row of `emission`. A stretch's ``identity`` is the road that it
    belongs to when only the steps of all scenarios count. Decks and earthworks belong to those.
    """

    stretches: pd.DataFrame
    emission: Emission
    rows: Indices


def roads_by_scenario(stretches: pd.DataFrame, emission: Emission, steps: Mask) -> SourceStretches:
    """Give every scenario the roads that it would have alone. `steps` is from `emission_steps`.

    A road is repeated for each different set of steps within it, and each copy is silent in the scenarios
    that have other steps. All copies lie in one scene, so the scenarios still share all other work.
    """
    identity = _road_ids(stretches, np.asarray(steps.all(axis=1)))[0]
    stretches, row = stretches.assign(identity=identity), stretches["row"].to_numpy()
    copy = np.zeros(steps.shape, np.intp)
    for road in np.unique(identity[steps.any(axis=1) != steps.all(axis=1)]):
        own = identity == road
        copy[own] = np.unique(steps[own], axis=1, return_inverse=True)[1].ravel()
    parts, active = [], []
    rows: list[Indices] = []
    for number in range(copy.max() + 1):
        in_copy, present = copy == number, (copy == number).any(axis=1)
        merged = merge_stretches(stretches, emission, (steps & in_copy).any(axis=1) | ~present)
        own_rows = np.unique(row[present])
        merged = merged[merged["row"].isin(own_rows)]
        scenarios = np.zeros(emission.level.shape[:2], bool)
        scenarios[row] = in_copy
        parts.append(
            merged.assign(
                road_id=merged["road_id"] + number * len(stretches),
                row=sum(map(len, rows)) + np.searchsorted(own_rows, merged["row"]),
            )
        )
        rows.append(own_rows)
        active.append(scenarios[own_rows])
    all_rows = np.concatenate(rows)
    copies = silenced(emission.select(all_rows), ~np.concatenate(active))
    return SourceStretches(pd.concat(parts, ignore_index=True), copies, all_rows)


def silenced(emission: Emission, silent: Mask) -> Emission:
    """Return the emission without sound where `silent`, which broadcasts to (rows, scenarios)."""
    return replace(emission, level=np.where(silent[:, :, None], -np.inf, emission.level))


def sample_centreline(
    network: RoadNetwork, terrain: TerrainGrid, stretches: pd.DataFrame
) -> CentrelinePoints:
    """Return a point at every bend in plan or in profile, and enough others to follow the terrain."""
    cuts = [network.station, network.profile_station]
    if terrain.altitude.size:
        cuts.append(network.every(max(0.5 * terrain.spacing, 2.0))[1])
    stretch, station = subdivide_at(
        stretches["start"].to_numpy(), stretches["stop"].to_numpy(), np.unique(np.concatenate(cuts))
    )
    return CentrelinePoints(
        stretch, station, *surface_altitude(network, terrain, stretches, stretch, station)
    )


class SourceTables(NamedTuple):
    """The tables of `SceneArrays` that describe the road sources."""

    roads: Records
    lines: Records
    stretches: Records
    nodes: Records


def make_source_lines(
    network: RoadNetwork,
    terrain: TerrainGrid,
    stretches: pd.DataFrame,
    centreline: CentrelinePoints,
    layout: str,
    source_height: float,
) -> SourceTables:
    """Offset the stretches, which must have their ``reach`` [m], into source lines.

    `layout` is the method's ``source_lines``, and `source_height` is above the road surface [m].
    """
    count = source_line_count(layout, stretches["lanes"].to_numpy(float))
    stretch, place = group_and_rank(count)
    road_id = stretches["road_id"].to_numpy()
    order = np.lexsort((stretch, place, count[stretch], road_id[stretch]))
    stretch, place = stretch[order], place[order]
    attributes = stretches.iloc[stretch]
    count, road_id = count[stretch], road_id[stretch]

    table = np.zeros(len(stretch), STRETCH)
    table["share"], table["row"] = 1.0 / count, attributes["row"]
    table["reflection"] = to_energy(attributes["reflection"].to_numpy())
    table["offset"] = source_offset(
        place, count, attributes["width"].to_numpy(), attributes["median"].to_numpy()
    )
    table["half_width"], table["parapet"] = 0.5 * attributes["width"], attributes["parapet"]
    table["bridge"] = attributes["structure"] == "bridge"
    first, stop = runs(changes(centreline.stretch))
    size = (stop - first)[stretch]
    table["first"], table["stop"] = offsets_from_counts(size)

    centre = expand(first[stretch], stop[stretch])
    nodes = np.zeros(len(centre), NODE)
    x, y = network.point(centreline.station[centre], np.repeat(table["offset"], size))
    nodes["x"], nodes["y"], nodes["elevation"] = x, y, centreline.elevation[centre]
    # A road at grade leans with the ground; any other is level across.
    level = np.repeat(attributes["has_z"].to_numpy() | (attributes["elevation"].to_numpy() != 0), size)
    nodes["z"] = np.where(level, centreline.altitude[centre], natural_ground(terrain, x, y)) + source_height

    first, stop = runs(changes(road_id, count, place))
    lines = np.zeros(len(first), LINE)
    lines["first"], lines["stop"], lines["layout"] = first, stop, count[first]
    return SourceTables(_roads(lines, table, nodes, attributes), lines, table, nodes)


def _roads(lines: Records, stretches: Records, nodes: Records, attributes: pd.DataFrame) -> Records:
    road_id, identity, reach = (attributes[name].to_numpy() for name in ("road_id", "identity", "reach"))
    first, stop = runs(changes(road_id[lines["first"]]))
    roads = np.zeros(len(first), ROAD)
    first_stretch = lines["first"][first]
    roads["first"], roads["stop"], roads["identity"] = first, stop, identity[first_stretch]
    roads["reach"] = np.maximum.reduceat(reach, first_stretch)
    for axis in "xy":
        roads[f"{axis}min"] = np.minimum.reduceat(nodes[axis], stretches["first"][first_stretch])
        roads[f"{axis}max"] = np.maximum.reduceat(nodes[axis], stretches["first"][first_stretch])
    return roads

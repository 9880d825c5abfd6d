"""Pieces sorted into whole roads, and merged where nothing changes along them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats, Indices, changes, runs, with_cuts
from gisnoise._emission.result import Emission
from gisnoise._propagation.kernels.arrays import TerrainGrid
from gisnoise._propagation.scene.profile import surface
from gisnoise._propagation.scene.track import Track
from gisnoise.equations.decibels import to_energy

LARGEST_STEP = 3.0  # a larger step in the emission ends a whole road [dB]
FORM = ["road", "lanes", "width", "median", "elevation", "structure", "parapet"]


class Centres(NamedTuple):
    """Points of the stretches' centrelines, in order. Between them, all is linear."""

    stretch: Indices
    station: Floats
    altitude: Floats
    elevation: Floats


def make_stretches(track: Track, pieces: pd.DataFrame, emission: Emission) -> pd.DataFrame:
    """Rows like the pieces', with their ``whole`` road's number and in order along it; no tunnels."""
    row, chain = pieces["row"].to_numpy(), pieces["chain"].to_numpy()
    energy = to_energy(emission.level).sum(axis=2).mean(axis=1)[row]
    tunnel = (pieces["structure"] == "tunnel").to_numpy()

    def ends_between(a: Indices, b: Indices) -> np.ndarray:
        stepped = np.maximum(energy[a], energy[b]) > to_energy(LARGEST_STEP) * np.minimum(
            energy[a], energy[b]
        )
        return stepped | tunnel[a] | tunnel[b]

    index = np.arange(len(pieces))
    whole = np.cumsum(changes(chain) | ends_between(index, np.maximum(index - 1, 0)))
    traffic = (values[row] for values in (emission.level, emission.near_slope, emission.knee))
    form = (pieces[name].to_numpy() for name in (*FORM, "has_z", "reflection"))
    first, stop = runs(changes(whole, *traffic, *form))

    # A ring's last part runs on into its first.
    head, tail = runs(changes(chain))
    tail = tail - 1
    seamless = track.closed & ~ends_between(head, tail) & (whole[head] != whole[tail])
    wraps = seamless[chain] & (whole == whole[tail][chain])
    whole = np.where(wraps, whole[head][chain], whole)

    stretches = pieces.iloc[first].assign(stop=pieces["stop"].to_numpy()[stop - 1], whole=whole[first])
    order = np.lexsort((~wraps[first], whole[first]))
    return stretches.iloc[order[~tunnel[first][order]]].reset_index(drop=True)


def trace_centres(track: Track, terrain: TerrainGrid, stretches: pd.DataFrame) -> Centres:
    """A point at every bend in plan or in profile, and often enough to follow the terrain."""
    cuts = [track.station, track.profile_station]
    if terrain.altitude.size:
        cuts.append(track.every(max(0.5 * terrain.spacing, 2.0))[1])
    stretch, station = with_cuts(
        stretches["start"].to_numpy(), stretches["stop"].to_numpy(), np.unique(np.concatenate(cuts))
    )
    return Centres(stretch, station, *surface(track, terrain, stretches, stretch, station))

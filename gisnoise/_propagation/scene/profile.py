"""The height of a road's surface, and the gradient that follows from it."""

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats, Indices
from gisnoise._propagation.kernels.arrays import TerrainGrid
from gisnoise._propagation.scene.relief import natural_ground
from gisnoise._propagation.scene.track import Track, cut_pieces, middles

GRADIENT_PIECE = 50.0  # [m]
LEAST_WINDOW = 100.0  # [m]
WINDOW_CELLS = 8  # the terrain's noise, cell by cell, must average out within the window
_SAMPLE = 5.0  # [m]


def surface(
    track: Track, terrain: TerrainGrid, pieces: pd.DataFrame, piece: Indices, station: Floats
) -> tuple[Floats, Floats]:
    """The centreline's altitude, and its elevation above the natural ground [m], on the given pieces."""
    ground = natural_ground(terrain, *track.point(station))
    # Where two features meet, each keeps its own Z.
    own = np.clip(station, pieces["start"].to_numpy()[piece] + 1e-6, pieces["stop"].to_numpy()[piece] - 1e-6)
    from_z = np.round(track.altitude(own) - ground, 4)
    elevation = np.where(pieces["has_z"].to_numpy()[piece], from_z, pieces["elevation"].to_numpy()[piece])
    return ground + elevation, elevation


def with_gradients(track: Track, terrain: TerrainGrid, pieces: pd.DataFrame) -> pd.DataFrame:
    """Short pieces, each with its ``gradient`` [%] the way its feature is drawn.

    It is the slope between the mean altitudes of the half-windows before and behind the piece's middle.
    """
    pieces = cut_pieces(pieces, track.every(GRADIENT_PIECE)[1])
    _, station = track.every(_SAMPLE)
    piece = np.searchsorted(pieces["start"].to_numpy(), station, side="right") - 1
    altitude = surface(track, terrain, pieces, piece, station)[0]
    integral = np.cumsum(np.append(0.0, 0.5 * (altitude[1:] + altitude[:-1]) * np.diff(station)))

    def area_until(end: Floats) -> Floats:
        before = np.maximum(np.searchsorted(station, end, side="right") - 1, 0)
        mean = 0.5 * (altitude[before] + np.interp(end, station, altitude))
        return integral[before] + mean * (end - station[before])

    chain = pieces["chain"].to_numpy()
    start, stop = track.start[chain], track.stop[chain]
    window = np.where(pieces["has_z"], LEAST_WINDOW, max(LEAST_WINDOW, WINDOW_CELLS * terrain.spacing))
    half = 0.5 * np.minimum(window, stop - start)
    middle = np.clip(middles(pieces), start + half, stop - half)
    rise = area_until(middle + half) - 2.0 * area_until(middle) + area_until(middle - half)
    slope = np.divide(rise, half**2, out=np.zeros(len(half)), where=half > 1.0)
    return pieces.assign(gradient=np.round(100.0 * np.where(pieces["backwards"], -slope, slope), 1))

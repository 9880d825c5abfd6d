"""The stretches of road that a receiver hears, and the rays that stand for them."""

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._explain.hearing import Hearing, point_on
from gisnoise._explain.terms import spreading_excess
from gisnoise._propagation.kernels.diffraction import CLEAR
from gisnoise._propagation.scene.scene import Scene
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.equations.screening import WAVELENGTH


def piece_energies(scene: Scene, hearing: Hearing, junction: float) -> Floats:
    """What each piece delivers, of shape (pieces, road scenarios)."""
    segments, pieces = hearing.segments, hearing.pieces
    emitted = to_energy(scene.emission.level[segments["row"]] + junction) * spreading_excess(scene, segments)
    per_angle = emitted.sum(axis=2) * hearing.audible * segments["density"].to_numpy()[:, None]
    return per_angle[pieces["segment"]] * (pieces["angle"] * pieces["passed"]).to_numpy()[:, None]


def stretch_table(hearing: Hearing, names: pd.DataFrame) -> pd.DataFrame:
    """For each piece: its ``source``, ``segment``, ends in plan, and its ``screening`` [dB].

    That is the loss by everything solid, whether or not it exceeds the ground's.
    """
    pieces = hearing.pieces
    of = hearing.segments.iloc[pieces["segment"]]
    start, end = (point_on(of, pieces[name].to_numpy()) for name in ("start", "end"))
    return pd.DataFrame(
        {
            "source": names["source"].to_numpy(object)[pieces["segment"]],
            "segment": pieces["segment"],
            **dict(zip(("x1", "y1", "x2", "y2"), (*start.T[:2], *end.T[:2]), strict=True)),
            "screening": to_level(pieces["screens"] * pieces["buildings"]),
        }
    )


def ray_table(
    hearing: Hearing, names: pd.DataFrame, energies: pd.DataFrame, receiver_xy: tuple[float, float]
) -> pd.DataFrame:
    """One row for each traced ray, with its level in each scenario of `energies` (one row for each piece)."""
    pieces = hearing.pieces
    rays = pieces[pieces["aimed"] & pieces["traced"]].drop_duplicates("ray")
    x, y, z = point_on(hearing.segments.iloc[rays["segment"]], rays["position"].to_numpy()).T
    of = names.iloc[rays["segment"]].set_axis(rays.index)
    difference = rays["path_difference"].mask(rays["path_difference"] <= CLEAR)
    screens, screened = to_level(rays["screens"]), rays["screened"]
    levels = to_level(energies.groupby(pieces["ray"]).sum().loc[rays["ray"]]).replace(-np.inf, np.nan)
    table = pd.DataFrame(
        {
            "source": of["source"],
            "section": of["section"],
            "x": x,
            "y": y,
            "altitude": z,
            "bearing": np.degrees(np.arctan2(x - receiver_xy[0], y - receiver_xy[1])) % 360,
            "length": rays["length"],
            "theta": np.degrees(pieces.groupby("ray")["angle"].sum().loc[rays["ray"]].to_numpy()),
            "path_difference": difference,
            "fresnel": 2 * difference / WAVELENGTH,
            "mean_height": rays["mean_height"],
            "soft": rays["soft"],
            "ground": to_level(rays["ground"]).mask(screened, 0.0),
            "screening": screens.where(screened & ~rays["by_buildings"], 0.0),
            "buildings": (screens * rays["by_buildings"] + to_level(rays["buildings"])).where(screened, 0.0),
            "foliage": to_level(rays["foliage"]),
        }
    )
    return pd.concat([table, levels.set_axis(rays.index).add_prefix("level_")], axis=1).reset_index(drop=True)

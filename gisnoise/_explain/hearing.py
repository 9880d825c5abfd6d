"""One receiver's calculation, read from the kernels' workspace."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats, expand
from gisnoise._propagation.engine import run_kernel
from gisnoise._propagation.kernels.arrays import PropagationSettings, Records, SceneArrays
from gisnoise._propagation.kernels.workspace import Workspace, make_workspace
from gisnoise.equations.attenuation import soft_ground_attenuation
from gisnoise.equations.decibels import to_energy

_UNSCREENED = {
    "ray": -1, "screens": 1.0, "buildings_alone": 1.0, "foliage": 1.0, "path_difference": np.nan,
    "length": np.nan, "position": np.nan, "hollow": 0.0, "traced": True,
    "by_buildings": False, "aimed": False,
}  # fmt: skip


class Hearing(NamedTuple):
    """What a receiver hears of the roads.

    Attributes
    ----------
    segments
        Those of the roads that count, with the fields of `workspace.SEGMENT`; their stretch's ``row``,
        ``share`` and ``reflection``; their whole ``road`` and source ``line``; and ``past_walls``, which
        is ``past_screens`` with the rays that only buildings screen still unscreened.
    pieces
        The parts of segments (``segment`` is the row) from ``start`` to ``end``, each with its ``angle`` and
        the losses of its ``ray``. That is −1 where nothing stands in the way, and no ray was needed. A ray
        is ``aimed`` at one of its pieces' segments. ``passed`` is what all the losses but the air's leave.
    audible
        Shape (segments, scenarios): 1 where it counts.
    """

    segments: pd.DataFrame
    pieces: pd.DataFrame
    audible: Floats


def hear(arrays: SceneArrays, receiver: Records) -> Hearing:
    """Run the kernels for the one point in `receiver`."""
    work = run_kernel(arrays, make_workspace(arrays), receiver, np.zeros((1, arrays.energy.shape[2])))
    segments = _segments(arrays, work)
    pieces = _pieces(work, segments, arrays.rules)
    segments = segments.reset_index(drop=True)
    behind = pieces[pieces["screened"] & pieces["by_buildings"]]
    held_back = np.bincount(behind["segment"], behind["angle"] * (1 - behind["screens"]), len(segments))
    segments["past_walls"] = segments["past_screens"] + held_back
    return Hearing(segments, pieces, work.audible[segments["road"]])


def point_on(segments: pd.DataFrame, position: Floats) -> Floats:
    """Rows of x, y and z, from positions that are measured like the segments' ``start``."""
    along = position - segments["start"].to_numpy()
    return segments[["x", "y", "z"]].to_numpy() + along[:, None] * segments[["ux", "uy", "uz"]].to_numpy()


def _frame(records: Records) -> pd.DataFrame:
    columns = {name: np.asarray(records[name]) for name in records.dtype.names}
    return pd.DataFrame(
        {name: v.astype(np.intp) if v.dtype.kind == "u" else v for name, v in columns.items()}
    )


def _segments(arrays: SceneArrays, work: Workspace) -> pd.DataFrame:
    """Indexed by their numbers in the workspace."""
    counts = work.counts[0]
    roads, lines = _frame(work.roads[: counts["roads"]]), _frame(work.lines[: counts["lines"]])
    lines["road"] = np.repeat(roads.index, roads["stop"] - roads["first"])
    lines = lines[lines["counts"] > 0]
    first, stop = lines["first_segment"].to_numpy(), lines["stop_segment"].to_numpy()
    numbers = expand(first, stop)
    segments = _frame(work.segments[numbers]).set_axis(numbers)
    stretches = arrays.stretches[work.spans["stretch"][segments["span"]]]
    return segments.assign(
        road=np.repeat(lines["road"].to_numpy(), stop - first),
        line=np.repeat(lines.index.to_numpy(), stop - first),
        row=stretches["row"].astype(np.intp),
        share=stretches["share"],
        reflection=stretches["reflection"],
    )


def _pieces(work: Workspace, segments: pd.DataFrame, rules: PropagationSettings) -> pd.DataFrame:
    if work.counts[0]["rays"]:
        pieces = _pieces_of_rays(work, segments, rules)
    else:
        whole = segments[["start", "angle"]].assign(end=segments["start"] + segments["length"])
        pieces = whole.reset_index(drop=True).assign(
            segment=np.arange(len(segments)), soft=rules.soft, **_UNSCREENED
        )
    of = segments.iloc[pieces["segment"]].reset_index(drop=True)
    mean_height = np.maximum(of["mean_height"] + pieces["hollow"], 0.0)
    ground = to_energy(-pieces["soft"] * soft_ground_attenuation(of["distance"], mean_height))
    screens = pieces["screens"] * of["buildings"]
    return pieces.assign(
        mean_height=mean_height,
        ground=ground,
        buildings=of["buildings"],
        screened=screens < ground,
        passed=np.minimum(screens, ground) * pieces["foliage"],
    )


def _pieces_of_rays(work: Workspace, segments: pd.DataFrame, rules: PropagationSettings) -> pd.DataFrame:
    rays = _frame(work.rays[: work.counts[0]["rays"]])
    traced = rays["length"] >= 0
    # A faint ray, or one beyond the radius, takes over what buildings did to another.
    inherits = ~traced | (rays["length"] > rules.radius)
    same = traced & (rays["screens"] == rays["buildings_alone"])
    same |= inherits & rays["screens"].isin(rays["buildings_alone"][traced])
    rays = rays.assign(ray=rays.index, traced=traced, by_buildings=same & (rays["screens"] < 1))
    rays = rays[rays["stop"] > rays["first"]].reset_index(drop=True)  # the others only probe for screens
    rays["place"] = rays.groupby("first").cumcount()
    first, stop = rays["first"].to_numpy(), rays["stop"].to_numpy()
    slivers = _frame(work.slivers[work.order[expand(first, stop)]])
    of = rays.iloc[np.repeat(rays.index, stop - first)].reset_index(drop=True)
    segment = segments.index.get_indexer(slivers["segment"])
    angle = slivers["angle"] * of["share"]

    def border(place: pd.Series) -> pd.Series:
        """Several rays divide one sliver into equal angles."""
        position = segments["normal"].to_numpy()[segment] * np.tan(slivers["start_angle"] + place * angle)
        inner = position.clip(slivers["start"], slivers["end"])
        return inner.mask(place == 0, slivers["start"]).mask(place * of["share"] > 0.999999, slivers["end"])

    return of.assign(aimed=of["segment"] == slivers["segment"])[[*_UNSCREENED, "soft"]].assign(
        segment=segment, angle=angle, start=border(of["place"]), end=border(of["place"] + 1)
    )

"""The terms of the road formula, for each section of road, scenario and class.

A section is what one whole road has of one traffic. Each term is the change in its summed energy when one
more factor is taken in, so the terms add up exactly, and on a straight road each is the standard's own.
"""

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._explain.hearing import Hearing
from gisnoise._propagation.scene.scene import Scene
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.equations.emission import HJ_CONSTANT
from gisnoise.equations.road import REFERENCE_DISTANCE, distance_term

FREE_FIELD = ("emission", "flow", "constant", "correction", "distance", "angle")
ON_THE_WAY = ("ground", "air", "screening", "buildings", "foliage", "reflection", "junction")
TERMS = (*FREE_FIELD, *ON_THE_WAY)
GIVENS = ("vehicles", "speed", "nearest", "r", "r_star", "theta", "mean_height")
COLUMNS = ("scenario", "source", "section", "feature", "class", *GIVENS, "law", *TERMS, "level")


def name_sections(scene: Scene, hearing: Hearing, receiver_xyz: tuple[float, float, float]) -> pd.DataFrame:
    """For each segment: its ``section``, its ``source`` (the road's name), and how ``faint`` and ``near``."""
    segments, emission = hearing.segments, scene.emission
    rows, place = np.unique(segments["row"], return_inverse=True)
    arrays = (emission.flow, emission.speed, emission.level, emission.near_slope, emission.knee)
    traffic = pd.DataFrame(np.hstack([v[rows].reshape(len(rows), np.prod(v.shape[1:])) for v in arrays]))
    alike = traffic.groupby(list(traffic), dropna=False, sort=False).ngroup().to_numpy()[place]

    offset = segments[["x", "y", "z"]].to_numpy() - receiver_xyz
    foot = np.clip(-segments["start"], 0, segments["length"]).to_numpy()
    names = pd.DataFrame(
        {
            "road": segments["road"],
            "traffic": alike,
            "source": scene.roads["road"].to_numpy(object)[segments["row"]],
            "feature": scene.roads["feature"].to_numpy(object)[segments["row"]],
            "nearest": np.linalg.norm(offset + foot[:, None] * segments[["ux", "uy", "uz"]], axis=1),
        }
    )
    # A road without a name is called after its feature that is nearest.
    by_distance = names.sort_values("nearest", kind="stable")
    stand_in = by_distance.groupby(["road", "source"])["feature"].transform("first")
    names["source"] = names["source"].mask(names["source"] == "", "#" + stand_in)
    traced = segments["road"].iloc[hearing.pieces["segment"][hearing.pieces["traced"]]]
    return names.assign(
        section=names.groupby(["road", "source", "traffic"], sort=False).ngroup(),
        faint=~segments["road"].isin(traced),
    )


def spreading_excess(scene: Scene, segments: pd.DataFrame) -> Floats:
    """The distance term's energy factor beyond 10 lg, of shape (segments, scenarios, classes)."""
    law, distance = scene.emission.select(segments["row"].to_numpy()), segments["distance"].to_numpy()
    whole = distance_term(distance[:, None, None], law.near_slope, law.knee, law.far_offset, law.far_slope)
    return to_energy(whole) * (distance / REFERENCE_DISTANCE)[:, None, None]


def road_terms(scene: Scene, hearing: Hearing, names: pd.DataFrame, junction: float) -> pd.DataFrame:
    """`COLUMNS` and ``faint``, for all that is heard. `junction` is the addition at this point [dB]."""
    segments, section = hearing.segments, names["section"].to_numpy()
    heads = names.sort_values(["section", "nearest"], kind="stable").drop_duplicates("section")
    emission = scene.emission.select(segments["row"].to_numpy()[heads.index])
    shape = emission.level.shape

    def by_section(values: pd.Series, factor: Floats | float = 1.0) -> Floats:
        sums = np.zeros(shape)
        np.add.at(sums, section, values.to_numpy()[:, None, None] * factor)
        return sums

    excess = spreading_excess(scene, segments)
    # r is that of each source line's nearest segment. Round a bend, θ is the angle that gives as much at r.
    nearest_first = segments.assign(section=section).iloc[np.argsort(names["nearest"], kind="stable")]
    r = nearest_first.groupby(["section", "line"])["normal"].transform("first").sort_index()
    seen = segments["share"] * segments["angle"] * r / segments["normal"]
    spread = segments["share"] * REFERENCE_DISTANCE / (np.pi * segments["normal"])
    in_air = spread * segments["air"]
    stages = {
        "angle": by_section(seen / np.pi),
        "distance": by_section(spread * segments["angle"], excess),
        "ground": by_section(spread * segments["past_ground"], excess),
        "air": by_section(in_air * segments["past_ground"], excess),
        "screening": by_section(in_air * segments["past_walls"], excess),
        "buildings": by_section(in_air * segments["past_buildings"], excess),
        "foliage": by_section(in_air * segments["heard"], excess),
        "reflection": by_section(segments["density"] * segments["heard"], excess),
    }
    pieces, free = hearing.pieces, spread * segments["angle"]
    heights = np.bincount(pieces["segment"], pieces["angle"] * pieces["mean_height"], len(segments))
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = np.diff(to_level(np.stack(list(stages.values()))), axis=0, prepend=0.0)
        flow = to_level(emission.flow / emission.speed)
        rest = emission.level - emission.correction - flow
        vehicle = np.where(np.isnan(emission.vehicle_level), rest - HJ_CONSTANT, emission.vehicle_level)
        numbers = {
            "vehicles": emission.flow,
            "speed": emission.speed,
            "r": by_section(seen) / by_section(seen / r),
            "r_star": by_section(free) / by_section(free / segments["distance"]),
            "theta": np.degrees(by_section(seen)),
            "mean_height": by_section(spread * heights) / by_section(free),
            "law": np.select(
                [np.isfinite(emission.knee), emission.near_slope > 0], ["headway", "15 lg"], "10 lg"
            ),
            "emission": vehicle,
            "flow": flow,
            "constant": rest - vehicle,
            "correction": emission.correction,
            **dict(zip(stages, steps, strict=True)),
            "level": emission.level + to_level(stages["reflection"]) + junction,
        }
    counts = np.isfinite(numbers["level"]) & (hearing.audible[heads.index] > 0)[:, :, None]
    head, scenario, vehicle_class = np.nonzero(counts)
    table = heads.iloc[head].reset_index(drop=True).assign(junction=junction)
    table["scenario"] = np.array([each.name for each in scene.scenarios], object)[scenario]
    table["class"] = np.array(emission.classes, object)[vehicle_class]
    return table.assign(**{name: values[counts] for name, values in numbers.items()})[[*COLUMNS, "faint"]]

"""The terms of the standard's formulas, for each machine, and each section of road and class.

A section is what one whole road has of one traffic. Each term is the change in its summed energy when one
more factor is taken in, so the terms add up exactly, and on a straight road each is the standard's own.
"""

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats, Indices
from gisnoise._propagation.scene.scene import Scene
from gisnoise._propagation.trace import PATH_TERMS, BandPaths, ReceiverTrace
from gisnoise.equations.decibels import to_level
from gisnoise.equations.emission import HJ_CONSTANT
from gisnoise.equations.road import angle_term

FREE_FIELD = ("emission", "flow", "constant", "correction", "distance", "angle")
ON_THE_WAY = ("ground", "air", "screening", "buildings", "foliage", "reflection", "junction")
TERMS = (*FREE_FIELD, *ON_THE_WAY)
GIVENS = ("vehicles", "speed", "nearest", "r", "r_star", "theta", "mean_height")
COLUMNS = ("scenario", "source", "section", "feature", "class", *GIVENS, "law", *TERMS, "level")


def applied_factors(paths: pd.DataFrame) -> pd.DataFrame:
    """Return the transmissions that apply on each path: ground or screening, and foliage."""
    barrier, screened = paths["barrier"], paths["screened"]
    factors = {
        "ground": paths["ground"].mask(screened, 1.0),
        "screening": barrier.where(screened & ~paths["by_buildings"], 1.0),
        "buildings": (barrier.where(paths["by_buildings"], 1.0) * paths["buildings"]).where(screened, 1.0),
        "foliage": paths["foliage"],
    }
    return pd.DataFrame(factors)


def _cumulative_factors(paths: pd.DataFrame) -> pd.DataFrame:
    return applied_factors(paths).cumprod(axis=1).assign(foliage=paths["transmission"])


def name_sections(scene: Scene, trace: ReceiverTrace) -> pd.DataFrame:
    """Return each segment's ``section``, ``source`` (its road's name), ``nearest`` [m] and ``faint``."""
    segments, emission = trace.segments, scene.emission
    rows, place = np.unique(segments["row"], return_inverse=True)
    arrays = (emission.flow, emission.speed, emission.level, emission.near_slope, emission.knee)
    traffic = pd.DataFrame(np.hstack([v[rows].reshape(len(rows), np.prod(v.shape[1:])) for v in arrays]))
    alike = traffic.groupby(list(traffic), dropna=False, sort=False).ngroup().to_numpy()[place]

    offset = segments[["x", "y", "z"]].to_numpy() - trace.position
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
    traced = segments["road"].iloc[trace.road_paths["segment"][trace.road_paths["traced"]]]
    return names.assign(
        section=names.groupby(["road", "source", "traffic"], sort=False).ngroup(),
        faint=~segments["road"].isin(traced),
    )


def road_terms(scene: Scene, trace: ReceiverTrace, names: pd.DataFrame) -> pd.DataFrame:
    """Return `COLUMNS` and ``faint`` for each section of road, scenario and class that reaches the point."""
    segments = trace.segments
    paths = trace.road_paths
    section = names["section"].to_numpy()
    junction = trace.junction
    heads = names.sort_values(["section", "nearest"], kind="stable").drop_duplicates("section")
    emission = scene.emission.select(segments["row"].to_numpy()[heads.index])
    shape = emission.level.shape

    def by_section(values: pd.Series, factor: Floats | float = 1.0) -> Floats:
        sums = np.zeros(shape)
        np.add.at(sums, section, values.to_numpy()[:, None, None] * factor)
        return sums

    def by_segment(values: pd.Series) -> Floats:
        return np.asarray(np.bincount(paths["segment"], paths["angle"] * values, len(segments)), float)

    # r is that of each source line's nearest segment. Round a bend, θ is the angle that gives as much at r.
    nearest_first = segments.assign(section=section).iloc[np.argsort(names["nearest"], kind="stable")]
    r = nearest_first.groupby(["section", "line"])["normal"].transform("first").sort_index()
    seen = segments["share"] * segments["angle"] * r / segments["normal"]
    spread = segments["share"] * segments["spreading"]
    free, in_air = spread * segments["angle"], spread * segments["air"]
    angles = {name: by_segment(values) for name, values in _cumulative_factors(paths).items()}
    stages = {
        "distance": free,
        "ground": spread * angles["ground"],
        "air": in_air * angles["ground"],
        **{name: in_air * angles[name] for name in ("screening", "buildings", "foliage")},
        "reflection": in_air * angles["foliage"] * segments["reflection"],
    }
    levels = to_level(np.stack([by_section(stage, trace.emitted) for stage in stages.values()]))
    with np.errstate(divide="ignore", invalid="ignore"):
        angle = angle_term(np.degrees(by_section(seen)))
        steps = np.diff(levels, axis=0, prepend=[emission.level + angle])
        flow = to_level(emission.flow / emission.speed)
        rest = emission.level - emission.correction - flow
        vehicle = np.where(np.isnan(emission.vehicle_level), rest - HJ_CONSTANT, emission.vehicle_level)
        numbers = {
            "vehicles": emission.flow,
            "speed": emission.speed,
            "r": by_section(seen) / by_section(seen / r),
            "r_star": by_section(free) / by_section(free / segments["distance"]),
            "theta": np.degrees(by_section(seen)),
            "mean_height": by_section(spread * by_segment(paths["mean_height"])) / by_section(free),
            "law": np.select(
                [np.isfinite(emission.knee), emission.near_slope > 0], ["headway", "15 lg"], "10 lg"
            ),
            "emission": vehicle,
            "flow": flow,
            "constant": rest - vehicle,
            "correction": emission.correction,
            "angle": angle,
            **dict(zip(stages, steps, strict=True)),
            "level": levels[-1] + junction,
        }
    arrives = np.isfinite(numbers["level"])
    head, scenario, vehicle_class = np.nonzero(arrives)
    table = heads.iloc[head].reset_index(drop=True).assign(junction=junction)
    table["scenario"] = np.array([each.name for each in scene.scenarios], object)[scenario]
    table["class"] = np.array(emission.classes, object)[vehicle_class]
    return table.assign(**{name: values[arrives] for name, values in numbers.items()})[[*COLUMNS, "faint"]]


def stage_energies(paths: BandPaths, group: Indices) -> dict[str, Floats]:
    """Return the energy of each group of paths as one term after another is taken in.

    Each has the shape (groups, scenarios, bands). Side paths come in with the obstacle that they lead round,
    and reflected paths last of all.
    """
    table, terms = paths.table, dict(zip(PATH_TERMS, paths.terms.transpose(1, 0, 2), strict=True))
    direct, side, roofs = (
        mask.to_numpy()[:, None]
        for mask in (table["kind"] == "direct", table["kind"].isin(["left", "right"]), table["by_buildings"])
    )
    weight, whole = table["weight"].to_numpy()[:, None], paths.terms.prod(axis=1)
    free = direct * terms["spreading"]
    unscreened = free * terms["ground"] * terms["air"]
    factors = {
        "distance": free,
        "ground": free * terms["ground"],
        "air": unscreened,
        "screening": np.where(roofs, unscreened, unscreened * terms["screening"] + side * whole),
        "buildings": unscreened * terms["screening"] + side * whole,
        "foliage": (direct | side) * whole,
        "reflection": whole,
    }
    stages = {name: np.zeros((group.max(initial=-1) + 1, *paths.emitted.shape[1:])) for name in factors}
    for name, factor in factors.items():
        np.add.at(stages[name], group, paths.emitted * (weight * factor)[:, None, :])
    return stages


def source_terms(scene: Scene, trace: ReceiverTrace, sources: pd.DataFrame) -> pd.DataFrame:
    """Return `COLUMNS` and ``faint`` for each scenario and each of the `sources` that reaches the point."""
    paths = trace.source_paths
    rows = paths.table["row"].to_numpy()
    stages = {name: energy.sum(axis=2) for name, energy in stage_energies(paths, rows).items()}
    strength = np.zeros_like(stages["distance"])
    np.maximum.at(strength, rows, paths.emitted.sum(axis=2))
    scenario, row = np.nonzero(stages["reflection"].T)
    stated = to_level(strength[row, scenario] / trace.source_reference[row])
    levels = to_level(np.stack([energy[row, scenario] for energy in stages.values()]))
    own = sources.iloc[row]
    units = to_level((own["count"] * own["usage"]).to_numpy(float))
    nearest = np.hypot(paths.table["length"], paths.table["altitude"] - trace.position[2]).groupby(rows).min()
    columns = {
        "scenario": np.array([each.name for each in scene.scenarios], object)[scenario],
        "source": own["name"].mask(own["name"] == "", "#" + own["feature"]).to_numpy(object),
        "section": row,
        "feature": own["feature"].to_numpy(object),
        "class": "",
        "nearest": nearest[row].to_numpy(),
        "law": "",
        **dict.fromkeys(TERMS, 0.0),
        "emission": stated - units,
        "flow": units,
        **dict(zip(stages, np.diff(levels, axis=0, prepend=[stated]), strict=True)),
        "level": levels[-1],
    }
    return pd.DataFrame(columns).reindex(columns=COLUMNS).assign(faint=False)

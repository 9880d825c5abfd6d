"""The terms of the standard's formulas, for each machine, and each section of road and class.

A section is what one whole road has of one traffic. Each term is the change in its summed energy when one
more factor is taken in, so the terms add up exactly, and on a straight road each is the standard's own.
"""

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.arrays import Floats, Indices
from gisnoise._emission.result import Emission
from gisnoise._propagation.scene.scene import Scene
from gisnoise._propagation.trace import PATH_TERMS, BandPaths, ReceiverTrace
from gisnoise.equations.bands import line_power_of_level
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.equations.emission import HJ_CONSTANT
from gisnoise.equations.road import angle_term, distance_term

POWER = "power"  # the class of a road with a given sound power
POINT_SUM = "points"  # the law of a road that is a row of point sources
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
    segments = trace.segments
    offset = segments[["x", "y", "z"]].to_numpy() - trace.position
    foot = np.clip(-segments["start"], 0, segments["length"]).to_numpy()
    nearest = np.linalg.norm(offset + foot[:, None] * segments[["ux", "uy", "uz"]], axis=1)
    traced = segments["road"].iloc[trace.road_paths["segment"][trace.road_paths["traced"]]]
    return _sections(scene, segments, nearest, traced)


def name_paths(scene: Scene, trace: ReceiverTrace) -> pd.DataFrame:
    """Do as `name_sections`, for each of the roads' paths under a method other than HJ 2.4."""
    table = trace.road_band_paths.table
    own = table["traced"] & (table["kind"] == "direct")
    lines = scene.roads["geometry"].to_numpy(object)[table["row"]]
    in_plan = shapely.distance(lines, shapely.Point(trace.position[:2]))
    nearest = table["distance"].where(own).groupby(table["row"]).transform("min")
    return _sections(scene, table, np.where(nearest.isna(), in_plan, nearest), table["road"][own])


def _sections(scene: Scene, parts: pd.DataFrame, nearest: Floats, traced: pd.Series) -> pd.DataFrame:
    emission = scene.emission
    rows, place = np.unique(parts["row"], return_inverse=True)
    arrays = (emission.flow, emission.speed, emission.level, emission.near_slope, emission.knee)
    traffic = pd.DataFrame(np.hstack([v[rows].reshape(len(rows), np.prod(v.shape[1:])) for v in arrays]))
    names = pd.DataFrame(
        {
            "road": parts["road"],
            "row": parts["row"],
            "traffic": traffic.groupby(list(traffic), dropna=False, sort=False).ngroup().to_numpy()[place],
            "source": scene.roads["road"].to_numpy(object)[parts["row"]],
            "feature": scene.roads["feature"].to_numpy(object)[parts["row"]],
            "nearest": nearest,
        }
    )
    # A road without a name is called after its feature that is nearest.
    by_distance = names.sort_values("nearest", kind="stable")
    stand_in = by_distance.groupby(["road", "source"])["feature"].transform("first")
    names["source"] = names["source"].mask(names["source"] == "", "#" + stand_in)
    return names.assign(
        section=names.groupby(["road", "source", "traffic"], sort=False).ngroup(),
        faint=~parts["road"].isin(traced),
    )


def names_of_paths(names: pd.DataFrame, trace: ReceiverTrace) -> pd.DataFrame:
    """Return the row of `names` for each of `trace.road_band_paths`; NaN for a road that is out of range."""
    keys = ["road", "row"]
    return trace.road_band_paths.table[keys].merge(names.drop_duplicates(keys), "left", keys)


def _heads(names: pd.DataFrame) -> pd.DataFrame:
    """Return the nearest row of each section."""
    return names.sort_values(["section", "nearest"], kind="stable").drop_duplicates("section")


def _reflected_energy(
    scene: Scene, trace: ReceiverTrace, names: pd.DataFrame, shape: tuple[int, ...]
) -> Floats:
    """Return what HJ 2.4's image roads add, by section, scenario and class."""
    sums, paths = np.zeros(shape), trace.road_band_paths
    if len(paths.table):
        own, distance = scene.emission.select(paths.table["row"]), paths.table["distance"].to_numpy()
        law = distance_term(distance[:, None, None], own.near_slope, own.knee, own.far_offset, own.far_slope)
        energy = paths.energies().sum(axis=2)[:, : shape[1], None] * _class_shares(own.level + law)
        heard = energy.any(axis=(1, 2))
        np.add.at(sums, names_of_paths(names, trace)["section"][heard].astype(int), energy[heard])
    return sums


def _class_shares(level: Floats) -> Floats:
    energy = to_energy(level)
    return np.asarray(energy / np.maximum(energy.sum(axis=2, keepdims=True), 1e-300))


def _emission_terms(emission: Emission) -> dict[str, Floats]:
    """Return the traffic, and the terms that add up to the level at 7.5 m."""
    with np.errstate(divide="ignore", invalid="ignore"):
        flow = np.where(emission.from_power, 0.0, to_level(emission.flow / emission.speed))
        rest = emission.level - emission.correction - flow
        vehicle = np.where(np.isnan(emission.vehicle_level), rest - HJ_CONSTANT, emission.vehicle_level)
        vehicle = np.where(emission.from_power, line_power_of_level(rest), vehicle)
        return {
            "vehicles": np.where(emission.from_power, np.nan, emission.flow),
            "speed": emission.speed,
            "emission": vehicle,
            "flow": flow,
            "constant": rest - vehicle,
            "correction": emission.correction,
        }


def _road_table(
    scene: Scene, heads: pd.DataFrame, emission: Emission, numbers: dict[str, Floats], junction: float
) -> pd.DataFrame:
    """Lay out `numbers`, which have the shape (sections, scenarios, classes), as `COLUMNS` and ``faint``."""
    arrives = np.isfinite(numbers["level"])
    head, scenario, vehicle_class = np.nonzero(arrives)
    table = heads.iloc[head].reset_index(drop=True).assign(junction=junction)
    table["scenario"] = np.array([each.name for each in scene.scenarios], object)[scenario]
    classes = np.array(emission.classes, object)[vehicle_class]
    table["class"] = np.where(emission.from_power[head, scenario, 0], POWER, classes)
    values = {name: each[arrives] for name, each in (_emission_terms(emission) | numbers).items()}
    return table.assign(**values).reindex(columns=[*COLUMNS, "faint"])


def point_sum_terms(scene: Scene, trace: ReceiverTrace, names: pd.DataFrame) -> pd.DataFrame:
    """Do as `road_terms`, for a method that sums point sources. ``distance`` holds all their divergence."""
    heads = _heads(names)
    emission = scene.emission.select(heads["row"])
    shares = _class_shares(emission.level)
    stages = stage_energies(trace.road_band_paths, names["section"].to_numpy())
    levels = to_level(
        np.stack([each.sum(axis=2)[:, : shares.shape[1], None] * shares for each in stages.values()])
    )
    with np.errstate(invalid="ignore"):
        steps = np.diff(levels, axis=0, prepend=[emission.level])
    numbers = {
        "law": np.full(shares.shape, POINT_SUM),
        "angle": np.zeros(shares.shape),
        **dict(zip(stages, steps, strict=True)),
        "level": levels[-1] + trace.junction,
    }
    return _road_table(scene, heads, emission, numbers, trace.junction)


def road_terms(scene: Scene, trace: ReceiverTrace, names: pd.DataFrame) -> pd.DataFrame:
    """Return `COLUMNS` and ``faint`` for each section of road, scenario and class that reaches the point."""
    segments = trace.segments
    paths = trace.road_paths
    section = names["section"].to_numpy()
    junction = trace.junction
    heads = _heads(names)
    emission = scene.emission.select(heads["row"])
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
    energies = np.stack([by_section(stage, trace.emitted) for stage in stages.values()])
    energies[-1] += _reflected_energy(scene, trace, names, shape)
    levels = to_level(energies)
    with np.errstate(divide="ignore", invalid="ignore"):
        angle = angle_term(np.degrees(by_section(seen)))
        steps = np.diff(levels, axis=0, prepend=[emission.level + angle])
        numbers = {
            "r": by_section(seen) / by_section(seen / r),
            "r_star": by_section(free) / by_section(free / segments["distance"]),
            "theta": np.degrees(by_section(seen)),
            "mean_height": by_section(spread * by_segment(paths["mean_height"])) / by_section(free),
            "law": np.select(
                [np.isfinite(emission.knee), emission.near_slope > 0], ["headway", "15 lg"], "10 lg"
            ),
            "angle": angle,
            **dict(zip(stages, steps, strict=True)),
            "level": levels[-1] + junction,
        }
    return _road_table(scene, heads, emission, numbers, junction)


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


def machine_names(sources: pd.DataFrame) -> np.ndarray:
    """Return the names of construction sources. One without a name is called after its feature."""
    return sources["name"].mask(sources["name"] == "", "#" + sources["feature"]).to_numpy(object)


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
        "source": machine_names(own),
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

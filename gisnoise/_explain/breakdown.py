"""The level at one point, broken down into tables of terms, sources and rays."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gisnoise._explain.paths import band_table, direct_stretches, joined_paths, path_table
from gisnoise._explain.terms import (
    COLUMNS,
    FREE_FIELD,
    ON_THE_WAY,
    POWER,
    applied_factors,
    machine_names,
    name_paths,
    name_sections,
    names_of_paths,
    point_sum_terms,
    road_terms,
    source_terms,
)
from gisnoise._propagation.scene.scene import Scene
from gisnoise._propagation.trace import ReceiverTrace, trace_receiver
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.equations.screening import fresnel_number

WEAK_ROADS = "(faint roads)"


class LevelBreakdown(NamedTuple):
    """The tables of one point. `terms`, `sources`, `rays` and `bands` are as in `Explanation`.

    `stretches` has the ends of each short part of a road, with its ``screening`` [dB] by everything solid.
    `energies` has their energy, with a column for each scenario. These two come from a calculation with very
    many rays, since one of a map's rays may stand for a long, quiet part of a road. `fine` is its whole
    energy by scenario, reflections included. `paths` is from `path_table`.
    """

    terms: pd.DataFrame
    sources: pd.DataFrame
    rays: pd.DataFrame
    stretches: pd.DataFrame
    energies: pd.DataFrame
    altitude: float
    bands: pd.DataFrame
    paths: pd.DataFrame
    fine: pd.Series


def break_down_level(
    scene: Scene, x: float, y: float, height: float, sources: pd.DataFrame | None = None
) -> LevelBreakdown:
    """Break down the level `height` metres above the ground. `sources` is the site's table of machines."""
    trace = trace_receiver(scene, x, y, height)
    parts, machines, roads = [], [], []
    if sources is not None and len(trace.source_paths.table):
        parts.append(source_terms(scene, trace, sources))
        machines = list(machine_names(sources)[trace.source_paths.table["row"]])
    rays = stretches = energies = pd.DataFrame()
    whole = pd.Series(dtype=float)
    if len(trace.segments) or len(trace.road_band_paths.table):
        scenarios = [each.name for each in scene.scenarios if not each.construction]
        fine = trace_receiver(scene, x, y, height, fine=True)
        by_path = pd.DataFrame(
            fine.road_band_paths.energies().sum(axis=2)[:, : len(scenarios)], columns=scenarios
        )
        whole = by_path.sum() * to_energy(fine.junction)
        names = name_sections(scene, trace) if len(trace.segments) else name_paths(scene, trace)
        terms = (road_terms if len(trace.segments) else point_sum_terms)(scene, trace, names)
        terms["section"] = terms["section"].map(numbers := _section_numbers(terms))
        names["section"] = names["section"].map(numbers).astype("Int64")
        if len(trace.segments):
            rays = _ray_table(trace, names, pd.DataFrame(trace.road_energies(), columns=scenarios))
            stretches = _stretch_table(fine, names)
            energies = pd.DataFrame(fine.road_energies(), columns=scenarios)
            whole += energies.sum()
        else:
            stretches = direct_stretches(scene, fine, names_of_paths(names, fine)["source"])
            energies = by_path.loc[stretches.index]
            names["source"] = names["source"].mask(names["faint"], WEAK_ROADS)
        roads = list(names_of_paths(names, trace)["source"])
        parts.insert(0, terms)
    terms = _in_order(scene, parts)
    classes = (*scene.emission.classes, *[POWER] * bool(scene.emission.from_power.any()))
    paths = joined_paths(trace, roads, machines or [""] * len(trace.source_paths.table))
    return LevelBreakdown(
        terms,
        _by_source(terms, classes),
        rays,
        stretches,
        energies,
        trace.position[2],
        band_table(scene, paths),
        path_table(scene, paths),
        whole,
    )


def _stretch_table(trace: ReceiverTrace, names: pd.DataFrame) -> pd.DataFrame:
    paths = trace.road_paths
    start, end = (trace.points_on(paths, column) for column in ("start", "end"))
    return pd.DataFrame(
        {
            "source": names["source"].to_numpy(object)[paths["segment"]],
            "segment": paths["segment"],
            **dict(zip(("x1", "y1", "x2", "y2"), (*start.T[:2], *end.T[:2]), strict=True)),
            "screening": to_level(paths["barrier"] * paths["buildings"]),
        }
    )


def _ray_table(trace: ReceiverTrace, names: pd.DataFrame, energies: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each traced ray, with its levels. `energies` has a row for each path."""
    paths = trace.road_paths
    rays = paths[paths["aimed"] & paths["traced"]].drop_duplicates("ray")
    x, y, z = trace.points_on(rays, "position").T
    own = names.iloc[rays["segment"]].set_axis(rays.index)
    levels = to_level(energies.groupby(paths["ray"]).sum().loc[rays["ray"]]).replace(-np.inf, np.nan)
    table = pd.DataFrame(
        {
            "source": own["source"],
            "section": own["section"],
            "x": x,
            "y": y,
            "altitude": z,
            "bearing": np.degrees(np.arctan2(x - trace.position[0], y - trace.position[1])) % 360,
            "length": rays["length"],
            "theta": np.degrees(paths.groupby("ray")["angle"].sum().loc[rays["ray"]].to_numpy()),
            "path_difference": rays["path_difference"],
            "fresnel": fresnel_number(rays["path_difference"]),
            "mean_height": rays["mean_height"],
            "soft": rays["soft"],
            **to_level(applied_factors(rays)),
        }
    )
    return pd.concat([table, levels.set_axis(rays.index).add_prefix("level_")], axis=1).reset_index(drop=True)


def _section_numbers(terms: pd.DataFrame) -> pd.Series:
    """Number each road's sections from 1, the nearest first."""
    heads = terms.drop_duplicates("section").sort_values("nearest", kind="stable").set_index("section")
    return heads.groupby("source").cumcount() + 1


def _in_order(scene: Scene, parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Sort by scenario and level. Roads that were too weak to trace share one row, without terms."""
    parts = [part for part in parts if len(part)]
    if not parts:
        return pd.DataFrame(columns=[*COLUMNS, "share"]).astype({"level": float})
    terms = pd.concat(parts, ignore_index=True)
    faint = terms[terms["faint"]].assign(level=lambda rows: to_energy(rows["level"]))
    summed = faint.groupby(["scenario", "class"], sort=False, as_index=False).agg(
        level=("level", "sum"), nearest=("nearest", "min")
    )
    summed = summed.assign(source=WEAK_ROADS, section=1, feature="", law="", level=to_level(summed["level"]))
    terms = pd.concat([terms[~terms["faint"]], summed], ignore_index=True)[list(COLUMNS)]
    is_machine = terms["class"] == ""
    terms.loc[is_machine, "section"] = terms[is_machine].groupby(["scenario", "source"]).cumcount() + 1

    energy = to_energy(terms["level"])
    of_section = energy.groupby([terms[key] for key in ("scenario", "source", "section")]).transform("sum")
    scenario = terms["scenario"].map({each.name: place for place, each in enumerate(scene.scenarios)})
    terms["share"] = 100 * energy / energy.groupby(scenario).transform("sum")
    return terms.iloc[np.lexsort((-of_section, terms["source"] == WEAK_ROADS, scenario))].reset_index(
        drop=True
    )


def _by_source(terms: pd.DataFrame, classes: tuple[str, ...]) -> pd.DataFrame:
    """Return a row for each road or machine, with its classes' levels and the terms of their sum."""
    columns = ["scenario", "source", "nearest", *classes, "free_field", *ON_THE_WAY, "level", "share"]
    if terms.empty:
        return pd.DataFrame(columns=columns)
    stages = terms[list(ON_THE_WAY)].copy()
    stages.insert(0, "free_field", terms[list(FREE_FIELD)].sum(axis=1, min_count=1))
    levels = stages.cumsum(axis=1).assign(
        level=terms["level"], **{name: terms["level"].where(terms["class"] == name) for name in classes}
    )
    keys = [terms["scenario"], terms["source"]]
    table = to_level(to_energy(levels).groupby(keys, sort=False).sum(min_count=1))
    table[list(ON_THE_WAY)] = table[list(stages)].diff(axis=1)[list(ON_THE_WAY)]
    table = table.join(terms.groupby(keys, sort=False).agg({"nearest": "min", "share": "sum"})).reset_index()
    order = np.lexsort((-table["level"], table["source"] == WEAK_ROADS, table["scenario"].factorize()[0]))
    return table.iloc[order].reset_index(drop=True)[columns]

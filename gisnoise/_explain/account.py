"""Every decibel at one point, as tables."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gisnoise._explain.hearing import hear
from gisnoise._explain.rays import piece_energies, ray_table, stretch_table
from gisnoise._explain.terms import COLUMNS, FREE_FIELD, ON_THE_WAY, name_sections, road_terms
from gisnoise._explain.works import works_terms
from gisnoise._propagation.engine import place_receivers
from gisnoise._propagation.scene.scene import Scene
from gisnoise._propagation.scene.streets import distance_to_junction
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.equations.road import junction_addition

FAINT = "(faint roads)"
_FINE_RAYS = 20_000.0


class Account(NamedTuple):
    """`terms`, `sources` and `rays` are as in `Explanation`.

    `stretches` is the `stretch_table`, and `energies` has each stretch's energy, a column for each scenario.
    These two come from a second calculation with very many rays.
    """

    terms: pd.DataFrame
    sources: pd.DataFrame
    rays: pd.DataFrame
    stretches: pd.DataFrame
    energies: pd.DataFrame
    altitude: float


def account_for(
    scene: Scene, x: float, y: float, height: float, sources: pd.DataFrame | None = None
) -> Account:
    """For a point `height` metres above the ground, outside buildings. `sources` are the site's works'."""
    xs, ys = np.array([x], float), np.array([y], float)
    receiver = place_receivers(scene, xs, ys, np.array([height], float))
    altitude = float(receiver["z"][0])
    junction = 0.0
    if len(scene.junctions):
        junction = float(np.sum(junction_addition(distance_to_junction(scene.junctions, xs, ys))))
    parts = [] if sources is None else works_terms(scene, sources, receiver)
    rays = stretches = energies = pd.DataFrame()
    road_scenarios = [each.name for each in scene.scenarios if not each.construction]
    if road_scenarios and len((hearing := hear(scene.arrays, receiver)).segments):
        names = name_sections(scene, hearing, (x, y, altitude))
        terms = road_terms(scene, hearing, names, junction)
        terms["section"] = terms["section"].map(numbers := _section_numbers(terms))
        names["section"] = names["section"].map(numbers).astype("Int64")
        delivered = pd.DataFrame(piece_energies(scene, hearing, junction), columns=road_scenarios)
        rays = ray_table(hearing, names, delivered, (x, y))
        # A map's ray may stand for a long, faint stretch, which would draw its shadows in the wrong place.
        rules = scene.arrays.rules._replace(rays=max(_FINE_RAYS, scene.arrays.rules.rays), faint=0.0)
        fine = hear(scene.arrays._replace(rules=rules), receiver)
        stretches = stretch_table(fine, names)
        energies = pd.DataFrame(piece_energies(scene, fine, junction), columns=road_scenarios)
        parts = [terms, *parts]
    terms = _in_order(scene, parts)
    return Account(terms, _by_source(terms, scene.emission.classes), rays, stretches, energies, altitude)


def _section_numbers(terms: pd.DataFrame) -> pd.Series:
    """From 1 along each road, the nearest first."""
    heads = terms.drop_duplicates("section").sort_values("nearest", kind="stable").set_index("section")
    return heads.groupby("source").cumcount() + 1


def _in_order(scene: Scene, parts: list[pd.DataFrame]) -> pd.DataFrame:
    """By scenario, then the loudest section first. Faint roads have borrowed their losses: none are told."""
    parts = [part for part in parts if len(part)]
    if not parts:
        return pd.DataFrame(columns=[*COLUMNS, "share"]).astype({"level": float})
    terms = pd.concat(parts, ignore_index=True)
    faint = terms[terms["faint"]].assign(level=lambda rows: to_energy(rows["level"]))
    summed = faint.groupby(["scenario", "class"], sort=False, as_index=False).agg(
        level=("level", "sum"), nearest=("nearest", "min")
    )
    summed = summed.assign(source=FAINT, section=1, feature="", law="", level=to_level(summed["level"]))
    terms = pd.concat([terms[~terms["faint"]], summed], ignore_index=True)[list(COLUMNS)]
    works = terms["class"] == ""
    terms.loc[works, "section"] = terms[works].groupby(["scenario", "source"]).cumcount() + 1

    energy = to_energy(terms["level"])
    of_section = energy.groupby([terms[key] for key in ("scenario", "source", "section")]).transform("sum")
    scenario = terms["scenario"].map({each.name: place for place, each in enumerate(scene.scenarios)})
    terms["share"] = 100 * energy / energy.groupby(scenario).transform("sum")
    return terms.iloc[np.lexsort((-of_section, terms["source"] == FAINT, scenario))].reset_index(drop=True)


def _by_source(terms: pd.DataFrame, classes: tuple[str, ...]) -> pd.DataFrame:
    """Each road or construction source: its classes' levels, and the terms of their sum."""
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
    order = np.lexsort((-table["level"], table["source"] == FAINT, table["scenario"].factorize()[0]))
    return table.iloc[order].reset_index(drop=True)[columns]

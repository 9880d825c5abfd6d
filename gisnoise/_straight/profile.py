"""The public function behind `gisnoise profile`."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._emission.model import Conditions
from gisnoise._emission.registry import chosen_model
from gisnoise._emission.result import emission_table
from gisnoise._straight.hj24 import equivalent_slant
from gisnoise._straight.levels import (
    class_levels,
    compliance_table,
    native_levels,
    road_label,
    warn_of_geometry,
)
from gisnoise._straight.methods import Method
from gisnoise._straight.request import Source, describe, read_lengths, read_request, read_subject
from gisnoise._straight.results import Profile
from gisnoise._straight.road import Propagation, StraightRoad, Surroundings
from gisnoise.equations.decibels import sum_levels, to_energy, to_level
from gisnoise.equations.limits import MAX_COMPLIANCE_DISTANCE
from gisnoise.errors import InputError

DISTANCES = (20, 30, 40, 50, 60, 80, 100, 120, 140, 160, 180, 200)


def profile(
    source: Source,
    *,
    road: str | None = None,
    feature: str | None = None,
    distances: float | Iterable[float] = DISTANCES,
    heights: float | Iterable[float] = 1.2,
    propagation: Propagation = "hj2.4",
    **settings: Any,
) -> Profile:
    """The level against distance and height beside a straight road, and its compliance distances.

    Parameters
    ----------
    source
        A project file, or a road's columns with its hourly traffic:
        ``{"lanes": 4, "design_speed": 80, "small": 900, "large": 120, "night": {"small": 200}}``.
    road, feature
        Which road of the project. Of a road that changes along its length, the busiest part is taken.
    distances, heights
        From the centreline, and above the ground [m].
    propagation
        ``own`` computes CRTN, RLS-90 or ASJ in full, if ``method`` names it as the emission.
    **settings
        Keys of the project file, such as ``method={"standard": "jtg-b03-2006"}``, and the surroundings:
        ``angle`` or ``length``, ``equivalent``, ``soft_share``, ``barrier_distance``, ``barrier_height``,
        ``street_height``, ``street_width``, ``junction_distance``, ``facade``, ``opposite_share``.

    Raises
    ------
    InputError
        For bad input.
    """
    if propagation not in ("hj2.4", "own"):
        raise InputError(f"propagation is {propagation!r}, but should be 'hj2.4' or 'own'.")
    distance = read_lengths("distances", distances, most=MAX_COMPLIANCE_DISTANCE)
    height = read_lengths("heights", heights, most=1000, zero=True)
    request = read_request(source, settings)
    subject, around, language = (
        read_subject(request, road, feature),
        request.surroundings,
        request.project.language,
    )
    straight, conditions = subject.under(Method("", request.method, propagation), request)
    warn_of_geometry(straight, distance, height, around, request.diagnostics)
    label = road_label(straight, language)
    sources = emission_table(straight.features, straight.scenarios, straight.emission)
    return Profile(
        levels=_level_table(straight, distance, height, around).assign(method=label),
        compliance=compliance_table(straight, height, around).assign(method=label),
        emission=sources.assign(method=label),
        spectrum=_spectrum_table(straight, conditions, subject.rows).assign(method=label),
        method=label,
        _periods={scenario.name: scenario.period for scenario in straight.scenarios},
        notes={"Method": label} | describe(straight, subject.name, around),
        warnings=request.diagnostics.messages,
        _language=language,
        _inputs=subject.inputs,
    )


def _level_table(
    road: StraightRoad, distances: Floats, heights: Floats, around: Surroundings
) -> pd.DataFrame:
    height, distance = (grid.ravel() for grid in np.meshgrid(heights, distances, indexing="ij"))
    levels = class_levels(road, distance, height, around)
    columns = dict(zip(road.emission.classes, np.moveaxis(levels, -1, 0), strict=True))
    columns |= {"total": sum_levels(levels)} | native_levels(road, distance, height, around)
    places = {"height": height, "distance": distance}
    if around.equivalent:
        places["equivalent_distance"] = equivalent_slant(
            road, distance, height - next(road.lines("centreline"))[2]
        )
    tables = [
        pd.DataFrame(
            {
                "scenario": scenario.name,
                **places,
                **{name: level[:, index] for name, level in columns.items()},
            }
        )
        for index, scenario in enumerate(road.scenarios)
    ]
    return pd.concat(tables, ignore_index=True).replace(-np.inf, np.nan)


def _spectrum_table(road: StraightRoad, conditions: Conditions, rows: list[int]) -> pd.DataFrame:
    spectrum = chosen_model(road.method).spectrum(conditions)
    if spectrum is None:
        return pd.DataFrame()
    bands = to_level((to_energy(road.emission.level)[..., None] * spectrum.shares[rows]).sum(axis=0))
    tables = [
        pd.DataFrame(
            {"scenario": scenario.name, "frequency": spectrum.frequencies}
            | dict(zip(road.emission.classes, levels, strict=True))
            | {"total": sum_levels(levels, axis=0)}
        )
        for scenario, levels in zip(road.scenarios, bands, strict=True)
    ]
    return pd.concat(tables, ignore_index=True).replace(-np.inf, np.nan)

"""The public function behind `gisnoise profile`."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._common.choices import PROPAGATION_METHODS, PropagationMethod
from gisnoise._common.i18n import Message, inherit_language, join_list, language_scope
from gisnoise._emission.model import Conditions
from gisnoise._emission.registry import chosen_model
from gisnoise._emission.result import Emission, emission_table
from gisnoise._straight.hj24 import equivalent_slant
from gisnoise._straight.levels import class_levels, compliance_table, native_levels, warn_of_geometry
from gisnoise._straight.methods import Method, without_engine
from gisnoise._straight.request import Request, Source, describe, read_lengths, read_request, select_road
from gisnoise._straight.results import Profile, profile_text
from gisnoise._straight.road import StraightRoad, Surroundings
from gisnoise.equations.bands import FREQUENCIES
from gisnoise.equations.decibels import sum_levels, to_energy, to_level
from gisnoise.equations.limits import MAX_COMPLIANCE_DISTANCE
from gisnoise.errors import InputError
from gisnoise.settings import ProjectKeywords

DISTANCES = (20, 30, 40, 50, 60, 80, 100, 120, 140, 160, 180, 200)


@language_scope
def profile(
    source: Source,
    *,
    road: str | None = None,
    feature: str | None = None,
    distances: float | Iterable[float] = DISTANCES,
    heights: float | Iterable[float] = 1.2,
    propagation: PropagationMethod | Literal["own"] = "hj2.4",
    angle: float | None = None,
    length: float | None = None,
    equivalent: bool = False,
    soft_share: float | None = None,
    barrier_distance: float | None = None,
    barrier_height: float | None = None,
    street_height: float | None = None,
    street_width: float | None = None,
    junction_distance: float | None = None,
    facade: bool = False,
    opposite_share: float = 0,
    **settings: Unpack[ProjectKeywords],
) -> Profile:
    """Compute the level against distance and height beside a straight road, and compliance distances.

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
        The default computes as a map does: by HJ 2.4, unless ``method`` names another propagation.
        ``own`` computes CRTN, RLS-90 or ASJ in full, if ``method`` names it as the emission.
    angle, length
        For a finite road, the angle that it subtends [degrees], or its length [m], half on either side.
    equivalent
        Whether one source line at √(r_near·r_far) stands for the road, as in hand calculations.
    soft_share
        The soft share of the ground beside the road, from 0 to 1. It overrides the method's ``ground``.
    barrier_distance, barrier_height
        A barrier as long as the road: its distance from the centreline, and its height above the ground [m].
    street_height, street_width
        The height of the façades on both sides and the distance between them [m], for street reflections.
    junction_distance
        The distance along the road from the receivers' cross-section to a junction [m].
    facade, opposite_share
        For CRTN's own propagation: whether a façade stands 1 m behind the receivers, and the share of the
        view that opposite façades fill, from 0 to 1.
    **settings
        Keys of the project file (`gisnoise.settings.ProjectKeywords`), such as
        ``method={"standard": "jtg-b03-2006"}``. A described road takes only ``method`` and ``language``.

    Returns
    -------
    Profile
        The tables of levels, compliance distances and emission, which it can plot and save.

    Raises
    ------
    InputError
        If an argument or a file is wrong, or the propagation has no term for one of the surroundings.

    Examples
    --------
    >>> import gisnoise
    >>> road = {"lanes": 4, "speed": 80, "small": 900, "large": 120}
    >>> result = gisnoise.profile(road, distances=[30, 60])
    >>> result.levels["total"].round(1).tolist()
    [67.4, 62.5]
    """
    request = read_request(source, settings, locals())
    method = _method(request, propagation)
    distance = read_lengths("distances", distances, maximum=MAX_COMPLIANCE_DISTANCE)
    height = read_lengths("heights", heights, maximum=1000, allow_zero=True)
    surroundings, language = request.surroundings, request.project.language
    selected = select_road(request, road, feature)
    straight, conditions = selected.with_method(method, request)
    warn_of_geometry(straight, distance, height, surroundings, request.diagnostics)
    notes = {"Method": method.label(straight.emission.variant, selected.sources)} | describe(
        straight, selected.name, surroundings
    )
    label = notes["Method"].render(language)
    levels = _level_table(straight, distance, height, surroundings).assign(method=label)
    compliance = compliance_table(straight, height, surroundings).assign(method=label)
    emission = emission_table(straight.features, straight.scenarios, straight.emission).assign(method=label)
    return Profile(
        levels=levels,
        compliance=compliance,
        emission=emission,
        spectrum=_spectrum_table(straight, conditions, selected.rows).assign(method=label),
        method=label,
        notes={heading: note.render(language) for heading, note in notes.items()},
        warnings=request.diagnostics.messages,
        _periods={scenario.name: scenario.period for scenario in straight.scenarios},
        _text=inherit_language(partial(profile_text, notes, emission, levels, compliance)),
        _language=language,
        _inputs=selected.inputs,
    )


def _method(request: Request, propagation: str) -> Method:
    settings = request.method
    if propagation == "own":
        if settings.propagation != "hj2.4" or settings.reflection_order:
            request.diagnostics.warn(
                Message(
                    "[method] propagation and reflection_order have no effect on a model's own propagation."
                )
            )
        return Method("", without_engine(settings), "own")
    if propagation not in PROPAGATION_METHODS:
        raise InputError(
            Message(
                "propagation is {value!r}, but should be 'hj2.4' or 'own', or one of {others}.",
                value=propagation,
                others=join_list(PROPAGATION_METHODS[1:]),
            )
        )
    return Method(
        "", settings.model_copy(update={} if propagation == "hj2.4" else {"propagation": propagation})
    )


def _with_power_class(emission: Emission) -> Emission:
    """Move a given sound power from the first class to a class of its own, ``power``."""
    if not emission.from_power.any():
        return emission
    arrays: dict[str, Any] = {
        name: np.concatenate([value, value[..., :1]], axis=2)
        for name, value in vars(emission).items()
        if isinstance(value, np.ndarray) and name not in ("spectrum", "from_power")
    }
    is_power = np.arange(len(emission.classes) + 1) == len(emission.classes)
    arrays["level"] = np.where(emission.from_power == is_power, arrays["level"], -np.inf)
    return replace(emission, classes=(*emission.classes, "power"), **arrays)


def _level_table(
    road: StraightRoad, distances: Floats, heights: Floats, surroundings: Surroundings
) -> pd.DataFrame:
    road = replace(road, emission=_with_power_class(road.emission))
    height, distance = (grid.ravel() for grid in np.meshgrid(heights, distances, indexing="ij"))
    levels = class_levels(road, distance, height, surroundings)
    columns = dict(zip(road.emission.classes, np.moveaxis(levels, -1, 0), strict=True))
    columns |= {"total": sum_levels(levels)} | native_levels(road, distance, height, surroundings)
    places = {"height": height, "distance": distance}
    if surroundings.equivalent:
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
    if road.emission.from_power.any():
        energy = to_energy(road.emission.level).sum(axis=2, keepdims=True) * road.emission.spectrum
        tables = [
            pd.DataFrame({"scenario": scenario.name, "frequency": FREQUENCIES, "total": levels})
            for scenario, levels in zip(road.scenarios, to_level(energy.sum(axis=0)), strict=True)
        ]
        return pd.concat(tables, ignore_index=True).replace(-np.inf, np.nan)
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

"""The public function behind `gisnoise compare`."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._common.choices import FOREIGN_MODELS
from gisnoise._common.i18n import Message, _, language_scope
from gisnoise._emission.result import emission_table
from gisnoise._straight.levels import total_levels, warn_of_geometry
from gisnoise._straight.measurements import Measurements, error_table, predict, read_measurements
from gisnoise._straight.methods import (
    DESIGN_SPEED_METHOD,
    FULL_METHODS,
    Method,
    choose_methods,
    name_of,
    try_each,
    usual_standards,
    with_propagations,
)
from gisnoise._straight.request import Request, Source, describe, read_lengths, read_request, select_road
from gisnoise._straight.results import Comparison, make_comparison
from gisnoise._straight.road import StraightRoad, Surroundings
from gisnoise.equations.limits import MAX_COMPLIANCE_DISTANCE
from gisnoise.errors import InputError
from gisnoise.settings import ProjectKeywords

logger = logging.getLogger(__name__)

DISTANCES = (20, 30, 40, 60, 80, 100, 150, 200)


@language_scope
def compare(
    source: Source | None = None,
    *,
    road: str | None = None,
    feature: str | None = None,
    measurements: Path | str | pd.DataFrame | None = None,
    methods: Iterable[str] | None = None,
    propagations: Iterable[str] | None = None,
    distances: float | Iterable[float] | None = None,
    heights: float | Iterable[float] | None = None,
    scenario: str | Sequence[str] | None = None,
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
) -> Comparison:
    """Compute the same road by every method, and compare each with measurements.

    Parameters
    ----------
    source, road, feature, distances, heights
        As for `profile`. A project without `road` or `feature` is compared with the ``measured_day`` and
        ``measured_night`` of its receivers, through all its buildings and terrain.
    measurements
        A table with ``measured`` [dB(A)] and ``distance``. It may give each row's own ``period``, ``height``,
        flows, speeds and road, as a monitoring station's does; `source` supplies what it leaves out.
    methods
        By default all. One that cannot take the input is then left out, with a warning. A name such as
        ``tnm+iso9613-2`` also chooses the propagation.
    propagations
        Any of ``hj2.4``, ``iso9613-2``, ``cnossos`` and ``rls19``, to set side by side. Each goes with each
        of `methods`, or else with the emission of ``method``.
    scenario
        In which the project's receivers were measured, one for each period; by default the earliest year's.
    angle, length, equivalent, soft_share, barrier_distance, barrier_height
        The surroundings of a straight road, as for `profile`.
    street_height, street_width, junction_distance, facade, opposite_share
        Further surroundings, as for `profile`.
    **settings
        Keys of the project file, as for `profile`.

    Returns
    -------
    Comparison
        The levels by each method, and their errors if there are measurements.

    Raises
    ------
    InputError
        If an argument or a file is wrong, or a method that was asked for cannot take the input.

    Examples
    --------
    >>> import gisnoise
    >>> road = {"lanes": 4, "speed": 80, "small": 900, "large": 120}
    >>> result = gisnoise.compare(road, methods=["hj2.4-2021", "cnossos"], distances=[30, 60])
    >>> result.levels["method"].tolist()
    ['hj2.4-2021', 'cnossos']
    """
    request = read_request({} if source is None else source, settings, locals())
    names = [methods] if isinstance(methods, str) else list(methods or ())
    if wanted := [propagations] if isinstance(propagations, str) else list(propagations or ()):
        names = with_propagations(names or [name_of(request.method)], wanted)
    if request.project_file and measurements is not None:
        raise InputError(
            Message("A project's measurements belong in its receivers, as measured_day and measured_night.")
        )
    if request.project_file and road is None and feature is None:
        from gisnoise._straight.calibrate import calibrate

        straight_only = distances is not None or heights is not None or request.surroundings != Surroundings()
        if not straight_only and (result := calibrate(request, names, scenario or ())) is not None:
            return result
        logger.info(_("Comparing a straight road, not levels measured at the project's receivers."))
    if scenario:
        raise InputError(
            Message("`scenario` names when a project's receivers were measured. Leave it out here.")
        )

    distance = read_lengths(
        "distances", DISTANCES if distances is None else distances, maximum=MAX_COMPLIANCE_DISTANCE
    )
    height = read_lengths("heights", 1.2 if heights is None else heights, maximum=1000, allow_zero=True)
    measured = None
    if measurements is not None and request.described is not None:
        single = {
            name: values[0]
            for name, values in (("distance", distance), ("height", height))
            if len(values) == 1
        }
        measured = read_measurements(measurements, request.described, single, request.diagnostics)
        if measured.table["height"].isna().any():
            raise InputError(
                Message(
                    "{place} does not give every height, so give just one for the microphone.",
                    place=measured.place,
                )
            )
    selected = None if measured and measured.own_traffic else select_road(request, road, feature)

    traffic = selected.traffic if selected else measured
    modelled = traffic is not None and np.isnan(traffic.speed[traffic.flow > 0]).any()
    roads = selected.roads if selected else measured.roads if measured else None
    usual = [
        *usual_standards(request.method, roads),
        *([DESIGN_SPEED_METHOD] if modelled else []),
        *FOREIGN_MODELS,
        *FULL_METHODS,
    ]
    chosen = choose_methods(names or usual, request.method)

    def compute(method: Method) -> tuple[StraightRoad | None, pd.DataFrame | None]:
        straight = selected.with_method(method, request)[0] if selected else None
        return straight, predict(
            measured, method, request.surroundings, request.diagnostics
        ) if measured else None

    results = try_each(chosen, compute, request.diagnostics, required=bool(names))
    kept = [method for method in chosen if method.name in results]
    tables: dict[str, pd.DataFrame] = {}
    notes: dict[str, Message] = {}
    inputs = [Path(measurements)] if isinstance(measurements, str | Path) else []
    if selected:
        roads = {name: straight for name, (straight, _table) in results.items() if straight}
        tables |= _level_tables(roads, distance, height, request)
        notes |= describe(next(iter(roads.values())), selected.name, request.surroundings)
        inputs += selected.inputs
    if measured:
        predicted = {name: table for name, (_road, table) in results.items() if table is not None}
        tables |= _error_tables(measured, predicted)
        notes["Measurements"] = Message(
            "{count} rows of {place}", count=len(measured.table), place=measured.place
        )
    sources = selected.sources if selected else None
    return make_comparison(
        request, kept, notes=notes, inputs=tuple(inputs), advice=None, sources=sources, **tables
    )


def _level_tables(
    roads: dict[str, StraightRoad], distance: Floats, heights: Floats, request: Request
) -> dict[str, pd.DataFrame]:
    surroundings, scenarios = request.surroundings, next(iter(roads.values())).scenarios
    # A single distance is compared with its double.
    ends = np.array([distance[0], distance[-1] if len(distance) > 1 else 2 * distance[0]])
    rows = []
    for name, road in roads.items():
        warn_of_geometry(road, distance, heights, surroundings, request.diagnostics)
        for height in heights:
            levels = total_levels(road, np.append(distance, ends), height, surroundings)
            levels = np.where(np.isfinite(levels), levels, np.nan)
            drop = (levels[-2] - levels[-1]) / np.log2(ends[1] / ends[0])
            rows += [
                (index, each.name, height, name, *levels[:-2, index], drop[index])
                for index, each in enumerate(scenarios)
            ]
    columns = [
        "order",
        "scenario",
        "height",
        "method",
        *(f"{each:g}" for each in distance),
        "drop_per_doubling",
    ]
    table = pd.DataFrame(rows, columns=columns).sort_values(
        ["order", "height"], kind="stable", ignore_index=True
    )
    emission = [
        emission_table(road.features, scenarios, road.emission).assign(method=name)
        for name, road in roads.items()
    ]
    return {"levels": table.drop(columns="order"), "emission": pd.concat(emission, ignore_index=True)}


def _error_tables(measured: Measurements, predicted: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    table = measured.table
    levels, differences = {}, {}
    for name, prediction in predicted.items():
        for ours, theirs, column in (("level", "measured", name), ("l10", "measured_l10", f"{name} L10")):
            if ours in prediction and theirs in table:
                levels[column], differences[column] = prediction[ours], prediction[ours] - table[theirs]
    if not levels:
        raise InputError(
            Message(
                "{place} has only L10, which only crtn-full predicts. Add that method.", place=measured.place
            )
        )
    predictions = (table if table["site"].any() else table.drop(columns="site")).assign(**levels)
    return {"errors": error_table(pd.DataFrame(differences)), "predictions": predictions}

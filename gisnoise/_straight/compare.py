"""The public function behind `gisnoise compare`."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._common.choices import FOREIGN_MODELS, STANDARDS
from gisnoise._emission.result import emission_table
from gisnoise._straight.levels import total_levels, warn_of_geometry
from gisnoise._straight.measurements import Measurements, error_table, predict, read_measurements
from gisnoise._straight.methods import (
    IN_FULL,
    SHORTCUT,
    Method,
    choose_methods,
    emission_curves,
    method_table,
    try_each,
)
from gisnoise._straight.request import (
    Request,
    Source,
    Subject,
    describe,
    read_lengths,
    read_request,
    read_subject,
)
from gisnoise._straight.results import Comparison
from gisnoise._straight.road import StraightRoad, Surroundings
from gisnoise.equations.limits import MAX_COMPLIANCE_DISTANCE
from gisnoise.errors import InputError

logger = logging.getLogger(__name__)

DISTANCES = (20, 30, 40, 60, 80, 100, 150, 200)


def compare(
    source: Source | None = None,
    *,
    road: str | None = None,
    feature: str | None = None,
    measurements: Path | str | pd.DataFrame | None = None,
    methods: Iterable[str] | None = None,
    distances: float | Iterable[float] | None = None,
    heights: float | Iterable[float] | None = None,
    scenario: str | Sequence[str] | None = None,
    **settings: Any,
) -> Comparison:
    """The same road by every method, and how far each lies from measurements.

    Parameters
    ----------
    source, road, feature, distances, heights, **settings
        As for `profile`. A project without `road` or `feature` is compared with the ``measured_day`` and
        ``measured_night`` of its receivers, through all its buildings and terrain.
    measurements
        A table with ``measured`` [dB(A)] and ``distance``. It may give each row's own ``period``, ``height``,
        flows, speeds and road, as a monitoring station's does; `source` supplies what it leaves out.
    methods
        By default all. One that cannot take the input is then left out, with a warning.
    scenario
        In which the project's receivers were measured, one for each period; by default the earliest year's.

    Raises
    ------
    InputError
        For bad input.
    """
    request = read_request({} if source is None else source, settings)
    names = [methods] if isinstance(methods, str) else list(methods or ())
    if request.project_file and measurements is not None:
        raise InputError(
            "A project's measurements belong in its receivers, as measured_day and measured_night."
        )
    if request.project_file and road is None and feature is None:
        from gisnoise._straight.calibrate import calibrate

        straight_only = distances is not None or heights is not None or request.surroundings != Surroundings()
        if not straight_only and (result := calibrate(request, names, scenario or ())) is not None:
            return result
        logger.info("Comparing a straight road, not levels measured at the project's receivers.")
    if scenario:
        raise InputError("`scenario` names when a project's receivers were measured. Leave it out here.")

    distance = read_lengths(
        "distances", DISTANCES if distances is None else distances, most=MAX_COMPLIANCE_DISTANCE
    )
    height = read_lengths("heights", 1.2 if heights is None else heights, most=1000, zero=True)
    measured = None
    if measurements is not None and request.described is not None:
        lone = {
            name: values[0]
            for name, values in (("distance", distance), ("height", height))
            if len(values) == 1
        }
        measured = read_measurements(measurements, request.described, lone, request.diagnostics)
        if measured.table["height"].isna().any():
            raise InputError(
                f"{measured.place} does not give every height, so give just one for the microphone."
            )
    subject = None if measured and measured.own_traffic else read_subject(request, road, feature)

    traffic = subject.traffic if subject else measured
    modelled = traffic is not None and np.isnan(traffic.speed[traffic.flow > 0]).any()
    usual = [*STANDARDS, *([SHORTCUT] if modelled else []), *FOREIGN_MODELS, *IN_FULL]
    chosen = choose_methods(names or usual, request.method)

    def compute(method: Method) -> tuple[StraightRoad | None, pd.DataFrame | None]:
        straight = subject.under(method, request)[0] if subject else None
        return straight, predict(
            measured, method, request.surroundings, request.diagnostics
        ) if measured else None

    results = try_each(chosen, compute, request.diagnostics, required=bool(names))
    kept = [method for method in chosen if method.name in results]
    result = Comparison(
        methods=method_table(kept, request.project.language),
        curves=emission_curves(kept),
        notes={},
        warnings=[],
        _language=request.project.language,
    )
    if subject:
        roads = {name: straight for name, (straight, _) in results.items() if straight}
        result = _with_levels(result, roads, subject, distance, height, request)
    if measured:
        predicted = {name: table for name, (_, table) in results.items() if table is not None}
        result = _with_errors(result, measured, predicted)
    inputs = (*result._inputs, *([Path(measurements)] if isinstance(measurements, str | Path) else []))
    return replace(result, _inputs=inputs, warnings=request.diagnostics.messages)


def _with_levels(
    result: Comparison,
    roads: dict[str, StraightRoad],
    subject: Subject,
    distance: Floats,
    heights: Floats,
    request: Request,
) -> Comparison:
    around, scenarios = request.surroundings, subject.traffic.scenarios
    # A lone distance is compared with its double.
    ends = np.array([distance[0], distance[-1] if len(distance) > 1 else 2 * distance[0]])
    rows = []
    for name, road in roads.items():
        warn_of_geometry(road, distance, heights, around, request.diagnostics)
        for height in heights:
            levels = total_levels(road, np.append(distance, ends), height, around)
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
    return replace(
        result,
        levels=table.drop(columns="order"),
        emission=pd.concat(emission, ignore_index=True),
        notes=describe(next(iter(roads.values())), subject.name, around),
        _inputs=subject.inputs,
    )


def _with_errors(
    result: Comparison, measured: Measurements, predicted: dict[str, pd.DataFrame]
) -> Comparison:
    table = measured.table
    levels, differences = {}, {}
    for name, prediction in predicted.items():
        for ours, theirs, column in (("level", "measured", name), ("l10", "measured_l10", f"{name} L10")):
            if ours in prediction and theirs in table:
                levels[column], differences[column] = prediction[ours], prediction[ours] - table[theirs]
    if not levels:
        raise InputError(f"{measured.place} has only L10, which crtn-full alone predicts. Add that method.")
    return replace(
        result,
        errors=error_table(pd.DataFrame(differences)),
        predictions=(table if table["site"].any() else table.drop(columns="site")).assign(**levels),
        notes=result.notes | {"Measurements": f"{len(table)} rows of {measured.place}"},
    )

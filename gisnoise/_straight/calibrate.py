"""The comparison of every method with the levels that were measured at a project's receivers."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gisnoise._common.choices import FOREIGN_MODELS
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message, join_list, join_sentences, option
from gisnoise._read.layers.read import read_site
from gisnoise._read.site import Site
from gisnoise._read.traffic.model import Scenario
from gisnoise._straight.measurements import error_table, leave_one_out_error
from gisnoise._straight.methods import (
    FULL_METHODS,
    Method,
    choose_methods,
    name_of,
    try_each,
    usual_standards,
)
from gisnoise._straight.request import Request
from gisnoise._straight.results import Comparison, make_comparison
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.errors import InputError

_PERIODS = ("day", "night")
# Nearer to the background than this [dB], a measurement says too little about the roads.
_MIN_MARGIN = 3.0


def calibrate(request: Request, names: list[str], scenarios: Iterable[str]) -> Comparison | None:
    """Return the comparison with a proposed `correction`, or None if no receiver has a measured level."""
    project, diagnostics = request.project, request.diagnostics
    if project.receivers is None:
        return None
    site = read_site(project, diagnostics, request.frames)
    diagnostics.raise_errors()
    if site.receivers[[f"measured_{period}" for period in _PERIODS]].isna().all(axis=None):
        return None
    if full := [name for name in names if name in FULL_METHODS]:
        raise InputError(
            Message(
                "{method} is for straight roads only. Leave it out, or choose a road with {road}.",
                method=full[0],
                road=option("road"),
            )
        )

    from gisnoise._propagation.scene.build import build_scene
    from gisnoise._receivers.targets import target_levels

    table = _measurements(site, [scenarios] if isinstance(scenarios, str) else list(scenarios), diagnostics)
    points = site.receivers.iloc[table["receiver"]]

    def compute(method: Method) -> np.ndarray:
        scene = build_scene(site, method.settings, diagnostics, project.roads)
        columns = [[each.name for each in scene.scenarios].index(name) for name in table["scenario"]]
        by_method = project.model_copy(update={"method": method.settings})
        return target_levels(scene, site, by_method, points)[np.arange(len(table)), columns]

    own = name_of(project.method)
    chosen = choose_methods(
        names or [own, *usual_standards(project.method, site.roads), *FOREIGN_MODELS], project.method
    )
    levels = pd.DataFrame(try_each(chosen, compute, diagnostics, required=bool(names)))
    kept = [method for method in chosen if method.name in levels]
    has_levels = _has_levels(table, levels, diagnostics)
    table, levels = table[has_levels], levels[has_levels]

    differences = levels.sub(table["measured"], axis=0)
    errors = error_table(differences)
    errors["correction"] = -errors["bias"]
    errors["leave_one_out"] = [
        leave_one_out_error(differences[name].to_numpy(), table["receiver"].to_numpy()) for name in levels
    ]
    summary = Message(
        "{count} at {receivers} receivers, in {scenarios}",
        count=len(table),
        receivers=table["receiver"].nunique(),
        scenarios=first_few(table["scenario"]),
    )
    corrected = bool(site.roads["correction"].any())
    return make_comparison(
        request,
        kept,
        notes={"Measurements": summary},
        inputs=(*filter(None, [request.project_file]), *site.files),
        advice=_advice(errors.set_index("method").loc[own], corrected=corrected) if own in levels else None,
        sources=site.traffic,
        errors=errors,
        predictions=pd.concat([table.drop(columns="receiver"), levels], axis=1).reset_index(drop=True),
    )


def _measurements(site: Site, names: list[str], diagnostics: Diagnostics) -> pd.DataFrame:
    """Return one row for each receiver and period. ``measured`` is the roads' part of the ``reading``."""
    known = [scenario.name for scenario in site.traffic.scenarios]
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            Message(
                "The project has no scenario '{name}'. It has {choices}.",
                name=unknown[0],
                choices=join_list(known),
            )
        )
    tables = []
    for period in _PERIODS:
        rows = site.receivers[site.receivers[f"measured_{period}"].notna()]
        if len(rows) and (scenario := _scenario(site.traffic.scenarios, period, names, diagnostics)):
            columns = {"name": rows["name"], "height": rows["height"], "scenario": scenario.name}
            levels = {"reading": rows[f"measured_{period}"], "background": rows[f"background_{period}"]}
            tables.append(pd.DataFrame({"receiver": rows.index} | columns | levels))
    if not tables:
        raise InputError(Message("No scenario belongs to the periods that were measured. Add their traffic."))
    table = pd.concat(tables, ignore_index=True)
    masked = (table["reading"] - table["background"]).round(6) < _MIN_MARGIN
    if masked.all():
        raise InputError(
            Message(
                "Every measured level is less than {margin:g} dB above its background, so the road noise "
                "cannot be separated from it. A background is the level without the roads: correct it, or "
                "leave it empty.",
                margin=_MIN_MARGIN,
            )
        )
    if masked.any():
        diagnostics.warn(
            Message(
                "Left out, because less than {margin:g} dB above the background: {receivers}.",
                margin=_MIN_MARGIN,
                receivers=_listed(table[masked]),
            )
        )
    table = table[~masked].reset_index(drop=True)
    return table.assign(
        measured=to_level(to_energy(table["reading"]) - to_energy(table["background"]).fillna(0))
    )


def _scenario(
    scenarios: tuple[Scenario, ...], period: str, names: list[str], diagnostics: Diagnostics
) -> Scenario | None:
    """Return the scenario in which a period was measured."""
    fitting = [each for each in scenarios if each.period == period and (not names or each.name in names)]
    if not fitting:
        diagnostics.warn(
            Message(
                "measured_{period} is not used, because no {period} scenario exists or is selected.",
                period=period,
            )
        )
        return None
    years = [each.year for each in fitting if each.year]
    earliest = [each for each in fitting if names or len(years) < len(fitting) or each.year == min(years)]
    if len(earliest) > 1:
        raise InputError(
            Message(
                "measured_{period} could belong to {scenarios}. Name one with {option}.",
                period=period,
                scenarios=first_few(each.name for each in earliest),
                option=option("scenario"),
            )
        )
    if len(fitting) > 1:
        diagnostics.warn(
            Message(
                "measured_{period} is compared with the earliest scenario, {scenario}. Its traffic must be "
                "that of the measurement; {option} chooses another.",
                period=period,
                scenario=earliest[0].name,
                option=option("scenario"),
            )
        )
    return earliest[0]


def _has_levels(table: pd.DataFrame, levels: pd.DataFrame, diagnostics: Diagnostics) -> pd.Series:
    """Return which measurements every method has a level for, so that all are judged on the same ones."""
    has_levels = levels.notna().all(axis=1)
    if not has_levels.any():
        raise InputError(
            Message(
                "Every measured receiver lies inside a building or out of range of all roads. Check their "
                "positions."
            )
        )
    if not has_levels.all():
        diagnostics.warn(
            Message(
                "Left out, because inside a building or out of range of all roads: {receivers}.",
                receivers=_listed(table[~has_levels]),
            )
        )
    return has_levels


def _listed(table: pd.DataFrame) -> str:
    return first_few(table["name"].astype(str) + " (" + table["scenario"] + ")")


def _advice(errors: pd.Series, *, corrected: bool) -> Message:
    correction = round(errors["correction"], 1) + 0.0
    proposal = Message(
        "Proposed for {method}, the project's method: correction = {correction:+.1f} dB.",
        method=errors.name,
        correction=correction,
    )
    if np.isnan(errors["leave_one_out"]):
        caution = Message(
            "It is based on one receiver and cannot be tested. Measure at more receivers before you use it."
        )
        return join_sentences([proposal, caution])
    test = Message(
        "In leave-one-out cross-validation, its RMSE is {tested:.2f} dB, against {rmse:.2f} dB without the "
        "correction.",
        tested=errors["leave_one_out"],
        rmse=errors["rmse"],
    )
    if errors["leave_one_out"] >= errors["rmse"] or not correction:
        action = Message("That is no improvement, so leave the project as it is.")
    elif corrected:
        action = Message("Add it to the `correction` that the roads already have.")
    else:
        action = Message(
            "To use it, add correction = {correction:.1f} to the defaults under [roads].",
            correction=correction,
        )
    return join_sentences([proposal, test, action])

"""Every method against the levels measured at a project's receivers."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from gisnoise._common.choices import FOREIGN_MODELS, STANDARDS
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._read.layers.read import read_site
from gisnoise._read.site import Site
from gisnoise._read.traffic.model import Scenario
from gisnoise._straight.measurements import error_table, leave_one_out_error
from gisnoise._straight.methods import (
    IN_FULL,
    Method,
    choose_methods,
    emission_curves,
    method_table,
    name_of,
    try_each,
)
from gisnoise._straight.request import Request
from gisnoise._straight.results import Comparison
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.errors import InputError

_PERIODS = ("day", "night")
# Nearer to the background than this [dB], a measurement says too little about the roads.
_LEAST_MARGIN = 3.0


def calibrate(request: Request, names: list[str], scenarios: Iterable[str]) -> Comparison | None:
    """The comparison, with a proposed `correction`; None if no receiver has a measured level."""
    project, diagnostics = request.project, request.diagnostics
    if project.receivers is None:
        return None
    site = read_site(project, diagnostics, request.frames)
    diagnostics.raise_errors()
    if site.receivers[[f"measured_{period}" for period in _PERIODS]].isna().all(axis=None):
        return None
    if full := [name for name in names if name in IN_FULL]:
        raise InputError(f"{full[0]} is for straight roads only. Leave it out, or choose a road with --road.")

    from gisnoise._propagation.engine import compute_levels
    from gisnoise._propagation.scene.build import build_scene

    table = _measurements(site, [scenarios] if isinstance(scenarios, str) else list(scenarios), diagnostics)
    points = site.receivers.iloc[table["receiver"]]
    x, y, height = (
        column.to_numpy(float) for column in (points.geometry.x, points.geometry.y, points["height"])
    )

    def compute(method: Method) -> np.ndarray:
        scene = build_scene(site, method.settings, diagnostics, project.roads)
        columns = [[each.name for each in scene.scenarios].index(name) for name in table["scenario"]]
        return compute_levels(scene, x, y, height)[np.arange(len(table)), columns]

    own = name_of(project.method)
    chosen = choose_methods(names or [own, *STANDARDS, *FOREIGN_MODELS], project.method)
    levels = pd.DataFrame(try_each(chosen, compute, diagnostics, required=bool(names)))
    kept = [method for method in chosen if method.name in levels]
    heard = _heard(table, levels, diagnostics)
    table, levels = table[heard], levels[heard]

    differences = levels.sub(table["measured"], axis=0)
    errors = error_table(differences)
    errors["correction"] = -errors["bias"]
    errors["leave_one_out"] = [
        leave_one_out_error(differences[name].to_numpy(), table["receiver"].to_numpy()) for name in levels
    ]
    result = Comparison(
        errors=errors,
        predictions=pd.concat([table.drop(columns="receiver"), levels], axis=1).reset_index(drop=True),
        curves=emission_curves(kept),
        methods=method_table(kept, project.language),
        notes={
            "Measurements": f"{len(table)} at {table['receiver'].nunique()} receivers, "
            f"in {first_few(table['scenario'])}"
        },
        warnings=diagnostics.messages,
        _language=project.language,
        _inputs=(*filter(None, [request.project_file]), *site.files),
    )
    if own not in levels:
        return result
    advice = _advice(errors.set_index("method").loc[own], corrected=bool(site.roads["correction"].any()))
    return replace(result, advice=advice)


def _measurements(site: Site, names: list[str], diagnostics: Diagnostics) -> pd.DataFrame:
    """One row for each receiver and period. ``measured`` is the roads' part of the ``reading``."""
    known = [scenario.name for scenario in site.traffic.scenarios]
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"The project has no scenario '{unknown[0]}'. It has {', '.join(known)}.")
    tables = []
    for period in _PERIODS:
        rows = site.receivers[site.receivers[f"measured_{period}"].notna()]
        if len(rows) and (scenario := _scenario(site.traffic.scenarios, period, names, diagnostics)):
            columns = {"name": rows["name"], "height": rows["height"], "scenario": scenario.name}
            levels = {"reading": rows[f"measured_{period}"], "background": rows[f"background_{period}"]}
            tables.append(pd.DataFrame({"receiver": rows.index} | columns | levels))
    if not tables:
        raise InputError("No scenario belongs to the periods that were measured. Add their traffic.")
    table = pd.concat(tables, ignore_index=True)
    masked = (table["reading"] - table["background"]).round(6) < _LEAST_MARGIN
    if masked.all():
        raise InputError(
            f"Every measured level is less than {_LEAST_MARGIN:g} dB above its background, "
            "so it says too little "
            "about the roads. A background is the level without them: correct it, or leave it empty."
        )
    if masked.any():
        listed = _listed(table[masked])
        diagnostics.warn(
            f"Left out, as less than {_LEAST_MARGIN:g} dB above the background: {listed}.",
            chinese=f"实测值与背景值之差小于 {_LEAST_MARGIN:g} dB，未参与统计：{listed}。",
        )
    table = table[~masked].reset_index(drop=True)
    return table.assign(
        measured=to_level(to_energy(table["reading"]) - to_energy(table["background"]).fillna(0))
    )


def _scenario(
    scenarios: tuple[Scenario, ...], period: str, names: list[str], diagnostics: Diagnostics
) -> Scenario | None:
    """The scenario in which a period was measured."""
    fitting = [each for each in scenarios if each.period == period and (not names or each.name in names)]
    if not fitting:
        diagnostics.warn(
            f"measured_{period} is not used, since no {period} scenario is there or chosen.",
            chinese=f"没有对应时段的情景，measured_{period} 未使用。",
        )
        return None
    years = [each.year for each in fitting if each.year]
    earliest = [each for each in fitting if names or len(years) < len(fitting) or each.year == min(years)]
    if len(earliest) > 1:
        raise InputError(
            f"measured_{period} could belong to {first_few(each.name for each in earliest)}. "
            "Name one with --scenario."
        )
    if len(fitting) > 1:
        diagnostics.warn(
            f"measured_{period} is compared with the earliest scenario, {earliest[0].name}. "
            "Its traffic must be "
            "that of the measurement; --scenario chooses another.",
            chinese=f"measured_{period} 与最早的情景 {earliest[0].name} 比较，其车流量应与监测期间一致。",
        )
    return earliest[0]


def _heard(table: pd.DataFrame, levels: pd.DataFrame, diagnostics: Diagnostics) -> pd.Series:
    """The measurements that every method has a level for, so that all are judged alike."""
    heard = levels.notna().all(axis=1)
    if not heard.any():
        raise InputError(
            "Every measured receiver lies inside a building or beyond all roads. Check their positions."
        )
    if not heard.all():
        listed = _listed(table[~heard])
        diagnostics.warn(
            f"Left out, as inside a building or beyond all roads: {listed}.",
            chinese=f"以下测点位于建筑物内或计算半径之外，未参与统计：{listed}。",
        )
    return heard


def _listed(table: pd.DataFrame) -> str:
    return first_few(table["name"].astype(str) + " (" + table["scenario"] + ")")


def _advice(errors: pd.Series, *, corrected: bool) -> str:
    correction = round(errors["correction"], 1) + 0.0
    proposal = f"Proposed for {errors.name}, the project's method: correction = {correction:+.1f} dB."
    if np.isnan(errors["leave_one_out"]):
        return f"{proposal} It rests on one receiver and cannot be tested. Measure at more before you use it."
    test = (
        f"Tested on each receiver with that receiver left out, its RMSE is {errors['leave_one_out']:.2f} dB, "
        f"against {errors['rmse']:.2f} dB without it."
    )
    if errors["leave_one_out"] >= errors["rmse"] or not correction:
        return f"{proposal} {test} That is no gain, so leave the project as it is."
    if corrected:
        return f"{proposal} {test} Add it to the `correction` that the roads already have."
    return f"{proposal} {test} To use it, add correction = {correction:.1f} to the defaults under [roads]."

"""The workflow of `gisnoise explain`."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.diagnostics import Progress, no_progress
from gisnoise._explain import request
from gisnoise._explain.account import Account, account_for
from gisnoise._explain.request import Names, Pair, Spot
from gisnoise._explain.result import CloseUp, caption, common_fields
from gisnoise._explain.terms import TERMS
from gisnoise._explain.text import scenario_text, totals_text
from gisnoise._explain.words import say
from gisnoise._mapping.job import Job, Run
from gisnoise._output.sheets.words import scenario_words
from gisnoise._propagation.engine import compute_levels, inside_buildings
from gisnoise._propagation.indicators import with_indicators
from gisnoise._read.layers.chainage import Routes
from gisnoise._read.traffic.model import Scenario
from gisnoise._receivers.facades import BEFORE_FACADE
from gisnoise._receivers.roadside import storey_height
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SETTLED = 0.5  # more rays should change a level by less [dB]


@dataclass(frozen=True, kw_only=True, repr=False)
class Explanation(CloseUp):
    """The level at one point, taken apart. Levels are in dB(A), and every term is added: a loss is negative.

    Printing it gives the worksheet, and ``plot(scenario)`` the plan.

    Attributes
    ----------
    terms
        By ``scenario``, ``source`` (a road or a construction source), ``section`` and ``class``: what goes
        into the formula, each term from ``emission`` to ``junction``, and their sum, ``level``.
    levels
        By ``scenario``: the ``level`` as maps compute it, the ``sum_of_terms``, the level with far
        ``more_rays``, and that of the ``map_cell``.
    sources
        By ``scenario`` and ``source``: each class's level, and the losses from ``free_field`` to ``level``.
    rays
        Each ray to a road: its source point, path difference and losses, and its level in each scenario.
    """

    terms: pd.DataFrame
    levels: pd.DataFrame
    sources: pd.DataFrame
    rays: pd.DataFrame


def explain(
    project: Path | str | None = None,
    *,
    at: Pair | None = None,
    lonlat: Pair | None = None,
    receiver: str | None = None,
    height: float | None = None,
    floor: int | None = None,
    scenario: Names = None,
    variant: str | None = None,
    progress: Progress = no_progress,
    **settings: Any,
) -> Explanation:
    """The terms behind the level at one point, from the calculation that makes the maps.

    Parameters
    ----------
    project, progress, **settings
        As for `map_noise`.
    at, lonlat, receiver
        One of: x and y in the working CRS; WGS 84 longitude and latitude; a receiver's name.
    height
        Above the ground [m]. By default the receiver's, or else the grid's.
    floor
        Counted from 1, which is at `height`.
    scenario
        One name or several; by default all. Lden and Ldn bring their periods with them.
    variant
        One of the project's ``[variants]``.

    Raises
    ------
    InputError
        For bad input, and for a point inside a building or far from the site.
    """
    if sum(each is not None for each in (at, lonlat, receiver)) != 1:
        raise InputError("Give one point: --at X Y, --lonlat LON LAT or --receiver NAME.")
    request.check_length(height, "height", zero=True)
    job, notes = request.open_job(project, settings, Run(1, None, progress), variant, scenario)
    spot, language = request.find_spot(job, at, lonlat, receiver), job.project.language
    height = _height(job, spot, height, floor)
    _refuse_indoors(job, spot, height)
    scenarios = _with_periods(job, request.choose_scenarios(job, scenario))
    computed = [each for each in scenarios if each in job.scene.scenarios]
    with job.run.stage("explain", "Computing the terms"):
        account = account_for(job.scene, spot.x, spot.y, height, job.site.construction.sources)
        levels, cell = _totals(job, spot, height, account)

    names = [each.name for each in scenarios]
    levels, terms, sources = (
        table[table["scenario"].isin(names)].reset_index(drop=True)
        for table in (levels, account.terms, account.sources)
    )
    _warn_of_few_rays(job, levels)
    rays = account.rays.drop(columns=[f"level_{name}" for name in account.energies if name not in names])
    blocks = ["\n".join([totals_text(levels, language), *cell])]
    printed = computed if scenario else [each for each in computed if each.name in set(terms["scenario"])][:1]
    for each in printed or computed[:1]:
        own_sources, own_terms = (table[table["scenario"] == each.name] for table in (sources, terms))
        blocks += scenario_text(scenario_words(each, language), own_sources, own_terms, rays, language)
    if len(computed) > max(len(printed), 1):
        blocks.append(say("more_scenarios", language))

    name = _name(job, spot, floor)
    return Explanation(
        terms=terms,
        levels=levels,
        sources=sources,
        rays=rays if any(not each.construction for each in computed) else rays.iloc[:0],
        _text="\n\n".join(blocks),
        _stem=" ".join(filter(None, ["explain", name.replace(",", ""), variant])),
        _drawings={
            each.name: partial(_draw, job, spot, account, each, name, caption(job, notes, each))
            for each in computed
        },
        **common_fields(job, [*_where(job, spot, name, height, account.altitude).items(), *notes.items()]),
    )


def _height(job: Job, spot: Spot, height: float | None, floor: int | None) -> float:
    own = spot.receiver
    if height is None:
        height = job.project.grid.height if own is None else float(own["height"])
    if floor is None:
        return height
    floors = np.inf if own is None or pd.isna(own["floors"]) else max(own["floors"], 1)
    if not 1 <= floor <= floors or floor % 1:
        highest = f" to {floors:g} at this receiver" if np.isfinite(floors) else ""
        raise InputError(f"There is no floor {floor}. Floors count from 1{highest}; or give --height.")
    return height + (floor - 1) * storey_height(job.project)


def _refuse_indoors(job: Job, spot: Spot, height: float) -> None:
    if not inside_buildings(job.scene, spot.x, spot.y, height)[0]:
        return
    buildings, point = job.site.buildings, shapely.Point(spot.x, spot.y)
    holder = buildings.loc[buildings["height"][buildings.intersects(point)].idxmax()]
    block = buildings[buildings.dwithin(holder.geometry, 300)].union_all().buffer(BEFORE_FACADE)
    x, y = shapely.shortest_line(block.boundary, point).coords[0]
    name = holder["name"] or f"#{holder['feature']}"
    raise InputError(
        f"The point {spot.x:.2f}, {spot.y:.2f} lies inside the building {name}, "
        f"which is {holder['height']:g} m high, and maps have no level there. The nearest point "
        f"{BEFORE_FACADE:g} m before a facade is --at {x:.2f} {y:.2f}; a --height above the roof also works."
    )


def _with_periods(job: Job, chosen: list[Scenario]) -> list[Scenario]:
    parts = [job.scenarios[part] for each in job.indicators if each.scenario in chosen for part in each.parts]
    return [each for each in job.scenarios if each in chosen or each in parts]


def _totals(job: Job, spot: Spot, height: float, account: Account) -> tuple[pd.DataFrame, list[str]]:
    """The levels of all scenarios, and the line on the map's cell if the point is at the grid's height."""
    grid, terms, names = job.project.grid, account.terms, [each.name for each in job.scene.scenarios]
    cell_x, cell_y = (np.floor(np.array([spot.x, spot.y]) / grid.spacing) + 0.5) * grid.spacing
    mapped = compute_levels(job.scene, [spot.x, cell_x], [spot.y, cell_y], height, threads=1)
    on_map = np.isclose(height, grid.height) and not inside_buildings(job.scene, cell_x, cell_y, 0.0)[0]
    added = terms[list(TERMS)].astype(float).sum(axis=1, min_count=1).fillna(terms["level"])
    summed = to_level(to_energy(added).groupby(terms["scenario"]).sum())
    summed = summed.reindex(names).to_numpy(float)
    fine = account.energies.sum().reindex(names).to_numpy(float)
    fine = np.where(fine > 0, to_level(fine), np.nan)
    level, cell, summed, fine = with_indicators(np.vstack([mapped, summed, fine]), job.indicators)
    table = pd.DataFrame(
        {
            "scenario": [each.name for each in job.scenarios],
            "level": level,
            "sum_of_terms": summed,
            "more_rays": fine if len(account.rays) else np.nan,
            "map_cell": cell if on_map else np.nan,
            "method": list(map(job.label_of, job.scenarios)),
        }
    )
    return table, [say("cell", job.project.language, x=cell_x, y=cell_y)] if on_map else []


def _warn_of_few_rays(job: Job, levels: pd.DataFrame) -> None:
    if (change := (levels["more_rays"] - levels["level"]).abs().max()) > _SETTLED:
        job.run.diagnostics.warn(
            f"With more rays the level here changes by {change:.1f} dB: sound comes through a narrow gap. "
            "Raise `rays` under [method], to 2000 or more, before relying on it.",
            chinese=f"加密声线后该点声级变化 {change:.1f} dB，说明噪声经窄缝传入。"
            "请将 [method] 中的 rays 调至 2000 以上后再采用。",
        )


def _name(job: Job, spot: Spot, floor: int | None) -> str:
    name = f"{spot.x:.0f}, {spot.y:.0f}" if spot.receiver is None else spot.receiver["name"]
    return name if floor is None else say("named_floor", job.project.language, name=name, floor=floor)


def _where(job: Job, spot: Spot, name: str, height: float, altitude: float) -> dict[str, str]:
    language = job.project.language
    position = say("position", language, x=spot.x, y=spot.y, height=height, altitude=altitude)
    notes = {"point": position if spot.receiver is None else f"{name}: {position}"}
    if len(job.site.roads):
        station = Routes(job.site.roads, job.project.roads).locate(spot.x, spot.y)
        road, side = request.station_name(job, station), say(station.side, language)
        if station.road:
            notes["place"] = say("beside", language, road=road, side=side, offset=station.offset)
    if len(buildings := job.site.buildings) and buildings.contains(shapely.Point(spot.x, spot.y)).any():
        notes["note"] = say("over_roof", language)
    return notes


def _draw(job: Job, spot: Spot, account: Account, scenario: Scenario, name: str, label: str) -> "Figure":
    from gisnoise._explain.figure import Plan, draw_plan

    language, stretches = job.project.language, pd.DataFrame()
    if scenario.name in account.energies:
        stretches = account.stretches.assign(energy=account.energies[scenario.name]).query("energy > 0")
    sources = account.sources[account.sources["scenario"] == scenario.name]
    level = to_level(to_energy(sources["level"].to_numpy(float)).sum())
    phrase = "plan_title" if len(sources) else "silent_title"
    title = say(phrase, language, point=name, case=scenario_words(scenario, language), level=level)
    return draw_plan(Plan(job.site, scenario, (spot.x, spot.y), stretches, sources, title, label, language))

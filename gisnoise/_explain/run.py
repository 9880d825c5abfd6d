"""The workflow of `gisnoise explain`."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.diagnostics import Progress, no_progress
from gisnoise._common.i18n import (
    Message,
    _,
    by_interface,
    inherit_language,
    language_scope,
    option,
    pgettext,
    use_language,
)
from gisnoise._explain import request
from gisnoise._explain.breakdown import LevelBreakdown, break_down_level
from gisnoise._explain.request import Location, Names, Pair
from gisnoise._explain.result import DetailResult, caption, common_fields
from gisnoise._explain.terms import TERMS
from gisnoise._explain.text import bands_text, paths_text, scenario_text, totals_text
from gisnoise._mapping.job import Job, Run
from gisnoise._output.sheets.titles import scenario_title
from gisnoise._propagation.engine import compute_levels, inside_buildings
from gisnoise._propagation.indicators import with_indicators
from gisnoise._propagation.scene.scene import Scene
from gisnoise._read.layers.chainage import Routes
from gisnoise._read.traffic.model import Scenario
from gisnoise._receivers.facades import BEFORE_FACADE
from gisnoise._receivers.roadside import storey_height
from gisnoise._receivers.targets import scene_for, site_for
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.errors import InputError
from gisnoise.settings import ProjectKeywords

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CONVERGENCE = 0.5  # more rays should change a level by less [dB]


@dataclass(frozen=True, kw_only=True, repr=False)
class Explanation(DetailResult):
    """The level at one point and its terms. Levels are in dB(A). Every term is added, so a loss is negative.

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
        It is empty if nothing nearby can screen, and under the methods other than HJ 2.4.
    bands
        Under a method with octave bands, by ``scenario``, ``source`` and ``frequency``: the losses from
        ``free_field`` to ``level``, and that level ``unweighted``.
    paths
        Reflections, side paths, the paths of machines, and the direct paths of the other methods. Each has
        its ``kind``, A-weighted losses, level in each scenario, and ``geometry`` in plan as WKT.
    notes
        The heading lines, which say where and by which method the levels were computed.
    warnings
        What was repaired or assumed, in English.
    """

    terms: pd.DataFrame
    levels: pd.DataFrame
    sources: pd.DataFrame
    rays: pd.DataFrame
    bands: pd.DataFrame = field(default_factory=pd.DataFrame)
    paths: pd.DataFrame = field(default_factory=pd.DataFrame)


@language_scope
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
    **settings: Unpack[ProjectKeywords],
) -> Explanation:
    """Break the level at one point down into its terms, by the calculation that makes the maps.

    Parameters
    ----------
    project
        The project file. Without one, `settings` describe the whole project.
    at, lonlat, receiver
        The point, as one of: x and y in the working CRS; WGS 84 longitude and latitude; a receiver's name.
    height
        The height above the ground [m]. By default the receiver's, or else the grid's.
    floor
        The floor, counted from 1, which is at `height`.
    scenario
        One name or several; by default all. Lden and Ldn bring their periods with them.
    variant
        One of the project's ``[variants]``.
    progress
        A function that is called with a stage's title, the steps done and the steps in all.
    **settings
        Tables of the project file, which override it.

    Returns
    -------
    Explanation
        The tables of terms, which can be printed, plotted and saved.

    Raises
    ------
    InputError
        For bad input, and for a point inside a building or far from the site.

    Examples
    --------
    >>> import geopandas, shapely, gisnoise
    >>> roads = geopandas.GeoDataFrame(
    ...     {"small": [1000], "speed": [60]}, geometry=[shapely.LineString([(0, 0), (200, 0)])]
    ... )
    >>> result = gisnoise.explain(crs="local", roads=roads, at=(100, 20))
    >>> result.terms[["class", "vehicles", "speed"]].to_numpy().tolist()
    [['small', 1000.0, 60.0]]
    """
    if sum(each is not None for each in (at, lonlat, receiver)) != 1:
        raise InputError(
            by_interface(
                cli=Message("Give one point: --at X Y, --lonlat LON LAT or --receiver NAME."),
                python=Message("Give one point: at=(x, y), lonlat=(lon, lat) or receiver=name."),
            )
        )
    request.check_length(height, "height", zero=True)
    job, notes = request.open_job(project, settings, Run(1, None, progress), variant, scenario)
    location = request.find_location(job, at, lonlat, receiver)
    mapped = job.scene
    if (target := location.receiver) is not None:
        scene = scene_for(job.scene, job.site, job.project, target)
        job = replace(job, site=site_for(job.site, target), scene=scene)
    height = _height(job, location, height, floor)
    _refuse_indoors(job, location, height)
    scenarios = _with_periods(job, request.choose_scenarios(job, scenario))
    computed = [each for each in scenarios if each in job.scene.scenarios]
    with job.run.stage("explain", _("Computing the terms")):
        breakdown = break_down_level(job.scene, location.x, location.y, height, job.site.construction.sources)
        levels, cell = _totals(job, mapped, location, height, breakdown)

    names = [each.name for each in scenarios]
    levels, terms, sources, bands = (
        table[table["scenario"].isin(names)].reset_index(drop=True)
        for table in (levels, breakdown.terms, breakdown.sources, breakdown.bands)
    )
    _warn_of_few_rays(job, levels)
    rays = breakdown.rays.drop(columns=[f"level_{name}" for name in breakdown.energies if name not in names])
    paths = _paths_of(breakdown.paths, computed)
    printed = computed if scenario else [each for each in computed if each.name in set(terms["scenario"])][:1]
    with use_language(job.project.language):
        blocks = ["\n".join([totals_text(levels), *map(str, cell)])]
        for each in printed or computed[:1]:
            own_sources, own_terms = (table[table["scenario"] == each.name] for table in (sources, terms))
            blocks += scenario_text(scenario_title(each), own_sources, own_terms, rays)
            blocks += bands_text(scenario_title(each), bands[bands["scenario"] == each.name])
            blocks += paths_text(scenario_title(each), breakdown.paths, f"level_{each.name}")
        if len(computed) > max(len(printed), 1):
            blocks.append(
                _("The saved tables have every scenario; {option} prints another.", option=option("scenario"))
            )

        name = _point_name(location, floor)
        draw = inherit_language(partial(_draw, job, location, breakdown, name))
        return Explanation(
            terms=terms,
            levels=levels,
            sources=sources,
            rays=rays if any(not each.construction for each in computed) else rays.iloc[:0],
            bands=bands,
            paths=paths,
            _text="\n\n".join(blocks),
            _stem=" ".join(filter(None, ["explain", name.replace(",", ""), variant])),
            _drawings={each.name: partial(draw, each, caption(job, notes, each)) for each in computed},
            **common_fields(
                job,
                [*_location_notes(job, location, name, height, breakdown.altitude).items(), *notes.items()],
            ),
        )


def _paths_of(paths: pd.DataFrame, scenarios: list[Scenario]) -> pd.DataFrame:
    """Return the paths that carry sound in the scenarios, as a plain table."""
    levels = [f"level_{each.name}" for each in scenarios]
    others = [name for name in paths if name.startswith("level_") and name not in levels]
    table = paths.drop(columns=others).dropna(subset=levels, how="all").reset_index(drop=True)
    table[levels] = table[levels].replace(-np.inf, np.nan)
    return table.assign(geometry=shapely.to_wkt(table["geometry"].to_numpy(object), rounding_precision=2))


def _height(job: Job, location: Location, height: float | None, floor: int | None) -> float:
    own = location.receiver
    if height is None:
        height = job.project.grid.height if own is None else float(own["height"])
    elif own is not None:
        height += float(own["raised"])
    if floor is None:
        return height
    floors = np.inf if own is None or pd.isna(own["floors"]) else max(own["floors"], 1)
    if not 1 <= floor <= floors or floor % 1:
        values = {"floor": floor, "floors": floors, "height": option("height")}
        raise InputError(
            Message(
                "There is no floor {floor}. Floors count from 1 to {floors:g} at this receiver; "
                "or give {height}.",
                **values,
            )
            if np.isfinite(floors)
            else Message("There is no floor {floor}. Floors count from 1; or give {height}.", **values)
        )
    return height + (floor - 1) * storey_height(job.project)


def _refuse_indoors(job: Job, location: Location, height: float) -> None:
    if not inside_buildings(job.scene, location.x, location.y, height)[0]:
        return
    buildings, point = job.site.buildings, shapely.Point(location.x, location.y)
    building = buildings.loc[buildings["height"][buildings.intersects(point)].idxmax()]
    block = buildings[buildings.dwithin(building.geometry, 300)].union_all().buffer(BEFORE_FACADE)
    x, y = shapely.shortest_line(block.boundary, point).coords[0]
    name = building["name"] or f"#{building['feature']}"
    raise InputError(
        Message(
            "The point {x:.2f}, {y:.2f} lies inside the building {name}, which is {roof:g} m high, and maps "
            "have no level there. The nearest point {distance:g} m in front of a façade is {at}; a {height} "
            "above the roof also works.",
            x=location.x,
            y=location.y,
            name=name,
            roof=building["height"],
            distance=BEFORE_FACADE,
            height=option("height"),
            at=by_interface(cli=f"--at {x:.2f} {y:.2f}", python=f"at=({x:.2f}, {y:.2f})"),
        )
    )


def _with_periods(job: Job, chosen: list[Scenario]) -> list[Scenario]:
    parts = [job.scenarios[part] for each in job.indicators if each.scenario in chosen for part in each.parts]
    return [each for each in job.scenarios if each in chosen or each in parts]


def _totals(
    job: Job, map_scene: Scene, location: Location, height: float, breakdown: LevelBreakdown
) -> tuple[pd.DataFrame, list[Message]]:
    """Return the levels of all scenarios, and a line on the map's cell if the point is at its height."""
    grid, terms, names = job.project.grid, breakdown.terms, [each.name for each in job.scene.scenarios]
    cell_x, cell_y = (np.floor(np.array([location.x, location.y]) / grid.spacing) + 0.5) * grid.spacing
    mapped = [
        compute_levels(job.scene, location.x, location.y, height, threads=1),
        compute_levels(map_scene, cell_x, cell_y, height, threads=1, on_grid=True),
    ]
    on_map = np.isclose(height, grid.height) and not inside_buildings(job.scene, cell_x, cell_y, 0.0)[0]
    added = terms[list(TERMS)].astype(float).sum(axis=1, min_count=1).fillna(terms["level"])
    summed = to_level(to_energy(added).groupby(terms["scenario"]).sum())
    summed = summed.reindex(names).to_numpy(float)
    fine = breakdown.fine.reindex(names).to_numpy(float)
    fine = np.where(fine > 0, to_level(fine), np.nan)
    level, cell, summed, fine = with_indicators(np.vstack([*mapped, summed, fine]), job.indicators)
    table = pd.DataFrame(
        {
            "scenario": [each.name for each in job.scenarios],
            "level": level,
            "sum_of_terms": summed,
            "more_rays": fine if len(breakdown.rays) or not job.scene.is_plain_hj24 else np.nan,
            "map_cell": cell if on_map else np.nan,
            "method": list(map(job.label_of, job.scenarios)),
        }
    )
    return table, [
        Message("The map's cell here has its centre at x {x:.2f}, y {y:.2f}.", x=cell_x, y=cell_y)
    ] if on_map else []


def _warn_of_few_rays(job: Job, levels: pd.DataFrame) -> None:
    if (change := (levels["more_rays"] - levels["level"]).abs().max()) > _CONVERGENCE:
        job.run.diagnostics.warn(
            Message(
                "With more rays the level here changes by {change:.1f} dB: sound comes through a narrow "
                "gap. Increase `rays` under [method], to 2000 or more, before relying on this level.",
                change=change,
            )
        )


def _point_name(location: Location, floor: int | None) -> str:
    name = f"{location.x:.0f}, {location.y:.0f}" if location.receiver is None else location.receiver["name"]
    return name if floor is None else pgettext("explain", "{name}, floor {floor}", name=name, floor=floor)


def _location_notes(
    job: Job, location: Location, name: str, height: float, altitude: float
) -> dict[str, str]:
    position = _(
        "x {x:.2f}, y {y:.2f}, {height:g} m above the ground, at altitude {altitude:.2f} m",
        x=location.x,
        y=location.y,
        height=height,
        altitude=altitude,
    )
    notes = {"point": position if location.receiver is None else f"{name}: {position}"}
    if len(job.site.roads):
        station = Routes(job.site.roads, job.project.roads).locate(location.x, location.y)
        road = request.station_name(job, station)
        side = pgettext("explain", "left") if station.side == "left" else pgettext("explain", "right")
        if station.road:
            notes["place"] = _(
                "{road}, {offset:.1f} m to the {side} of the centreline",
                road=road,
                side=side,
                offset=station.offset,
            )
    if (
        len(buildings := job.site.buildings)
        and buildings.contains(shapely.Point(location.x, location.y)).any()
    ):
        notes["note"] = _("The point is above a roof, where maps have no level.")
    return notes


def _draw(
    job: Job, location: Location, breakdown: LevelBreakdown, name: str, scenario: Scenario, label: str
) -> "Figure":
    from gisnoise._explain.figure import PlanData, draw_plan

    stretches = pd.DataFrame()
    if scenario.name in breakdown.energies:
        stretches = breakdown.stretches.assign(energy=breakdown.energies[scenario.name]).query("energy > 0")
    sources = breakdown.sources[breakdown.sources["scenario"] == scenario.name]
    level = to_level(to_energy(sources["level"].to_numpy(float)).sum())
    values = {"point": name, "case": scenario_title(scenario), "level": level}
    title = (
        pgettext("explain", "{point}, {case}: {level:.1f} dB(A)", **values)
        if len(sources)
        else _("{point}, {case}: no source is in range", **values)
    )
    paths = breakdown.paths.assign(level=breakdown.paths[f"level_{scenario.name}"]).dropna(subset="level")
    paths = paths[paths["kind"] != "direct"].sort_values("level", ascending=False, kind="stable")
    origin = location.x, location.y
    return draw_plan(PlanData(job.site, scenario, origin, stretches, sources, title, label, paths))

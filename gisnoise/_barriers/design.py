"""Barrier design from start to end: from receivers and their limits to walls, which are joined panels."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from gisnoise._assess.measures.panels import PanelType, find_panels, panel_types, with_walls
from gisnoise._barriers.optimise import NO_WALL, Search
from gisnoise._barriers.trials import (
    Constraints,
    GroupTrials,
    TrialScene,
    group_points,
    make_trial_scene,
    try_group,
)
from gisnoise._common.arrays import Floats, Indices, changes
from gisnoise._common.diagnostics import SilentDiagnostics, first_few
from gisnoise._common.i18n import Message, _
from gisnoise._mapping.job import Job
from gisnoise._propagation.engine import thread_count
from gisnoise._propagation.scene.build import build_scene
from gisnoise._read.site import Site
from gisnoise._read.tables.columns import normal_key
from gisnoise._receivers.table import positions
from gisnoise._receivers.targets import lift_groups, scene_for, target_levels
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.equations.limits import limit_period
from gisnoise.errors import InputError
from gisnoise.settings.assessment import DesignSettings
from gisnoise.settings.project import Project

_COLUMNS = {
    "road": str,
    "side": str,
    **dict.fromkeys(("start", "end", "length", "height", "area", "cost"), float),
}


_REDESIGNS = 3  # for the receivers that new walls raise above their limits
_MIN_ROOM = 0.3  # of the allowed energy: no more than the rest is kept in reserve for reflections
_ROUNDING = 0.004  # a level this little over a limit is printed as the limit [dB]


def join_panels(
    panels: pd.DataFrame, choice: Indices, settings: DesignSettings, crs: CRS | None
) -> tuple[GeoDataFrame, Indices]:
    """Join neighbouring panels of one height. Return the walls, and each panel's wall or `NO_WALL`.

    `choice` holds each panel's index among the allowed heights.
    """
    options, priced = list(settings.height_prices.items()), bool(settings.prices or settings.wall_cost)
    starts = (changes(choice) | ~panels["follows"].to_numpy(bool)) & (choice != NO_WALL)
    wall = np.where(choice == NO_WALL, NO_WALL, np.cumsum(starts) - 1)
    rows, lines = [], []
    for number, first in enumerate(np.flatnonzero(starts)):
        own, (height, price) = panels[wall == number], options[choice[first]]
        line = shapely.LineString(shapely.get_coordinates(own["geometry"].to_numpy())).simplify(1e-4)
        place = own["road"].iloc[0], own["side"].iloc[0], own["start"].iloc[0], own["end"].iloc[-1]
        rows.append(
            (*place, line.length, height, line.length * height, line.length * price if priced else np.nan)
        )
        lines.append(line)
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    return GeoDataFrame(table, geometry=lines, crs=crs), wall


class Design(NamedTuple):
    """The walls from `join_panels`, with the receivers that each ``protects``, and the points that none
    helps.

    `unhelped` has a row for each point that no wall can bring within its limits, indexed by its position:
    the ``reason`` (background, height or reach), the ``scenario`` that is worst, the ``least``
    contribution that the allowed walls could leave in it, and the ``height_needed``.
    """

    walls: GeoDataFrame
    unhelped: pd.DataFrame


def design_scenarios(site: Site, project: Project) -> Indices:
    """Return the indices of the scenarios that the walls are designed for."""
    names = [scenario.name for scenario in site.traffic.scenarios]
    keys = list(map(normal_key, names))
    wanted = project.design.scenarios or names
    if unknown := [name for name in wanted if normal_key(name) not in keys]:
        raise InputError(
            Message(
                "[design] scenarios: there is no {unknown}. Use {names}.",
                unknown=first_few(unknown),
                names=first_few(names, 20),
            )
        )
    return np.array([keys.index(normal_key(name)) for name in wanted], np.intp)


def design_walls(job: Job, points: GeoDataFrame, before: Floats) -> Design:
    """Design walls for `points`, which have limits and backgrounds.

    `before` holds the contributions without new walls [dB(A)], with the shape (points, scenarios).
    """
    allowed = _allowed_energy(job.site, job.project, points)
    designs = [
        _design_against_reflections(job, points, before, allowed, panel)
        for panel in panel_types(job.project, job.run.diagnostics)
    ]

    def merit(found: tuple[Design, int]) -> tuple[int, float, float]:
        return found[1], found[0].walls["cost"].sum(), found[0].walls["area"].sum()

    return min(designs, key=merit)[0]


def _design_against_reflections(
    job: Job, points: GeoDataFrame, before: Floats, allowed: Floats, panel: PanelType
) -> tuple[Design, int]:
    """Design again, with room for the reflections, while the walls leave a point over its limit.

    Return the first design that leaves the fewest points over, and their number.
    """
    energy, room, found = np.nan_to_num(to_energy(before)), allowed, []
    for _attempt in range(1 + _REDESIGNS):
        design = _design_with(job, points, before, allowed, room, panel)
        if not job.project.method.reflection_order:
            return design, 0
        after = np.nan_to_num(to_energy(_levels_behind(job, design.walls, points)))
        over = (after > allowed) & (allowed > 0).all(axis=1, keepdims=True)
        found.append((design, int(over.any(axis=1).sum())))
        over[design.unhelped.index] = False
        if not over.any():
            break
        # The last design took such a point to be at `room`, or at its own energy if that was less.
        expected = np.minimum(energy, room)
        room = np.where(
            over, np.maximum(expected * allowed / np.where(over, after, 1.0), _MIN_ROOM * allowed), room
        )
    return min(found, key=lambda each: each[1])


def _levels_behind(job: Job, walls: GeoDataFrame, points: GeoDataFrame) -> Floats:
    walled, project = with_walls(job.site, walls), job.project
    scene = build_scene(walled, project.method, SilentDiagnostics(), project.roads)
    return target_levels(scene, walled, project, points, threads=job.run.threads)


def _design_with(
    job: Job, points: GeoDataFrame, before: Floats, allowed: Floats, room: Floats, panel: PanelType
) -> Design:
    """Design with one type of panel. The search aims at the energy `room`, at most that `allowed`."""
    site, project, progress, settings = job.site, job.project, job.run.progress, panel.settings
    threads, energy = job.run.threads or thread_count(), np.nan_to_num(to_energy(before))
    background_exceeds = (allowed <= 0).any(axis=1) & ~np.isnan(before).all(axis=1)
    targets = np.flatnonzero((energy > room).any(axis=1) & (allowed > 0).all(axis=1))
    coordinates, heights = np.column_stack(positions(points)), list(settings.height_prices)
    panels = find_panels(site, project, shapely.points(coordinates[targets, :2]))

    results: list[GroupTrials] = []
    if len(targets):
        groups = []
        for alike, target in lift_groups(points.iloc[targets]):
            scene, rows = scene_for(job.scene, site, project, target), targets[alike]
            trial_scene = make_trial_scene(scene, panels, len(targets), panel.absorption)
            groups += [(trial_scene, rows[members]) for members in group_points(*coordinates[rows, :2].T)]

        def try_walls(group: tuple[TrialScene, Indices]) -> GroupTrials:
            scene, rows = group
            return try_group(scene, panels, heights, rows, coordinates[rows], room[rows])

        pool = ThreadPoolExecutor(threads)
        try:
            for result in pool.map(try_walls, groups):
                results.append(result)
                progress(_("Testing barriers"), len(results), len(groups))
        finally:
            pool.shutdown(cancel_futures=True)

    def joined(choice: Indices) -> tuple[GeoDataFrame, Indices]:
        walls, wall_of = join_panels(panels, choice, settings, site.crs)
        if project.method.reflection_order or settings.panels == "absorptive":
            walls.insert(len(walls.columns) - 1, "absorption", panel.absorption)
        return walls, wall_of

    def excess(choice: Indices, members: Indices) -> Floats:
        levels = np.full(before.shape, np.nan)
        levels[members] = _levels_behind(job, joined(choice)[0], points.iloc[members])
        return np.nan_to_num(to_energy(levels)) / np.where(allowed > 0, allowed, np.inf) - 1.0

    choice = Search(panels, settings, excess).run(results, progress)
    constraints = [result.optimistic for result in results if result.optimistic]
    walls, wall_of = joined(choice)
    protects = _protected(constraints, choice, wall_of, points["name"].to_numpy(object), len(walls))
    walls.insert(len(walls.columns) - 1, "protects", pd.Series(protects, dtype=str))
    return Design(walls, _unhelped(site, results, np.flatnonzero(background_exceeds), allowed))


def _allowed_energy(site: Site, project: Project, points: GeoDataFrame) -> Floats:
    """Return the energy that the roads may add, with the shape (points, scenarios). No limit is infinity."""
    allowed = np.full((len(points), len(site.traffic.scenarios)), np.inf)
    for column in design_scenarios(site, project):
        time = limit_period(site.traffic.scenarios[column].period)
        limit = points[f"limit_{time}"].fillna(np.inf).to_numpy(float) - project.design.margin
        background = points[f"background_{time}"].fillna(-np.inf).to_numpy(float)
        room = to_energy(limit + _ROUNDING) - to_energy(background)
        allowed[:, column] = np.where(background >= limit, np.minimum(room, 0.0), room)
    return allowed


def _protected(
    constraints: Sequence[Constraints], choice: Indices, wall_of: Indices, names: np.ndarray, count: int
) -> list[str]:
    """List for each wall the receivers that get a tenth of their required reduction from it, or else the
    most.
    """
    shares: list[dict[str, float]] = [{} for _wall in range(count)]
    for group in constraints:
        reductions, wall = group.achieved(choice[group.panels]), wall_of[group.panels]
        for number in np.unique(wall[wall != NO_WALL]):
            share = reductions[:, wall == number].sum(axis=1) / np.where(
                group.required > 0, group.required, np.inf
            )
            for name, value in zip(names[group.point], share, strict=True):
                shares[number][name] = max(shares[number].get(name, 0.0), value)
    return ["; ".join(name for name in own if own[name] >= min(0.1, max(own.values()))) for own in shares]


def _unhelped(
    site: Site, results: Sequence[GroupTrials], background_exceeds: Indices, allowed: Floats
) -> pd.DataFrame:
    names = [scenario.name for scenario in site.traffic.scenarios]
    rows = {
        point: ("background", names[allowed[point].argmin()], np.nan, np.nan) for point in background_exceeds
    }
    for result in results:
        for point, energy, height in zip(result.points, result.min_energy, result.height_needed, strict=True):
            if not np.isnan(height):
                worst = (energy / allowed[point]).argmax()
                reason, height = ("reach", np.nan) if np.isinf(height) else ("height", height)
                rows[point] = (reason, names[worst], to_level(energy[worst]), height)
    columns = ["reason", "scenario", "least", "height_needed"]
    return pd.DataFrame(list(rows.values()), np.array(list(rows), np.intp), columns).sort_index()

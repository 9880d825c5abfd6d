"""This module sizes a barrier and a low-noise surface for one place, by computing the levels with each."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._assess.measures.model import Kind, Option, Stretch
from gisnoise._assess.measures.panels import PANEL_LENGTH, PanelType, with_walls
from gisnoise._assess.variants import change_roads
from gisnoise._assess.verdicts import MIN_CREDIT, due_to_project, scenario_rows
from gisnoise._common.arrays import Shapes
from gisnoise._common.diagnostics import SilentDiagnostics
from gisnoise._mapping.job import Job, Run, make_job
from gisnoise._mapping.points import compute_receivers
from gisnoise._propagation.scene.road_energy import DEFAULT_RADIUS
from gisnoise._read.layers.chainage import Route
from gisnoise._read.site import ConstructionSite, Site
from gisnoise._receivers.roadside import Roadside
from gisnoise.settings.assessment import RoadChangeSettings

# A measure runs past the place by these multiples of its distance from the road, up to a limit [m].
_FACTORS, _MAX_EXTENSION = (1, 2, 4), 500.0
# Roads this much farther from the place than the nearest one get the measure too [m].
_ALONGSIDE, _MAX_ROADS = 50.0, 3
# Buildings this far beyond the radius cannot screen any point [m].
_SPARE = 500.0


def _lowest(wall: Callable[[int], Option], count: int) -> Option:
    """Return the lowest of `count` heights that suffices. The highest must."""
    return wall(bisect_left(range(count - 1), True, key=lambda index: wall(index).suffices))


class Trials:
    """This computes what measures do at the `points` of one place.

    `extent` holds further points that the measures must reach, such as the ends of a village.
    """

    def __init__(self, job: Job, roadside: Roadside, points: GeoDataFrame, extent: Shapes) -> None:
        self._job, self._roadside, self._points = job, roadside, points.reset_index(drop=True)
        self._place = shapely.multipoints(points.geometry.to_numpy())
        self._extent = np.concatenate([points.geometry.to_numpy(), extent])
        site, reach = job.site, (job.project.method.radius or DEFAULT_RADIUS) + _SPARE
        near = np.sort(site.buildings.sindex.query(self._place.convex_hull, "dwithin", distance=reach))
        buildings = site.buildings.iloc[near].reset_index(drop=True)
        self._site = replace(site, buildings=buildings, construction=ConstructionSite())
        self._before = self._rows(self._site)
        distance = shapely.distance(self._place, roadside.lines[roadside.rows])
        self._rows_near = roadside.rows[
            np.argsort(distance)[: (distance <= distance.min() + _ALONGSIDE).sum()]
        ]
        least = job.project.measures.extension
        self._extensions = sorted(
            {min(factor * max(least, distance.min()), max(_MAX_EXTENSION, least)) for factor in _FACTORS}
        )

    def _rows(self, site: Site) -> pd.DataFrame:
        run = Run(self._job.run.threads, diagnostics=SilentDiagnostics(), hashes=self._job.run.hashes)
        table = compute_receivers(make_job(self._job.project, site, run), self._points)
        return scenario_rows(table, self._points, site.traffic.scenarios, [])

    def _option(self, kind: Kind, site: Site, stretches: list[Stretch], price: float | None) -> Option:
        """Return the effect of the `stretches`, which `site` has. `price` is for a square metre."""
        after, above = self._rows(site), self._before[self._before["booked"]]
        worst = above["exceedance"].groupby(above["point"]).idxmax()
        reduction = (self._before["predicted"] - after["predicted"])[worst].round(2)
        remaining = float(after["exceedance"].max())
        area = round(sum(each.length * each.size for each in stretches), 2)
        short = after["booked"]
        if kind == "barrier" and (margin := self._job.project.design.margin):
            aim = after["limit"] - margin
            short = short | (((after["predicted"] - aim).round(2) > 0) & due_to_project(after, aim))
        suffices = not short.any() and reduction.max() >= MIN_CREDIT
        span = (float(reduction.min()), float(reduction.max()))
        return Option(kind, area, price and area * price, span, remaining, bool(suffices), tuple(stretches))

    def barrier(self, panels: pd.DataFrame, types: Sequence[PanelType]) -> Option | None:
        """Return the cheapest wall of one height that suffices, or else the largest. None has no room."""
        runs = self._facing_runs(panels)
        if not runs:
            return None
        options = [self._cheapest_wall(runs, each) for each in types]
        return min(
            options,
            key=lambda each: (0, each.cost or each.area or 0) if each.suffices else (1, each.remaining),
        )

    def _cheapest_wall(self, runs: list[pd.DataFrame], panel: PanelType) -> Option:
        largest = self._walls(runs, self._extensions[-1], panel)(-1)
        if not largest.suffices:
            return largest
        count, found = len(self._job.project.design.height_prices), []
        for chosen in [runs] + [[run] for run in runs] * (len(runs) > 1):
            for extension in reversed(self._extensions):
                wall = self._walls(chosen, extension, panel)
                if not wall(count - 1).suffices:
                    break
                found.append(_lowest(wall, count))
        return min(found, key=lambda option: option.cost or option.area or 0)

    def _facing_runs(self, panels: pd.DataFrame) -> list[pd.DataFrame]:
        """Return the panels on the nearer side of each road beside the place."""
        names = self._site.roads["road"].to_numpy(object)
        panels = panels.assign(
            gap=shapely.distance(self._place, panels["geometry"].to_numpy(object)),
            name=names[panels["row"].to_numpy(int)],
        )
        panels = panels[panels["name"].isin(names[self._rows_near]) & panels["row"].isin(self._roadside.rows)]
        nearest = panels.sort_values("gap").drop_duplicates("name").head(_MAX_ROADS)
        # A wall on the far side of the road, or far along it, is no option.
        reach = shapely.distance(self._place, self._roadside.lines[nearest["row"].to_numpy(int)])
        nearest = nearest[(nearest["gap"] <= reach) & (nearest["gap"] <= nearest["gap"].min() + _ALONGSIDE)]
        return [panels[panels["run"] == run] for run in nearest["run"]]

    def _walls(self, runs: list[pd.DataFrame], extension: float, panel: PanelType) -> Callable[[int], Option]:
        """Return a function from the index of an allowed height to the option of walls along `runs`."""
        design, pieces = self._job.project.design, []
        for run in runs:
            abreast = run.iloc[shapely.STRtree(run["geometry"].to_numpy(object)).nearest(self._extent)]
            reach = extension - PANEL_LENGTH / 2
            own = run[
                (run["along_end"] > abreast["along_start"].min() - reach)
                & (run["along_start"] < abreast["along_end"].max() + reach)
            ]
            pieces += [piece for _, piece in own.groupby((~own["follows"]).cumsum())]
        lines = [
            shapely.LineString(shapely.get_coordinates(piece["geometry"].to_numpy())).simplify(1e-4)
            for piece in pieces
        ]
        ends = [(piece.iloc[0], piece["end"].iloc[-1]) for piece in pieces]

        @cache
        def option(index: int) -> Option:
            height, per_metre = list(panel.settings.height_prices.items())[index]
            stretches = [
                Stretch(
                    first["road"],
                    first["side"],
                    first["start"],
                    end,
                    round(line.length),
                    height,
                    panel.absorptive,
                )
                for (first, end), line in zip(ends, lines, strict=True)
            ]
            site = with_walls(
                self._site,
                pd.DataFrame({"height": height, "absorption": panel.absorption, "geometry": lines}),
            )
            priced = design.prices or design.wall_cost
            return self._option("barrier", site, stretches, per_metre / height if priced else None)

        return option

    def surface(self) -> Option | None:
        """Return the shortest low-noise surface that suffices, or else the longest."""
        settings, routes, option = self._job.project.measures, list(self._routes()), None
        for extension in self._extensions if routes else ():
            site, stretches = self._site, []
            for route, width in routes:
                along = shapely.line_locate_point(route.line, self._extent)
                first, last = route.chainage_at(np.array([along.min() - extension, along.max() + extension]))
                start = max(PANEL_LENGTH * np.floor(first / PANEL_LENGTH), route.start)
                end = min(PANEL_LENGTH * np.ceil(last / PANEL_LENGTH), route.end)
                change = RoadChangeSettings(road=route.name, start=start, end=end, surface=settings.surface)
                site, measure = change_roads(site, self._job.project, change)
                stretches.append(Stretch(route.name, "", start, end, round(measure.length), width))
            option = self._option("surface", site, stretches, settings.surface_cost)
            if option.suffices:
                break
        return option

    def _routes(self) -> Iterator[tuple[Route, float]]:
        """Yield the roads beside the place that lack the surface, each with its paved width [m]."""
        roads = self._site.roads.iloc[self._rows_near].assign(row=self._rows_near)
        for road in roads.drop_duplicates("road").head(_MAX_ROADS).itertuples():
            route = self._roadside.route(road.row)
            # A spur has no chainage of the road's, by which the new surface could be placed.
            if (
                route.name == road.road
                and route.line.length > PANEL_LENGTH
                and road.surface != self._job.project.measures.surface
            ):
                yield route, round(road.width - road.median, 2)

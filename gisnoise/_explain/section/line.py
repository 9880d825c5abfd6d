"""The ways in which the user can give the line of a section."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from gisnoise._common.diagnostics import first_few
from gisnoise._common.i18n import ContextMessage, Message, by_interface, option
from gisnoise._explain.request import Location, as_points, check_near, station_name
from gisnoise._mapping.job import Job
from gisnoise._read.crs.systems import convert, horizontal
from gisnoise._read.layers.chainage import RoadPosition, Route, Routes, format_chainage, parse_chainage
from gisnoise._read.layers.opening import open_layers
from gisnoise._section.line import SectionLine
from gisnoise.errors import InputError
from gisnoise.settings.layers import LayerSettings

DEFAULT_REACH = 100.0  # to each side of the centreline [m]
_PAST_THE_POINT = 40.0  # [m]


class Alignment(NamedTuple):
    """A section's line, with its title, the label of its horizontal axis, and a `name` for its files.

    `file` is the file that the line was read from, if any.
    """

    line: SectionLine
    title: Message
    axis: Message
    name: str
    file: Path | None = None


def at_chainage(job: Job, road: str | None, chainage: str | float, reach: float | None) -> Alignment:
    """Cut at right angles across a road, from its left to its right."""
    route = _route(job, road)
    if (metres := parse_chainage(chainage)) is None:
        raise InputError(
            Message('"{chainage}" is not a chainage. Write it like K12+345, or in metres.', chainage=chainage)
        )
    if not route.start - 0.5 <= metres <= route.end + 0.5:
        raise InputError(
            Message(
                "{road} runs from {start} to {end}, and has no {chainage}. If its chainage starts "
                "elsewhere, set `chainage` under [roads].",
                road=route.name or Message("The road"),
                start=format_chainage(route.start),
                end=format_chainage(route.end),
                chainage=format_chainage(metres),
            )
        )
    station = RoadPosition(route.name, metres, "left", 0.0, route.row_at(metres))
    east, north = route.direction(metres)
    return _across(
        job, station, np.array(route.point(metres)), np.array([north, -east]), reach or DEFAULT_REACH
    )


def through_location(job: Job, road: str | None, location: Location, reach: float | None) -> Alignment:
    """Cut through a point and the nearest point of a road, by default of the nearest road."""
    if road is None and len(job.site.roads):
        station = Routes(job.site.roads, job.project.roads).locate(location.x, location.y)
        centreline = shapely.force_2d(job.site.roads.geometry.iloc[station.row])
        route = _route(job, station.road)
    else:
        route = _route(job, road)
        station, centreline = route.locate(location.x, location.y), route.line
    point = np.array([location.x, location.y])
    foot = np.array(shapely.shortest_line(centreline, shapely.Point(point)).coords[0])
    # A spur or a street without a name need not lie on its route, and then has a direction of its own.
    if route.line.distance(shapely.Point(foot)) > 0.01:
        route = Route("", centreline, 0.0, np.array([station.row]), np.zeros(1))
    east, north = route.direction(route.locate(*foot).chainage)
    right, offset = np.array([north, -east]), float(np.hypot(*(point - foot)))
    if offset > 0.01:
        right = (point - foot) / offset * (1 if (point - foot) @ right >= 0 else -1)
    if reach is not None and reach < offset:
        raise InputError(
            Message(
                "The point is {offset:.0f} m from the road, beyond the section's reach of {reach:g} m. "
                "Increase the reach.",
                offset=offset,
                reach=reach,
            )
        )
    enough = max(DEFAULT_REACH, 10 * np.ceil((offset + _PAST_THE_POINT) / 10))
    near_side = -1 if (point - foot) @ right < 0 else 1
    sides = (reach, reach) if reach else (DEFAULT_REACH, enough)[::near_side]
    alignment = _across(job, station, foot, right, *sides)
    if location.receiver is None:
        return alignment
    name = location.receiver["name"]
    return alignment._replace(
        title=ContextMessage("explain", "{title}, through {name}", title=alignment.title, name=name),
        name=name,
    )


def along_line(job: Job, line: Any) -> Alignment:
    """Cut along points or a shapely line in the working CRS, or along the one line in a file."""
    file = Path(line) if isinstance(line, str | Path) else None
    if file is not None:
        line = _read_line(job, file)
    elif isinstance(line, shapely.LineString):
        line = shapely.get_coordinates(line)
    points = as_points(line, Message("each point of the line"))
    points = points[np.r_[True, (points[1:] != points[:-1]).any(axis=1)]]
    if len(points) < 2:
        raise InputError(Message("The line has no length. Give two different points."))
    check_near(job, points, points)
    name = file.stem if file else "{:.0f} {:.0f} {:.0f} {:.0f}".format(*points[0], *points[-1])
    return Alignment(
        SectionLine(points),
        ContextMessage("explain", "Section"),
        ContextMessage("explain", "Metres along the line"),
        name,
        file,
    )


def _read_line(job: Job, file: Path) -> np.ndarray:
    layers = open_layers("roads", LayerSettings(file=file), job.run.diagnostics)
    lines = [
        (part, layer.crs)
        for layer in layers
        for part in shapely.get_parts(layer.geometry)
        if isinstance(part, shapely.LineString) and not part.is_empty
    ]
    if len(lines) != 1:
        raise InputError(
            Message(
                "{file} contains {count} lines. A section needs exactly one.", file=file, count=len(lines)
            )
        )
    line, crs = lines[0]
    return convert(shapely.get_coordinates(line), crs and horizontal(crs), job.site.crs)


def _route(job: Job, road: str | None) -> Route:
    if job.site.roads.empty:
        how = by_interface(cli="--from X Y --to X Y", python="line=[(x1, y1), (x2, y2)]")
        raise InputError(
            Message("The project has no road for a cross-section. Give a line with {option}.", option=how)
        )
    routes = Routes(job.site.roads, job.project.roads)
    names = job.project.assessment.roads or routes.names
    if road is None and len(names) > 1:
        raise InputError(
            Message(
                "Name the road with {option}: {names}.",
                option=option("road"),
                names=first_few(filter(None, names), 10),
            )
        )
    return routes[names[0] if road is None else road]


def _across(
    job: Job,
    station: RoadPosition,
    centre: np.ndarray,
    right: np.ndarray,
    to_left: float,
    to_right: float = 0.0,
) -> Alignment:
    line = SectionLine(centre + np.outer([-to_left, to_right or to_left], right), -to_left)
    name = station_name(job, station)
    return Alignment(
        line,
        ContextMessage("explain", "Section across {road}", road=name),
        Message("Metres from the centreline, facing increasing chainage: left −, right +"),
        name,
    )

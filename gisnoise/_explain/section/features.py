"""What a section cuts through, at the altitudes that the kernels use."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats
from gisnoise._explain.section.line import ON_THE_LINE, CutLine
from gisnoise._propagation.scene.scene import Scene
from gisnoise._read.site import Site

_STEP = 2.0  # between the points of an outline [m]
_SHORTEST = 0.01  # a polygon that the line only grazes is not cut [m]


class Thing(NamedTuple):
    """An outline: the altitudes of its `bottom` and `top` at each `distance` along the line [m].

    `kind` is ground, road, bridge, source, wall, hoarding, building, trees or works. The ground's bottom is
    the natural ground, and a bridge's top is its parapet's. `row` is that in the site's layer, if it has one.
    """

    kind: str
    name: str
    distance: Floats
    bottom: Floats
    top: Floats
    row: int = -1


def ground_along(scene: Scene, line: CutLine, distance: Floats) -> tuple[Floats, Floats]:
    """The altitudes of the ground as earthworks shape it, and of the natural ground [m]."""
    return scene.ground_altitude(*line.point(distance))


def cut_things(scene: Scene, site: Site, line: CutLine) -> list[Thing]:
    """All but the ground. The works come last, so that dropping some keeps the buildings' numbers."""
    things = [*_roads(scene, line), *_walls(scene, line)]
    layers = [("building", site.buildings), ("trees", site.foliage)]
    if scene.has_point_sources and len(site.construction.hoardings):
        layers.append(("hoarding", site.construction.hoardings))
    for kind, layer in layers:
        for row, start, end in line.crossings(layer.geometry.to_numpy()):
            if end - start >= _SHORTEST or kind == "hoarding":
                distance, feature = _between(start, end), layer.iloc[row]
                ground, natural = ground_along(scene, line, distance)
                top = (ground if kind == "hoarding" else natural) + feature["height"]
                name = feature.get("name") or f"#{feature['feature']}"
                things.append(Thing(kind, name, distance, ground, top, row))
    return [*things, *_works(scene, site.construction.sources, line)] if scene.has_point_sources else things


def outline_table(things: list[Thing]) -> pd.DataFrame:
    """One row for each point of each outline, which share a ``number``."""
    columns = ("kind", "name", "distance", "bottom", "top")
    return pd.concat(
        [
            pd.DataFrame({"number": number} | {name: getattr(thing, name) for name in columns})
            for number, thing in enumerate(things, 1)
        ],
        ignore_index=True,
    )


def _between(start: float, end: float) -> Floats:
    return np.linspace(start, end, int(np.ceil((end - start) / _STEP)) + 1)


def _altitude_on(shape: shapely.LineString, line: CutLine, distance: Floats) -> Floats:
    """A 3-D line's, where it is nearest."""
    along = shapely.line_locate_point(shape, shapely.points(*line.point(distance)))
    return shapely.get_coordinates(shapely.line_interpolate_point(shape, along), include_z=True)[:, 2]


def _works(scene: Scene, sources: GeoDataFrame, line: CutLine) -> Iterator[Thing]:
    shapes = sources.geometry.to_numpy()
    is_point = shapely.area(shapes) == 0
    for row, start, end in line.crossings(np.where(is_point, shapely.buffer(shapes, ON_THE_LINE), shapes)):
        source = sources.iloc[row]
        distance = np.array([(start + end) / 2]) if is_point[row] else _between(start, end)
        altitude = ground_along(scene, line, distance)[0] + source["height"]
        yield Thing("works", source["name"] or f"#{source['feature']}", distance, altitude, altitude, row)


def _roads(scene: Scene, line: CutLine) -> Iterator[Thing]:
    for row, source, outline, bridge, parapet in scene.road_geometry(line.shape):
        road = scene.roads.iloc[row]
        name = road["road"] or f"#{road['feature']}"
        for _, start, end in line.crossings(np.array([source])):
            altitude = _altitude_on(source, line, distance := _between(start, end))
            yield Thing("source", name, distance, altitude, altitude)
        for _, start, end in [] if outline is None else line.crossings(np.array([outline])):
            if end - start < _SHORTEST:
                continue
            distance = _between(start, end)
            if bridge:
                deck = _altitude_on(source, line, distance) - scene.emission.source_height
                yield Thing("bridge", name, distance, deck, deck + parapet)
            else:
                # Just inside its ends, where the ground may drop at an abutment.
                surface = ground_along(
                    scene, line, distance.clip(start + _SHORTEST / 2, end - _SHORTEST / 2)
                )[0]
                yield Thing("road", name, distance, surface, surface)


def _walls(scene: Scene, line: CutLine) -> Iterator[Thing]:
    shapes, heights = scene.barrier_geometry()
    for number, start, end in line.crossings(shapes):
        top = _altitude_on(shapes[number], line, distance := _between(start, end))
        yield Thing("wall", "", distance, top - heights[number], top)

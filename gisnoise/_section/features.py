"""The features that a section cuts through, at the altitudes that the calculation uses."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats
from gisnoise._propagation.scene.scene import Scene
from gisnoise._read.site import Site
from gisnoise._section.line import ON_THE_LINE, SectionLine

_STEP = 2.0  # between the points of an outline [m]
_SHORTEST = 0.01  # a polygon that the line only grazes is not cut [m]


class SectionFeature(NamedTuple):
    """A feature's outline, given by the altitudes of its `bottom` and `top` at each `distance` [m].

    `kind` is ground, road, bridge, source, wall, hoarding, building, trees or works (a construction source).
    The ground's bottom is the natural ground, and a bridge's top is its parapet's. `row` is the feature's row
    in the site's layer, if it has one.
    """

    kind: str
    name: str
    distance: Floats
    bottom: Floats
    top: Floats
    row: int = -1


def ground_along(scene: Scene, line: SectionLine, distance: Floats) -> tuple[Floats, Floats]:
    """Return the altitudes [m] of the ground with its earthworks, and of the natural ground."""
    return scene.ground_altitude(*line.point(distance))


def cut_features(scene: Scene, site: Site, line: SectionLine) -> list[SectionFeature]:
    """Return all features on the line but the ground.

    Hoardings and construction sources come last, so that dropping some keeps the buildings' numbers.
    """
    features = [*_roads(scene, line), *_walls(scene, line)]
    layers = [("building", site.buildings), ("trees", site.foliage)]
    if scene.has_point_sources and len(site.construction.hoardings):
        layers.append(("hoarding", site.construction.hoardings))
    for kind, layer in layers:
        for row, start, end in line.crossings(layer.geometry.to_numpy()):
            if end - start >= _SHORTEST or kind == "hoarding":
                distance, attributes = _between(start, end), layer.iloc[row]
                ground, natural = ground_along(scene, line, distance)
                top = (ground if kind == "hoarding" else natural) + attributes["height"]
                name = attributes.get("name") or f"#{attributes['feature']}"
                features.append(SectionFeature(kind, name, distance, ground, top, row))
    if scene.has_point_sources:
        features.extend(_point_sources(scene, site.construction.sources, line))
    return features


def outline_table(features: list[SectionFeature]) -> pd.DataFrame:
    """Return a row for each point of each outline. The points of one outline share a ``number``."""
    columns = ("kind", "name", "distance", "bottom", "top")
    return pd.concat(
        [
            pd.DataFrame({"number": number} | {name: getattr(feature, name) for name in columns})
            for number, feature in enumerate(features, 1)
        ],
        ignore_index=True,
    )


def _between(start: float, end: float) -> Floats:
    return np.linspace(start, end, int(np.ceil((end - start) / _STEP)) + 1)


def _altitude_on(shape: shapely.LineString, line: SectionLine, distance: Floats) -> Floats:
    """Return the altitude [m] of a 3-D line where it is nearest to each point of the section."""
    along = shapely.line_locate_point(shape, shapely.points(*line.point(distance)))
    return shapely.get_coordinates(shapely.line_interpolate_point(shape, along), include_z=True)[:, 2]


def _point_sources(scene: Scene, sources: GeoDataFrame, line: SectionLine) -> Iterator[SectionFeature]:
    shapes = sources.geometry.to_numpy()
    is_point = shapely.area(shapes) == 0
    for row, start, end in line.crossings(np.where(is_point, shapely.buffer(shapes, ON_THE_LINE), shapes)):
        source = sources.iloc[row]
        distance = np.array([(start + end) / 2]) if is_point[row] else _between(start, end)
        altitude = ground_along(scene, line, distance)[0] + source["height"]
        yield SectionFeature(
            "works", source["name"] or f"#{source['feature']}", distance, altitude, altitude, row
        )


def _roads(scene: Scene, line: SectionLine) -> Iterator[SectionFeature]:
    for row, source, outline, bridge, parapet in scene.road_geometry(line.shape):
        road = scene.roads.iloc[row]
        name = road["road"] or f"#{road['feature']}"
        for _, start, end in line.crossings(np.array([source])):
            altitude = _altitude_on(source, line, distance := _between(start, end))
            yield SectionFeature("source", name, distance, altitude, altitude)
        for _, start, end in [] if outline is None else line.crossings(np.array([outline])):
            if end - start < _SHORTEST:
                continue
            distance = _between(start, end)
            if bridge:
                deck = _altitude_on(source, line, distance) - scene.emission.source_height
                yield SectionFeature("bridge", name, distance, deck, deck + parapet)
            else:
                # Just inside its ends, where the ground may drop at an abutment.
                surface = ground_along(
                    scene, line, distance.clip(start + _SHORTEST / 2, end - _SHORTEST / 2)
                )[0]
                yield SectionFeature("road", name, distance, surface, surface)


def _walls(scene: Scene, line: SectionLine) -> Iterator[SectionFeature]:
    shapes, heights = scene.barrier_geometry()
    for number, start, end in line.crossings(shapes):
        top = _altitude_on(shapes[number], line, distance := _between(start, end))
        yield SectionFeature("wall", "", distance, top - heights[number], top)

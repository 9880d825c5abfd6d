"""One project for each value of a column of the roads, such as the route number."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import shapely
from geopandas import GeoDataFrame

from gisnoise._findings import Findings, first_few
from gisnoise._layers.opening import open_layers
from gisnoise._layers.read import read_site
from gisnoise._layers.where import listed_values
from gisnoise._project.layers import RoadSettings
from gisnoise._project.model import Project
from gisnoise._project.overrides import assemble_project
from gisnoise._tables.columns import find_column, match_columns
from gisnoise._tables.keys import normal_key, plain_text
from gisnoise._workflows.batch import Item
from gisnoise._workflows.job import Job, Run, make_job
from gisnoise.errors import InputError

NO_VALUE = "(no value)"
_USUAL_RADIUS = 1000.0


def route_items(file: Path, settings: Mapping[str, Any], by: str, only: Sequence[str]) -> list[Item]:
    """Each item reads its own roads alone, so it has its own CRS and terrain, and its own faults."""
    project, frames = assemble_project(file, settings)
    if project.roads is None:
        raise InputError(f"{file} has no [roads], whose column `by` would name.")
    column, values = _values(project.roads, frames.get("roads"), by)
    if unknown := [value for value in only if normal_key(value) not in values]:
        raise InputError(
            f'No road has {first_few(unknown)} in its column "{column}". '
            f"Choose from {first_few(filter(None, values.values()), 30)}."
        )
    items = []
    for key in dict.fromkeys(map(normal_key, only)) if only else sorted(values):
        roads = project.roads.model_copy(
            update={"where": _narrowed(project.roads.where, column, values[key])}
        )
        load = partial(_load, project.model_copy(update={"roads": roads}), frames, file)
        items.append(Item(values[key] or NO_VALUE, load))
    return items


def _values(roads: RoadSettings, frame: Any, by: str) -> tuple[str, dict[str, str]]:
    """The user's column, and one spelling of each of its values under the key by which they match."""
    layers = open_layers("roads", roads, Findings(), frame)
    if not layers:
        raise InputError("[roads] has no features. Check `file` and `layer`.")
    names, place = list(layers[0].attributes), f"`by`: {layers[0].place}"
    column = match_columns(names, [by], roads.columns, place).get(by) or find_column(names, by, place)
    values: dict[str, str] = {}
    for layer in layers:
        for cell in layer.attributes[find_column(list(layer.attributes), column, f"`by`: {layer.place}")]:
            for value in [cell] if isinstance(roads.where, str) else listed_values(cell):
                key = normal_key(value)
                values.setdefault(key, key if not key or not isinstance(value, str) else plain_text(value))
    return column, values


def _narrowed(where: str | dict[str, Any] | None, column: str, value: str) -> str | dict[str, Any]:
    if not where or not isinstance(where, str):
        return {**(where or {}), column: value}
    name = '"{}"'.format(column.replace('"', '""'))
    # Spelt by character codes, so that no value needs quoting.
    text = f"char({', '.join(str(ord(letter)) for letter in value)})"
    return f"({where}) AND ({name} = {text}{'' if value else f' OR {name} IS NULL'})"


def _load(project: Project, frames: Mapping[str, Any], file: Path, run: Run) -> Job:
    with run.stage("read", "Reading the input"):
        site = read_site(project, run.findings, frames)
    roads = shapely.STRtree(site.roads.geometry.to_numpy())

    def near(features: GeoDataFrame, distance: float) -> GeoDataFrame:
        rows, _ = roads.query(features.geometry.to_numpy(), "dwithin", distance)
        return features.iloc[sorted(set(rows))].reset_index(drop=True)

    reach = max(project.method.radius or _USUAL_RADIUS, project.grid.buffer)
    site = replace(site, areas=near(site.areas, project.grid.buffer), receivers=near(site.receivers, reach))
    return make_job(project, site, run, file)

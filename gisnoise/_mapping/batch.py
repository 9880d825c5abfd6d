"""Many maps in one run, each in its own folder: one for each project file, or for each route of a project."""

import logging
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.diagnostics import Diagnostics, Progress, first_few
from gisnoise._common.i18n import ContextMessage, Message, by_interface, set_language
from gisnoise._grid.cluster import connect
from gisnoise._mapping.job import READING, Job, Run, follow_language, load_job, make_job
from gisnoise._mapping.map import run_map
from gisnoise._output.folder import open_output
from gisnoise._output.tables import write_csv
from gisnoise._output.text import safe_file_names
from gisnoise._read.layers.opening import open_layers
from gisnoise._read.layers.read import read_site
from gisnoise._read.layers.where import split_list_cell
from gisnoise._read.project import assemble_project
from gisnoise._read.tables.columns import find_column, match_columns, normal_key, plain_text
from gisnoise.errors import GisnoiseError, InputError
from gisnoise.settings.layers import RoadSettings
from gisnoise.settings.project import Project

logger = logging.getLogger(__name__)

SUMMARY = "batch.csv"
DONE, BAD_INPUT, FAILED = "done", "bad input", "failed"
STATUS_NAMES = {
    DONE: ContextMessage("batch", "done"),
    BAD_INPUT: ContextMessage("batch", "bad input"),
    FAILED: ContextMessage("batch", "failed"),
}
NO_VALUE = "(no value)"
BY = by_interface(cli="--by", python="by")
_DEFAULT_RADIUS = 1000.0  # [m]


@dataclass(frozen=True)
class BatchItem:
    """One map of a batch. Its input is read only when its turn comes."""

    name: str
    load: Callable[[Run], Job]


def project_items(files: Iterable[Path], settings: Mapping[str, Any]) -> list[BatchItem]:
    """Return one item for each project file, named after the file or, for ``project.toml``, its folder."""
    paths = dict.fromkeys((file / "project.toml" if file.is_dir() else file).resolve() for file in files)
    names = [path.parent.name if path.stem == "project" else path.stem for path in paths]
    names = [
        f"{path.parent.name}_{name}" if names.count(name) > 1 and path.stem != "project" else name
        for name, path in zip(names, paths, strict=True)
    ]
    return [
        BatchItem(name, partial(load_job, path, settings)) for name, path in zip(names, paths, strict=True)
    ]


def run_batch(items: Sequence[BatchItem], output: Path, template: Run, *, sheets: bool) -> pd.DataFrame:
    """Map the items in turn, with the options of `template`, and return the summary. Failures are listed."""
    with open_output(output) as folder, connect(template.scheduler):
        folder.claim([SUMMARY])
    names = _distinct([SUMMARY, *(item.name for item in items)])
    stems = safe_file_names(names)
    rows = []
    for number, item in enumerate(items, 1):
        logger.info("[%d/%d] %s", number, len(items), item.name)
        run = Run(template.threads, template.scheduler, partial(_report, template.progress, item.name))
        row = {"name": item.name, "folder": stems[names[number]]}
        rows.append(row | _attempt(item, run, output / row["folder"], sheets))
    columns = ["name", "status", "receivers", "warnings", "seconds", "folder", "method", "message"]
    summary = pd.DataFrame(rows, columns=columns).astype({"receivers": "Int64"})
    with open_output(output) as folder:
        write_csv(folder.stage(SUMMARY), summary)
        folder.publish()
    return summary


def _distinct(names: Iterable[str]) -> list[str]:
    """Number the repeated names, because two items may share a name but never a folder."""
    taken: dict[str, None] = {}
    for name in names:
        numbered = (name if number == 1 else f"{name}_{number}" for number in count(1))
        taken[next(each for each in numbered if each not in taken)] = None
    return list(taken)


def _attempt(item: BatchItem, run: Run, output: Path, sheets: bool) -> dict[str, Any]:
    """Make one map, and return its row of the summary."""
    set_language(None)  # The previous project's language ends here.
    try:
        _, record = run_map(item.load(run), output, sheets=sheets)
        outcome = {
            "status": DONE,
            "receivers": record["receivers"],
            "method": record["method"],
            "message": "",
        }
    except Exception as error:  # Whatever it is, the other maps are still wanted.
        message = str(error) if isinstance(error, GisnoiseError) else f"{type(error).__name__}: {error}"
        logger.error(
            Message("{name}: {text}", name=item.name, text=message),
            exc_info=not isinstance(error, GisnoiseError),
        )
        outcome = {
            "status": BAD_INPUT if isinstance(error, InputError) else FAILED,
            "method": "",
            "message": message,
        }
    return outcome | {"warnings": len(run.diagnostics.warnings), "seconds": time.perf_counter() - run.started}


def _report(progress: Progress, name: str, stage: str, done: int, total: int) -> None:
    progress(str(Message("{name}: {text}", name=name, text=stage)), done, total)


def route_items(file: Path, settings: Mapping[str, Any], by: str, only: Sequence[str]) -> list[BatchItem]:
    """Return one item for each value of the column. Each reads its own roads, CRS and terrain."""
    project, frames = assemble_project(file, settings)
    if project.roads is None:
        raise InputError(
            Message("{path} has no [roads], so `{by}` cannot name one of their columns.", path=file, by=BY)
        )
    column, values = _values(project.roads, frames.get("roads"), by)
    if unknown := [value for value in only if normal_key(value) not in values]:
        raise InputError(
            Message(
                'No road has {values} in its column "{column}". Choose from {choices}.',
                values=first_few(unknown),
                column=column,
                choices=first_few(filter(None, values.values()), 30),
            )
        )
    items = []
    for key in dict.fromkeys(map(normal_key, only)) if only else sorted(values):
        roads = project.roads.model_copy(
            update={"where": _narrowed(project.roads.where, column, values[key])}
        )
        load = partial(_load, project.model_copy(update={"roads": roads}), frames, file)
        items.append(BatchItem(values[key] or NO_VALUE, load))
    return items


def _values(roads: RoadSettings, frame: Any, by: str) -> tuple[str, dict[str, str]]:
    """Return the user's column, and one spelling of each of its values under the key by which they match."""
    layers = open_layers("roads", roads, Diagnostics(), frame)
    if not layers:
        raise InputError(Message("[roads] has no features. Check `file` and `layer`."))
    names, place = list(layers[0].attributes), _by_place(layers[0].place)
    column = match_columns(names, [by], roads.columns, place).get(by) or find_column(names, by, place)
    values: dict[str, str] = {}
    for layer in layers:
        for cell in layer.attributes[find_column(list(layer.attributes), column, _by_place(layer.place))]:
            for value in [cell] if isinstance(roads.where, str) else split_list_cell(cell):
                key = normal_key(value)
                values.setdefault(key, key if not key or not isinstance(value, str) else plain_text(value))
    return column, values


def _by_place(place: Message | str) -> Message:
    return Message("`{by}`: {place}", by=BY, place=place)


def _narrowed(where: str | dict[str, Any] | None, column: str, value: str) -> str | dict[str, Any]:
    """Return the filter `where`, narrowed to the rows that have `value` in `column`."""
    if not where or not isinstance(where, str):
        return {**(where or {}), column: value}
    name = '"{}"'.format(column.replace('"', '""'))
    # Spelt by character codes, so that no value needs quoting.
    text = f"char({', '.join(str(ord(letter)) for letter in value)})"
    return f"({where}) AND ({name} = {text}{'' if value else f' OR {name} IS NULL'})"


def _load(project: Project, frames: Mapping[str, Any], file: Path, run: Run) -> Job:
    """Read one route's job, with only the areas and receivers near its roads."""
    follow_language(project)
    with run.stage("read", READING):
        site = read_site(project, run.diagnostics, frames)
    roads = shapely.STRtree(site.roads.geometry.to_numpy())

    def near(features: GeoDataFrame, distance: float) -> GeoDataFrame:
        rows, _ = roads.query(features.geometry.to_numpy(), "dwithin", distance)
        return features.iloc[sorted(set(rows))].reset_index(drop=True)

    reach = max(project.method.radius or _DEFAULT_RADIUS, project.grid.buffer)
    site = replace(site, areas=near(site.areas, project.grid.buffer), receivers=near(site.receivers, reach))
    return make_job(project, site, run, file)

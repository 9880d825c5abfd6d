"""Writing a new project."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gisnoise._findings import first_few
from gisnoise._layers.roads import ROAD_COLUMNS
from gisnoise._products.tables import write_csv
from gisnoise._tables.columns import find_column
from gisnoise._traffic.names import SPEED_KEYS
from gisnoise._workflows.init.survey import Survey, survey_layer
from gisnoise._workflows.init.text import ProjectText
from gisnoise._workflows.init.traffic import blank_table, guess_key, guess_scenarios
from gisnoise.errors import InputError, OutputError

logger = logging.getLogger("gisnoise")

Files = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
_TABLE = "traffic.csv"
_OWN_FLOWS = ("small", "medium", "large", "total")


def init_project(
    roads: Files,
    *,
    buildings: Files = (),
    output: str | os.PathLike[str] = ".",
    layers: Sequence[str] = (),
    building_layers: Sequence[str] = (),
    key: str | None = None,
    years: Sequence[int] = (),
    forecast: bool = False,
    language: str = "en",
    force: bool = False,
) -> Path:
    """Write a commented project file that fits the layers, and a traffic table to fill in.

    Parameters
    ----------
    roads, buildings
        One file or several. `layers` and `building_layers` choose within them.
    output
        A folder, or the name of a ``.toml`` file. `force` replaces that file, but never a traffic table.
    key
        The roads' column that the table goes by. By default their names, or else their class.
    years, forecast
        The table's years, and whether it takes daily PCU instead of hourly flows.
    language
        ``en`` or ``zh``, for the comments, the table's header and the project's results.

    Returns
    -------
    The project file.
    """
    path = Path(output) if Path(output).suffix.lower() == ".toml" else Path(output) / "project.toml"
    if path.exists() and not force:
        raise InputError(f"{path} exists already. Name another folder with -o, or replace it with --force.")
    if language not in ("en", "zh"):
        raise InputError(f'language is "{language}", but must be "en" or "zh".')
    found = survey_layer("roads", _paths(roads), layers, (*ROAD_COLUMNS, *_OWN_FLOWS, *SPEED_KEYS))
    houses = None
    if files := _paths(buildings) or (found.files if building_layers else []):
        houses = survey_layer("buildings", files, building_layers, ("height", "floors"))

    text, table = ProjectText(path, language), None
    wants_table = bool(key or years or forecast)
    scenarios = {} if wants_table else guess_scenarios(found.attributes)
    has_flows = not wants_table and any(found.numbers(name).notna().any() for name in _OWN_FLOWS)
    if scenarios or not has_flows:
        found = found.without(_OWN_FLOWS)
    text.roads(found, has_speeds=_has_speeds(found, scenarios or {"day": found.columns}))
    text.scenarios(scenarios)
    if not (scenarios or has_flows):
        if key:
            key = find_column(list(found.attributes), key, first_few(found.files))
        if not path.with_name(_TABLE).exists():
            key = key or guess_key(found)
            table = blank_table(found, key, years, forecast=forecast, language=language)
        text.table(_TABLE, key, forecast=forecast)
    text.buildings(houses)
    text.rest()
    _write(path, str(text), table)

    for kind, survey in (("roads", found), ("buildings", houses)):
        if survey:
            _tell_of_guesses(kind, survey)
    for assumption in text.assumptions:
        logger.warning("%s Check that in %s.", assumption, path.name)
    if table is not None:
        by = f', by "{key}" (--key chooses another column)' if key else ""
        logger.info("Fill in the %d rows of %s%s.", len(table), path.with_name(_TABLE), by)
    elif not (scenarios or has_flows):
        logger.info("%s exists already, so the project uses it as it is.", path.with_name(_TABLE))
    return path


def _paths(files: Files) -> list[Path]:
    return [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]


def _has_speeds(roads: Survey, scenarios: dict[str, dict[str, str]]) -> bool:
    """Whether every road has a design speed, or else every flow a speed."""
    if any(roads.numbers(name).notna().all() for name in ("design_speed", "speed")):
        return True
    flows = [
        (name.replace("total", "small"), own)
        for own in scenarios.values()
        for name in own
        if name in _OWN_FLOWS
    ]
    return bool(flows) and all(own.keys() & {"speed", f"speed_{name}"} for name, own in flows)


def _write(path: Path, text: str, table: pd.DataFrame | None) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if table is not None:
            write_csv(path.with_name(_TABLE), table)
        path.write_text(text, encoding="utf-8")
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{path.parent} is a file. Name a folder with -o.") from None
    except OSError as error:
        raise OutputError(f"Cannot write {error.filename or path}: {error.strerror}.") from error


def _tell_of_guesses(kind: str, survey: Survey) -> None:
    said = [f"{len(survey.attributes):,} features"]
    if survey.layers:
        said.append(f"from {first_few(survey.layers, 10)}")
    if survey.where:
        said.append("without footways")
    columns = ", ".join(f'{ours} = "{own}"' for ours, own in survey.columns.items())
    logger.info("%s: %s; %s.", kind.capitalize(), " ".join(said), columns or "no column recognised")

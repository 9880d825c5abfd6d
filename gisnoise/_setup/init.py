"""Writing a new project that fits the user's layers."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from gisnoise._common.diagnostics import first_few
from gisnoise._common.i18n import (
    LANGUAGES,
    Message,
    _,
    join_sentences,
    language_scope,
    option,
    set_language,
    use_language,
)
from gisnoise._output.tables import write_csv
from gisnoise._read.layers.roads import ROAD_COLUMNS
from gisnoise._read.tables.columns import find_column
from gisnoise._read.traffic.names import SPEED_KEYS
from gisnoise._setup.schema import SCHEMA_FILE, write_schema
from gisnoise._setup.survey import KIND_NAMES, LayerSurvey, survey_layer
from gisnoise._setup.template import ProjectText
from gisnoise._setup.traffic import blank_table, choose_rows, guess_scenarios
from gisnoise.errors import InputError, OutputError

logger = logging.getLogger("gisnoise")

Files = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
_TABLE = "traffic.csv"
_OUTPUT = option("output", flag="-o")
_OWN_FLOWS = ("small", "medium", "large", "total")


@language_scope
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

    The project file links the schema of `write_schema`, which is written beside it.

    Parameters
    ----------
    roads, buildings : path or sequence of paths
        The files of the road centrelines and of the building footprints.
    output : path
        A folder, or the name of a ``.toml`` file.
    layers, building_layers : sequence of str
        The layers to read, where the files have several.
    key : str, optional
        The roads' column that the table's rows refer to. By default it is their name. A large network
        goes by road class, or else lists only its longest roads; rows that you add for a named road win.
    years : sequence of int
        The table's years.
    forecast : bool
        Whether the table takes daily flows [pcu/d] instead of hourly flows [veh/h].
    language : {"en", "zh"}
        The language of the comments, the table's header and the project's results.
    force : bool
        Whether to replace an existing project file. A traffic table is never replaced.

    Returns
    -------
    pathlib.Path
        The project file.

    Raises
    ------
    InputError
        If a layer cannot be used, or the project file exists already.
    OutputError
        If the files cannot be written.

    Examples
    --------
    >>> import gisnoise
    >>> folder = gisnoise.write_demo("demo").parent
    >>> path = gisnoise.init_project(folder / "site.gpkg", layers=["roads"], output="new", years=[2030])
    >>> sorted(file.name for file in path.parent.iterdir())
    ['gisnoise.schema.json', 'project.toml', 'traffic.csv']
    """
    path = Path(output) if Path(output).suffix.lower() == ".toml" else Path(output) / "project.toml"
    if language not in LANGUAGES:
        raise InputError(Message('language is "{language}", but must be "en" or "zh".', language=language))
    set_language(None if language == "en" else language)  # English is the default, so it states no choice.
    if path.exists() and not force:
        raise InputError(
            Message(
                "{path} exists already. Choose another folder with {output}, or replace it with {force}.",
                path=path,
                output=_OUTPUT,
                force=option("force", True),
            )
        )
    found = survey_layer("roads", _paths(roads), layers, (*ROAD_COLUMNS, *_OWN_FLOWS, *SPEED_KEYS))
    footprints = None
    if files := _paths(buildings) or (found.files if building_layers else []):
        footprints = survey_layer("buildings", files, building_layers, ("height", "floors"))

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
        rows = choose_rows(found, key)
        if not path.with_name(_TABLE).exists():
            with use_language(language):
                table = blank_table(rows, years, forecast=forecast)
        elif isinstance(rows.key, str):  # Only a list of keys fits a table by names as well as one by class.
            rows = replace(rows, key=key)
        text.table(_TABLE, rows.key, forecast=forecast)
    text.buildings(footprints)
    text.rest()
    _write(path, str(text), table)

    for kind, survey in (("roads", found), ("buildings", footprints)):
        if survey:
            _log_guesses(kind, survey)
    for assumption in text.assumptions:
        logger.warning(_("{assumption} Check that in {name}.", assumption=assumption, name=path.name))
    if table is not None:
        task = Message("Fill in the {count} rows of {path}.", count=len(table), path=path.with_name(_TABLE))
        logger.info(str(join_sentences([task, rows.advice])))
    elif not (scenarios or has_flows):
        logger.info(_("{path} exists already, so the project uses it as it is.", path=path.with_name(_TABLE)))
    return path


def _paths(files: Files) -> list[Path]:
    return [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]


def _has_speeds(roads: LayerSurvey, scenarios: dict[str, dict[str, str]]) -> bool:
    """Return whether every road has a design speed, or else every flow a speed."""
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
        write_schema(path.with_name(SCHEMA_FILE))
    except (FileExistsError, NotADirectoryError):
        raise InputError(
            Message("{path} is a file. Choose a folder with {output}.", path=path.parent, output=_OUTPUT)
        ) from None
    except OSError as error:
        raise OutputError(
            Message("Cannot write {path}: {reason}.", path=error.filename or path, reason=error.strerror)
        ) from error


def _log_guesses(kind: str, survey: LayerSurvey) -> None:
    columns = ", ".join(f'{ours} = "{own}"' for ours, own in survey.columns.items())
    logger.info(
        _(
            "{kind}: {count:,} features{layers}{footways}; {columns}.",
            kind=str(KIND_NAMES[kind]).capitalize(),
            count=len(survey.attributes),
            layers=_(" from {layers}", layers=first_few(survey.layers, 10)) if survey.layers else "",
            footways=_(" without footways") if survey.where else "",
            columns=columns or _("no column recognised"),
        )
    )

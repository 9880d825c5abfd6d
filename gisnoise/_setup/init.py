"""Where a new project's traffic comes from: the roads' own columns, or a table to fill in.

Writing a new project.
"""

import logging
import os
import re
from collections import Counter
from collections.abc import Sequence
from itertools import product
from pathlib import Path

import pandas as pd

from gisnoise._common.diagnostics import first_few
from gisnoise._output.tables import write_csv
from gisnoise._read.layers.roads import ROAD_COLUMNS
from gisnoise._read.layers.where import listed_values
from gisnoise._read.tables.columns import find_column, normal_key, squeeze
from gisnoise._read.tables.numbers import parse_numbers
from gisnoise._read.traffic.headers import key_texts
from gisnoise._read.traffic.model import Scenario
from gisnoise._read.traffic.names import (
    FLOW_KEYS,
    OTHER_ROADS,
    SPEED_KEYS,
    in_order,
    name_scenario,
    read_label,
    read_period,
)
from gisnoise._setup.survey import Survey, survey_layer
from gisnoise._setup.template import ProjectText
from gisnoise.errors import InputError, OutputError

MOST_NAMES = 60
_MOST_CLASSES = 40
_CLASS_COLUMNS = (
    "highway fclass roadclass 道路等级 道路级别 技术等级 公路等级 建设等级 等级 rteg class type kind layer"
)
# The abbreviations of European noise mappers: total, light, medium and heavy vehicles.
_ABBREVIATED = re.compile(r"(tv|lv|mv|hv|hgv)_(spd_)?([den])")
_VEHICLES = {"tv": "total", "lv": "small", "mv": "medium", "hv": "large", "hgv": "large"}
_CHINESE = {
    "road": "路段",
    "year": "年份",
    "period": "时段",
    "day": "昼间",
    "night": "夜间",
    "small": "小型车（辆/h）",
    "medium": "中型车（辆/h）",
    "large": "大型车（辆/h）",
    "speed": "车速（km/h）",
    "pcu": "交通量（pcu/d）",
    "car (%)": "小型车（%）",
    "medium (%)": "中型车（%）",
    "large (%)": "大型车（%）",
    "articulated (%)": "汽车列车（%）",
    "day_share": "昼间系数",
}


def guess_scenarios(attributes: pd.DataFrame) -> dict[str, dict[str, str]]:
    """The `columns` of each scenario that columns such as ``small_night`` or ``TV_D`` make up."""
    found: dict[Scenario, dict[str, str]] = {}
    for column in attributes:
        label = read_label(column)
        if short := _ABBREVIATED.fullmatch(column.casefold()):
            label = {"vehicle": _VEHICLES[short[1]], "period": read_period(short[3])}
            label |= {"quantity": "speed"} if short[2] else {}
        if "period" not in label or label.get("unit", "veh/h") not in ("veh/h", "km/h"):
            continue
        if label.get("quantity") == "speed":
            name = f"speed_{label.get('vehicle', 'total')}".removesuffix("_total")
        elif label.get("quantity", "flow") == "flow" and label.keys() & {"vehicle", "quantity"}:
            name = label.get("vehicle", "total").replace("articulated", "")
        else:
            continue
        if name and parse_numbers(attributes[column]).notna().any():
            scenario = name_scenario(label.get("year") or label.get("term", ""), label["period"])
            found[scenario] = {name: column} | found.get(scenario, {})
    return {
        scenario.name: dict(reversed(found[scenario].items()))
        for scenario in in_order(found)
        if found[scenario].keys() & FLOW_KEYS
    }


def guess_key(roads: Survey) -> str | None:
    """A column of road classes, where the names are too many or too few to go by; else None."""
    names = _names(roads)
    if 2 * sum(map(bool, names)) >= len(names) and len(set(names)) <= MOST_NAMES:
        return None
    by_spelling = {squeeze(column): column for column in roads.attributes}
    for column in filter(None, map(by_spelling.get, _CLASS_COLUMNS.split())):
        values = [value for value in key_texts(roads.attributes[column]) if value]
        is_telling = len(set(values)) > 1 or not any(names)
        if is_telling and len(set(values)) <= _MOST_CLASSES and 2 * len(values) > len(names):
            return column
    return None


def blank_table(
    roads: Survey, key: str | None, years: Sequence[int], *, forecast: bool, language: str
) -> pd.DataFrame:
    """One row for each road (or value of `key`), year and period; a forecast has no periods."""
    sides: dict[str, Sequence[object]] = {"road": _keys(roads, key)}
    if years:
        sides["year"] = sorted(set(years))
    words = _CHINESE if language == "zh" else {}
    if forecast:
        blanks = ["pcu", "car (%)", "medium (%)", "large (%)", "articulated (%)", "day_share"]
    else:
        sides["period"] = [words.get(period, period) for period in ("day", "night")]
        blanks = ["small", "medium", "large", "speed"]
    table = pd.DataFrame(product(*sides.values()), columns=list(sides)).assign(**dict.fromkeys(blanks, ""))
    return table.rename(columns=words | ({"road": key} if key else {}))


def _names(roads: Survey) -> list[str]:
    column = roads.columns.get("road")
    return key_texts(roads.attributes[column]) if column else [""] * len(roads.attributes)


def _keys(roads: Survey, key: str | None) -> list[str]:
    """Each value once, the commonest first, and last the row for roads without one."""
    texts = key_texts(roads.attributes[key]) if key else _names(roads)
    kept = roads.where.get(key or "")
    values = Counter(str(value) for text in texts for value in listed_values(text))
    spellings: dict[str, str] = {}
    for value, _ in values.most_common():
        if kept is None or value in kept:
            spellings.setdefault(normal_key(value), value)
    return [value for form, value in spellings.items() if form] + [OTHER_ROADS] * ("" in spellings)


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

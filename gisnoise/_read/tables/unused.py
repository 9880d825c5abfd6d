"""Judging the columns that no reader took: they are harmless, merely unused, or worth a warning."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase

import pandas as pd

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import ContextMessage, Message, join_sentences
from gisnoise._common.inventory import FileInventory
from gisnoise._read.tables.columns import normal_key, plain_text, split_unit, squeeze
from gisnoise._read.tables.flow_words import other_measure, part_of_road
from gisnoise._read.tables.numbers import EMPTY_MARKERS, is_number
from gisnoise._read.tables.units import spell_units

# In these tables every column was typed for a reason.
_TYPED_KINDS = ("traffic", "barriers", "receivers", "sources", "monitoring", "hoardings")
_SAMPLE = 200  # The number of distinct values that are looked at.
RARE = 0.01  # Every town has this share of canopies, ruins or closed streets.
_LEVEL_Z = 2.0  # A layer whose Z varies by less than this [m] lies in one plane.
_PLANE_ALTITUDE = 100.0  # A plane above this [m] is the drawing's own, and no height above the ground.
_HEIGHT_COLUMNS = {
    "roads": ("elevation",),
    "buildings": ("height", "floors"),
    **dict.fromkeys(("barriers", "receivers", "sources", "monitoring"), ("height",)),
}

_NAME_OR_REMARK = re.compile(
    r"no|nr|#|index|zorder|number|key|code|label|title|ref|unnamed:\d+"
    r"|(?:object|osm|f|g|u|uu|row|point|link)?id\d*"
    r"|.*name(?:zh|cn|en|\d*)|(?:remark|note|comment|memo|description|addr|address)s?\d*|shape(?:le.*|area)|geometry"
    r"|.*(?:序号|编号|代码|名称|备注|说明|地址|描述)\d*|.{1,2}名|注|行政区划?|所属.*"
)
_REMARK = re.compile(r"(?:remark|note|comment|memo|description)s?\d*|.*(?:备注|说明|描述)\d*|注")
_IDENTIFIER = re.compile(r".*(?:[_ ](?:id|ID|Id)|[a-z]I[dD])|(?:id|ID|addr)[_: ].*")
_LENGTH_OR_AREA = re.compile(r"len|length|area|perimeter|(?:路段|屏障)?长度|面积|周长")

_UNIT = r"\b(?:units?|uom|ft|feet|mph|cm|mm)\b|(?:^|度|速|量)单位"
_FLOW = (
    r"\b(?:a?adt\w*|aawt|dtv|tmja|flows?|traffic|volumes?|veh\w*|vp[hd]|pcu|small|medium|large|heavy|cars?"
    r"|trucks?|lorry|lorries|p?[hl][gd]?vs?|p?lkw|tv|speeds?|spd)\b|^p(?: [12dnt])?$|sv ?anteil"
    r"|流量|交通量|[货客卡汽型轮托大重]车|车速|速度|限速|车型"
)
_HEIGHT = (
    r"height|\b(?:h|hgt|ht|hoehe|hauteur|elev\w*|alt|altitude|z|floors?|stor(?:ey|ie|y)s?|levels|depth)\b"
    r"|高度|高程|标高|高差|[楼层净顶底墙填总桥]高|层数|楼层|挖深|填挖"
)
_STRUCTURE = (
    r"\b(?:bridges?|viaduct|elevated|flyover|overpass|underpass|tunnels?|covered|cutting|embankment)\b"
    r"|^underground$|高架|桥梁|^特?[大中小]?桥$|隧道|地道|^地下(?:道路?|式)?$|下穿|路堑|路堤|是否桥"
)
_NOT_SOLID = (
    r"\b(?:canopy|carport|underground|demolish\w*)\b|^roof$|\"roof\""
    r"|[雨车]棚|^棚$|棚房|架空|地下|拆[除迁]"
)
_NOT_STANDING = r"^(?:ruins?|proposed|(?:under[ _])?construction)$|废墟|[在拟]建"
_LANES = r"\b(?:n|num)?lanes?\b|车道数"
_NOT_A_SCREEN = r"\b(?:guard ?rail|railing|hedge|demolish\w*)\b|绿篱|栏杆|波形|拆除"
_SUGGESTIVE_NAMES = {
    "roads": (_UNIT, _FLOW, _HEIGHT, _STRUCTURE),
    "buildings": (_UNIT, _HEIGHT, _NOT_SOLID),
    **dict.fromkeys(("barriers", "hoardings"), (_UNIT, _HEIGHT, _STRUCTURE)),
    **dict.fromkeys(("receivers", "sources", "monitoring", "foliage"), (_UNIT, _HEIGHT)),
    "terrain": (_UNIT,),
}
_UNIT_VALUE = r"^[\d.,]*\s*(?:ft|feet|cm|mm|mph|m/s|英尺|厘米|毫米|(?:veh|pcu|辆)/\w+)$"
_SUGGESTIVE_VALUES = {
    "roads": _STRUCTURE,
    "barriers": f"{_STRUCTURE}|{_NOT_A_SCREEN}",
    "buildings": f"{_NOT_SOLID}|{_NOT_STANDING}",
}
# Even a remark is reported if it gives a unit, or qualifies the flows.
_UNIT_IN_REMARK = re.compile(
    r"(?:^|\bin |units?: ?|单位[:为]?)(?:ft|[cd]m|mm|英尺|厘米|毫米)(?![a-z]| [a-z])|\bmph\b|m/s"
)
_FLOW_NAMES = {"small", "medium", "large", "total", "pcu", "daily"}
_NOTHING = EMPTY_MARKERS | {"0", "0.0", "no", "false", "f", "n", "否"}

_EMPTY = ContextMessage("why a column is harmless", "empty")
_OTHER_SCENARIO = ContextMessage("why a column is harmless", "used by another scenario")


def is_name_or_remark(header: str) -> bool:
    """Return whether a column only names or numbers the rows, or comments on them."""
    return bool(_NAME_OR_REMARK.fullmatch(squeeze(header)) or _IDENTIFIER.fullmatch(header))


def ignored_columns(columns: Iterable[str], ignore: Iterable[str]) -> list[str]:
    """Return the columns that the project file lists in `ignore`, where ``*`` stands for any text."""
    patterns = [normal_key(pattern) for pattern in ignore]
    return [c for c in columns if any(normal_key(c) == p or fnmatchcase(normal_key(c), p) for p in patterns)]


def skip_ignored(file: FileInventory, columns: Iterable[str], ignore: Iterable[str]) -> None:
    """Record the ignored columns as harmless."""
    for column in ignored_columns(columns, ignore):
        file.skip("column", column, "ignore")


def report_unused_columns(diagnostics: Diagnostics) -> None:
    """Judge the unused columns of every file that was opened since the last call, and warn of some."""
    failed = {error.layer for error in diagnostics.errors}
    for file in diagnostics.inventory:
        table, file.table = file.table, None
        # A reader that stopped at an error has not taken all its columns.
        if (
            table is not None
            and file.kind not in failed
            and (file.kind != "roads" or "traffic" not in failed)
        ):
            _report(file, table, diagnostics)


def report_unused_z(diagnostics: Diagnostics) -> None:
    """Warn of Z values that are not used, where no column gives the height instead."""
    for file in diagnostics.inventory:
        if not file.names("z", "unused") or file.kind not in _HEIGHT_COLUMNS:
            continue
        low, high, _unit = file.ranges["Z"]
        is_level = high - low < _LEVEL_Z and (
            low > _PLANE_ALTITUDE or (file.kind in ("roads", "buildings") and abs(high) < _LEVEL_Z)
        )
        if is_level or _taken(file).intersection(_HEIGHT_COLUMNS[file.kind]):
            continue
        file.warned("z", "Z")
        cure = (
            Message('If they are altitudes, set z = "altitude" under [{kind}].', kind=file.kind)
            if file.kind in ("roads", "barriers")
            else Message('To use them, set z = "height" or z = "altitude" under [{kind}].', kind=file.kind)
            if file.kind in ("receivers", "monitoring")
            else Message("If they are heights above the ground, copy them into a column `height`.")
        )
        problem = Message(
            "{place}: the Z values, from {low:g} to {high:g}, are not used, so they change no height.",
            place=file.place,
            low=round(low, 1),
            high=round(high, 1),
        )
        diagnostics.warn(join_sentences([problem, cure]), layer=file.kind)


def _report(file: FileInventory, table: pd.DataFrame, diagnostics: Diagnostics) -> None:
    is_typed = file.is_table and file.kind in _TYPED_KINDS
    said = " ".join(warning.message for warning in diagnostics.warnings if warning.layer == file.kind)
    doubtful = []
    for column in (name for name in file.names("column", "unused") if name in table):
        values = _distinct(table[column])
        if f'"{column}"' in said:
            file.warned("column", column)
        elif values <= EMPTY_MARKERS:
            file.skip("column", column, _EMPTY)
        elif words := _qualifier(file, column, table[column], values):
            file.warned("column", column, words)
            doubtful.append(f'"{column}" ({words})')
        elif is_name_or_remark(column) or _LENGTH_OR_AREA.fullmatch(squeeze(split_unit(column)[0])):
            file.skip("column", column)
        elif not is_typed and file.kind == "roads" and _is_of_other_scenario(column, file):
            file.skip("column", column, _OTHER_SCENARIO)
        elif (
            is_typed or _has_suggestive_name(file.kind, column, values) or _may_be_lanes(file, column, values)
        ):
            file.warned("column", column)
            doubtful.append(f'"{column}"')
        elif value := _suggestive_value(file.kind, table[column], values):
            file.warned("column", column, value)
            doubtful.append(f'"{column}" ({value})')
    if not doubtful:
        return
    names = first_few(doubtful, 30)
    if is_typed:
        message = Message(
            "{place}: the calculation does not use {names}. If such a column matters, name it in `columns` "
            "under [{kind}], or include its effect in the other columns; if not, list it there in `ignore`.",
            place=file.place,
            names=names,
            kind=file.kind,
        )
    else:
        message = Message(
            "{place}: the calculation does not use {names}, which may contain a unit, a flow, a height or a "
            "structure. If so, name it in `columns` under [{kind}], or include its effect in the other "
            "columns; if not, list it there in `ignore`.",
            place=file.place,
            names=names,
            kind=file.kind,
        )
    diagnostics.warn(message, layer=file.kind)


def _qualifier(file: FileInventory, column: str, cells: pd.Series, values: set[str]) -> str:
    """Return the words in a column's cells that would change the meaning of the file's numbers, or ""."""
    has_flows = file.kind == "traffic" or (file.kind == "roads" and not _taken(file).isdisjoint(_FLOW_NAMES))
    if not (has_flows or _REMARK.fullmatch(squeeze(column))):
        return ""
    for value in sorted(values):
        unit = _UNIT_IN_REMARK.search(spell_units(value))
        if words := (unit and unit[0].strip()) or (
            has_flows and (part_of_road(value) or other_measure(value))
        ):
            return words
    is_remark = not file.is_table and _REMARK.fullmatch(squeeze(column))
    return _suggestive_value(file.kind, cells, values) if is_remark else ""


def _taken(file: FileInventory) -> set[Message | str]:
    """Return our names for what has been read from a file."""
    return {item.note for item in file.items.values() if item.status == "used"}


def _distinct(cells: pd.Series) -> set[str]:
    try:
        values = cells.dropna().unique()
    except TypeError:  # A cell of GeoJSON may hold an object.
        values = cells.dropna().astype(str).unique()
    return {plain_text(value).casefold() for value in values[:_SAMPLE]}


def _words(column: str) -> str:
    """Return a name as words in lower case: ``roofHeight_2`` gives ``roof height 2``."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)|[_:\-./()]", " ", plain_text(column))
    return " ".join(spaced.casefold().split())


def _has_suggestive_name(kind: str, column: str, values: set[str]) -> bool:
    if values <= _NOTHING or kind not in _SUGGESTIVE_NAMES:
        return False
    words = _words(column)
    for pattern in _SUGGESTIVE_NAMES[kind]:
        needs_numbers = pattern in (_FLOW, _HEIGHT)
        if re.search(pattern, words) and (not needs_numbers or any(map(is_number, values))):
            return True
    return False


def _may_be_lanes(file: FileInventory, column: str, values: set[str]) -> bool:
    """Return whether a column counts lanes in some way, in roads that have no other count."""
    if file.kind != "roads" or not re.search(_LANES, _words(column)) or "lanes" in _taken(file):
        return False
    return any(map(is_number, values - _NOTHING))


def _suggestive_value(kind: str, cells: pd.Series, values: set[str]) -> str:
    """Return a value that names a unit or a structure, or ""."""
    # Long texts are names and remarks, whatever their column is called.
    patterns = "|".join(filter(None, (_UNIT_VALUE, _SUGGESTIVE_VALUES.get(kind))))
    short = (v for v in values if len(v) <= (16 if v.isascii() else 5) or v.startswith("{"))
    found = sorted(value for value in short if re.search(patterns, value))
    if found and kind == "buildings" and cells.astype(str).str.casefold().isin(found).mean() < RARE:
        return ""
    return found[0][:40] if found else ""


def _is_of_other_scenario(column: str, file: FileInventory) -> bool:
    """Return whether a column differs from a used one only by its period or year, as TV_E from TV_D."""

    def stem(name: str) -> str:
        time = r"\b(?:[den]|day|evening|night|(?:19|20)\d\d)\b|(?:19|20)\d\d年?|[昼夜]间?|[近中远]期"
        return re.sub(time, "*", _words(name))

    return "*" in stem(column) and stem(column) in map(stem, file.names("column", "used"))

"""Names as keys: what looks the same to a person is the same.

The other names under which our columns are recognised, the likeliest first.

Finding our columns among the user's.
"""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise.errors import InputError

_LOOKALIKES = str.maketrans(
    dict.fromkeys("‐‑‒–—―−", "-")
    | dict.fromkeys("〜∼", "~")
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("“”", '"')
    | dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad", "")
)
_NO_VALUE = frozenset({"nan", "none", "<na>", "nat"})


def plain_text(value: object) -> str:
    """Trimmed text with half-width characters and plain dashes and quotes."""
    return unicodedata.normalize("NFKC", str(value)).translate(_LOOKALIKES).strip()


def normal_key(value: object) -> str:
    """The form in which names are compared: ``1`` is ``1.0`` and ``001``, ``Ｇ２０５`` is ``g 205``.

    Spreadsheets drop leading zeros, and a leading apostrophe only marks a cell as text. A missing
    value gives the empty string.
    """
    key = _text_key(str(value))
    return "" if key in _NO_VALUE and not isinstance(value, str) else key


@lru_cache(maxsize=2**16)
def _text_key(text: str) -> str:
    key = "".join(plain_text(text).casefold().split()).lstrip("'")
    whole = re.fullmatch(r"0*(\d+)(?:[.,]0{1,2}|\.0+)?", key)
    return whole[1] if whole else key


VEHICLE_WORDS = {
    "small": "小型车 小车 小型 轻型车 light car cars 小客车",
    "medium": "中型车 中车 中型",
    "large": "大型车 大车 大型 重型车 heavy",
    "bus": "公交车 公共汽车 公交 buses",
    "motorcycle": "摩托车 摩托 motorcycles",
}
_FLOW_WORDS = (
    "流量",
    "车流量",
    "交通量",
    "小时车流量",
    "小时交通量",
    "数量",
    "flow",
    "vehicles",
    "veh",
    "count",
)
_SPEED_WORDS = ("车速", "速度", "平均车速", "平均速度", "speed")
_LEVEL_WORDS = {
    "background": "背景值 背景噪声 背景",
    "existing": "现状值 现状噪声 现状",
    "measured": "实测值 监测值 实测",
}

_NAMES = {
    "road": "路段 路段名称 路段名 道路名称 道路名 路名 道路 路线名称 线路名称 road_name name 名称",
    "lanes": "车道数 车道数量 车道",
    "design_speed": "设计车速 设计速度 设计时速",
    "width": "路面宽度 路面宽 路宽 道路宽度 宽度",
    "median": "中央分隔带宽度 中央分隔带 中分带宽度 中分带 分隔带",
    "oneway": "单行 单行道 单向 是否单行",
    "boundary": "红线宽度 道路红线宽度 红线宽 道路红线 红线",
    "trunk": "交通干线 干线 是否干线",
    "surface": "路面类型 路面材料 路面",
    "gradient": "纵坡 纵坡坡度 坡度",
    "elevation": "路面高差 路基高度 高差 离地高度",
    "structure": "道路形式 线路形式 路基形式 结构形式",
    "parapet": "护栏高度 防撞墙高度 防撞墙",
    "correction": "修正量 修正值 修正",
    "height": "高度 建筑高度 建筑物高度 楼高 屏障高度 声屏障高度 预测高度 高",
    "floors": "层数 楼层数 建筑层数 地上层数 楼层 floor storeys stories building:levels levels",
    "households": "户数 住户数 总户数 dwellings",
    "sensitive": "是否敏感 敏感建筑 噪声敏感",
    "stands_on": "安装位置",
    "name": "名称 敏感点名称 敏感点 保护目标名称 保护目标 预测点 测点名称 测点 点位 地名",
    "zone": "声环境功能区 声功能区 功能区类别 功能区 声环境功能区类别 执行标准",
    "altitude": "高程 海拔 标高 地面高程",
    "soft": "软地面比例 软地面 疏松地面",
    "level": "声级 源强 噪声源强 声压级",
    "distance": "参考距离 测点距离 距离",
    "equipment": "设备 设备名称 施工设备 施工机械 机械",
    "phase": "施工阶段 阶段",
    "sound_power": "声功率级 声功率 lw lwa",
    "count": "数量 台数 设备数量 quantity",
    "usage": "运行时间比例 运行比例 使用率",
    "night": "夜间施工 是否夜间施工",
    "insulation": "隔声量",
    "opening": "透声面积 开口面积",
    "room_surface": "内表面积 房间内表面积",
    "absorption": "平均吸声系数 吸声系数",
    "wall_distance": "距室内边界距离",
    "directivity": "指向性因数",
    "x": "x坐标 坐标x 东坐标 横坐标 经度 easting east longitude lon lng long point_x",
    "y": "y坐标 坐标y 北坐标 纵坐标 纬度 northing north latitude lat point_y",
    "year": "年份 预测年 预测年份 特征年 年度 预测年限 水平年 年",
    "period": "时段 时间段 预测时段 昼夜",
    "total": "总车流量 总流量 总交通量 合计 总计 小计 车流量 交通量 流量 小时车流量 total_flow",
    "speed": "车速 平均车速 行驶速度 行车速度 运行速度 速度",
    "pcu": "日pcu daily_pcu pcu/d pcu/day pcu/日 pcu_day pcu_per_day pcu/h pcu/小时 "
    "折算交通量 当量交通量 标准小客车",
    "daily": "日车流量 日交通量 日均车流量 日均交通量 年平均日交通量 daily_vehicles vehicles_per_day aadt",
    "day_share": "昼间系数 昼间比例 昼间占比 昼间比 daytime_share",
    "articulated": "汽车列车 拖挂车 铰接车 articulated_lorry articulated_truck",
}

ALIASES: dict[str, tuple[str, ...]] = {name: tuple(words.split()) for name, words in _NAMES.items()}

for _vehicle, _words in VEHICLE_WORDS.items():
    _stems = (_vehicle, *_words.split())
    ALIASES[_vehicle] = (*_stems[1:], *(stem + word for stem in _stems for word in _FLOW_WORDS))
    ALIASES[f"speed_{_vehicle}"] = tuple(
        name for stem in _stems for word in _SPEED_WORDS for name in (stem + word, word + stem)
    )
for _level, _words in _LEVEL_WORDS.items():
    for _period, _times in (("day", ("昼间", "昼")), ("night", ("夜间", "夜"))):
        ALIASES[f"{_level}_{_period}"] = tuple(
            name for word in _words.split() for time in _times for name in (time + word, word + time)
        )


__all__ = ["ALIASES", "check_explicit_names", "match_columns", "near_misses", "nearest", "split_unit"]

_DBF_NAME_BYTES = 10
_UNIT = re.compile(
    r"(?P<name>.+?)(?:[\s/,]*[(\[【](?P<bracketed>.*)[)\]】]"
    r"|(?:[\s/,_]+|(?<=[\u4e00-\u9fff]))"
    r"(?P<bare>(?:veh|vehicles|pcu|辆)[/_](?:h|hr|hour|d|day|小时|日|天)|km[/_]?h|mph|m|米|dba?|%))",
    re.DOTALL,
)


def split_unit(header: object) -> tuple[str, str]:
    """A header's name and unit in lower case: ``Small (veh/h)`` gives ``small`` and ``veh/h``."""
    text = plain_text(header).casefold().replace("db(a)", "dba")
    parts = _UNIT.fullmatch(text)
    if not parts:
        return text, ""
    return parts["name"], "".join((parts["bracketed"] or parts["bare"] or "").split())


def squeeze(header: object) -> str:
    """A header without case, spaces, joiners and brackets."""
    return re.sub(r"[\s_\-.*'\"()\[\]【】]|:$", "", plain_text(header).casefold())


def match_columns(
    available: Iterable[object],
    wanted: Iterable[str],
    explicit: Mapping[str, str],
    place: Message | str,
    diagnostics: Diagnostics | None = None,
) -> dict[str, str]:
    """Give ``{our name: the user's column}`` for each of `wanted` that is found.

    `explicit` comes first; its keys outside `wanted` are left to other readers, and "" says that there is
    no such column. Then our own name wins over its `ALIASES`, and a whole name over one that a shapefile
    has cut. `place` opens the messages.
    """
    columns = [str(column) for column in available]
    names = [name for name in wanted if explicit.get(name) != ""]
    found = {name: find_column(columns, explicit[name], place) for name in names if name in explicit}
    free = [column for column in columns if column not in found.values()]
    found |= _numbered_twins(free, [name for name in names if name not in found], place, diagnostics)
    ranked = sorted(
        (rank, names.index(name), column)
        for column in free
        for name in names
        if (rank := _rank(column, name)) is not None
    )
    for rank, position, column in ranked:
        name = names[position]
        if name in found or column in found.values():
            continue
        rivals = [c for r, p, c in ranked if (r, p) == (rank, position) and c not in found.values()]
        if len(rivals) > 1:
            raise InputError(
                f"{place}: the columns {first_few(rivals)} could each be `{name}`. Remove one, "
                f'or choose: columns = {{ {name} = "{rivals[0]}" }}.'
            )
        found[name] = column
    return {name: found[name] for name in names if name in found}


def is_known(header: object, names: Iterable[str]) -> bool:
    """Whether a header stands for one of `names`."""
    return any(_rank(str(header), name) is not None for name in names)


def find_column(columns: Sequence[str], name: str, place: Message | str) -> str:
    """The column that the user means by `name`."""
    if name in columns:
        return name
    for fits in (
        lambda column: plain_text(column).casefold() == plain_text(name).casefold(),
        lambda column: squeeze(column) == squeeze(name),
        lambda column: squeeze(split_unit(column)[0]) == squeeze(name),
        lambda column: column.casefold() in _cut_forms(name.casefold()),
    ):
        matches = [column for column in columns if fits(column)]
        if len(matches) == 1:
            return matches[0]
    guess = nearest(name, columns)
    hint = f'Did you mean "{guess}"?' if guess else "Correct the name in the project file."
    raise InputError(f'{place} has no column "{name}". {hint} Its columns: {first_few(columns, 30)}.')


def check_explicit_names(explicit: Iterable[str], allowed: Iterable[str], place: Message | str) -> None:
    """Refuse keys of a `columns` or `defaults` table that are none of our names."""
    names = list(allowed)
    faults = []
    for key in explicit:
        if key not in names:
            guess = next((name for name in names if is_known(key, [name])), None) or nearest(key, names)
            hint = f"Did you mean `{guess}`?" if guess else f"Choose from {', '.join(names)}."
            faults.append(f"{place}: unknown key `{key}`. {hint}")
    if faults:
        raise InputError("\n".join(faults))


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice that is spelt most like `word`, if any is close."""
    by_spelling = {squeeze(choice): choice for choice in choices}
    close = difflib.get_close_matches(squeeze(word), by_spelling, n=1, cutoff=cutoff)
    return by_spelling[close[0]] if close else None


def near_misses(available: Iterable[object], missing: Iterable[str]) -> dict[str, str]:
    """Give ``{our name: column}`` for columns that look like a misspelling of one of `missing`."""
    spellings = {spelling: name for name in missing for spelling in _spellings(name)}
    misses: dict[str, str] = {}
    for column in map(str, available):
        if is_known(column, ALIASES):
            continue
        word = squeeze(split_unit(column)[0])
        # One wrong character in three is all that a Chinese name has room for.
        guess = nearest(word, spellings, 0.8 if word.isascii() else 0.66)
        guess = guess or next((s for s in spellings if len(s) > 3 and sorted(s) == sorted(word)), None)
        if guess:
            misses.setdefault(spellings[guess], column)
    return misses


@cache
def _spellings(name: str) -> dict[str, int]:
    spellings = dict.fromkeys(squeeze(word) for word in (name, *ALIASES.get(name, ())))
    return {spelling: order for order, spelling in enumerate(spellings)}


def _cut_forms(name: str) -> set[str]:
    cuts = {name.encode(code, "ignore")[:_DBF_NAME_BYTES].decode(code, "ignore") for code in ("utf-8", "gbk")}
    return {cut for cut in cuts | {name[:_DBF_NAME_BYTES]} if cut and cut != name and name.startswith(cut)}


@cache
def _cut_names() -> dict[str, set[str]]:
    """The names of ours that each cut spelling could stand for."""
    whole = {spelling for name in ALIASES for spelling in _spellings(name)}
    cuts: dict[str, set[str]] = {}
    for name, aliases in ALIASES.items():
        for cut in (cut for word in (name, *aliases) for cut in _cut_forms(word)):
            if squeeze(cut) not in whole:
                cuts.setdefault(cut, set()).add(name)
    return cuts


@cache
def _forms(column: str) -> tuple[str, str, str]:
    return plain_text(column).casefold().rstrip("\ufffd"), squeeze(column), squeeze(split_unit(column)[0])


def _rank(column: str, name: str) -> tuple[int, int] | None:
    """How well a column fits a name; lower is better."""
    if column == name:
        return (-1, 0)
    lowered, whole, without_unit = _forms(column)
    for looseness, spelling in enumerate((whole, without_unit)):
        if spelling in _spellings(name):
            return (2 * _spellings(name)[spelling], looseness)
    if _cut_names().get(lowered) == {name} or (name not in ALIASES and lowered in _cut_forms(name)):
        return (1 if name.startswith(lowered) else 10_000, 0)
    return None


def _numbered_twins(
    columns: Sequence[str], names: Sequence[str], place: Message | str, diagnostics: Diagnostics | None
) -> dict[str, str]:
    """A shapefile stores ``background_day`` and ``background_night`` as ``background``, ``backgrou_1``."""
    lowered = {column.casefold(): column for column in columns}
    for cut, column in lowered.items():
        twins = sorted(name for name in names if name != cut and name[:_DBF_NAME_BYTES] == cut)
        if len(twins) < 2 or any(is_known(other, twins) for other in columns):
            continue
        cure = f'columns = {{ {twins[0]} = "{column}" }}'
        second = lowered.get(f"{cut[:8]}_1") or lowered.get(f"{cut[:9]}1")
        if second is None:
            raise InputError(f'{place}: the column "{column}" could be {" or ".join(twins)}. Choose: {cure}.')
        if diagnostics is not None:
            diagnostics.warn(
                f'{place}: "{column}" is read as {twins[0]} and "{second}" as {twins[1]}. '
                f"To be sure, name both, as in {cure}.",
                chinese=f"{place}：字段名被截断，已将“{column}”视为 {twins[0]}、“{second}”视为 {twins[1]}。",
            )
        return {twins[0]: column, twins[1]: second}
    return {}

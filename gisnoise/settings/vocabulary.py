"""The Chinese words that may stand for the values of settings."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, get_args, get_origin

# A word may stand for several values, since each setting looks only among its own.
_WORDS: dict[object, str] = {
    "auto": "自动",
    "off": "关 关闭 无 否 不修正",
    "none": "无 不考虑 不计",
    "en": "英文 英语",
    "zh": "中文 汉语 简体中文",
    # Layers
    "m": "米",
    "dm": "分米",
    "cm": "厘米",
    "mm": "毫米",
    "ft": "英尺",
    "ignore": "忽略 不使用",
    "altitude": "高程 海拔 标高 绝对高程",
    "height": "离地高度 相对高度",
    "column": "列 字段 属性",
    "above_ground": "离地高度 相对高度 地面以上",
    "left": "左 左侧 路左 左边 左幅",
    "right": "右 右侧 路右 右边 右幅",
    "both": "两侧 双侧 左右 左右两侧 两边 两者 全部",
    "target_minus_road": "保护目标减路面 敏感点减路面 地面减路面",
    "road_minus_target": "路面减保护目标 路面减敏感点 路面减地面",
    # Traffic
    "small": "小型车 小型 小车 小",
    "medium": "中型车 中型 中车 中",
    "large": "大型车 大型 大车 大",
    "bus": "公交车 公共汽车 公交",
    "motorcycle": "摩托车 摩托",
    "veh/h": "辆/小时 辆/h 辆/时",
    "veh/d": "辆/日 辆/天 辆/d",
    "pcu/h": "pcu/小时 pcu/时",
    "pcu/d": "pcu/日 pcu/天",
    "share": "分摊 平分 均分",
    "find": "查找 自动配对",
    "each": "各自 分别 每条",
    "number": "自然数 绝对数 辆数 数量",
    "pcu": "当量 折算数 标准车",
    "day": "昼间 昼 白天",
    "evening": "傍晚 晚间",
    "night": "夜间 夜",
    # Method
    "modelled": "计算 公式 公式计算 计算车速 预测车速",
    "design": "设计 设计车速 设计速度",
    "design-emission": "源强按设计车速 设计车速源强",
    "class": "车型 分车型 按车型",
    "total": "合计 总量 总车流量",
    "project": "项目 全线 本项目",
    "cruise": "匀速 巡航",
    "full": "全油门 加速",
    "lights": "信号灯 红绿灯",
    "roundabout": "环岛 环形交叉口",
    "steady": "稳定 稳态 稳定流",
    "nonsteady": "非稳定 非稳态 非稳定流",
    "grass": "草地",
    "soft_field": "农田 松软田地",
    "firm_soil": "坚实土地 硬土",
    "diffraction": "绕射 衍射",
    "housing": "建筑群 房屋群",
    "rows": "房屋排数 排数 农村房屋",
    "soft": "软 软地面 疏松 疏松地面",
    "hard": "硬 硬地面 坚实 坚实地面",
    "carriageways": "分幅 车行道 上下行",
    "centreline": "中心线 道路中心线",
    "lanes": "车道 分车道",
    "reflective": "反射 反射面",
    "absorptive": "吸声 吸收 一般吸收性表面",
    "bands": "倍频带 频带",
    "simple": "简化 简化公式",
    # Assessment
    "given": "给定 指定 已给",
    "facades": "立面 建筑立面",
    "added": "叠加 另行叠加",
    "in_background": "已含在背景值中 含在背景值中 计入背景值 背景值已包含 背景",
    "barrier": "声屏障 屏障",
    "surface": "低噪声路面 降噪路面 路面",
    "windows": "隔声窗 通风隔声窗",
    **{grade: f"{grade}级" for grade in ("I", "II", "III", "IV", "V")},
    1: "一级 一 1级",
    2: "二级 二 2级",
    3: "三级 三 3级",
}
_BOOLEANS = {True: "是 开 开启 启用", False: "否 关 关闭 不启用 无"}


def _key(text: str) -> str:
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", text).casefold())


def choice_words(choice: object) -> list[str]:
    """Return the texts that stand for a choice: its own, and the Chinese ones."""
    words = _BOOLEANS[choice] if isinstance(choice, bool) else _WORDS.get(choice, "")
    return [*([choice] if isinstance(choice, str) else []), *words.split()]


def translate_choice(value: Any, choices: Iterable[object]) -> Any:
    """Return the choice for which a word stands, or else `value` as it is.

    Letter case, spaces and full-width letters do not matter, so ``HJ 2.4-2021`` is ``hj2.4-2021``.
    """
    if isinstance(value, str):
        for choice in choices:
            if _key(value) in map(_key, choice_words(choice)):
                return choice
    return value


def translate_value(value: Any, annotation: Any) -> Any:
    """Replace the words in a setting's value wherever its type offers a choice, in lists and tables too."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation is bool:
        return translate_choice(value, (True, False))
    if origin is Literal:
        return translate_choice(value, arguments)
    if origin is Annotated:
        return translate_value(value, arguments[0])
    if origin is list:
        is_list = isinstance(value, list | tuple)
        items = [translate_value(item, arguments[0]) for item in (value if is_list else [value])]
        return items if is_list else items[0]
    if origin is dict:
        if not isinstance(value, Mapping):
            return value
        keys, values = arguments
        return {translate_value(key, keys): translate_value(item, values) for key, item in value.items()}
    # Where any text is allowed, a word is the user's own.
    for option in () if str in arguments else arguments:
        value = translate_value(value, option)
    return value

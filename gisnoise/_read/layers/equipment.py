"""The built-in construction machines, with their levels and the names that users give them."""

from collections.abc import Mapping

from gisnoise._read.tables.columns import squeeze

EQUIPMENT_DISTANCE = 5.0  # [m]
# The level at that distance [dB(A)], then the Chinese name and other names. From the 2023 report for the
# S333/S213 road in Hengdong, after HJ 2034-2013.
_REPORTED: dict[str, tuple[float, tuple[str, ...]]] = {
    "excavator": (90.0, ("挖掘机", "液压挖掘机", "轮式挖掘机", "挖土机", "挖机")),
    "loader": (95.0, ("装载机", "轮式装载机", "铲车", "wheel loader")),
    "bulldozer": (88.0, ("推土机", "dozer")),
    "grader": (90.0, ("平地机",)),
    "roller": (90.0, ("压路机", "各类压路机", "振动压路机")),
    "paver": (86.0, ("摊铺机", "沥青摊铺机")),
    "concrete mixer": (90.0, ("混凝土搅拌机", "搅拌机", "mixer")),
    "lorry": (85.0, ("运输车", "运输车辆", "重型运输车", "卡车", "truck")),
}
# The upper ends of the ranges in HJ 2034-2013, as recalled.
RECALLED: dict[str, tuple[float, tuple[str, ...]]] = {
    "pile driver": (110.0, ("打桩机",)),
    "static pile press": (75.0, ("静力压桩机", "静压桩机")),
    "pneumatic pick": (92.0, ("风镐", "jackhammer")),
    "vibrating rammer": (100.0, ("振动夯锤",)),
    "generator": (102.0, ("移动式发电机", "发电机", "发电机组")),
    "air compressor": (92.0, ("空压机", "空气压缩机", "compressor")),
    "concrete pump": (95.0, ("混凝土输送泵", "混凝土泵")),
    "mixer truck": (90.0, ("商砼搅拌车", "混凝土搅拌车")),
    "concrete vibrator": (88.0, ("混凝土振捣器", "振捣器", "振捣棒")),
    "electric saw": (99.0, ("木工电锯", "电锯")),
    "electric hammer": (105.0, ("电锤",)),
    "angle grinder": (96.0, ("角磨机",)),
}
EQUIPMENT = _REPORTED | RECALLED
# In released projects these are names of the concrete mixer, so a level that is set for it holds for them.
MIXER_NAMES = EQUIPMENT["mixer truck"][1]


def equipment_name(name: str, language: str) -> str:
    """Return a key of `EQUIPMENT` in ``en`` or ``zh``. Any other name stays as it is."""
    return EQUIPMENT[name][1][0] if language == "zh" and name in EQUIPMENT else name


def known_equipment(own: Mapping[str, float]) -> dict[str, tuple[str, float]]:
    """Return the machine and its level at 5 m [dB(A)] by each squeezed name, with the user's `own` levels.

    A level holds for all names of its machine, except those that have one of their own.
    """
    known = {
        squeeze(word): (key, level) for key, (level, others) in EQUIPMENT.items() for word in (key, *others)
    }
    keys = {word: known.get(squeeze(word), (word,))[0] for word in own}
    levels = {keys[word]: level for word, level in own.items()}
    if "concrete mixer" in levels:
        known |= dict.fromkeys(map(squeeze, MIXER_NAMES), ("mixer truck", levels["concrete mixer"]))
    known = {word: (key, levels.get(key, level)) for word, (key, level) in known.items()}
    return known | {squeeze(word): (keys[word], level) for word, level in own.items()}

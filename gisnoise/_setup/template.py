"""The text of a new project file, with its comments in the user's language."""

import json
import os
from collections.abc import Mapping
from pathlib import Path

from gisnoise._setup.survey import Survey

ASSUMED_SPEED = 60
ASSUMED_HEIGHT = 9
_COMMENT_COLUMN = 28
_TOWER = 50.0  # m; a site with no lower building probably has roof altitudes.


class ProjectText:
    """Collects the lines. `assumptions` are what the user must check, in English."""

    def __init__(self, path: Path, language: str) -> None:
        self.path, self.language = path, language
        self.lines: list[str] = []
        self.assumptions: list[str] = []
        self.add(
            "",
            "A gisnoise project. Paths are relative to this file.",
            "gisnoise 项目文件。路径均相对于本文件。",
        )
        self.add("", f"Check it:  gisnoise check {path.name}", f"检查：gisnoise check {path.name}")
        self.add("", f"Map it:    gisnoise map {path.name} -o out", f"成图：gisnoise map {path.name} -o out")
        self.add("\nformat = 1")
        self.add(
            f'language = "{language}"',
            'of sheets and reports: "en" or "zh"',
            '图件和报告的语言："zh" 或 "en"',
        )
        self.add(
            '# crs = "EPSG:4547"',
            "of the results; chosen for you if left out",
            "成果的坐标系；省略则自动选择",
        )

    def __str__(self) -> str:
        return "\n".join(self.lines) + "\n"

    def add(self, code: str, english: str = "", chinese: str = "") -> None:
        """A line, with its comment beside it, or above it if the line is long."""
        comment = chinese if self.language == "zh" else english
        gap, code = "\n" * code.startswith("\n"), code.lstrip("\n")
        if not (comment and code):
            self.lines.append(gap + (code or f"# {comment}"))
        elif len(code) < _COMMENT_COLUMN:
            self.lines.append(f"{gap}{code:<{_COMMENT_COLUMN}}# {comment}")
        else:
            self.lines.append(f"{gap}# {comment}\n{code}")

    def roads(self, roads: Survey, *, has_speeds: bool) -> None:
        """`[roads]`. Unless the layer gives speeds, a design speed is assumed."""
        self.add("\n[roads]", "centrelines", "道路中心线")
        self._source(roads, "roads")
        if roads.where:
            self.add(
                f"where = {_toml(roads.where)}",
                "Footways and the like are left out.",
                "不计人行道等非机动车道路。",
            )
        if has_speeds:
            self.add("# defaults = { lanes = 2 }", "for missing values", "缺失值的默认值")
        else:
            self.add(
                f"defaults = {{ design_speed = {ASSUMED_SPEED} }}",
                "ASSUMED, in km/h, for roads without a speed. Also: lanes (2), width, surface, gradient.",
                "假定值（km/h），用于未给出车速的道路，请核对。还可给出 lanes（默认 2）、width 等。",
            )
            self.assumptions.append(f"Roads without a speed get a design speed of {ASSUMED_SPEED} km/h.")
        if "trunk" not in roads.columns and len(roads.attributes) > 1:
            self.add(
                '# trunk = ["…", "…"]',
                "Without this list all roads are trunk roads, with class 4a beside them.",
                "交通干线的名称。省略则所有道路均按交通干线计，两侧划为 4a 类区。",
            )
        if "structure" in roads.columns or "bridge" in roads.attributes:
            self.add("# bridge_elevation = 8", "metres above the ground", "桥梁的离地高度（m）")

    def table(self, name: str, key: str | None, *, forecast: bool) -> None:
        """`[traffic]`."""
        if forecast:
            self.add("\n[traffic]", "PCU per day, both directions", "日交通量（pcu/d），双向合计")
        else:
            self.add("\n[traffic]", "vehicles per hour, both directions", "小时车流量（辆/h），双向合计")
        self.add(
            f"file = {_toml(name)}", "rows with * serve all other roads", "路段为 * 的行用于其余所有道路"
        )
        if key:
            self.add(
                f"key = {_toml(key)}", "the roads' column that its rows go by", "按道路图层的该字段匹配各行"
            )
        self.add(
            "",
            "Columns that you may add: year, lanes, design_speed, speed_small, speed_medium, speed_large.",
            "表中还可增加：年份、车道数、设计车速、小型车车速、中型车车速、大型车车速。",
        )
        if forecast:
            self.add(
                "# factors = { car = 1, medium = 1.5, large = 2.5, articulated = 4 }",
                "PCU per vehicle. day_share is the part of the traffic from 06:00 to 22:00, such as 0.9.",
                "车辆折算系数。昼间系数为 06:00–22:00 交通量占全天的比例，如 0.9。",
            )

    def scenarios(self, scenarios: Mapping[str, Mapping[str, str]]) -> None:
        """One table for each scenario in the roads' own columns."""
        for name, columns in scenarios.items():
            heading = f"\n[scenarios.{name if name.isascii() else _toml(name)}]"
            self.add(heading, "vehicles per hour, and km/h", "车流量（辆/h）和车速（km/h）")
            self.add(f"columns = {_toml(columns)}")

    def buildings(self, buildings: Survey | None) -> None:
        """`[buildings]`, with an assumed height where the layer has none."""
        if buildings is None:
            self.add("\n# [buildings]", "footprints with height or floors", "建筑轮廓，带高度或层数")
            self.add('# file = "buildings.shp"')
            return
        self.add(
            "\n[buildings]", "footprints with height in metres, or floors", "建筑轮廓，带高度（m）或层数"
        )
        self._source(buildings, "buildings")
        heights = buildings.numbers("height")
        if lacking := int((heights.isna() & buildings.numbers("floors").isna()).sum()):
            share = f"{lacking:,} of {len(heights):,}"
            self.add(
                f"defaults = {{ height = {ASSUMED_HEIGHT} }}",
                f"ASSUMED for the {share} without a height",
                f"假定值，用于 {lacking} 栋没有高度的建筑，请核对",
            )
            self.assumptions.append(f"Buildings without a height ({share}) are {ASSUMED_HEIGHT} m high.")
        if 2 * heights.count() > len(heights) and heights.quantile(0.05) > _TOWER:
            self.add('# heights = "altitude"', "if these are the roofs' altitudes", "若高度实为屋顶高程")
            self.add(
                "# ground_altitude = …",
                "and then the ground's, or a [terrain]",
                "则给出地面高程，或使用 [terrain]",
            )
            self.assumptions.append(
                f"Heights of {heights.min():.0f} to {heights.max():.0f} m count from the ground, "
                "though they look like roof altitudes."
            )

    def rest(self) -> None:
        """The settings that most projects look at, with their defaults."""
        self.add(
            "\n# [receivers]",
            "likewise barriers, areas, terrain, zones",
            "敏感点；barriers、areas、terrain、zones 同理",
        )
        self.add('# file = "receivers.shp"')
        self.add("\n[method]")
        others = "hj2.4-2009, jtg-b03-2006, jtj005-96"
        self.add('standard = "hj2.4-2021"', f"or {others}", f"或 {others}")
        self.add('ground = "soft"', '"hard" for paving and water', '疏松地面；铺装地面和水面用 "hard"')
        self.add("\n[grid]")
        self.add("spacing = 10", "metres between levels", "网格间距（m）")
        self.add("height = 1.2", "metres above the ground", "预测点离地高度（m）")
        self.add("buffer = 200", "metres mapped beside the roads", "道路两侧的计算范围（m）")
        self.add("\n[assessment]", "for gisnoise assess", "用于 gisnoise assess")
        self.add(
            '# roads = ["…"]',
            "distances are measured from these; by default all",
            "评价的道路，距离和桩号由此起算；省略则为全部",
        )
        self.add(
            '# zone = "2"', "the class of GB 3096, outside the 4a strips", "4a 类区以外的声环境功能区类别"
        )
        self.add(
            "# background_day = 50", "dB(A), without the roads", "昼间背景值，dB(A)，不含所预测道路的噪声"
        )
        self.add("# background_night = 42")

    def _source(self, survey: Survey, kind: str) -> None:
        files = [_relative(file, self.path.parent) for file in survey.files]
        self.add(f"file = {_toml(files if len(files) > 1 else files[0])}")
        if survey.layers:
            self.add(f"layer = {_toml(survey.layers if len(survey.layers) > 1 else survey.layers[0])}")
        named = {ours: own for ours, own in survey.columns.items() if ours != own and own in survey.common}
        if others := [column for column in survey.attributes if column not in survey.columns.values()]:
            listed = " ".join((", ".join(others[:15]) + " …" * (len(others) > 15)).split())
            self.add("", f"Other columns of the {kind}: {listed}", f"图层的其他字段：{listed}")
        example = f'# columns = {{ {"road" if kind == "roads" else "height"} = "…" }}'
        self.add(
            f"columns = {_toml(named)}" if named else example,
            "Our name = your column.",
            "本程序的字段名 = 图层中的字段名。",
        )


def _relative(file: Path, folder: Path) -> str:
    """Relative, so that the project can move with its data, unless the two only share a drive."""
    file, folder = file.parent.resolve() / file.name, folder.resolve()
    are_near = file.parts[:2] == folder.parts[:2]
    return (Path(os.path.relpath(file, folder)) if are_near else file).as_posix()


def _toml(value: object) -> str:
    if not isinstance(value, Mapping):
        return json.dumps(value, ensure_ascii=False)
    keys = {key: key if key.isascii() and key.isidentifier() else _toml(key) for key in value}
    return "{ " + ", ".join(f"{keys[key]} = {_toml(item)}" for key, item in value.items()) + " }"

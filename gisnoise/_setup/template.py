"""The text of a new project file, with its comments in the user's language."""

import json
import os
from collections.abc import Mapping
from pathlib import Path

from gisnoise._common.i18n import ContextMessage, Message
from gisnoise._setup.schema import DIRECTIVE
from gisnoise._setup.survey import KIND_NAMES, LayerSurvey

ASSUMED_SPEED = 60  # [km/h]
ASSUMED_HEIGHT = 9  # [m]
_COMMENT_COLUMN = 28
_TOWER = 50.0  # [m] A site with no lower building probably has roof altitudes.


class ProjectText:
    """The lines of a new project file, and the `assumptions` in it that the user must check."""

    def __init__(self, path: Path, language: str) -> None:
        self.path, self.language = path, language
        self.lines: list[str] = [DIRECTIVE]
        self.assumptions: list[Message] = []
        self.add("", Message("A gisnoise project. Paths are relative to this file."))
        self.add("", Message("Check it:  gisnoise check {name}", name=path.name))
        self.add("", Message("Map it:    gisnoise map {name} -o out", name=path.name))
        self.add("\nformat = 1")
        self.add(f'language = "{language}"', Message('of sheets and reports: "en" or "zh"'))
        self.add('# crs = "EPSG:4547"', Message("of the results; chosen for you if left out"))

    def __str__(self) -> str:
        return "\n".join(self.lines) + "\n"

    def add(self, code: str, message: Message | None = None) -> None:
        """Add a line, with its comment beside it, or above it if the line is long."""
        comment = message.render(self.language) if message else ""
        gap, code = "\n" * code.startswith("\n"), code.lstrip("\n")
        if not (comment and code):
            self.lines.append(gap + (code or f"# {comment}"))
        elif len(code) < _COMMENT_COLUMN:
            self.lines.append(f"{gap}{code:<{_COMMENT_COLUMN}}# {comment}")
        else:
            self.lines.append(f"{gap}# {comment}\n{code}")

    def roads(self, roads: LayerSurvey, *, has_speeds: bool) -> None:
        """Add `[roads]`. Unless the layer gives speeds, a design speed is assumed."""
        self.add("\n[roads]", ContextMessage("init", "centrelines"))
        self._source(roads, "roads")
        if roads.where:
            self.add(f"where = {_toml(roads.where)}", Message("Footways and similar paths are left out."))
        if has_speeds:
            self.add("# defaults = { lanes = 2 }", Message("for missing values"))
        else:
            self.add(
                f"defaults = {{ design_speed = {ASSUMED_SPEED} }}",
                Message(
                    "ASSUMED, in km/h, for roads without a speed. Also: lanes (2), width, surface, gradient."
                ),
            )
            self.assumptions.append(
                Message("Roads without a speed get a design speed of {speed} km/h.", speed=ASSUMED_SPEED)
            )
        if "trunk" not in roads.columns and len(roads.attributes) > 1:
            self.add(
                '# trunk = ["…", "…"]',
                Message("Without this list all roads are trunk roads, with class 4a beside them."),
            )
        if "structure" in roads.columns or "bridge" in roads.attributes:
            self.add("# bridge_elevation = 8", ContextMessage("bridge", "metres above the ground"))

    def table(self, name: str, key: str | list[str] | None, *, forecast: bool) -> None:
        """Add `[traffic]`."""
        if forecast:
            self.add("\n[traffic]", Message("PCU per day, both directions"))
        else:
            self.add("\n[traffic]", Message("vehicles per hour, both directions"))
        self.add(f"file = {_toml(name)}", Message("rows with * apply to all other roads"))
        if isinstance(key, list):
            self.add(
                f"key = {_toml(key)}",
                Message("A road takes the rows with its name, or else those of its class."),
            )
        elif key:
            self.add(f"key = {_toml(key)}", Message("the roads' column that the table's rows refer to"))
        self.add(
            "",
            Message(
                "Columns that you may add: year, lanes, design_speed, speed_small, speed_medium, speed_large."
            ),
        )
        if forecast:
            self.add(
                "# factors = { car = 1, medium = 1.5, large = 2.5, articulated = 4 }",
                Message(
                    "PCU per vehicle. day_share is the part of the traffic from 06:00 to 22:00, such as 0.9."
                ),
            )

    def scenarios(self, scenarios: Mapping[str, Mapping[str, str]]) -> None:
        """Add one table for each scenario in the roads' own columns."""
        for name, columns in scenarios.items():
            heading = f"\n[scenarios.{name if name.isascii() else _toml(name)}]"
            self.add(heading, Message("vehicles per hour, and km/h"))
            self.add(f"columns = {_toml(columns)}")

    def buildings(self, buildings: LayerSurvey | None) -> None:
        """Add `[buildings]`, with an assumed height where the layer has none."""
        if buildings is None:
            self.add("\n# [buildings]", Message("footprints with height or floors"))
            self.add('# file = "buildings.shp"')
            return
        self.add("\n[buildings]", Message("footprints with height in metres, or floors"))
        self._source(buildings, "buildings")
        heights = buildings.numbers("height")
        if lacking := int((heights.isna() & buildings.numbers("floors").isna()).sum()):
            self.add(
                f"defaults = {{ height = {ASSUMED_HEIGHT} }}",
                Message(
                    "ASSUMED for the {count:,} of {total:,} without a height",
                    count=lacking,
                    total=len(heights),
                ),
            )
            self.assumptions.append(
                Message(
                    "Buildings without a height ({count:,} of {total:,}) are {height} m high.",
                    count=lacking,
                    total=len(heights),
                    height=ASSUMED_HEIGHT,
                )
            )
        if 2 * heights.count() > len(heights) and heights.quantile(0.05) > _TOWER:
            self.add('# heights = "altitude"', Message("if these are the roofs' altitudes"))
            self.add("# ground_altitude = …", Message("and then the ground's, or a [terrain]"))
            self.assumptions.append(
                Message(
                    "Heights of {low:.0f} to {high:.0f} m are read as heights above the ground, although "
                    "they look like roof altitudes.",
                    low=heights.min(),
                    high=heights.max(),
                )
            )

    def rest(self) -> None:
        """Add the settings that most projects look at, with their defaults."""
        self.add("\n# [receivers]", Message("the same for barriers, areas, terrain, zones"))
        self.add('# file = "receivers.shp"')
        self.add("\n[method]")
        others = "hj2.4-2009, hj1358-2024, jtg-b03-2006, jtj005-96"
        self.add('standard = "hj2.4-2021"', Message("or {others}", others=others))
        self.add('ground = "soft"', Message('"hard" for paving and water'))
        self.add("\n[grid]")
        self.add("spacing = 10", Message("metres between grid points"))
        self.add("height = 1.2", ContextMessage("grid", "metres above the ground"))
        self.add("buffer = 200", Message("metres mapped beside the roads"))
        self.add("\n[assessment]", Message("for gisnoise assess"))
        self.add('# roads = ["…"]', Message("distances are measured from these; by default all"))
        self.add('# zone = "2"', Message("the class of GB 3096, outside the 4a strips"))
        self.add("# background_day = 50", Message("dB(A), without the roads"))
        self.add("# background_night = 42")

    def _source(self, survey: LayerSurvey, kind: str) -> None:
        files = [_relative(file, self.path.parent) for file in survey.files]
        self.add(f"file = {_toml(files if len(files) > 1 else files[0])}")
        if survey.layers:
            self.add(f"layer = {_toml(survey.layers if len(survey.layers) > 1 else survey.layers[0])}")
        named = {ours: own for ours, own in survey.columns.items() if ours != own and own in survey.common}
        if others := [column for column in survey.attributes if column not in survey.columns.values()]:
            listed = " ".join((", ".join(others[:15]) + " …" * (len(others) > 15)).split())
            self.add("", Message("Other columns of the {kind}: {names}", kind=KIND_NAMES[kind], names=listed))
        example = f'# columns = {{ {"road" if kind == "roads" else "height"} = "…" }}'
        self.add(f"columns = {_toml(named)}" if named else example, Message("gisnoise's name = your column."))


def _relative(file: Path, folder: Path) -> str:
    """Return a relative path, so that the project can move with its data, unless they only share a drive."""
    file, folder = file.parent.resolve() / file.name, folder.resolve()
    are_near = file.parts[:2] == folder.parts[:2]
    return (Path(os.path.relpath(file, folder)) if are_near else file).as_posix()


def _toml(value: object) -> str:
    if not isinstance(value, Mapping):
        return json.dumps(value, ensure_ascii=False)
    keys = {key: key if key.isascii() and key.isidentifier() else _toml(key) for key in value}
    return "{ " + ", ".join(f"{keys[key]} = {_toml(item)}" for key, item in value.items()) + " }"

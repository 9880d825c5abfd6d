"""The project file's tables for traffic."""

from pathlib import Path

from pydantic import Field

from gisnoise._project.base import Settings


class TrafficSettings(Settings):
    """`[traffic]`. `file` is None for a table handed over in memory."""

    file: Path | None = None
    encoding: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)


class ScenarioSettings(Settings):
    """`[scenarios.<name>]`: traffic from the roads' own columns."""

    period: str | None = None
    year: int | None = None
    columns: dict[str, str] = Field(default_factory=dict)

"""Running `gisnoise explain` in the background, with the settings and files of the run that made a map."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from qgis.core import QgsGeometry, QgsPointXY, QgsProcessingException, QgsProcessingFeedback, QgsTask

from . import command
from .i18n import _, language
from .results import read_record, read_table

_MAX_PATHS = 60  # of each kind; more would hide the map
_MIN_SCREENING = 0.5  # of a path that counts as screened [dB]


class Request(NamedTuple):
    """A point in the CRS of the results in `folder`. Without a `height` [m], it is at that of the grid."""

    folder: Path
    scenario: str
    variant: str
    point: QgsPointXY
    height: float | None


class Explanation(NamedTuple):
    """What the command found. `level` [dB(A)] is None if no source is in range, and `paths` are by kind.

    `changed` names the input files that differ from those of the map.
    """

    level: float | None
    text: str
    paths: dict[str, list[QgsGeometry]]
    warnings: list[str]
    changed: list[str]


class ExplainTask(QgsTask):
    """One explanation. Unless it is cancelled, it passes its result or an error's text to `deliver`."""

    def __init__(self, request: Request, deliver: Callable[[Explanation | str], None]) -> None:
        flags = QgsTask.Flag.CanCancel | QgsTask.Flag.CancelWithoutPrompt
        if hasattr(QgsTask.Flag, "Silent"):  # It suppresses "Task complete". QGIS 3.22 lacks it.
            flags |= QgsTask.Flag.Silent
        super().__init__(_("Explain the noise level at a point"), flags)
        self.request, self.deliver, self.feedback = request, deliver, _Feedback()
        self.command = command.find_command()
        self.outcome: Explanation | str = ""

    def cancel(self) -> None:
        self.feedback.cancel()
        super().cancel()

    def run(self) -> bool:
        try:
            with TemporaryDirectory(prefix="gisnoise") as scratch:
                self.outcome = _explain(self.command, self.request, Path(scratch), self.feedback)
        except (QgsProcessingException, OSError, ValueError) as error:
            self.outcome = str(error)
        return True

    def finished(self, result: bool) -> None:
        self.deliver(self.outcome if not self.isCanceled() else _("Cancelled."))


class _Feedback(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__(False)
        self.warnings: list[str] = []

    def pushWarning(self, warning: str) -> None:
        self.warnings.append(warning)


def _explain(program: str, request: Request, scratch: Path, feedback: _Feedback) -> Explanation:
    record = read_record(request.folder)
    if "given_settings" not in record:
        raise QgsProcessingException(
            _("An older gisnoise made this map. Make it again to explain its levels.")
        )
    project = scratch / "project.toml"
    project.write_text("\n".join(_toml_pairs(record["given_settings"])), encoding="utf-8")
    arguments = [program, "explain", str(project), "--at", *(f"{each:.3f}" for each in request.point)]
    arguments += [f"--scenario={request.scenario}", f"--language={language()}"]
    arguments += [f"--variant={request.variant}"] if request.variant else []
    arguments += [] if request.height is None else [f"--height={request.height:g}"]
    command.run([*arguments, *(f"--output={scratch / name}" for name in ("at.txt", "at.csv"))], feedback)
    # Lden and Ldn come with their periods.
    (row,) = (row for row in read_table(scratch / "at_levels.csv") if row["scenario"] == request.scenario)
    return Explanation(
        float(row["level"]) if row["level"] else None,
        (scratch / "at.txt").read_text(encoding="utf-8-sig"),
        _paths(scratch, request.point),
        feedback.warnings,
        [Path(name).name for name, digest in record["inputs"].items() if _has_changed(Path(name), digest)],
    )


def _has_changed(path: Path, recorded: str) -> bool:
    if path.suffix == ".toml" or not path.is_file():
        return False  # It was not read again, or the command would have failed.
    # While QGIS has a GeoPackage open, saved edits wait in a file beside it.
    edits = path.with_name(f"{path.name}-wal")
    if edits.is_file() and edits.stat().st_size:
        return True
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest() != recorded


def _toml_pairs(table: dict[str, Any]) -> list[str]:
    return [f"{_toml(key)} = {_toml(value)}" for key, value in table.items() if value is not None]


def _toml(value: object) -> str:
    """Write a value as TOML, which spells text, numbers and booleans as JSON does."""
    if isinstance(value, dict):
        return "{" + ", ".join(_toml_pairs(value)) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def _paths(folder: Path, point: QgsPointXY) -> dict[str, list[QgsGeometry]]:
    """Return the loudest paths of each kind: ``open``, ``screened``, ``reflected`` and ``side``."""

    def level(row: dict[str, str]) -> float:
        cells = (cell for name, cell in row.items() if name.startswith("level_") and cell)
        return max(map(float, cells), default=-float("inf"))

    paths: dict[str, list[QgsGeometry]] = {}
    rows = [*read_table(folder / "at_rays.csv"), *read_table(folder / "at_paths.csv")]
    for row in sorted(rows, key=level, reverse=True):
        lines = paths.setdefault(_kind(row), [])
        if len(lines) < _MAX_PATHS:
            lines.append(
                QgsGeometry.fromWkt(row["geometry"])
                if "geometry" in row
                else QgsGeometry.fromPolylineXY([point, QgsPointXY(float(row["x"]), float(row["y"]))])
            )
    return paths


def _kind(row: dict[str, str]) -> str:
    kind = row.get("kind", "direct")
    if kind != "direct":
        return "side" if kind in ("left", "right") else "reflected"
    loss = -sum(float(row.get(name) or 0) for name in ("screening", "buildings"))
    return "screened" if loss >= _MIN_SCREENING else "open"

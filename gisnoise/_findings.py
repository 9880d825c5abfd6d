"""The faults, repairs and assumptions met during a run."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from gisnoise.errors import InputError

logger = logging.getLogger("gisnoise")


@dataclass(frozen=True)
class Finding:
    """One message, with the features it concerns as shapely geometries in the working CRS."""

    message: str
    chinese: str = ""
    layer: str = ""
    geometries: tuple[Any, ...] = field(default=(), compare=False)

    def worded(self, language: str) -> str:
        """The message in ``en`` or ``zh``. A fault is in English only."""
        return (language == "zh" and self.chinese) or self.message


@dataclass
class Findings:
    """Collects warnings for the run's record, and faults so that all can be told at once."""

    warnings: list[Finding] = field(default_factory=list)
    faults: list[Finding] = field(default_factory=list)

    @property
    def messages(self) -> list[str]:
        """The warnings in English."""
        return [warning.message for warning in self.warnings]

    def warn(self, message: str, *, chinese: str, layer: str = "", geometries: Iterable[Any] = ()) -> None:
        """Log and keep a warning, once. `chinese` is its wording in Chinese reports."""
        finding = Finding(message, chinese, layer, tuple(geometries))
        if finding not in self.warnings:
            self.warnings.append(finding)
            logger.warning(message)

    def fault(self, message: str, *, layer: str = "", geometries: Iterable[Any] = ()) -> None:
        """Keep a fault for `raise_faults`, so that reading can go on and find the others."""
        finding = Finding(message, "", layer, tuple(geometries))
        if finding not in self.faults:
            self.faults.append(finding)

    @contextmanager
    def collecting(self, layer: str = "") -> Iterator[None]:
        """Turn an `InputError` inside the block into a kept fault."""
        try:
            yield
        except InputError as error:
            self.fault(str(error), layer=layer)

    def raise_faults(self) -> None:
        """Raise one `InputError` that lists every kept fault, if there is any."""
        if self.faults:
            raise InputError("\n".join(fault.message for fault in self.faults))


class UnheardFindings(Findings):
    """For a trial computation, whose warnings are not the user's concern."""

    def warn(self, message: str, **_: object) -> None:
        self.warnings.append(Finding(message))


def first_few(items: Iterable[object], most: int = 5) -> str:
    """List the first distinct items for a message: ``a, b, c … (+4)``."""
    names = list(dict.fromkeys(str(item) for item in items))
    rest = f" … (+{len(names) - most})" if len(names) > most else ""
    return ", ".join(names[:most]) + rest

"""What plans and sections draw alike."""

from matplotlib.patheffects import AbstractPathEffect, withStroke

from gisnoise._output.sheets.styles import BARRIER, BUILDING, RECEIVER

BUILDING_FILL, BUILDING_EDGE, RECEIVER_FILL = "#c4c7cc", BUILDING.line, RECEIVER.fill
WALLS = {"wall": BARRIER.line, "hoarding": "#ffd400"}
_LONGEST_NAME = 28


def casing(width: float, colour: str | None = BARRIER.casing) -> list[AbstractPathEffect]:
    """An outline round a line or a text [pt]."""
    return [withStroke(linewidth=width, foreground=colour)]


def short(name: str) -> str:
    """A name that leaves room for the picture."""
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"

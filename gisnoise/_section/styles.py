"""The colours and labels that sections share with the picture of an explanation."""

from matplotlib.patheffects import AbstractPathEffect, withStroke

from gisnoise._common.i18n import ContextMessage
from gisnoise._output.sheets.styles import BARRIER, BUILDING, RECEIVER

BUILDING_FILL, BUILDING_EDGE, RECEIVER_FILL = "#c4c7cc", BUILDING.line, RECEIVER.fill
WALLS = {"wall": BARRIER.line, "hoarding": "#ffd400"}
_MAX_NAME_LENGTH = 28
LABELS = {
    "ground": ContextMessage("legend", "Ground"),
    "natural": ContextMessage("legend", "Natural ground"),
    "road": ContextMessage("legend", "Road"),
    "bridge": ContextMessage("legend", "Bridge"),
    "source": ContextMessage("legend", "Source line"),
    "works": ContextMessage("legend", "Construction source"),
    "wall": ContextMessage("legend", "Noise barrier"),
    "hoarding": ContextMessage("legend", "Hoarding"),
    "building": ContextMessage("legend", "Building"),
    "trees": ContextMessage("legend", "Trees"),
    "receiver": ContextMessage("legend", "Receiver"),
}


def casing(width: float, colour: str | None = BARRIER.casing) -> list[AbstractPathEffect]:
    """Return the effect that draws an outline of `width` [pt] round a line or a text."""
    return [withStroke(linewidth=width, foreground=colour)]


def short(name: str) -> str:
    """Shorten a name, so that it leaves room for the picture."""
    return name if len(name) <= _MAX_NAME_LENGTH else f"{name[: _MAX_NAME_LENGTH - 1]}…"

"""This module limits the size of the input. The limits lie far above real jobs; see docs/layers.md."""

from pathlib import Path

from gisnoise._common.i18n import ContextMessage, Message
from gisnoise.errors import InputError

MAX_FEATURES = 2_000_000
MAX_VERTICES = 50_000_000
MAX_UNZIPPED_BYTES = 2_000_000_000
MAX_ZIPPED_FILES = 10_000
# Drawings and text formats are parsed whole, in many times their size of memory.
MAX_TEXT_BYTES = 500_000_000
MAX_TERRAIN_NODES = 16_000_000
MAX_TERRAIN_POINTS = 1_000_000

# A vertex beyond these distances is a stray vertex [m].
MAX_SPIKE_LENGTH = 2_000.0
MAX_EDGE_LENGTH = 500_000.0
MAX_DISTANCE_FROM_CENTRE = 1_000_000.0

FEATURES = ContextMessage("limit", "features")


def check_count(count: int, limit: int, items: Message, place: Message | str) -> None:
    """Raise an `InputError` if a layer has more than `limit` items. `items` says what is counted."""
    if count > limit:
        message = Message(
            "{place} exceeds the limit of {limit:,} {items} for a layer. Clip it to the surroundings of the "
            "project.",
            place=place,
            limit=limit,
            items=items,
        )
        raise InputError(message)


def check_text_size(path: Path, place: Message | str) -> None:
    """Raise an `InputError` if a file is too large to be parsed whole."""
    if path.stat().st_size > MAX_TEXT_BYTES:
        message = Message(
            "{place} exceeds the limit of {limit} MB for this format. Clip it, or save it as a GeoPackage.",
            place=place,
            limit=MAX_TEXT_BYTES // 10**6,
        )
        raise InputError(message)

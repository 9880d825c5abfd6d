"""How large input may be. All limits lie well above real jobs; docs/layers.md states them."""

from gisnoise.errors import InputError

MAX_FEATURES = 2_000_000
MAX_VERTICES = 50_000_000
MAX_UNZIPPED_BYTES = 2_000_000_000
MAX_ZIPPED_FILES = 10_000
# Drawings and text formats are parsed whole, in many times their size of memory.
MAX_TEXT_BYTES = 500_000_000
MAX_TERRAIN_NODES = 16_000_000
MAX_TERRAIN_POINTS = 1_000_000

# Beyond these, a vertex is a stray one [m].
LONGEST_SPIKE = 2_000.0
LONGEST_EDGE = 500_000.0
FARTHEST_FROM_MIDDLE = 1_000_000.0


def check_count(count: int, limit: int, what: str, place: str) -> None:
    """Refuse a layer with more than `limit` features or vertices."""
    if count > limit:
        raise InputError(
            f"{place} has more than the {limit:,} {what} that a layer may have. "
            "Clip it to the surroundings of the project."
        )

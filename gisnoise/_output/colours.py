"""The one colour scale of all maps: a fixed colour for each 5 dB band."""

from collections.abc import Sequence
from itertools import pairwise

from PIL import ImageColor

from gisnoise.settings.maps import BAND_WIDTH, SheetSettings

# By the band's lower edge [dB(A)]. From 25 to 85 each band is darker than the one below, so that their
# order survives grey print and colour blindness. The seldom mapped bands under 25 fade into blue.
BAND_COLOURS = {
    5: "#8499c9",
    10: "#93b0dc",
    15: "#b3cbe9",
    20: "#d2e1f2",
    25: "#ebf1f1",
    30: "#d8ece0",
    35: "#bfe5c2",
    40: "#cbe08e",
    45: "#eccd58",
    50: "#f5b152",
    55: "#ed8a43",
    60: "#dd5f3e",
    65: "#bd3847",
    70: "#92245b",
    75: "#601e68",
    80: "#2b1d5c",
    85: "#17466b",
    90: "#0e5a55",
    95: "#16351f",
    100: "#0a0a0a",
}

# Exceedance [dB]: within the limit, then up to 3, 5 and 10 over it, and more.
EXCEEDANCE_EDGES = (0, 3, 5, 10)
EXCEEDANCE_COLOURS = ("#cfe8cf", "#fdd870", "#f59542", "#d63a35", "#76154f")

# What a measure changes [dB]: blue where it is quieter, white within 1 dB, red where it is louder.
DIFFERENCE_EDGES = (-10, -5, -3, -1, 1)
# Where the bands really part. A measure often changes a whole area by just an edge's value, and rounding
# errors would scatter it over two bands. So a change that prints as an edge counts as reaching it.
DIFFERENCE_BREAKS = tuple(edge + (0.049 if edge < 0 else -0.049) for edge in DIFFERENCE_EDGES)
DIFFERENCE_COLOURS = ("#1d4e94", "#3f88c5", "#8cbfe0", "#d0e5f4", "#ffffff", "#ef8a62")


def band_edges(settings: SheetSettings) -> list[int]:
    """Return the rising levels [dB(A)] between the bands. The first and last band are open-ended."""
    lowest, highest = settings.range
    return list(range(lowest, highest + 1, BAND_WIDTH))


def band_colours(edges: Sequence[int]) -> list[str]:
    """Return ``#rrggbb`` for each band, quietest first. An open band has its first 5 dB's colour."""
    return [BAND_COLOURS[low] for low in (edges[0] - BAND_WIDTH, *edges)]


def band_labels(edges: Sequence[int]) -> list[str]:
    """Return ``< 35``, ``35–40`` … ``≥ 80``, quietest first. A band includes its lower edge."""
    return [f"< {edges[0]}", *(f"{low}–{high}" for low, high in pairwise(edges)), f"≥ {edges[-1]}"]


def rgb(colour: str) -> tuple[int, int, int]:
    """Return red, green and blue (0 to 255) of ``#rrggbb`` or of a colour's name."""
    red, green, blue = ImageColor.getrgb(colour)[:3]
    return red, green, blue


def is_dark(colour: str) -> bool:
    """Return whether a line must be pale to show on the colour."""
    red, green, blue = rgb(colour)
    return 0.299 * red + 0.587 * green + 0.114 * blue < 90

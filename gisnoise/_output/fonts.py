"""Fonts and matplotlib settings under which any user's text prints as it was typed."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import matplotlib.style
from matplotlib import font_manager

PACKAGED_FAMILY = "Gisnoise Sans"
PACKAGED_FONT = Path(__file__).parent / "font" / "GisnoiseSans-Regular.otf"

# Best first. "Noto Sans SC" is left out: Windows ships it as a variable font, which prints hairline thin.
SYSTEM_FAMILIES = (
    "Microsoft YaHei",
    "PingFang SC",
    "Hiragino Sans GB",
    "Noto Sans CJK SC",
    "Source Han Sans SC",
    "Source Han Sans CN",
    "WenQuanYi Micro Hei",
    "SimHei",
)


@cache
def font_families() -> tuple[str, ...]:
    """Return the font families in fallback order: the system's CJK font, ours, then matplotlib's.

    Ours stays known to matplotlib under its own name, because a figure may be shown long after it was made.
    """
    manager = font_manager.fontManager
    manager.addfont(PACKAGED_FONT)
    # matplotlib's list of fonts can outlive the files.
    installed = {
        font.name
        for font in manager.ttflist
        if font.name in SYSTEM_FAMILIES and font.weight == 400 and Path(font.fname).is_file()
    }
    system = [family for family in SYSTEM_FAMILIES if family in installed]
    return (*system[:1], PACKAGED_FAMILY, "DejaVu Sans")


@contextmanager
def plot_style() -> Iterator[None]:
    """Make and save every figure inside this block; the user's own settings return after it.

    No text is parsed as mathtext, so a logarithmic axis needs a plain formatter. There is no bold weight.
    """
    settings = {
        "font.family": list(font_families()),
        "text.parse_math": False,
        "text.hinting": "none",
        # Type 42 cannot hold the PostScript outlines that most CJK fonts have.
        "pdf.fonttype": 3,
    }
    with matplotlib.style.context(["default", settings]):
        yield


def missing_characters(texts: Iterable[str]) -> list[str]:
    """Return the characters of `texts` that none of the `font_families` can print."""
    fonts = [
        font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[family])))
        for family in font_families()
    ]
    characters = {character for text in texts for character in text if not character.isspace()}
    return sorted(c for c in characters if not any(font.get_char_index(ord(c)) for font in fonts))

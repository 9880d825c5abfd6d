"""Measuring and fitting text. Sizes are points and lengths millimetres. Call inside `plot_style`."""

import re
from functools import lru_cache

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from gisnoise._products.sheets.paint import POINTS_PER_MM
from gisnoise._products.text import plain_text

# A line may break after a space, or between Chinese characters but not before their punctuation.
_UNBROKEN = re.compile(r"[^\s\u2e80-\uffef]+\s*|.[，。；：、）]*\s*")


def one_line(text: object) -> str:
    """Users' text without line breaks and control characters."""
    return re.sub(r"[\t-\r \x7f-\x9f\u2028\u2029]+", " ", plain_text(text)).strip()


def text_width(text: str, size: float) -> float:
    """The length of one line."""
    return size * sum(map(_advance, text)) / POINTS_PER_MM


@lru_cache(maxsize=8192)
def _advance(character: str) -> float:
    """The room that a character takes between two others, in ems."""
    font = FontProperties(size=100)
    with_it, without = (
        text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        for text in (f"H{character}H", "HH")
    )
    return (with_it - without) / 100


def shorten(text: str, size: float, room: float) -> str:
    """The text, ending in an ellipsis where it would be longer than `room`."""
    if text_width(text, size) <= room:
        return text
    length = text_width("…", size)
    for count, character in enumerate(text):
        length += text_width(character, size)
        if length > room:
            return text[:count].rstrip() + "…"
    return text


def fit(text: str, size: float, least: float, room: float) -> tuple[str, float]:
    """The text and a size from `least` to `size` at which it is no longer than `room`."""
    size = max(least, min(size, 0.999 * room / max(text_width(text, 1), 1e-9)))
    return shorten(text, size, room), size


def wrap(text: str, size: float, room: float) -> list[str]:
    """The text broken into lines no longer than `room`."""
    lines = [""]
    for word in _UNBROKEN.findall(text):
        if lines[-1] and text_width((lines[-1] + word).rstrip(), size) > room:
            lines.append("")
        lines[-1] += word
    return [shorten(line.rstrip(), size, room) for line in lines]

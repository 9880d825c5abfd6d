"""Finding the unit of a column, wherever it stands: in its name, in a column of its own, or in the title."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._common.inventory import FileInventory
from gisnoise._read.tables.columns import is_known, plain_text, split_unit, squeeze
from gisnoise._read.tables.numbers import EMPTY_MARKERS, parse_numbers


def _spellings(factors: Mapping[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in factors.items() for word in words.split()}


# The factors to metres and to km/h.
LENGTHS = _spellings(
    {
        "m 米 meter meters metre metres": 1.0,
        "ft feet foot 英尺": 0.3048,
        "in inch inches 英寸": 0.0254,
        "yd yard yards": 0.9144,
        "km 千米 公里": 1000.0,
        "dm 分米": 0.1,
        "cm 厘米 公分": 0.01,
        "mm 毫米": 0.001,
    }
)
SPEEDS = _spellings(
    {
        "km/h kmh km_h kph kmph km/hr 公里/小时 千米/小时 公里/时 千米/时": 1.0,
        "mph mi/h 英里/小时": 1.609344,
        "m/s m_s mps ms 米/秒": 3.6,
    }
)
_OTHER_UNITS = ("‰", "°", "deg", "degrees", "度", "min", "分钟", "h", "小时", "h/d", "w", "kw", "pa")
_OTHER_SUFFIXES = ("deg", "degree", "degrees", "permille", "knots")
_SYNONYMS = {
    r"(?<![a-z])(?:miles?|mi) ?(?:per|an|/) ?h(?:ou)?r?(?![a-z])": "mph",
    r"(?<![a-z])(?:met(?:er|re)s?|m) ?(?:per|/) ?sec(?:ond)?(?![a-z])": "m/s",
    r"kilomet(?:er|re)s? per hour": "km/h",
    r"(?<![a-z])(?:(?:u\.?s\.?|survey|international|intl)[ _-]*)*"
    r"(?:ft|feet|foot)(?:[ _(-]*us\)?)?(?![a-z])": "ft",
    r"(?<=\()'(?=\))": "ft",
    r"([cdm])(?:enti|eci|illi)met(?:er|re)s?": r"\1m",
}
# What may stand in the brackets of a length or a speed, and leave its meaning as it is.
_PLAIN_QUALIFIER = re.compile(
    r"ground|agl|mean|average|avg|max|total|both|day|night|design|approx|small|medium|large|car|heavy"
    r"|地|相对|平均|最|总|双向|全幅|含|昼|夜|设计|约|[小中大]型?车|[左右]|红线|中心线|^\d{4}"
)
ONE_SIDE = re.compile(r"单向|单幅|半幅|单侧|(?:per|each|one)[ _-](?:direction|way|side|carriageway)")
# The unit of each quantity once it is read.
OUR_UNITS = {
    **dict.fromkeys(("height", "width", "median", "boundary", "elevation", "parapet", "altitude"), "m"),
    **dict.fromkeys(("offset", "length", "distance", "wall_distance", "overhang"), "m"),
    **dict.fromkeys(("to_centreline", "to_boundary", "above_road"), "m"),
    **dict.fromkeys(("design_speed", "maxspeed", "speed"), "km/h"),
    **dict.fromkeys(("level", "sound_power", "power", "background", "existing", "measured"), "dB"),
    **dict.fromkeys(("correction", "insulation"), "dB"),
    **dict.fromkeys(("opening", "room_surface"), "m²"),
    "gradient": "%",
    "capacity": "veh/h",
}

_UNIT_COLUMN = re.compile(r"(.*?)(?:units?|uom|计量单位|单位)|(?:units?|uom)(?:of)?(.+)")
_IN_TITLE = re.compile(
    r"(?:(?P<of>[a-z]+ |[\u4e00-\u9fff]{2})?(?:单位|units?)\s*[:为]?|\bin |[(,;、])\s*"
    r"(?P<unit>[a-z/]+|[\u4e00-\u9fff/]+)(?=$|[\s),;.、。])"
)


@dataclass(frozen=True)
class StatedUnit:
    """The `factor` to our unit, for the column or for each row. `unknown` is what does not fit."""

    factor: Floats | float = 1.0
    unknown: str = ""


def our_unit(name: str) -> str:
    """Return the unit in which a quantity is held, or "" if it has none."""
    return OUR_UNITS.get(name) or OUR_UNITS.get(name.rpartition("_")[0], "")


def spell_units(text: object) -> str:
    """Return a text in lower case with our spelling of its units: ``US survey feet`` gives ``ft``."""
    plain = plain_text(text).casefold()
    for pattern, unit in _SYNONYMS.items():
        plain = re.sub(pattern, unit, plain)
    return plain


def unit_text(cell: object) -> str:
    """Return a cell as units are spelt here, or "" if it is empty."""
    text = "".join(spell_units(cell).split()).strip("()[]").removeprefix("单位:")
    return "" if text in EMPTY_MARKERS else text


def unit_columns(table: pd.DataFrame, column: str, name: str) -> list[str]:
    """Return the columns that may hold the unit of `column`, our `name`: first its own, then general ones."""
    own, general = [], []
    for other in map(str, table.columns):
        if other != column and (parts := _UNIT_COLUMN.fullmatch(squeeze(other))):
            stem = parts[1] or parts[2]
            if not stem:
                general.append(other)
            elif stem == squeeze(column) or is_known(stem, [name]):
                own.append(other)
    return own + general


def stated_unit(
    table: pd.DataFrame, column: str, name: str, units: Mapping[str, float], inventory: FileInventory
) -> StatedUnit:
    """Return the unit of a column, from its name, else from a column of units, else from the title.

    `units` holds the spellings that suit the quantity, with their factors.
    """
    header = split_unit(spell_units(column))[1]
    spaced = spell_units(re.sub("(?<=[a-z])(?=[A-Z])", " ", column))
    words = [word for word in re.split(r"[\s_\-.,:()\[\]]+", spaced) if word != "in"]
    side = ONE_SIDE.search(spaced) if name in ("width", "lanes", "boundary") else None
    # A single letter in a name is more often an abbreviation than a unit, and so is its first word.
    suffixes = [word for n, word in enumerate(words) if (n and len(word) > 1) or word == "mph"]
    if unit := next((u for u in (header, *suffixes) if u in units), ""):
        inventory.use("unit", unit, column)
        return StatedUnit(units[unit], side[0] if side else "")
    if units and header in (*LENGTHS, *SPEEDS, *_OTHER_UNITS):
        return StatedUnit(unknown=header)
    doubt = side[0] if side else _doubtful_words(header, words, units)
    for other in unit_columns(table, column, name):
        texts = table[other].map(unit_text)
        if (stated := set(texts) - {""}) and stated <= units.keys():
            inventory.use("column", other, "unit")
            return StatedUnit(np.array([units.get(text, 1.0) for text in texts]))
    title = spell_units(table.attrs.get("title", ""))
    found = [m for m in _IN_TITLE.finditer(title) if m["unit"] in units]
    named = [m for m in found if m["of"] and is_known(m["of"], [name])]
    if len({units[m["unit"]] for m in named or found}) == 1:
        unit = (named or found)[0]["unit"]
        inventory.use("unit", unit, column)
        return StatedUnit(units[unit])
    return StatedUnit(unknown=", ".join(m["unit"] for m in found) or doubt)


def _doubtful_words(header: str, words: list[str], units: Mapping[str, float]) -> str:
    """Return what a column's name has in brackets, or as a word, that may be a unit that we do not read."""
    if suffix := next((word for word in words[1:] if word in _OTHER_SUFFIXES), ""):
        return suffix
    if "ft" not in units and "mph" not in units:
        return ""
    if len(words) > 1 and words[0] in ("ft", "cm", "mm") and words[0] in units:
        return words[0]
    return "" if "m" in words or _PLAIN_QUALIFIER.search(header) else header


def warn_of_unit(column: str, unit: str, inventory: FileInventory, diagnostics: Diagnostics) -> None:
    """Warn of a stated unit or qualifier that cannot be applied to a column."""
    inventory.warned("unit", unit)
    message = Message(
        '{place}: the unit or qualifier {unit} cannot be applied to "{column}", so its numbers are used '
        "unchanged. Convert them if necessary, and correct the column's name or unit.",
        place=inventory.place,
        unit=unit,
        column=column,
    )
    diagnostics.warn(message, layer=inventory.kind)


def convert(numbers: Floats, cells: pd.Series, unit: StatedUnit) -> Floats:
    """Return the `numbers` read from `cells` in our unit. A cell that has a unit of its own keeps that."""
    if np.all(unit.factor == 1):
        return numbers
    return np.where(parse_numbers(cells, units={}).notna().to_numpy(), numbers * unit.factor, numbers)

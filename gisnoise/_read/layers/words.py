"""This module parses attribute values that are written as words.

Each parser takes a cell's text in lower case, and returns None if it does not recognise it.
"""

import re

from gisnoise._read.layers.where import split_list_cell

_DIGITS = {word: value for value, word in enumerate("零一二三四五六七八九")} | {"单": 1, "双": 2, "两": 2}
_NUMERAL = r"\d+(?:\.\d+)?|[一二三四五六七八九十单双两]+"
# How survey drawings name a building's structure: brick, mixed, concrete, steel, timber and so on.
_STRUCTURES = "砖混|框架|钢混|砖木|混凝土|[砖混砼钢木土石简棚框坚建破]"
_FLOORS = re.compile(
    rf"(?:{_STRUCTURES})房?\s*(?P<after>\d+)?\s*(?:f|层)?(?:\s*[-/]\s*\d)?"
    rf"|(?:地上)?(?P<before>{_NUMERAL})\s*(?:f|层|楼|floors?|storeys?)(?:\s*/\s*[-b]\w+)?"
    r"|f(?P<prefixed>\d+)|(?P<bare>\d+)"
)
_YES = ("1", "-1", "true", "t", "yes", "y", "是", "√", "单行", "单向", "单行道", "ft", "tf")
_NO = ("0", "false", "f", "no", "n", "否", "×", "双向", "双行", "b", "reversible", "alternating")


def _numeral(word: str) -> float | None:
    if word[0].isdigit():
        return float(word)
    tens, ten, ones = word.rpartition("十")
    if any(part and part not in _DIGITS for part in (tens, ones)):
        return None
    return (10 * _DIGITS.get(tens, 1) if ten else 0) + _DIGITS.get(ones, 0)


def floors(text: str) -> float | None:
    """Parse storeys: ``3``, ``3F``, ``三层``, ``砖3`` or ``混5``. ``砖`` alone is one storey."""
    if not (parts := _FLOORS.fullmatch(text)):
        return largest(text)
    return _numeral(parts["after"] or parts["before"] or parts["prefixed"] or parts["bare"] or "1")


def storeys(text: str) -> float | None:
    """Parse storeys where a word says that they are: ``6F``, ``5-6层`` or ``砖3``, but not ``5-6``."""
    return floors(text) if re.search(rf"f|层|楼|storey|{_STRUCTURES}", text) else None


def feet_and_inches(text: str) -> float | None:
    """Parse a length such as ``13'`` or ``13'1"``, as OpenStreetMap writes them, into metres."""
    parts = re.fullmatch(r"(\d+(?:\.\d+)?)\s*'\s*(?:(\d+(?:\.\d+)?)\s*\")?", text)
    return 0.3048 * float(parts[1]) + 0.0254 * float(parts[2] or 0) if parts else None


def largest(text: str) -> float | None:
    """Return the largest of several numbers: ``['4', '2']``, ``2;3`` or ``2-3``."""
    items = [item for value in split_list_cell(text) for item in re.split(r"[;|~/、]|(?<=\d)-", str(value))]
    numbers = [re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*(?:f|层)?\s*", item) for item in items]
    return max(float(number[1]) for number in numbers if number) if all(numbers) else None


def lanes(text: str) -> float | None:
    """Parse lanes: ``双向四车道``, ``2.双车道``, ``4 lanes``, ``2x2``, ``2+1``, or several numbers."""
    if sides := re.fullmatch(r"(?:双向)?\s*(\d)\s*([x×*+])\s*(\d)\s*(?:车道|lanes?)?", text):
        first, second = int(sides[1]), int(sides[3])
        return first + second if sides[2] == "+" else first * second if 2 in (first, second) else None
    count = rf"({_NUMERAL})\s*(?:车道|lanes?)"
    parts = re.search(rf"双向\s*{count}", text) or re.search(count, text)
    return _numeral(parts[1]) if parts else largest(text)


def yes_or_no(text: str) -> bool | None:
    """Parse a boolean. A list is true only if all its items are true."""
    words = [str(word) for word in split_list_cell(text)]
    return all(word in _YES for word in words) if all(word in _YES or word in _NO for word in words) else None


def tagged(text: str) -> bool | None:
    """Parse OpenStreetMap's `bridge` and `tunnel` tags, in which a type of structure means yes."""
    types = "viaduct|movable|cantilever|trestle|covered|boardwalk|crossing|passage|protector|culvert"
    return True if re.search(types, text) else yes_or_no(text)


def _first_match(text: str, patterns: dict[str, str]) -> str | None:
    return next((name for name, pattern in patterns.items() if re.search(pattern, text)), None)


def structure(text: str) -> str | None:
    """Return "ground", "bridge" or "tunnel". An embankment or a cutting is ground with an elevation."""
    patterns = {
        # The open approach of a tunnel is a cutting, and is far from silent.
        "open": "敞开|u型槽",
        "tunnel": "tunnel|隧道|地道|地下|暗埋",
        "bridge": "bridge|viaduct|elevated|桥|高架",
        "ground": "ground|grade|embankment|cutting|地面|路基|路堤|路堑|填方|挖方|平路|下沉",
    }
    return "ground" if (found := _first_match(text, patterns)) == "open" else found


def earthwork(text: str) -> int:
    """Return 1 for an embankment, −1 for a cutting, and 0 for any other structure or for both at once."""
    return bool(re.search("embankment|路堤|填方", text)) - bool(
        re.search("cutting|路堑|挖方|敞开|u型槽|下沉", text)
    )


def surface(text: str) -> str | None:
    """Return our name for a Chinese or loosely spelt road surface. The emission models know the others."""
    return _first_match(
        text,
        {
            "low_noise": "(?i)^low[ -]?noise$|低噪|降噪|多孔|排水沥青",
            "asphalt": "沥青",
            "concrete": "水泥|混凝|砼",
        },
    )


def stands_on(text: str) -> str | None:
    """Return what a barrier stands on: "auto", "ground" or "road"."""
    return _first_match(
        text, {"auto": "auto|自动", "ground": "ground|地面", "road": "road|deck|shoulder|路|桥"}
    )


def side(text: str) -> str | None:
    """Return "left", "right" or "both", as seen towards increasing chainage."""
    return _first_match(text, {"both": "^both|两|双|左右", "left": "^l(eft)?$|左", "right": "^r(ight)?$|右"})


def use(text: str) -> str | None:
    """Return "dwelling", "school", "boarding_school", "hospital" or "care_home"."""
    patterns = {
        "school": r"(?:无|不|非|没有)(?:住宿|寄宿|住校)|走读|day[ _-]?school|non[ _-]?boarding",
        "boarding_school": "boarding|寄宿|住宿|住校|(?:学|校).*宿舍",
        "care_home": "care|nursing|养老|敬老|福利院|疗养|护理院",
        "hospital": "hospital|clinic|医院|卫生|医疗|诊所|保健院",
        "dwelling": "dwelling|residen|hous|apartment|home|住宅|居民|居住|民房|民居|村庄|小区|公寓|宿舍",
    }
    school = {"school": "school|kindergarten|college|universit|学校|小学|中学|大学|学院|幼儿园|教学|教育"}
    return _first_match(text, patterns) or _first_match(text, school)


def zone(text: str) -> str | None:
    """Parse a zone class of GB 3096: ``2``, ``2类``, ``二类区``, ``Ⅱ`` or ``4a类``."""
    word = re.sub(r"class|zone|类|区|声环境|功能|标准|\s|\.0+$", "", text)
    for number, others in enumerate(("零|〇", "一|i", "二|ii", "三|iii", "四|iv")):
        word = re.sub(rf"^(?:{others})(?=[ab]?$)", str(number), word)
    return word if word in ("0", "1", "2", "3", "4a", "4b") else None


def softness(text: str) -> float | None:
    """Return 1 for soft ground and 0 for hard ground."""
    word = _first_match(text, {"1": "soft|true|yes|软|疏松", "0": "hard|false|no|硬|坚实"})
    return None if word is None else float(word)

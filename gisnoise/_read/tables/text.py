"""Telling other code pages from GBK, as which nearly any bytes can be read.

Text files in whatever encoding they were saved.
"""

import codecs
import re
from pathlib import Path

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise.errors import InputError

# The initials, vowels and finals of the Korean syllables that names are seldom spelt with.
_RARE_INITIALS, _RARE_VOWELS, _USUAL_FINALS = (1, 4, 8, 10, 13, 15), (3, 10, 15), (0, 1, 4, 8, 16, 17, 21)
# The bytes of each code page's punctuation, kana and commonest characters.
_USUAL = {
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "cp950": rb"[\xa1\xa4-\xc6].",
}
_WORDS = {
    "cp1251": r"(?<![^\W\d])[А-ЯЁІЇЄ]?[а-яёіїє]{3,}(?![^\W\d])",
    "cp1252": r"(?<=[A-Za-z])[À-ÖØ-öø-ÿ]{1,2}(?![^\x00-\x7f])|(?<![^\x00-\x7f])[À-ÖØ-öø-ÿ](?=[a-z])",
}
_SAMPLE_BYTES = 20_000


def other_code_page(data: bytes) -> str | None:
    """The code page in which bytes spell likelier words than in GBK, if there is one."""
    data = b" ".join(word for word in data.split() if not word.isascii())[:_SAMPLE_BYTES]
    syllables = _korean_syllables(data)
    if len(syllables) >= (6 if all(map(_is_usual_syllable, syllables)) else 20):
        return "cp949"
    shares = {name: _usual_share(data, name) for name in (*_USUAL, *_WORDS)}
    best = max(shares, key=shares.__getitem__)
    return best if shares["gb18030"] < 0.7 <= shares[best] else None


def is_utf8_by_chance(data: bytes) -> bool:
    """A short Chinese name in GBK may be valid UTF-8, but then it spells stray signs and no word."""
    text = data[:_SAMPLE_BYTES].decode("utf-8", "replace")
    has_strays = re.search(r"(?<![A-Za-z])[\u0250-\u036f\u0460-\u052f]", text)
    if not has_strays or re.search(r"[\u0386-\u045f]{2}|[^\x00-\u07ff]", text):
        return False
    return len(data) <= _SAMPLE_BYTES and _usual_share(data, "gb18030") == 1


def warn_of_guess(data: bytes, encoding: str, place: Message | str, diagnostics: Diagnostics) -> None:
    """Say how bytes without a stated encoding were read, unless they are plainly Unicode or Chinese."""
    if encoding.startswith("utf") or data.isascii():
        return
    if encoding == "gb18030":
        syllables = _korean_syllables(data)
        may_be_korean = len(syllables) >= (4 if all(map(_is_usual_syllable, syllables)) else 5)
        if is_common_chinese(data.decode(encoding, "ignore")) and not may_be_korean:
            return
    name = "GBK" if encoding == "gb18030" else encoding
    words = [word for word in re.split(r"[\s,;\"]", data.decode(encoding, "ignore")) if not word.isascii()]
    example = "".join(words[:1])[:20]
    diagnostics.warn(
        f'{place} states no encoding, and is read as {name}: "{example}". If that is garbled, save it as '
        'UTF-8, or state its encoding, such as encoding = "cp949".',
        chinese=f"{place} 未注明编码，已按 {name} 读取（“{example}”）。如为乱码，请另存为 UTF-8。",
    )


def is_common_chinese(text: str) -> bool:
    """Whether most characters beyond ASCII are in GB 2312."""
    foreign = [character for character in text if not character.isascii()]
    return 2 * sum(bool(character.encode("gb2312", "ignore")) for character in foreign) > len(foreign)


def _usual_share(data: bytes, encoding: str) -> float:
    text = data.decode(encoding, "replace")
    foreign = [character for character in text if not character.isascii()]
    if encoding in _WORDS:
        usual = sum(map(len, re.findall(_WORDS[encoding], text)))
    else:
        usual = sum(bool(re.fullmatch(_USUAL[encoding], each.encode(encoding, "ignore"))) for each in foreign)
    return usual / max(len(foreign), 1)


def _korean_syllables(data: bytes) -> set[str]:
    """Empty unless the bytes are Hangul throughout. Those of about half the Chinese characters are not."""
    letters = {each for each in set(data.decode("cp949", "replace")) if not each.isascii()}
    letters = {each for each in letters if each.isalpha() or each == "\ufffd"}
    is_hangul = all("가" <= each <= "힣" and len(each.encode("euc_kr")) == 2 for each in letters)
    return letters if is_hangul else set()


def _is_usual_syllable(syllable: str) -> bool:
    rest, final = divmod(ord(syllable) - ord("가"), 28)
    initial, vowel = divmod(rest, 21)
    return initial not in _RARE_INITIALS and vowel not in _RARE_VOWELS and final in _USUAL_FINALS


# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
MAX_FILE_BYTES = 200_000_000


def read_bytes(path: Path) -> bytes:
    """The content of a table or project file."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(
                f"{path} is larger than the {MAX_FILE_BYTES // 10**6} MB that a table or project file may "
                "have. Check that it is the right file, or split it."
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} cannot be opened ({getattr(error, 'strerror', error)}). "
            "Check its name, and close it in other programs."
        ) from None


def decode(
    data: bytes, place: Message | str, encoding: str | None = None, diagnostics: Diagnostics | None = None
) -> str:
    """Decode by the byte-order mark, else by `encoding`, else as UTF-8, UTF-16 or the likeliest code page."""
    marked = [name for mark, name in _MARKS if data.startswith(mark)]
    candidates = marked[:1] or ([encoding] if encoding else _likely_encodings(data))
    for name in candidates:
        try:
            text = data.decode(name)
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(f'{place}: "{name}" is no encoding. Try "utf-8", "gbk" or "cp1252".') from None
        # Old DOS tools end a file with Ctrl-Z, and joined files carry a mark in the middle.
        text = text.rstrip("\x00\x1a").replace("\ufeff", "")
        if "\x00" in text:
            raise InputError(f"{place} is not a text file. Check that it is the right file.")
        if not encoding:
            warn_of_guess(data, name, place, diagnostics or Diagnostics())
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(
        f"{place} is not text in the encoding {' or '.join(candidates)}. Save it as UTF-8; "
        'for a table you can also state its encoding, such as encoding = "cp1252".'
    )


def _likely_encodings(data: bytes) -> list[str]:
    head = data[:4000].rstrip(b"\x00")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if even + odd > len(head) / 20:
        return ["utf-16-le" if odd > even else "utf-16-be"]
    if is_utf8_by_chance(data):
        return ["gb18030"]
    return ["utf-8", *filter(None, [other_code_page(data)]), "gb18030"]

"""Reading text files in whatever encoding they were saved.

Nearly any bytes are valid GBK, so other code pages are recognised by the words that they spell.
"""

import codecs
import re
from pathlib import Path

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message, join_list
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

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
MAX_FILE_BYTES = 200_000_000


def guess_code_page(data: bytes) -> str | None:
    """Return the code page in which the bytes spell likelier words than in GBK, or None."""
    data = b" ".join(word for word in data.split() if not word.isascii())[:_SAMPLE_BYTES]
    syllables = _korean_syllables(data)
    if len(syllables) >= (6 if all(map(_is_usual_syllable, syllables)) else 20):
        return "cp949"
    shares = {name: _usual_share(data, name) for name in (*_USUAL, *_WORDS)}
    best = max(shares, key=shares.__getitem__)
    return best if shares["gb18030"] < 0.7 <= shares[best] else None


def is_utf8_by_chance(data: bytes) -> bool:
    """Return whether the bytes are a short GBK name that is valid UTF-8 too, but spells no word in it."""
    text = data[:_SAMPLE_BYTES].decode("utf-8", "replace")
    has_odd_signs = re.search(r"(?<![A-Za-z])[\u0250-\u036f\u0460-\u052f]", text)
    if not has_odd_signs or re.search(r"[\u0386-\u045f]{2}|[^\x00-\u07ff]", text):
        return False
    return len(data) <= _SAMPLE_BYTES and _usual_share(data, "gb18030") == 1


def warn_of_guessed_encoding(
    data: bytes, encoding: str, place: Message | str, diagnostics: Diagnostics
) -> None:
    """Warn which encoding was guessed, unless the text is plainly Unicode or Chinese."""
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
        Message(
            '{place} states no encoding, and is read as {name}: "{example}". If that is garbled, save it as '
            'UTF-8, or state its encoding, such as encoding = "cp949".',
            place=place,
            name=name,
            example=example,
        )
    )


def is_common_chinese(text: str) -> bool:
    """Return whether most characters beyond ASCII are in GB 2312."""
    non_ascii = [character for character in text if not character.isascii()]
    return 2 * sum(bool(character.encode("gb2312", "ignore")) for character in non_ascii) > len(non_ascii)


def _usual_share(data: bytes, encoding: str) -> float:
    text = data.decode(encoding, "replace")
    non_ascii = [character for character in text if not character.isascii()]
    if encoding in _WORDS:
        usual = sum(map(len, re.findall(_WORDS[encoding], text)))
    else:
        usual = sum(
            bool(re.fullmatch(_USUAL[encoding], each.encode(encoding, "ignore"))) for each in non_ascii
        )
    return usual / max(len(non_ascii), 1)


def _korean_syllables(data: bytes) -> set[str]:
    """Return the syllables that the bytes spell in cp949, or none unless all letters are Hangul.

    The bytes of about half the Chinese characters are not Hangul.
    """
    letters = {each for each in set(data.decode("cp949", "replace")) if not each.isascii()}
    letters = {each for each in letters if each.isalpha() or each == "\ufffd"}
    is_hangul = all("가" <= each <= "힣" and len(each.encode("euc_kr")) == 2 for each in letters)
    return letters if is_hangul else set()


def _is_usual_syllable(syllable: str) -> bool:
    rest, final = divmod(ord(syllable) - ord("가"), 28)
    initial, vowel = divmod(rest, 21)
    return initial not in _RARE_INITIALS and vowel not in _RARE_VOWELS and final in _USUAL_FINALS


def read_bytes(path: Path) -> bytes:
    """Return the content of a table or project file, or raise an `InputError`."""
    try:
        if path.is_dir():
            raise InputError(Message("{path} is a folder. Give a file.", path=path))
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(
                Message(
                    "{path} exceeds the limit of {limit} MB for a table or project file. Check that it is "
                    "the right file, or split it.",
                    path=path,
                    limit=MAX_FILE_BYTES // 10**6,
                )
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(Message("{path} does not exist. Check its name and folder.", path=path)) from None
    except (OSError, ValueError) as error:
        raise InputError(
            Message(
                "{path} cannot be opened ({reason}). Check its name, and close it in other programs.",
                path=path,
                reason=getattr(error, "strerror", error),
            )
        ) from None


def decode(
    data: bytes, place: Message | str, encoding: str | None = None, diagnostics: Diagnostics | None = None
) -> str:
    """Decode by the byte-order mark, else by `encoding`, else as UTF-8, UTF-16 or the likeliest code page."""
    marked = [name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)]
    candidates = marked[:1] or ([encoding] if encoding else _likely_encodings(data))
    for name in candidates:
        try:
            text = data.decode(name)
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(
                Message(
                    '{place}: "{name}" is not an encoding. Try "utf-8", "gbk" or "cp1252".',
                    place=place,
                    name=name,
                )
            ) from None
        # Old DOS tools end a file with Ctrl-Z, and joined files carry a mark in the middle.
        text = text.rstrip("\x00\x1a").replace("\ufeff", "")
        if "\x00" in text:
            raise InputError(
                Message("{place} is not a text file. Check that it is the right file.", place=place)
            )
        if not encoding:
            warn_of_guessed_encoding(data, name, place, diagnostics or Diagnostics())
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(
        Message(
            "{place} is not text in the encoding {encodings}. Save it as UTF-8; for a table you can also "
            'state its encoding, such as encoding = "cp1252".',
            place=place,
            encodings=join_list(candidates, "or"),
        )
    )


def _likely_encodings(data: bytes) -> list[str]:
    head = data[:4000].rstrip(b"\x00")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if even + odd > len(head) / 20:
        return ["utf-16-le" if odd > even else "utf-16-be"]
    if is_utf8_by_chance(data):
        return ["gb18030"]
    return ["utf-8", *filter(None, [guess_code_page(data)]), "gb18030"]

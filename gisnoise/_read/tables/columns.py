"""Comparing names as a person would, and finding our columns among the user's."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message, join_lines, join_list
from gisnoise._read.tables.aliases import ALIASES
from gisnoise.errors import InputError

_LOOKALIKES = str.maketrans(
    dict.fromkeys("‐‑‒–—―−", "-")
    | dict.fromkeys("〜∼", "~")
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("“”", '"')
    | dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad", "")
)
_NO_VALUE = frozenset({"nan", "none", "<na>", "nat"})

_DBF_NAME_BYTES = 10
# These resemble a building's height or floors, but are those of a storey, an underside or a basement.
_OTHER_HEIGHT = re.compile(
    "层高|净高|[底标]高|地下|min|base|under|(?:floor|flr|storey)h|^(?:level|flood|doors?)$|^weight"
)
_UNIT = re.compile(
    r"(?P<name>.+?)(?:[\s/,]*[(\[【](?P<bracketed>.*)[)\]】]"
    r"|(?:[\s/,_]+|(?<=[\u4e00-\u9fff])|(?:(?<=height)|(?<=width)|(?<=speed)|(?<=hgt))(?=ft|feet|mph|[cm]m))"
    r"(?P<bare>(?:(?:veh|vehicles|pcu|辆)[/_])?\d+(?:min|分钟)"
    r"|[万千]?(?:veh|vehicles|pcu|辆)[/_](?:h|hr|hour|d|day|小时|日|天)|km[/_]?h|kph|mph|m[/_]s|mps"
    r"|[cdm]?m|met(?:er|re)s|ft|feet|[厘分毫]?米|英尺|dba?|%))",
    re.DOTALL,
)


def plain_text(value: object) -> str:
    """Return the value as trimmed text, with half-width characters and plain dashes and quotes."""
    return unicodedata.normalize("NFKC", str(value)).translate(_LOOKALIKES).strip()


def normal_key(value: object) -> str:
    """Return the form in which names are compared: ``1`` is ``1.0`` and ``001``, ``Ｇ２０５`` is ``g 205``.

    Spreadsheets drop leading zeros, and a leading apostrophe only marks a cell as text. A missing
    value gives the empty string.
    """
    key = _text_key(str(value))
    return "" if key in _NO_VALUE and not isinstance(value, str) else key


@lru_cache(maxsize=2**16)
def _text_key(text: str) -> str:
    key = "".join(plain_text(text).casefold().split()).lstrip("'")
    whole = re.fullmatch(r"0*(\d+)(?:[.,]0{1,2}|\.0+)?", key)
    return whole[1] if whole else key


def split_unit(header: object) -> tuple[str, str]:
    """Return a header's name and unit in lower case: ``Small (veh/h)`` gives ``small`` and ``veh/h``."""
    text = plain_text(header).casefold().replace("db(a)", "dba")
    parts = _UNIT.fullmatch(text)
    if not parts:
        return text, ""
    return parts["name"], "".join((parts["bracketed"] or parts["bare"] or "").split())


def squeeze(header: object) -> str:
    """Return a header in lower case, without spaces, separators and brackets."""
    return re.sub(r"[\s_\-.*'\"()\[\]【】]|:$", "", plain_text(header).casefold())


def match_columns(
    available: Iterable[object],
    wanted: Iterable[str],
    explicit: Mapping[str, str],
    place: Message | str,
    diagnostics: Diagnostics | None = None,
) -> dict[str, str]:
    """Return ``{our name: the user's column}`` for each of `wanted` that is found.

    `explicit` comes first; its keys outside `wanted` are left to other readers, and "" says that there is no
    such column. Then our own name wins over its `ALIASES`, and a whole name over one that a shapefile has
    truncated. Messages start with `place`.
    """
    columns = [str(column) for column in available]
    names = [name for name in wanted if explicit.get(name) != ""]
    found = {name: find_column(columns, explicit[name], place) for name in names if name in explicit}
    free = [column for column in columns if column not in found.values()]
    found |= _match_numbered_columns(free, [name for name in names if name not in found], place, diagnostics)
    ranked = sorted(
        (rank, names.index(name), column)
        for column in free
        for name in names
        if (rank := _rank(column, name)) is not None
    )
    for rank, position, column in ranked:
        name = names[position]
        if name in found or column in found.values():
            continue
        ties = [c for r, p, c in ranked if (r, p) == (rank, position) and c not in found.values()]
        if len(ties) > 1:
            raise InputError(
                Message(
                    "{place}: the columns {names} could each mean `{name}`. Remove one, or choose: columns "
                    '= {{ {name} = "{example}" }}.',
                    place=place,
                    names=first_few(ties),
                    name=name,
                    example=ties[0],
                )
            )
        found[name] = column
    return {name: found[name] for name in names if name in found}


def is_known(header: object, names: Iterable[str]) -> bool:
    """Return whether a header stands for one of `names`."""
    return any(_rank(str(header), name) is not None for name in names)


def find_column(columns: Sequence[str], name: str, place: Message | str) -> str:
    """Return the column that the user means by `name`, or raise an `InputError`."""
    if name in columns:
        return name
    for fits in (
        lambda column: plain_text(column).casefold() == plain_text(name).casefold(),
        lambda column: squeeze(column) == squeeze(name),
        lambda column: squeeze(split_unit(column)[0]) == squeeze(name),
        lambda column: column.casefold() in _truncated_forms(name.casefold()),
    ):
        matches = [column for column in columns if fits(column)]
        if len(matches) == 1:
            return matches[0]
    raise InputError(
        Message(
            '{place} has no column "{name}". {hint} Its columns: {names}.',
            place=place,
            name=name,
            hint=suggest(name, columns) or Message("Correct the name in the project file."),
            names=first_few(columns, 30),
        )
    )


def check_explicit_names(explicit: Iterable[str], allowed: Iterable[str], place: Message | str) -> None:
    """Raise an `InputError` for keys of a `columns` or `defaults` table that are not in `allowed`."""
    names = list(allowed)
    errors = []
    for key in explicit:
        if key not in names:
            guess = next((name for name in names if is_known(key, [name])), None) or nearest(key, names)
            hint = (
                Message("Did you mean `{guess}`?", guess=guess)
                if guess
                else Message("Choose from {names}.", names=", ".join(names))
            )
            errors.append(Message("{place}: unknown key `{key}`. {hint}", place=place, key=key, hint=hint))
    if errors:
        raise InputError(join_lines(errors))


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the choice that is spelt most like `word`, or None if none is close."""
    by_spelling = {squeeze(choice): choice for choice in choices}
    close = difflib.get_close_matches(squeeze(word), by_spelling, n=1, cutoff=cutoff)
    return by_spelling[close[0]] if close else None


def suggest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> Message | str:
    """Return a question that suggests the choice most similar to `word`, or "" if none is similar."""
    guess = nearest(word, choices, cutoff)
    return Message('Did you mean "{guess}"?', guess=guess) if guess else ""


def find_misspelt_columns(available: Iterable[object], missing: Iterable[str]) -> dict[str, str]:
    """Return ``{our name: column}`` for columns that look like a misspelling of one of `missing`."""
    spellings = {spelling: name for name in missing for spelling in _spellings(name)}
    misses: dict[str, str] = {}
    for column in map(str, available):
        if is_known(column, ALIASES):
            continue
        word = squeeze(split_unit(column)[0])
        # One wrong character in three is all that a Chinese name has room for.
        guess = nearest(word, spellings, 0.8 if word.isascii() else 0.66)
        guess = guess or next((s for s in spellings if len(s) > 3 and sorted(s) == sorted(word)), None)
        if guess and not (spellings[guess] in ("height", "floors") and _OTHER_HEIGHT.search(word)):
            misses.setdefault(spellings[guess], column)
    return misses


@cache
def _spellings(name: str) -> dict[str, int]:
    spellings = dict.fromkeys(squeeze(word) for word in (name, *ALIASES.get(name, ())))
    return {spelling: order for order, spelling in enumerate(spellings)}


def _truncated_forms(name: str) -> set[str]:
    cuts = {name.encode(code, "ignore")[:_DBF_NAME_BYTES].decode(code, "ignore") for code in ("utf-8", "gbk")}
    return {cut for cut in cuts | {name[:_DBF_NAME_BYTES]} if cut and cut != name and name.startswith(cut)}


@cache
def _truncated_names() -> dict[str, set[str]]:
    """Return the names of ours that each spelling could stand for, once a shapefile has truncated it."""
    whole = {spelling for name in ALIASES for spelling in _spellings(name)}
    cuts: dict[str, set[str]] = {}
    for name, aliases in ALIASES.items():
        for cut in (cut for word in (name, *aliases) for cut in _truncated_forms(word)):
            if squeeze(cut) not in whole:
                cuts.setdefault(cut, set()).add(name)
    return cuts


@cache
def _forms(column: str) -> tuple[str, str, str]:
    return plain_text(column).casefold().rstrip("\ufffd"), squeeze(column), squeeze(split_unit(column)[0])


def _rank(column: str, name: str) -> tuple[int, int] | None:
    """Return how well a column fits a name (lower is better), or None if it does not fit."""
    if column == name:
        return (-1, 0)
    lowered, whole, without_unit = _forms(column)
    for looseness, spelling in enumerate((whole, without_unit)):
        if spelling in _spellings(name):
            # Of two columns that differ in their unit, the metric one is taken.
            is_foreign = split_unit(column)[1] in ("ft", "feet", "英尺", "mph")
            return (2 * _spellings(name)[spelling], looseness + is_foreign)
    if _truncated_names().get(lowered) == {name} or (
        name not in ALIASES and lowered in _truncated_forms(name)
    ):
        return (1 if name.startswith(lowered) else 10_000, 0)
    return None


def _match_numbered_columns(
    columns: Sequence[str], names: Sequence[str], place: Message | str, diagnostics: Diagnostics | None
) -> dict[str, str]:
    """Match two names that a shapefile has truncated to the same text, and then numbered.

    It stores ``background_day`` and ``background_night`` as ``background`` and ``backgrou_1``.
    """
    lowered = {column.casefold(): column for column in columns}
    for cut, column in lowered.items():
        candidates = sorted(name for name in names if name != cut and name[:_DBF_NAME_BYTES] == cut)
        if len(candidates) < 2 or any(is_known(other, candidates) for other in columns):
            continue
        example = f'columns = {{ {candidates[0]} = "{column}" }}'
        second = lowered.get(f"{cut[:8]}_1") or lowered.get(f"{cut[:9]}1")
        if second is None:
            choices = join_list(candidates, "or")
            raise InputError(
                Message(
                    '{place}: the column "{column}" could be {choices}. Choose: {example}.',
                    place=place,
                    column=column,
                    choices=choices,
                    example=example,
                )
            )
        if diagnostics is not None:
            diagnostics.warn(
                Message(
                    '{place}: "{column}" is read as {first} and "{second}" as {other}. To be sure, name '
                    "both, as in {example}.",
                    place=place,
                    column=column,
                    first=candidates[0],
                    second=second,
                    other=candidates[1],
                    example=example,
                )
            )
        return {candidates[0]: column, candidates[1]: second}
    return {}

"""Finding our columns among the user's."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from gisnoise._findings import Findings, first_few
from gisnoise._tables.aliases import ALIASES
from gisnoise._tables.keys import plain_text
from gisnoise.errors import InputError

__all__ = ["ALIASES", "check_explicit_names", "match_columns", "near_misses", "nearest", "split_unit"]

_DBF_NAME_BYTES = 10
_UNIT = re.compile(
    r"(?P<name>.+?)(?:[\s/,]*[(\[【](?P<bracketed>.*)[)\]】]"
    r"|(?:[\s/,_]+|(?<=[\u4e00-\u9fff]))"
    r"(?P<bare>(?:veh|vehicles|pcu|辆)[/_](?:h|hr|hour|d|day|小时|日|天)|km[/_]?h|mph|m|米|dba?|%))",
    re.DOTALL,
)


def split_unit(header: object) -> tuple[str, str]:
    """A header's name and unit in lower case: ``Small (veh/h)`` gives ``small`` and ``veh/h``."""
    text = plain_text(header).casefold().replace("db(a)", "dba")
    parts = _UNIT.fullmatch(text)
    if not parts:
        return text, ""
    return parts["name"], "".join((parts["bracketed"] or parts["bare"] or "").split())


def squeeze(header: object) -> str:
    """A header without case, spaces, joiners and brackets."""
    return re.sub(r"[\s_\-.*'\"()\[\]【】]|:$", "", plain_text(header).casefold())


def match_columns(
    available: Iterable[object],
    wanted: Iterable[str],
    explicit: Mapping[str, str],
    place: str,
    findings: Findings | None = None,
) -> dict[str, str]:
    """Give ``{our name: the user's column}`` for each of `wanted` that is found.

    `explicit` comes first; its keys outside `wanted` are left to other readers, and "" says that there is
    no such column. Then our own name wins over its `ALIASES`, and a whole name over one that a shapefile
    has cut. `place` opens the messages.
    """
    columns = [str(column) for column in available]
    names = [name for name in wanted if explicit.get(name) != ""]
    found = {name: find_column(columns, explicit[name], place) for name in names if name in explicit}
    free = [column for column in columns if column not in found.values()]
    found |= _numbered_twins(free, [name for name in names if name not in found], place, findings)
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
        rivals = [c for r, p, c in ranked if (r, p) == (rank, position) and c not in found.values()]
        if len(rivals) > 1:
            raise InputError(
                f"{place}: the columns {first_few(rivals)} could each be `{name}`. Remove one, "
                f'or choose: columns = {{ {name} = "{rivals[0]}" }}.'
            )
        found[name] = column
    return {name: found[name] for name in names if name in found}


def is_known(header: object, names: Iterable[str]) -> bool:
    """Whether a header stands for one of `names`."""
    return any(_rank(str(header), name) is not None for name in names)


def find_column(columns: Sequence[str], name: str, place: str) -> str:
    """The column that the user means by `name`."""
    if name in columns:
        return name
    for fits in (
        lambda column: plain_text(column).casefold() == plain_text(name).casefold(),
        lambda column: squeeze(column) == squeeze(name),
        lambda column: squeeze(split_unit(column)[0]) == squeeze(name),
        lambda column: column.casefold() in _cut_forms(name.casefold()),
    ):
        matches = [column for column in columns if fits(column)]
        if len(matches) == 1:
            return matches[0]
    guess = nearest(name, columns)
    hint = f'Did you mean "{guess}"?' if guess else "Correct the name in the project file."
    raise InputError(f'{place} has no column "{name}". {hint} Its columns: {first_few(columns, 30)}.')


def check_explicit_names(explicit: Iterable[str], allowed: Iterable[str], place: str) -> None:
    """Refuse keys of a `columns` or `defaults` table that are none of our names."""
    names = list(allowed)
    faults = []
    for key in explicit:
        if key not in names:
            guess = next((name for name in names if is_known(key, [name])), None) or nearest(key, names)
            hint = f"Did you mean `{guess}`?" if guess else f"Choose from {', '.join(names)}."
            faults.append(f"{place}: unknown key `{key}`. {hint}")
    if faults:
        raise InputError("\n".join(faults))


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice that is spelt most like `word`, if any is close."""
    by_spelling = {squeeze(choice): choice for choice in choices}
    close = difflib.get_close_matches(squeeze(word), by_spelling, n=1, cutoff=cutoff)
    return by_spelling[close[0]] if close else None


def near_misses(available: Iterable[object], missing: Iterable[str]) -> dict[str, str]:
    """Give ``{our name: column}`` for columns that look like a misspelling of one of `missing`."""
    spellings = {spelling: name for name in missing for spelling in _spellings(name)}
    misses: dict[str, str] = {}
    for column in map(str, available):
        if is_known(column, ALIASES):
            continue
        word = squeeze(split_unit(column)[0])
        # One wrong character in three is all that a Chinese name has room for.
        guess = nearest(word, spellings, 0.8 if word.isascii() else 0.66)
        guess = guess or next((s for s in spellings if len(s) > 3 and sorted(s) == sorted(word)), None)
        if guess:
            misses.setdefault(spellings[guess], column)
    return misses


@cache
def _spellings(name: str) -> dict[str, int]:
    spellings = dict.fromkeys(squeeze(word) for word in (name, *ALIASES.get(name, ())))
    return {spelling: order for order, spelling in enumerate(spellings)}


def _cut_forms(name: str) -> set[str]:
    cuts = {name.encode(code, "ignore")[:_DBF_NAME_BYTES].decode(code, "ignore") for code in ("utf-8", "gbk")}
    return {cut for cut in cuts | {name[:_DBF_NAME_BYTES]} if cut and cut != name and name.startswith(cut)}


@cache
def _cut_names() -> dict[str, set[str]]:
    """The names of ours that each cut spelling could stand for."""
    whole = {spelling for name in ALIASES for spelling in _spellings(name)}
    cuts: dict[str, set[str]] = {}
    for name, aliases in ALIASES.items():
        for cut in (cut for word in (name, *aliases) for cut in _cut_forms(word)):
            if squeeze(cut) not in whole:
                cuts.setdefault(cut, set()).add(name)
    return cuts


@cache
def _forms(column: str) -> tuple[str, str, str]:
    return plain_text(column).casefold().rstrip("\ufffd"), squeeze(column), squeeze(split_unit(column)[0])


def _rank(column: str, name: str) -> tuple[int, int] | None:
    """How well a column fits a name; lower is better."""
    if column == name:
        return (-1, 0)
    lowered, whole, without_unit = _forms(column)
    for looseness, spelling in enumerate((whole, without_unit)):
        if spelling in _spellings(name):
            return (2 * _spellings(name)[spelling], looseness)
    if _cut_names().get(lowered) == {name} or (name not in ALIASES and lowered in _cut_forms(name)):
        return (1 if name.startswith(lowered) else 10_000, 0)
    return None


def _numbered_twins(
    columns: Sequence[str], names: Sequence[str], place: str, findings: Findings | None
) -> dict[str, str]:
    """A shapefile stores ``background_day`` and ``background_night`` as ``background``, ``backgrou_1``."""
    lowered = {column.casefold(): column for column in columns}
    for cut, column in lowered.items():
        twins = sorted(name for name in names if name != cut and name[:_DBF_NAME_BYTES] == cut)
        if len(twins) < 2 or any(is_known(other, twins) for other in columns):
            continue
        cure = f'columns = {{ {twins[0]} = "{column}" }}'
        second = lowered.get(f"{cut[:8]}_1") or lowered.get(f"{cut[:9]}1")
        if second is None:
            raise InputError(f'{place}: the column "{column}" could be {" or ".join(twins)}. Choose: {cure}.')
        if findings is not None:
            findings.warn(
                f'{place}: "{column}" is read as {twins[0]} and "{second}" as {twins[1]}. '
                f"To be sure, name both, as in {cure}.",
                chinese=f"{place}：字段名被截断，已将“{column}”视为 {twins[0]}、“{second}”视为 {twins[1]}。",
            )
        return {twins[0]: column, twins[1]: second}
    return {}

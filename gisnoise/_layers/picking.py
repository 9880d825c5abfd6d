"""Choosing among the layers of a file."""

from collections.abc import Mapping
from fnmatch import fnmatchcase

from gisnoise._findings import first_few
from gisnoise._layers.layer import KINDS
from gisnoise._tables.columns import nearest
from gisnoise._tables.keys import normal_key
from gisnoise.errors import InputError


def pick_layers(kind: str, available: Mapping[str, int | None], wanted: list[str], place: str) -> list[str]:
    """The `wanted` layers, in which ``*`` stands for any text; else the one that evidently holds `kind`.

    `available` gives each layer's dimension, or None where that is not known.
    """
    if not available:
        raise InputError(f"{place} holds no layer with geometry. Check that it is the right file.")
    listed = f"Its layers: {first_few(available, 40)}."
    if wanted:
        return list(dict.fromkeys(name for word in wanted for name in _named(word, available, place, listed)))
    own = {normal_key(name) for name in (kind, *KINDS[kind].names)}
    others = {normal_key(name) for other in KINDS for name in (other, *KINDS[other].names)} - own
    fitting = [
        name
        for name, dimension in available.items()
        if dimension in (None, *KINDS[kind].dimensions) and normal_key(name) not in others
    ]
    for candidates in (list(available), [name for name in available if normal_key(name) in own], fitting):
        if len(candidates) == 1:
            return candidates
    raise InputError(
        f'{place} has several layers. Choose under [{kind}], as in layer = "{(fitting or [*available])[0]}"; '
        f"a list of layers is read together. {listed}"
    )


def _named(word: str, available: Mapping[str, int | None], place: str, listed: str) -> list[str]:
    if word in available:
        return [word]
    if matches := [name for name in available if fnmatchcase(normal_key(name), normal_key(word))]:
        return matches
    guess = nearest(word, available)
    hint = f'Did you mean "{guess}"? ' if guess else ""
    raise InputError(f'{place} has no layer "{word}". {hint}{listed}')

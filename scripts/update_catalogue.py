"""Bring the gettext catalogues up to date with the source, and list what is left to translate.

    python scripts/update_catalogue.py               extract, update the .po files and compile them
    python scripts/update_catalogue.py --bare PATH   list diagnostics under PATH that bypass gettext

Messages are extracted from the syntax tree, because Babel's extractor does not see a call's values.
"""

import argparse
import ast
import io
import re
import string
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from gisnoise._common.catalogue import LOCALES, compile_catalogue, po_path

PACKAGE = Path(__file__).resolve().parents[1] / "gisnoise"
# What the leading arguments of each translating call are.
_SIGNATURES = {
    **dict.fromkeys(("_", "Message"), ("text",)),
    **dict.fromkeys(("pgettext", "ContextMessage"), ("context", "text")),
    **dict.fromkeys(("ngettext", "PluralMessage"), ("text", "plural")),
}
_DIAGNOSTICS = {"GisnoiseError", "InputError", "OutputError", "warn", "error", "progress"}
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_SCOPES = (ast.Module, ast.FunctionDef, ast.Lambda, *_COMPREHENSIONS)


class Key(NamedTuple):
    """What identifies an entry of the catalogue."""

    text: str
    context: str = ""
    plural: str = ""


class Use(NamedTuple):
    """One translating call, with the names of the values that it passes."""

    key: Key
    place: str
    names: frozenset[str]


# The translated forms of each entry: one, or as many as the language has plural forms.
Translations = Mapping[Key, tuple[str, ...]]


def placeholders(text: str) -> set[str]:
    """Return the names that a template needs. A broken template needs one that no call can pass."""
    try:
        fields = [(name, spec) for _, name, spec, _ in string.Formatter().parse(text) if name is not None]
    except ValueError:
        return {"<unmatched brace>"}
    names = {re.split(r"[.\[]", name)[0] for name, _ in fields}
    return names.union(*(placeholders(spec) for _, spec in fields if spec))


def _sources(root: Path, pattern: str = "") -> Iterator[tuple[str, ast.Module]]:
    for file in [root] if root.is_file() else sorted(root.rglob("*.py")):
        if re.search(pattern, source := file.read_text(encoding="utf-8")):
            shown = file.relative_to(PACKAGE.parent) if file.is_relative_to(PACKAGE) else file
            yield shown.as_posix(), ast.parse(source, file)


def _called(node: ast.AST) -> str:
    return getattr(node.func, "id", getattr(node.func, "attr", "")) if isinstance(node, ast.Call) else ""


def _binds_underscore(scope: ast.AST) -> bool:
    for node in ast.iter_child_nodes(scope):
        if isinstance(node, ast.Name) and node.id == "_" and isinstance(node.ctx, ast.Store):
            return True
        if isinstance(node, ast.arg) and node.arg == "_":
            return True
        if not isinstance(node, _SCOPES) and _binds_underscore(node):
            return True
    return False


def _calls(node: ast.AST, shadowed: bool = False) -> Iterator[tuple[ast.Call, bool]]:
    """Yield each translating call, and whether a variable hides the function `_` there."""
    shadowed = shadowed or (isinstance(node, _SCOPES) and _binds_underscore(node))
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in _SIGNATURES:
        yield node, shadowed
    for child in ast.iter_child_nodes(node):
        yield from _calls(child, shadowed)


def extract(root: Path = PACKAGE) -> tuple[list[Use], list[str]]:
    """Return the translating calls under `root`, and the faults in them."""
    uses, faults = [], []
    for file, tree in _sources(root, rf"\b({'|'.join(_SIGNATURES)})\("):
        for call, shadowed in _calls(tree):
            place, roles = f"{file}:{call.lineno}", _SIGNATURES[_called(call)]
            if shadowed and _called(call) == "_":
                faults.append(f"{place}: a variable named _ hides the function")
            texts = [getattr(arg, "value", None) for arg in call.args[: len(roles)]]
            if len(texts) < len(roles) or not all(text and isinstance(text, str) for text in texts):
                if not file.endswith("_common/i18n.py"):
                    faults.append(f"{place}: the text is not a string literal")
                continue
            key = Key(**dict(zip(roles, map(str, texts), strict=True)))
            needed = placeholders(key.text) | placeholders(key.plural)
            names = {word.arg for word in call.keywords if word.arg} | ({"count"} if key.plural else set())
            if any(word.arg is None for word in call.keywords):
                names |= needed
            if needed - names:
                faults.append(f"{place}: no value is passed for {sorted(needed - names)}")
            uses.append(Use(key, place, frozenset(names)))
    plurals: dict[tuple[str, str], str] = {}
    for key, place, _ in uses:
        if plurals.setdefault((key.text, key.context), key.plural) != key.plural:
            faults.append(f"{place}: the same text has another plural, or none, elsewhere")
    return uses, faults


def _is_bare(node: ast.AST) -> bool:
    match node:
        case ast.Constant(value=str(text)):
            return bool(text)
        case ast.JoinedStr():
            return True
        case ast.BinOp(left=one, right=other) | ast.IfExp(body=one, orelse=other):
            return _is_bare(one) or _is_bare(other)
        case ast.Call(func=ast.Attribute(value=text, attr="format" | "join")):
            return _is_bare(text)
    return False


def bare_strings(root: Path = PACKAGE) -> list[str]:
    """List the errors, warnings, progress titles and help texts that are given as plain strings."""
    places = []
    for file, tree in _sources(root):
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and ast.unparse(node.func) != "warnings.warn":
                texts = node.args[:1] if _called(node) in _DIAGNOSTICS else []
                texts += [
                    word.value for word in node.keywords if word.arg in ("help", "short_help", "epilog")
                ]
                places += [f"{file}:{text.lineno}: {_called(node)}" for text in texts if _is_bare(text)]
    return places


def parse(po: bytes) -> dict[Key, tuple[str, ...]]:
    """Return the finished translations in a .po file. Fuzzy and obsolete entries are left out."""
    found = {}
    for entry in read_po(io.BytesIO(po), abort_invalid=True):
        text, plural = (entry.id, "") if isinstance(entry.id, str) else entry.id
        forms = (entry.string,) if isinstance(entry.string, str) else tuple(entry.string or ())
        if text and forms and all(forms) and not entry.fuzzy:
            found[Key(text, entry.context or "", plural)] = forms
    return found


def serialise(language: str, keys: Iterable[Key], translations: Translations) -> bytes:
    """Return a sorted .po file without dates, locations or wrapping, so that its diffs are small."""
    catalogue = Catalog(LOCALES[language])
    for key in sorted(set(keys)):
        forms = translations.get(key, ("",) * catalogue.num_plurals)
        texts = ((key.text, key.plural), forms) if key.plural else (key.text, forms[0])
        catalogue.add(*texts, context=key.context or None).flags.clear()
    header = (
        f'msgid ""\nmsgstr ""\n"Language: {LOCALES[language]}\\n"\n'
        f'"Content-Type: text/plain; charset=utf-8\\n"\n"Plural-Forms: {catalogue.plural_forms}\\n"\n\n'
    )
    body = io.BytesIO()
    write_po(body, catalogue, width=0, omit_header=True)
    return (header.encode() + body.getvalue()).rstrip() + b"\n"


def translation_faults(uses: Iterable[Use], translations: Translations) -> list[str]:
    """List the calls whose translation needs a value that they do not pass."""
    return [
        f"{use.place}: the translation {form!r} needs {sorted(lacking)}"
        for use in uses
        for form in translations.get(use.key, ())
        if (lacking := placeholders(form) - use.names)
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--bare", nargs="+", type=Path, metavar="PATH")
    if paths := parser.parse_args().bare:
        faults = [place for path in paths for place in bare_strings(path.resolve())]
    else:
        uses, faults = extract()
        keys = {use.key for use in uses}
        for language in LOCALES:
            po = po_path(language)
            translations = parse(po.read_bytes()) if po.exists() else {}
            po.parent.mkdir(parents=True, exist_ok=True)
            po.write_bytes(serialise(language, keys, translations))
            compile_catalogue(language)
            for key in sorted(translations.keys() - keys):
                print(f"Removed: {key.text!r} = {translations[key]}")
            faults += translation_faults(uses, translations)
            faults += [f"{u.place}: no {language}: {u.key.text!r}" for u in uses if u.key not in translations]
    print("\n".join(faults) or "Nothing is left to do.")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())

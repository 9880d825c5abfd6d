"""Every message is translated. `python scripts/update_catalogue.py` lists what is left to do."""

import re

import pytest

from gisnoise._common.catalogue import LOCALES, po_path
from scripts.update_catalogue import Key, bare_strings, extract, parse, serialise, translation_faults


@pytest.fixture(scope="module")
def extracted():
    return extract()


def test_every_message_is_a_literal_and_gets_its_values(extracted):
    uses, faults = extracted
    assert uses
    assert faults == []


@pytest.mark.parametrize("language", LOCALES)
def test_the_catalogue_translates_every_message_and_no_other(extracted, language):
    uses = extracted[0]
    po = po_path(language).read_bytes().replace(b"\r\n", b"\n")
    translations = parse(po)
    assert [use.place for use in uses if use.key not in translations] == []
    assert translation_faults(uses, translations) == []
    assert po == serialise(language, [use.key for use in uses], translations)


@pytest.mark.parametrize("language", LOCALES)
def test_a_translation_keeps_the_tables_and_flags_that_the_cure_names(language):
    dropped = [
        (word, key.text)
        for key, forms in parse(po_path(language).read_bytes()).items()
        for word in re.findall(r"\[[a-z_]+\]|--[a-z-]+", key.plural or key.text)
        if word not in forms[-1]
    ]
    assert dropped == []


def test_no_diagnostic_bypasses_gettext():
    assert bare_strings() == []


@pytest.mark.parametrize(
    ("code", "fault"),
    [
        ('_(f"a {b}")', "not a string literal"),
        ('Message("a {b}", c=1)', "no value is passed for ['b']"),
        ('def f():\n    a, _ = g()\n    return _("a")', "hides the function"),
    ],
)
def test_a_faulty_call_is_found(tmp_path, code, fault):
    (tmp_path / "a.py").write_text(code)
    [found] = extract(tmp_path)[1]
    assert fault in found


def test_a_bare_string_and_a_wrong_placeholder_are_found(tmp_path):
    (tmp_path / "a.py").write_text('InputError(f"{a}")\nInputError(Message("{a}", a=1, b=2))')
    [place] = bare_strings(tmp_path)
    assert place.endswith("a.py:1: InputError")
    uses = extract(tmp_path)[0]
    assert translation_faults(uses, {Key("{a}"): ("{b}",)}) == []
    assert len(translation_faults(uses, {Key("{a}"): ("{c}",)})) == 1


def test_a_fuzzy_translation_does_not_count():
    assert parse(b'#, fuzzy\nmsgid "a"\nmsgstr "b"\n\nmsgid "c"\nmsgstr "d"\n') == {Key("c"): ("d",)}

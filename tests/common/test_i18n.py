"""Which language a message is shown in, and how messages are put together."""

import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

from gisnoise._common import catalogue, i18n
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import ContextMessage, Message, PluralMessage, _, command_line, use_language
from gisnoise.errors import InputError
from scripts.update_catalogue import Key, parse, serialise

CHINESE = {
    Key("{name} is empty."): ("{name}为空。",),
    Key("the road"): ("道路",),
    Key("left", "side"): ("左侧",),
    Key("{count} road", plural="{count} roads"): ("{count} 条道路",),
}
EMPTY = Message("{name} is empty.", name=Message("the road"))


@pytest.fixture(autouse=True)
def po(tmp_path, monkeypatch):
    """A catalogue that has the messages above as well as the real ones, and is not compiled yet."""
    entries = parse(catalogue.po_path("zh").read_bytes()) | CHINESE
    path = tmp_path / "gisnoise.po"
    path.write_bytes(serialise("zh", entries, entries))
    monkeypatch.setattr(catalogue, "po_path", lambda language: path)
    for name in ("LANGUAGE", "LC_ALL", "LC_MESSAGES"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("LANG", "C")
    i18n._translations.cache_clear()
    yield path
    i18n._translations.cache_clear()


@i18n.language_scope
def fail(stated):
    i18n.set_language(stated)
    raise InputError(EMPTY)


def failure(stated):
    with pytest.raises(InputError) as caught:
        fail(stated)
    return caught.value


def test_text_is_translated_inside_the_block_only():
    with use_language("zh"):
        assert _("{name} is empty.", name="a") == "a为空。"
        assert f"{EMPTY}" == "道路为空。"
    assert str(EMPTY) == "the road is empty."


@pytest.mark.parametrize(
    ("message", "english", "chinese"),
    [
        (EMPTY, "the road is empty.", "道路为空。"),
        (ContextMessage("side", "left"), "left", "左侧"),
        (PluralMessage("{count} road", "{count} roads", 1), "1 road", "1 条道路"),
        (PluralMessage("{count} road", "{count} roads", 2), "2 roads", "2 条道路"),
        (i18n.verbatim("{a}"), "{a}", "{a}"),
        (i18n.verbatim(InputError(EMPTY)), "the road is empty.", "道路为空。"),
        (i18n.join_list("abc", "or"), "a, b or c", "a、b或c"),
        (i18n.join_list("a", "and"), "a", "a"),
        (i18n.join_clauses("ab"), "a; b", "a；b"),
        (i18n.join_lines("abc"), "a\nb\nc", "a\nb\nc"),
        (i18n.join_sentences([EMPTY, "", "b"]), "the road is empty. b", "道路为空。b"),
    ],
)
def test_a_message_survives_pickling_and_renders_in_each_language(message, english, chinese):
    copy = pickle.loads(pickle.dumps(message))
    assert len({message, copy, Message("other")}) == 2
    assert (copy.render("en"), copy.render("zh")) == (english, chinese)


@pytest.mark.parametrize(
    ("variables", "language"),
    [
        ({}, "en"),
        ({"LANG": "zh_CN.UTF-8"}, "zh"),
        ({"LANG": "zh_CN.UTF-8", "LC_ALL": "C"}, "en"),
        ({"LANGUAGE": "fr:zh_CN:en"}, "zh"),
    ],
)
def test_the_locale_counts_on_the_command_line_only(monkeypatch, variables, language):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert i18n.active_language() == "en"
    with command_line():
        assert i18n.active_language() == language


def test_an_error_keeps_the_projects_language_after_the_scope_has_ended():
    error = pickle.loads(pickle.dumps(failure("zh")))
    assert (str(error), error.args) == ("道路为空。", ("道路为空。",))
    assert i18n.active_language() == "en"
    assert InputError("plain {text}").args == ("plain {text}",)


def test_the_flag_beats_the_project_which_beats_the_locale(monkeypatch):
    monkeypatch.setenv("LANG", "zh_CN")
    with command_line("en"):
        assert str(failure("zh")) == "the road is empty."
    with command_line():
        assert str(failure("en")) == str(EMPTY) == "the road is empty."
        assert str(failure(None)) == "道路为空。"


def test_a_files_language_does_not_reach_the_console():
    with command_line("en"), use_language("zh"):
        assert (str(EMPTY), str(InputError(EMPTY))) == ("道路为空。", "the road is empty.")


def test_a_project_sets_no_language_outside_a_scope():
    i18n.set_language("zh")
    assert i18n.active_language() == "en"


def test_an_option_is_named_as_the_user_types_it():
    options = i18n.join_list(
        [i18n.option("tile_size"), i18n.option("threads", 4), i18n.option("force", True)]
    )
    with command_line():
        error = InputError(options)
    assert str(error) == "--tile-size, --threads 4, --force"
    assert str(options) == "tile_size=, threads=4, force=True"


def test_a_worker_inherits_the_language():
    with use_language("zh"):
        task = pickle.loads(pickle.dumps(i18n.inherit_language(str)))
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(task, EMPTY).result() == "道路为空。"


def test_findings_are_shown_in_chinese_and_recorded_in_english(caplog):
    diagnostics = Diagnostics()
    with use_language("zh"):
        diagnostics.warn(EMPTY)
        diagnostics.warn(EMPTY)
        with diagnostics.collecting():
            raise InputError(EMPTY)
        with pytest.raises(InputError, match="道路为空"):
            diagnostics.raise_errors()
    assert caplog.messages == ["道路为空。"]
    assert diagnostics.messages == [diagnostics.errors[0].message] == ["the road is empty."]


def test_a_checkout_compiles_a_changed_catalogue_again(po):
    os.utime(catalogue.mo_path("zh"), (0, 0))
    po.write_bytes(po.read_bytes().replace("为空".encode(), "是空的".encode()))
    assert EMPTY.render("zh") == "道路是空的。"

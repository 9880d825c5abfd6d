import re

import pytest

from gisnoise._common.i18n import active_language, command_line, language_scope
from gisnoise._read.project import assemble_project, load_project, project_from_dict
from gisnoise.errors import InputError

MINIMAL = 'format = 1\n[roads]\nfile = "道路.shp"\n'


@pytest.fixture
def load(tmp_path):
    def load_text(text, encoding="utf-8"):
        path = tmp_path / "project.toml"
        path.write_bytes(text.encode(encoding))
        return load_project(path)

    return load_text


def test_two_keys_are_enough(load, tmp_path):
    project = load(MINIMAL)
    assert project.roads.file == tmp_path / "道路.shp"
    assert (project.language, project.method.standard, project.grid.spacing) == ("en", "hj2.4-2021", 10)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "gbk", "utf-16"])
def test_as_notepad_saves_it(load, tmp_path, encoding):
    text = "# 项目\n" + MINIMAL.replace(" = ", "\u3000= ")
    assert load(text.replace("\n", "\r\n"), encoding).roads.file == tmp_path / "道路.shp"


@pytest.mark.parametrize(
    "value",
    [
        r'"data\new\traffic.csv"',
        r'"data\\new\\traffic.csv"',
        r"'data\new\traffic.csv'",
        r'".\data/new\traffic.csv"',
    ],
)
def test_windows_paths(load, tmp_path, value):
    assert load(f"{MINIMAL}[traffic]\nfile = {value}").traffic.file == tmp_path / "data/new/traffic.csv"


def test_windows_paths_in_a_list_and_with_a_drive(load, tmp_path):
    files = load(MINIMAL + '[buildings]\nfile = [\n"a\\b.shp", # one\n"C:\\Users\\x.shp"]').buildings.file
    assert files[0] == tmp_path / "a/b.shp"
    assert str(files[1]) == "C:\\Users\\x.shp"


def test_escapes_still_work_outside_paths(load):
    assert load(MINIMAL + r'layer = "a\tb"').roads.layer == "a\tb"


def test_paths_do_not_depend_on_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert project_from_dict({"format": 1, "roads": {"file": "a.shp"}}).roads.file == tmp_path / "a.shp"


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("[grid]\nspaceing = 5", "unknown key `grid.spaceing`. Did you mean `spacing`"),
        ("[building]\nfile = 'a'", "Did you mean `buildings`"),
        ("[Method]\nground = 'hard'", "Did you mean `method`"),
        ("[scenarios.a]\nperiode = 'day'", "Did you mean `period`"),
        ("[method]\nbuffer = 5", r"belongs under \[grid\]"),
        ("language = 'zh'", "belongs above the first table"),
        ("lanes = 4", "defaults = { lanes"),
        ("[method]\nstandard = 'hj2.4-2012'", 'Did you mean "hj2.4-2021"'),
        ("[grid]\nspacing = 0", "`grid.spacing` is 0"),
        ("[grid]\nspacing = nan", "finite"),
        ("[grid]\nspacing = true", "`grid.spacing` is true"),
        ("[grid]\nbounds = [1, 2, 3]", "too few values"),
        ("[traffic]\nfile = 3", "file name in quotes"),
        ("[traffic]\nfile = 'a'\n[scenarios.day]", "Keep one of them"),
        ("layer = “道路”", "line 4: curly quotes"),
        ("layer ＝ 'a'", "full-width"),
        ("layer = roads", "double quotes"),
        ("file = 'b.shp'", "given twice"),
        ("[method]\njunctions = True", "lower case"),
        ("[grid]\nspacing = 2,5", "decimal point"),
        ("[grid]\nspacing = 5 m", "without its unit"),
        ("[scenarios.夜间]", "Chinese key in double quotes"),
    ],
)
def test_errors_name_the_key_and_the_remedy(load, addition, message):
    with pytest.raises(InputError, match=message):
        load(MINIMAL + addition)


def test_all_errors_are_reported_at_once(load):
    with pytest.raises(InputError) as error:
        load("[grid]\nspacng = 1\nbuffer = -1")
    assert len(str(error.value).splitlines()) == 4


def test_a_newer_format_asks_for_an_upgrade(load):
    with pytest.raises(InputError, match="Upgrade"):
        load("format = 2\nnew = 1")


CHINESE = MINIMAL.replace("[roads]", 'language = "zh"\n[roads]')


@pytest.mark.parametrize(
    ("addition", "english", "chinese"),
    [
        ("[grid]\nspacing = 0", "is 0, but should be greater than 0.", "的值为 0，但应大于 0。"),
        ("[grid]\nbuffer = 'far'", "should be a number.", "应为数值。"),
        ("[grid]\nspacing = inf", "should be a finite number.", "应为有限的数值。"),
        ("[grid]\nbounds = 3", "should be a list", "方括号"),
        ("[grid]\nbounds = [1, 2, 3, 4, 5]", "at most 4 values", "最多只能有 4 个值"),
        ("[grid]\nbounds = [3, 2, 1, 4]", "grid.bounds: give [xmin", "grid.bounds："),
        ("[method]\njunctions = 3", "true or false", "应为 true 或 false"),
        ("[traffic]\npairs = 'eech'", "or 'each'. Did you mean", "是否应为“each”？"),
        ("[grid]\nspaceing = 5", "unknown key", "未知的键 `grid.spaceing`。是否应为 `spacing`？"),
        ("layer = “道路”", "curly quotes", "第 5 行：文本不能用中文引号"),
    ],
)
def test_errors_are_in_the_language_of_the_file(load, addition, english, chinese):
    for start, expected in ((MINIMAL, english), (CHINESE, chinese)):
        with pytest.raises(InputError, match=re.escape(expected)):
            language_scope(load)(start + addition)
    assert active_language() == "en"


@pytest.mark.parametrize(
    ("text", "language", "expected"), [(MINIMAL, "zh", "未知的键"), (CHINESE, "en", "unknown key")]
)
def test_the_language_keyword_overrides_the_file(tmp_path, text, language, expected):
    path = tmp_path / "project.toml"
    path.write_text(text + "wrong = 1", encoding="utf-8")
    with pytest.raises(InputError, match=expected):
        language_scope(assemble_project)(path, {"language": language})


def test_the_language_keyword_applies_before_anything_is_read(tmp_path):
    with pytest.raises(InputError, match="不存在"):
        language_scope(assemble_project)(tmp_path / "none.toml", {"language": "zh"})
    with pytest.raises(InputError, match="类型是 int"):
        language_scope(assemble_project)(None, {"language": "zh", "roads": 3})


def test_the_language_flag_overrides_the_file(load):
    with command_line("en"), pytest.raises(InputError, match="unknown key"):
        load(CHINESE + "wrong = 1")


@pytest.mark.parametrize("value", ['"cn"', "3", '["zh"]'])
def test_an_unknown_language_is_an_input_error(load, value):
    with pytest.raises(InputError, match="should be 'en' or 'zh'"):
        language_scope(load)(CHINESE.replace('"zh"', value))

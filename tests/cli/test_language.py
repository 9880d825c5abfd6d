"""Messages follow --language, else the project, else the system. Files follow the project."""

import re
import unicodedata

import click
import pytest
from click.testing import CliRunner

import gisnoise
from gisnoise._cli import main
from tests.mapping.scenes import read_record, receivers, write_project

CHINESE = re.compile("[\u4e00-\u9fff]")


def run(*arguments, locale="en_GB"):
    arguments = [str(argument) for argument in arguments]
    return CliRunner().invoke(main, arguments, env={"LANGUAGE": locale}, catch_exceptions=False)


def project_in(folder, language):
    """A project whose far receiver earns a warning."""
    path = write_project(folder, "[grid]\nspacing = 50", receivers=receivers((500, 50), (500, 30_000)))
    if language:
        path.write_text(f'language = "{language}"\n' + path.read_text())
    return path


@pytest.mark.parametrize("command", [[], *([name] for name in main.commands)], ids=str)
def test_help_is_translated_wherever_the_flag_stands(command):
    chinese = run(*command, "--help", "--language", "zh").output
    assert (
        chinese == run("--language=zh", *command, "-h").output == run(*command, "-h", locale="zh_CN").output
    )
    assert chinese.startswith("用法") and "选项" in chinese
    assert not re.search(r"\b(the|of|and|default|Options|Commands|Show)\b", chinese)
    widths = [
        sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in line) for line in chinese.splitlines()
    ]
    assert max(w for w, line in zip(widths, chinese.splitlines(), strict=True) if CHINESE.search(line)) <= 81
    english = run(*command, "--language", "en", "--help", locale="zh_CN").output
    assert english.startswith("Usage:") and not CHINESE.search(english)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("map", "缺少参数"),
        ("map absent.toml", "不存在"),
        ("mop", "没有命令"),
        ("demo --thread 2", "没有选项"),
        ("demo --threads 0", "超出范围"),
        ("demo --threads", "需要一个值"),
        ("profile --ground wet", "不是可选值"),
        ("profile --small many", "不是有效的"),
        ("profile --set ground", "请写成"),
    ],
)
def test_usage_errors_are_translated(arguments, words):
    outcome = run("--language", "zh", *arguments.split())
    assert outcome.exit_code == 2 and "错误：" in outcome.stderr and words in outcome.stderr


def test_click_is_left_as_it_was():
    before = click.core._, click.core.ngettext
    run("--language", "zh", "--help")
    assert (click.core._, click.core.ngettext) == before


def test_a_chinese_project_is_reported_in_chinese_and_recorded_in_english(tmp_path):
    outcome = run("map", project_in(tmp_path, "zh"), "-o", tmp_path / "out", "--no-sheets")
    assert outcome.exit_code == 0
    assert [line for line in outcome.stderr.splitlines() if not CHINESE.search(line)] == []
    for words in ("读取输入数据...", "警告：以下预测点的计算半径内没有声源", "成果位于"):
        assert words in outcome.stderr
    warnings = read_record(tmp_path / "out")["warnings"]
    assert any(text.startswith("No source is within range") for text in warnings)
    assert not CHINESE.search("".join(warnings))


@pytest.mark.parametrize("command", ["points", "check"])
def test_a_chinese_project_gets_chinese_errors(tmp_path, command):
    project = project_in(tmp_path, "zh")
    (tmp_path / "roads.gpkg").unlink()
    outcome = run(command, project, "-o", tmp_path / "out")
    assert outcome.exit_code == 2 and CHINESE.search(outcome.stderr.partition("错误：")[2])


@pytest.mark.parametrize(
    ("flag", "stated", "locale", "messages", "files"),
    [
        (None, None, "zh_CN.UTF-8", "zh", "en"),
        (None, "en", "zh_CN.UTF-8", "en", "en"),
        ("en", "zh", "zh_CN.UTF-8", "en", "en"),
        ("zh", "en", "en_GB", "zh", "zh"),
    ],
)
def test_the_flag_wins_over_the_project_and_the_project_over_the_locale(
    tmp_path, flag, stated, locale, messages, files
):
    before = ["--language", flag] if flag else []
    outcome = run(*before, "points", project_in(tmp_path, stated), "-o", tmp_path / "out", locale=locale)
    assert {"en": "Warning: No source", "zh": "警告：以下预测点"}[messages] in outcome.stderr
    assert read_record(tmp_path / "out")["settings"]["language"] == files


def test_init_writes_english_unless_the_flag_asks_for_chinese(tmp_path):
    roads = project_in(tmp_path, None).with_name("roads.gpkg")
    assert "已写入" in run("init", roads, "-o", tmp_path / "a", locale="zh_CN").output
    run("--language", "zh", "init", roads, "-o", tmp_path / "b")
    assert not CHINESE.search((tmp_path / "a/project.toml").read_text(encoding="utf-8"))
    assert 'language = "zh"' in (tmp_path / "b/project.toml").read_text(encoding="utf-8")


def test_python_gets_the_projects_language_and_python_advice(tmp_path):
    project = write_project(tmp_path)
    with pytest.raises(gisnoise.InputError, match=r"没有预测点.*map_noise"):
        gisnoise.point_levels(project, language="zh")
    with pytest.raises(gisnoise.InputError, match=r"with output=, or replace it with force=True"):
        gisnoise.init_project(tmp_path / "roads.gpkg", output=project)
    result = gisnoise.map_noise(project, language="zh", grid={"spacing": 100})
    with pytest.raises(gisnoise.InputError, match="没有情景"):
        result.levels("dusk")


def test_check_names_a_local_grid_in_chinese(tmp_path):
    (tmp_path / "roads.csv").write_text('WKT,small,speed\n"LINESTRING (0 0, 100 0)",100,60\n')
    assert "计算坐标系：独立坐标系" in run("check", tmp_path / "roads.csv", "--language", "zh").stdout

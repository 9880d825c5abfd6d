"""The order of the report, and the workbook that holds its tables in full."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from gisnoise._assess.construction.tables import ConstructionTables
from gisnoise._assess.report import basis, counts, criteria, receivers, roads
from gisnoise._assess.report.conclusions import conclusions
from gisnoise._assess.report.construction import construction_chapter, construction_conclusion
from gisnoise._assess.report.document import write_document
from gisnoise._assess.report.measures import measures_chapter
from gisnoise._assess.report.model import Block, Chapter, Column, Figure, Heading, Table
from gisnoise._assess.report.words import Words
from gisnoise._assess.report.workbook import write_workbook
from gisnoise._assess.result import Results
from gisnoise._common.diagnostics import Diagnostics


def write_documents(
    report: Path,
    workbook: Path,
    results: Results,
    works: ConstructionTables | None,
    maps: Sequence[Figure],
    differences: Mapping[str, Sequence[Figure]],
    diagnostics: Diagnostics,
) -> None:
    """Call it last, so that it tells of every warning. `differences` are the figures of each variant."""
    language = results.project.language
    t = Words(language, (*results.scenarios, *results.base.site.construction.scenarios))
    files = {file for case in (results.base, *results.variants) for file in case.site.files}
    warnings = [_without_folders(each.worded(language), files) for each in diagnostics.warnings]
    found = [*conclusions(results, t), *([construction_conclusion(works, t)] if works else [])]
    if warnings:
        found.append(
            t(
                f"Before quoting these results, check the {t.count(len(warnings), 'warning')} listed above.",
                f"引用以上结论前，请核实前列 {len(warnings)} 条计算提示。",
            )
        )
    warning_table = _list_table(
        t("Warnings and assumptions", "计算提示与假定"), t("Warnings", "计算提示"), warnings, t
    )

    chapters = _chapters(results, works, t, brief=True, differences=differences)
    if maps:
        text = t(
            "The folder “sheets” has the maps of every area and scenario.",
            "各区域、各预测时段的图件见 sheets 文件夹。",
        )
        chapters.append(Chapter(t("Maps", "噪声图"), [text, *maps], wide=True))
    chapters += [
        Chapter(t("Warnings", "计算提示"), [warning_table if warnings else t("There were none.", "无。")]),
        Chapter(t("Conclusions", "评价结论"), list(found)),
    ]
    title, name = t("Noise impact assessment", "声环境影响预测与评价"), results.project.sheets.title
    preface = t(
        "This is a draft, made from the project's data alone. Check its inputs and warnings before you "
        "quote it.",
        "本稿依据项目输入数据自动生成，供编写报告时引用；引用前请核对基础资料和计算提示。",
    )
    write_document(report, title, name or "", [preface], chapters, language)

    whole = _chapters(results, works, t, brief=False, differences={})
    tables = [block for chapter in whole for block in chapter.blocks if isinstance(block, Table)]
    tables += [counts.building_table(results, t)] if len(results.buildings) and results.scenarios else []
    tables.sort(key=lambda table: not table.sheet[0].isdigit())
    tables += [
        warning_table,
        _list_table(t("Conclusions", "评价结论"), t("Conclusions", "评价结论"), found, t),
    ]
    write_workbook(workbook, tables)


def _without_folders(text: str, files: Iterable[Path]) -> str:
    """A report is handed on, and its reader needs only the files' names."""
    for file in files:
        text = text.replace(str(file), file.name)
    return text


def _list_table(title: str, sheet: str, texts: Sequence[str], t: Words) -> Table:
    columns = [Column(t("No.", "序号"), 0, width=0.5), Column(t("Text", "内容"), width=7, prose=True)]
    return Table(title, sheet, columns, list(enumerate(texts, 1)))


def _chapters(
    results: Results,
    works: ConstructionTables | None,
    t: Words,
    brief: bool,
    differences: Mapping[str, Sequence[Figure]],
) -> list[Chapter]:
    """Those that have tables. `brief` cuts long ones to what a report can hold."""
    chapters = [
        basis.inputs_chapter(results, t),
        basis.method_chapter(results, t),
        criteria.criteria_chapter(results, t),
    ]
    if results.sections:
        chapters.append(roads.sources_chapter(results, t, brief))
    chapters.append(receivers.targets_chapter(results, t, brief))
    if results.scenarios:
        parts = {
            t("At the receivers", "保护目标噪声预测"): receivers.result_tables(results, t, brief),
            t("Level against distance", "水平声场与达标距离"): roads.distance_blocks(results, t, brief),
            t("Buildings, households and ground", "超标建筑物、户数与面积"): counts.count_blocks(results, t),
        }
        blocks: list[Block] = [
            block for title, own in parts.items() if own for block in (Heading(title), *own)
        ]
        chapters.append(Chapter(t("Road traffic noise", "运营期交通噪声预测与评价"), blocks, wide=True))
        chapters.append(measures_chapter(results, t, brief, differences))
    return [*chapters, construction_chapter(works, t, brief)] if works else chapters

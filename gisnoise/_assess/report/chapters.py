"""This module puts the report's chapters in order, and collects their full tables in the workbook."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from gisnoise._assess.construction.tables import ConstructionTables
from gisnoise._assess.report import basis, counts, criteria, receivers, roads
from gisnoise._assess.report.conclusions import conclusions
from gisnoise._assess.report.construction import construction_chapter, construction_conclusion
from gisnoise._assess.report.document import write_document
from gisnoise._assess.report.measures import measures_chapter
from gisnoise._assess.report.model import Block, Chapter, Figure, Heading
from gisnoise._assess.result import Results
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import _, ngettext, pgettext
from gisnoise._output.workbook import Column, Table, write_workbook


def write_documents(
    report: Path,
    workbook: Path,
    results: Results,
    construction: ConstructionTables | None,
    maps: Sequence[Figure],
    differences: Mapping[str, Sequence[Figure]],
    diagnostics: Diagnostics,
) -> None:
    """Write the report and the workbook in the active language.

    Call it last, so that it lists every warning. `differences` are the figures of each variant.
    """

    files = {file for case in (results.base, *results.variants) for file in case.site.files}
    warnings = [_without_folders(str(each.text), files) for each in diagnostics.warnings]
    found = [
        *conclusions(results),
        *([construction_conclusion(construction, results)] if construction else []),
    ]
    if warnings:
        found.append(
            ngettext(
                "Before quoting these results, check the {count:,} warning listed above.",
                "Before quoting these results, check the {count:,} warnings listed above.",
                len(warnings),
            )
        )
    warning_table = _list_table(_("Warnings and assumptions"), pgettext("report", "Warnings"), warnings)

    chapters = _chapters(results, construction, brief=True, differences=differences)
    if maps:
        text = _("The folder “sheets” has the maps of every area and scenario.")
        chapters.append(Chapter(pgettext("report", "Maps"), [text, *maps], wide=True))
    chapters += [
        Chapter(pgettext("report", "Warnings"), [warning_table if warnings else _("There were none.")]),
        Chapter(pgettext("report", "Conclusions"), list(found)),
    ]
    title, name = _("Noise impact assessment"), results.project.sheets.title
    preface = _(
        "This is a draft, made from the project's data alone. Check its inputs and warnings before you "
        "quote it."
    )
    write_document(report, title, name or "", [preface], chapters)

    whole = _chapters(results, construction, brief=False, differences={})
    tables = [block for chapter in whole for block in chapter.blocks if isinstance(block, Table)]
    tables += [counts.building_table(results)] if len(results.buildings) and results.scenarios else []
    tables.sort(key=lambda table: not table.sheet[0].isdigit())
    tables += [
        warning_table,
        _list_table(pgettext("report", "Conclusions"), pgettext("report", "Conclusions"), found),
    ]
    write_workbook(workbook, tables)


def _without_folders(text: str, files: Iterable[Path]) -> str:
    """Cut paths to file names, because a report is passed on to other readers."""
    for file in files:
        text = text.replace(str(file), file.name)
    return text


def _list_table(title: str, sheet: str, texts: Sequence[str]) -> Table:
    columns = [
        Column(pgettext("report", "No."), 0, width=0.5),
        Column(pgettext("report", "Text"), width=7, prose=True),
    ]
    return Table(title, sheet, columns, list(enumerate(texts, 1)))


def _chapters(
    results: Results,
    construction: ConstructionTables | None,
    brief: bool,
    differences: Mapping[str, Sequence[Figure]],
) -> list[Chapter]:
    """Return the chapters that have tables. `brief` cuts long tables to what a report can hold."""
    chapters = [
        basis.inputs_chapter(results),
        basis.method_chapter(results),
        criteria.criteria_chapter(results),
    ]
    if results.sections:
        chapters.append(roads.sources_chapter(results, brief))
    chapters.append(receivers.targets_chapter(results, brief))
    if results.scenarios:
        parts = {
            _("At the receivers"): receivers.result_tables(results, brief),
            pgettext("report", "Level against distance"): roads.distance_blocks(results, brief),
            _("Buildings, households and ground"): counts.count_blocks(results),
        }
        blocks: list[Block] = [
            block for title, own in parts.items() if own for block in (Heading(title), *own)
        ]
        chapters.append(Chapter(_("Road traffic noise"), blocks, wide=True))
        chapters.append(measures_chapter(results, brief, differences))
    return [*chapters, construction_chapter(construction, results, brief)] if construction else chapters

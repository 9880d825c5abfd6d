"""This module puts the report's chapters in order, and collects their full tables in the workbook."""

from collections.abc import Sequence
from pathlib import Path

from gisnoise._assess.construction.tables import ConstructionTables
from gisnoise._assess.report import basis, counts, criteria, receivers, roads
from gisnoise._assess.report.conclusions import conclusions
from gisnoise._assess.report.construction import construction_chapter, construction_measures
from gisnoise._assess.report.document import write_document
from gisnoise._assess.report.formulas import model_chapter
from gisnoise._assess.report.measures import measures_chapter
from gisnoise._assess.report.model import Block, Chapter, Figures, headed
from gisnoise._assess.report.monitoring import monitoring_section
from gisnoise._assess.report.selfcheck import selfcheck_chapter
from gisnoise._assess.report.targets import targets_chapter
from gisnoise._assess.report.words import paragraph, warning_texts
from gisnoise._assess.result import Results
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import _, ngettext, pgettext
from gisnoise._output.workbook import Column, Table, write_workbook
from gisnoise._receivers.other_roads import other_roads


def write_documents(
    report: Path,
    workbook: Path,
    results: Results,
    construction: ConstructionTables | None,
    figures: Figures,
    diagnostics: Diagnostics,
) -> None:
    """Write the report and the workbook in the active language. Call it last, to list every warning."""
    baseline = _baseline_chapter(results, figures, diagnostics)
    files = {file for case in (results.base, *results.variants) for file in case.site.files}
    warnings = warning_texts(diagnostics, files, results.all_scenarios)
    found = list(conclusions(results, construction))
    if warnings:
        found.append(
            ngettext(
                "These conclusions are subject to the {count:,} warning or assumption in the appendix.",
                "These conclusions are subject to the {count:,} warnings and assumptions in the appendix.",
                len(warnings),
            )
        )
    warning_table = _list_table(_("Warnings and assumptions"), pgettext("report", "Warnings"), warnings)
    closing = [selfcheck_chapter(results, construction), basis.appendix(results, warning_table)]
    numbered = (_("({number}) {text}", number=number, text=text) for number, text in enumerate(found, 1))
    chapters = [
        *_chapters(results, construction, baseline, figures, brief=True),
        Chapter(pgettext("report", "Conclusions"), list(numbered)),
        *closing,
    ]
    write_document(report, _("Noise impact assessment"), results.project.sheets.title or "", chapters)

    whole = [*_chapters(results, construction, baseline, Figures(), brief=False), *closing]
    tables = [block for chapter in whole for block in chapter.blocks if isinstance(block, Table)]
    tables = [table for table in tables if table is not warning_table]
    tables += [counts.building_table(results)] if len(results.buildings) and results.scenarios else []
    tables.sort(key=lambda table: table.sheet[0] if table.sheet[0].isdigit() else "later")
    conclusion_table = _list_table(
        pgettext("report", "Conclusions"), pgettext("report", "Conclusions"), found
    )
    write_workbook(workbook, [*tables, warning_table, conclusion_table])


def _list_table(title: str, sheet: str, texts: Sequence[str]) -> Table:
    columns = [
        Column(pgettext("report", "No."), 0, width=0.5),
        Column(pgettext("report", "Text"), width=7, prose=True),
    ]
    return Table(title, sheet, columns, list(enumerate(texts, 1)))


def _baseline_chapter(results: Results, figures: Figures, diagnostics: Diagnostics) -> Chapter:
    measured = monitoring_section(results, figures.monitoring, diagnostics)
    parts: dict[str, list[Block]] = {
        pgettext("heading", "Monitoring"): measured or [_("No baseline monitoring is given.")],
        pgettext("report", "Backgrounds"): [criteria.backgrounds_text(results)],
    }
    return Chapter(_("Existing noise"), headed(parts))


def _chapters(
    results: Results,
    construction: ConstructionTables | None,
    baseline: Chapter,
    figures: Figures,
    brief: bool,
) -> list[Chapter]:
    """Return the chapters before the conclusions. `brief` cuts long tables to what a report can hold."""
    chapters = [criteria.general_chapter(results, construction), targets_chapter(results, brief)]
    if results.sections:
        chapters.append(roads.sources_chapter(results, brief))
    chapters.append(baseline)
    if construction:
        chapters.append(construction_chapter(construction, results.base.site, brief, figures.construction))
    chapters.append(model_chapter(results))
    if results.scenarios:
        parts = {
            pgettext("report", "Level against distance"): roads.distance_blocks(results, brief),
            _("At the receivers"): receivers.result_tables(results, brief),
            pgettext("heading", "Isoline maps"): _isoline_blocks(results, figures),
            _("Vertical isolines"): _vertical_blocks(results, figures),
            _("Households, people and area"): counts.count_blocks(results, brief),
        }
        chapters.append(Chapter(_("Road traffic noise"), headed(parts)))
        works = construction_measures(construction) if construction else ""
        chapters.append(measures_chapter(results, brief, figures.differences, works))
    return chapters


def _isoline_blocks(results: Results, figures: Figures) -> list[Block]:
    if not figures.isolines:
        return []
    grid = results.project.grid
    text = _(
        "The maps show the project's contribution {height:g} m above the ground, without measures or "
        "background, on a grid of {spacing:g} m.",
        height=grid.height,
        spacing=grid.spacing,
    )
    text = paragraph(text, _other_roads_note(results))
    if (results.base.site.receivers["lift"] > 0).any():
        note = _(
            "They leave out the embankments that follow only from a target's stated height difference, so "
            "use the tables for such targets."
        )
        text = paragraph(text, note)
    if figures.areas_left_out:
        text = paragraph(text, _("Further areas, not shown here: {count}.", count=figures.areas_left_out))
    return [text, *figures.isolines]


def _vertical_blocks(results: Results, figures: Figures) -> list[Block]:
    text = _(
        "The sections run from the road through the tallest target, and through those of three or more "
        "storeys that are most above their limits. They show the contribution in the loudest forecast year."
    )
    if len(results.buildings):
        text = paragraph(text, _("Numbers in a building are the levels 1 m in front of its façade."))
    return [paragraph(text, _other_roads_note(results)), *figures.vertical] if figures.vertical else []


def _other_roads_note(results: Results) -> str:
    if not other_roads(results.base.site, results.project).any():
        return ""
    return _(
        "Roads outside the project are drawn without their noise. The verdicts include those roads and the "
        "background."
    )

"""This module fills in the self-check form of HJ 2.4-2021, annex E, as far as the results decide it."""

from collections.abc import Iterator, Mapping

from gisnoise._assess.construction.tables import ConstructionTables
from gisnoise._assess.report.criteria import GRADES
from gisnoise._assess.report.model import Chapter
from gisnoise._assess.report.standards import follows_the_guideline
from gisnoise._assess.report.words import format_number, is_missing
from gisnoise._assess.result import Results
from gisnoise._common.i18n import _, pgettext
from gisnoise._output.workbook import Cell, Column, Table
from gisnoise._read.traffic.model import term_names
from gisnoise._receivers.monitoring import complying_share
from gisnoise.equations.limits import ZONE_LIMITS

_USUAL_RANGE = 200  # [m]
_BLANK = "\N{NO-BREAK SPACE}" * 8


def selfcheck_chapter(results: Results, construction: ConstructionTables | None) -> Chapter:
    """Return the form as an annex."""
    rows: list[list[Cell]] = [
        *_scope(results),
        *_baseline(results),
        *_prediction(results, construction),
        *_closing(results),
    ]
    columns = [
        Column(pgettext("self-check", "Task"), width=2.5),
        Column(pgettext("self-check", "Item"), width=3),
        Column(pgettext("self-check", "Check"), width=7.5, prose=True),
    ]
    notes = [_("Ticks follow from the results. The assessor completes the other items.")]
    title = _("Self-check form for the noise assessment")
    table = Table(title, pgettext("worksheet", "Self-check"), columns, rows, notes, 1)
    return Chapter(_("Annex: self-check form"), [table], appendix=True)


def _boxes(choices: Mapping[str, object]) -> str:
    return "\N{EM SPACE}".join(
        f"{'☑' if ticked else '☐'}\N{NO-BREAK SPACE}{label}" for label, ticked in choices.items()
    )


def _range(results: Results) -> str:
    reach = results.reach
    return _boxes(
        {
            "200 m": reach == _USUAL_RANGE,
            _("Over 200 m"): reach > _USUAL_RANGE,
            _("Under 200 m"): reach < _USUAL_RANGE,
        }
    )


def _indicators() -> str:
    return _boxes(
        {
            pgettext("self-check", "LAeq"): True,
            pgettext("self-check", "LAmax"): False,
            pgettext("self-check", "WECPNL"): False,
        }
    )


def _scope(results: Results) -> Iterator[list[Cell]]:
    task = _("Grade and range")
    grades = {str(name).capitalize(): results.grade.value == grade for grade, name in GRADES.items()}
    yield [task, pgettext("self-check", "Grade"), _boxes(grades)]
    yield [task, pgettext("self-check", "Range"), _range(results)]
    yield [*[pgettext("self-check", "Indicators")] * 2, _indicators()]
    kinds = {
        pgettext("standard", "National"): True,
        pgettext("standard", "Local"): False,
        pgettext("standard", "Foreign"): False,
    }
    yield [*[pgettext("self-check", "Limits")] * 2, _boxes(kinds)]


def _baseline(results: Results) -> Iterator[list[Cell]]:
    task, terms = pgettext("self-check", "Baseline"), set(term_names(results.scenarios).values())
    zones = {_("Class {zone}", zone=zone): zone in results.zones for zone in ZONE_LIMITS}
    yield [task, pgettext("self-check", "Zones"), _boxes(zones)]
    years = {
        pgettext("term", "Initial"): "初期" in terms,
        pgettext("term", "Near"): "近期" in terms,
        pgettext("term", "Medium"): "中期" in terms,
        pgettext("term", "Long"): "远期" in terms,
    }
    yield [task, pgettext("self-check", "Terms"), _boxes(years)]
    measured = len(results.base.site.monitoring.points) > 0
    methods = {_("Measured on site"): measured, _("Measured and modelled"): False, _("Collected data"): False}
    yield [task, _("Survey method"), _boxes(methods)]
    share = complying_share(results.monitoring)
    percent = _BLANK if is_missing(share) else format_number(100 * share)
    yield [task, _("Baseline verdict"), _("Share that complies: {percent} %", percent=percent)]
    sources = [pgettext("survey of sources", "Measured"), _("Existing data"), _("Research results")]
    yield [_("Survey of sources"), _("Method of the survey"), _boxes(dict.fromkeys(sources))]


def _verdict(fails: bool, passes: bool) -> str:
    return _boxes(
        {pgettext("self-check", "Complies"): passes and not fails, pgettext("self-check", "Exceeds"): fails}
    )


def _prediction(results: Results, construction: ConstructionTables | None) -> Iterator[list[Cell]]:
    task, national = _("Prediction and assessment"), follows_the_guideline(results.project.method)
    models = {
        _("The guideline's"): national,
        pgettext("model", "Other"): not national or results.project.method.reflection_order,
    }
    yield [task, pgettext("self-check", "Model"), _boxes(models)]
    yield [task, _("Range of the prediction"), _range(results)]
    yield [task, _("Predicted indicators"), _indicators()]
    boundary = _verdict(False, False)
    if construction and len(construction.boundary):
        excess = construction.boundary["exceedance"]
        boundary = _("{boxes} (construction sites)", boxes=_verdict((excess > 0).any(), excess.notna().all()))
    yield [task, _("Contribution at the site boundary"), boundary]
    rows = results.base.evaluation.rows if results.scenarios or not construction else construction.receivers
    targets = _verdict(False, False)
    if len(rows):
        judged = rows[rows["limit"].notna()]
        assumed = results.base.evaluation.points["zone_assumed"].any()
        complete = judged[["predicted", "background"]].notna().all(axis=None) and not assumed
        targets = _verdict((judged["exceedance"] > 0).any(), complete)
        if (judged["exceedance"] > 0).any():
            targets = _("{boxes} (before measures)", boxes=targets)
    yield [task, _("Level at the protected targets"), targets]


def _closing(results: Results) -> Iterator[list[Cell]]:
    task, none = _("Monitoring plan"), _("No monitoring")
    kinds = [
        _("At the boundary"),
        _("At fixed places"),
        pgettext("monitoring", "Automatic"),
        pgettext("monitoring", "Manual"),
        none,
    ]
    yield [task, _("Monitoring of emission"), _boxes(dict.fromkeys(kinds))]
    count = sum(need.follow_up for need in results.needs)
    plan = _(
        "Indicator: ({indicator})  Points: ({count})  {none}",
        indicator=pgettext("self-check", "LAeq") if count else _BLANK,
        count=count or _BLANK,
        none=_boxes({none: False}),
    )
    yield [task, _("Monitoring at the protected targets"), plan]
    outcome = _boxes(dict.fromkeys([pgettext("self-check", "Feasible"), _("Not feasible")]))
    yield [pgettext("self-check", "Conclusion"), _("Environmental impact"), outcome]

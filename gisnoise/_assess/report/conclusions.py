"""This module writes the conclusions, whose every number is taken from the results."""

from collections.abc import Iterator

import pandas as pd

from gisnoise._assess.construction.tables import ConstructionTables
from gisnoise._assess.report.construction import construction_conclusion
from gisnoise._assess.report.counts import hectares
from gisnoise._assess.report.criteria import grade_text, range_text
from gisnoise._assess.report.measures import recommendations
from gisnoise._assess.report.monitoring import monitoring_conclusion
from gisnoise._assess.report.standards import follows_the_guideline
from gisnoise._assess.report.variants import compare_with_base
from gisnoise._assess.report.words import (
    format_distance,
    format_exceedance,
    format_households,
    format_list,
    format_number,
    format_range,
    paragraph,
    point_label,
    scenario_label,
    window_label,
)
from gisnoise._assess.result import Case, Results
from gisnoise._assess.verdicts import MIN_CREDIT, needed_windows
from gisnoise._common.i18n import _, join_clauses, ngettext, pgettext
from gisnoise._receivers.criteria import TIMES
from gisnoise.equations.limits import limit_period


def conclusions(results: Results, construction: ConstructionTables | None) -> Iterator[str]:
    """Yield one paragraph for each finding, after its subject, in the order of the chapters."""
    method = _("The method of the prediction is {label}.", label=results.label)
    unusual = "" if follows_the_guideline(results.project.method) else method
    findings = [
        (_("Grade and range"), paragraph(grade_text(results), range_text(results), unusual)),
        (
            pgettext("conclusion", "Existing noise"),
            monitoring_conclusion(results.monitoring),
        ),
        (
            pgettext("report", "Construction noise"),
            construction_conclusion(construction, results.base.site) if construction else "",
        ),
        *(_road_findings(results) if results.scenarios else ()),
    ]
    yield from (
        _("{subject}: {finding}", subject=subject, finding=text) for subject, text in findings if text
    )


def _road_findings(results: Results) -> Iterator[tuple[str, str]]:
    rows = results.base.evaluation.rows.dropna(subset=["predicted", "limit"])
    by_time = {time: rows[rows["scenario"].isin(_names(results, time))] for time in TIMES}
    levels = [_at_receivers(results, own, time) for time, own in by_time.items() if len(own)]
    yield pgettext("conclusion", "Traffic noise"), paragraph(*levels, *_caveats(results))
    yield pgettext("conclusion", "Extent"), _counts(results)
    # The insulation is of interest unless every target has a measure outdoors.
    indoors = any(need.chosen is None or need.chosen.kind == "windows" for need in results.needs)
    windows = _windows(results, results.base) if indoors else ""
    yield pgettext("report", "Measures"), paragraph(*recommendations(results), windows)
    for variant in results.variants:
        yield pgettext("conclusion", "Variant"), _effect(results, variant)
    if len(results.compliance):
        advice = _("New dwellings, schools and hospitals within these distances need protection.")
        text = paragraph(_distances(results), advice if results.compliance["from_boundary"].any() else "")
        yield _("Planning distances"), text


def _names(results: Results, time: str) -> list[str]:
    return [each.name for each in results.scenarios if limit_period(each.period) == time]


def _when(time: str) -> str:
    return pgettext("report", "by day") if time == "day" else pgettext("report", "at night")


def _targets(rows: pd.DataFrame) -> list[str]:
    return list(rows.drop_duplicates("target")["name"])


def _at_receivers(results: Results, rows: pd.DataFrame, time: str) -> str:
    count = rows["target"].nunique()
    levels = format_range(rows["predicted"])
    over = rows[rows["exceedance"] > 0]
    when = _when(time).capitalize()
    sentences = [
        ngettext(
            "{when}, the predicted level at {count:,} receiver is {levels} dB(A).",
            "{when}, the predicted level at {count:,} receivers is {levels} dB(A).",
            count,
            when=when,
            levels=levels,
        )
    ]
    if over.empty:
        if rows["background"].isna().any():
            return paragraph(*sentences, _("None exceeds its limit, but some background levels are missing."))
        return paragraph(*sentences, _("None exceeds its limit."))
    names, worst = _targets(over), over.loc[over["exceedance"].idxmax()]
    excess = format_exceedance(worst["exceedance"])
    return paragraph(
        *sentences,
        _(
            "The limit is exceeded at {above:,} of them: {names}. The greatest exceedance is {excess} dB, "
            "at {point}.",
            above=len(names),
            names=format_list(names),
            excess=excess,
            point=point_label(worst, results.scenarios),
        ),
    )


def _caveats(results: Results) -> Iterator[str]:
    """Yield the caveats that keep a receiver's result from being a plain pass or fail."""
    rows, points = results.base.evaluation.rows, results.base.evaluation.points
    if points.empty:
        yield _("No receiver was assessed.")
    if names := _listed(rows[rows["predicted"].isna()]):
        yield _(
            "No level was found, in some or all scenarios, and so nothing is assessed, at {names}.",
            names=names,
        )
    if names := _listed(rows[rows["background"].isna() & rows["limit"].notna()]):
        yield _("There is no background for {names}, so the predicted level there is too low.", names=names)
    if names := _listed(points[points["zone_assumed"].astype(bool)]):
        yield _("The class, and with it the limit, is only assumed for {names}.", names=names)
    alone, before = rows["background"] > rows["limit"], rows["background_exceeds"]
    if names := _listed(rows[before & alone]):
        yield _(
            "The background alone exceeds the limit at {names}. The project does not cause that exceedance, "
            "and no measure on its roads can remove it.",
            names=names,
        )
    if names := _listed(rows[before & ~alone]):
        yield _(
            "The other roads and the background exceed the limit at {names} even without the project, so no "
            "measure on its roads can remove the exceedance.",
            names=names,
        )
    if names := _listed(rows[before & rows["booked"]]):
        yield _("At {names} the project adds to that exceedance, and must reduce its own part.", names=names)
    if names := _listed(rows[rows["use"] == "school"]):
        yield _("There are no boarders at {names}, so only the daytime is assessed there.", names=names)


def _listed(rows: pd.DataFrame) -> str:
    return format_list(_targets(rows))


def _distances(results: Results) -> str:
    parts = []
    for zone, own in results.compliance.groupby("zone"):
        distances = []
        for time in TIMES:
            if len(found := own["from_centreline"][own["scenario"].isin(_names(results, time))]):
                metres = format_distance(found.max())
                everywhere = _("everywhere {when}", when=_when(time))
                distances.append(
                    _("from {metres} m {when}", metres=metres, when=_when(time))
                    if found.max()
                    else everywhere
                )
        by_time = (
            distances[0]
            if len(distances) == 1
            else pgettext("compliance distances", "{day} and {night}", day=distances[0], night=distances[1])
        )
        parts.append(_("class {zone} is met {distances}", zone=zone, distances=by_time))
    return _(
        "In open field, on the worst section and measured from the centreline, {distances}.",
        distances=join_clauses(parts),
    )


def _above(case: Case) -> tuple[int, int]:
    """Count the buildings above a limit in any scenario, and the households above it in each one's worst."""
    over = case.evaluation.buildings[case.evaluation.buildings["exceedance"] > 0]
    return over["building"].nunique(), int(over.groupby("building")["households_above"].max().sum())


def _counts(results: Results) -> str:
    sentences: list[str] = []
    areas = hectares(results.base).sum(axis=1)
    if len(results.buildings):
        (buildings, households), count = _above(results.base), len(results.buildings)
        affected = format_households(households)
        if results.buildings["estimated"].any():
            affected = _("an estimated {households}", households=affected)
        if buildings:
            sentences.append(
                ngettext(
                    "Of {count:,} building in the range, a limit is exceeded at {buildings:,} in at least "
                    "one scenario, which affects {households}.",
                    "Of {count:,} buildings in the range, a limit is exceeded at {buildings:,} in at least "
                    "one scenario, which affects {households}.",
                    count,
                    buildings=buildings,
                    households=affected,
                )
            )
            rows = results.base.evaluation.facades
            worst = rows.loc[rows["exceedance"].idxmax()]
            excess, point = format_exceedance(worst["exceedance"]), point_label(worst, results.scenarios)
            sentences.append(
                _("The worst façade exceeds it by {excess} dB: {point}.", excess=excess, point=point)
            )
        else:
            sentences.append(
                ngettext(
                    "No limit is exceeded at the {count:,} building in the range.",
                    "No limit is exceeded at the {count:,} buildings in the range.",
                    count,
                )
            )
        if results.base.evaluation.facades["background"].isna().any():
            sentences.append(_("There may be more, because some background levels are missing."))
        if buildings and results.base.evaluation.points["target"].max() < len(results.base.site.receivers):
            sentences.append(
                _("The named receivers may not represent all of these; tables.xlsx lists the buildings.")
            )
    if not results.base.areas.any(axis=None):
        return paragraph(*sentences, _("Outside the roads, no mapped area is above its limit."))
    area = format_number(areas.max(), 2)
    scenario = scenario_label(results, str(areas.idxmax()))
    return paragraph(
        *sentences,
        _(
            "The mapped area above the limit is at most {area} ha ({scenario}).",
            scenario=scenario,
            area=area,
        ),
    )


def _effect(results: Results, variant: Case) -> str:
    both = compare_with_base(results, variant)
    before, after = both[both["exceedance"] > 0], both[both["remaining"] > 0]
    sentences, title = [], variant.title
    if both["effect"].max() >= MIN_CREDIT:
        best = both.loc[both["effect"].idxmax()]
        sentences.append(
            _(
                "With “{title}”, the predicted level falls by up to {effect} dB, at {point}.",
                title=title,
                effect=format_number(best["effect"]),
                point=point_label(best, results.scenarios),
            )
        )
    elif (both["predicted"].notna() & both["after"].isna()).any():
        sentences.append(_("With “{title}”, no traffic noise remains in some scenarios.", title=title))
    else:
        sentences.append(
            _("With “{title}”, the predicted level falls by less than 1 dB at every receiver.", title=title)
        )
    if now_compliant := _targets(before[~before["target"].isin(after["target"])]):
        sentences.append(_("It brings {names} within the limits.", names=format_list(now_compliant)))
    if len(after):
        names, excess = _targets(after), format_exceedance(after["remaining"].max())
        sentences.append(
            ngettext(
                "A limit is still exceeded at {count:,} receiver ({names}), by up to {excess} dB.",
                "A limit is still exceeded at {count:,} receivers ({names}), by up to {excess} dB.",
                len(names),
                names=format_list(names),
                excess=excess,
            )
        )
        sentences.append(_windows(results, variant))
    elif len(before):
        sentences.append(_("No receiver then exceeds a limit."))
    if now_compliant and both["background"][both["target"].isin(before["target"])].isna().any():
        sentences.append(_("Some background levels are missing, so this is provisional."))
    if len(results.buildings):
        old, new = _above(results.base)[0], _above(variant)[0]
        sentences.append(_("Buildings above a limit: {old:,} before, {new:,} after.", old=old, new=new))
    return paragraph(*sentences)


def _windows(results: Results, case: Case) -> str:
    needed = needed_windows(case.evaluation.rows, results.scenarios, results.project.assessment)
    if needed.empty:
        return ""
    worst = needed.loc[needed["insulation"].idxmax()]
    insulation = format_number(worst["insulation"])
    verdict = (
        _("grade {grade} is enough", grade=window_label(worst["grade"]))
        if worst["grade"]
        else _("even grade I is not enough")
    )
    if case is results.base:
        return _(
            "With no measure outdoors, the receivers above their limit need windows of up to {insulation} "
            "dB to meet the indoor limit; {verdict}.",
            insulation=insulation,
            verdict=verdict,
        )
    return _(
        "The receivers above their limit need windows of up to {insulation} dB to meet the indoor limit; "
        "{verdict}.",
        insulation=insulation,
        verdict=verdict,
    )

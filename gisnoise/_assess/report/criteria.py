"""This module writes the opening chapter: the standards, the zones and limits, the grade and the range."""

import math

from gisnoise._assess.construction.tables import ConstructionTables, built_in
from gisnoise._assess.report.model import Chapter, Heading
from gisnoise._assess.report.standards import standards_table
from gisnoise._assess.report.words import (
    format_distance,
    format_list,
    format_number,
    paragraph,
    term_labels,
    zone_label,
)
from gisnoise._assess.result import Results
from gisnoise._common.i18n import Message, _, ngettext, pgettext
from gisnoise._output.workbook import Cell, Column, Table
from gisnoise._receivers.other_roads import other_roads
from gisnoise._receivers.uses import indoor_limits
from gisnoise._receivers.zones import ASSUMED_ZONE, stated_zone
from gisnoise.equations.limits import limit_period

GRADES = {1: Message("grade 1"), 2: Message("grade 2"), 3: Message("grade 3")}


def general_chapter(results: Results, construction: ConstructionTables | None) -> Chapter:
    """Return the chapter on the assessment's basis and criteria."""
    settings = results.project.assessment
    rows: list[list[Cell]] = [
        [
            zone_label(zone),
            *settings.zone_limits[zone],
            _("Set in the project") if zone in settings.limits else "GB 3096-2008",
        ]
        for zone in results.zones
    ]
    decimals = int(any(limit % 1 for zone in results.zones for limit in settings.zone_limits[zone]))
    columns = [
        Column(pgettext("table of limits", "Class")),
        Column(pgettext("report", "Day"), decimals),
        Column(pgettext("report", "Night"), decimals),
        Column(pgettext("source of a limit", "Source")),
    ]
    return Chapter(
        pgettext("heading", "General"),
        [
            Heading(_("Subject and basis")),
            _subject(results),
            standards_table(results, construction is not None and built_in(construction.sources).any()),
            Heading(_("Zones and limits")),
            _zoning(results),
            Table(_("Limits, dB(A)"), pgettext("report", "Limits"), columns, rows),
            *filter(None, [_limits_by_use(results)]),
            Heading(_("Grade and range")),
            _(
                "The grade is 1 in class 0 or where a target's level rises by over 5 dB, 2 in classes 1 and "
                "2 or for a rise of 3 to 5 dB, and otherwise 3."
            ),
            grade_text(results),
            range_text(results),
        ],
    )


def _subject(results: Results) -> str:
    site, sentences = results.base.site, []
    if results.scenarios:
        own = site.roads[~other_roads(site, results.project)]
        names = (
            format_list(own["road"].unique())
            if (own["road"] != "").all()
            else pgettext("report", "the roads")
        )
        sentences.append(_("This chapter assesses the traffic noise of {roads}.", roads=names))
        if terms := list(filter(None, dict.fromkeys(term_labels(results.scenarios).values()))):
            sentences.append(_("It is predicted for {terms}.", terms=format_list(terms)))
        if len(others := site.roads["road"].drop(own.index).unique()):
            names = format_list(filter(None, others)) or _("the other roads")
            sentences.append(
                _(
                    "The noise of {roads} is not part of the project's contribution, and is added to the "
                    "predicted levels.",
                    roads=names,
                )
                if results.project.assessment.other_roads == "added"
                else _(
                    "The noise of {roads} is not part of the project's contribution, and is included in the "
                    "background levels.",
                    roads=names,
                )
            )
    if site.construction.all_scenarios:
        sentences.append(_("The noise of construction is assessed by phase."))
    return paragraph(*sentences, _("The indicator is the equivalent continuous A-weighted level, LAeq."))


def _limits_by_use(results: Results) -> str:
    settings, sentences = results.project.assessment, []
    uses = {*results.base.evaluation.points["use"], *results.buildings["use"]}
    if "school" in uses:
        sentences.append(_("A school without boarders is assessed by day only."))
    if settings.strict_4a:
        sentences.append(
            _("Schools, hospitals and care homes in class 4a must meet 60 dB(A) by day and 50 at night.")
        )
    if results.has_option("windows"):
        limits = {indoor_limits(zone, "dwelling", settings) for zone in results.zones}
        day, night = (
            "/".join(f"{level:g}" for level in sorted(set(own))) for own in zip(*limits, strict=True)
        )
        sentences.append(
            _(
                "Windows must keep bedrooms within {day} dB(A) by day and {night} dB(A) at night.",
                day=day,
                night=night,
            )
        )
        if uses & {"school", "boarding_school"}:
            level = indoor_limits(results.zones[0], "school", settings)[0]
            sentences.append(_("The limit in classrooms is {level:g} dB(A).", level=level))
    return paragraph(*sentences)


def _zoning(results: Results) -> str:
    settings, site = results.project.assessment, results.base.site
    sentences = [_("A receiver's own class applies where it is given.")]
    if len(site.zones):
        sentences.append(_("Otherwise the layer of zones applies."))
    if stated := stated_zone(results.project):
        sentences.append(_("All other areas are class {zone}.", zone=stated))
    else:
        sentences.append(
            _("No class is given for other areas, so class {zone} is assumed there.", zone=ASSUMED_ZONE)
        )
    widths = {zone: width for zone, width in settings.strip_widths.items() if zone in results.zones}
    if widths and site.roads["trunk"].any():
        strips = format_list(
            _("{width:g} m in class {zone}", width=width, zone=zone) for zone, width in widths.items()
        )
        sentences.append(
            _("Along trunk roads, class 4a extends from the boundary (red line) for {strips}.", strips=strips)
        )
        trunk = site.roads["road"][site.roads["trunk"]]
        if (trunk != "").all():
            names = format_list(trunk.unique())
            sentences.append(_("The trunk roads are assumed to be: {names}.", names=names))
        if settings.three_storeys and len(site.buildings):
            sentences.append(
                _("Where the frontage has three storeys or more, the strip ends at those façades.")
            )
    return paragraph(*sentences)


def backgrounds_text(results: Results) -> str:
    """Return the paragraph that says where the backgrounds come from."""
    settings, site, facades = results.project.assessment, results.base.site, results.facades
    columns = list({f"background_{limit_period(each.period)}" for each in results.all_scenarios})
    sentences = []
    if results.base.evaluation.rows["background_point"].any():
        sentences.append(
            _(
                "A monitoring point gives its background to the targets that are assigned to it, and to the "
                "receivers of its own class that are nearest to it."
            )
        )
    if site.receivers[columns][site.receivers["background_point"] == ""].notna().any(axis=None):
        sentences.append(_("A receiver's own background is used where it is given."))
    defaults = {"day": settings.background_day, "night": settings.background_night}
    if stated := [
        _("{level} dB(A) by day", level=format_number(level))
        if time == "day"
        else _("{level} dB(A) at night", level=format_number(level))
        for time, level in defaults.items()
        if level
    ]:
        sentences.append(
            _("Receivers without their own background use {levels}.", levels=format_list(stated))
        )
    if facades["background_from_nearest"].any():
        sentences.append(_("Façades without one use that of the nearest receiver."))
    if not sentences or any(
        points[columns].isna().any(axis=None) for points in (results.base.evaluation.points, facades)
    ):
        sentences.append(
            _(
                "Some background levels are missing. Without one, the predicted level is the contribution "
                "alone, and so too low."
            )
        )
    return paragraph(*sentences)


def range_text(results: Results) -> str:
    """Return the paragraph on the assessed range."""
    settings, beyond = results.project.assessment, int(results.buildings["beyond"].sum())
    if not results.scenarios:
        return _("The assessed range is {range:g} m around the sources.", range=settings.range)
    roads = format_list(settings.roads or [pgettext("report", "the roads")])
    sentences = [
        _(
            "The assessed range is {range:g} m from the centreline of {roads}.",
            range=settings.range,
            roads=roads,
        )
    ]
    if results.reach > settings.range:
        reach = format_distance(results.reach, 0)
        sentences.append(
            _(
                "A limit is still exceeded there in open field, so the range extends to the compliance "
                "distance, at most {distance} m.",
                distance=reach,
            )
        )
    if beyond:
        sentences.append(
            ngettext(
                "Beyond {range:g} m, {count:,} building that might exceed a limit were added to the "
                "assessment.",
                "Beyond {range:g} m, {count:,} buildings that might exceed a limit were added to the "
                "assessment.",
                beyond,
                range=settings.range,
            )
        )
    return paragraph(*sentences)


def grade_text(results: Results) -> str:
    """Return the paragraph on the grade and the facts from which it follows."""
    grade = results.grade
    zones = format_list(grade.zones)
    sentences = [
        ngettext(
            "The assessed area lies in class {zones}.",
            "The assessed area lies in classes {zones}.",
            max(len(grade.zones), 1),
            zones=zones,
        )
    ]
    if not math.isnan(grade.increase):
        increase = format_number(grade.increase, 2 if format_number(grade.increase) in ("3.0", "5.0") else 1)
        sentences.append(_("The greatest increase at a receiver is {increase} dB.", increase=increase))
    sentences.append(_("That gives {grade}.", grade=GRADES[grade.computed]))
    if grade.value != grade.computed:
        sentences.append(_("The project raises it to {grade}.", grade=GRADES[grade.value]))
    if grade.value > 1:
        if not grade.complete:
            sentences.append(
                _("The grade is provisional, because the increase is not known at every receiver.")
            )
        sentences.append(
            _("A marked rise in the number of people affected would raise it; that is not assessed here.")
        )
    return paragraph(*sentences)

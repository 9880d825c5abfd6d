"""This module writes the chapter on zones, limits, background levels, the range and the grade."""

import math

from gisnoise._assess.report.model import Chapter, Heading
from gisnoise._assess.report.words import format_list, format_number, paragraph, zone_label
from gisnoise._assess.result import Results
from gisnoise._common.i18n import Message, _, ngettext, pgettext
from gisnoise._output.workbook import Cell, Column, Table
from gisnoise._receivers.zones import ASSUMED_ZONE, stated_zone
from gisnoise.equations.limits import limit_period

_GRADES = {1: Message("grade 1"), 2: Message("grade 2"), 3: Message("grade 3")}


def criteria_chapter(results: Results) -> Chapter:
    """Return the chapter on the assessment's criteria."""
    settings = results.project.assessment
    rows: list[list[Cell]] = [
        [
            zone_label(zone),
            *settings.zone_limits[zone],
            _("Set in the project") if zone in settings.limits else "GB 3096-2008",
        ]
        for zone in results.zones
    ]
    columns = [
        Column(pgettext("table of limits", "Class")),
        Column(pgettext("report", "Day"), 1),
        Column(pgettext("report", "Night"), 1),
        Column(pgettext("source of a limit", "Source")),
    ]
    return Chapter(
        pgettext("report", "Criteria"),
        [
            Heading(_("Zones and limits")),
            _zoning(results),
            Table(_("Limits, dB(A)"), pgettext("report", "Limits"), columns, rows),
            Heading(pgettext("report", "Backgrounds")),
            _backgrounds(results),
            Heading(_("Range and grade")),
            range_text(results),
            grade_text(results),
        ],
    )


def _zoning(results: Results) -> str:
    settings, site = results.project.assessment, results.base.site
    sentences = [_("A receiver's own class holds where it is given.")]
    if len(site.zones):
        sentences.append(_("Next comes the layer of zones."))
    if stated := stated_zone(results.project):
        sentences.append(_("All other ground is class {zone}.", zone=stated))
    else:
        sentences.append(
            _("No class is given for any other ground, so class {zone} is assumed there.", zone=ASSUMED_ZONE)
        )
    widths = {zone: width for zone, width in settings.strip_widths.items() if zone in results.zones}
    if widths and site.roads["trunk"].any():
        strips = format_list(
            _("{width:g} m in class {zone}", width=width, zone=zone) for zone, width in widths.items()
        )
        sentences.append(
            _("Along trunk roads, class 4a reaches from the boundary (red line) for {strips}.", strips=strips)
        )
        trunk = site.roads["road"][site.roads["trunk"]]
        if (trunk != "").all():
            names = format_list(trunk.unique())
            sentences.append(_("The trunk roads are taken to be: {names}.", names=names))
        if settings.three_storeys:
            sentences.append(
                _("Where the frontage has three storeys or more, the strip ends at those façades.")
            )
    return paragraph(*sentences)


def _backgrounds(results: Results) -> str:
    settings, site, facades = results.project.assessment, results.base.site, results.facades
    columns = list({f"background_{limit_period(each.period)}" for each in results.all_scenarios})
    sentences = []
    if site.receivers[columns].notna().any(axis=None):
        sentences.append(_("A receiver's own background is used where it is given."))
    defaults = {"day": settings.background_day, "night": settings.background_night}
    if stated := [
        _("{level} dB(A) by day", level=format_number(level))
        if time == "day"
        else _("{level} dB(A) at night", level=format_number(level))
        for time, level in defaults.items()
        if level
    ]:
        sentences.append(_("Places without their own take {levels}.", levels=format_list(stated)))
    if facades["background_from_nearest"].any():
        sentences.append(_("Façades without one take that of the nearest receiver."))
    if not sentences or any(
        points[columns].isna().any(axis=None) for points in (results.base.evaluation.points, facades)
    ):
        sentences.append(
            _(
                "Backgrounds are lacking. Without one, the predicted level is the contribution alone, and "
                "so too low."
            )
        )
    return paragraph(*sentences)


def range_text(results: Results) -> str:
    """Return the paragraph on the assessed range."""
    settings, beyond = results.project.assessment, int(results.buildings["beyond"].sum())
    if not results.scenarios:
        return _("The assessed range is {range:g} m round the sources.", range=settings.range)
    roads = format_list(settings.roads or [pgettext("report", "the roads")])
    sentences = [
        _(
            "The assessed range is {range:g} m from the centreline of {roads}.",
            range=settings.range,
            roads=roads,
        )
    ]
    if results.reach > settings.range:
        reach = format_number(results.reach, 0) if results.reach <= 5000 else "> 5000"
        sentences.append(
            _(
                "A limit is still exceeded there in open field, so the range goes on to the compliance "
                "distance, at most {distance} m.",
                distance=reach,
            )
        )
    if beyond:
        sentences.append(
            ngettext(
                "Beyond {range:g} m, {count:,} building that might exceed a limit came into the assessment.",
                "Beyond {range:g} m, {count:,} buildings that might exceed a limit came into the assessment.",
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
            "The assessed ground lies in class {zones}.",
            "The assessed ground lies in classes {zones}.",
            max(len(grade.zones), 1),
            zones=zones,
        )
    ]
    if not math.isnan(grade.increase):
        increase = format_number(grade.increase, 2 if format_number(grade.increase) in ("3.0", "5.0") else 1)
        sentences.append(_("The greatest increase at a receiver is {increase} dB.", increase=increase))
    sentences.append(_("That gives {grade}.", grade=_GRADES[grade.computed]))
    if grade.value != grade.computed:
        sentences.append(_("The project raises it to {grade}.", grade=_GRADES[grade.value]))
    if grade.value > 1:
        if not grade.complete:
            sentences.append(
                _("The grade is provisional, since the increase is not known at every receiver.")
            )
        sentences.append(
            _("A marked rise in the number of people affected would raise it; that is not judged here.")
        )
    return paragraph(*sentences)

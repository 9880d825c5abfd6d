"""This module writes the chapter on measures: the options for each target, planning and monitoring."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from gisnoise._assess.measures.compare import long_term
from gisnoise._assess.measures.model import Need, Option, Stretch
from gisnoise._assess.report.model import Block, Chapter, Figure, Heading, headed
from gisnoise._assess.report.receivers import MAX_POINTS, lead_columns, target_numbers
from gisnoise._assess.report.variants import variant_blocks, window_blocks
from gisnoise._assess.report.words import (
    cost_column,
    distance_cell,
    format_list,
    format_money,
    format_span,
    format_stretch,
    paragraph,
    printed_cost,
    term,
    window_label,
    zone_label,
)
from gisnoise._assess.result import Results
from gisnoise._assess.verdicts import MIN_CREDIT
from gisnoise._common.i18n import ContextMessage, _, join_clauses, ngettext, pgettext
from gisnoise._output.workbook import Cell, Column, Table
from gisnoise._read.layers.chainage import format_chainage
from gisnoise._receivers.criteria import TIMES
from gisnoise.equations.limits import limit_period

_KINDS = {
    "barrier": ContextMessage("kind of measure", "Noise barrier"),
    "surface": ContextMessage("kind of measure", "Low-noise surface"),
    "windows": ContextMessage("kind of measure", "Insulating windows"),
}
_MAX_NEEDS, _MAX_ROADS = MAX_POINTS // 2, 8


def measures_chapter(results: Results, brief: bool, figures: Sequence[Figure], works: str) -> Chapter:
    """Return the chapter. `figures` are the variants' difference maps, and `works` is on construction."""
    parts: dict[str, list[Block]] = {
        _("Options for the targets above their limits"): list(_option_blocks(results, brief)),
        pgettext("heading", "Variants"): [*variant_blocks(results, brief), *figures],
        pgettext("report", "Windows"): [] if brief else window_blocks(results),
        _("Planning distances"): list(_planning_blocks(results, brief)),
        _("Follow-up monitoring"): list(_follow_up_blocks(results)),
        _("During construction"): [works] if works else [],
    }
    return Chapter(pgettext("report", "Measures"), headed(parts))


def need_name(need: Need) -> str:
    """Return the target's name, or for a row of buildings the first one's."""
    if len(need.names) == 1:
        return need.names[0]
    return _("{name} and others ({count:,} in all)", name=need.names[0], count=len(need.names))


def _option_blocks(results: Results, brief: bool) -> Iterator[Block]:
    if not results.needs:
        yield _("The project causes no exceedance at any assessed target, so no measure is designed.")
        yield from filter(None, [_other_buildings(results)])
        return
    if not any(need.options for need in results.needs):
        yield paragraph(*recommendations(results))
        return
    yield paragraph(
        _(
            "Each option is sized for its target alone, and for the worst forecast year. A barrier or a "
            "surface suffices if it removes the project's exceedance on every floor; windows suffice if "
            "they meet the indoor limit. The cheapest option that suffices is recommended."
        ),
        _("Windows protect only the rooms, so the outdoor level stays above the limit."),
    )
    needs, notes = list(results.needs), _option_notes(results)
    if brief and len(needs) > _MAX_NEEDS:
        least = sorted(np.nanmax(need.exceedance) for need in needs)[-_MAX_NEEDS]
        needs = [need for need in needs if np.nanmax(need.exceedance) >= least]
        notes.append(_("These are the {listed} worst rows; tables.xlsx has all.", listed=len(needs)))
    yield _option_table(results, needs, notes)
    yield Heading(pgettext("heading", "Recommendation"))
    if built := [need for need in results.needs if need.chosen and not need.follow_up]:
        yield _total_table(built)
    yield paragraph(*recommendations(results), _other_buildings(results))


def _other_buildings(results: Results) -> str:
    """Return the sentence on buildings above a limit, if only the user's targets got options."""
    evaluation = results.base.evaluation
    count = evaluation.buildings["building"][evaluation.buildings["booked"].astype(bool)].nunique()
    if not count or "building" in evaluation.points:
        return ""
    return _(
        "This covers the named targets only. Check that they represent all the buildings that the project "
        "takes above a limit, which number {count:,} and are listed in tables.xlsx.",
        count=count,
    )


def _place(stretch: Stretch) -> str:
    span = f"{format_chainage(stretch.start)}–{format_chainage(stretch.end)}"
    return format_stretch(stretch.road, span, stretch.side)


def _size(stretch: Stretch) -> str:
    length, size = stretch.length, stretch.size
    if stretch.absorptive:
        return _("{length} m × {size:g} m high, absorptive", length=length, size=size)
    if stretch.side:
        return _("{length} m × {size:g} m high", length=length, size=size)
    return _("{length} m × {size:g} m wide", length=length, size=size)


def _extent(results: Results, need: Need, option: Option) -> tuple[str, str]:
    """Return the option's place, or for windows their grade, and its size."""
    if option.kind != "windows":
        return "\n".join(map(_place, option.stretches)), "\n".join(map(_size, option.stretches))
    area = results.project.measures.window_area
    size = "" if need.households is None else _("{count} × {area:g} m²", count=need.households, area=area)
    return _("Grade {grade}", grade=window_label(option.grade)), size


def _verdict(need: Need, option: Option) -> str:
    if option is need.chosen:
        return pgettext("option", "In reserve") if need.follow_up else pgettext("option", "Recommended")
    return pgettext("option", "Suffices") if option.suffices else pgettext("option", "Not enough")


def _area_decimals(options: Sequence[Option]) -> int:
    """Return as many decimals as make area times price come out as printed."""
    areas = [option.area for option in options if option.area]
    return next((count for count in (0, 1) if all(round(area, count) == area for area in areas)), 2)


def _option_table(results: Results, needs: Sequence[Need], notes: list[str]) -> Table:
    numbers = target_numbers(results)
    rows: list[list[Cell]] = [
        [
            numbers[need.targets[0]],
            need_name(need),
            *need.exceedance,
            f"{need.households}*" if need.estimated else need.households,
            str(_KINDS[option.kind]),
            *_extent(results, need, option),
            option.area,
            format_span(*option.reduction) if option.reduction[1] >= MIN_CREDIT else f"<{MIN_CREDIT:g}",
            option.remaining,
            printed_cost(option.cost),
            _verdict(need, option),
        ]
        for need in needs
        for option in need.options
    ]
    excess = _("Exceedance, dB")
    columns = [
        *lead_columns()[:2],
        Column(pgettext("report", "Day"), 1, excess, 0.9, excess=True),
        Column(pgettext("report", "Night"), 1, excess, 0.9, excess=True),
        Column(_("Households above the limit"), 0, width=1.1),
        Column(pgettext("report", "Measure"), width=1.7),
        Column(_("Place or grade"), width=4.4),
        Column(pgettext("option", "Size"), width=3.2),
        Column(
            pgettext("report", "Area, m²"),
            _area_decimals([o for need in needs for o in need.options]),
            width=1.2,
        ),
        Column(_("Reduction, dB"), width=1.6),
        Column(_("Remaining exceedance, dB"), 1, width=1.3, excess=True),
        cost_column(),
        Column(pgettext("option", "Verdict"), width=2.1),
    ]
    return Table(
        _("Options for each target above its limit"),
        pgettext("worksheet", "Options"),
        columns,
        rows,
        notes,
        5,
    )


def _option_notes(results: Results) -> list[str]:
    notes = [
        _(
            "The reduction is the range over the floors above the limit. For windows it is their insulation "
            "by HJ/T 17, and the remaining exceedance is indoors. An option that does not suffice is shown "
            "at the largest size that was tried. A dash means that the limit is met."
        )
    ]
    if any(option.suffices and option.remaining for need in results.needs for option in need.options):
        notes.append(
            _(
                "Any exceedance that remains with a sufficient option is due to the background, not to the "
                "project."
            )
        )
    if results.project.design.margin and _walls(results):
        notes.append(
            _(
                "A barrier suffices only if it takes those floors {margin:g} dB below the limit.",
                margin=results.project.design.margin,
            )
        )
    if prices := list(_prices(results)):
        notes.append(_("Prices: {prices}.", prices=join_clauses(prices)))
    if any(option.cost is None for need in results.needs for option in need.options):
        notes.append(_("A missing cost means that the price or the households are not given."))
    if any(need.estimated for need in results.needs):
        notes.append(_("* Estimated from the floor area."))
    if any(len(need.names) > 1 for need in results.needs):
        notes.append(
            _("Neighbouring buildings share their options, which are tried at each floor's worst point.")
        )
    return notes


def _walls(results: Results) -> list[Stretch]:
    options = (option for need in results.needs for option in need.options if option.kind == "barrier")
    return [stretch for option in options for stretch in option.stretches]


def _prices(results: Results) -> Iterator[str]:
    design, settings = results.project.design, results.project.measures
    options = [option for need in results.needs for option in need.options if option.cost is not None]
    if heights := sorted({option.stretches[0].size for option in options if option.kind == "barrier"}):
        if design.wall_cost:
            yield _("barriers {price:,g} per m²", price=design.wall_cost)
        else:
            yield from (
                _("a barrier of {height:g} m, {price:,g} per m", height=each, price=design.prices[each])
                for each in heights
            )
        if design.absorptive_cost and any(wall.absorptive for wall in _walls(results)):
            yield _("absorptive panels {price:,g} more per m²", price=design.absorptive_cost)
    if any(option.kind == "surface" for option in options):
        yield _("the surface {price:,g} per m²", price=settings.surface_cost)
    grades = {option.grade for option in options if option.kind == "windows"}
    if isinstance(settings.window_cost, dict):
        for grade, price in settings.window_cost.items():
            if grade in grades:
                yield _("windows of grade {grade}, {price:,g} per m²", grade=window_label(grade), price=price)
    elif grades:
        yield _("windows {price:,g} per m²", price=settings.window_cost)


def _total(options: Sequence[Option]) -> float | None:
    """Return the sum of the costs as they are printed, or None if one is missing."""
    costs = [printed_cost(option.cost) for option in options]
    return None if None in costs else round(sum(cost or 0 for cost in costs), 2)


def _total_table(needs: Sequence[Need]) -> Table:
    rows: list[list[Cell]] = []
    chosen = [need.chosen for need in needs if need.chosen]
    for kind, name in _KINDS.items():
        if own := [option for option in chosen if option.kind == kind]:
            names = format_list(need_name(need) for need in needs if need.chosen and need.chosen.kind == kind)
            areas = [option.area for option in own]
            area = None if None in areas else sum(each or 0 for each in areas)
            rows.append([str(name), names, len(own), area, _total(own)])
    rows.append([pgettext("report", "Total"), None, len(chosen), None, _total(chosen)])
    columns = [
        Column(pgettext("report", "Measure"), width=1.6),
        Column(pgettext("report", "Receiver"), width=5),
        Column(pgettext("count", "Places"), 0),
        Column(pgettext("report", "Area, m²"), _area_decimals(chosen), width=1.2),
        cost_column(),
    ]
    notes = [_("Some stretches overlap, and are counted for each target.")] if _overlap(chosen) else []
    return Table(_("The recommended measures"), pgettext("worksheet", "Recommended"), columns, rows, notes)


def _overlap(options: Sequence[Option]) -> bool:
    spans = sorted(
        (each.road, each.side, each.start, each.end) for option in options for each in option.stretches
    )
    return any(a[:2] == b[:2] and b[2] < a[3] for a, b in pairwise(spans))


def recommendations(results: Results) -> Iterator[str]:
    """Yield the sentences that say which measure each place gets, and which places are left open."""
    now = [need for need in results.needs if need.options and not need.follow_up]
    chosen = [need.chosen for need in now if need.chosen]
    parts = [
        _("{measure} at {names}", measure=str(name).lower(), names=format_list(names))
        for kind, name in _KINDS.items()
        if (names := [need_name(need) for need in now if need.chosen and need.chosen.kind == kind])
    ]
    if parts:
        yield _("These measures are recommended: {measures}.", measures=join_clauses(parts))
        if (total := _total(chosen)) is not None:
            yield _("They cost {cost} in all.", cost=format_money(total))
    enough = [any(option.suffices for option in need.options) for need in now]
    if names := [need_name(need) for need, some in zip(now, enough, strict=True) if some and not need.chosen]:
        yield _(
            "Several options suffice at {names}, but without their costs none is recommended.",
            names=format_list(names),
        )
    if names := [need_name(need) for need, some in zip(now, enough, strict=True) if not some]:
        yield _(
            "No single option suffices at {names}, so measures must be combined there.",
            names=format_list(names),
        )
    if names := [need_name(need) for need in results.needs if not need.options and not need.follow_up]:
        yield _("Measures are needed at {names}, but none was designed.", names=format_list(names))
    if names := [need_name(need) for need in results.needs if need.follow_up]:
        yield _(
            "The limit is exceeded only in the long term at {names}, so follow-up monitoring is recommended "
            "there.",
            names=format_list(names),
        )


def _planning_blocks(results: Results, brief: bool) -> Iterator[Block]:
    if results.compliance.empty:
        return
    times = {each.name: limit_period(each.period) for each in results.scenarios}
    found = results.compliance.assign(
        road=[results.sections[position].name for position in results.compliance["section"]],
        time=results.compliance["scenario"].map(times),
    )
    reach = found.groupby("road", sort=False)["from_centreline"].max()
    kept = reach.nlargest(_MAX_ROADS).index if brief else reach.index
    rows: list[list[Cell]] = []
    for (road, zone), own in found[found["road"].isin(kept)].groupby(["road", "zone"], sort=False):
        by_time = own.groupby("time")["from_centreline"].max()
        planned = (own[end].max() for end in ("from_centreline", "from_boundary"))
        rows.append(
            [
                road,
                zone_label(zone),
                *(distance_cell(by_time.get(time, np.nan)) for time in TIMES),
                *(distance_cell(np.ceil(each)) for each in planned),
            ]
        )
    met, planning = _("Compliance distance from the centreline, m"), _("Planning distance, m")
    columns = [
        Column(pgettext("report", "Road"), width=2),
        Column(pgettext("report", "Class")),
        Column(pgettext("report", "Day"), 1, met, 1.5),
        Column(pgettext("report", "Night"), 1, met, 1.5),
        Column(_("From the centreline"), 0, planning, 1.5),
        Column(_("From the boundary"), 0, planning, 1.5),
    ]
    yield _(
        "The planning distance is the greatest compliance distance of any section and forecast year, "
        "rounded up. New dwellings, schools and hospitals should not be planned within it, unless other "
        "buildings screen them or they are protected by measures of their own."
    )
    note = _("These are the {listed} worst roads; tables.xlsx has all.", listed=len(kept))
    title = _("Planning distances in open field")
    yield Table(title, _("Planning distances"), columns, rows, [note] * (len(kept) < len(reach)), 1)


def _follow_up_blocks(results: Results) -> Iterator[Block]:
    needs = [need for need in results.needs if need.follow_up]
    if not needs:
        if results.needs and results.project.measures.follow_up and long_term(results.scenarios):
            yield _("No target exceeds its limit only in the long term, so none needs follow-up monitoring.")
        return
    yield ngettext(
        "At {count:,} place the limit is exceeded only in the long term, for which the traffic forecast is "
        "least certain. Measure LAeq there by GB 3096 as the traffic grows, keep the cost in reserve, and "
        "take the measure once the limit is exceeded.",
        "At {count:,} places the limit is exceeded only in the long term, for which the traffic forecast is "
        "least certain. Measure LAeq there by GB 3096 as the traffic grows, keep the cost in reserve, and "
        "take the measure once the limit is exceeded.",
        len(needs),
    )
    numbers = target_numbers(results)
    rows: list[list[Cell]] = [
        [
            numbers[need.targets[0]],
            need_name(need),
            *need.exceedance,
            str(_KINDS[need.chosen.kind]) if need.chosen else None,
            printed_cost(need.chosen.cost) if need.chosen else None,
        ]
        for need in needs
    ]
    excess = _("Exceedance in the long term, dB")
    columns = [
        *lead_columns()[:2],
        *(Column(term(time).capitalize(), 1, excess, excess=True) for time in TIMES),
        Column(_("Measure in reserve"), width=1.6),
        cost_column(),
    ]
    yield Table(_("Places for follow-up monitoring"), _("Follow-up monitoring"), columns, rows)

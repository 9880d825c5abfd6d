"""This module writes the chapter on the protected targets."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gisnoise._assess.buildings import WITHOUT_RESIDENTS
from gisnoise._assess.report.model import Block, Chapter
from gisnoise._assess.report.receivers import assumed_zone_notes, chosen_targets, lead_columns, target_numbers
from gisnoise._assess.report.words import (
    format_households,
    format_stretch,
    is_missing,
    paragraph,
    term,
    zone_label,
)
from gisnoise._assess.result import Results
from gisnoise._common.i18n import ContextMessage, _, join_clauses, ngettext, pgettext
from gisnoise._output.workbook import Cell, Column, Table
from gisnoise._read.layers.chainage import format_chainage
from gisnoise._receivers.facades import BEFORE_FACADE
from gisnoise._receivers.roadside import Roadside
from gisnoise._receivers.targets import positions_by_road
from gisnoise.equations.limits import ZONE_LIMITS

_USES = {
    "dwelling": ContextMessage("use", "Dwellings"),
    "school": ContextMessage("use", "School without boarders"),
    "boarding_school": ContextMessage("use", "Boarding school"),
    "hospital": ContextMessage("use", "Hospital"),
    "care_home": ContextMessage("use", "Care home"),
}
_MAX_ROADS = 3  # against which one target is listed
_TEXTS = ("number", "use", "description", "section", "stated_road", "stated_chainage")


def targets_chapter(results: Results, brief: bool) -> Chapter:
    """Return the chapter with the second customary table."""
    points, rows = results.base.evaluation.points, results.base.evaluation.rows
    kept, notes = chosen_targets(results, brief)
    margins = rows.groupby("point")["margin"].max().reindex(points.index)
    # A placed receiver may stand at another wall on each floor: the place shown is that of the worst.
    shown = points.loc[margins.fillna(-np.inf).groupby(points["target"]).idxmax().loc[kept.sort_values()]]
    blocks: list[Block] = [_about_targets(results)]
    if len(shown):
        blocks.append(_table(results, shown.reset_index(drop=True), notes))
    return Chapter(pgettext("heading", "Protected targets"), blocks)


def _households(results: Results, shown: GeoDataFrame) -> pd.DataFrame:
    """Return each target's households in a column for each class that has any."""
    given = shown.reindex(columns=["households", "building", *(f"households_{zone}" for zone in ZONE_LIMITS)])
    by_class = given.iloc[:, 2:].astype(float).set_axis(list(ZONE_LIMITS), axis=1)
    # A building in two classes has its households listed once, and an estimate is no survey.
    surveyed = results.buildings["households"][~results.buildings["estimated"]]
    of_building = given["building"].map(surveyed).mask(given["building"].duplicated())
    total = given["households"].astype(float).where(given["building"].isna(), of_building)
    undivided = by_class.isna().all(axis=1)
    for zone in ZONE_LIMITS:
        by_class[zone] = by_class[zone].mask(undivided & (shown["zone"] == zone), total)
    return by_class.loc[:, (by_class > 0).any()]


def _table(results: Results, shown: GeoDataFrame, notes: list[str]) -> Table:
    numbers, households = target_numbers(results), _households(results, shown)
    texts = shown.reindex(columns=_TEXTS).astype(object).fillna("")
    about = [
        str(
            join_clauses(
                filter(
                    None,
                    (
                        _USES.get(own.use) if own.use != "dwelling" or not own.description else "",
                        own.description,
                    ),
                )
            )
        )
        for own in texts.itertuples()
    ]
    places = positions_by_road(Roadside(results.base.site, results.project), shown, results.project)
    rows: list[list[Cell]] = []
    for position, own in places.groupby("point"):
        point, text = shown.iloc[position], texts.iloc[position]
        is_given = point["target"] < len(results.base.site.receivers)
        for place in own.head(_MAX_ROADS if is_given else 1).itertuples():
            is_stated = text["stated_chainage"] and text["stated_road"] in ("", place.road)
            chainage = "" if is_missing(place.chainage) else format_chainage(place.chainage)
            rows.append(
                [
                    numbers[point["target"]],
                    # A code such as N3 is kept. A bare number would be confused with the row's own.
                    point["name"]
                    if text["number"].isdecimal()
                    else f"{text['number']} {point['name']}".strip(),
                    zone_label(point["zone"]) + "*" * bool(point["zone_assumed"]),
                    point["floors"],
                    *households.iloc[position],
                    *([about[position]] if any(about) else []),
                    *([text["section"]] if texts["section"].any() else []),
                    place.road,
                    format_stretch("", text["stated_chainage"].replace("~", "–")) if is_stated else chainage,
                    term(place.form),
                    term(place.side),
                    place.above_road,
                    place.to_boundary,
                    place.to_centreline,
                ]
            )
    distance, counted = pgettext("report", "Distance, m"), pgettext("report", "Households")
    own_columns = [
        *lead_columns()[:2],
        Column(pgettext("report", "Class"), width=1.0),
        Column(pgettext("report", "Storeys"), 0, width=0.8),
        *(Column(zone_label(zone), 0, counted, 1.0) for zone in households),
        *[Column(pgettext("target", "Description"), width=3.2, prose=True)] * any(about),
        *[Column(pgettext("target", "Section"), width=1.3)] * bool(texts["section"].any()),
    ]
    columns = [
        *own_columns,
        Column(pgettext("report", "Road"), width=1.7),
        Column(_("Chainage"), width=2.0),
        Column(_("Road form"), width=1.0),
        Column(pgettext("report", "Side"), width=1.0),
        Column(_("Ground above the road, m"), 1, width=1.1),
        Column(_("To the boundary"), 1, distance, 1.1),
        Column(_("To the centreline"), 1, distance, 1.1),
    ]
    if results.scenarios:
        notes.append(
            _(
                "Left and right are seen in the direction of increasing chainage. A negative height means "
                "that the receiver's ground lies below the road's surface."
            )
        )
    else:
        columns, rows = own_columns, [row[: len(own_columns)] for row in rows]
    if places["point"].duplicated().any():
        notes.append(
            _("A target near several roads is listed for each, first for the one that sets its class.")
        )
    if shown["name"].str.endswith(" [4a]").any():
        notes.append(_("A target in two classes is listed once for each, with the class after its name."))
    title = pgettext("table title", "Protected targets")
    return Table(title, _("2 Targets"), columns, rows, [*notes, *assumed_zone_notes(shown)], len(own_columns))


def _about_targets(results: Results) -> str:
    points, spacing = results.base.evaluation.points, results.project.assessment.facade_spacing
    receivers = results.base.site.receivers
    own = points["target"] < len(receivers)
    if points.empty:
        return _("There is no receiver, and no building within the range.")
    sentences = []
    if own.any():
        count, point_count = points["target"][own].nunique(), int(own.sum())
        sentences.append(
            ngettext(
                "The project names {count:,} receiver, which make {points} with their floors.",
                "The project names {count:,} receivers, which make {points} with their floors.",
                count,
                points=ngettext("{count:,} point", "{count:,} points", point_count),
                point_count=point_count,
            )
        )
        counted = receivers["households"].notna() | receivers["use"].isin(WITHOUT_RESIDENTS)
        if counted.all() and (households := int(receivers["households"].sum())):
            sentences.append(
                _("They are stated to have {households} in all.", households=format_households(households))
            )
    if not own.all():
        sentences += [
            ngettext(
                "Points were placed {distance:g} m in front of the façades of {count:,} building, at most "
                "{spacing:g} m apart and 1.2 m above each floor.",
                "Points were placed {distance:g} m in front of the façades of {count:,} buildings, at most "
                "{spacing:g} m apart and 1.2 m above each floor.",
                results.facades["building"].nunique(),
                distance=BEFORE_FACADE,
                spacing=spacing,
            ),
            _("For each building, class and floor, the tables give the most affected point."),
            _("A building without a name is called B and the number of its feature in the layer."),
        ]
    return paragraph(*sentences)

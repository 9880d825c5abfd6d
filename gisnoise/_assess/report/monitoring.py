"""This module writes the report's section on the baseline monitoring (现状监测与评价)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gisnoise._assess.report.model import Block, Figure, without_columns
from gisnoise._assess.report.words import (
    format_list,
    format_number,
    format_range,
    paragraph,
    printed_difference,
    term,
    zone_label,
)
from gisnoise._assess.result import Results
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import _, join_list, pgettext
from gisnoise._output.workbook import Cell, Column, Table
from gisnoise._read.layers.chainage import format_chainage
from gisnoise._read.layers.monitoring import PERIODS
from gisnoise._read.layers.readings import COUNTED
from gisnoise._receivers.monitoring import complying_share, model_readings
from gisnoise._receivers.roadside import Roadside

# With more dates than this, each reading gets a row in place of a column.
_MAX_DATES_ACROSS = 3


def monitoring_section(results: Results, maps: Sequence[Figure], diagnostics: Diagnostics) -> list[Block]:
    """Return the section's blocks, which are none without monitoring. `maps` show the points."""
    site, project = results.base.site, results.project
    if site.monitoring.points.empty:
        return []
    points, readings = results.monitoring, site.monitoring.readings
    placed = points[points.geometry.notna()]
    roadside, shapes = Roadside(site, project), placed.geometry.to_numpy()
    located = roadside.locate(shapes, roadside.named_rows(shapes, placed["stated_road"])).set_axis(
        placed.index
    )
    points = points.join(located[["road", "chainage", "side", "to_centreline"]])
    blocks: list[Block] = [_introduction(points, readings), _point_table(points, results), *maps]
    if len(own := points[points["transect"] == ""]):
        title, sheet = _("Measured levels and their evaluation"), pgettext("sheet name", "Monitoring")
        blocks += [_level_table(own, readings, title, sheet), monitoring_conclusion(points)]
    if len(own := points[points["transect"] != ""]):
        title, sheet = _("Measured levels along the transects"), pgettext("sheet name", "Transects")
        blocks += [_level_table(own, readings, title, sheet), *_decay_paragraphs(own)]
    counted = readings[readings[list(COUNTED)].notna().any(axis=1)]
    if len(counted):
        modelled = model_readings(site, project, diagnostics)
        counted = counted.join(modelled.reindex(columns=["modelled"]))
        blocks += [_model_table(points, counted), *_model_paragraphs(counted)]
    return blocks


def _introduction(points: GeoDataFrame, readings: pd.DataFrame) -> str:
    dates = [date for date in readings["date"].unique() if date]
    return paragraph(
        _(
            "The baseline survey has {points} points, with each floor counted separately, and {readings} "
            "readings of the equivalent continuous A-weighted level.",
            points=len(points),
            readings=len(readings),
        ),
        _("The dates of the readings: {dates}.", dates=format_list(dates)) if dates else "",
        _("The energy mean of each point's readings is compared with the limits of GB 3096-2008."),
    )


def _name_columns(points: GeoDataFrame) -> tuple[list[Column], list[list[Cell]]]:
    """Return the columns that tell the points apart, and their cells."""
    columns = {
        "number": Column(pgettext("report", "No."), width=0.8),
        "name": Column(_("Monitoring point"), width=2.2),
        "floor": Column(pgettext("monitoring", "Floor"), 0, width=0.7),
    }
    if (points["transect"] != "").all():
        columns["to_centreline"] = Column(pgettext("monitoring", "To the centreline (m)"), 0, width=1.1)
    used = [name for name in columns if (points[name].notna() & (points[name] != "")).any()]
    return [columns[name] for name in used], points[used].astype(object).to_numpy().tolist()


def _point_table(points: GeoDataFrame, results: Results) -> Table:
    targets = results.base.evaluation.points.drop_duplicates(["target", "background_point"])
    columns, names = _name_columns(points.assign(transect=""))
    columns += [
        Column(pgettext("monitoring", "Road"), width=1.3),
        Column(pgettext("monitoring", "Chainage"), width=1.3),
        Column(pgettext("monitoring", "Side"), width=0.7),
        Column(pgettext("monitoring", "To the centreline (m)"), 0, width=1.1),
        Column(pgettext("monitoring", "Height (m)"), 1, width=0.9),
        Column(_("Gives the background of"), width=2.4),
    ]
    rows = [
        [
            *own,
            point.road,
            format_chainage(point.chainage) if np.isfinite(point.chainage) else None,
            term(point.side),
            point.to_centreline,
            point.height - point.raised,
            _borrowers(targets, point.label, len(results.base.site.receivers)),
        ]
        for own, point in zip(names, points.itertuples(), strict=True)
    ]
    table = Table(_("The monitoring points"), pgettext("sheet name", "Monitoring points"), columns, rows)
    return table if any(row[-1] for row in rows) else without_columns(table, [len(columns) - 1])


def _borrowers(targets: GeoDataFrame, label: str, given: int) -> str:
    """Name all of the first `given` targets that take a point's background, and a few of the buildings."""
    own = targets.loc[[label in source.split(" / ") for source in targets["background_point"].fillna("")]]
    is_given = own["target"] < given
    return str(join_list([*own["name"][is_given].unique(), format_list(own["name"][~is_given].unique())]))


def _level_table(points: GeoDataFrame, readings: pd.DataFrame, title: str, sheet: str) -> Table:
    """Return a row for each point and period, with the readings by date, their mean and the verdict."""
    readings = readings[readings["point"].isin(points.index)]
    visit = readings.groupby(["point", "period", "date"]).cumcount()
    visits = list(dict.fromkeys(zip(readings["date"], visit, strict=True)))
    levels = readings.assign(visit=visit).set_index(["point", "period", "date", "visit"])["level"].to_dict()
    across = len(visits) <= _MAX_DATES_ACROSS
    columns, names = _name_columns(points)
    merged, group = len(columns) + 1, pgettext("monitoring", "LAeq (dB(A))")
    columns += [
        Column(pgettext("monitoring", "Class"), width=0.8),
        Column(pgettext("monitoring", "Period"), width=0.8),
    ]
    if across:
        columns += [Column(date or _("Reading"), 1, group, 1.5) for date, _visit in visits]
    else:
        columns += [Column(pgettext("monitoring", "Date"), width=1.5), Column(_("Reading"), 1, group)]
        merged += 1
    columns += [
        Column(pgettext("monitoring", "Mean"), 1, group),
        Column(pgettext("monitoring", "Limit (dB(A))"), 0),
        Column(pgettext("monitoring", "Exceedance (dB)"), 1, excess=True),
        Column(pgettext("monitoring", "Verdict")),
    ]
    rows: list[list[Cell]] = []
    for own, (row, point) in zip(names, points.iterrows(), strict=True):
        for period in (period for period in PERIODS if pd.notna(point[period])):
            excess = point[f"exceedance_{period}"]
            verdict = pgettext("monitoring", "exceeds") if excess > 0 else pgettext("monitoring", "complies")
            start = [*own, zone_label(point["zone"]), term(period)]
            end = [point[period], point[f"limit_{period}"], excess, verdict]
            found = [levels.get((row, period, *each)) for each in visits]
            dated = [[date, level] for (date, _visit), level in zip(visits, found, strict=True) if level]
            rows += [[*start, *cells, *end] for cells in ([found] if across else dated)]
    return Table(title, sheet, columns, rows, [_("Means are energy means.")], merged)


def monitoring_conclusion(points: GeoDataFrame) -> str:
    """Return the paragraph on the points from `judge_monitoring`, or "" if all lie on transects."""
    if np.isnan(share := complying_share(points)):
        return ""
    points = points[points["transect"] == ""]
    sentences = [
        _(
            "Of the {count} monitoring points evaluated, {complying} meet their limits, which is {share} %.",
            count=len(points),
            complying=int(points["complies"].sum()),
            share=format_number(100 * share),
        )
    ]
    for period in (period for period in PERIODS if points[period].notna().any()):
        values = {"period": term(period), "levels": format_range(points[period].dropna())}
        above = points[points[f"exceedance_{period}"] > 0]
        if above.empty:
            sentences.append(_("The {period} levels are {levels} dB(A), all within the limits.", **values))
        else:
            sentences.append(
                _(
                    "The {period} levels are {levels} dB(A), and exceed the limit by up to {excess} dB "
                    "at {names}.",
                    excess=format_number(above[f"exceedance_{period}"].max()),
                    names=format_list(above["label"].unique()),
                    **values,
                )
            )
    return paragraph(*sentences)


def _decay_paragraphs(points: GeoDataFrame) -> list[str]:
    sentences = []
    for name, own in points.groupby("transect", sort=False):
        for period in PERIODS:
            known = own.dropna(subset=["to_centreline", period]).sort_values("to_centreline")
            if known["to_centreline"].nunique() > 1:
                near, far = known.iloc[0], known.iloc[-1]
                sentences.append(
                    _(
                        "Along {name}, the {period} level goes from {first} dB(A) at {near:.0f} m to {last} "
                        "dB(A) at {far:.0f} m.",
                        name=name,
                        period=term(period),
                        first=format_number(near[period]),
                        near=near["to_centreline"],
                        last=format_number(far[period]),
                        far=far["to_centreline"],
                    )
                )
    note = _("Transects do not count towards the share of points that comply.")
    return [paragraph(*sentences, note)]


def _differences(counted: pd.DataFrame) -> pd.Series:
    """Return the model less the measurement [dB], from the figures as they are printed."""
    return counted["modelled"].combine(counted["level"], printed_difference)


def _model_table(points: GeoDataFrame, counted: pd.DataFrame) -> Table:
    counted = counted.sort_values("point", kind="stable")
    at = points.loc[counted["point"]]
    columns, names = _name_columns(at.assign(transect="all"))
    merged, flows, levels = len(columns), _("Counted flow (veh/h)"), pgettext("monitoring", "LAeq (dB(A))")
    columns += [
        Column(pgettext("monitoring", "Date"), width=1.5),
        Column(pgettext("monitoring", "Period"), width=0.8),
        *(Column(term(name), 0, flows) for name in COUNTED),
        Column(pgettext("monitoring", "Measured"), 1, levels),
        Column(pgettext("monitoring", "Modelled"), 1, levels),
        Column(pgettext("monitoring", "Difference (dB)"), 1),
    ]
    cells = counted.assign(period=counted["period"].map(term), difference=_differences(counted))
    cells = cells[["date", "period", *COUNTED, "level", "modelled", "difference"]].to_numpy(object).tolist()
    note = _(
        "The model has the counted flows on the point's road, with the cross-section and speeds of the "
        "project. It has no other road and no background. The difference is modelled minus measured."
    )
    rows = [[*own, *rest] for own, rest in zip(names, cells, strict=True)]
    title, sheet = (
        _("Counted flows, and the model against the readings"),
        pgettext("sheet name", "Model check"),
    )
    return Table(title, sheet, columns, rows, [note], merged)


def _model_paragraphs(counted: pd.DataFrame) -> list[str]:
    differences = _differences(counted).dropna()
    if differences.empty:
        return [
            _("The model could not be compared with these readings: it needs their positions and speeds.")
        ]
    return [
        _(
            "Over {count} readings, the modelled minus the measured level is {mean} dB on average, with a "
            "root mean square of {rms} dB. The predictions are not corrected for it.",
            count=len(differences),
            mean=format_number(differences.mean()),
            rms=format_number(float(np.sqrt((differences**2).mean()))),
        )
    ]

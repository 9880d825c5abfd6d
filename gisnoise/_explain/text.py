"""Explanations and sections as plain text, and the headings of their columns, in the active language."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from gisnoise._common.i18n import ContextMessage, Message, _, pgettext
from gisnoise._explain.breakdown import WEAK_ROADS
from gisnoise._explain.paths import BAND_TERMS
from gisnoise._explain.terms import ON_THE_WAY, POINT_SUM, POWER, TERMS
from gisnoise._read.traffic.model import VEHICLE_CLASSES, VEHICLE_NAMES
from gisnoise.equations.decibels import sum_levels, to_energy, to_level

_MAX_SOURCES, _MAX_SECTIONS, _MAX_FACADES = 10, 3, 20
_MIN_SHARE = 1.0  # of a section that gets a worksheet [%]
_ROADS_ONLY = ("vehicles", "speed", "law", "constant", "correction", "angle", "reflection", "junction")

_HEADINGS = {
    "scenario": ContextMessage("explain column", "scenario"),
    "source": ContextMessage("explain column", "source"),
    "section": ContextMessage("explain column", "section"),
    "feature": ContextMessage("explain column", "feature"),
    "class": ContextMessage("explain column", "class"),
    "vehicles": ContextMessage("explain column", "vehicles"),
    "speed": ContextMessage("explain column", "speed"),
    "nearest": ContextMessage("explain column", "nearest"),
    "r": ContextMessage("explain column", "r"),
    "r_star": ContextMessage("explain column", "r_star"),
    "theta": ContextMessage("explain column", "theta"),
    "mean_height": ContextMessage("explain column", "mean_height"),
    "law": ContextMessage("explain column", "law"),
    "emission": ContextMessage("explain column", "emission"),
    "flow": ContextMessage("explain column", "flow"),
    "constant": ContextMessage("explain column", "constant"),
    "correction": ContextMessage("explain column", "correction"),
    "distance": ContextMessage("explain column", "distance"),
    "angle": ContextMessage("explain column", "angle"),
    "ground": ContextMessage("explain column", "ground"),
    "air": ContextMessage("explain column", "air"),
    "screening": ContextMessage("explain column", "screening"),
    "buildings": ContextMessage("explain column", "buildings"),
    "foliage": ContextMessage("explain column", "foliage"),
    "reflection": ContextMessage("explain column", "reflection"),
    "junction": ContextMessage("explain column", "junction"),
    "level": ContextMessage("explain column", "level"),
    "share": ContextMessage("explain column", "share"),
    "free_field": ContextMessage("explain column", "free_field"),
    "sum_of_terms": ContextMessage("explain column", "sum_of_terms"),
    "map_cell": ContextMessage("explain column", "map_cell"),
    "more_rays": ContextMessage("explain column", "more_rays"),
    "altitude": ContextMessage("explain column", "altitude"),
    "bearing": ContextMessage("explain column", "bearing"),
    "length": ContextMessage("explain column", "length"),
    "path_difference": ContextMessage("explain column", "path_difference"),
    "fresnel": ContextMessage("explain column", "fresnel"),
    "soft": ContextMessage("explain column", "soft"),
    "height": ContextMessage("explain column", "height"),
    "kind": ContextMessage("explain column", "kind"),
    "name": ContextMessage("explain column", "name"),
    "number": ContextMessage("explain column", "number"),
    "floor": ContextMessage("explain column", "floor"),
    "bottom": ContextMessage("explain column", "bottom"),
    "top": ContextMessage("explain column", "top"),
    "without_walls": ContextMessage("explain column", "without_walls"),
    "reduction": ContextMessage("explain column", "reduction"),
    "offset": ContextMessage("explain column", "offset"),
    "method": ContextMessage("explain column", "method"),
    "frequency": ContextMessage("explain column", "frequency"),
    "unweighted": ContextMessage("explain column", "unweighted"),
    "geometry": ContextMessage("explain column", "geometry"),
    "paths": ContextMessage("explain column", "paths"),
    POWER: ContextMessage("explain column", "power"),
    **VEHICLE_NAMES,
}
# The remarks in the last column of a worksheet.
_ROAD_REMARKS = {
    "vehicles": ContextMessage("worksheet", "N, veh/h"),
    "speed": ContextMessage("worksheet", "v, km/h"),
    "law": ContextMessage("worksheet", "of distance"),
    "emission": ContextMessage("worksheet", "L0, one vehicle"),
    "flow": ContextMessage("worksheet", "10 lg(N/v)"),
    "constant": ContextMessage("worksheet", "the model's own"),
    "correction": Message("gradient, surface, the road's `correction`"),
    "distance": ContextMessage("worksheet", "distance coefficient × lg(7.5/r)"),
    "angle": ContextMessage("worksheet", "10 lg(θ/180°)"),
    "ground": Message("where it exceeds the screening"),
    "air": ContextMessage("worksheet", "α(r* − 7.5)/1000"),
    "screening": Message("barriers, earthworks, decks, terrain"),
}
_POINT_SUM_REMARKS = {
    "distance": Message("from 7.5 m to the point, summed along the road"),
    "ground": "",
    "air": "",
}
_POWER_REMARKS = {
    "emission": Message("the given sound power per metre"),
    "constant": Message("to the level at 7.5 m"),
}
PATH_LABELS = {
    "direct": ContextMessage("path", "Direct"),
    "reflected": ContextMessage("path", "Reflected"),
    "under deck": ContextMessage("path", "Reflected under a deck"),
    "left": ContextMessage("path", "Around the left side"),
    "right": ContextMessage("path", "Around the right side"),
}
_POINT_SOURCE_REMARKS = {
    "emission": Message("one unit, at its stated distance"),
    "flow": ContextMessage("worksheet", "10 lg(count × usage)"),
    "distance": Message("20 lg(r0/r) for a point"),
    "screening": Message("barriers, hoardings, terrain"),
}
_KINDS = {"building": ContextMessage("legend", "Building"), "receiver": ContextMessage("legend", "Receiver")}


def column_title(column: str) -> str:
    """Translate a column's name for a workbook. A scenario's name within it stays as it is."""
    if column.startswith("level_"):
        return pgettext("explain column", "level_{scenario}", scenario=column.removeprefix("level_"))
    if column.startswith("without_walls_"):
        scenario = column.removeprefix("without_walls_")
        return pgettext("explain column", "without_walls_{scenario}", scenario=scenario)
    return str(_HEADINGS.get(column, column))


def heading(column: str) -> str:
    """Translate a column's name for text and pictures."""
    return str(_HEADINGS[column]).replace("_", " ") if column in _HEADINGS else column


def source_name(name: str) -> str:
    """Translate the name of the row for distant roads. A user's name stays as it is."""
    return pgettext("explain", "(minor contributions)") if name == WEAK_ROADS else name


def notes_text(notes: Mapping[str, str]) -> str:
    """Format the heading lines."""
    return _aligned(list(notes.items()), text_columns=(0, 1))


def totals_text(levels: pd.DataFrame) -> str:
    """Format the level in each scenario."""
    table = levels.drop(columns="method").dropna(axis=1, how="all")
    return pgettext("explain", "Level, dB(A)") + "\n" + _table(table)


def scenario_text(case: str, sources: pd.DataFrame, terms: pd.DataFrame, rays: pd.DataFrame) -> Iterator[str]:
    """Yield the text for one scenario: its sources, and a worksheet for each of its loudest sections."""
    if sources.empty:
        yield _("{case}: no source is in range here.", case=case)
        return
    yield _("{case}: by source, dB(A); losses in dB", case=case) + "\n" + _table(_loudest_sources(sources))
    sections = [
        rows for _key, rows in terms[terms["source"] != WEAK_ROADS].groupby(["source", "section"], sort=False)
    ]
    shown = [rows for rows in sections[:_MAX_SECTIONS] if rows["share"].sum() >= _MIN_SHARE] or sections[:1]
    for rows in shown:
        divided = terms["section"][terms["source"] == rows["source"].iloc[0]].nunique() > 1
        yield _worksheet(case, rows, rays, divided)
    if len(sections) > len(shown):
        yield _(
            "Quieter sections not shown: {count}. The saved tables have them all.",
            count=len(sections) - len(shown),
        )


def bands_text(case: str, bands: pd.DataFrame) -> Iterator[str]:
    """Yield the terms by octave band of one scenario's loudest sources."""
    sources = [rows for _name, rows in bands[bands["source"] != WEAK_ROADS].groupby("source", sort=False)]
    for place, rows in enumerate(sources[:_MAX_SECTIONS]):
        if place and 100 * to_energy(rows["level"]).sum() < _MIN_SHARE * to_energy(bands["level"]).sum():
            return
        used = [name for name in BAND_TERMS if (rows[name].abs() >= 0.005).any()]
        lines = [["Hz", *map(str, rows["frequency"])]]
        for name in ("free_field", *used, "level", "unweighted"):
            lines.append([heading(name), *map(_number, rows[name])])
        title = _(
            "{case}: {source} by octave band, dB(A); losses in dB", case=case, source=rows["source"].iloc[0]
        )
        yield f"{title}\n{_aligned(lines, (0,))}"


def paths_text(case: str, paths: pd.DataFrame, column: str) -> Iterator[str]:
    """Yield what each kind of indirect path delivers, if any does. `column` holds the scenario's levels."""
    heard = paths[(paths["kind"] != "direct") & (paths[column] > -float("inf"))]
    lines = [
        [str(label), str(len(own)), _number(float(to_level(to_energy(own).sum())))]
        for kind, label in PATH_LABELS.items()
        if len(own := heard[column][heard["kind"] == kind])
    ]
    if lines:
        title = _("{case}: reflected and side paths, dB(A)", case=case)
        yield f"{title}\n{_aligned([['', heading('paths'), heading('level')], *lines], (0,))}"


def floors_text(case: str, floors: pd.DataFrame) -> str:
    """Format one scenario's levels, with a line for each façade or receiver and a cell for each floor."""
    has_barriers = "reduction" in floors and bool((floors["reduction"].abs() >= 0.05).any())
    stacks = [rows for _key, rows in floors.groupby(["kind", "name", "offset"], sort=False)]
    stacks = [rows for rows in stacks if rows["level"].notna().any()]
    stacks.sort(key=lambda rows: (rows["kind"].iloc[0] != "receiver", -rows["level"].max()))
    lines = []
    for rows in sorted(stacks[:_MAX_FACADES], key=lambda rows: rows["offset"].iloc[0]):
        cells = [
            _number(row.level, 1)
            + (f" ({_number(row.reduction, 1)})" if has_barriers and pd.notna(row.level) else "")
            for row in rows.itertuples()
        ]
        first = rows.iloc[0]
        lines.append(
            [f"{first['offset']:.1f} m", str(_KINDS[first["kind"]]), first["name"], "  ".join(cells)]
        )
    title = _("{case}: dB(A) in front of each floor, from the lowest", case=case)
    if has_barriers:
        title = _(
            "{case}: dB(A) in front of each floor, from the lowest; in brackets, the barriers' insertion "
            "loss",
            case=case,
        )
    more = [_("Quieter façades not shown: {count}.", count=len(stacks) - len(lines))] * (
        len(stacks) > len(lines)
    )
    return "\n".join([title, _aligned(lines, text_columns=(1, 2, 3)) or "-", *more])


def _loudest_sources(sources: pd.DataFrame) -> pd.DataFrame:
    """Return the loudest sources and one row for the rest, without columns that are all zero or empty."""
    named = sources[sources["source"] != WEAK_ROADS]
    table, rest = named.iloc[:_MAX_SOURCES], named.iloc[_MAX_SOURCES:]
    if len(rest):
        levels = {
            name: sum_levels(rest[name].dropna().to_numpy())
            for name in (*VEHICLE_CLASSES, POWER, "level")
            if name in rest and rest[name].notna().any()
        }
        summed = {
            "source": pgettext("explain", "({count} more)", count=len(rest)),
            "share": rest["share"].sum(),
        }
        table = pd.concat([table, pd.DataFrame([levels | summed])])
    table = pd.concat(
        [table, sources[sources["source"] == WEAK_ROADS].assign(source=source_name(WEAK_ROADS))]
    )
    unused = [name for name in ON_THE_WAY if not (table[name].abs() >= 0.005).any()]
    return table.drop(columns=["scenario", *unused]).dropna(axis=1, how="all")


def _worksheet(case: str, rows: pd.DataFrame, rays: pd.DataFrame, divided: bool) -> str:
    first = rows.iloc[0]
    is_road, name = first["class"] != "", source_name(first["source"])
    if divided:
        name = pgettext("explain", "{source}, section {section}", source=name, section=first["section"])
    title = [
        pgettext(
            "explain",
            "{case}: {source}, {share:.1f} % of the energy",
            case=case,
            source=name,
            share=rows["share"].sum(),
        ),
        _(
            "r = {r:.2f} m, r* = {r_star:.2f} m, θ = {theta:.1f}°, mean path height {mean_height:.2f} m",
            **first,
        )
        if is_road and first["law"] != POINT_SUM
        else pgettext("explain", "nearest point {nearest:.2f} m away", **first),
    ]
    if is_road and len(rays):
        own = rays[(rays["source"] == first["source"]) & (rays["section"] == first["section"])]
        if len(own) and pd.notna((shortest := own.loc[own["length"].idxmin()])["path_difference"]):
            title.append(
                _(
                    "Its shortest ray: {length:.1f} m long, path difference {path_difference:.3f} m",
                    **shortest,
                )
            )
    lines = [["", *(heading(each) for each in rows["class"]), ""]] if is_road else []
    remarks: dict[str, object] = {**(_ROAD_REMARKS if is_road else _POINT_SOURCE_REMARKS)}
    hidden = set() if is_road else {name for name in _ROADS_ONLY if name != "reflection" or not first[name]}
    if first["law"] == POINT_SUM:
        remarks, hidden = remarks | _POINT_SUM_REMARKS, {"law", "angle", "foliage", "junction"}
    if first["class"] == POWER:
        remarks, hidden = remarks | _POWER_REMARKS, hidden | {"vehicles", "speed", "flow"}
    for term in ("vehicles", "speed", "law", *TERMS, "level"):
        if term not in hidden:
            cells = [
                pgettext("explain", "headway") if cell == "headway" else _number(cell) for cell in rows[term]
            ]
            lines.append([heading(term), *cells, str(remarks.get(term, ""))])
    return "\n".join([*title, _aligned(lines, text_columns=(0, len(rows) + 1))])


def _number(value: object, decimals: int = 2) -> str:
    if isinstance(value, float):
        return "-" if pd.isna(value) else f"{round(value, decimals) + 0.0:.{decimals}f}"
    return str(value)


def _table(table: pd.DataFrame) -> str:
    header = [pgettext("explain column", "share %") if name == "share" else heading(name) for name in table]
    return _aligned([header, *([_number(cell) for cell in row] for row in table.to_numpy(object))], (0,))


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)


def _aligned(rows: Sequence[Sequence[str]], text_columns: Sequence[int]) -> str:
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - _width(cell))
        return cell + padding if column in text_columns else padding + cell

    return "\n".join("  ".join(padded(*cell) for cell in enumerate(row)).rstrip() for row in rows)

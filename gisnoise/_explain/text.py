"""Explanations and sections as plain text."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from gisnoise._explain.account import FAINT
from gisnoise._explain.terms import ON_THE_WAY, TERMS
from gisnoise._explain.words import heading, knows, say, source_name
from gisnoise._read.traffic.model import VEHICLE_CLASSES
from gisnoise.equations.decibels import sum_levels

_MOST_SOURCES, _MOST_SECTIONS, _MOST_FACADES = 10, 3, 20
_LEAST_SHARE = 1.0  # of a section that gets a worksheet [%]
_ROADS_ONLY = ("vehicles", "speed", "law", "constant", "correction", "angle", "reflection", "junction")


def notes_text(notes: Mapping[str, str]) -> str:
    """The heading lines."""
    return _aligned(list(notes.items()), text_columns=(0, 1))


def totals_text(levels: pd.DataFrame, language: str) -> str:
    """The level in each scenario."""
    table = levels.drop(columns="method").dropna(axis=1, how="all")
    return f"{say('totals', language)}\n{_table(table, language)}"


def scenario_text(
    case: str, sources: pd.DataFrame, terms: pd.DataFrame, rays: pd.DataFrame, language: str
) -> Iterator[str]:
    """Blocks for one scenario's rows: its sources, and a worksheet for each of its loudest sections."""
    if sources.empty:
        yield say("silent", language, case=case)
        return
    yield f"{say('by_source', language, case=case)}\n{_table(_leading(sources, language), language)}"
    sections = [
        rows for _, rows in terms[terms["source"] != FAINT].groupby(["source", "section"], sort=False)
    ]
    shown = [rows for rows in sections[:_MOST_SECTIONS] if rows["share"].sum() >= _LEAST_SHARE] or sections[
        :1
    ]
    for rows in shown:
        divided = terms["section"][terms["source"] == rows["source"].iloc[0]].nunique() > 1
        yield _worksheet(case, rows, rays, divided, language)
    if len(sections) > len(shown):
        yield say("more_sections", language, count=len(sections) - len(shown))


def floors_text(case: str, floors: pd.DataFrame, language: str) -> str:
    """One scenario's rows: a line for each façade or receiver, and a cell for each floor."""
    walled = "reduction" in floors and bool((floors["reduction"].abs() >= 0.05).any())
    stacks = [rows for _, rows in floors.groupby(["kind", "name", "offset"], sort=False)]
    stacks = [rows for rows in stacks if rows["level"].notna().any()]
    stacks.sort(key=lambda rows: (rows["kind"].iloc[0] != "receiver", -rows["level"].max()))
    lines = []
    for rows in sorted(stacks[:_MOST_FACADES], key=lambda rows: rows["offset"].iloc[0]):
        cells = [
            _number(row.level, 1)
            + (f" ({_number(row.reduction, 1)})" if walled and pd.notna(row.level) else "")
            for row in rows.itertuples()
        ]
        first = rows.iloc[0]
        lines.append(
            [f"{first['offset']:.1f} m", say(first["kind"], language), first["name"], "  ".join(cells)]
        )
    title = say("floors", language, case=case) + say("floors_walls", language) * walled
    more = [say("more_facades", language, count=len(stacks) - len(lines))] * (len(stacks) > len(lines))
    return "\n".join([title, _aligned(lines, text_columns=(1, 2, 3)) or "-", *more])


def _leading(sources: pd.DataFrame, language: str) -> pd.DataFrame:
    """The loudest, and one row for the rest; without the columns that say nothing."""
    named = sources[sources["source"] != FAINT]
    table, rest = named.iloc[:_MOST_SOURCES], named.iloc[_MOST_SOURCES:]
    if len(rest):
        levels = {
            name: sum_levels(rest[name].dropna().to_numpy())
            for name in (*VEHICLE_CLASSES, "level")
            if name in rest and rest[name].notna().any()
        }
        summed = {"source": say("others", language, count=len(rest)), "share": rest["share"].sum()}
        table = pd.concat([table, pd.DataFrame([levels | summed])])
    table = pd.concat([table, sources[sources["source"] == FAINT].assign(source=say(FAINT, language))])
    idle = [name for name in ON_THE_WAY if not (table[name].abs() >= 0.005).any()]
    return table.drop(columns=["scenario", *idle]).dropna(axis=1, how="all")


def _worksheet(case: str, rows: pd.DataFrame, rays: pd.DataFrame, divided: bool, language: str) -> str:
    first = rows.iloc[0]
    is_road, name = first["class"] != "", source_name(first["source"], language)
    if divided:
        name = say("part", language, source=name, section=first["section"])
    title = [
        say("worksheet", language, case=case, source=name, share=rows["share"].sum()),
        say("geometry" if is_road else "nearest", language, **first),
    ]
    if is_road and len(rays):
        own = rays[(rays["source"] == first["source"]) & (rays["section"] == first["section"])]
        if len(own) and pd.notna((shortest := own.loc[own["length"].idxmin()])["path_difference"]):
            title.append(say("least_ray", language, **shortest))
    lines = [["", *(heading(each, language) for each in rows["class"]), ""]] if is_road else []
    for term in ("vehicles", "speed", "law", *TERMS, "level"):
        if is_road or term not in _ROADS_ONLY:
            how = f"how_{term}" if is_road else f"how_works_{term}"
            cells = [say(cell, language) if cell == "headway" else _number(cell) for cell in rows[term]]
            lines.append([heading(term, language), *cells, say(how, language) if knows(how) else ""])
    return "\n".join([*title, _aligned(lines, text_columns=(0, len(rows) + 1))])


def _number(value: object, decimals: int = 2) -> str:
    if isinstance(value, float):
        return "-" if pd.isna(value) else f"{round(value, decimals) + 0.0:.{decimals}f}"
    return str(value)


def _table(table: pd.DataFrame, language: str) -> str:
    header = [heading(name, language) + " %" * (name == "share" and language != "zh") for name in table]
    return _aligned([header, *([_number(cell) for cell in row] for row in table.to_numpy(object))], (0,))


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)


def _aligned(rows: Sequence[Sequence[str]], text_columns: Sequence[int]) -> str:
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - _width(cell))
        return cell + padding if column in text_columns else padding + cell

    return "\n".join("  ".join(padded(*cell) for cell in enumerate(row)).rstrip() for row in rows)

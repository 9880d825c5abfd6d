"""The year and the period of each row of a traffic table."""

import numpy as np
import pandas as pd

from gisnoise._findings import Findings, first_few
from gisnoise._tables.columns import nearest
from gisnoise._tables.keys import normal_key
from gisnoise._traffic import names
from gisnoise._traffic.values import Rows


def merged_down(cells: pd.Series, rows: Rows, findings: Findings) -> list[str]:
    """An empty cell repeats the one above: that is what is left of merged cells in a CSV file."""
    empty = (cells == "").to_numpy()
    if empty.all():
        return []
    rows.refuse(np.logical_and.accumulate(empty), f'"{cells.name}" is empty. Fill it in.')
    if empty.any():
        findings.warn(
            f'{rows.name(empty)}: the empty "{cells.name}" is taken from the row above.',
            chinese=f"{rows.place}：第 {first_few(rows.labels[empty])} 行的“{cells.name}”为空，"
            "已沿用上一行。",
            layer="traffic",
        )
    return list(cells.mask(empty).ffill())


def read_years(
    cells: pd.Series | None, periods: pd.Series | None, rows: Rows, findings: Findings
) -> list[str]:
    """Each row's year or term, or "". Without its own column it may stand in the period: ``2031_day``."""
    if cells is None and periods is not None:
        texts = merged_down(periods, rows, findings) or [""] * len(periods)
        labels = {text: names.read_label(text) for text in set(texts)}
        return [labels[text].get("year") or labels[text].get("term", "") for text in texts]
    texts = [] if cells is None else merged_down(cells, rows, findings)
    years = {text: names.read_year(text) or "" for text in set(texts)}
    wrong = np.array([not years[text] for text in texts])
    if wrong.any():
        rows.refuse(wrong, f'"{texts[wrong.argmax()]}" is no year. Write it like 2031.')
    return [years[text] for text in texts] or [""] * len(rows.labels)


def read_periods(cells: pd.Series | None, rows: Rows, findings: Findings) -> list[str]:
    """Each row's period; ``day`` if the table has none."""
    texts = [] if cells is None else merged_down(cells, rows, findings)
    spellings: dict[str, str] = {}
    periods = {}
    for text in dict.fromkeys(texts):
        label = names.read_label(text)
        period = label["period"] if label.keys() - {"year", "term"} == {"period"} else names.read_period(text)
        periods[text] = spellings.setdefault(normal_key(period), period)
        guess = nearest(period, ("day", "evening", "night"), 0.8) or names.period_within(period)
        if guess not in (None, period):
            findings.warn(
                f'{rows.place}: "{period}" counts as a period of its own. Did you mean "{guess}"?',
                chinese=f"{rows.place}：“{period}”被视为单独的时段，请核对是否应为“{guess}”。",
                layer="traffic",
            )
    return [periods[text] for text in texts] or ["day"] * len(rows.labels)

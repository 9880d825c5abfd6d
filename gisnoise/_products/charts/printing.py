"""Results as plain text for a terminal."""

import textwrap

import numpy as np
import pandas as pd

from gisnoise._straight.compliance import FARTHEST


def profile_text(
    notes: dict[str, str], emission: pd.DataFrame, levels: pd.DataFrame, compliance: pd.DataFrame
) -> str:
    """The sources, the levels and the compliance distances."""
    sources = emission[emission["flow"] > 0].drop(columns=["road", "method"])
    if sources["feature"].nunique() < 2:
        sources = sources.drop(columns="feature")
    blocks = [_notes(notes), _block("Sources: veh/h, km/h, and dB(A) at 7.5 m", sources, 2)]
    for (scenario, height), rows in levels.groupby(["scenario", "height"], sort=False):
        title = f"{scenario}, {height:g} m high: dB(A) by metres from the centreline"
        blocks.append(
            _block(title, rows.drop(columns=["scenario", "height", "method"]).dropna(axis=1, how="all"))
        )
    cells = compliance.assign(
        cell=[_distances(*pair) for pair in compliance[["from_centreline", "from_boundary"]].to_numpy()],
        zone="class " + compliance["zone"],
    )
    wide = cells.pivot_table(
        index=["scenario", "height"], columns="zone", values="cell", aggfunc="first", sort=False
    )
    title = "GB 3096-2008 is met beyond these metres from the centreline (from the red line)"
    return "\n\n".join([*blocks, _block(title, wide.rename_axis(columns=None).reset_index())])


def comparison_text(
    notes: dict[str, str], levels: pd.DataFrame, errors: pd.DataFrame, methods: pd.DataFrame, advice: str
) -> str:
    """The levels by method, the errors, and what the names mean."""
    blocks = [_notes(notes)]
    for (scenario, height), rows in levels.groupby(["scenario", "height"], sort=False) if len(levels) else ():
        title = f"{scenario}, {height:g} m high: dB(A) by metres from the centreline; drop per doubling"
        blocks.append(
            _block(
                title, rows.drop(columns=["scenario", "height"]).rename(columns={"drop_per_doubling": "drop"})
            )
        )
    if len(errors):
        blocks.append(_block("Predicted minus measured, dB", errors, 2))
    blocks.append(_notes(dict(zip(methods["method"], methods["label"], strict=True))))
    return "\n\n".join(filter(None, [*blocks, textwrap.fill(advice, 100)]))


def _notes(notes: dict[str, str]) -> str:
    width = max(map(len, notes), default=0) + 2
    return "\n".join(f"{heading:<{width}}{text}" for heading, text in notes.items())


def _distances(centreline: float, boundary: float) -> str:
    return f"> {FARTHEST:.0f}" if np.isinf(centreline) else f"{centreline:.1f} ({boundary:.1f})"


def _block(title: str, table: pd.DataFrame, decimals: int = 1) -> str:
    if table.empty:
        return f"{title}\nnone"

    def cell(value: float) -> str:
        return f"{round(value, decimals) + 0.0:.{decimals}f}"

    with pd.option_context("display.unicode.east_asian_width", True):
        return f"{title}\n{table.to_string(index=False, na_rep='-', float_format=cell, col_space=6)}"

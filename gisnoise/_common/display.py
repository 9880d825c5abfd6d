"""How results show themselves in Jupyter."""

import base64
import html
import io
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DPI, _MOST_ROWS = 80, 30
_LEFT = 'style="text-align:left"'


def showing(figure: "Figure") -> "Figure":
    """Jupyter shows a figure by itself only once pyplot has drawn one."""
    figure._repr_png_ = partial(_preview, figure)  # type: ignore[attr-defined]
    return figure


def as_html(
    facts: Mapping[str, object],
    tables: Mapping[str, pd.DataFrame] | None = None,
    warnings: Iterable[str] = (),
    *,
    figure: "Figure | None" = None,
) -> str:
    """A figure, then facts and warnings, then each table that is not empty under its title."""
    parts = []
    if figure is not None:
        source = "data:image/png;base64," + base64.b64encode(_preview(figure)).decode()
        parts.append(f'<img src="{source}" alt="Plot of the result" style="max-width:100%">')
    rows = [
        f"<tr><th {_LEFT}>{html.escape(name)}</th><td {_LEFT}>{html.escape(str(fact))}</td></tr>"
        for name, fact in [*facts.items(), *(("Warning", warning) for warning in warnings)]
    ]
    parts.append(f"<table>{''.join(rows)}</table>")
    for title, table in (tables or {}).items():
        if len(table):
            cells = pd.DataFrame(table).drop(columns="geometry", errors="ignore")
            parts.append(f"<h4>{html.escape(title)}</h4>")
            parts.append(
                cells.to_html(index=False, max_rows=_MOST_ROWS, na_rep="", float_format="{:.1f}".format)
            )
    return "".join(parts)


def _preview(figure: "Figure") -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=_DPI)
    return picture.getvalue()

"""The one way in which results show themselves in Jupyter."""

import base64
import html
import io
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from gisnoise._common.i18n import _

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DPI, _MAX_ROWS = 80, 30
_LEFT = 'style="text-align:left"'


def with_preview(figure: "Figure") -> "Figure":
    """Return the figure with a preview, because Jupyter shows figures only once pyplot has drawn one."""
    figure._repr_png_ = partial(_preview, figure)  # type: ignore[attr-defined]
    return figure


def as_html(
    facts: Mapping[str, object],
    tables: Mapping[str, pd.DataFrame] | None = None,
    warnings: Iterable[object] = (),
    *,
    figure: "Figure | None" = None,
    text: str = "",
) -> str:
    """Return a result's HTML: the figure, facts, warnings, non-empty tables and fixed-width text."""
    parts = []
    if figure is not None:
        source = "data:image/png;base64," + base64.b64encode(_preview(figure)).decode()
        description = html.escape(_("Plot of the result"))
        parts.append(f'<img src="{source}" alt="{description}" style="max-width:100%">')
    rows = [
        f"<tr><th {_LEFT}>{html.escape(name)}</th><td {_LEFT}>{html.escape(str(fact))}</td></tr>"
        for name, fact in [*facts.items(), *((_("Warning"), warning) for warning in warnings)]
    ]
    parts.append(f"<table>{''.join(rows)}</table>")
    for title, table in (tables or {}).items():
        if len(table):
            cells = pd.DataFrame(table).drop(columns="geometry", errors="ignore")
            parts.append(f"<h4>{html.escape(title)}</h4>")
            parts.append(
                cells.to_html(index=False, max_rows=_MAX_ROWS, na_rep="", float_format="{:.1f}".format)
            )
    if text:
        parts.append(f"<pre>{html.escape(text)}</pre>")
    return "".join(parts)


def _preview(figure: "Figure") -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=_DPI)
    return picture.getvalue()

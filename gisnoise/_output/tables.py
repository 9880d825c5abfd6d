"""Writing tables as CSV files that Excel opens correctly in any language."""

from pathlib import Path

import pandas as pd

from gisnoise._output.text import spreadsheet_text


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write UTF-8 with a byte order mark. Floats get two decimals, NaN is empty, and text stays text."""
    cells = table.copy()
    for name, column in table.items():
        if pd.api.types.is_float_dtype(column):
            cells[name] = column.round(2) + 0.0
        elif not pd.api.types.is_numeric_dtype(column):
            cells[name] = column.map({text: spreadsheet_text(text) for text in column.dropna().unique()})
    cells.to_csv(path, index=False, encoding="utf-8-sig", float_format="%.2f", lineterminator="\r\n")

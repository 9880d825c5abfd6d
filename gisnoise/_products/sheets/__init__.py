"""Print-ready maps.

A `Theme` is what is mapped and a `Backdrop` is the site under it. `pages` puts them on a `Page`, which is
plain data; `draw` turns that into a figure, and `press` does so in several processes and binds the PDFs.
"""

from gisnoise._products.sheets.write import check_sheets, draw_sheet, sheet_names, write_sheets

__all__ = ["check_sheets", "draw_sheet", "sheet_names", "write_sheets"]

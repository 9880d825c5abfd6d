"""Print-ready maps.

A `Theme` is what is mapped and a `Backdrop` is the site under it. `pages` puts them on a `Page`, which is
plain data; `draw` turns that into a figure, and `workers` does so in several processes. Pages are worded
in the active language, and keep it wherever they are drawn.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gisnoise._output.sheets.write import check_sheets, draw_sheet, sheet_names, write_sheets

__all__ = ["check_sheets", "draw_sheet", "sheet_names", "write_sheets"]


def __getattr__(name: str) -> Any:
    # Late, so that the drawing processes start without loading any GIS file library.
    if name in __all__:
        return getattr(import_module(f"{__name__}.write"), name)
    raise AttributeError(name)

"""`[exports]`: the map in other programs' formats."""

from typing import Literal

from gisnoise._project.base import CrsName, Settings


class ExportSettings(Settings):
    """On ``auto``, a format comes along with the sheets, unless the map is very large or cannot have it.

    `dxf_crs` is the CRS of the drawing that is to take the isolines, if that drawing is no input.
    """

    qgis: bool = True
    dxf: bool | Literal["auto"] = "auto"
    kmz: bool | Literal["auto"] = "auto"
    html: bool | Literal["auto"] = "auto"
    dxf_crs: CrsName = None

"""This module converts from the working CRS back to the coordinates in which a user's file was drawn."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS

from gisnoise._common.arrays import Floats
from gisnoise._common.i18n import Message
from gisnoise._read.crs import systems
from gisnoise._read.crs.reprojection import METRES_PER_UNIT
from gisnoise._read.layers.layer import Layer
from gisnoise.settings.layers import LayerSettings

_SAMPLE = 100


@dataclass(frozen=True)
class Drawing:
    """The plane coordinate system of a drawing.

    It is `crs` without `shift` [m] of zone prefix, in units of `unit` metres, and with the northing first if
    `swap_xy` is set. `file` is the DXF that is drawn in it, if there is one.
    """

    crs: CRS | None
    shift: float = 0.0
    unit: float = 1.0
    swap_xy: bool = False
    file: Path | None = None

    def from_working(self, xy: Floats, working: CRS | None) -> Floats:
        """Convert points of shape (n, 2) from the working CRS to the drawing's coordinates."""
        drawn = (systems.convert(xy, working, self.crs) - np.array([self.shift, 0])) / self.unit
        return drawn[:, ::-1] if self.swap_xy else drawn


class DrawingTracker:
    """A tracker of the layers that may come from CAD: DXF files, and roads that state no CRS."""

    def __init__(self) -> None:
        self._opened: dict[tuple[str, Message | str], Floats] = {}
        self._found: list[Drawing] = []

    def note_opened(self, layer: Layer) -> None:
        """Remember some coordinates of a layer as its file has them."""
        if _dxf(layer) or (layer.kind == "roads" and layer.crs is None):
            self._opened[layer.kind, layer.place] = shapely.get_coordinates(layer.geometry[:_SAMPLE])

    def note_located(self, layer: Layer, settings: LayerSettings) -> None:
        """Derive the `Drawing` once the layer's CRS is known. Any remaining shift is a zone prefix."""
        before = self._opened.pop((layer.kind, layer.place), None)
        if before is not None and (layer.crs is None or layer.crs.is_projected):
            after, unit = shapely.get_coordinates(layer.geometry[:_SAMPLE]), METRES_PER_UNIT[settings.units]
            shift = np.nanmedian(after[:, 0]) - np.nanmedian(before[:, int(settings.swap_xy)]) * unit
            self._found.append(
                Drawing(layer.crs, float(shift.round(-6)), unit, settings.swap_xy, _dxf(layer))
            )

    def first(self) -> Drawing | None:
        """Return the coordinate system of the first DXF, or else of the roads, or None."""
        return min(self._found, key=lambda drawing: drawing.file is None, default=None)


def _dxf(layer: Layer) -> Path | None:
    return next((file for file in layer.files if file.suffix.lower() == ".dxf"), None)

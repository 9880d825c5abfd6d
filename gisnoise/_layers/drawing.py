"""The way back from the working CRS to the coordinates in which a user's file was drawn."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS

from gisnoise._layers import crs as systems
from gisnoise._layers.layer import Floats, Layer


@dataclass(frozen=True)
class Drawing:
    """A plane system: `crs` less `shift` [m] of zone prefix, in units of `unit` metres, perhaps north first.

    `place` names the layer that is drawn in it, and `file` is that layer's if it is a DXF.
    """

    crs: CRS | None
    place: str = ""
    shift: float = 0.0
    unit: float = 1.0
    swap_xy: bool = False
    file: Path | None = None

    def from_working(self, xy: Floats, working: CRS | None) -> Floats:
        """Points of shape (n, 2) in the drawing's own numbers."""
        drawn = (systems.convert(xy, working, self.crs) - np.array([self.shift, 0])) / self.unit
        return drawn[:, ::-1] if self.swap_xy else drawn


def find_drawing(opened: Layer, located: Layer, unit: float, swap_xy: bool) -> Drawing | None:
    """From a layer as its file has it, and the same once its CRS is settled. None if it is in degrees."""
    if located.crs is not None and not located.crs.is_projected:
        return None
    before, after = (shapely.get_coordinates(layer.geometry[:100]) for layer in (opened, located))
    shift = np.nanmedian(after[:, 0] - before[:, int(swap_xy)] * unit)
    file = next((file for file in opened.files if file.suffix.lower() == ".dxf"), None)
    return Drawing(located.crs, located.place, float(np.round(shift)), unit, swap_xy, file)

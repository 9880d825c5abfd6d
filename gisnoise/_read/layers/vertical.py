"""This module accounts for a layer's Z values, and takes the heights of receivers from them."""

from dataclasses import replace

import numpy as np
import shapely

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._read.layers.layer import Layer
from gisnoise._read.site import Terrain
from gisnoise._read.tables.columns import is_known
from gisnoise.settings.layers import LayerSettings, ReceiverSettings


def note_z(layer: Layer, settings: LayerSettings, factor: float, *, is_used: bool) -> None:
    """Record the layer's Z values, unless it has none but 0. `factor` turns them into metres."""
    z = shapely.get_coordinates(layer.geometry[shapely.has_z(layer.geometry)], include_z=True)[:, 2]
    if (z := z[np.abs(z) < 1e6]).any():  # Shapefiles mark a missing Z with a huge number.
        layer.inventory.add("z", ["Z"])
        layer.inventory.measure("Z", z * factor, "m")
        if is_used:
            layer.inventory.use("z", "Z", getattr(settings, "z", "altitude"))
        elif "z" in settings.model_fields_set:
            layer.inventory.skip("z", "Z", "ignore")


def heights_from_z(
    layer: Layer, settings: ReceiverSettings, terrain: Terrain | None, diagnostics: Diagnostics
) -> Layer:
    """Return the points in 2-D, with their Z as the `height` above the ground [m]."""
    if settings.z == "ignore":
        return layer
    x, y, z = shapely.get_coordinates(layer.geometry, include_z=True).T
    height = z - terrain.at(x, y) if terrain and settings.z == "altitude" else z
    problem = Message("no Z values, which `z` needs. Remove that line, and use `height`.")
    layer.error(diagnostics, np.isnan(z), problem)
    problem = Message("Z lies below the ground. Check `z`; without [terrain] the ground is at altitude 0.")
    layer.error(diagnostics, height < 0, problem)
    known = (column for column in layer.attributes if is_known(column, ["height"]))
    column = settings.columns.get("height") or next(known, "height")
    # The unit in each cell overrides any that is stated for the column.
    table = layer.attributes.assign(**{column: [f"{value:.4f} m" for value in np.fmax(height, 0)]})
    return replace(layer, attributes=table, geometry=shapely.force_2d(layer.geometry))

"""This module reads storeys and names from the texts of a drawing."""

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.arrays import Shapes
from gisnoise._read.formats.cad.model import Item, decode_text
from gisnoise._read.formats.cad.shapes import clipped
from gisnoise._read.layers import words
from gisnoise._read.layers.layer import as_geometry_array
from gisnoise._read.tables.columns import plain_text

TEXTS = ("TEXT", "MTEXT", "ATTRIB")
_MAX_LABEL_DISTANCE = 20.0  # [m]


def _text(item: Item) -> tuple[str, shapely.Point]:
    """Return a text without its formatting, and its position, which is empty if it is clipped away."""
    from ezdxf.tools import text as formatting

    entity = item.entity
    if entity.dxftype() == "MTEXT":
        text, position = formatting.fast_plain_mtext(decode_text(entity.text)), entity.dxf.insert
    else:
        text = formatting.plain_text(decode_text(entity.dxf.text))
        position = entity.ocs().to_wcs(entity.get_placement()[1])
    point = shapely.Point(item.to_model([position])[0, :2])
    return str(text).strip(), clipped(point, item, as_area=False)


def floors_inside(footprints: Shapes, texts: list[Item], chosen: set[str]) -> np.ndarray:
    """Return the number of storeys that is written in each footprint, or 0.

    A bare number may be a house number or an altitude, so it is used only on the buildings' own layers,
    or beside a structure such as 砖. A text belongs to the smallest footprint around it.
    """
    floors = np.zeros(len(footprints))
    labels = [
        (plain_text(text).casefold(), point, item.layer) for item in texts for text, point in [_text(item)]
    ]
    labels = [
        label
        for label in labels
        if not set(label[0]) & set(".~;") and 0 < (words.floors(label[0]) or 0) <= 200
    ]
    text, footprint = shapely.STRtree(footprints).query(
        as_geometry_array(label[1] for label in labels), predicate="intersects"
    )
    pairs = pd.DataFrame({"text": text, "footprint": footprint, "area": shapely.area(footprints[footprint])})
    for row, group in pairs.sort_values("area").drop_duplicates("text").groupby("footprint"):
        inside = [labels[index] for index in group["text"]]
        labelled = [
            words.floors(word) or 0 for word, _, _ in inside if word[0].isalpha() or word[-1].isalpha()
        ]
        bare = [float(word) for word, _, name in inside if word.isdigit() and (labelled or name in chosen)]
        floors[row] = max(labelled) if max(labelled, default=0) > 1 else max([*bare, *labelled], default=0)
    return floors


def nearest_names(shapes: Shapes, texts: list[Item], scale: float) -> list[str]:
    """Return the nearest text to each geometry, or "" if none is near."""
    labels = [_text(item) for item in texts]
    names = [""] * len(shapes)
    tree = shapely.STRtree([point for _, point in labels])
    for row, label in tree.query_nearest(
        shapes, max_distance=_MAX_LABEL_DISTANCE * scale, all_matches=False
    ).T:
        names[row] = labels[label][0]
    return names

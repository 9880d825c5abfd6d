"""This module defines `Layer` and the kinds of layer, and selects a layer from a file that has several."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyproj import CRS

from gisnoise._common.arrays import Mask, Shapes
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message, PluralMessage, join_sentences
from gisnoise._common.inventory import FileInventory
from gisnoise._read.tables.columns import normal_key, suggest
from gisnoise.errors import InputError

POINTS, LINES, POLYGONS = 0, 1, 2
SHAPE_NAMES = ("points", "lines", "polygons")


@dataclass(frozen=True)
class LayerKind:
    """A kind of layer, with the dimensions of its geometry and the layer names that identify it."""

    dimensions: tuple[int, ...]
    names: tuple[str, ...]


KINDS = {
    "roads": LayerKind((LINES,), ("road", "道路", "道路中心线", "公路", "路网")),
    "buildings": LayerKind((POLYGONS,), ("building", "建筑", "建筑物", "房屋", "居民地", "JMD")),
    "barriers": LayerKind((LINES,), ("barrier", "walls", "声屏障", "屏障")),
    "receivers": LayerKind((POINTS,), ("receiver", "敏感点", "预测点", "保护目标")),
    "monitoring": LayerKind((POINTS,), ("监测点", "监测点位", "现状监测", "噪声监测点")),
    "areas": LayerKind((POLYGONS,), ("area", "范围", "评价范围")),
    "terrain": LayerKind((POINTS, LINES), ("contours", "地形", "等高线", "高程点", "DGX", "GCD")),
    "ground": LayerKind((POLYGONS,), ("地面",)),
    "foliage": LayerKind((POLYGONS,), ("trees", "绿化带", "林带")),
    "zones": LayerKind((POLYGONS,), ("zone", "功能区", "声环境功能区")),
    "sources": LayerKind((POINTS, POLYGONS), ("source", "声源", "噪声源")),
    "hoardings": LayerKind((LINES,), ("hoarding", "围挡", "施工围挡")),
    "site_boundary": LayerKind((POLYGONS,), ("场界", "施工场界", "厂界")),
}


@dataclass(frozen=True)
class Layer:
    """One layer of a user's file, with its `attributes` and a shapely `geometry` (or None) for each row.

    `place` names the layer at the start of messages. `feature` holds the id of each row in the file. `crs` is
    None if it is unknown. Readers note in `inventory` what they take from the file. `z_unit` is the stated
    vertical unit [m], and `in_feet` says that the file's CRS measures in feet.
    """

    kind: str
    place: Message | str
    attributes: pd.DataFrame
    geometry: Shapes
    feature: NDArray[Any]
    crs: CRS | None = None
    files: tuple[Path, ...] = ()
    is_table: bool = False
    inventory: FileInventory = field(default_factory=FileInventory, compare=False, repr=False)
    z_unit: float | None = None
    in_feet: bool = False

    def __len__(self) -> int:
        return len(self.geometry)

    def take(self, rows: NDArray[Any], geometry: Shapes | None = None) -> "Layer":
        """Return the given rows, by position or mask, with a new `geometry` if one is given."""
        return replace(
            self,
            attributes=self.attributes.iloc[rows].reset_index(drop=True),
            geometry=self.geometry[rows] if geometry is None else geometry,
            feature=self.feature[rows],
        )

    def describe_rows(self, rows: Mask) -> Message:
        """Return the count and the first ids of some rows: ``2 features (4, 17)``."""
        count, ids = len(set(self.feature[rows])), first_few(self.feature[rows])
        if self.is_table:
            return PluralMessage("{count:,} row ({ids})", "{count:,} rows ({ids})", count, ids=ids)
        return PluralMessage("{count:,} feature ({ids})", "{count:,} features ({ids})", count, ids=ids)

    def describe_problem(self, rows: Mask, problem: Message) -> Message:
        """Return a message that names the file and the rows, and then states their problem."""
        return Message(
            "{place}: {rows}: {problem}", place=self.place, rows=self.describe_rows(rows), problem=problem
        )

    def warn(self, diagnostics: Diagnostics, rows: Mask, problem: Message) -> None:
        """Warn about some rows, if there are any."""
        if rows.any():
            diagnostics.warn(
                self.describe_problem(rows, problem), layer=self.kind, geometries=self.geometry[rows]
            )

    def error(self, diagnostics: Diagnostics, rows: Mask, problem: Message) -> None:
        """Record an error in some rows, if there are any."""
        if rows.any():
            message = self.describe_problem(rows, problem)
            diagnostics.error(message, layer=self.kind, geometries=self.geometry[rows])


def as_geometry_array(geometries: Any) -> Shapes:
    """Return any sequence of geometries as a 1-D object array."""
    items = list(geometries)
    shapes = np.empty(len(items), object)
    shapes[:] = items
    return shapes


def frame_layer(kind: str, frame: pd.DataFrame) -> Layer:
    """Wrap a frame of the `Site` as a `Layer`, for messages about its rows."""
    return Layer(kind, f"[{kind}]", frame, frame["geometry"].to_numpy(), frame["feature"].to_numpy(object))


class SeveralLayersError(InputError):
    """A file needs a choice of layer. The message's values hold `place`, `example` and `layers`."""


def select_layers(
    kind: str, available: Mapping[str, int | None], wanted: list[str], place: Message | str
) -> list[str]:
    """Return the `wanted` layers (``*`` is a wildcard), or else the only one that suits `kind`.

    `available` gives each layer's dimension, or None where that is not known.
    """
    if not available:
        raise InputError(
            Message("{place} contains no layer with geometry. Check that it is the right file.", place=place)
        )
    if wanted:
        return list(
            dict.fromkeys(name for pattern in wanted for name in _matching(pattern, available, place))
        )
    own = {normal_key(name) for name in (kind, *KINDS[kind].names)}
    others = {normal_key(name) for other in KINDS for name in (other, *KINDS[other].names)} - own
    fitting = [
        name
        for name, dimension in available.items()
        if dimension in (None, *KINDS[kind].dimensions) and normal_key(name) not in others
    ]
    for candidates in (list(available), [name for name in available if normal_key(name) in own], fitting):
        if len(candidates) == 1:
            return candidates
    example = (fitting or [*available])[0]
    message = Message(
        '{place} has several layers. Choose under [{kind}], as in layer = "{example}"; a list of layers is '
        "read together. Its layers: {layers}.",
        place=place,
        kind=kind,
        example=example,
        layers=first_few(available, 40),
    )
    raise SeveralLayersError(message)


def _matching(pattern: str, available: Mapping[str, int | None], place: Message | str) -> list[str]:
    if pattern in available:
        return [pattern]
    if matches := [name for name in available if fnmatchcase(normal_key(name), normal_key(pattern))]:
        return matches
    missing = Message('{place} has no layer "{pattern}".', place=place, pattern=pattern)
    listing = Message("Its layers: {layers}.", layers=first_few(available, 40))
    raise InputError(join_sentences([missing, suggest(pattern, available), listing]))

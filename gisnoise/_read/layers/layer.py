"""One layer of a user's file, and what each kind of layer should hold.

Choosing among the layers of a file.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyproj import CRS

from gisnoise._common.arrays import Mask, Shapes
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message, PluralMessage
from gisnoise._read.tables.columns import nearest, normal_key
from gisnoise.errors import InputError

POINTS, LINES, POLYGONS = 0, 1, 2
SHAPE_NAMES = ("points", "lines", "polygons")


@dataclass(frozen=True)
class Kind:
    """The dimensions of a kind's geometry, and the layer names by which it is found in a file."""

    dimensions: tuple[int, ...]
    names: tuple[str, ...]


KINDS = {
    "roads": Kind((LINES,), ("road", "道路", "道路中心线", "公路", "路网")),
    "buildings": Kind((POLYGONS,), ("building", "建筑", "建筑物", "房屋", "居民地", "JMD")),
    "barriers": Kind((LINES,), ("barrier", "walls", "声屏障", "屏障")),
    "receivers": Kind((POINTS,), ("receiver", "敏感点", "预测点", "保护目标")),
    "areas": Kind((POLYGONS,), ("area", "范围", "评价范围")),
    "terrain": Kind((POINTS, LINES), ("contours", "地形", "等高线", "高程点", "DGX", "GCD")),
    "ground": Kind((POLYGONS,), ("地面",)),
    "foliage": Kind((POLYGONS,), ("trees", "绿化带", "林带")),
    "zones": Kind((POLYGONS,), ("zone", "功能区", "声环境功能区")),
    "sources": Kind((POINTS, POLYGONS), ("source", "声源", "噪声源")),
    "hoardings": Kind((LINES,), ("hoarding", "围挡", "施工围挡")),
    "site_boundary": Kind((POLYGONS,), ("场界", "施工场界", "厂界")),
}


@dataclass(frozen=True)
class Layer:
    """The user's `attributes` and a shapely `geometry` (or None) for each row.

    `place` opens messages, and `feature` finds a row in the file. `crs` is None where none is known.
    """

    kind: str
    place: str
    attributes: pd.DataFrame
    geometry: Shapes
    feature: NDArray[Any]
    crs: CRS | None = None
    files: tuple[Path, ...] = ()
    is_table: bool = False

    def __len__(self) -> int:
        return len(self.geometry)

    def take(self, rows: NDArray[Any], geometry: Shapes | None = None) -> "Layer":
        """The given rows, by position or mask, with new `geometry` if that is given."""
        return replace(
            self,
            attributes=self.attributes.iloc[rows].reset_index(drop=True),
            geometry=self.geometry[rows] if geometry is None else geometry,
            feature=self.feature[rows],
        )

    def listed(self, rows: Mask) -> Message:
        """Return the count and the first ids of some rows: ``2 features (4, 17)``."""
        count, ids = len(set(self.feature[rows])), first_few(self.feature[rows])
        if self.is_table:
            return PluralMessage("{count:,} row ({ids})", "{count:,} rows ({ids})", count, ids=ids)
        return PluralMessage("{count:,} feature ({ids})", "{count:,} features ({ids})", count, ids=ids)

    def describe_problem(self, rows: Mask, problem: Message | str) -> Message:
        """Return a message that names the file and the rows, and then states their problem."""
        return Message(
            "{place}: {rows}: {problem}", place=self.place, rows=self.listed(rows), problem=problem
        )

    def warn(self, diagnostics: Diagnostics, rows: Mask, problem: Message | str, chinese: str = "") -> None:
        """Warn about some rows, if there are any."""
        # LEGACY: delete `chinese` and every `| str` on `problem`.
        if rows.any():
            message = self.describe_problem(rows, problem)
            if chinese:  # LEGACY
                ids = self.feature[rows]
                chinese = f"{self.place}：{len(set(ids))} 个要素（{first_few(ids)}）{chinese}"
                diagnostics.warn(
                    message.render("en"), chinese=chinese, layer=self.kind, geometries=self.geometry[rows]
                )
                return
            diagnostics.warn(message, layer=self.kind, geometries=self.geometry[rows])

    def error(self, diagnostics: Diagnostics, rows: Mask, problem: Message | str) -> None:
        """Record an error in some rows, if there are any."""
        if rows.any():
            message = self.describe_problem(rows, problem)
            diagnostics.error(message, layer=self.kind, geometries=self.geometry[rows])


def as_shapes(geometries: Any) -> Shapes:
    """An array of geometries, whatever sequence they came in."""
    items = list(geometries)
    shapes = np.empty(len(items), object)
    shapes[:] = items
    return shapes


def frame_layer(kind: str, frame: pd.DataFrame) -> Layer:
    """A layer of the `Site`, for messages about its rows."""
    return Layer(kind, f"[{kind}]", frame, frame["geometry"].to_numpy(), frame["feature"].to_numpy(object))


def pick_layers(kind: str, available: Mapping[str, int | None], wanted: list[str], place: str) -> list[str]:
    """The `wanted` layers, in which ``*`` stands for any text; else the one that evidently holds `kind`.

    `available` gives each layer's dimension, or None where that is not known.
    """
    if not available:
        raise InputError(f"{place} holds no layer with geometry. Check that it is the right file.")
    listed = f"Its layers: {first_few(available, 40)}."
    if wanted:
        return list(dict.fromkeys(name for word in wanted for name in _named(word, available, place, listed)))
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
    raise InputError(
        f'{place} has several layers. Choose under [{kind}], as in layer = "{(fitting or [*available])[0]}"; '
        f"a list of layers is read together. {listed}"
    )


def _named(word: str, available: Mapping[str, int | None], place: str, listed: str) -> list[str]:
    if word in available:
        return [word]
    if matches := [name for name in available if fnmatchcase(normal_key(name), normal_key(word))]:
        return matches
    guess = nearest(word, available)
    hint = f'Did you mean "{guess}"? ' if guess else ""
    raise InputError(f'{place} has no layer "{word}". {hint}{listed}')

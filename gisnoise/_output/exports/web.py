"""One HTML file that holds the map and its viewer, and asks nothing of the network.

The data are JSON records, one to a ``<script>``, which the page reads when it needs them. Arrays in them are
little-endian 32-bit integers, each less the one two places before it, deflated and in base64.
"""

import base64
import json
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gisnoise._common.arrays import Shapes
from gisnoise._common.i18n import _, pgettext
from gisnoise._grid.field import ScenarioField
from gisnoise._grid.refined.mesh import BLOCK_CELLS, CELL
from gisnoise._output.exports.content import (
    MapContent,
    SiteLayer,
    flatten_shapes,
    popup_rows,
    verdict_of,
    verdicts,
)
from gisnoise._output.sheets.styles import ISOLINE, PALE_ISOLINE
from gisnoise._output.text import plain_text
from gisnoise._read.traffic.model import Scenario

_BLOCK_CELLS, _FEATURES_AT_ONCE = 128, 5000
# Vertices are kept to 5 cm, or to a hundredth of a cell if that is finer.
_COARSEST_UNIT = 0.05
_NO_LEVEL = -9999
_MESH_STEPS = 1024  # The nodes of the refined field are kept to this part of a cell.
_SCRIPTS = ("data.js", "draw.js", "view.js")


def write_html(path: Path, content: MapContent, layers: Iterable[ScenarioField]) -> None:
    """Write the web map. `layers` holds the levels of each of the content's scenarios."""
    page = files(__package__) / "page"
    head, tail = (page / "map.html").read_text("utf-8").split("{data}")
    texts = {
        "title": content.title,
        "language": pgettext("language code in HTML", "en"),
        "scenario": pgettext("legend", "Scenario"),
        "legend": pgettext("legend", "Legend"),
        "layers": pgettext("legend", "Layers"),
        "north": pgettext("north arrow", "N"),
        "point_at_map": _("Point at the map for its level"),
        "zoom_in": _("Zoom in"),
        "zoom_out": _("Zoom out"),
        "whole_map": _("Whole map"),
        "cannot_show": _("This map needs JavaScript and a browser of 2023 or later."),
    }
    style = (page / "map.css").read_text("utf-8")
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(head.format(style=style, **{name: escape(text) for name, text in texts.items()}))
        file.write(_record("map", _description(content)))
        for position, part in enumerate(content.parts):
            file.writelines(_record(f"part-{position}", batch) for batch in _part(content, part))
        for position, (scenario, layer) in enumerate(zip(content.scenarios, layers, strict=True)):
            for name, value in _scenario(content, scenario, layer):
                file.write(_record(f"{name}-{position}", value))
            for name, value in _meshes(layer, position):
                file.write(_record(name, value))
        file.write(tail.format(script="\n".join((page / name).read_text("utf-8") for name in _SCRIPTS)))


def _description(content: MapContent) -> dict[str, Any]:
    return {
        "bounds": content.bounds,
        "unit": _unit(content),
        "spacing": content.project.grid.spacing,
        "block": _BLOCK_CELLS,
        "mesh": {"block": BLOCK_CELLS, "steps": _MESH_STEPS},
        "noLevel": _NO_LEVEL,
        "scenarios": [
            {"name": content.case(each), "key": asdict(content.key(each))} for each in content.scenarios
        ],
        "parts": [{"kind": part.kind, "label": part.legend, **asdict(part.style)} for part in content.parts],
        "isolines": {
            edge: (PALE_ISOLINE if edge in content.pale_levels else ISOLINE).line for edge in content.edges
        },
        "verdicts": [
            {"label": each.label, "isOver": bool(each.high > 0), **asdict(each.style)} for each in verdicts()
        ],
        "layers": {
            "bands": pgettext("legend", "Bands"),
            "isolines": pgettext("legend", "Isoline"),
            "assessed": pgettext("legend", "Building by its worst façade"),
            "receivers": pgettext("legend", "Receiver"),
            "facades": pgettext("legend", "Façade point"),
            "names": pgettext("legend", "Names of receivers"),
        },
        "notes": [*content.notes, content.crs_note],
        "words": {
            "no_level": pgettext("legend", "No level"),
            "indoors": pgettext("legend", "Inside a building"),
            "point_at_map": _("Point at the map for its level"),
        },
    }


def _part(content: MapContent, part: SiteLayer) -> Iterator[dict[str, str]]:
    for start in range(0, len(part.features), _FEATURES_AT_ONCE):
        features = part.features.iloc[start : start + _FEATURES_AT_ONCE]
        widths = features["width"] / _unit(content) if part.kind == "roads" else np.zeros(len(features))
        yield _shapes(content, features.geometry.to_numpy(), widths)


def _scenario(content: MapContent, scenario: Scenario, layer: ScenarioField) -> Iterator[tuple[str, Any]]:
    for name, batches in (("bands", content.bands(scenario)), ("isolines", content.isolines(scenario))):
        for shapes, values in batches:
            yield name, _shapes(content, shapes, values)
    for row, column in sorted(layer.blocks(_BLOCK_CELLS)):
        levels = layer.read(layer.block_window(row, column, _BLOCK_CELLS))[0]
        if not np.isnan(levels).all():
            yield f"levels-{row}-{column}", _packed(np.nan_to_num(levels.astype(float) * 10, nan=_NO_LEVEL))
    table = content.receivers_in(scenario)
    west, north = content.bounds[0], content.bounds[3]
    yield (
        "receivers",
        [
            [
                round(row["x"] - west, 2),
                round(north - row["y"], 2),
                verdict,
                plain_text(row["name"]),
                popup_rows(row),
                placed,
            ]
            for row, verdict, placed in zip(
                table.to_dict("records"),
                verdict_of(table).tolist(),
                content.on_facades(table).tolist(),
                strict=True,
            )
        ],
    )
    if len(buildings := content.buildings_in(scenario)):
        yield "buildings", _shapes(content, buildings.geometry.to_numpy(), verdict_of(buildings))
        yield (
            "building-facts",
            [[plain_text(row["name"]), popup_rows(row)] for row in buildings.to_dict("records")],
        )


def _meshes(layer: ScenarioField, position: int) -> Iterator[tuple[str, Any]]:
    """Yield the refined field wherever it has more than the cells. Scenarios share their triangles."""
    if layer.refined is None or layer.refined.mesh is None:
        return
    for row, column in sorted(layer.refined.blocks):
        mesh = layer.refined.mesh((row, column))
        used, corners = np.unique(mesh.irregular_triangles(), return_inverse=True)
        if position == 0:
            xy = mesh.nodes[used] * _MESH_STEPS / CELL
            yield f"mesh-{row}-{column}", {"xy": _packed(xy), "corners": _packed(corners)}
        tenths = np.nan_to_num(mesh.levels[used].astype(float) * 10, nan=_NO_LEVEL)
        yield f"nodes-{row}-{column}-{position}", _packed(tenths)


def _shapes(content: MapContent, shapes: Shapes, values: Any) -> dict[str, str]:
    """Return the shapes as packed arrays, with vertices measured east and south from the rasters' corner."""
    xy, sizes, counts = flatten_shapes(shapes)
    west, north = content.bounds[0], content.bounds[3]
    arrays = {"xy": (xy - (west, north)) * (1, -1) / _unit(content), "sizes": sizes, "counts": counts}
    return {name: _packed(array) for name, array in (arrays | {"values": np.asarray(values)}).items()}


def _unit(content: MapContent) -> float:
    return min(_COARSEST_UNIT, content.project.grid.spacing / 100)


def _packed(numbers: NDArray[Any]) -> str:
    whole = np.rint(numbers).astype("<i4").ravel()
    whole[2:] -= whole[:-2].copy()
    # Byte by byte, since the high ones are nearly all alike.
    planes = whole.view(np.uint8).reshape(-1, 4).T.tobytes()
    return base64.b64encode(zlib.compress(planes, 3)).decode()


def _record(name: str, value: Any) -> str:
    """Return the value as a script element. Each ``<`` is escaped, so that no text can end the element."""
    text = json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":")).replace(
        "<", "\\u003c"
    )
    return f'<script type="application/json" data-name="{name}">{text}</script>\n'

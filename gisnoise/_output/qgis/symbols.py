"""The building blocks of QGIS's XML, and users' text inside its expressions and filters.

The sheets' styles as QGIS symbols, rules and labels.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal
from xml.etree.ElementTree import Element, tostring

from PIL import ImageColor

from gisnoise._output.sheets.model import Style
from gisnoise._output.sheets.styles import CASING
from gisnoise._output.text import plain_text

VERSION = "3.22.0"


def node(tag: str, /, *content: Element | str, **attributes: object) -> Element:
    """An element with children, or with a text."""
    element = Element(tag, {name: plain_text(value) for name, value in attributes.items()})
    for item in content:
        if isinstance(item, str):
            element.text = plain_text(item)
        else:
            element.append(item)
    return element


def options(values: Mapping[str, Any], **attributes: str) -> Element:
    """Nested settings, as QGIS stores a dictionary."""
    children = (
        options(value, name=name)
        if isinstance(value, Mapping)
        else node("Option", name=name, value=value, type="QString")
        for name, value in values.items()
    )
    return node("Option", *children, type="Map", **attributes)


def document(root: Element) -> str:
    """A whole project or style file."""
    root.set("version", VERSION)
    return "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n" + tostring(root, "unicode") + "\n"


def rgba(colour: str | None) -> str:
    """None is clear."""
    return "0,0,0,0" if colour is None else ",".join(map(str, (*ImageColor.getrgb(colour), 255)))


def expression_text(text: str) -> str:
    """A text in a QGIS expression."""
    parts = re.split(r"([\x00-\x1f'\\])", text)
    return " || ".join(f"char({ord(part)})" if odd % 2 else f"'{part}'" for odd, part in enumerate(parts))


def sql_text(text: str) -> str:
    """A text in a layer's filter, which is part of its address: there ``|`` and others have a meaning."""
    return f"'{text}'" if re.fullmatch(r"[\w .()-]*", text) else f"CAST(X'{text.encode().hex()}' AS TEXT)"


Shape = Literal["marker", "line", "fill"]
SHAPES: dict[str, Shape] = {"Point": "marker", "LineString": "line", "Polygon": "fill"}

# QGIS's codes.
_AROUND_POINT, _CURVED, _HORIZONTAL = 0, 3, 4
_ON_LINE, _ABOVE_LINE = 1, 2
_EXPRESSION = 3
_MARKERS = {"o": "circle", "^": "triangle"}


@dataclass(frozen=True)
class Rule:
    """A line of the legend: the features for which `where` holds, in a `style` or by further `rules`.

    `width` is an expression for a line's width [mm]. `smallest` is the denominator of the smallest scale.
    """

    label: str
    where: str = ""
    style: Style | None = None
    rules: Sequence["Rule"] = ()
    is_on: bool = True
    width: str = ""
    smallest: float = 0


def renderer(shape: Shape, rules: Sequence[Rule], order: str = "") -> Element:
    """Features are drawn by their styles' depth, and then by the expression `order`."""
    symbols, keys = node("symbols"), iter(range(1, 1 << 32))

    def build(rule: Rule) -> Element:
        element = node("rule", *map(build, rule.rules), key=f"rule{next(keys)}", label=rule.label)
        element.attrib |= {"filter": rule.where, "checkstate": str(int(rule.is_on))}
        if rule.smallest:
            element.set("scalemaxdenom", f"{rule.smallest:.0f}")
        if rule.style is not None:
            element.set("symbol", name := str(len(symbols)))
            symbols.append(
                node("symbol", *_layers(shape, rule.style, rule.width), name=name, type=shape, alpha=1)
            )
        return element

    root = node("rules", *map(build, rules), key="rules")
    element = node("renderer-v2", root, symbols, type="RuleRenderer", enableorderby=int(bool(order)))
    if order:
        element.append(node("orderby", node("orderByClause", order, asc=1, nullsFirst=1)))
    return element


def labels(shape: Shape, style: Style, expression: str, smallest: float = 0) -> Element:
    """Labels with a white halo, down to the scale of 1:`smallest`."""
    halo = node("text-buffer", bufferDraw=1, bufferSize=0.6, bufferSizeUnits="MM", bufferColor=rgba("white"))
    text = node(
        "text-style",
        halo,
        fieldName=expression,
        isExpression=1,
        fontWeight=50,
        allowHtml=0,
    )
    text.attrib |= {
        "fontSize": f"{style.label_size:g}",
        "fontSizeUnit": "Point",
        "textColor": rgba(style.label_colour),
    }
    placement = node(
        "placement",
        placement={"marker": _AROUND_POINT, "line": _CURVED, "fill": _HORIZONTAL}[shape],
        placementFlags=_ON_LINE if style.labels == "repeated" else _ABOVE_LINE,
        dist={"marker": 1.8, "line": 0 if style.labels == "repeated" else 1, "fill": 0}[shape],
        distUnits="MM",
        repeatDistance=100 if style.labels == "repeated" else 200,
        repeatDistanceUnits="MM",
        maxCurvedCharAngleIn=25,
        maxCurvedCharAngleOut=-25,
        priority=int(style.depth // 10),
    )
    rendering = node(
        "rendering",
        drawLabels=1,
        mergeLines=int(style.labels == "along"),
        minFeatureSize=15 if style.labels == "repeated" else 0,
        obstacle=int(shape == "marker"),
        scaleVisibility=int(bool(smallest)),
        scaleMin=0,
        scaleMax=f"{smallest:.0f}",
    )
    return node("labeling", node("settings", text, node("text-format"), placement, rendering), type="simple")


def _layers(shape: Shape, style: Style, width: str) -> list[Element]:
    depth = int(2 * style.depth)
    outline = {"outline_color": rgba(style.line), "outline_width": style.width}
    if shape == "marker":
        marker = {"name": _MARKERS[style.marker or "o"], "color": rgba(style.fill), "size": style.size}
        return [_layer("SimpleMarker", depth, marker | outline)]
    if shape == "fill" and not style.dashes:
        pattern = "solid" if style.fill else "b_diagonal" if style.hatch else "no"
        return [
            _layer("SimpleFill", depth, {"color": rgba(style.fill or style.line), "style": pattern} | outline)
        ]
    layers = []
    for level, colour, more in ((depth - 1, style.casing, 2 * CASING), (depth, style.line, 0)):
        if colour:
            line = {"line_color": rgba(colour), "line_width": style.width + more, "joinstyle": "round"}
            line |= {
                "capstyle": "flat" if style.dashes else "round",
                "use_custom_dash": int(bool(style.dashes)),
            }
            line["customdash"] = ";".join(map(str, style.dashes or (5, 2)))
            layers.append(_layer("SimpleLine", level, line, width and f"{width} + {more}"))
    return layers


def _layer(kind: str, level: int, settings: dict[str, object], width: str = "") -> Element:
    """QGIS takes all sizes for millimetres unless it is told otherwise."""
    layer = node("layer", options(settings), **{"class": kind, "pass": level, "enabled": 1})
    if width:
        defined = {"outlineWidth": {"active": "true", "type": _EXPRESSION, "expression": width}}
        layer.append(node("data_defined_properties", options({"type": "collection", "properties": defined})))
    return layer

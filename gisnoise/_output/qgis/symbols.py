"""The building blocks of QGIS's XML: elements, quoted text, and the sheets' styles as symbols and labels."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal
from xml.etree.ElementTree import Element, tostring

from gisnoise._output.colours import rgb
from gisnoise._output.sheets.model import Style
from gisnoise._output.sheets.styles import CASING
from gisnoise._output.text import plain_text

VERSION = "3.22.0"

Shape = Literal["marker", "line", "fill"]
SHAPES: dict[str, Shape] = {"Point": "marker", "LineString": "line", "Polygon": "fill"}

# QGIS's codes.
_AROUND_POINT, _CURVED, _HORIZONTAL = 0, 3, 4
_WHOLE_POLYGON = 2
_ON_LINE, _ABOVE_LINE = 1, 2
_EXPRESSION = 3
# Qt 5 calls the normal weight 50, and Qt 6 calls it 400. Both take a negative one for it.
_NORMAL_WEIGHT = -1
_MARKERS = {"o": "circle", "^": "triangle"}


def node(tag: str, /, *content: Element | str, **attributes: object) -> Element:
    """Return an XML element with children or with a text."""
    element = Element(tag, {name: plain_text(value) for name, value in attributes.items()})
    for item in content:
        if isinstance(item, str):
            element.text = plain_text(item)
        else:
            element.append(item)
    return element


def options(values: Mapping[str, Any], **attributes: str) -> Element:
    """Return nested settings in the form in which QGIS stores a dictionary."""
    children = (
        options(value, name=name)
        if isinstance(value, Mapping)
        else node("Option", name=name, value=value, type="QString")
        for name, value in values.items()
    )
    return node("Option", *children, type="Map", **attributes)


def document(root: Element) -> str:
    """Return the text of a whole project or style file."""
    root.set("version", VERSION)
    return "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n" + tostring(root, "unicode") + "\n"


def rgba(colour: str | None) -> str:
    """Return the colour as QGIS writes it. None is transparent."""
    return "0,0,0,0" if colour is None else ",".join(map(str, (*rgb(colour), 255)))


def expression_text(text: str) -> str:
    """Quote a text for a QGIS expression."""
    parts = re.split(r"([\x00-\x1f'\\])", text)
    return " || ".join(f"char({ord(part)})" if odd % 2 else f"'{part}'" for odd, part in enumerate(parts))


def sql_text(text: str) -> str:
    """Quote a text for a layer's filter. That is part of its data source, where ``|`` has a meaning."""
    return f"'{text}'" if re.fullmatch(r"[\w .()-]*", text) else f"CAST(X'{text.encode().hex()}' AS TEXT)"


@dataclass(frozen=True)
class Rule:
    """A line of the legend: the features for which `where` holds, in a `style` or by further `rules`.

    `width` is an expression for a line's width [mm]. `min_scale` is the denominator of the smallest scale.
    """

    label: str
    where: str = ""
    style: Style | None = None
    rules: Sequence["Rule"] = ()
    is_checked: bool = True
    width: str = ""
    min_scale: float = 0


def renderer(shape: Shape, rules: Sequence[Rule], order: str = "") -> Element:
    """Return a rule-based renderer, which draws by the styles' depth and then by the expression `order`."""
    symbols, keys = node("symbols"), iter(range(1, 1 << 32))

    def build(rule: Rule) -> Element:
        element = node("rule", *map(build, rule.rules), key=f"rule{next(keys)}", label=rule.label)
        element.attrib |= {"filter": rule.where, "checkstate": str(int(rule.is_checked))}
        if rule.min_scale:
            element.set("scalemaxdenom", f"{rule.min_scale:.0f}")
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


def labels(shape: Shape, style: Style, expression: str, min_scale: float = 0) -> Element:
    """Return the settings of labels with a white halo, which show down to the scale of 1:`min_scale`."""
    halo = node("text-buffer", bufferDraw=1, bufferSize=0.6, bufferSizeUnits="MM", bufferColor=rgba("white"))
    text = node(
        "text-style", halo, fieldName=expression, isExpression=1, fontWeight=_NORMAL_WEIGHT, allowHtml=0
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
        scaleVisibility=int(bool(min_scale)),
        scaleMin=0,
        scaleMax=f"{min_scale:.0f}",
    )
    return node("labeling", node("settings", text, node("text-format"), placement, rendering), type="simple")


def label_obstacle() -> Element:
    """Return settings without labels, which keep the labels of lower layers off a layer's polygons."""
    rendering = node("rendering", drawLabels=0, obstacle=1, obstacleFactor=0.8, obstacleType=_WHOLE_POLYGON)
    return node("labeling", node("settings", node("text-style"), node("placement"), rendering), type="simple")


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
    """Return a symbol layer. Its sizes are in millimetres, which is the default of QGIS."""
    layer = node("layer", options(settings), **{"class": kind, "pass": level, "enabled": 1})
    if width:
        defined = {"outlineWidth": {"active": "true", "type": _EXPRESSION, "expression": width}}
        layer.append(node("data_defined_properties", options({"type": "collection", "properties": defined})))
    return layer

"""The style of each layer, as the children of its element in a project or a style file."""

import math
from collections.abc import Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

from gisnoise._products.exports.content import Content
from gisnoise._products.exports.parts import Part
from gisnoise._products.exports.receivers import verdicts
from gisnoise._products.qgis.markup import document, expression_text, node
from gisnoise._products.qgis.symbols import Rule, Shape, labels, renderer
from gisnoise._products.rasters import ISOLINE as ISOLINE_PIXEL
from gisnoise._products.sheets import styles
from gisnoise._products.sheets.model import Depth, Style
from gisnoise._traffic.model import Scenario

Look = list[Element]

# QGIS closes a class at its top, and a band is open there. This is less than the step of a float32 at 10 dB.
_JUST_UNDER = 5e-7
# Denominators of the smallest scales at which isolines and their labels show, for each metre of spacing.
_ISOLINE_SCALE, _LABEL_SCALE = 10_000, 3_000


def style_file(look: Look) -> str:
    """The text of a QML file."""
    return document(node("qgis", *look, labelsEnabled=int(has_labels(look))))


def has_labels(look: Look) -> bool:
    """Whether labels must be switched on for the layer."""
    return any(element.tag == "labeling" for element in look)


def bands(content: Content, scenarios: Sequence[Scenario] = ()) -> Look:
    """For one scenario's features, or for a layer that has all of `scenarios`."""
    key = content.key(content.scenarios[0])
    wheres = ['"low" IS NULL', *(f'"low" = {edge}' for edge in content.edges)]
    # The hairline closes the seams that smoothing leaves between polygons.
    rules = [
        Rule(f"{label} dB(A)", where, Style(Depth.BANDS, fill=colour, line=colour, width=0))
        for label, where, colour in zip(key.labels, wheres, key.colours, strict=True)
    ]
    return [renderer("fill", _by_scenario(content, scenarios, rules[::-1]))]


def isolines(content: Content, scenarios: Sequence[Scenario] = ()) -> Look:
    """Like `bands`. On a small scale the lines give way, since they would hide the bands."""
    # A layer without a CRS may be shown at any nominal scale.
    spacing = 0 if content.site.crs is None else content.project.grid.spacing
    rule = Rule(content.say("isoline"), style=styles.ISOLINE, smallest=_ISOLINE_SCALE * spacing)
    return [
        renderer("line", _by_scenario(content, scenarios, [rule])),
        labels("line", styles.ISOLINE, 'to_int("level")', _LABEL_SCALE * spacing),
    ]


def receivers(content: Content, scenarios: Sequence[Scenario] = ()) -> Look:
    """Like `bands`: coloured by exceedance, and named."""
    rules = _by_scenario(content, scenarios, _verdict_rules(content.project.language))
    return [renderer("marker", rules, '"exceedance"'), labels("marker", styles.RECEIVER, '"name"')]


def receiver_rows() -> Look:
    """For all the rows of ``receivers.csv``: at each point the worst lies on top."""
    return [renderer("marker", _verdict_rules("en"), '"exceedance"')]


def roads(parts: Sequence[Part]) -> Look:
    """At their true width, and named. A name without a letter is only a row's number."""
    width = f'max({styles.THINNEST_ROAD}, coalesce("width" * 1000 / @map_scale, 1))'
    rules = []
    for part in parts:
        where = f'"structure" = {expression_text(part.features["structure"].iloc[0])}'
        if part.style.casing:
            rules.append(Rule(part.legend, where, replace(part.style, width=1), width=width))
        else:
            rules.append(Rule(part.legend, where, part.style))
    name = 'if(regexp_match("road", \'[^0-9 .,_-]\'), "road", NULL)'
    return [renderer("line", rules), labels("line", styles.ROAD_NAME, name)]


def plain(shape: Shape, style: Style, label: str, named_by: str = "") -> Look:
    """One symbol for all features."""
    look = [renderer(shape, [Rule(label, style=style)])]
    return [*look, labels(shape, style, f'"{named_by}"')] if named_by else look


def levels(content: Content) -> Look:
    """For a raster of levels."""
    key, edges = content.key(content.scenarios[0]), content.edges
    tops = [*(f"{edge - _JUST_UNDER:.7f}" for edge in edges), "inf"]
    items = [
        node("item", value=top, color=colour, alpha=255, label=f"{label} dB(A)")
        for top, colour, label in zip(tops, key.colours, key.labels, strict=True)
    ]
    shader = node("rastershader", node("colorrampshader", *items, colorRampType="DISCRETE", clip=0))
    ends = {"classificationMin": edges[0], "classificationMax": edges[-1]}
    return [
        node("pipe", node("rasterrenderer", shader, type="singlebandpseudocolor", band=1, opacity=1, **ends))
    ]


def picture(content: Content) -> Look:
    """For a picture of the bands. Its own colour table would give a legend of 256 numbers."""
    key = content.key(content.scenarios[0])
    entries = [
        node("paletteEntry", value=value, color=colour, alpha=255, label=f"{label} dB(A)")
        for value, (colour, label) in enumerate(zip(key.colours, key.labels, strict=True), 1)
    ]
    line = node(
        "paletteEntry",
        value=ISOLINE_PIXEL,
        color=styles.ISOLINE.line,
        alpha=255,
        label=content.say("isoline"),
    )
    palette = node("colorPalette", *entries, line)
    return [node("pipe", node("rasterrenderer", palette, type="paletted", band=1, opacity=1))]


def _by_scenario(content: Content, scenarios: Sequence[Scenario], rules: list[Rule]) -> list[Rule]:
    """Only the first is ticked: piled up, one scenario's levels would pass for another's."""
    return [
        Rule(
            content.case(each), f'"scenario" = {expression_text(each.name)}', rules=rules, is_on=not position
        )
        for position, each in enumerate(scenarios)
    ] or rules


def _verdict_rules(language: str) -> list[Rule]:
    no_level, no_limit, *judged = verdicts(language)
    level = '"exceedance" IS NULL AND coalesce("predicted", "contribution") IS'
    rules = []
    for each in judged:
        ends = ((">", each.low), ("<=", each.high))
        where = " AND ".join(f'"exceedance" {sign} {end}' for sign, end in ends if math.isfinite(end))
        rules.append(Rule(each.label, where, each.style))
    return [
        *rules,
        Rule(no_limit.label, f"{level} NOT NULL", no_limit.style),
        Rule(no_level.label, f"{level} NULL", no_level.style),
    ]

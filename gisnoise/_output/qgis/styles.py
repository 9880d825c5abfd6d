"""The style of each layer, as XML elements for a project, a QML file or a GeoPackage.

A function that is given `scenarios` styles a layer that holds them all. Without them, it styles a layer
that is filtered to one.
"""

import math
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element

from gisnoise._common.i18n import pgettext
from gisnoise._output.exports.content import MapContent, SiteLayer, verdicts
from gisnoise._output.qgis.symbols import (
    Rule,
    Shape,
    document,
    expression_text,
    label_obstacle,
    labels,
    node,
    renderer,
)
from gisnoise._output.rasters import ISOLINE as ISOLINE_PIXEL
from gisnoise._output.sheets import styles
from gisnoise._output.sheets.model import INK, Depth, Style
from gisnoise._read.traffic.model import Scenario

LayerStyle = list[Element]

# QGIS closes a class at its top, and a band is open there. This is less than a float32's step at 10 dB.
_JUST_UNDER = 5e-7
# Denominators of the smallest scales at which isolines and their labels show, for each metre of spacing.
_ISOLINE_SCALE, _LABEL_SCALE = 10_000, 3_000
_WORST_ON_TOP = '"exceedance"'

_STYLE_TABLE = """
CREATE TABLE IF NOT EXISTS layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30),
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))
)"""
_STYLE_ENTRY = """
INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier, srs_id)
VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"""
_STYLE_ROW = """
INSERT INTO layer_styles
    (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML, useAsDefault)
VALUES ('', '', ?, 'geom', 'gisnoise', ?, 1)"""


@dataclass(frozen=True)
class ColourScale:
    """A colour scale: rising `edges`, and a colour and a label for each band. Both ends are open.

    `breaks` are where a raster's colours change, if not at the edges.
    """

    edges: Sequence[int]
    colours: Sequence[str]
    labels: Sequence[str]
    breaks: Sequence[float] = ()


def style_file(layer_style: LayerStyle) -> str:
    """Return the text of a QML file."""
    return document(node("qgis", *layer_style, labelsEnabled=int(has_labels(layer_style))))


def has_labels(layer_style: LayerStyle) -> bool:
    """Return whether labels must be switched on for the layer."""
    return any(element.tag == "labeling" for element in layer_style)


def level_scale(content: MapContent) -> ColourScale:
    """Return the colour scale of the sheets."""
    key = content.key(content.scenarios[0])
    return ColourScale(content.edges, key.colours, [f"{label} dB(A)" for label in key.labels])


def bands(content: MapContent, scale: ColourScale, scenarios: Sequence[Scenario] = ()) -> LayerStyle:
    """Style the bands by their ``low`` field, and the quietest by its ``high``."""
    wheres = [f'"high" = {scale.edges[0]}', *(f'"low" = {edge}' for edge in scale.edges)]
    # The hairline closes the seams that smoothing leaves between polygons.
    rules = [
        Rule(label, where, Style(Depth.BANDS, fill=colour, line=colour, width=0))
        for label, where, colour in zip(scale.labels, wheres, scale.colours, strict=True)
    ]
    return [renderer("fill", _by_scenario(content, scenarios, rules[::-1]))]


def isolines(content: MapContent, scenarios: Sequence[Scenario] = ()) -> LayerStyle:
    """Style and label the isolines. They are hidden on small scales, where they would cover the bands."""
    # A layer without a CRS may be shown at any nominal scale.
    spacing = 0 if content.site.crs is None else content.project.grid.spacing
    rules = []
    for style, is_pale in ((styles.ISOLINE, False), (styles.PALE_ISOLINE, True)):
        if own := ", ".join(str(edge) for edge in content.edges if (edge in content.pale_levels) == is_pale):
            rules.append(
                Rule(f"{own} dB(A)", f'"level" IN ({own})', style, min_scale=_ISOLINE_SCALE * spacing)
            )
    return [
        renderer("line", _by_scenario(content, scenarios, rules)),
        labels("line", styles.ISOLINE, 'to_int("level")', _LABEL_SCALE * spacing),
    ]


def by_exceedance(
    content: MapContent,
    shape: Shape,
    scenarios: Sequence[Scenario] = (),
    name: str = "",
    with_facades: bool = False,
) -> LayerStyle:
    """Style receivers or buildings by their exceedance, and label them with the expression `name`.

    The points that an assessment placed on façades have no labels, and show only `with_facades`.
    """
    rules = _verdict_rules(shape)
    if name and (placed := content.on_facades(content.receivers)).any():
        listed = ", ".join(map(expression_text, content.receivers["name"][~placed].unique()))
        is_listed = f'"name" IN ({listed})' if listed else "0"
        name = f"if({is_listed}, {name}, NULL)"
        rules = [
            *([Rule(pgettext("legend", "Receiver"), is_listed, rules=rules)] if listed else []),
            Rule(
                pgettext("legend", "Façade point"), f"NOT ({is_listed})", rules=rules, is_checked=with_facades
            ),
        ]
    layer_style = [renderer(shape, _by_scenario(content, scenarios, rules), _WORST_ON_TOP)]
    return [*layer_style, labels(shape, styles.RECEIVER, name)] if name else layer_style


def receiver_rows() -> LayerStyle:
    """Style all the rows of any ``receivers.csv`` at once."""
    return [renderer("marker", _verdict_rules("marker"), _WORST_ON_TOP)]


def roads(parts: Sequence[SiteLayer]) -> LayerStyle:
    """Style the roads at their true width, with names. A name without a letter is only a row number."""
    width = f'max({styles.THINNEST_ROAD}, coalesce("width" * 1000 / @map_scale, 1))'
    rules = []
    for part in parts:
        where = f'"structure" = {expression_text(part.features["structure"].iloc[0])}'
        if part.style.casing:
            rules.append(Rule(part.legend, where, replace(part.style, width=1), width=width))
        else:
            rules.append(Rule(part.legend, where, part.style))
    name = """if(regexp_match("road", '[^0-9 .,_-]'), "road", NULL)"""
    return [renderer("line", rules), labels("line", styles.ROAD_NAME, name)]


def single_symbol(
    content: MapContent,
    shape: Shape,
    style: Style,
    label: str,
    label_column: str = "",
    scenarios: Sequence[Scenario] = (),
) -> LayerStyle:
    """Style all features with one symbol."""
    layer_style = [renderer(shape, _by_scenario(content, scenarios, [Rule(label, style=style)]))]
    if label_column:
        return [*layer_style, labels(shape, style, f'"{label_column}"')]
    # Isolines run on under buildings, where a label would belong to no line that shows.
    return [*layer_style, label_obstacle()] if style.depth == Depth.BUILDINGS else layer_style


def raster(scale: ColourScale) -> LayerStyle:
    """Style a raster's cells in the colours of their bands."""
    tops = [*(f"{edge - _JUST_UNDER:.7f}" for edge in scale.breaks or scale.edges), "inf"]
    items = [
        node("item", value=top, color=colour, alpha=255, label=label)
        for top, colour, label in zip(tops, scale.colours, scale.labels, strict=True)
    ]
    shader = node("rastershader", node("colorrampshader", *items, colorRampType="DISCRETE", clip=0))
    ends = {"classificationMin": scale.edges[0], "classificationMax": scale.edges[-1]}
    return [node("pipe", node("rasterrenderer", shader, type="singlebandpseudocolor", band=1, **ends))]


def picture(content: MapContent) -> LayerStyle:
    """Style a picture of the bands. Its own colour table would give a legend of 256 numbers."""
    scale = level_scale(content)
    entries = dict(enumerate(zip(scale.colours, scale.labels, strict=True), 1))
    entries[ISOLINE_PIXEL] = str(styles.ISOLINE.line), pgettext("legend", "Isoline")
    palette = (
        node("paletteEntry", value=value, color=colour, alpha=255, label=label)
        for value, (colour, label) in entries.items()
    )
    return [node("pipe", node("rasterrenderer", node("colorPalette", *palette), type="paletted", band=1))]


def _by_scenario(content: MapContent, scenarios: Sequence[Scenario], rules: list[Rule]) -> list[Rule]:
    """Nest the rules under each scenario.

    Only the first is checked, because one scenario's levels would hide another's.
    """
    return [
        Rule(
            content.case(each),
            f'"scenario" = {expression_text(each.name)}',
            rules=rules,
            is_checked=not position,
        )
        for position, each in enumerate(scenarios)
    ] or rules


def _verdict_rules(shape: Shape) -> list[Rule]:
    no_level, no_limit, *classes = verdicts()
    rules = []
    for each in classes:
        ends = ((">", each.low), ("<=", each.high))
        where = " AND ".join(f'"exceedance" {sign} {end}' for sign, end in ends if math.isfinite(end))
        if shape == "marker":
            rules.append(Rule(each.label, where, each.style))
        else:
            # The colours are like the bands', so only buildings over their limit stand out, and outlined.
            style = replace(styles.BUILDING, fill=each.style.fill, line=INK, width=0.3)
            rules.append(Rule(each.label, where, style, is_checked=each.high > 0))
    if shape == "marker":
        level = '"exceedance" IS NULL AND coalesce("predicted", "contribution") IS'
        rules.append(Rule(no_limit.label, f"{level} NOT NULL", no_limit.style))
        rules.append(Rule(no_level.label, f"{level} NULL", no_level.style))
    return rules


def embed_styles(path: Path, layer_styles: Mapping[str, LayerStyle]) -> None:
    """Store each layer's default style in the GeoPackage, and index the layers that hold scenarios."""
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(_STYLE_TABLE)
            database.execute(_STYLE_ENTRY)
            for name, layer_style in layer_styles.items():
                database.execute(_STYLE_ROW, [name, style_file(layer_style)])
                if any(column[1] == "scenario" for column in database.execute(f"PRAGMA table_info({name})")):
                    database.execute(f"CREATE INDEX {name}_scenario ON {name} (scenario)")
    except sqlite3.OperationalError as error:
        raise OSError(f"{path.name}: {error}") from error

"""The style of each layer, as the children of its element in a project or a style file.

A function that takes `scenarios` styles a layer that holds them all; without, one that is filtered to one.

The styles that a GeoPackage's layers bring along into QGIS.
"""

import math
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element

from gisnoise._output.exports.content import Content, Part, verdicts
from gisnoise._output.qgis.symbols import Rule, Shape, document, expression_text, labels, node, renderer
from gisnoise._output.rasters import ISOLINE as ISOLINE_PIXEL
from gisnoise._output.sheets import styles
from gisnoise._output.sheets.model import INK, Depth, Style
from gisnoise._read.traffic.model import Scenario

Look = list[Element]

# QGIS closes a class at its top, and a band is open there. This is less than a float32's step at 10 dB.
_JUST_UNDER = 5e-7
# Denominators of the smallest scales at which isolines and their labels show, for each metre of spacing.
_ISOLINE_SCALE, _LABEL_SCALE = 10_000, 3_000
_WORST_ON_TOP = '"exceedance"'


@dataclass(frozen=True)
class Scale:
    """Rising `edges`, and a colour and a label for each band. Both ends are open."""

    edges: Sequence[int]
    colours: Sequence[str]
    labels: Sequence[str]


def style_file(look: Look) -> str:
    """The text of a QML file."""
    return document(node("qgis", *look, labelsEnabled=int(has_labels(look))))


def has_labels(look: Look) -> bool:
    """Whether labels must be switched on for the layer."""
    return any(element.tag == "labeling" for element in look)


def level_scale(content: Content) -> Scale:
    """That of the sheets."""
    key = content.key(content.scenarios[0])
    return Scale(content.edges, key.colours, [f"{label} dB(A)" for label in key.labels])


def bands(content: Content, scale: Scale, scenarios: Sequence[Scenario] = ()) -> Look:
    """Polygons by their ``low``, and the quietest by their ``high``."""
    wheres = [f'"high" = {scale.edges[0]}', *(f'"low" = {edge}' for edge in scale.edges)]
    # The hairline closes the seams that smoothing leaves between polygons.
    rules = [
        Rule(label, where, Style(Depth.BANDS, fill=colour, line=colour, width=0))
        for label, where, colour in zip(scale.labels, wheres, scale.colours, strict=True)
    ]
    return [renderer("fill", _by_scenario(content, scenarios, rules[::-1]))]


def isolines(content: Content, scenarios: Sequence[Scenario] = ()) -> Look:
    """Labelled. On a small scale they give way, since they would hide the bands."""
    # A layer without a CRS may be shown at any nominal scale.
    spacing = 0 if content.site.crs is None else content.project.grid.spacing
    rules = []
    for style, is_pale in ((styles.ISOLINE, False), (styles.PALE_ISOLINE, True)):
        if own := ", ".join(str(edge) for edge in content.edges if (edge in content.pale_levels) == is_pale):
            rules.append(
                Rule(f"{own} dB(A)", f'"level" IN ({own})', style, smallest=_ISOLINE_SCALE * spacing)
            )
    return [
        renderer("line", _by_scenario(content, scenarios, rules)),
        labels("line", styles.ISOLINE, 'to_int("level")', _LABEL_SCALE * spacing),
    ]


def judged(content: Content, shape: Shape, scenarios: Sequence[Scenario] = (), name: str = "") -> Look:
    """Receivers or buildings, coloured by exceedance and labelled by the expression `name`."""
    rules = _by_scenario(content, scenarios, _verdict_rules(content.project.language, shape))
    look = [renderer(shape, rules, _WORST_ON_TOP)]
    return [*look, labels(shape, styles.RECEIVER, name)] if name else look


def receiver_rows(language: str) -> Look:
    """For all the rows of any ``receivers.csv`` at once."""
    return [renderer("marker", _verdict_rules(language, "marker"), _WORST_ON_TOP)]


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
    name = """if(regexp_match("road", '[^0-9 .,_-]'), "road", NULL)"""
    return [renderer("line", rules), labels("line", styles.ROAD_NAME, name)]


def plain(
    content: Content,
    shape: Shape,
    style: Style,
    label: str,
    named_by: str = "",
    scenarios: Sequence[Scenario] = (),
) -> Look:
    """One symbol for all features."""
    look = [renderer(shape, _by_scenario(content, scenarios, [Rule(label, style=style)]))]
    return [*look, labels(shape, style, f'"{named_by}"')] if named_by else look


def raster(scale: Scale) -> Look:
    """Cells in the colours of their bands."""
    tops = [*(f"{edge - _JUST_UNDER:.7f}" for edge in scale.edges), "inf"]
    items = [
        node("item", value=top, color=colour, alpha=255, label=label)
        for top, colour, label in zip(tops, scale.colours, scale.labels, strict=True)
    ]
    shader = node("rastershader", node("colorrampshader", *items, colorRampType="DISCRETE", clip=0))
    ends = {"classificationMin": scale.edges[0], "classificationMax": scale.edges[-1]}
    return [node("pipe", node("rasterrenderer", shader, type="singlebandpseudocolor", band=1, **ends))]


def picture(content: Content) -> Look:
    """For a picture of the bands. Its own colour table would give a legend of 256 numbers."""
    scale = level_scale(content)
    entries = dict(enumerate(zip(scale.colours, scale.labels, strict=True), 1))
    entries[ISOLINE_PIXEL] = str(styles.ISOLINE.line), content.say("isoline")
    palette = (
        node("paletteEntry", value=value, color=colour, alpha=255, label=label)
        for value, (colour, label) in entries.items()
    )
    return [node("pipe", node("rasterrenderer", node("colorPalette", *palette), type="paletted", band=1))]


def _by_scenario(content: Content, scenarios: Sequence[Scenario], rules: list[Rule]) -> list[Rule]:
    """Only the first is ticked: piled up, one scenario's levels would pass for another's."""
    return [
        Rule(
            content.case(each), f'"scenario" = {expression_text(each.name)}', rules=rules, is_on=not position
        )
        for position, each in enumerate(scenarios)
    ] or rules


def _verdict_rules(language: str, shape: Shape) -> list[Rule]:
    no_level, no_limit, *classes = verdicts(language)
    rules = []
    for each in classes:
        ends = ((">", each.low), ("<=", each.high))
        where = " AND ".join(f'"exceedance" {sign} {end}' for sign, end in ends if math.isfinite(end))
        if shape == "marker":
            rules.append(Rule(each.label, where, each.style))
        else:
            # The colours are like the bands', so only buildings over their limit stand out, and outlined.
            style = replace(styles.BUILDING, fill=each.style.fill, line=INK, width=0.3)
            rules.append(Rule(each.label, where, style, is_on=each.high > 0))
    if shape == "marker":
        level = '"exceedance" IS NULL AND coalesce("predicted", "contribution") IS'
        rules.append(Rule(no_limit.label, f"{level} NOT NULL", no_limit.style))
        rules.append(Rule(no_level.label, f"{level} NULL", no_level.style))
    return rules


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


def embed_styles(path: Path, looks: Mapping[str, Look]) -> None:
    """Make each look the default of the layer of that name, and index the layers that hold scenarios."""
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(_STYLE_TABLE)
            database.execute(_STYLE_ENTRY)
            for name, look in looks.items():
                database.execute(_STYLE_ROW, [name, style_file(look)])
                if any(column[1] == "scenario" for column in database.execute(f"PRAGMA table_info({name})")):
                    database.execute(f"CREATE INDEX {name}_scenario ON {name} (scenario)")
    except sqlite3.OperationalError as error:
        raise OSError(f"{path.name}: {error}") from error

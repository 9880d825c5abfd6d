"""What an assessment adds to the project: its verdicts in each scenario, and groups for each variant."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from gisnoise._common.i18n import ContextMessage, pgettext
from gisnoise._output import colours
from gisnoise._output.exports.content import ZONE, MapContent
from gisnoise._output.qgis import styles
from gisnoise._output.qgis.project import Group, QgisLayer
from gisnoise._output.qgis.styles import embed_styles
from gisnoise._output.qgis.symbols import SHAPES, Rule, labels, renderer
from gisnoise._output.qgis.write import Rasters, site_layers, write_raster_style
from gisnoise._output.sheets.model import Depth
from gisnoise._output.sheets.styles import LIMIT_LINE, PROPOSED_WALL
from gisnoise._read.traffic.model import Scenario

_SINGLE_SYMBOLS = {"limit_lines": LIMIT_LINE, "walls": PROPOSED_WALL, "zones": ZONE}
# Each table's geometry and depth, and whether it is ticked.
_TABLES = {
    "exceedance": ("Polygon", Depth.BANDS + 2, False),
    "difference": ("Polygon", Depth.BANDS + 2, False),
    "zones": ("Polygon", Depth.GROUND, False),
    "limit_lines": ("LineString", LIMIT_LINE.depth, True),
    "buildings": ("Polygon", Depth.BUILDINGS + 1, True),
    "walls": ("LineString", PROPOSED_WALL.depth, True),
    "facades": ("Point", Depth.POINTS - 1, False),
    "receivers": ("Point", Depth.POINTS, True),
}
_TITLES = {
    "raster": ContextMessage("legend", "Levels (grid)"),
    "exceedance": ContextMessage("legend", "Contribution above the limit"),
    "difference": ContextMessage("legend", "Change in the contribution"),
    "zones": ContextMessage("legend", "Zone as assessed"),
    "limit_lines": ContextMessage("legend", "Limit line"),
    "buildings": ContextMessage("legend", "Building by its worst façade"),
    "walls": ContextMessage("legend", "Proposed barrier"),
    "facades": ContextMessage("legend", "Façade point in its worst scenario"),
    "receivers": ContextMessage("legend", "Receiver"),
    "exceedance_raster": ContextMessage("legend", "Contribution minus the limit (grid)"),
    "difference_raster": ContextMessage("legend", "Change in the contribution (grid)"),
}
# The rows of the others hold for every scenario, or name their worst.
_BY_SCENARIO = ("exceedance", "difference", "limit_lines", "buildings", "receivers")


@dataclass(frozen=True)
class VariantFiles:
    """A variant's GeoPackage, and for each scenario its rasters of levels and of differences."""

    name: str
    title: str
    package: str
    rasters: Rasters


def add_verdicts(
    folder: Path, content: MapContent, groups: list[Group], package: str, rasters: Sequence[str]
) -> list[Group]:
    """Style the assessment's files, and add them to the `groups`. `rasters` hold the exceedance."""
    _embed(
        folder, content, package, ["exceedance", "zones", "limit_lines", "buildings", "facades", "receivers"]
    )
    shared = [_table(content, package, name) for name in ("zones", "facades")]
    layer_style, groups = styles.raster(_scale("exceedance")), list(groups)
    for position, (scenario, raster) in enumerate(zip(content.site.traffic.scenarios, rasters, strict=True)):
        write_raster_style(folder, raster, layer_style)
        own = [
            _table(content, package, name, scenario) for name in ("exceedance", "limit_lines", "buildings")
        ]
        own.append(
            QgisLayer(
                _title(content, "exceedance_raster", scenario),
                raster,
                layer_style,
                Depth.BANDS + 1,
                is_checked=False,
            )
        )
        groups[position] = replace(groups[position], layers=[*groups[position].layers, *shared, *own])
    return groups


def variant_groups(folder: Path, content: MapContent, variant: VariantFiles) -> list[Group]:
    """Style a variant's files, and give it a group for each scenario."""
    package, groups = variant.package, []
    _embed(folder, content, package, ["difference", "buildings", "walls", "facades", "receivers"])
    shared = [*site_layers(content), *(_table(content, package, name) for name in ("walls", "facades"))]
    level_style = styles.raster(styles.level_scale(content))
    change_style = styles.raster(_scale("difference"))
    for scenario in content.site.traffic.scenarios:
        levels, change = variant.rasters[scenario.name]
        write_raster_style(folder, levels, level_style)
        write_raster_style(folder, change, change_style)
        own = [
            QgisLayer(_title(content, "raster", scenario), levels, level_style, 0, is_expanded=True),
            QgisLayer(
                _title(content, "difference_raster", scenario),
                change,
                change_style,
                Depth.BANDS,
                is_checked=False,
            ),
            *(_table(content, package, name, scenario) for name in ("difference", "buildings", "receivers")),
        ]
        own = [replace(layer, title=f"{layer.title}, {variant.title}") for layer in own]
        groups.append(
            Group(f"{variant.title}: {content.case(scenario)}", [*shared, *own], scenario.name, variant.name)
        )
    return groups


def wall_style() -> styles.LayerStyle:
    """Style designed barriers as a variant's are styled, and label them with their heights."""
    return [
        renderer("line", [Rule(str(_TITLES["walls"]), style=PROPOSED_WALL)]),
        labels("line", PROPOSED_WALL, """"height" || ' m'"""),
    ]


def _embed(folder: Path, content: MapContent, package: str, tables: list[str]) -> None:
    every = content.site.traffic.scenarios
    embed_styles(
        folder / package,
        {name: _layer_style(content, name, every if name in _BY_SCENARIO else ()) for name in tables},
    )


def _table(content: MapContent, package: str, name: str, scenario: Scenario | None = None) -> QgisLayer:
    kind, depth, is_checked = _TABLES[name]
    title, layer_style = _title(content, name, scenario), _layer_style(content, name)
    return QgisLayer(
        title, package, layer_style, depth, name, kind, scenario.name if scenario else None, is_checked
    )


def _title(content: MapContent, name: str, scenario: Scenario | None) -> str:
    return str(_TITLES[name]) + (f", {content.case(scenario)}" if scenario else "")


def _layer_style(content: MapContent, table: str, scenarios: Sequence[Scenario] = ()) -> styles.LayerStyle:
    shape = SHAPES[_TABLES[table][0]]
    if table in _SINGLE_SYMBOLS:
        label, label_column = str(_TITLES[table]), "zone" if table == "zones" else ""
        return styles.single_symbol(content, shape, _SINGLE_SYMBOLS[table], label, label_column, scenarios)
    if table in ("exceedance", "difference"):
        return styles.bands(content, _scale(table), scenarios)
    # A receiver has a row for each floor, and is named once.
    name = 'if(coalesce("floor", 1) = 1, "name", NULL)' if table == "receivers" else ""
    return styles.by_exceedance(content, shape, scenarios, name)


def _scale(quantity: str) -> styles.ColourScale:
    edges: Sequence[int] = colours.EXCEEDANCE_EDGES if quantity == "exceedance" else colours.DIFFERENCE_EDGES
    fills = colours.EXCEEDANCE_COLOURS if quantity == "exceedance" else colours.DIFFERENCE_COLOURS
    spans = (pgettext("legend", "{low} to {high}", low=low, high=high) for low, high in pairwise(edges))
    under, breaks = ("<", ()) if quantity == "exceedance" else ("≤", colours.DIFFERENCE_BREAKS)
    labels = [f"{label} dB" for label in (f"{under} {edges[0]}", *spans, f"≥ {edges[-1]}")]
    return styles.ColourScale(edges, fills, labels, breaks)

"""What an assessment adds to the project: its verdicts in each scenario, and groups for each variant."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from gisnoise._output import colours
from gisnoise._output.exports.content import ZONE, Content
from gisnoise._output.qgis import styles
from gisnoise._output.qgis.project import Group, MapLayer
from gisnoise._output.qgis.styles import embed_styles
from gisnoise._output.qgis.symbols import SHAPES
from gisnoise._output.qgis.write import Rasters, site_layers, write_raster_style
from gisnoise._output.sheets.model import Depth
from gisnoise._output.sheets.styles import LIMIT_LINE, PROPOSED_WALL
from gisnoise._read.traffic.model import Scenario

_PLAIN = {"limit_lines": LIMIT_LINE, "walls": PROPOSED_WALL, "zones": ZONE}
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
# The rows of the others hold for every scenario, or name their worst.
_BY_SCENARIO = ("exceedance", "difference", "limit_lines", "buildings", "receivers")


@dataclass(frozen=True)
class VariantFiles:
    """A variant's GeoPackage, and for each scenario its rasters of levels and of differences."""

    title: str
    package: str
    rasters: Rasters


def add_verdicts(
    folder: Path, content: Content, groups: list[Group], package: str, rasters: Sequence[str]
) -> list[Group]:
    """Style the assessment's files, and add them to the `groups`. `rasters` are those of the exceedance."""
    _embed(
        folder, content, package, ["exceedance", "zones", "limit_lines", "buildings", "facades", "receivers"]
    )
    shared = [_table(content, package, name) for name in ("zones", "facades")]
    look, groups = styles.raster(_scale(content, "exceedance")), list(groups)
    for position, (scenario, raster) in enumerate(zip(content.site.traffic.scenarios, rasters, strict=True)):
        write_raster_style(folder, raster, look)
        own = [
            _table(content, package, name, scenario) for name in ("exceedance", "limit_lines", "buildings")
        ]
        own.append(
            MapLayer(
                _title(content, "exceedance_raster", scenario), raster, look, Depth.BANDS + 1, is_on=False
            )
        )
        groups[position] = replace(groups[position], layers=[*groups[position].layers, *shared, *own])
    return groups


def variant_groups(folder: Path, content: Content, variant: VariantFiles) -> list[Group]:
    """Style a variant's files, and give it a group for each scenario."""
    package, groups = variant.package, []
    _embed(folder, content, package, ["difference", "buildings", "walls", "facades", "receivers"])
    shared = [*site_layers(content), *(_table(content, package, name) for name in ("walls", "facades"))]
    level_look, change_look = (
        styles.raster(styles.level_scale(content)),
        styles.raster(_scale(content, "difference")),
    )
    for scenario in content.site.traffic.scenarios:
        levels, change = variant.rasters[scenario.name]
        write_raster_style(folder, levels, level_look)
        write_raster_style(folder, change, change_look)
        own = [
            MapLayer(_title(content, "raster", scenario), levels, level_look, 0, is_unfolded=True),
            MapLayer(
                _title(content, "difference_raster", scenario), change, change_look, Depth.BANDS, is_on=False
            ),
            *(_table(content, package, name, scenario) for name in ("difference", "buildings", "receivers")),
        ]
        own = [replace(layer, title=f"{layer.title}, {variant.title}") for layer in own]
        groups.append(Group(f"{variant.title}: {content.case(scenario)}", [*shared, *own]))
    return groups


def _embed(folder: Path, content: Content, package: str, tables: list[str]) -> None:
    every = content.site.traffic.scenarios
    embed_styles(
        folder / package,
        {name: _look(content, name, every if name in _BY_SCENARIO else ()) for name in tables},
    )


def _table(content: Content, package: str, name: str, scenario: Scenario | None = None) -> MapLayer:
    kind, depth, is_on = _TABLES[name]
    title, look = _title(content, f"table_{name}", scenario), _look(content, name)
    return MapLayer(title, package, look, depth, name, kind, scenario.name if scenario else None, is_on)


def _title(content: Content, phrase: str, scenario: Scenario | None) -> str:
    return content.say(phrase) + (f", {content.case(scenario)}" if scenario else "")


def _look(content: Content, table: str, scenarios: Sequence[Scenario] = ()) -> styles.Look:
    shape = SHAPES[_TABLES[table][0]]
    if table in _PLAIN:
        label, named_by = content.say(f"table_{table}"), "zone" if table == "zones" else ""
        return styles.plain(content, shape, _PLAIN[table], label, named_by, scenarios)
    if table in ("exceedance", "difference"):
        return styles.bands(content, _scale(content, table), scenarios)
    # A receiver has a row for each floor, and is named once.
    name = 'if(coalesce("floor", 1) = 1, "name", NULL)' if table == "receivers" else ""
    return styles.judged(content, shape, scenarios, name)


def _scale(content: Content, quantity: str) -> styles.Scale:
    edges: Sequence[int] = colours.EXCEEDANCE_EDGES if quantity == "exceedance" else colours.DIFFERENCE_EDGES
    fills = colours.EXCEEDANCE_COLOURS if quantity == "exceedance" else colours.DIFFERENCE_COLOURS
    spans = (content.say("span", low=low, high=high) for low, high in pairwise(edges))
    return styles.Scale(
        edges, fills, [f"{label} dB" for label in (f"< {edges[0]}", *spans, f"≥ {edges[-1]}")]
    )

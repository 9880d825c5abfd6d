"""The site, as the exports show it.

Receivers as maps show them: one point each, coloured by its worst floor.

What every export shows, and the reading of it from the staged results.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._common.arrays import Shapes
from gisnoise._output.colours import (
    BAND_COLOURS,
    EXCEEDANCE_COLOURS,
    EXCEEDANCE_EDGES,
    band_colours,
    band_edges,
    band_labels,
    is_dark,
)
from gisnoise._output.exports.words import say
from gisnoise._output.sheets import backdrop as works
from gisnoise._output.sheets import styles
from gisnoise._output.sheets.model import INK, ColourKey, Depth, Style
from gisnoise._output.sheets.styles import RECEIVER
from gisnoise._output.sheets.words import key_title, scenario_words
from gisnoise._output.text import plain_text
from gisnoise._read.crs.systems import crs_name
from gisnoise._read.site import Site
from gisnoise._read.traffic.model import Scenario
from gisnoise.settings.maps import Bounds
from gisnoise.settings.project import Project

_SOFT_GROUND = Style(Depth.GROUND, line="#7a5a30", hatch="/")
ZONE = Style(Depth.GROUND, line="#5b3a91", width=0.35, dashes=(2, 1))


@dataclass(frozen=True)
class Part:
    """Single-part features that share a style. `kind` names their layer, and `named_by` their labels' column.

    One that is not `on_sheets` would clutter the map, and only QGIS offers it.
    """

    kind: str
    legend: str
    style: Style
    features: GeoDataFrame
    named_by: str = ""
    on_sheets: bool = True


def site_parts(site: Site, language: str) -> list[Part]:
    """Those that have features, in the order of drawing."""
    roads = {name: site.roads[site.roads["structure"] == name] for name in styles.ROADS}
    parts = [
        Part("ground", say("ground", language), _SOFT_GROUND, site.ground, "soft", on_sheets=False),
        Part("foliage", say("foliage", language), styles.FOLIAGE, site.foliage),
        Part("zones", say("zone", language), ZONE, site.zones, "zone", on_sheets=False),
        Part("areas", say("area", language), styles.AREA, site.areas.explode()),
        *(
            Part("roads", say(word, language), styles.ROADS[name], roads[name])
            for name, word in (("tunnel", "tunnel"), ("ground", "road"), ("bridge", "bridge"))
        ),
        Part("buildings", say("building", language), styles.BUILDING, site.buildings),
        Part("barriers", say("barrier", language), styles.BARRIER, site.barriers),
    ]
    if site.construction.mapped:
        sources, boundary = site.construction.sources, site.construction.site_boundary.explode()
        is_point = sources.geom_type == "Point"
        parts += [
            Part("site_boundary", say("site_boundary", language), works.SITE_BOUNDARY, boundary),
            Part("area_sources", say("area_source", language), works.AREA_SOURCE, sources[~is_point]),
            Part("hoardings", say("hoarding", language), works.HOARDING, site.construction.hoardings),
            Part("sources", say("source", language), works.SOURCE, sources[is_point], "name"),
        ]
    return sorted((part for part in parts if len(part.features)), key=lambda part: part.style.depth)


LEVELS = ("contribution", "background", "predicted", "limit", "exceedance")
# The most by which each class exceeds its limit [dB], and its colour.
_STEPS = tuple(zip((*EXCEEDANCE_EDGES, np.inf), EXCEEDANCE_COLOURS, strict=True))


@dataclass(frozen=True)
class Verdict:
    """Receivers whose exceedance is over `low` and at most `high` [dB]. Both are NaN where there is none."""

    label: str
    style: Style
    low: float = np.nan
    high: float = np.nan


def verdicts(language: str) -> list[Verdict]:
    """No level, no limit, and then the classes of exceedance, rising."""
    found = [
        Verdict(say("no_level", language), replace(RECEIVER, fill="#777777", line="white", size=2)),
        Verdict(say("no_limit", language), RECEIVER),
    ]
    low = -np.inf
    for high, colour in _STEPS:
        phrase = {-np.inf: "meets", 0: "over_up_to"}.get(
            low, "over_between" if high < np.inf else "over_beyond"
        )
        style = replace(RECEIVER, fill=colour, line=INK)
        found.append(Verdict(say(phrase, language, low=low, high=high), style, low, high))
        low = high
    return found


def verdict_of(table: pd.DataFrame) -> NDArray[np.intp]:
    """Each row's position in `verdicts`."""
    exceedance = table["exceedance"].to_numpy(float)
    has_level = table[["contribution", "predicted"]].notna().any(axis=1).to_numpy()
    judged = 2 + np.searchsorted(EXCEEDANCE_EDGES, exceedance)
    return np.where(np.isnan(exceedance), has_level.astype(np.intp), judged)


def worst_floors(table: pd.DataFrame) -> pd.DataFrame:
    """Of the rows of ``receivers.csv``, the worst of each point and scenario, with all of `LEVELS`."""
    table = table.reset_index(drop=True)
    table = table.assign(**{name: np.nan for name in LEVELS if name not in table})
    ranked = table.sort_values(["exceedance", "predicted", "contribution"], ascending=False, kind="stable")
    worst = ranked.drop_duplicates(["name", "x", "y", "scenario"]).sort_index()
    return worst.assign(**{name: worst[name].astype(float).round(2) for name in LEVELS})


def facts(row: dict, language: str) -> list[tuple[str, str]]:
    """What a pop-up says of one row: titles and figures."""
    place = [
        (say(name, language), f"{row[name]:g}") for name in ("floor", "height") if pd.notna(row.get(name))
    ]
    return place + [
        (say(name, language), f"{row[name]:.2f} {'dB' if name == 'exceedance' else 'dB(A)'}")
        for name in LEVELS
        if pd.notna(row[name])
    ]


_BYTES_AT_ONCE = 2 << 20
# By the code in a GeoPackage geometry's flags (OGC 12-128, clause 2.1.3).
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)


@dataclass(frozen=True)
class Content:
    """A finished map. `table` has the rows of ``receivers.csv``, and `bounds` are the rasters'."""

    project: Project
    site: Site
    scenarios: tuple[Scenario, ...]
    label: str
    table: pd.DataFrame
    contours: Path
    bounds: Bounds

    @property
    def edges(self) -> list[int]:
        """The levels [dB(A)] between the bands."""
        return band_edges(self.project.sheets)

    @property
    def pale_levels(self) -> list[int]:
        """The isolines that lie beside dark bands."""
        return [edge for edge in self.edges if is_dark(BAND_COLOURS[edge])]

    @property
    def title(self) -> str:
        """The project's title, or else a plain one."""
        return plain_text(self.project.sheets.title or self.say("levels"))

    @property
    def notes(self) -> list[str]:
        """The method and the grid."""
        grid = self.project.grid
        return [
            self.say("method", label=self.label),
            self.say("grid", height=grid.height, spacing=grid.spacing),
        ]

    @property
    def crs_note(self) -> str:
        """Names the working CRS."""
        return self.say("crs", name=self.say("local") if self.site.crs is None else crs_name(self.site.crs))

    @cached_property
    def receivers(self) -> pd.DataFrame:
        """The worst floor of each receiver in each scenario."""
        return worst_floors(self.table)

    def receivers_in(self, scenario: Scenario) -> pd.DataFrame:
        """One scenario's rows of `receivers`."""
        return self.receivers[self.receivers["scenario"] == scenario.name]

    def say(self, phrase: str, /, **values: object) -> str:
        """A phrase in the project's language."""
        return plain_text(say(phrase, self.project.language, **values))

    def case(self, scenario: Scenario) -> str:
        """The scenario as the sheets name it."""
        return plain_text(scenario_words(scenario, self.project.language))

    def key(self, scenario: Scenario) -> ColourKey:
        """The bands' colours and labels, quietest first."""
        title = key_title(scenario, self.project.language)
        return ColourKey(title, band_colours(self.edges), band_labels(self.edges))

    @cached_property
    def parts(self) -> list[Part]:
        """What the sheets show of the site, in the order of drawing."""
        return [part for part in site_parts(self.site, self.project.language) if part.on_sheets]

    def isolines(self, scenario: Scenario) -> Iterator[tuple[Shapes, list[int]]]:
        """Batches of lines, with their levels [dB(A)]."""
        for lines, levels in self._read("isolines", "level", scenario):
            yield lines, levels.astype(int).tolist()

    def bands(self, scenario: Scenario) -> Iterator[tuple[Shapes, list[int]]]:
        """Batches of polygons, with their positions in the `key`."""
        for polygons, lows in self._read("bands", "low", scenario):
            yield polygons, np.searchsorted(self.edges, np.nan_to_num(lows, nan=-np.inf), "right").tolist()

    def _read(
        self, layer: str, column: str, scenario: Scenario
    ) -> Iterator[tuple[Shapes, NDArray[np.float64]]]:
        """Batched by size, which GDAL cannot do: a corridor's features differ ten-thousandfold."""
        with closing(sqlite3.connect(self.contours)) as database:
            rows = database.execute(f"SELECT geom, {column} FROM {layer} WHERE scenario = ?", [scenario.name])
            while True:
                shapes, values, size = [], [], 0
                for blob, value in rows:
                    shapes.append(blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :])
                    values.append(value)
                    if (size := size + len(blob)) > _BYTES_AT_ONCE:
                        break
                if not shapes:
                    return
                yield shapely.from_wkb(np.array(shapes, object)), np.array(values, float)


def paths(shapes: Shapes) -> tuple[NDArray[np.float64], NDArray[np.intp], NDArray[np.intp]]:
    """All vertices of single-part shapes; how many each line or ring has; how many of those each shape has.

    A polygon's outer ring comes first.
    """
    lines, counts = shapes, np.ones(len(shapes), np.intp)
    if len(shapes) and isinstance(shapes[0], shapely.Polygon):
        lines, owners = shapely.get_rings(shapes, return_index=True)
        counts = np.bincount(owners, minlength=len(shapes))
    return shapely.get_coordinates(lines), shapely.get_num_coordinates(lines), counts


def vertex_texts(xy: NDArray[np.float64], sizes: NDArray[np.intp], pattern: str) -> Iterator[str]:
    """For each line of so many vertices, `pattern` filled in with each x and y."""
    start = 0
    for size in sizes.tolist():
        yield pattern * size % tuple(xy[start : start + size].ravel().tolist())
        start += size

"""What every export shows: the site, the receivers by their worst floor, and the staged contours."""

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
from gisnoise._common.i18n import ContextMessage, _, pgettext
from gisnoise._output.colours import (
    BAND_COLOURS,
    EXCEEDANCE_COLOURS,
    EXCEEDANCE_EDGES,
    band_colours,
    band_edges,
    band_labels,
    is_dark,
)
from gisnoise._output.sheets import styles
from gisnoise._output.sheets.model import INK, ColourKey, Depth, Style
from gisnoise._output.sheets.styles import RECEIVER
from gisnoise._output.sheets.titles import grid_note, key_title, scenario_title
from gisnoise._output.text import plain_text
from gisnoise._read.crs.systems import crs_name
from gisnoise._read.site import Site
from gisnoise._read.traffic.model import Scenario
from gisnoise.settings.maps import Bounds
from gisnoise.settings.project import Project

_SOFT_GROUND = Style(Depth.GROUND, line="#7a5a30", hatch="/")
ZONE = Style(Depth.GROUND, line="#5b3a91", width=0.35, dashes=(2, 1))

# The columns of ``receivers.csv`` that a pop-up shows, and their titles.
_POSITION = {"floor": ContextMessage("pop-up", "Floor"), "height": ContextMessage("pop-up", "Height in m")}
LEVELS = {
    "contribution": ContextMessage("pop-up", "Contribution"),
    "background": ContextMessage("pop-up", "Background"),
    "predicted": ContextMessage("pop-up", "Predicted"),
    "limit": ContextMessage("pop-up", "Limit"),
    "exceedance": ContextMessage("pop-up", "Exceedance"),
}
# The most by which each class exceeds its limit [dB], and its colour.
_STEPS = tuple(zip((*EXCEEDANCE_EDGES, np.inf), EXCEEDANCE_COLOURS, strict=True))

_BYTES_AT_ONCE = 2 << 20
# By the code in a GeoPackage geometry's flags (OGC 12-128, clause 2.1.3).
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)


@dataclass(frozen=True)
class SiteLayer:
    """Single-part features that share a style.

    `kind` names their layer, and `label_column` holds their labels.

    One that is not `on_sheets` would clutter the map, and only QGIS offers it.
    """

    kind: str
    legend: str
    style: Style
    features: GeoDataFrame
    label_column: str = ""
    on_sheets: bool = True


def styled_site_layers(site: Site) -> list[SiteLayer]:
    """Return the site's layers that have features, in the order of drawing."""
    roads = {name: site.roads[site.roads["structure"] == name] for name in styles.ROADS}
    parts = [
        SiteLayer(
            "ground", pgettext("legend", "Soft ground"), _SOFT_GROUND, site.ground, "soft", on_sheets=False
        ),
        SiteLayer("foliage", pgettext("legend", "Trees"), styles.FOLIAGE, site.foliage),
        SiteLayer("zones", pgettext("legend", "Noise zone"), ZONE, site.zones, "zone", on_sheets=False),
        SiteLayer("areas", pgettext("legend", "Area boundary"), styles.AREA, site.areas.explode()),
        *(
            SiteLayer("roads", str(legend), styles.ROADS[name], roads[name])
            for name, legend in styles.STRUCTURE_NAMES.items()
        ),
        SiteLayer("buildings", pgettext("legend", "Building"), styles.BUILDING, site.buildings),
        SiteLayer("barriers", pgettext("legend", "Noise barrier"), styles.BARRIER, site.barriers),
    ]
    if site.construction.mapped:
        sources, boundary = site.construction.sources, site.construction.site_boundary.explode()
        is_point = sources.geom_type == "Point"
        parts += [
            SiteLayer("site_boundary", pgettext("legend", "Site boundary"), styles.SITE_BOUNDARY, boundary),
            SiteLayer(
                "area_sources", pgettext("legend", "Working area"), styles.AREA_SOURCE, sources[~is_point]
            ),
            SiteLayer(
                "hoardings", pgettext("legend", "Hoarding"), styles.HOARDING, site.construction.hoardings
            ),
            SiteLayer(
                "sources", pgettext("legend", "Construction source"), styles.SOURCE, sources[is_point], "name"
            ),
        ]
    return sorted((part for part in parts if len(part.features)), key=lambda part: part.style.depth)


@dataclass(frozen=True)
class Verdict:
    """A class of receivers, whose exceedance is over `low` and at most `high` [dB].

    Both are NaN for receivers without a level or a limit.
    """

    label: str
    style: Style
    low: float = np.nan
    high: float = np.nan


def verdicts() -> list[Verdict]:
    """Return the classes of receivers: no level, no limit, and then rising exceedance."""
    found = [
        Verdict(pgettext("legend", "No level"), replace(RECEIVER, fill="#777777", line="white", size=2)),
        Verdict(pgettext("legend", "Receiver without a limit"), RECEIVER),
    ]
    low = -np.inf
    for high, colour in _STEPS:
        if low == -np.inf:
            label = _("Meets its limit")
        elif low == 0:
            label = _("Over by up to {high} dB", high=high)
        elif high < np.inf:
            label = _("Over by {low}–{high} dB", low=low, high=high)
        else:
            label = _("Over by more than {low} dB", low=low)
        found.append(Verdict(label, replace(RECEIVER, fill=colour, line=INK), low, high))
        low = high
    return found


def verdict_of(table: pd.DataFrame) -> NDArray[np.intp]:
    """Return each row's index into `verdicts`."""
    exceedance = table["exceedance"].to_numpy(float)
    has_level = table[["contribution", "predicted"]].notna().any(axis=1).to_numpy()
    judged = 2 + np.searchsorted(EXCEEDANCE_EDGES, exceedance)
    return np.where(np.isnan(exceedance), has_level.astype(np.intp), judged)


def worst_floors(table: pd.DataFrame) -> pd.DataFrame:
    """Return the worst row of ``receivers.csv`` for each point and scenario, with all of `LEVELS`."""
    table = table.reset_index(drop=True)
    table = table.assign(**{name: np.nan for name in LEVELS if name not in table})
    ranked = table.sort_values(["exceedance", "predicted", "contribution"], ascending=False, kind="stable")
    worst = ranked.drop_duplicates(["name", "x", "y", "scenario"]).sort_index()
    return worst.assign(**{name: worst[name].astype(float).round(2) for name in LEVELS})


def building_names(names: pd.Series) -> pd.Series:
    """Return the buildings' names from those of their façade points, which may end in a zone's class."""
    return names.astype(str).str.replace(r" \[\d[ab]?\]$", "", regex=True)


def popup_rows(row: dict) -> list[tuple[str, str]]:
    """Return the titles and figures that a pop-up shows for one row."""
    place = [(str(title), f"{row[name]:g}") for name, title in _POSITION.items() if pd.notna(row.get(name))]
    return place + [
        (str(title), f"{row[name]:.2f} {'dB' if name == 'exceedance' else 'dB(A)'}")
        for name, title in LEVELS.items()
        if pd.notna(row[name])
    ]


@dataclass(frozen=True)
class MapContent:
    """A finished map, worded in the active language.

    `table` has the rows of ``receivers.csv``, and `bounds` [m] are those of the rasters. After an
    assessment, `assessed` has the footprint and the verdict of each building in each road scenario.
    """

    project: Project
    site: Site
    scenarios: tuple[Scenario, ...]
    label: str
    table: pd.DataFrame
    contours: Path
    bounds: Bounds
    assessed: GeoDataFrame | None = None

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
        return plain_text(self.project.sheets.title or pgettext("sheet title", "Noise levels"))

    @property
    def notes(self) -> list[str]:
        """The notes on the method and the grid."""
        method = pgettext("sheet note", "Method: {label}", label=self.label)
        return [plain_text(method), grid_note(self.project.grid)]

    @property
    def crs_note(self) -> str:
        """The note that names the working CRS."""
        name = _("local site grid") if self.site.crs is None else crs_name(self.site.crs)
        return plain_text(_("Coordinates: {name}", name=name))

    @cached_property
    def receivers(self) -> pd.DataFrame:
        """The worst floor of each receiver in each scenario."""
        return worst_floors(self.table)

    def receivers_in(self, scenario: Scenario) -> pd.DataFrame:
        """Return one scenario's rows of `receivers`."""
        return self.receivers[self.receivers["scenario"] == scenario.name]

    def on_facades(self, rows: pd.DataFrame) -> NDArray[np.bool_]:
        """Return which rows of `receivers` an assessment placed on façades. The others are the user's."""
        placed = np.full(len(rows), self.assessed is not None)
        points = shapely.points(rows[["x", "y"]].to_numpy(float))
        placed[self.site.receivers.sindex.query(points, "dwithin", distance=0.01)[0]] = False
        return placed

    def buildings_in(self, scenario: Scenario) -> GeoDataFrame:
        """Return the assessed buildings, each with its ``name`` and the `LEVELS` of its worst façade."""
        if self.assessed is None or self.assessed.empty:
            return GeoDataFrame(columns=["name", *LEVELS], geometry=[])
        rows = self.assessed[self.assessed["scenario"] == scenario.name]
        if rows.empty:
            # Other scenarios, such as construction, have levels only at the façade points.
            points = self.receivers_in(scenario)
            points = points[self.on_facades(points)].sort_values(
                ["exceedance", "contribution"], ascending=False
            )
            worst = points.assign(name=building_names(points["name"])).drop_duplicates("name")
            rows = self.assessed[["name", "geometry"]].drop_duplicates("name").merge(worst, on="name")
        return rows.assign(**{name: np.nan for name in LEVELS if name not in rows})

    def case(self, scenario: Scenario) -> str:
        """Return the scenario's title, as on the sheets."""
        return plain_text(scenario_title(scenario))

    def key(self, scenario: Scenario) -> ColourKey:
        """Return the bands' colours and labels, quietest first."""
        title = key_title(scenario)
        return ColourKey(title, band_colours(self.edges), band_labels(self.edges))

    @cached_property
    def parts(self) -> list[SiteLayer]:
        """What the sheets show of the site, in the order of drawing."""
        return [part for part in styled_site_layers(self.site) if part.on_sheets]

    def isolines(self, scenario: Scenario) -> Iterator[tuple[Shapes, list[int]]]:
        """Yield batches of lines, with their levels [dB(A)]."""
        for lines, levels in self._read("isolines", "level", scenario):
            yield lines, levels.astype(int).tolist()

    def bands(self, scenario: Scenario) -> Iterator[tuple[Shapes, list[int]]]:
        """Yield batches of polygons, with their indices into the `key`."""
        for polygons, lows in self._read("bands", "low", scenario):
            yield polygons, np.searchsorted(self.edges, np.nan_to_num(lows, nan=-np.inf), "right").tolist()

    def _read(
        self, layer: str, column: str, scenario: Scenario
    ) -> Iterator[tuple[Shapes, NDArray[np.float64]]]:
        """Yield batches of equal size in bytes, which GDAL cannot do.

        A corridor's features differ ten-thousandfold in size.
        """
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


def flatten_shapes(shapes: Shapes) -> tuple[NDArray[np.float64], NDArray[np.intp], NDArray[np.intp]]:
    """Return the vertices of single-part shapes, their number in each ring or line, and the rings per shape.

    A polygon's outer ring comes first.
    """
    lines, counts = shapes, np.ones(len(shapes), np.intp)
    if len(shapes) and isinstance(shapes[0], shapely.Polygon):
        lines, owners = shapely.get_rings(shapes, return_index=True)
        counts = np.bincount(owners, minlength=len(shapes))
    return shapely.get_coordinates(lines), shapely.get_num_coordinates(lines), counts


def vertex_texts(xy: NDArray[np.float64], sizes: NDArray[np.intp], pattern: str) -> Iterator[str]:
    """Yield a text for each line of `sizes` vertices, with `pattern` filled in for each x and y."""
    start = 0
    for size in sizes.tolist():
        yield pattern * size % tuple(xy[start : start + size].ravel().tolist())
        start += size

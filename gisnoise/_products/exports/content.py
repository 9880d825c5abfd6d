"""What every export shows, and the reading of it from the staged results."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from gisnoise._arrays import Shapes
from gisnoise._layers.crs import crs_name
from gisnoise._layers.site import Site
from gisnoise._products.colours import BAND_COLOURS, band_colours, band_edges, band_labels, is_dark
from gisnoise._products.exports.parts import Part, site_parts
from gisnoise._products.exports.receivers import worst_floors
from gisnoise._products.exports.words import say
from gisnoise._products.sheets.model import ColourKey
from gisnoise._products.sheets.words import key_title, scenario_words
from gisnoise._products.text import plain_text
from gisnoise._project.grid import Bounds
from gisnoise._project.model import Project
from gisnoise._traffic.model import Scenario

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

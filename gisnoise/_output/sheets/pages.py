"""Composing pages from viewports and themes, and the usual theme: a scenario's bands and isolines."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pyogrio
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray
from pyproj import CRS

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message, _, active_language, pgettext
from gisnoise._output.colours import band_colours, band_edges, band_labels, is_dark
from gisnoise._output.fonts import missing_characters
from gisnoise._output.sheets.backdrop import Backdrops
from gisnoise._output.sheets.model import (
    Backdrop,
    ColourKey,
    Depth,
    MapLayer,
    Page,
    Panel,
    Style,
    Theme,
    cut_layer,
)
from gisnoise._output.sheets.paint import one_line
from gisnoise._output.sheets.styles import ISOLINE, PALE_ISOLINE
from gisnoise._output.sheets.titles import (
    NO_LEVELS,
    PROJECT_ALONE,
    grid_note,
    key_title,
    map_subject,
    scenario_title,
    sheet_title,
)
from gisnoise._output.sheets.viewport import Viewport, fit_viewport
from gisnoise._output.sheets.workers import PageJob
from gisnoise._read.site import Site
from gisnoise._read.traffic.model import Scenario
from gisnoise.settings.project import Project

Contours = Path | str | Mapping[str, GeoDataFrame]
"""The path of contours.gpkg, or its layers ``bands`` and ``isolines``."""

_FEATURES_AT_ONCE = 2000
# On smaller scales than this, lines of full width would run together and hide the bands.
_FULL_LINES_SCALE = 15_000

OVERVIEW = "overview"
# More panels than this on one page would be too small to read.
MAX_PANELS = 12


def level_theme(project: Project, contours: Contours, scenario: Scenario) -> Theme:
    """Return the theme of a scenario's bands, on the project's colour scale, and labelled isolines."""
    edges = band_edges(project.sheets)
    return Theme(
        name=scenario.name,
        subject=map_subject(scenario),
        case=scenario_title(scenario),
        key=ColourKey(key_title(scenario), band_colours(edges), band_labels(edges)),
        layers=partial(contour_layers, contours, scenario.name, edges, band_colours(edges)),
        notes=[grid_note(project.grid)],
        of_roads=not scenario.construction,
    )


def contour_layers(
    contours: Contours, scenario: str, edges: Sequence[int], colours: Sequence[str], viewport: Viewport
) -> list[MapLayer]:
    """Return the bands and isolines in view. There is one more of the `colours` than of the `edges`."""
    styles = [Style(Depth.BANDS, fill=colour) for colour in colours]
    bands: list[list[NDArray[np.object_]]] = [[] for _ in styles]
    for polygons, low in _read(contours, "bands", "low", scenario, viewport):
        band = np.searchsorted(edges, np.nan_to_num(low, nan=-np.inf), side="right")
        for index in np.unique(band):
            bands[index].append(cut_layer(viewport, polygons[band == index], styles[index]).geometries)
    layers = [
        MapLayer(np.concatenate(parts), style) for parts, style in zip(bands, styles, strict=True) if parts
    ]

    pieces = [
        cut_layer(viewport, lines, ISOLINE, labels=[f"{level:g}" for level in levels])
        for lines, levels in _read(contours, "isolines", "level", scenario, viewport)
    ]
    if pieces:
        lines = np.concatenate([piece.geometries for piece in pieces])
        labels = tuple(label for piece in pieces for label in piece.labels)
        thinner = float(np.clip(_FULL_LINES_SCALE / viewport.scale, 0.3, 1))
        usual, pale = (replace(style, width=thinner * style.width) for style in (ISOLINE, PALE_ISOLINE))
        layers.append(MapLayer(lines, usual, pgettext("legend", "Isoline"), labels))
        dark = [f"{edge:g}" for edge, above in zip(edges, colours[1:], strict=True) if is_dark(above)]
        layers.append(MapLayer(lines[np.isin(labels, dark)], pale))
    return layers


def _read(
    contours: Contours, layer: str, column: str, scenario: str, viewport: Viewport
) -> Iterator[tuple[NDArray[np.object_], NDArray[np.float64]]]:
    """Yield geometries and their values in batches, because a whole network's do not fit in memory."""
    if isinstance(contours, Mapping):
        rows = contours[layer][contours[layer]["scenario"] == scenario]
        yield rows.geometry.to_numpy(), rows[column].to_numpy(dtype=float, na_value=np.nan)
        return
    where = "scenario = '{}'".format(scenario.replace("'", "''"))
    ids = pyogrio.read_bounds(contours, layer=layer, where=where, bbox=viewport.outline.bounds)[0]
    for start in range(0, len(ids), _FEATURES_AT_ONCE):
        batch = ids[start : start + _FEATURES_AT_ONCE]
        binary, (values,) = pyogrio.raw.read(contours, layer=layer, fids=batch, columns=[column])[2:]
        yield shapely.from_wkb(binary), values.astype(float)


@dataclass(frozen=True)
class Area:
    """What one set of sheets shows. The overview has no `boundary`."""

    name: str
    viewport: Viewport
    boundary: shapely.Geometry | None = None

    @property
    def place(self) -> str:
        """The area's name in titles, which is empty for the overview."""
        return "" if self.boundary is None else self.name


class Composer:
    """The maker of pages, which puts the site, the method and a theme together in the active language."""

    def __init__(self, site: Site, project: Project, label: str, diagnostics: Diagnostics) -> None:
        self.site, self.project, self.label, self.diagnostics = site, project, label, diagnostics
        self.backdrops = Backdrops(site, project, diagnostics)
        self.characters: set[str] = set()

    def overview(self) -> Area:
        """Return the area that shows all the mapped ground."""
        return Area(OVERVIEW, self.fit(self.backdrops.mapped_hull()))

    def area(self, name: str, boundary: shapely.Geometry) -> Area:
        """Return a user's area. Only its mapped part fills the page, since a township may be far larger."""
        mapped = self.backdrops.mapped_ground(boundary)
        if mapped.area == 0:
            self.diagnostics.warn(
                Message(
                    "The area {name} lies outside the mapped area, so its sheets show no levels. Increase "
                    "`buffer` or widen `bounds` under [grid].",
                    name=name,
                ),
                layer="areas",
                geometries=[boundary],
            )
        return Area(name, self.fit(mapped if mapped.area else boundary), boundary)

    def areas(self) -> list[Area]:
        """Return the user's areas, or else the overview."""
        rows = zip(self.site.areas["name"], self.site.areas.geometry, strict=True)
        return [self.area(name, boundary) for name, boundary in rows] or [self.overview()]

    def fit(self, ground: shapely.Geometry) -> Viewport:
        """Return the viewport in which `ground` fills the project's paper."""
        return fit_viewport(ground, self.project.sheets.paper, self.project.sheets.rotate)

    def page(self, place: str, backdrop: Backdrop, themes: Sequence[Theme], panels: Sequence[Panel]) -> Page:
        """Return a page with one panel for each theme. `place` starts its title, and may be empty."""
        theme = themes[0]
        case = theme.case if len(themes) == 1 else pgettext("sheet title", "all scenarios")
        subject = (
            theme.subject
            if len({t.subject for t in themes}) == 1
            else pgettext("sheet title", "Noise levels")
        )
        title = sheet_title(place, subject, case)
        notes = [
            *dict.fromkeys(
                pgettext("sheet note", "Method: {label}", label=t.method or self.label) for t in themes
            ),
            *dict.fromkeys(n for t in themes for n in t.notes),
            *self.other_roads_notes(themes),
        ]
        if not any(len(layer.geometries) for panel in panels for layer in panel.layers):
            notes.insert(0, str(NO_LEVELS))
        key = theme.key
        if len({t.key.title for t in themes}) > 1:
            key = replace(key, title=_("Noise contribution in dB(A)"))
        return self.assemble_page(title, backdrop, panels, key, notes)

    def other_roads_notes(self, themes: Sequence[Theme]) -> list[str]:
        """Return a note if the map draws roads whose noise it leaves out."""
        left_out = "silent" in self.site.roads and self.site.roads["silent"].any()
        return [str(PROJECT_ALONE)] if left_out and any(theme.of_roads for theme in themes) else []

    def assemble_page(
        self,
        title: str,
        backdrop: Backdrop,
        panels: Sequence[Panel],
        key: ColourKey | None,
        notes: Sequence[str],
    ) -> Page:
        """Return a page with the project's title, coordinate system and basemap credit."""
        notes = [*notes, _("Coordinates: {name}", name=crs_name(self.site.crs))]
        if backdrop.credit:
            notes.append(_("Basemap: {credit}", credit=backdrop.credit))
        corner = self.project.sheets.title or ""
        labels = {label for layer in backdrop.layers for label in layer.labels}
        self.characters.update(*map(one_line, (title, corner, *notes, *labels)))
        return Page(title, corner, backdrop, panels, key, notes, active_language())

    def area_jobs(
        self, area: Area, themes: Sequence[Theme], pdf: Path, pngs: Sequence[Path]
    ) -> Iterator[PageJob]:
        """Yield pages with all themes side by side, then a page for each theme."""
        backdrop = self.backdrops.cut(area.viewport, area.boundary)
        panels = [Panel(theme.case, theme.layers(area.viewport)) for theme in themes]
        for group in summary_groups(len(themes)):
            page = self.page(area.place, backdrop, themes[group], panels[group])
            yield PageJob(page, pdf, pgettext("sheet title", "all scenarios"))
        for theme, panel, png in zip(themes, panels, pngs, strict=True):
            yield PageJob(self.page(area.place, backdrop, [theme], [panel]), pdf, theme.case, png=png)

    def warn_of_missing_characters(self) -> None:
        """Warn of the characters on the pages so far that no font has."""
        if missing := missing_characters(self.characters):
            listed = first_few(f"{character} (U+{ord(character):04X})" for character in missing)
            self.diagnostics.warn(
                Message(
                    "No font for the sheets has {characters}, so a placeholder is printed. "
                    "Change those names.",
                    characters=listed,
                )
            )


def summary_groups(count: int) -> list[slice]:
    """Return which of `count` themes share each summary page. A single theme needs none."""
    pages = math.ceil(count / MAX_PANELS) if count > 1 else 0
    return [slice(count * page // pages, count * (page + 1) // pages) for page in range(pages)]


def crs_name(crs: CRS | None) -> str:
    """Return the name of the coordinate system as sheets and reports print it."""
    if crs is None:
        return _("local site grid")
    authority = crs.to_authority(min_confidence=90)
    name, projection = crs.name, crs.coordinate_operation
    if name.lower() in ("unknown", "undefined", "unnamed") and projection:
        values = (f"{p.value:g}°" for p in projection.params if "Longitude" in p.name)
        name = " ".join([projection.method_name, *values])
    return f"{name} ({':'.join(authority)})" if authority else name

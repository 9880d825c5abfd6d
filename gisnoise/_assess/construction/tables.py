"""This module builds the tables of construction noise, and compares levels with the limits of GB 12523."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats
from gisnoise._common.display import as_html
from gisnoise._common.i18n import _, pgettext
from gisnoise._emission.machines import Strengths, source_strengths
from gisnoise._read.layers.sources import active_sources
from gisnoise._read.site import ConstructionSite
from gisnoise._read.traffic.model import Scenario
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.equations.point_sources import SITE_LIMITS, level_of_power, spreading_divisor

DISTANCES = (5.0, 10.0, 20.0, 40.0, 60.0, 80.0, 100.0, 150.0, 200.0, 300.0)  # [m]
OUTSIDE = 1.0  # [m]
SPACING = 2.0  # [m]
SIDES = ("east", "south", "west", "north")
COLUMNS = ["scenario", "period", "site", "side", "level", "limit", "exceedance", "x", "y"]


@dataclass(frozen=True)
class ConstructionTables:
    """These are the results of `gisnoise.construction_noise`, with levels in dB(A) and lengths in metres.

    Attributes
    ----------
    sources
        For each scenario, the operating sources, with the ``level`` of one unit at its ``distance``.
    distances
        ``level`` against ``distance`` by divergence alone, for each ``source``. The source "" is all those of
        a scenario at one spot.
    compliance
        For the same, the distances to the limits of GB 12523 by ``day`` and at ``night``.
    boundary
        The highest level on each side of each site, with all losses. Empty without ``[site_boundary]``.
    receivers
        As in ``receivers.csv``, for the receivers that the sources reach.
    scenarios
        The names of the construction scenarios.
    method
        The name of the method.
    warnings
        The run's warnings, in English.
    """

    scenarios: list[str]
    sources: pd.DataFrame
    distances: pd.DataFrame
    compliance: pd.DataFrame
    boundary: pd.DataFrame
    receivers: pd.DataFrame
    method: str
    warnings: list[str]

    def _repr_html_(self) -> str:
        tables = {
            _("Distances to the limits (m)"): self.compliance,
            _("At the site's boundary"): self.boundary,
        }
        return as_html({pgettext("report", "Method"): self.method}, tables, self.warnings)


def source_table(construction: ConstructionSite) -> pd.DataFrame:
    """Return a row for each scenario and source. ``level`` is one unit's at ``distance``, uninsulated."""
    sources = pd.DataFrame(construction.sources)
    is_area = shapely.area(construction.sources.geometry.to_numpy()) > 0
    table = sources.assign(
        kind=np.where(sources["opening"].notna(), "indoor", np.where(is_area, "area", "point")),
        level=sources["level"].fillna(level_of_power(sources["sound_power"], sources["distance"])),
    )[["name", "equipment", "kind", "count", "usage", "level", "distance", "height", "insulation"]]
    parts = {scenario.name: table[active_sources(sources, scenario)] for scenario in construction.scenarios}
    return pd.concat(parts, names=["scenario"]).reset_index(level=0).reset_index(drop=True)


def distance_table(construction: ConstructionSite) -> pd.DataFrame:
    """Return levels [dB(A)] by divergence alone. The source "" is all of a scenario's at one spot."""
    rows = [
        (scenario, source, distance, to_level(_energy(strengths, distance)))
        for scenario, source, strengths in _cases(construction)
        for distance in DISTANCES
    ]
    return pd.DataFrame(rows, columns=["scenario", "source", "distance", "level"])


def compliance_table(construction: ConstructionSite) -> pd.DataFrame:
    """Return the distances [m] at which divergence alone meets the site limits by day and at night."""
    rows = [
        (scenario, source, *(_distance_to(strengths, limit) for limit in SITE_LIMITS.values()))
        for scenario, source, strengths in _cases(construction)
    ]
    return pd.DataFrame(rows, columns=["scenario", "source", *SITE_LIMITS])


def _cases(construction: ConstructionSite) -> Iterator[tuple[str, str, Strengths]]:
    """Yield the loudest source of each name, and then all sources together, for each scenario."""
    strengths, names = source_strengths(construction.sources), construction.sources["name"].to_numpy(object)
    for scenario in construction.scenarios:
        rows = np.flatnonzero(active_sources(construction.sources, scenario) & (strengths.energy > 0))
        loudest = pd.Series(strengths.energy[rows], rows).groupby(names[rows], sort=False).idxmax()
        for name, chosen in ({name: np.array([row]) for name, row in loudest.items()} | {"": rows}).items():
            if len(chosen):
                yield scenario.name, name, Strengths(*(values[chosen] for values in strengths))


def _energy(strengths: Strengths, distance: float) -> float:
    energies: Floats = strengths.energy / spreading_divisor(distance, strengths.core, strengths.knee)
    return float(energies.sum())


def _distance_to(strengths: Strengths, limit: float) -> float:
    from scipy.optimize import brentq

    allowed = to_energy(limit)
    if _energy(strengths, 0.0) <= allowed:
        return 0.0
    beyond = 2.0 * np.sqrt(strengths.energy.sum() / allowed)
    return float(brentq(lambda distance: _energy(strengths, distance) - allowed, 0.0, beyond))


def boundary_points(boundary: GeoDataFrame) -> pd.DataFrame:
    """Return points just outside each ``site``, with the ``side`` that the boundary faces there."""
    parts = [pd.DataFrame({"site": [], "side": [], "x": [], "y": []})]
    for name, site in zip(boundary["name"], boundary.geometry, strict=True):
        grown = shapely.orient_polygons(site.buffer(OUTSIDE, join_style="mitre", mitre_limit=2))
        for ring in shapely.get_rings(shapely.get_parts(grown)):
            corners = shapely.get_coordinates(shapely.segmentize(ring, SPACING))
            (x, y), (east, north) = 0.5 * (corners[1:] + corners[:-1]).T, np.diff(corners, axis=0).T
            # The site lies to the left, so a side that runs north faces east.
            quarter = np.rint(np.arctan2(east, north) / (np.pi / 2)).astype(int) % 4
            parts.append(pd.DataFrame({"site": name, "side": np.array(SIDES)[quarter], "x": x, "y": y}))
    return pd.concat(parts[1:] or parts, ignore_index=True)


def boundary_table(points: pd.DataFrame, scenarios: Sequence[Scenario], levels: Floats) -> pd.DataFrame:
    """Return the loudest point of each side, from `levels` [dB(A)] of shape (points, scenarios)."""
    rows = []
    for column, scenario in enumerate(scenarios):
        with_level, limit = points.assign(level=levels[:, column]).dropna(), SITE_LIMITS[scenario.period]
        for site, own in with_level.groupby("site", sort=False):
            loudest = own.loc[own.groupby("side")["level"].idxmax()].set_index("side")
            for side, (level, x, y) in loudest.reindex(SIDES).dropna()[["level", "x", "y"]].iterrows():
                over = max(round(level, 2) - limit, 0.0)
                rows.append((scenario.name, scenario.period, site, side, level, limit, over, x, y))
    return pd.DataFrame(rows, columns=COLUMNS)

"""This module builds the tables of construction noise, and compares levels with the limits of GB 12523."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats
from gisnoise._common.display import as_html
from gisnoise._common.i18n import _, pgettext
from gisnoise._emission.machines import Strengths, source_strengths
from gisnoise._read.layers.equipment import EQUIPMENT
from gisnoise._read.layers.sources import active_sources
from gisnoise._read.site import ConstructionSite
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.equations.point_sources import SITE_LIMITS, level_of_power, spreading_divisor

DISTANCES = (5.0, 10.0, 20.0, 40.0, 60.0, 80.0, 100.0, 150.0, 200.0, 300.0)  # [m]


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
        The highest level on each side of each site, from its own sources and with all losses, and the
        ``height`` of that point. A row whose ``site`` is "" is for the machines that stand ``to_boundary``
        from theirs, by divergence alone.
    machines
        ``level`` against ``distance`` for one running unit of each ``source``, with its distances to the
        limits by ``day`` and at ``night``.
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
    machines: pd.DataFrame = field(default_factory=pd.DataFrame)

    def _repr_html_(self) -> str:
        tables = {
            _("Distances to the limits (m)"): self.compliance,
            _("At the site's boundary"): self.boundary,
        }
        return as_html({pgettext("report", "Method"): self.method}, tables, self.warnings)


def source_table(construction: ConstructionSite) -> pd.DataFrame:
    """Return a row for each scenario and source. ``level`` is one unit's at ``distance``, uninsulated."""
    sources = pd.DataFrame(construction.machines)
    is_area = shapely.area(construction.machines.geometry.to_numpy()) > 0
    table = sources.assign(
        kind=np.where(sources["opening"].notna(), "indoor", np.where(is_area, "area", "point")),
        level=sources["level"].fillna(level_of_power(sources["sound_power"], sources["distance"])),
    )[
        [
            "name",
            "equipment",
            "kind",
            "count",
            "usage",
            "level",
            "distance",
            "height",
            "insulation",
            "to_boundary",
        ]
    ]
    parts = {
        scenario.name: table[active_sources(sources, scenario)] for scenario in construction.all_scenarios
    }
    return pd.concat(parts, names=["scenario"]).reset_index(level=0).reset_index(drop=True)


def built_in(sources: pd.DataFrame) -> pd.Series:
    """Return which rows of the `source_table` have the built-in level of their equipment."""
    return sources["level"] == sources["equipment"].map({name: own[0] for name, own in EQUIPMENT.items()})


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


def machine_table(construction: ConstructionSite) -> pd.DataFrame:
    """Return levels [dB(A)] and distances to the limits [m] for one running unit of each kind of source."""
    machines = construction.machines
    strengths, rows = source_strengths(machines.assign(count=1.0, usage=1.0)), []
    for row, name in enumerate(machines["name"]):
        own = Strengths(*(values[[row]] for values in strengths))
        reach = [_distance_to(own, limit) for limit in SITE_LIMITS.values()]
        rows += [(name, distance, to_level(_energy(own, distance)), *reach) for distance in DISTANCES]
    table = pd.DataFrame(rows, columns=["source", "distance", "level", *SITE_LIMITS])
    return table.drop_duplicates(ignore_index=True)


def spreading_energy(machines: GeoDataFrame, distances: Floats) -> Floats:
    """Return each machine's energy by divergence alone. The last axis of `distances` [m] is by machine."""
    strengths = source_strengths(machines)
    return np.asarray(strengths.energy / spreading_divisor(distances, strengths.core, strengths.knee))


def _cases(construction: ConstructionSite) -> Iterator[tuple[str, str, Strengths]]:
    """Yield the loudest source of each name, and then all sources together, for each scenario."""
    machines = construction.machines
    strengths, names = source_strengths(machines), machines["name"].to_numpy(object)
    for scenario in construction.all_scenarios:
        rows = np.flatnonzero(active_sources(machines, scenario) & (strengths.energy > 0))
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

"""What a report says of the sources in the open: their levels, and how far the site limits are exceeded."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely

from gisnoise._arrays import Floats
from gisnoise._construction.strength import Strengths, source_strengths
from gisnoise._equations.construction import SITE_LIMITS, level_of_power, spreading_divisor
from gisnoise._equations.decibels import to_energy, to_level
from gisnoise._layers.site import Works
from gisnoise._layers.sources import at_work

DISTANCES = (5.0, 10.0, 20.0, 40.0, 60.0, 80.0, 100.0, 150.0, 200.0, 300.0)  # [m]
LABELS = {"en": "HJ 2.4 point sources", "zh": "HJ 2.4 点声源模式"}


def source_table(works: Works) -> pd.DataFrame:
    """One row for each scenario and source. ``level`` is one unit's at ``distance``, before insulation."""
    sources = pd.DataFrame(works.sources)
    is_area = shapely.area(works.sources.geometry.to_numpy()) > 0
    table = sources.assign(
        kind=np.where(sources["opening"].notna(), "indoor", np.where(is_area, "area", "point")),
        level=sources["level"].fillna(level_of_power(sources["sound_power"], sources["distance"])),
    )[["name", "equipment", "kind", "count", "usage", "level", "distance", "height", "insulation"]]
    parts = {scenario.name: table[at_work(sources, scenario)] for scenario in works.scenarios}
    return pd.concat(parts, names=["scenario"]).reset_index(level=0).reset_index(drop=True)


def distance_table(works: Works) -> pd.DataFrame:
    """Levels [dB(A)] by spreading alone. The source "" stands for all of a scenario's at one spot."""
    rows = [
        (scenario, source, distance, to_level(_energy(strengths, distance)))
        for scenario, source, strengths in _cases(works)
        for distance in DISTANCES
    ]
    return pd.DataFrame(rows, columns=["scenario", "source", "distance", "level"])


def compliance_table(works: Works) -> pd.DataFrame:
    """The distances [m] at which spreading alone meets the site limits by ``day`` and at ``night``."""
    rows = [
        (scenario, source, *(_distance_to(strengths, limit) for limit in SITE_LIMITS.values()))
        for scenario, source, strengths in _cases(works)
    ]
    return pd.DataFrame(rows, columns=["scenario", "source", *SITE_LIMITS])


def _cases(works: Works) -> Iterator[tuple[str, str, Strengths]]:
    """Each name once, by the loudest source that bears it; then all sources together."""
    strengths, names = source_strengths(works.sources), works.sources["name"].to_numpy(object)
    for scenario in works.scenarios:
        rows = np.flatnonzero(at_work(works.sources, scenario) & (strengths.energy > 0))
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

"""What `construction_noise` returns, and the report prints."""

from dataclasses import dataclass

import pandas as pd

from gisnoise._display import as_html


@dataclass(frozen=True)
class ConstructionTables:
    """What `gisnoise.construction_noise` found. Levels are in dB(A), and lengths in metres.

    Attributes
    ----------
    sources
        For each scenario, the sources at work, with the ``level`` of one unit at its ``distance``.
    distances
        ``level`` against ``distance`` by spreading alone, for each ``source``. The source "" is all those of
        a scenario at one spot.
    compliance
        For the same, the distances to the limits of GB 12523 by ``day`` and at ``night``.
    boundary
        The highest level on each side of each site, with all losses. Empty without ``[site_boundary]``.
    receivers
        As in ``receivers.csv``, for the receivers that the sources reach.
    scenarios, method, warnings
        As in a `NoiseMap`.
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
        shown = {"Distances to the limits (m)": self.compliance, "At the site's boundary": self.boundary}
        return as_html({"Method": self.method}, shown, self.warnings)

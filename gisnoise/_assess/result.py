"""All that an assessment has found."""

from dataclasses import dataclass

import pandas as pd
from geopandas import GeoDataFrame

from gisnoise._assess.sections import Section
from gisnoise._assess.variants import Measure
from gisnoise._assess.verdicts import Grade, Outcome
from gisnoise._read.site import Site
from gisnoise._read.traffic.model import Scenario
from gisnoise.settings.project import Project


@dataclass(frozen=True)
class Case:
    """The project as it stands, whose `name` is "", or one of its variants. `cost` is None if not given.

    `areas` is the ground above the limit [m²], with a row for each scenario and a column for each class.
    """

    name: str
    title: str
    site: Site
    outcome: Outcome
    areas: pd.DataFrame
    measures: tuple[Measure, ...] = ()
    cost: float | None = None


@dataclass(frozen=True)
class Results:
    """`label` names the method.

    Attributes
    ----------
    buildings, facades
        From `assessed_buildings` and `facade_points`.
    zones
        The classes in the assessed range or at a receiver, strips included.
    compliance
        From `compliance_rows`, for `zones`.
    """

    project: Project
    label: str
    base: Case
    variants: tuple[Case, ...]
    buildings: GeoDataFrame
    facades: GeoDataFrame
    sections: tuple[Section, ...]
    zones: tuple[str, ...]
    compliance: pd.DataFrame
    grade: Grade

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        """Those of the roads, which are judged."""
        return self.base.site.traffic.scenarios

    @property
    def reach(self) -> float:
        """From the centreline [m]: the project's range, or as far as the open field exceeds a limit."""
        return float(max([self.project.assessment.range, *self.compliance["from_centreline"]]))

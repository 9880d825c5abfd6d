"""This module holds the results of an assessment, from which the report is written."""

from dataclasses import dataclass

import pandas as pd
from geopandas import GeoDataFrame

from gisnoise._assess.measures.model import Kind, Need
from gisnoise._assess.sections import RoadSection
from gisnoise._assess.variants import Measure
from gisnoise._assess.verdicts import Evaluation, Grade
from gisnoise._emission.result import Emission
from gisnoise._read.site import Site
from gisnoise._read.traffic.model import Scenario
from gisnoise.settings.project import Project


@dataclass(frozen=True)
class Case:
    """A case is the project without measures, whose `name` is "", or one of its variants.

    `areas` is the area above the limit [m²], with a row for each scenario and a column for each class. `cost`
    is None if the project gives no prices.
    """

    name: str
    title: str
    site: Site
    evaluation: Evaluation
    areas: pd.DataFrame
    measures: tuple[Measure, ...] = ()
    cost: float | None = None


@dataclass(frozen=True)
class Results:
    """These are the results of all cases. `label` names the method.

    Attributes
    ----------
    buildings, facades
        From `assessed_buildings` and `facade_points`.
    zones
        The classes in the assessed range or at a receiver, strips included.
    compliance
        From `compliance_rows`, for `zones`.
    roads, emission
        Those of the scene, with one row for each part of a road.
    needs
        The places that the project takes above their limits, with their options.
    monitoring
        From `judge_monitoring`.
    """

    project: Project
    label: str
    base: Case
    variants: tuple[Case, ...]
    buildings: GeoDataFrame
    facades: GeoDataFrame
    sections: tuple[RoadSection, ...]
    zones: tuple[str, ...]
    compliance: pd.DataFrame
    grade: Grade
    roads: pd.DataFrame
    emission: Emission
    needs: tuple[Need, ...]
    monitoring: GeoDataFrame

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        """Return the road scenarios."""
        return self.base.site.traffic.scenarios

    @property
    def all_scenarios(self) -> tuple[Scenario, ...]:
        """Return the road scenarios, followed by those of construction."""
        return (*self.scenarios, *self.base.site.construction.all_scenarios)

    @property
    def reach(self) -> float:
        """Return the assessed range [m]: the project's, or the greatest compliance distance if greater."""
        return float(max([self.project.assessment.range, *self.compliance["from_centreline"]]))

    def has_option(self, kind: Kind) -> bool:
        """Return whether a measure of that kind was sized for any place."""
        return any(option.kind == kind for need in self.needs for option in need.options)

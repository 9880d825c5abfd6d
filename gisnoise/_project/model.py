"""The whole project file."""

from typing import Literal

from pydantic import Field

from gisnoise._project.assessment import AssessmentSettings
from gisnoise._project.base import CrsName, Settings
from gisnoise._project.design import DesignSettings
from gisnoise._project.exports import ExportSettings
from gisnoise._project.grid import GridSettings
from gisnoise._project.indicators import IndicatorSettings
from gisnoise._project.layers import (
    BarrierSettings,
    BuildingSettings,
    LayerSettings,
    RoadSettings,
    TerrainSettings,
)
from gisnoise._project.method import MethodSettings
from gisnoise._project.sheets import SheetSettings
from gisnoise._project.sources import SiteBoundarySettings, SourceSettings
from gisnoise._project.traffic import ScenarioSettings, TrafficSettings
from gisnoise._project.variants import VariantSettings


class Project(Settings):
    """Every setting of a run. After loading, paths no longer depend on the working directory."""

    format: Literal[1]
    language: Literal["en", "zh"] = "en"
    crs: CrsName = None

    roads: RoadSettings | None = None
    traffic: TrafficSettings | None = None
    scenarios: dict[str, ScenarioSettings] = Field(default_factory=dict)
    buildings: BuildingSettings | None = None
    barriers: BarrierSettings | None = None
    receivers: LayerSettings | None = None
    areas: LayerSettings | None = None
    terrain: TerrainSettings | None = None
    ground: LayerSettings | None = None
    foliage: LayerSettings | None = None
    zones: LayerSettings | None = None
    sources: SourceSettings | None = None
    hoardings: LayerSettings | None = None
    site_boundary: SiteBoundarySettings | None = None

    method: MethodSettings = Field(default_factory=MethodSettings)
    grid: GridSettings = Field(default_factory=GridSettings)
    indicators: IndicatorSettings = Field(default_factory=IndicatorSettings)
    design: DesignSettings = Field(default_factory=DesignSettings)
    sheets: SheetSettings = Field(default_factory=SheetSettings)
    exports: ExportSettings = Field(default_factory=ExportSettings)
    assessment: AssessmentSettings = Field(default_factory=AssessmentSettings)
    variants: dict[str, VariantSettings] = Field(default_factory=dict)

"""The whole project file."""

from typing import Literal

from pydantic import Field

from gisnoise.settings.assessment import AssessmentSettings, DesignSettings, VariantSettings
from gisnoise.settings.base import CrsName, Settings
from gisnoise.settings.layers import (
    BarrierSettings,
    BuildingSettings,
    LayerSettings,
    RoadSettings,
    ScenarioSettings,
    SiteBoundarySettings,
    SourceSettings,
    TerrainSettings,
    TrafficSettings,
)
from gisnoise.settings.maps import ExportSettings, GridSettings, IndicatorSettings, SheetSettings
from gisnoise.settings.method import MethodSettings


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

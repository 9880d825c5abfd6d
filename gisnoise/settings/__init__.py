"""The project file as pydantic models: `Project` is the whole file, and each other class is one table.

Every field has a description with its unit, such as ``GridSettings.model_fields["spacing"].description``.
Import the classes from this package; its modules are not public.
"""

from gisnoise.settings.assessment import (
    AssessmentSettings,
    DesignSettings,
    GapSettings,
    LimitSettings,
    RoadChangeSettings,
    VariantSettings,
    WallSettings,
)
from gisnoise.settings.layers import (
    BarrierSettings,
    BuildingSettings,
    ChainageSettings,
    LayerSettings,
    MonitoringSettings,
    ReceiverSettings,
    RoadSettings,
    ScenarioSettings,
    SiteBoundarySettings,
    SourceSettings,
    TerrainSettings,
    TrafficSettings,
)
from gisnoise.settings.maps import ExportSettings, GridSettings, IndicatorSettings, SheetSettings
from gisnoise.settings.measures import MeasureSettings
from gisnoise.settings.method import AsjSettings, CnossosSettings, CrtnSettings, MethodSettings, TnmSettings
from gisnoise.settings.project import Project, ProjectKeywords

__all__ = [
    "AsjSettings",
    "AssessmentSettings",
    "BarrierSettings",
    "BuildingSettings",
    "ChainageSettings",
    "CnossosSettings",
    "CrtnSettings",
    "DesignSettings",
    "ExportSettings",
    "GapSettings",
    "GridSettings",
    "IndicatorSettings",
    "LayerSettings",
    "LimitSettings",
    "MeasureSettings",
    "MethodSettings",
    "MonitoringSettings",
    "Project",
    "ProjectKeywords",
    "ReceiverSettings",
    "RoadChangeSettings",
    "RoadSettings",
    "ScenarioSettings",
    "SheetSettings",
    "SiteBoundarySettings",
    "SourceSettings",
    "TerrainSettings",
    "TnmSettings",
    "TrafficSettings",
    "VariantSettings",
    "WallSettings",
]

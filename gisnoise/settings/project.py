"""The whole project file."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal, Protocol, TypeAlias, TypedDict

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


class _Frame(Protocol):
    """A DataFrame or GeoDataFrame. It is not named by its class, because pandas is slow to import."""

    @property
    def columns(self) -> Any: ...


_Table: TypeAlias = Mapping[str, Any] | None
_Layer: TypeAlias = str | PathLike[str] | Sequence[str | PathLike[str]] | _Frame | _Table


class ProjectKeywords(TypedDict, total=False):
    """The top-level keys of the project file, as the public functions take them.

    Each keyword means the same as the field of `Project` with that name, and overrides the project file.
    A table is given as a dict. A layer or the traffic may also be a path or a (Geo)DataFrame, and a layer a
    list of paths. None is the same as leaving the keyword out.
    """

    format: Literal[1] | None
    language: Literal["en", "zh"] | None
    crs: str | int | None
    roads: _Layer
    traffic: _Layer
    scenarios: _Table
    buildings: _Layer
    barriers: _Layer
    receivers: _Layer
    areas: _Layer
    terrain: _Layer
    ground: _Layer
    foliage: _Layer
    zones: _Layer
    sources: _Layer
    hoardings: _Layer
    site_boundary: _Layer
    method: _Table
    grid: _Table
    indicators: _Table
    design: _Table
    sheets: _Table
    exports: _Table
    assessment: _Table
    variants: _Table

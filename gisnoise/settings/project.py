"""The top level of the project file."""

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
from gisnoise.settings.method import MethodSettings


class Project(Settings):
    """A project holds every setting of a run. After loading, its paths are absolute."""

    format: Literal[1]
    """The version of the file's format."""
    language: Literal["en", "zh"] = "en"
    """The language of results and messages."""
    crs: CrsName = None
    """The CRS of the results; by default that of the roads if its scale is true, or else a local zone."""

    roads: RoadSettings | None = None
    """The road centrelines."""
    traffic: TrafficSettings | None = None
    """The table of flows and speeds."""
    scenarios: dict[str, ScenarioSettings] = Field(default_factory=dict)
    """The scenarios whose traffic is in the roads' own columns, in place of `traffic`."""
    buildings: BuildingSettings | None = None
    """The building footprints."""
    barriers: BarrierSettings | None = None
    """The existing noise barriers."""
    receivers: ReceiverSettings | None = None
    """The points at which levels are reported."""
    monitoring: MonitoringSettings | None = None
    """The baseline measurements."""
    areas: LayerSettings | None = None
    """The polygons that each get sheets of their own."""
    terrain: TerrainSettings | None = None
    """The terrain model; without one the ground is flat."""
    ground: LayerSettings | None = None
    """The polygons of hard or soft ground."""
    foliage: LayerSettings | None = None
    """The polygons of dense trees."""
    zones: LayerSettings | None = None
    """The polygons of the acoustic zones of GB 3096."""
    sources: SourceSettings | None = None
    """The construction machines and other point sources."""
    hoardings: LayerSettings | None = None
    """The fences that screen construction sources."""
    site_boundary: SiteBoundarySettings | None = None
    """The outlines of construction sites."""

    method: MethodSettings = Field(default_factory=MethodSettings)
    """The emission and the propagation."""
    grid: GridSettings = Field(default_factory=GridSettings)
    """Where levels are mapped."""
    indicators: IndicatorSettings = Field(default_factory=IndicatorSettings)
    """The whole-day levels Lden and Ldn."""
    design: DesignSettings = Field(default_factory=DesignSettings)
    """The noise barriers that `barrier` may choose from."""
    sheets: SheetSettings = Field(default_factory=SheetSettings)
    """How the printed maps are drawn."""
    exports: ExportSettings = Field(default_factory=ExportSettings)
    """Which formats of other programs are written."""
    assessment: AssessmentSettings = Field(default_factory=AssessmentSettings)
    """Which places are assessed, and against which limits."""
    measures: MeasureSettings = Field(default_factory=MeasureSettings)
    """The sizes and prices of the options for each target above its limit."""
    variants: dict[str, VariantSettings] = Field(default_factory=dict)
    """The sets of mitigation measures, by name."""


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
    monitoring: _Layer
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
    measures: _Table
    variants: _Table

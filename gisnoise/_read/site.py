"""This module defines `Site`, which holds all the input of a run after it is read and cleaned."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray
from pyproj import CRS

from gisnoise._common.arrays import Floats
from gisnoise._read.crs.file_coordinates import Drawing
from gisnoise._read.traffic.model import Scenario, Traffic

ON_THE_ROAD = 2.0  # A barrier along a road, this near to its edge, stands on it [m].


@dataclass(frozen=True)
class Terrain:
    """A regular grid of ground altitudes [m] in the working CRS, without holes.

    ``altitude[row, column]`` lies at ``(x0 + column * spacing, y0 + row * spacing)``, so rows run
    northwards. Between nodes the ground is bilinear; outside, the edge values apply.
    """

    x0: float
    y0: float
    spacing: float
    altitude: NDArray[np.float32]

    def at(self, x: Floats, y: Floats) -> Floats:
        """Return the altitude of the ground at the points [m]."""
        return bilinear(self.altitude, (y - self.y0) / self.spacing, (x - self.x0) / self.spacing)


def bilinear(nodes: NDArray[np.float32], rows: Floats, columns: Floats) -> Floats:
    """Interpolate a grid at fractional rows and columns. Outside it, the edge values apply."""
    from scipy.ndimage import map_coordinates  # Slow to import, and many sites are flat.

    # Clipping here, not in SciPy, keeps a window's edge values the same to the last bit as the full grid's.
    position = [np.clip(rows, 0, nodes.shape[0] - 1), np.clip(columns, 0, nodes.shape[1] - 1)]
    return np.asarray(map_coordinates(nodes, position, np.float64, order=1, mode="nearest"))


def _no_features() -> GeoDataFrame:
    return GeoDataFrame(geometry=[])


@dataclass(frozen=True)
class ConstructionSite:
    """A construction site. Its layers are laid out like those of `Site`.

    Attributes
    ----------
    sources
        Points and polygons with `SOURCE_COLUMNS`. Either ``level`` or ``sound_power`` is NaN, and so are
        ``insulation`` in the open and the room's columns outdoors. ``share`` is a polygon's
        fraction of the area of its feature. ``share_63`` to ``share_8000`` are the bands' shares of the
        A-weighted energy, or NaN.
    hoardings
        LineStrings. ``height`` [m], ``insulation`` [dB, or NaN if opaque], ``phase`` (or "").
    site_boundary
        Polygons or MultiPolygons, one row per ``name``.
    mapped
        Whether every result includes these `scenarios`, after those of the traffic.
    unplaced
        The machines without a position, laid out like `sources`. They are in no scene.
    all_scenarios
        The `scenarios`, and those in which only unplaced machines work.
    """

    sources: GeoDataFrame = field(default_factory=_no_features)
    hoardings: GeoDataFrame = field(default_factory=_no_features)
    site_boundary: GeoDataFrame = field(default_factory=_no_features)
    scenarios: tuple[Scenario, ...] = ()
    mapped: bool = False
    unplaced: GeoDataFrame = field(default_factory=_no_features)
    all_scenarios: tuple[Scenario, ...] = ()

    @property
    def machines(self) -> GeoDataFrame:
        """Return the `sources`, followed by the `unplaced` machines."""
        parts = [part for part in (self.sources, self.unplaced) if len(part)]
        return pd.concat(parts, ignore_index=True) if parts else self.sources


@dataclass(frozen=True)
class Monitoring:
    """The baseline measurements.

    Attributes
    ----------
    points
        One row for each point and floor, whose geometry is None if its place is unknown. ``number``,
        ``name``, ``label`` (both of them), ``floor`` (or NaN), ``height`` [m], ``zone`` and ``transect``
        (or ""), and ``targets``, the names of the receivers that the user assigned to it. ``day`` and
        ``night`` are the energy means [dB(A), or NaN]. They are repeated in ``background_day``,
        ``background_night``, ``existing_day`` and ``existing_night`` where they may serve as such.
    readings
        ``point`` (a row of `points`), ``date``, ``period`` (day, night), ``level`` [dB(A)], and the counted
        ``small``, ``medium`` and ``large`` [veh/h, or NaN].
    """

    points: GeoDataFrame = field(default_factory=_no_features)
    readings: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __len__(self) -> int:
        return len(self.points)


@dataclass(frozen=True)
class Site:
    """The layers of a project in one true-scale CRS, in metres. `crs` is None on a local site grid.

    An absent layer is an empty frame with its columns. Every frame has a RangeIndex, valid single-part
    geometry, and a text column ``feature`` that identifies the row in the user's file. Geometry is 2-D,
    except for roads and barriers under ``z = "altitude"``. Cells are filled, unless marked "or NaN".

    Attributes
    ----------
    roads
        LineStrings. ``road`` (name, or ""), ``lanes``, ``design_speed`` [km/h, or NaN], ``width`` [m,
        median included], ``median`` [m], ``oneway``, ``boundary`` [m, red line to red line], ``trunk``,
        ``surface`` (text), ``gradient`` [%, positive uphill along the line], ``elevation`` [m above the
        ground], ``structure`` (ground, bridge, tunnel), ``parapet`` [m above a deck], ``correction`` [dB].
    traffic
        One row for each row of `roads`.
    buildings
        Polygons, which may overlap. ``height`` [m above the ground], ``floors`` (or NaN), ``name``,
        ``households`` and ``residents`` (or NaN), ``sensitive``, ``use`` (as for receivers), ``roof`` [m,
        the altitude if it was given so over a terrain, or NaN], ``absorption_63`` to ``absorption_8000``
        (or NaN).
    barriers
        LineStrings. ``height`` [m above what it stands on], ``stands_on`` (auto, ground, road),
        ``absorption_63`` to ``absorption_8000`` (or NaN), ``insulation`` [dB, or NaN if opaque], ``overhang``
        [m]. Where a line has Z, that is its top edge.
    receivers
        Points. ``name``, ``height`` [m], ``floors`` (or NaN), ``zone`` (or ""), and, each in dB(A) or NaN,
        ``background_day``, ``background_night``, ``existing_day``, ``existing_night``, ``measured_day``,
        ``measured_night``. `RECEIVER_COLUMNS` describes the other columns.
    areas
        Polygons or MultiPolygons, one row per ``name``.
    ground, foliage, zones
        Polygons with ``soft`` (0 to 1), ``height`` [m] and ``zone`` (0, 1, 2, 3, 4a, 4b as text).
    files
        Every file that was read, sidecars included.
    drawing
        The coordinates of the user's CAD drawing, if any layer came from one.
    """

    crs: CRS | None
    roads: GeoDataFrame
    traffic: Traffic
    buildings: GeoDataFrame
    barriers: GeoDataFrame
    receivers: GeoDataFrame
    areas: GeoDataFrame
    ground: GeoDataFrame
    foliage: GeoDataFrame
    zones: GeoDataFrame
    terrain: Terrain | None = None
    files: tuple[Path, ...] = field(default=())
    construction: ConstructionSite = field(default_factory=ConstructionSite)
    drawing: Drawing | None = None
    monitoring: Monitoring = field(default_factory=Monitoring)

    @property
    def source_geometries(self) -> NDArray[np.object_]:
        """Return the roads and the mapped sources as 2-D geometries. A map's extent is built around them."""
        layers = (self.roads, self.construction.sources) if self.construction.mapped else (self.roads,)
        return np.concatenate([layer.geometry.force_2d().to_numpy() for layer in layers])

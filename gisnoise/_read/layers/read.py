"""This module reads all layers of a project into a `Site`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from gisnoise._common.arrays import Mask
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._read.crs.file_coordinates import DrawingTracker
from gisnoise._read.crs.reprojection import WorkingCRS, apply_crs_settings, locate, reproject, z_factor
from gisnoise._read.crs.working_crs import choose_working_crs
from gisnoise._read.layers import receivers_and_areas as others
from gisnoise._read.layers import sources
from gisnoise._read.layers.barriers import (
    BARRIER_ACOUSTICS,
    BARRIER_COLUMNS,
    read_barrier_table,
    read_barriers,
)
from gisnoise._read.layers.building_parts import solid_buildings
from gisnoise._read.layers.buildings import (
    BUILDING_ACOUSTICS,
    BUILDING_COLUMNS,
    drop_duplicate_footprints,
    read_buildings,
)
from gisnoise._read.layers.conflicts import warn_of_conflicts
from gisnoise._read.layers.geometry import clean_shapes, drop_empty
from gisnoise._read.layers.layer import KINDS, Layer
from gisnoise._read.layers.listed import listed_rows, read_targets
from gisnoise._read.layers.opening import is_raster, open_layers
from gisnoise._read.layers.overture import read_overture
from gisnoise._read.layers.roads import ROAD_COLUMNS, read_roads
from gisnoise._read.layers.source_places import place_by_chainage
from gisnoise._read.layers.tags import unpack_tags
from gisnoise._read.layers.vertical import heights_from_z, note_z
from gisnoise._read.site import Site, Terrain
from gisnoise._read.tables.columns import squeeze
from gisnoise._read.tables.unused import report_unused_columns, report_unused_z
from gisnoise._read.traffic.model import VEHICLE_CLASSES, Traffic
from gisnoise.errors import InputError
from gisnoise.settings import layers as tables
from gisnoise.settings.layers import SourceSettings
from gisnoise.settings.project import Project

_COLUMNS: dict[str, Mapping[str, type]] = {
    "roads": ROAD_COLUMNS,
    "buildings": BUILDING_COLUMNS | BUILDING_ACOUSTICS,
    "barriers": BARRIER_COLUMNS | BARRIER_ACOUSTICS,
    "receivers": others.RECEIVER_COLUMNS,
    "areas": {"name": str},
    "ground": {"soft": float},
    "foliage": {"height": float},
    "zones": {"zone": str},
    "sources": sources.SOURCE_COLUMNS,
    "hoardings": sources.HOARDING_COLUMNS,
    "site_boundary": {"name": str},
}
_SETTINGS: dict[str, type[tables.LayerSettings]] = {
    "roads": tables.RoadSettings,
    "buildings": tables.BuildingSettings,
    "barriers": tables.BarrierSettings,
    "receivers": tables.ReceiverSettings,
    "monitoring": tables.MonitoringSettings,
    "terrain": tables.TerrainSettings,
    "sources": SourceSettings,
}
# The layers that hold noise sources. The first of them that a project has fixes the working CRS.
_SOURCE_KINDS = ("roads", "sources")


def read_site(
    project: Project, diagnostics: Diagnostics, frames: Mapping[str, pd.DataFrame] | None = None
) -> Site:
    """Read, reproject and clean every layer, and raise all errors together.

    `frames` holds layers in memory by their names, and under "traffic" a traffic table.
    """
    site = SiteReader(project, diagnostics, frames).read()
    diagnostics.raise_errors()
    return site


class SiteReader:
    """A reader that continues after errors, and records them in `diagnostics`."""

    def __init__(
        self, project: Project, diagnostics: Diagnostics, frames: Mapping[str, pd.DataFrame] | None = None
    ) -> None:
        self.project, self.diagnostics = project, diagnostics
        self.frames = {name: frame for name, frame in (frames or {}).items() if frame is not None}
        self.kinds = [kind for kind in KINDS if kind in Project.model_fields]
        if unknown := self.frames.keys() - {*self.kinds, "traffic"}:
            message = Message(
                "There is no layer {unknown}. Use {kinds}.",
                unknown=", ".join(sorted(unknown)),
                kinds=", ".join(self.kinds),
            )
            raise InputError(message)
        self.working: WorkingCRS | None = None
        self.drawings = DrawingTracker()
        self.listed: dict[str, list[Layer]] = {"receivers": [], "monitoring": []}
        self.machine_tables: list[Layer] = []
        self.files: list[Path] = [project.traffic.file] if project.traffic and project.traffic.file else []

    def read(self) -> Site:
        """Return the site without the layers that failed. It has no scenarios if the traffic failed."""
        layers = self._reproject_all({kind: self._open(kind) for kind in self.kinds})
        crs = self.working.crs if self.working else None
        roads, traffic = _empty("roads", crs), None
        if layers["roads"]:
            with self.diagnostics.collecting("roads"):
                roads, traffic = read_roads(
                    layers["roads"], self.project, self.diagnostics, self.frames.get("traffic")
                )
        terrain = self._terrain(layers)
        layers["buildings"] = solid_buildings(
            layers["buildings"], self.settings("buildings"), self.diagnostics
        )
        for kind in self.listed:
            layers[kind] = [
                heights_from_z(layer, self.settings(kind), terrain, self.diagnostics)
                for layer in layers[kind]
            ]
        for machines in self.machine_tables:
            with self.diagnostics.collecting("sources"):
                settings, machines = self.settings("sources"), replace(machines, crs=crs)
                layers["sources"].append(
                    place_by_chainage(machines, settings, roads, self.project, self.diagnostics)
                )

        def buildings(layer: Layer, settings: Any, diagnostics: Diagnostics) -> GeoDataFrame:
            return read_buildings(layer, settings, terrain, diagnostics)

        def barriers(layer: Layer, settings: Any, diagnostics: Diagnostics) -> GeoDataFrame:
            if not _is_barrier_table(layer):
                return read_barriers(layer, settings, terrain, diagnostics)
            if roads.empty and self._has("roads"):
                return _empty("barriers", crs)
            return read_barrier_table(layer, settings, roads, self.project.roads, diagnostics)

        def table(kind: str, reader: Callable[[Layer, Any, Diagnostics], GeoDataFrame]) -> GeoDataFrame:
            parts = []
            for layer in layers[kind]:
                with self.diagnostics.collecting(kind):
                    parts.append(reader(layer, self.settings(kind), self.diagnostics))
            return pd.concat(parts, ignore_index=True) if parts else _empty(kind, crs)

        read = {
            "buildings": drop_duplicate_footprints(table("buildings", buildings), self.diagnostics),
            "barriers": table("barriers", barriers),
            "receivers": _empty("receivers", crs),
            "areas": others.merge_areas(table("areas", others.read_areas)),
            "ground": table("ground", others.read_ground),
            "foliage": table("foliage", others.read_foliage),
            "zones": table("zones", others.read_zones),
        }
        construction = sources.make_construction_site(
            table("sources", sources.read_sources),
            table("hoardings", sources.read_hoardings),
            others.merge_areas(table("site_boundary", sources.read_site_boundary)),
            traffic.scenarios if traffic else (),
            self.settings("sources").mapped or not self._has("roads"),
            self.diagnostics,
        )
        no_traffic = Traffic((), *np.zeros((2, len(roads), 0, len(VEHICLE_CLASSES))))
        files = tuple(dict.fromkeys(self.files))
        site = Site(
            crs, roads, traffic or no_traffic, **read, terrain=terrain, files=files, construction=construction
        )
        own = {kind: [*layers[kind], *listed] for kind, listed in self.listed.items()}
        receivers, monitoring = read_targets(site, own, self.project, self.diagnostics)
        site = replace(site, receivers=receivers, monitoring=monitoring, drawing=self.drawings.first())
        warn_of_conflicts(site, self.project, self.diagnostics)
        report_unused_columns(self.diagnostics)
        report_unused_z(self.diagnostics)
        return site

    def settings(self, kind: str) -> Any:
        """Return a layer's table of the project, or the defaults for a layer in memory that has none."""
        return getattr(self.project, kind) or _SETTINGS.get(kind, tables.LayerSettings)()

    def _has(self, kind: str) -> bool:
        zones = self.project.zones
        if kind == "zones" and zones and zones.file is None and "zone" in zones.defaults:
            return kind in self.frames  # Without a file, it gives one class to all the ground.
        return kind in self.frames or getattr(self.project, kind, None) is not None

    def _open(self, kind: str) -> list[Layer]:
        """Return the layers of a kind that have any geometry, each in its own CRS."""
        layers: list[Layer] = []
        if not self._has(kind):
            return layers
        settings = self.settings(kind)
        with self.diagnostics.collecting(kind):
            if kind == "terrain" and kind not in self.frames and is_raster(settings):
                return layers
            for layer in open_layers(kind, settings, self.diagnostics, self.frames.get(kind)):
                self.files += layer.files
                if kind in self.listed and (unplaced := listed_rows(layer, settings)).any():
                    self.listed[kind].append(layer.take(unplaced))
                    if not len(layer := layer.take(~unplaced)):
                        continue
                if kind == "sources" and (unplaced := _without_position(layer)).any():
                    self.machine_tables.append(layer.take(unplaced))
                    if not len(layer := layer.take(~unplaced)):
                        continue
                if _is_barrier_table(layer):
                    layers.append(layer)
                elif len(layer := drop_empty(layer, self.diagnostics)):
                    self.drawings.note_opened(layer)
                    layers.append(apply_crs_settings(layer, settings, self.diagnostics))
                else:
                    self._warn_empty(layer)
        return layers

    def _warn_empty(self, layer: Layer) -> None:
        message = Message(
            "{place} has no usable features, so it adds no {kind}.", place=layer.place, kind=layer.kind
        )
        self.diagnostics.warn(message, layer=layer.kind)

    def _reproject_all(self, opened: dict[str, list[Layer]]) -> dict[str, list[Layer]]:
        """Choose the working CRS, and return the layers in it with clean geometry."""
        drawn = [layer for layers in opened.values() for layer in layers if not _is_barrier_table(layer)]
        reference = next((kind for kind in _SOURCE_KINDS if self._has(kind)), None)
        if reference is None:
            raise InputError(
                Message('The project has no roads. Add [roads], with file = "roads.shp" on the next line.')
            )
        if reference == "sources" and self.machine_tables and not opened[reference]:
            reference = next((kind for kind in ("site_boundary", *opened) if opened[kind]), None)
            if reference is None:
                return opened
        if opened[reference]:
            with self.diagnostics.collecting(reference):
                is_local = "local" in (
                    squeeze(self.settings(reference).crs or ""),
                    squeeze(self.project.crs or ""),
                )
                working = choose_working_crs(
                    opened[reference], drawn, self.project.crs, is_local, self.diagnostics
                )
                self.working = replace(working, is_subset=bool(self.settings(reference).where))
        reprojected: dict[str, list[Layer]] = {kind: [] for kind in opened}
        for kind, layers in opened.items():
            for layer in layers:
                with self.diagnostics.collecting(kind):
                    if self.working is None and kind == reference:
                        continue
                    error_count = len(self.diagnostics.errors)
                    if len(layer := layer if _is_barrier_table(layer) else self._reproject_and_clean(layer)):
                        reprojected[kind].append(layer)
                    elif len(self.diagnostics.errors) == error_count:
                        self._warn_empty(layer)
        if not reprojected[reference] and not self.diagnostics.errors:
            message = Message(
                "[{reference}] has no usable features. Check `file` and `layer`.", reference=reference
            )
            self.diagnostics.error(message, layer=reference)
        return reprojected

    def _reproject_and_clean(self, layer: Layer) -> Layer:
        settings = self.settings(layer.kind)
        if self.working is None:
            # The roads are unusable, but this layer's own errors can still be found.
            working = choose_working_crs([layer], (), None, False, self.diagnostics)
            layer = replace(layer, crs=working.native)
        else:
            working, layer = self.working, locate(layer, self.working, settings, self.diagnostics)
            self.drawings.note_located(layer, settings)
        keep_z = layer.kind == "terrain" or getattr(settings, "z", "ignore") != "ignore"
        note_z(layer, settings, z_factor(layer), is_used=keep_z)
        layer = drop_empty(reproject(layer, working, self.diagnostics, keep_z=keep_z), self.diagnostics)
        layer = replace(clean_shapes(layer, self.diagnostics), crs=self.working.crs if self.working else None)
        if not len(layer):
            return layer
        return unpack_tags(read_overture(layer, settings, self.diagnostics), settings, self.diagnostics)

    def _terrain(self, layers: dict[str, list[Layer]]) -> Terrain | None:
        if self._has("terrain") and self.working is not None:
            from gisnoise._read.terrain.read import read_terrain

            geometries = [
                layer.geometry for kind in (*_SOURCE_KINDS, "receivers") for layer in layers.get(kind, ())
            ]
            with self.diagnostics.collecting("terrain"):
                if geometries and (layers["terrain"] or is_raster(self.settings("terrain"))):
                    terrain, files = read_terrain(
                        layers["terrain"],
                        self.settings("terrain"),
                        self.working,
                        np.concatenate(geometries),
                        self.project.grid,
                        self.diagnostics,
                    )
                    self.files += files
                    return terrain
        return None


def _is_barrier_table(layer: Layer) -> bool:
    """Return whether a layer is a table of barriers by chainage."""
    return layer.kind == "barriers" and layer.is_table and bool(shapely.is_missing(layer.geometry).all())


def _without_position(layer: Layer) -> Mask:
    """Return the rows of a table that have no coordinates, or all of a layer that has no geometry at all."""
    missing = shapely.is_missing(layer.geometry)
    return np.asarray(missing & (layer.is_table or missing.all()))


def _empty(kind: str, crs: CRS | None) -> GeoDataFrame:
    return _empty_table(kind).set_crs(crs, allow_override=True)


@cache
def _empty_table(kind: str) -> GeoDataFrame:
    columns = {name: pd.Series(dtype=dtype) for name, dtype in {"feature": str, **_COLUMNS[kind]}.items()}
    return GeoDataFrame(columns, geometry=[])

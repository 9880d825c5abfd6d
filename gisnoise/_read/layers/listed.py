"""This module reads the receivers and the monitoring points, whose rows need no coordinates."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Mask
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read.layers.layer import Layer
from gisnoise._read.layers.monitoring import read_monitoring, with_monitored_levels
from gisnoise._read.layers.placement import Placer
from gisnoise._read.layers.targets import read_receivers
from gisnoise._read.site import Monitoring, Site
from gisnoise._read.tables.columns import is_known
from gisnoise.settings.layers import LayerSettings, MonitoringSettings, ReceiverSettings
from gisnoise.settings.project import Project


def listed_rows(layer: Layer, settings: LayerSettings) -> Mask:
    """Return the rows that have no geometry, but may be placed in another way."""
    has_chainage = settings.columns.get("chainage") or any(
        is_known(name, ["chainage"]) for name in layer.attributes
    )
    may_lack = layer.kind == "monitoring" or (layer.kind == "receivers" and bool(has_chainage))
    return np.asarray(shapely.is_missing(layer.geometry) & may_lack)


def read_targets(
    site: Site, layers: Mapping[str, Sequence[Layer]], project: Project, diagnostics: Diagnostics
) -> tuple[GeoDataFrame, Monitoring]:
    """Return the receivers and the monitoring of a site whose other layers are read."""
    if not (layers["receivers"] or layers["monitoring"]):
        return site.receivers, site.monitoring
    receivers, monitoring, parts = site.receivers, site.monitoring, []
    with diagnostics.collecting("receivers"):
        placer = Placer(site.roads, site.traffic.flow.sum(axis=(1, 2)), site.terrain, project)
        for layer in layers["receivers"]:
            with diagnostics.collecting("receivers"):
                own = read_receivers(
                    layer, project.receivers or ReceiverSettings(), diagnostics, placer, site.buildings
                )
                parts.append(own.set_crs(site.crs, allow_override=True))
        if parts:
            receivers = _in_table_order(pd.concat(parts, ignore_index=True), layers["receivers"])
        with diagnostics.collecting("monitoring"):
            settings = project.monitoring or MonitoringSettings()
            monitoring = read_monitoring(layers["monitoring"], settings, diagnostics, placer, receivers)
    return with_monitored_levels(receivers, monitoring, diagnostics), monitoring


def _in_table_order(receivers: GeoDataFrame, layers: Sequence[Layer]) -> GeoDataFrame:
    """Restore the order of a table in which only some rows have coordinates."""
    if (
        len(layers) > 1
        and all(layer.is_table for layer in layers)
        and receivers["feature"].str.isdecimal().all()
    ):
        return receivers.sort_values(
            "feature", key=lambda rows: rows.astype(int), kind="stable", ignore_index=True
        )
    return receivers

"""This module stages the layers and rasters of an assessment and of its variants."""

from collections.abc import Iterable
from dataclasses import replace

import shapely
from geopandas import GeoDataFrame

from gisnoise._assess.areas import AreaGauge
from gisnoise._assess.exceedance import difference_layers
from gisnoise._assess.layers import (
    evaluation_layers,
    trace_bands,
    write_layers,
    zone_layer,
)
from gisnoise._assess.places import ReceiverLayout, evaluate_receivers
from gisnoise._assess.result import Case
from gisnoise._assess.sheets import VariantMaps
from gisnoise._assess.variants import Variant
from gisnoise._assess.verdicts import Evaluation
from gisnoise._common.i18n import _
from gisnoise._grid.field import LevelField, ScenarioField
from gisnoise._mapping.exports import extend_project, style_names
from gisnoise._mapping.job import Job
from gisnoise._mapping.map import MapProducts
from gisnoise._mapping.points import EMISSION, RECEIVERS, write_tables
from gisnoise._mapping.steps import map_tags
from gisnoise._output.colours import DIFFERENCE_BREAKS, DIFFERENCE_EDGES, EXCEEDANCE_EDGES
from gisnoise._output.folder import OutputFolder
from gisnoise._output.qgis.assessment import VariantFiles
from gisnoise._output.rasters import write_levels
from gisnoise._output.text import plain_text, safe_file_names
from gisnoise._receivers.roadside import buffer_sources

LAYERS = "assessment.gpkg"


def _raster_names(job: Job, subfolder: str) -> list[str]:
    """Return a file name for each road scenario, with the same stems as in ``levels``."""
    stems = safe_file_names(each.name for each in job.scenarios)
    return [f"{subfolder}/{stems[each.name]}.tif" for each in job.site.traffic.scenarios]


def map_names(job: Job, prefixes: Iterable[str]) -> list[str]:
    """Return the file names of the project's layers and rasters, and those of the variants in `prefixes`."""
    names = [LAYERS, *_raster_names(job, "exceedance")]
    for prefix in prefixes:
        own = [RECEIVERS, EMISSION, LAYERS, *_raster_names(job, "levels"), *_raster_names(job, "difference")]
        names += [prefix + name for name in own]
    return names + style_names(job, names)


def _stage_rasters(
    job: Job, folder: OutputFolder, subfolder: str, layers: list[ScenarioField], quantity: str
) -> None:
    for name, layer in zip(_raster_names(job, subfolder), layers, strict=False):
        tags = map_tags(job) | {"SCENARIO": plain_text(layer.name), "QUANTITY": quantity}
        write_levels(folder.stage(name), layer, job.site.crs, tags)


def stage_layers(
    job: Job,
    folder: OutputFolder,
    places: ReceiverLayout,
    evaluation: Evaluation,
    excess: list[ScenarioField],
) -> dict[str, GeoDataFrame]:
    """Stage the rasters of `excess` and the GeoPackage, whose layers are returned."""
    grid = job.project.grid
    _stage_rasters(job, folder, "exceedance", excess, "contribution less the limit")
    bands, lines = trace_bands(excess, EXCEEDANCE_EDGES, left_out=0)
    ground = (
        shapely.box(*grid.bounds) if grid.bounds else buffer_sources(job.site.source_geometries, grid.buffer)
    )
    zones = zone_layer(places.zoning.polygons(ground), job.project.assessment.zone_limits)
    layers = evaluation_layers(evaluation, places.buildings) | {
        "zones": zones,
        "exceedance": bands,
        "limit_lines": lines,
    }
    write_layers(folder.stage(LAYERS), layers, job.site.crs, map_tags(job))
    return layers


def stage_variant(
    variant: Variant,
    places: ReceiverLayout,
    gauge: AreaGauge,
    before: LevelField,
    after: LevelField,
    folder: OutputFolder,
    prefix: str,
) -> VariantMaps:
    """Evaluate a variant, and stage its tables, its levels and their difference from those `before`."""
    job = variant.job
    evaluation = evaluate_receivers(job, places)
    write_tables(job, folder, evaluation.listing, prefix)
    with job.run.stage("variants", _("Mapping the effect of {name}", name=variant.name)):
        differences = difference_layers(before, after, len(job.site.traffic.scenarios))
        _stage_rasters(job, folder, prefix + "levels", list(after.layers()), "contribution")
        _stage_rasters(job, folder, prefix + "difference", differences, "contribution after less before")
        changed = tuple(
            after.grid.tile_window(tile) for tile, key in after.keys.items() if key != before.keys.get(tile)
        )
        traced = [replace(layer, filled=changed) for layer in differences]
        bands = trace_bands(traced, DIFFERENCE_BREAKS, left_out=DIFFERENCE_EDGES.index(1))[0]
        bands = bands.assign(low=bands["low"].round(), high=bands["high"].round())
        added = job.site.barriers[len(places.zoning.site.barriers) :][["height", "stands_on", "geometry"]]
        layers = evaluation_layers(evaluation, places.buildings) | {"difference": bands, "walls": added}
        write_layers(folder.stage(prefix + LAYERS), layers, job.site.crs, map_tags(job))
        case = Case(
            variant.name,
            variant.title,
            job.site,
            evaluation,
            gauge.areas(job.project_alone, after),
            variant.measures,
            variant.cost,
        )
    return VariantMaps(case, bands, prefix)


def stage_project(job: Job, mapped: MapProducts, folder: OutputFolder, changes: list[VariantMaps]) -> None:
    """Put the staged layers and variants into the QGIS project."""
    names, variants = [each.name for each in job.site.traffic.scenarios], []
    for change in changes:
        rasters = zip(
            *(_raster_names(job, change.prefix + kind) for kind in ("levels", "difference")), strict=True
        )
        variants.append(
            VariantFiles(
                change.case.name,
                change.case.title,
                change.prefix + LAYERS,
                dict(zip(names, rasters, strict=True)),
            )
        )
    extend_project(
        job,
        mapped.field,
        folder,
        mapped.receivers,
        LAYERS,
        _raster_names(job, "exceedance"),
        variants,
        mapped.assessed,
    )

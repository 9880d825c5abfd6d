"""From a job to its published assessment."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._assessment.exceedance import LimitMap, difference_layers
from gisnoise._assessment.grade import find_grade
from gisnoise._assessment.outcome import Outcome
from gisnoise._assessment.result import Case, Results
from gisnoise._assessment.sections import compliance_rows
from gisnoise._layers.others import RECEIVER_HEIGHT
from gisnoise._levels.field import Layer, LevelField
from gisnoise._products.colours import DIFFERENCE_EDGES, EXCEEDANCE_EDGES
from gisnoise._products.folder import OutputFolder, open_output
from gisnoise._products.names import safe_file_names
from gisnoise._products.rasters import write_levels
from gisnoise._products.report.chapters import write_documents
from gisnoise._products.report.layers import (
    outcome_layers,
    trace_bands,
    with_stations,
    write_layers,
    zone_layer,
)
from gisnoise._products.text import plain_text
from gisnoise._workflows.assess.drawing import (
    Change,
    assessment_sheet_names,
    draw_assessment,
    shown_scenarios,
)
from gisnoise._workflows.assess.places import Places, find_places, judge_places
from gisnoise._workflows.assess.variants import Variant, make_variants
from gisnoise._workflows.construction import compute_construction
from gisnoise._workflows.job import Job
from gisnoise._workflows.map import check_map, claim_map, stage_map
from gisnoise._workflows.maps import compute_map, drop_other_tiles, map_tags
from gisnoise._workflows.points import EMISSION, RECEIVERS, write_tables
from gisnoise._workflows.record import write_record

REPORT, WORKBOOK, LAYERS = "report.docx", "tables.xlsx", "assessment.gpkg"
# Simplified by this much, the roads still outline the mapped ground [m].
_OUTLINE_DETAIL = 1.0


def run_assessment(
    job: Job, output: Path, *, sheets: bool = True, frames: Mapping[str, Any] | None = None
) -> tuple[Results, dict[str, Any]]:
    """Assess a job and publish the results. Also gives the record. `frames` are its layers in memory."""
    grid, run = check_map(job, sheets=sheets), job.run
    shown_scenarios(job)
    places = find_places(job)
    variants = make_variants(job, places.roadside, frames or {})
    files = (*job.site.files, *(file for variant in variants for file in variant.job.site.files))
    job = replace(job, site=replace(job.site, files=tuple(dict.fromkeys(files))))
    prefixes = {name: f"variants/{stem}/" for name, stem in safe_file_names(job.project.variants).items()}
    with open_output(output, inputs=job.inputs) as folder:
        claim_map(job, folder, sheets=sheets, others=_own_names(job, list(prefixes.values()), sheets))
        outcome = judge_places(job, places)
        mapped = stage_map(
            job, grid, folder, sheets=sheets, receivers=with_stations(outcome.table, outcome.points)
        )
        with run.stage("exceedance", "Mapping the exceedance"):
            limits = LimitMap(places.zoning, grid)
            base = Case("", "", job.site, outcome, limits.areas(mapped.field))
            layers = _stage_layers(job, folder, places, outcome, limits.layers(mapped.field))
        fields, changes = [mapped.field], []
        for variant in variants:
            fields.append(compute_map(variant.job, grid, folder))
            changes.append(
                _stage_variant(variant, places, limits, fields[0], fields[-1], folder, prefixes[variant.name])
            )
        results = _results(job, places, base, tuple(change.case for change in changes))
        construction = compute_construction(job, outcome.points)
        maps, differences = draw_assessment(job, folder, layers, changes) if sheets else ([], {})
        with run.stage("report", "Writing the report"):
            write_documents(
                folder.stage(REPORT),
                folder.stage(WORKBOOK),
                results,
                construction,
                maps,
                differences,
                run.findings,
            )
        facts = mapped.facts | {"assessment": _facts(results)}
        facts["receivers"] += len(places.facades) - (len(outcome.points) - len(places.listed))
        record = write_record(job, folder, facts)
        folder.publish()
        drop_other_tiles(folder, fields)
    return results, record


def _raster_names(job: Job, subfolder: str) -> list[str]:
    """One for each of the roads' scenarios, with the stems that ``levels`` has."""
    stems = safe_file_names(each.name for each in job.scenarios)
    return [f"{subfolder}/{stems[each.name]}.tif" for each in job.site.traffic.scenarios]


def _own_names(job: Job, prefixes: list[str], sheets: bool) -> list[str]:
    names = [REPORT, WORKBOOK, LAYERS, *_raster_names(job, "exceedance")]
    for prefix in prefixes:
        own = [RECEIVERS, EMISSION, LAYERS, *_raster_names(job, "levels"), *_raster_names(job, "difference")]
        names += [prefix + name for name in own]
    return names + (assessment_sheet_names(job) if sheets else [])


def _stage_rasters(
    job: Job, folder: OutputFolder, subfolder: str, layers: list[Layer], quantity: str
) -> None:
    for name, layer in zip(_raster_names(job, subfolder), layers, strict=False):
        tags = map_tags(job) | {"SCENARIO": plain_text(layer.name), "QUANTITY": quantity}
        write_levels(folder.stage(name), layer, job.site.crs, tags)


def _stage_layers(
    job: Job, folder: OutputFolder, places: Places, outcome: Outcome, excess: list[Layer]
) -> dict[str, GeoDataFrame]:
    grid = job.project.grid
    _stage_rasters(job, folder, "exceedance", excess, "contribution less the limit")
    bands, lines = trace_bands(excess, EXCEEDANCE_EDGES, left_out=0)
    ground = shapely.box(*grid.bounds) if grid.bounds else _ground_round(job.site.sounding, grid.buffer)
    zones = zone_layer(places.zoning.polygons(ground), job.project.assessment.zone_limits)
    layers = outcome_layers(outcome, places.buildings) | {
        "zones": zones,
        "exceedance": bands,
        "limit_lines": lines,
    }
    write_layers(folder.stage(LAYERS), layers, job.site.crs, map_tags(job))
    return layers


def _ground_round(sources: Any, distance: float) -> shapely.Geometry:
    return shapely.union_all(shapely.buffer(shapely.simplify(sources, _OUTLINE_DETAIL), distance))


def _stage_variant(
    variant: Variant,
    places: Places,
    limits: LimitMap,
    before: LevelField,
    after: LevelField,
    folder: OutputFolder,
    prefix: str,
) -> Change:
    job = variant.job
    outcome = judge_places(job, places)
    write_tables(job, folder, with_stations(outcome.table, outcome.points), prefix)
    with job.run.stage("variants", f"Mapping the effect of {variant.name}"):
        differences = difference_layers(before, after, len(job.site.traffic.scenarios))
        _stage_rasters(job, folder, prefix + "levels", list(after.layers()), "contribution")
        _stage_rasters(job, folder, prefix + "difference", differences, "contribution after less before")
        changed = tuple(
            after.grid.tile_window(tile) for tile, key in after.keys.items() if key != before.keys.get(tile)
        )
        traced = [replace(layer, filled=changed) for layer in differences]
        bands = trace_bands(traced, DIFFERENCE_EDGES, left_out=DIFFERENCE_EDGES.index(1))[0]
        added = job.site.barriers[len(limits.zoning.site.barriers) :][["height", "stands_on", "geometry"]]
        layers = outcome_layers(outcome, places.buildings) | {"difference": bands, "walls": added}
        write_layers(folder.stage(prefix + LAYERS), layers, job.site.crs, map_tags(job))
        case = Case(
            variant.name,
            variant.title,
            job.site,
            outcome,
            limits.areas(after),
            variant.measures,
            variant.cost,
        )
    return Change(case, bands, prefix)


def _results(job: Job, places: Places, base: Case, variants: tuple[Case, ...]) -> Results:
    settings, findings, points, rows = (
        job.project.assessment,
        job.run.findings,
        base.outcome.points,
        base.outcome.rows,
    )
    roads = places.roadside.lines[places.roadside.rows]
    ground = _ground_round(roads if len(roads) else job.site.sounding, settings.range)
    mapped = set(places.zoning.polygons(ground))
    if settings.zone is None and len(points):
        # Where the class is only assumed, the receivers alone say whether it matters.
        drawn = job.site.zones
        mapped &= {"4a", *drawn["zone"][drawn.intersects(ground)]}
    zones = tuple(sorted(mapped | set(points["zone"]) | set(points["surrounding"])))
    rise = float(rows["increase"].max()) if len(rows) else np.nan
    grade = find_grade(zones, rise, bool(rows["existing"].notna().all()), settings.grade, findings)
    limits = {zone: settings.zone_limits[zone] for zone in zones}
    compliance = compliance_rows(places.sections, limits, RECEIVER_HEIGHT)
    results = Results(
        job.project,
        job.label,
        base,
        variants,
        places.buildings,
        places.facades,
        places.sections,
        zones,
        compliance,
        grade,
    )
    _warn_of_a_narrow_map(job, compliance)
    return results


def _warn_of_a_narrow_map(job: Job, compliance: pd.DataFrame) -> None:
    grid, farthest = job.project.grid, min(max([0, *compliance["from_centreline"]]), 5000)
    if grid.bounds is None and farthest > grid.buffer:
        job.run.findings.warn(
            f"In open field a limit is exceeded up to {farthest:.0f} m from the road, but the map ends at "
            f"{grid.buffer:g} m. The area above the limit may be too small: raise `buffer` under [grid].",
            chinese=f"空旷条件下超标范围可达道路中心线外 {farthest:.0f} m，而网格仅计算至 {grid.buffer:g} m，超标面积可能偏小。",
        )


def _facts(results: Results) -> dict[str, Any]:
    """The record's summary."""

    def counts(case: Case) -> dict[str, int]:
        rows, buildings = case.outcome.rows, case.outcome.buildings
        return {
            "receivers_above": rows["target"][rows["exceedance"] > 0].nunique(),
            "buildings_above": buildings["building"][buildings["exceedance"] > 0].nunique(),
        }

    rows = results.base.outcome.rows
    return {
        "grade": results.grade.value,
        "range": min(results.reach, 5000),
        "receivers": results.base.outcome.points["target"].nunique(),
        "receivers_without_level": rows["target"][rows["predicted"].isna()].nunique(),
        "buildings": len(results.buildings),
        "facade_points": len(results.facades),
        **counts(results.base),
        "variants": {case.name: counts(case) for case in results.variants},
    }

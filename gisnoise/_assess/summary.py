"""This module derives the grade, the compliance distances and the summary in ``run.json``."""

from typing import Any

import numpy as np
import pandas as pd

from gisnoise._assess.construction.tables import ConstructionTables
from gisnoise._assess.measures.compare import compare_options
from gisnoise._assess.places import ReceiverLayout
from gisnoise._assess.result import Case, Results
from gisnoise._assess.sections import compliance_rows
from gisnoise._assess.verdicts import find_grade
from gisnoise._common.i18n import Message
from gisnoise._mapping.job import Job
from gisnoise._receivers.monitoring import judge_monitoring
from gisnoise._receivers.roadside import buffer_sources
from gisnoise.equations.limits import MAX_COMPLIANCE_DISTANCE


def summarise(
    job: Job,
    places: ReceiverLayout,
    base: Case,
    variants: tuple[Case, ...],
    construction: ConstructionTables | None,
) -> Results:
    """Return the results, with the classes in the range, the grade, the compliance distances and the options.

    The roads' increase sets the grade. Where there are no roads, that of `construction` does.
    """
    settings, points, rows = job.project.assessment, base.evaluation.points, base.evaluation.rows
    roads = places.roadside.lines[places.roadside.rows]
    ground = buffer_sources(roads if len(roads) else job.site.source_geometries, settings.range)
    mapped = set(places.zoning.polygons(ground))
    if places.zoning.stated is None and len(points):
        # Where the class is only assumed, the receivers alone say whether it matters.
        drawn = job.site.zones
        mapped &= {"4a", *drawn["zone"][drawn.intersects(ground)]}
    zones = tuple(sorted(mapped | set(points["zone"]) | set(points["surrounding"])))
    complete = bool(rows["background"][rows["limit"].notna()].notna().all())
    if construction and not job.site.traffic.scenarios and len(construction.receivers):
        rows = construction.receivers.round(2)
        complete = bool(rows["increase"].notna().all())
    increase = float(rows["increase"][rows["limit"].notna()].max()) if len(rows) else np.nan
    grade = find_grade(zones, increase, complete, settings.grade, job.run.diagnostics)
    limits = {zone: settings.zone_limits[zone] for zone in zones}
    compliance = compliance_rows(places.sections, limits)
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
        job.scene.roads,
        job.scene.emission,
        compare_options(job, places, base.evaluation),
        judge_monitoring(job.site, job.project),
    )
    _warn_of_a_narrow_map(job, compliance)
    return results


def _warn_of_a_narrow_map(job: Job, compliance: pd.DataFrame) -> None:
    grid, farthest = job.project.grid, min(max([0, *compliance["from_centreline"]]), MAX_COMPLIANCE_DISTANCE)
    if grid.bounds is None and farthest > grid.buffer:
        job.run.diagnostics.warn(
            Message(
                "In open field a limit is exceeded up to {farthest:.0f} m from the road, but the map ends "
                "at {buffer:g} m. The area above the limit may be too small: increase `buffer` under [grid].",
                farthest=farthest,
                buffer=grid.buffer,
            )
        )


def record_summary(results: Results, construction: ConstructionTables | None) -> dict[str, Any]:
    """Return the summary for ``run.json``. All counts but those under ``construction`` are of road noise."""

    def counts(case: Case) -> dict[str, int]:
        rows, buildings = case.evaluation.rows, case.evaluation.buildings
        return {
            "receivers_above": rows["target"][rows["exceedance"] > 0].nunique(),
            "buildings_above": buildings["building"][buildings["exceedance"] > 0].nunique(),
        }

    rows = results.base.evaluation.rows
    return {
        "road_scenarios": len(results.scenarios),
        "grade": results.grade.value,
        "range": min(results.reach, MAX_COMPLIANCE_DISTANCE),
        "receivers": results.base.evaluation.points["target"].nunique(),
        "receivers_without_level": rows["target"][rows["predicted"].isna()].nunique(),
        "buildings": len(results.buildings),
        "facade_points": len(results.facades),
        **counts(results.base),
        "variants": {case.name: counts(case) for case in results.variants},
        "construction": construction and construction_facts(construction),
    }


def construction_facts(construction: ConstructionTables) -> dict[str, int | None]:
    """Count the receivers and sites above their limits. Without a site boundary, the latter is None."""
    receivers, boundary = construction.receivers, construction.boundary
    return {
        "receivers_above": receivers.get("target", receivers["name"])[receivers["exceedance"] > 0].nunique()
        if "exceedance" in receivers
        else 0,
        "sites_above": boundary["site"][boundary["exceedance"] > 0].nunique() if len(boundary) else None,
    }

"""What follows from all the levels of an assessment."""

from typing import Any

import numpy as np
import pandas as pd

from gisnoise._assess.construction.tables import ConstructionTables
from gisnoise._assess.places import Places
from gisnoise._assess.result import Case, Results
from gisnoise._assess.sections import compliance_rows
from gisnoise._assess.verdicts import find_grade
from gisnoise._mapping.job import Job
from gisnoise._read.layers.receivers_and_areas import RECEIVER_HEIGHT
from gisnoise._receivers.roadside import ground_round


def sum_up(
    job: Job, places: Places, base: Case, variants: tuple[Case, ...], works: ConstructionTables | None
) -> Results:
    """Add the classes in the range, the grade and the compliance distances.

    The increase that sets the grade is the roads', or that of the `works` where there are no roads.
    """
    settings, diagnostics, points, rows = (
        job.project.assessment,
        job.run.diagnostics,
        base.outcome.points,
        base.outcome.rows,
    )
    roads = places.roadside.lines[places.roadside.rows]
    ground = ground_round(roads if len(roads) else job.site.source_geometries, settings.range)
    mapped = set(places.zoning.polygons(ground))
    if places.zoning.stated is None and len(points):
        # Where the class is only assumed, the receivers alone say whether it matters.
        drawn = job.site.zones
        mapped &= {"4a", *drawn["zone"][drawn.intersects(ground)]}
    zones = tuple(sorted(mapped | set(points["zone"]) | set(points["surrounding"])))
    complete = bool(rows["existing"].notna().all())
    if works and not job.site.traffic.scenarios and len(works.receivers):
        rows = works.receivers.round(2)
        complete = bool(rows["increase"].notna().all())
    rise = float(rows["increase"].max()) if len(rows) else np.nan
    grade = find_grade(zones, rise, complete, settings.grade, diagnostics)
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
        job.run.diagnostics.warn(
            f"In open field a limit is exceeded up to {farthest:.0f} m from the road, but the map ends at "
            f"{grid.buffer:g} m. The area above the limit may be too small: raise `buffer` under [grid].",
            chinese=f"空旷条件下超标范围可达道路中心线外 {farthest:.0f} m，"
            f"而网格仅计算至 {grid.buffer:g} m，超标面积可能偏小。",
        )


def record_facts(results: Results, works: ConstructionTables | None) -> dict[str, Any]:
    """The record's summary. Its counts are those of road noise, but for ``construction``."""

    def counts(case: Case) -> dict[str, int]:
        rows, buildings = case.outcome.rows, case.outcome.buildings
        return {
            "receivers_above": rows["target"][rows["exceedance"] > 0].nunique(),
            "buildings_above": buildings["building"][buildings["exceedance"] > 0].nunique(),
        }

    rows = results.base.outcome.rows
    return {
        "road_scenarios": len(results.scenarios),
        "grade": results.grade.value,
        "range": min(results.reach, 5000),
        "receivers": results.base.outcome.points["target"].nunique(),
        "receivers_without_level": rows["target"][rows["predicted"].isna()].nunique(),
        "buildings": len(results.buildings),
        "facade_points": len(results.facades),
        **counts(results.base),
        "variants": {case.name: counts(case) for case in results.variants},
        "construction": works and _construction_facts(works),
    }


def _construction_facts(works: ConstructionTables) -> dict[str, int | None]:
    """Without a site's boundary, nothing is known of the levels there."""
    receivers, boundary = works.receivers, works.boundary
    return {
        "receivers_above": receivers["target"][receivers["exceedance"] > 0].nunique()
        if len(receivers)
        else 0,
        "sites_above": boundary["site"][boundary["exceedance"] > 0].nunique() if len(boundary) else None,
    }

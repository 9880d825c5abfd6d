"""The steps that hand a map on to QGIS, CAD, Google Earth and the browser."""

import logging
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import shapely

from gisnoise._grid.field import LevelField
from gisnoise._grid.grid import Grid
from gisnoise._mapping.job import Job
from gisnoise._mapping.steps import CONTOURS, raster_names
from gisnoise._output.exports.content import Content
from gisnoise._output.exports.dxf import write_dxf
from gisnoise._output.exports.kmz import write_kmz
from gisnoise._output.exports.web import write_html
from gisnoise._output.folder import OutputFolder
from gisnoise._output.qgis import write as qgis
from gisnoise._output.qgis.assessment import VariantFiles, add_verdicts, variant_groups
from gisnoise._output.qgis.project import write_project
from gisnoise._output.text import safe_file_names
from gisnoise._read.crs import systems
from gisnoise._read.crs.file_coordinates import Drawing
from gisnoise.errors import InputError

logger = logging.getLogger(__name__)

KMZ, HTML = "map.kmz", "map.html"
# Mapped cells times scenarios: beyond the first a format must be asked for, and beyond the second a
# browser runs out of memory.
MOST_UNASKED, MOST_IN_HTML = 10_000_000, 200_000_000


def check_exports(job: Job, grid: Grid) -> None:
    """Refuse, before the long computation, a format that is asked for and cannot be had."""
    settings = job.project.exports
    if settings.kmz is True and job.site.crs is None:
        raise InputError(
            "A KMZ needs a place on the globe, but the roads are on a local site grid. State their "
            'coordinate system under [roads], as in crs = "EPSG:4547"; or do without the KMZ.'
        )
    if settings.html is True and (levels := grid.count_cells() * len(job.scenarios)) > MOST_IN_HTML:
        raise InputError(
            f"The HTML map would hold {levels:,} levels, and a browser copes with {MOST_IN_HTML:,}. Raise "
            "`spacing` under [grid], map the routes one by one with `gisnoise batch`, or do without it."
        )
    if settings.dxf is not False:
        _drawing(job)


def export_names(job: Job, *, sheets: bool) -> list[str]:
    """The files that `stage_exports` may write."""
    names = {"dxf": _dxf_names(job).values(), "kmz": [KMZ], "html": [HTML]}
    others = [name for kind in _wanted(job, sheets) for name in names[kind]]
    styles = style_names(job, (name for pair in raster_names(job).values() for name in pair))
    return others + styles + ([qgis.PROJECT, qgis.FEATURES] if job.project.exports.qgis else [])


def style_names(job: Job, names: Iterable[str]) -> list[str]:
    """The style files that go with the rasters among `names`."""
    return [qgis.style_name(name) for name in names if name.endswith(".tif") and job.project.exports.qgis]


def stage_exports(
    job: Job, field: LevelField, folder: OutputFolder, receivers: pd.DataFrame, *, sheets: bool
) -> None:
    """Stage the QGIS project and the other formats, from the staged rasters and contours."""
    run, content, wanted = job.run, _content(job, field, folder, receivers), _wanted(job, sheets)
    if field.receivers * len(job.scenarios) > MOST_UNASKED:
        left_out = [kind for kind in wanted if getattr(job.project.exports, kind) == "auto"]
        wanted = [kind for kind in wanted if kind not in left_out]
        if left_out:
            logger.info("The map is large, so it is exported only on request: --%s.", ", --".join(left_out))
    if job.project.exports.qgis:
        with run.stage("qgis", "Writing the QGIS project"):
            qgis.style_map(folder.staging, content, rasters := raster_names(job))
            qgis.write_features(folder.staging, content)
            write_project(folder.stage(qgis.PROJECT), content, qgis.scenario_groups(content, rasters))
    if "dxf" in wanted:
        with run.stage("dxf", "Writing the DXF drawings"):
            names, drawing = _dxf_names(job), _drawing(job)
            for scenario in job.scenarios:
                write_dxf(folder.stage(names[scenario.name]), content, scenario, drawing)
    if "kmz" in wanted:
        with run.stage("kmz", "Writing the KMZ"):
            write_kmz(folder.stage(KMZ), content)
    if "html" in wanted:
        with run.stage("html", "Writing the HTML map"):
            write_html(folder.stage(HTML), content, field.layers(job.indicators))


def extend_project(
    job: Job,
    field: LevelField,
    folder: OutputFolder,
    receivers: pd.DataFrame,
    package: str,
    exceedance: Sequence[str],
    variants: Sequence[VariantFiles],
) -> None:
    """Stage the QGIS project anew, with an assessment's staged `package`, rasters and variants."""
    if job.project.exports.qgis:
        with job.run.stage("qgis"):
            content = _content(job, field, folder, receivers)
            groups = qgis.scenario_groups(content, raster_names(job))
            groups = add_verdicts(folder.staging, content, groups, package, exceedance)
            groups += [group for each in variants for group in variant_groups(folder.staging, content, each)]
            write_project(folder.stage(qgis.PROJECT), content, groups)


def _content(job: Job, field: LevelField, folder: OutputFolder, receivers: pd.DataFrame) -> Content:
    bounds = field.grid.frame.bounds(job.project.grid.spacing)
    return Content(
        job.project, job.site, job.scenarios, job.label, receivers, folder.staging / CONTOURS, bounds
    )


def _wanted(job: Job, sheets: bool) -> list[str]:
    unasked = {"dxf": sheets, "kmz": sheets and job.site.crs is not None, "html": sheets}
    choices = job.project.exports.model_dump()
    return [kind for kind in unasked if (unasked[kind] if choices[kind] == "auto" else choices[kind])]


def _dxf_names(job: Job) -> dict[str, str]:
    return {name: f"cad/{stem}.dxf" for name, stem in safe_file_names(s.name for s in job.scenarios).items()}


def _drawing(job: Job) -> Drawing:
    """The stated CRS; else the coordinates of the user's own drawing; else the working CRS."""
    stated, site = job.project.exports.dxf_crs, job.site
    if stated is None:
        return site.drawing or Drawing(site.crs)
    if site.crs is None:
        raise InputError(
            "[exports] has a `dxf_crs`, but the roads are on a local site grid, from which there is no way "
            "to it. State their own `crs` under [roads], or leave `dxf_crs` out."
        )
    crs = systems.parse_crs(stated, "[exports] dxf_crs")
    corners = np.reshape(shapely.total_bounds(site.source_geometries), (2, 2))
    if not crs.is_projected or not np.isfinite(systems.convert(corners, site.crs, crs)).all():
        raise InputError(
            f"[exports] dxf_crs: {systems.crs_name(crs)} is no plane system for this site. Give the "
            'drawing\'s projected CRS, such as "EPSG:4547".'
        )
    if site.crs.datum and crs.datum and systems.is_rough_shift(site.crs, crs):
        datums = site.crs.datum.name, crs.datum.name
        job.run.diagnostics.warn(
            f"[exports] dxf_crs: the shift from the datum {datums[0]} to {datums[1]} is only approximate, so "
            "the DXF may lie up to about 100 m off. Check in CAD that its roads fit yours.",
            chinese=f"{datums[0]} 至 {datums[1]} 的基准转换为近似转换，"
            "DXF 的位置偏差可达约 100 m，请在 CAD 中核对道路是否套合。",
        )
    return Drawing(crs)

"""The steps that export a map to QGIS, CAD, Google Earth and the browser."""

import logging
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.i18n import Message, by_interface, console_language, use_language
from gisnoise._grid.field import LevelField
from gisnoise._grid.grid import Grid
from gisnoise._mapping.job import Job
from gisnoise._mapping.steps import CONTOURS, raster_names
from gisnoise._output.exports.content import MapContent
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
MAX_DEFAULT_EXPORT_LEVELS, MAX_HTML_LEVELS = 10_000_000, 200_000_000


def check_exports(job: Job, grid: Grid) -> None:
    """Raise `InputError`, before the long computation, if a requested format cannot be written."""
    settings = job.project.exports
    if settings.kmz is True and job.site.crs is None:
        raise InputError(
            Message(
                "A KMZ needs geographic coordinates, but the roads are on a local site grid. State their "
                'coordinate system under [roads], as in crs = "EPSG:4547"; or turn off the KMZ export.'
            )
        )
    if settings.html is True and (levels := grid.count_cells() * len(job.scenarios)) > MAX_HTML_LEVELS:
        raise InputError(
            Message(
                "The HTML map would contain {levels:,} levels, and a browser can handle {limit:,}. Increase "
                "`spacing` under [grid], map the routes one by one with {batch}, or turn off the HTML "
                "export.",
                levels=levels,
                limit=MAX_HTML_LEVELS,
                batch=by_interface(cli="`gisnoise batch`", python="`gisnoise.map_batch`"),
            )
        )
    if settings.dxf is not False:
        _drawing(job)


def export_names(job: Job, *, sheets: bool) -> list[str]:
    """Return the names of the files that `stage_exports` may write."""
    names = {"dxf": _dxf_names(job).values(), "kmz": [KMZ], "html": [HTML]}
    others = [name for kind in _wanted(job, sheets) for name in names[kind]]
    styles = style_names(job, (name for pair in raster_names(job).values() for name in pair))
    return others + styles + ([qgis.PROJECT, qgis.FEATURES] if job.project.exports.qgis else [])


def style_names(job: Job, names: Iterable[str]) -> list[str]:
    """Return the names of the style files that go with the rasters among `names`."""
    return [qgis.style_name(name) for name in names if name.endswith(".tif") and job.project.exports.qgis]


def stage_exports(
    job: Job,
    field: LevelField,
    folder: OutputFolder,
    receivers: pd.DataFrame,
    *,
    sheets: bool,
    assessed: GeoDataFrame | None = None,
) -> None:
    """Stage the QGIS project and the other formats, from the staged rasters and contours.

    `assessed` are an assessment's buildings, as in `MapContent`.
    """
    run, content, wanted = job.run, _content(job, field, folder, receivers, assessed), _wanted(job, sheets)
    language = job.project.language
    if field.receivers * len(job.scenarios) > MAX_DEFAULT_EXPORT_LEVELS:
        left_out = [kind for kind in wanted if getattr(job.project.exports, kind) == "auto"]
        wanted = [kind for kind in wanted if kind not in left_out]
        if left_out:
            flags = by_interface(
                cli=", ".join(f"--{kind}" for kind in left_out),
                python=f"exports={dict.fromkeys(left_out, True)}",
            )
            note = Message("The map is large, so it is exported only on request: {options}.", options=flags)
            logger.info(note.render(console_language()))
    if job.project.exports.qgis:
        with run.stage("qgis", Message("Writing the QGIS project")), use_language(language):
            qgis.style_map(folder.staging, content, rasters := raster_names(job))
            qgis.write_features(folder.staging, content)
            write_project(folder.stage(qgis.PROJECT), content, qgis.scenario_groups(content, rasters))
    if "dxf" in wanted:
        with run.stage("dxf", Message("Writing the DXF drawings")), use_language(language):
            names, drawing = _dxf_names(job), _drawing(job)
            for scenario in job.scenarios:
                write_dxf(folder.stage(names[scenario.name]), content, scenario, drawing)
    if "kmz" in wanted:
        with run.stage("kmz", Message("Writing the KMZ")), use_language(language):
            write_kmz(folder.stage(KMZ), content)
    if "html" in wanted:
        with run.stage("html", Message("Writing the HTML map")), use_language(language):
            write_html(folder.stage(HTML), content, field.layers(job.indicators))


def extend_project(
    job: Job,
    field: LevelField,
    folder: OutputFolder,
    receivers: pd.DataFrame,
    package: str,
    exceedance: Sequence[str],
    variants: Sequence[VariantFiles],
    assessed: GeoDataFrame | None,
) -> None:
    """Stage the QGIS project anew, with an assessment's staged `package`, rasters and variants."""
    if job.project.exports.qgis:
        with job.run.stage("qgis"), use_language(job.project.language):
            content = _content(job, field, folder, receivers, assessed)
            groups = qgis.scenario_groups(content, raster_names(job))
            groups = add_verdicts(folder.staging, content, groups, package, exceedance)
            groups += [group for each in variants for group in variant_groups(folder.staging, content, each)]
            write_project(folder.stage(qgis.PROJECT), content, groups)


def _content(
    job: Job, field: LevelField, folder: OutputFolder, receivers: pd.DataFrame, assessed: GeoDataFrame | None
) -> MapContent:
    bounds = field.grid.frame.bounds(job.project.grid.spacing)
    return MapContent(
        job.project,
        job.site,
        job.scenarios,
        job.label,
        receivers,
        folder.staging / CONTOURS,
        bounds,
        assessed,
    )


def _wanted(job: Job, sheets: bool) -> list[str]:
    by_default = {"dxf": sheets, "kmz": sheets and job.site.crs is not None, "html": sheets}
    choices = job.project.exports.model_dump()
    return [kind for kind in by_default if (by_default[kind] if choices[kind] == "auto" else choices[kind])]


def _dxf_names(job: Job) -> dict[str, str]:
    return {name: f"cad/{stem}.dxf" for name, stem in safe_file_names(s.name for s in job.scenarios).items()}


def _drawing(job: Job) -> Drawing:
    """Return the DXF's coordinates: the stated CRS, else the user's own drawing's, else the working CRS."""
    stated, site = job.project.exports.dxf_crs, job.site
    if stated is None:
        return site.drawing or Drawing(site.crs)
    if site.crs is None:
        raise InputError(
            Message(
                "[exports] has a `dxf_crs`, but the roads are on a local site grid, which cannot be "
                "transformed to it. State their own `crs` under [roads], or leave `dxf_crs` out."
            )
        )
    crs = systems.parse_crs(stated, "[exports] dxf_crs")
    corners = np.reshape(shapely.total_bounds(site.source_geometries), (2, 2))
    if not crs.is_projected or not np.isfinite(systems.convert(corners, site.crs, crs)).all():
        raise InputError(
            Message(
                "[exports] dxf_crs: {name} is not a projected CRS for this site. Give the drawing's "
                'projected CRS, such as "EPSG:4547".',
                name=systems.crs_name(crs),
            )
        )
    error = systems.datum_shift_error(crs, site.crs, corners[:1])
    if site.crs.datum and crs.datum and error > systems.MAX_DATUM_ERROR:
        job.run.diagnostics.warn(
            Message(
                "[exports] dxf_crs: the datum transformation from {source} to {target} is only approximate, "
                "so the DXF may be displaced by up to about {error:.0f} m. Check in CAD that its roads line "
                "up with yours.",
                error=error,
                source=site.crs.datum.name,
                target=crs.datum.name,
            )
        )
    return Drawing(crs)

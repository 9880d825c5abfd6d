"""A finished map, as Python users hold it."""

import shutil
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

import geopandas
import numpy as np
import pandas as pd
import rasterio
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.transform import Affine

from gisnoise._common.diagnostics import first_few
from gisnoise._common.display import as_html, with_preview
from gisnoise._common.i18n import ContextMessage, Message, _, language_scope, use_language
from gisnoise._mapping import steps
from gisnoise._mapping.job import Job, follow_language, stage_record
from gisnoise._mapping.points import compute_emission_table, with_geometry
from gisnoise._mapping.stored import lazy_levels, replaced_error
from gisnoise._output.folder import RECORD, list_files, open_output
from gisnoise._output.gdal_paths import gdal_safe_path
from gisnoise._read.traffic.model import Scenario
from gisnoise.errors import InputError

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

_P = ParamSpec("_P")
_R = TypeVar("_R")


def _in_project_language(
    method: Callable[Concatenate["NoiseMap", _P], _R],
) -> Callable[Concatenate["NoiseMap", _P], _R]:
    """Decorate a method, so that its errors and warnings follow the map's project."""

    @wraps(method)
    def wrapper(self: "NoiseMap", /, *args: _P.args, **kwargs: _P.kwargs) -> _R:
        follow_language(self._job.project)
        return method(self, *args, **kwargs)

    return language_scope(wrapper)


class NoiseMap:
    """The results of `map_noise`. Rasters and contours stay on disk until they are asked for.

    Where a method takes a scenario's name, leaving it out gives the first.

    Attributes
    ----------
    folder : pathlib.Path
        The folder of the result files. It is temporary, unless `map_noise` was given an `output`.
    receivers : pandas.DataFrame
        The rows of ``receivers.csv``.
    record : dict
        The content of ``run.json``.
    """

    def __init__(self, job: Job, folder: Path, receivers: pd.DataFrame, record: dict[str, Any]) -> None:
        self._job, self.folder, self.receivers, self.record = job, folder, receivers, record
        self._stamp = self._read_stamp()

    @property
    def scenarios(self) -> list[str]:
        """The scenarios' names."""
        return [scenario.name for scenario in self._job.scenarios]

    @property
    def method(self) -> str:
        """The name of the prediction method."""
        return self._job.label

    @property
    def warnings(self) -> list[str]:
        """The repairs and assumptions of the run, in English."""
        return self._job.run.diagnostics.messages

    @property
    def crs(self) -> CRS | None:
        """The working CRS of all results, or None on a local site grid."""
        return self._job.site.crs

    @property
    def transform(self) -> Affine:
        """The affine transform from column and row of `levels` to x and y [m]."""
        west, _, _, north = self.record["grid"]["bounds"]
        spacing = self._job.project.grid.spacing
        return Affine(spacing, 0, west, 0, -spacing, north)

    @property
    def emission(self) -> pd.DataFrame:
        """The rows of ``emission.csv``: hourly flows, speeds and emission levels."""
        return compute_emission_table(self._job)

    @property
    def receiver_points(self) -> geopandas.GeoDataFrame:
        """The rows of `receivers`, each with its point in the working CRS."""
        return with_geometry(self.receivers, self.crs)

    @_in_project_language
    def to_xarray(self) -> "xarray.DataArray":
        """Return the levels of all scenarios as a lazy array. This needs the extra ``gisnoise[xarray]``.

        Returns
        -------
        xarray.DataArray
            LAeq [dB(A)] by ``scenario``, ``y`` and ``x``, as `gisnoise.open_levels` describes it. A temporary
            `folder` lasts as long as the array does.

        Examples
        --------
        >>> import gisnoise
        >>> result = gisnoise.map_noise(gisnoise.write_demo("demo"), grid={"spacing": 200})
        >>> result.to_xarray().sel(scenario="2039_night").dims
        ('y', 'x')
        """
        return lazy_levels(self._file(RECORD).parent, owner=self)

    @_in_project_language
    def levels(self, scenario: str | None = None) -> NDArray[np.float32]:
        """Return the whole raster [dB(A)], north first, with NaN where there is no level."""
        name, _ = steps.raster_names(self._job)[self._scenario(scenario).name]
        with rasterio.open(self._file(name)) as raster:
            levels: NDArray[np.float32] = raster.read(1)
            levels[levels == raster.nodata] = np.nan
        return levels

    def isolines(self, scenario: str | None = None) -> geopandas.GeoDataFrame:
        """Return the contour lines, with their ``level`` [dB(A)]."""
        return self._contours("isolines", scenario)

    def bands(self, scenario: str | None = None) -> geopandas.GeoDataFrame:
        """Return the polygons between the contours, with their ``low`` and ``high`` [dB(A)]."""
        return self._contours("bands", scenario)

    @_in_project_language
    def plot(self, scenario: str | None = None, *, area: str | None = None) -> "Figure":
        """Return the sheet of one of the project's areas, or of the whole map, as a matplotlib figure."""
        from gisnoise._output.sheets import draw_sheet

        job, areas = self._job, list(self._job.site.areas["name"])
        if area is not None and area not in areas:
            raise InputError(
                Message(
                    'There is no area "{area}". The areas are: {areas}.',
                    area=area,
                    areas=first_few(areas, 20) or ContextMessage("areas", "none"),
                )
            )
        with gdal_safe_path(self._file(steps.CONTOURS)) as contours:
            figure: Figure = draw_sheet(
                site=job.site,
                project=job.project,
                label=job.label,
                contours=contours,
                diagnostics=job.run.diagnostics,
                scenario=self._scenario(scenario),
                area=area,
            )
        return with_preview(figure)

    @_in_project_language
    def save(self, output: Path | str, *, draw_sheets: bool = True) -> Path:
        """Write the results into a folder, as `gisnoise map` does, and return its path."""
        is_sheet = {name: name.startswith(f"{steps.SHEETS}/") for name in self.record["results"]}
        names = [name for name in is_sheet if draw_sheets or not is_sheet[name]]
        with open_output(Path(output), inputs=self._job.inputs) as folder:
            folder.claim([*names, RECORD])
            for name in names:
                shutil.copyfile(self._file(name), folder.stage(name))
            if draw_sheets and not any(is_sheet.values()):
                steps.draw_sheets(self._job, folder)
            record = self.record | {"warnings": self.warnings, "results": list_files(folder.staging)}
            stage_record(folder, record)
            folder.publish()
            if folder.path.samefile(self.folder):
                self.record, self._stamp = record, self._read_stamp()
        return folder.path

    def __repr__(self) -> str:
        return (
            f"<NoiseMap: {self.method}; {first_few(self.scenarios)}; {self.record['receivers']:,} receivers>"
        )

    def _repr_html_(self) -> str:
        grid = self._job.project.grid
        with use_language(self._job.project.language):
            facts = {
                _("Method"): self.method,
                _("Scenarios"): ", ".join(self.scenarios),
                _("Grid"): _(
                    "{spacing:g} m, at {height:g} m above the ground",
                    spacing=grid.spacing,
                    height=grid.height,
                ),
                _("Receivers"): f"{self.record['receivers']:,}",
            }
            return as_html(
                facts,
                warnings=(warning.text for warning in self._job.run.diagnostics.warnings),
                figure=self.plot(),
            )

    def _scenario(self, name: str | None) -> Scenario:
        for scenario in self._job.scenarios:
            if name in (None, scenario.name):
                return scenario
        raise InputError(
            Message(
                'There is no scenario "{name}". The scenarios are: {names}.',
                name=name,
                names=", ".join(self.scenarios),
            )
        )

    @_in_project_language
    def _contours(self, layer: str, scenario: str | None) -> geopandas.GeoDataFrame:
        quoted = self._scenario(scenario).name.replace("'", "''")
        with gdal_safe_path(self._file(steps.CONTOURS)) as contours:
            return geopandas.read_file(contours, layer=layer, where=f"scenario = '{quoted}'")

    def _read_stamp(self) -> tuple[int, bytes] | None:
        record = self.folder / RECORD
        return (record.stat().st_mtime_ns, record.read_bytes()) if record.is_file() else None

    def _file(self, name: str) -> Path:
        """Return a result's path, or raise an error if another run has replaced the results."""
        if self._read_stamp() != self._stamp:
            raise replaced_error(self.folder)
        return self.folder / name

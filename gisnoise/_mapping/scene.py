"""A project that is read once, and then gives levels at any points."""

from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from numpy.typing import ArrayLike
from pyproj import CRS

from gisnoise._common.arrays import Floats, Mask
from gisnoise._common.diagnostics import Diagnostics, Progress, first_few, no_progress
from gisnoise._common.i18n import Message, language_scope
from gisnoise._mapping.job import Job, Run, follow_language, load_job
from gisnoise._propagation.engine import compute_levels, inside_buildings
from gisnoise._propagation.indicators import with_indicators
from gisnoise._read.crs import systems
from gisnoise._read.layers.receivers_and_areas import RECEIVER_HEIGHT
from gisnoise.errors import InputError
from gisnoise.settings import ProjectKeywords


class NoiseScene:
    """A project's sources, obstacles and ground, from `gisnoise.load_scene`. Asking it reads no file.

    Attributes
    ----------
    scenarios : list of str
        The scenarios' names.
    method : str
        The name of the prediction method.
    crs : pyproj.CRS or None
        The working CRS, or None on a local site grid.
    warnings : list of str
        The repairs and assumptions made in reading the project, in English.
    """

    def __init__(self, job: Job) -> None:
        self._job = job
        self.scenarios: list[str] = [scenario.name for scenario in job.scenarios]
        self.method: str = job.label
        self.crs: CRS | None = job.site.crs
        self.warnings: list[str] = job.run.diagnostics.messages

    @language_scope
    def levels_at(
        self, points: GeoDataFrame | GeoSeries | ArrayLike, *, height: ArrayLike | None = None
    ) -> GeoDataFrame:
        """Compute the levels at points: the ``contribution`` that `point_levels` gives to receivers there.

        Parameters
        ----------
        points : GeoDataFrame, GeoSeries or array_like
            Points in any CRS, or pairs of x and y [m] in the scene's `crs`. Points without a CRS are taken
            to be in the scene's. Their Z, and all columns but ``height``, are not read.
        height : float or array_like, optional
            The height above the ground [m], for all points or for each. By default it is the column
            ``height``, or else 1.2.

        Returns
        -------
        geopandas.GeoDataFrame
            A row for each point, with its index and geometry, and a column of LAeq [dB(A)] for each
            scenario. A point inside a building or out of range has NaN, and ``attrs["warnings"]`` names it.

        Raises
        ------
        InputError
            If the points or the heights cannot be used.
        """
        job, diagnostics = self._job, Diagnostics()
        follow_language(job.project)
        shapes = _as_points(points, self.crs)
        if self.crs is None and shapes.crs is not None:
            raise InputError(
                Message(
                    "The points have a coordinate system, but the project lies on a local site grid. Give "
                    "them in that grid without a CRS, or state `crs` under [roads]."
                )
            )
        xy = shapely.get_coordinates(shapes.to_numpy())
        x, y = (xy if shapes.crs is None else systems.convert(xy, systems.horizontal(shapes.crs), self.crs)).T
        if not np.isfinite(x + y).all():
            raise _points_error()
        if height is None:
            height = (points if isinstance(points, GeoDataFrame) else {}).get("height", RECEIVER_HEIGHT)
        heights = _as_heights(height, len(shapes))
        levels = compute_levels(job.scene, x, y, heights, threads=job.run.threads)
        self._warn(shapes.index, x, y, heights, np.asarray(np.isnan(levels).all(axis=1)), diagnostics)
        columns = dict(zip(self.scenarios, with_indicators(levels, job.indicators).T, strict=True))
        table = GeoDataFrame(columns, index=shapes.index, geometry=shapes.array)
        table.attrs["warnings"] = diagnostics.messages
        return table

    def __repr__(self) -> str:
        return f"<NoiseScene: {self.method}; {first_few(self.scenarios)}>"

    def _warn(
        self, labels: pd.Index, x: Floats, y: Floats, heights: Floats, silent: Mask, diagnostics: Diagnostics
    ) -> None:
        inside = silent.copy()
        inside[silent] = inside_buildings(self._job.scene, x[silent], y[silent], heights[silent])
        if inside.any():
            names = first_few(labels[inside])
            diagnostics.warn(
                Message("These points lie inside a building and get no level: {names}.", names=names)
            )
        if (far := silent & ~inside).any():
            diagnostics.warn(
                Message(
                    "No source is within range of these points, so they get no level: {names}. Check their "
                    "coordinates and CRS, or raise `radius` under [method].",
                    names=first_few(labels[far]),
                )
            )
        if (terrain := self._job.site.terrain) is not None:
            cells = np.column_stack([y - terrain.y0, x - terrain.x0]) / terrain.spacing
            beyond = ((cells < -1) | (cells > terrain.altitude.shape)).any(axis=1) & ~silent
            if beyond.any():
                diagnostics.warn(
                    Message(
                        "These points lie beyond the terrain that was read, so the altitude at its edge is "
                        "used: {names}. If the terrain file covers them, raise `buffer` under [grid].",
                        names=first_few(labels[beyond]),
                    )
                )


@language_scope
def load_scene(
    project: Path | str | None = None,
    *,
    threads: int | None = None,
    progress: Progress = no_progress,
    **settings: Unpack[ProjectKeywords],
) -> NoiseScene:
    """Read a project and build its scene once, to ask it for levels many times.

    Parameters
    ----------
    project : path, optional
        A project file. Without one, `settings` must give at least ``roads`` or ``sources``.
    threads, progress, **settings
        These are as for `map_noise`.

    Returns
    -------
    gisnoise.results.NoiseScene
        The scene. Later changes to the files or frames do not affect it.

    Raises
    ------
    InputError
        For bad input.

    Examples
    --------
    >>> import gisnoise
    >>> scene = gisnoise.load_scene(gisnoise.write_demo("demo"))
    >>> points = [(396_100, 3_024_700), (396_100, 3_024_800)]
    >>> near, far = scene.levels_at(points, height=4)["2039_night"]
    >>> near > far
    True
    """
    return NoiseScene(load_job(project, settings, Run(threads, None, progress)))


def _points_error() -> InputError:
    return InputError(
        Message(
            "`points` must be a GeoDataFrame or GeoSeries of single points, or pairs of x and y such as "
            "[(500100, 3000050)]. None may be empty or missing."
        )
    )


def _as_points(points: Any, crs: CRS | None) -> GeoSeries:
    try:
        if isinstance(points, GeoDataFrame | GeoSeries):
            shapes = points.geometry
        elif isinstance(points, pd.DataFrame):  # Its columns may be in any order.
            raise _points_error()
        elif (given := np.atleast_1d(np.asarray(points))).dtype == object:
            shapes = GeoSeries(given, crs=crs)
        else:
            xy = np.atleast_2d(given.astype(float)) if given.size else np.empty((0, 2))
            if xy.shape[1:] != (2,):
                raise _points_error()
            shapes = GeoSeries(shapely.points(xy), crs=crs)
    except (AttributeError, TypeError, ValueError):
        raise _points_error() from None
    if not ((shapes.geom_type == "Point") & ~shapes.is_empty).all():
        raise _points_error()
    return shapes


def _as_heights(height: Any, count: int) -> Floats:
    try:
        heights = np.broadcast_to(np.asarray(height, float), count)
    except (TypeError, ValueError):
        heights = np.array([np.nan])
    if not (np.isfinite(heights) & (heights >= 0)).all():
        raise InputError(
            Message(
                "`height` must be in metres above the ground, 0 or more. Give one number, or one for each of "
                "the {count} points.",
                count=count,
            )
        )
    return heights

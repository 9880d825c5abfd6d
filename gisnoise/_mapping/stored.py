"""The level rasters of an output folder, as one lazy xarray object."""

import json
import uuid
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.windows import Window

from gisnoise._common.i18n import Message, language_scope
from gisnoise._output.folder import RECORD
from gisnoise.errors import GisnoiseError, InputError

if TYPE_CHECKING:
    import xarray

_CHUNK = 1024  # [cells] 4 MB, and a whole number of the files' blocks
_GRID_MAPPING = "spatial_ref"  # rioxarray finds this name even after arithmetic has dropped the encoding.


@language_scope
def open_levels(folder: Path | str) -> "xarray.DataArray":
    """Open the levels of a stored map as a lazy array. This needs the extra ``gisnoise[xarray]``.

    The array is backed by Dask, so only the chunks that you use are read. Select before you ask for
    ``.values``: a long road's whole rectangle may not fit in memory.

    Parameters
    ----------
    folder : path
        The output folder of `map_noise` or `assess`, from this version or an earlier one.

    Returns
    -------
    xarray.DataArray
        LAeq [dB(A)] with the dimensions ``scenario``, ``y`` and ``x``, and NaN where there is no level. The
        coordinates are the cells' centres [m], north first. ``period`` and ``year`` describe each scenario.
        ``spatial_ref`` holds the CRS as rioxarray reads it; a local site grid has none.

    Raises
    ------
    InputError
        If the folder holds no map, or the extra is not installed.

    Examples
    --------
    >>> import gisnoise
    >>> project = gisnoise.write_demo("demo")
    >>> _ = gisnoise.map_noise(project, "out", draw_sheets=False, grid={"spacing": 200})
    >>> levels = gisnoise.open_levels("out")
    >>> levels.dims, levels.attrs["units"]
    (('scenario', 'y', 'x'), 'dB(A)')
    >>> growth = levels.sel(scenario="2039_day") - levels.sel(scenario="2025_day")
    >>> round(float(growth.mean()))
    3
    """
    return lazy_levels(Path(folder).absolute())


def lazy_levels(folder: Path, owner: object = None) -> "xarray.DataArray":
    """Return what `open_levels` does. The array keeps `owner` alive, and so that owner's temporary folder."""
    try:
        import dask.array
        import xarray
    except ImportError:
        raise InputError(
            Message('Levels as an xarray object need xarray and Dask. Run: pip install "gisnoise[xarray]"')
        ) from None
    record, files = _find_rasters(folder)
    scenarios = [scenario for scenario in record["scenarios"] if scenario["name"] in files]
    paths = tuple(files[scenario["name"]] for scenario in scenarios)
    with rasterio.open(paths[0]) as raster:
        (rows, columns), transform, crs = raster.shape, raster.transform, raster.crs
    values = dask.array.map_blocks(
        _ChunkReader(folder, paths, tuple(map(_stamp, paths)), owner),
        chunks=dask.array.core.normalize_chunks((1, _CHUNK, _CHUNK), (len(paths), rows, columns)),
        dtype=np.float32,
        meta=np.empty((0, 0, 0), np.float32),
        name=f"levels-{uuid.uuid4().hex}",
    )
    coordinates: dict[str, Any] = {
        "scenario": [scenario["name"] for scenario in scenarios],
        "period": ("scenario", [scenario["period"] for scenario in scenarios]),
        "year": ("scenario", np.array([scenario["year"] for scenario in scenarios], float)),
        "y": ("y", transform.f + transform.e * (np.arange(rows) + 0.5), _axis("y")),
        "x": ("x", transform.c + transform.a * (np.arange(columns) + 0.5), _axis("x")),
    }
    attributes = {"long_name": "LAeq", "units": "dB(A)", "method": record["method"]}
    levels = xarray.DataArray(values, coordinates, ("scenario", "y", "x"), "level", attributes)
    levels.encoding["_FillValue"] = np.float32(np.nan)
    mapping = {"GeoTransform": " ".join(map(str, transform.to_gdal()))}
    if record["crs"]:
        mapping |= CRS(crs).to_cf()
    levels = levels.assign_coords({_GRID_MAPPING: ((), 0, mapping)})
    levels.encoding["grid_mapping"] = _GRID_MAPPING
    return levels


def replaced_error(folder: Path) -> GisnoiseError:
    """Return the error for results that are read after another run has taken their folder."""
    return GisnoiseError(
        Message(
            "The results in {folder} have been replaced or removed since this map was made. "
            "Give each map a folder of its own.",
            folder=folder,
        )
    )


def _find_rasters(folder: Path) -> tuple[dict[str, Any], dict[str, Path]]:
    """Return the run's record, and the level raster of each scenario that has one."""
    files = {}
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
        for name in record["results"]:
            if name.startswith("levels/") and name.endswith(".tif"):
                with rasterio.open(folder / name) as raster:
                    files[raster.descriptions[0]] = folder / name
    except (OSError, ValueError, KeyError, TypeError):
        files = {}
    if not files:
        raise InputError(
            Message(
                "{folder} holds no complete map. Name the output folder of `map` or `assess`, which has "
                "run.json and the folder levels.",
                folder=folder,
            )
        )
    return record, files


def _axis(name: str) -> dict[str, str]:
    return {"axis": name.upper(), "standard_name": f"projection_{name}_coordinate", "units": "m"}


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_mtime_ns, path.stat().st_size) if path.is_file() else None


@dataclass(frozen=True, eq=False)
class _ChunkReader:
    """Reads one chunk for Dask. No file stays open, so a later run can replace it on Windows too."""

    folder: Path
    paths: tuple[Path, ...]
    stamps: tuple[tuple[int, int] | None, ...]
    owner: object = field(default=None, repr=False)

    def __call__(self, block_info: Any = None) -> NDArray[np.float32]:
        (scenario, _), rows, columns = block_info[None]["array-location"]
        if _stamp(self.paths[scenario]) != self.stamps[scenario]:
            raise replaced_error(self.folder)
        with rasterio.open(self.paths[scenario]) as raster:
            levels: NDArray[np.float32] = raster.read(window=Window.from_slices(rows, columns))
            levels[levels == raster.nodata] = np.nan
        return levels

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave the owner behind when a chunk's task goes to another process."""
        return type(self), (self.folder, self.paths, self.stamps)

import gc
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray
import xarray

import gisnoise
from tests.compatibility.promises import RELEASES, label
from tests.mapping.scenes import CRS, X, Y, building, line, read_levels, road

QUICK = {"grid": {"buffer": 60, "refine": False}, "draw_sheets": False}


def test_the_array_is_the_raster_as_rioxarray_reads_it(tmp_path):
    result = gisnoise.map_noise(output=tmp_path, roads=road(), buildings=building(), **QUICK)
    levels = result.to_xarray()
    assert (levels.dims, levels.attrs["units"], levels.dtype) == (("scenario", "y", "x"), "dB(A)", "float32")
    with rioxarray.open_rasterio(tmp_path / "levels/day.tif", masked=True) as raster:
        for name in ("x", "y"):
            np.testing.assert_array_equal(levels[name], raster[name])
        np.testing.assert_array_equal(levels, raster)
    assert (levels + 3).rio.crs == CRS and levels.rio.transform() == result.transform
    assert levels.sel(x=X + 505, y=Y + 35).isnull().all()

    part = levels.sel(scenario="day", x=slice(X + 100, X + 200))
    part.rio.to_raster(tmp_path / "part.tif")
    with rasterio.open(tmp_path / "part.tif") as written:
        assert (written.crs, written.bounds.left, written.bounds.right) == (CRS, X + 100, X + 200)


def test_a_corridor_is_read_only_where_it_is_used(monkeypatch):
    roads = pd.concat([road(line((n, n), (n + 50, n))) for n in (0, 30_000)], ignore_index=True)
    result = gisnoise.map_noise(roads=roads, **QUICK)
    sizes, read = [], rasterio.io.DatasetReader.read

    def counted(self, **options):
        sizes.append((cells := read(self, **options)).size)
        return cells

    monkeypatch.setattr(rasterio.io.DatasetReader, "read", counted)
    levels = result.to_xarray()
    assert levels.size > 9e6 and sizes == []
    south, north = (float(levels.sel(scenario="day", x=X + n + 25, y=Y + n + 35)) for n in (0, 30_000))
    assert south == pytest.approx(north, abs=0.01) and south > 50
    assert len(sizes) == 2 and max(sizes) <= 1024**2


def test_the_array_keeps_a_temporary_map_alive():
    result = gisnoise.map_noise(roads=road(), **QUICK)
    folder, expected, levels = result.folder, result.levels(), result.to_xarray().sel(scenario="day")
    del result
    gc.collect()
    np.testing.assert_array_equal(levels, expected)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(levels)), expected)
    del levels
    gc.collect()
    assert not folder.exists()


def test_replaced_results_are_never_read(tmp_path):
    levels = gisnoise.map_noise(output=tmp_path, roads=road(), **QUICK).to_xarray()
    gisnoise.map_noise(output=tmp_path, roads=road(small=5), **QUICK)
    with pytest.raises(gisnoise.GisnoiseError, match="replaced"):
        levels.compute()


def test_a_site_grid_has_no_crs():
    roads = {"file": road().set_crs(None, allow_override=True), "crs": "local"}
    assert gisnoise.map_noise(roads=roads, **QUICK).to_xarray().rio.crs is None


@pytest.mark.parametrize("release", RELEASES, ids=label)
def test_a_releases_results_open(release):
    levels = gisnoise.open_levels(release / "output")
    assert isinstance(levels, xarray.DataArray) and levels.rio.crs == CRS
    assert levels["period"].values.tolist() == ["day", "night"] and set(levels["year"].values) == {2030}
    for name in ("2030_day", "2030_night"):
        np.testing.assert_array_equal(levels.sel(scenario=name), read_levels(release / "output", name))


def test_a_folder_without_a_map_and_a_missing_extra_are_named(monkeypatch):
    with pytest.raises(gisnoise.InputError, match="holds no complete map"):
        gisnoise.open_levels(Path(__file__).parent)
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(gisnoise.InputError, match=r'pip install "gisnoise\[xarray\]"'):
        gisnoise.open_levels(RELEASES[0] / "output")

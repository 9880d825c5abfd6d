import hashlib

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from shapely import affinity

import gisnoise
from tests.mapping.scenes import (
    X,
    Y,
    box,
    building,
    frame,
    line,
    read_record,
    receivers,
    results,
    road,
    write_project,
)


def traffic(**flows):
    rows = [{"road": "G1", "period": period, "small": flow, "speed": 80} for period, flow in flows.items()]
    return {"roads": road()[["road", "geometry"]], "traffic": pd.DataFrame(rows)}


def centres(result):
    rows, columns = np.indices(result.levels().shape) + 0.5
    return result.transform @ (columns, rows)


def test_a_cell_has_the_standards_level_at_its_centre():
    method = {"ground": "hard", "air_absorption": 0}
    result = gisnoise.map_noise(**traffic(day=1000), method=method, grid={"bounds": box(490, 20, 520, 110)})
    x, y = centres(result)
    assert (x[0, 0], y[0, 0]) == (X + 495, Y + 105)
    r = np.hypot(y - Y, 1.2 - 0.5)
    angle = np.arctan((x - X) / r) + np.arctan((X + 1000 - x) / r)
    expected = 12.6 + 34.73 * np.log10(80) + 10 * np.log10(1000 / 80 * 7.5 / r * angle / np.pi) - 16
    assert result.levels() == pytest.approx(expected, abs=0.05)


def test_nodata_lies_in_buildings_and_beyond_the_buffer_only():
    result = gisnoise.map_noise(roads=road(), buildings=building(), grid={"buffer": 100, "height": 20})
    x, y = centres(result)
    near = shapely.dwithin(road().geometry[0], shapely.points(x, y), 100)
    inside = shapely.contains_xy(building().geometry[0], x, y)
    np.testing.assert_array_equal(np.isfinite(result.levels()), near & ~inside)
    assert (inside.sum(), result.record["receivers"]) == (2, near.sum() - 2)
    assert result.bands().area.sum() == pytest.approx(near.sum() * 100)


def test_a_road_turned_by_seven_degrees_has_straight_bands():
    turned = affinity.rotate(line((-2995, 5), (3005, 5)), 7, origin=(5, 5))  # Through a cell's centre.
    result = gisnoise.map_noise(roads=road(turned), grid={"bounds": box(-200, -150, 200, 150)})
    assert np.isfinite(result.levels()).all()
    isolines = result.isolines()
    assert not isolines.is_closed.any() and isolines["level"].nunique() >= 3
    for isoline in isolines.geometry:
        distances = shapely.distance(shapely.points(isoline.coords[1:-1]), road(turned).geometry[0])
        assert np.ptp(distances) < 2.5  # A quarter of a cell.


def test_a_silent_night_is_declared_nodata_and_has_no_contours():
    result = gisnoise.map_noise(**traffic(day=900, night=0), receivers=receivers((500, 50)))
    with rasterio.open(result.folder / "levels/night.tif") as raster:
        assert (raster.read(1) == raster.nodata).all()
    assert result.bands("night").empty and result.isolines("night").empty and len(result.bands("day"))
    assert result.receivers["contribution"].isna().tolist() == [False, True]
    assert any("map of night is empty" in warning for warning in result.warnings)


def test_a_grid_beyond_the_radius_is_nodata():
    result = gisnoise.map_noise(
        roads=road(), method={"radius": 300}, grid={"bounds": box(450, 200, 550, 400)}
    )
    np.testing.assert_array_equal(np.isnan(result.levels()), centres(result)[1] > Y + 300)
    assert result.bands().total_bounds[3] == Y + 300


def test_bounds_in_degrees_are_explained():
    result = gisnoise.map_noise(roads=road(), grid={"bounds": [113.9, 27.1, 114.1, 27.2]})
    assert any("working CRS" in warning and "500000, 3000000" in warning for warning in result.warnings)


def test_doubled_flows_add_three_decibels():
    result = gisnoise.map_noise(**traffic(day=800, night=400), buildings=building())
    difference = result.levels("day") - result.levels("night")
    assert difference[np.isfinite(difference)] == pytest.approx(3.01, abs=0.001)


def test_lden_is_a_result_like_any_other():
    result = gisnoise.map_noise(
        **traffic(day=500, evening=500, night=500),
        receivers=receivers((500, 50), zone=["2"]),
        indicators={"ldn": True},
    )
    assert result.scenarios == ["day", "evening", "night", "lden", "ldn"]
    assert np.nanmax(np.abs(result.levels("lden") - result.levels("day") - 6.395)) < 0.001
    table = result.receivers.set_index("scenario")
    assert table["contribution"]["ldn"] - table["contribution"]["day"] == pytest.approx(6.02, abs=0.001)
    assert table["limit"].fillna(0).tolist() == [60, 60, 50, 0, 0]
    assert len(result.bands("lden"))


@pytest.mark.parametrize(
    "change", [{"spacing": 20}, {"height": 9}, {"buffer": 50}, {"bounds": box(0, 0, 90, 90)}]
)
def test_each_grid_option_changes_the_result_in_the_same_folder(tmp_path, change):
    before = gisnoise.map_noise(None, tmp_path, draw_sheets=False, roads=road()).levels()
    after = gisnoise.map_noise(None, tmp_path, draw_sheets=False, roads=road(), grid=change).levels()
    assert not np.array_equal(before, after, equal_nan=True)


def test_the_record_and_every_result_name_the_method(tmp_path):
    project = write_project(tmp_path / "项目 1", receivers=receivers((500, 50)))
    output = tmp_path / "结果 1"
    gisnoise.map_noise(project, output, draw_sheets=False, method={"emission": "cnossos"})
    record, files = read_record(output), results(output)
    assert sorted(files) == sorted([*record["results"], "run.json"])
    for name in (
        "levels/day.tif",
        "isolines/day.tif",
        "contours.gpkg",
        "receivers.csv",
        "emission.csv",
        "run.json",
    ):
        assert b"with HJ 2.4 propagation, not the national method" in files[name]
    assert record["version"] == gisnoise.__version__
    assert record["inputs"][str(project)] == hashlib.sha256(project.read_bytes()).hexdigest()
    assert len(record["inputs"]) == 3
    assert (record["settings"]["method"]["low_flow"], record["settings"]["grid"]["spacing"]) == ("off", 10)
    assert record["settings"]["assessment"]["limits"]["4a"] == {"day": 70, "night": 55}
    assert record["settings"]["assessment"]["strips"] == {"1": 50, "2": 35, "3": 20}
    assert {"read", "scene", "levels", "maps", "total"} <= set(record["seconds"])


def test_the_hourly_traffic_is_written_out(tmp_path):
    roads = frame(
        [line((0, 0), (1000, 0))], small=[318], medium=[91], large=[45], lanes=[4], design_speed=[50]
    )
    gisnoise.map_noise(None, tmp_path, draw_sheets=False, roads=roads, grid={"spacing": 100})
    table = pd.read_csv(tmp_path / "emission.csv")
    assert table["speed"].tolist() == pytest.approx([41.77, 30.23, 30.09], abs=0.011)
    assert table["vehicle_level"].tolist() == pytest.approx([68.89, 68.73, 75.70], abs=0.011)


def test_awkward_scenario_names_get_files_of_their_own(tmp_path):
    names = ["A/B", "A_B", "../it's", "CON"]
    scenarios = {name: {"period": "day", "columns": {"small": "small"}} for name in names}
    result = gisnoise.map_noise(
        None, tmp_path / "out", draw_sheets=False, roads=road(), scenarios=scenarios, grid={"spacing": 50}
    )
    stems = sorted(path.stem for path in (tmp_path / "out/levels").glob("*.tif"))
    assert stems == ["A_B", "A_B_2", "_CON", "_it's"]
    assert all(len(result.bands(name)) for name in names)


@pytest.mark.slow
def test_lorient_has_its_stated_receivers(shared):
    assert gisnoise.map_noise(shared / "baseline/lorient.toml").record["receivers"] == 11_183


def test_the_record_has_the_input_as_it_was_read(tmp_path):
    project = write_project(tmp_path, "[grid]\nspacing = 100")
    as_read = hashlib.sha256(project.read_bytes()).hexdigest()

    def edit(stage, done, total):
        if stage == "Computing levels":
            project.write_text("# edited meanwhile")

    assert gisnoise.map_noise(project, progress=edit).record["inputs"][str(project)] == as_read

import gc

import numpy as np
import pytest

import gisnoise
from tests.mapping.scenes import building, read_levels, read_record, receivers, results, road, write_project

QUICK = {"grid": {"buffer": 60}, "sheets": {"dpi": 72}}


@pytest.fixture(scope="module")
def result():
    return gisnoise.map_noise(
        roads=road(), buildings=building(), receivers=receivers((500, 35), name=["<b>"]), **QUICK
    )


def test_frames_paths_and_a_project_file_give_the_same_map(result, tmp_path):
    project = write_project(tmp_path, buildings=building())
    paths = {"roads": str(tmp_path / "roads.gpkg"), "buildings": tmp_path / "buildings.gpkg"}
    renamed = {"file": road().rename(columns={"small": "n"}), "columns": {"small": "n"}}
    for other in (
        gisnoise.map_noise(project, **QUICK),
        gisnoise.map_noise(**paths, **QUICK),
        gisnoise.map_noise(project, roads=renamed, **QUICK),
    ):
        np.testing.assert_array_equal(other.levels(), result.levels())


def test_save_writes_all_results_with_sheets(result, tmp_path):
    tmp_path /= "最终! a;b #2"
    result.save(tmp_path)
    assert {"sheets/overview_day.png", "sheets/overview.pdf", "contours.gpkg"} <= set(results(tmp_path))
    assert sorted([*read_record(tmp_path)["results"], "run.json"]) == sorted(results(tmp_path))
    np.testing.assert_array_equal(read_levels(tmp_path), result.levels())


def test_it_plots_and_shows_itself_in_jupyter(result):
    assert result.plot("day")._repr_png_().startswith(b"\x89PNG")
    page = result._repr_html_()
    assert "data:image/png;base64,iVBOR" in page and "&lt;b&gt;" in page and "<b>" not in page
    assert "HJ 2.4-2021" in repr(result)


def test_mistakes_are_named(result):
    for call, message in [
        (lambda: result.levels("nite"), "The scenarios are: day"),
        (lambda: result.plot(area="Town"), 'no area "Town"'),
        (lambda: gisnoise.map_noise(road()), "Give layers by name"),
        (lambda: gisnoise.map_noise(roads=road(), bildings=building()), "Did you mean `buildings`"),
        (lambda: gisnoise.map_noise(roads=road(), spacing=5), r"under \[grid\]"),
        (lambda: gisnoise.map_noise(roads=road().geometry[0]), "Give a GeoDataFrame"),
    ]:
        with pytest.raises(gisnoise.InputError, match=message):
            call()


def test_the_temporary_folder_goes_with_the_result_and_a_chosen_one_stays(tmp_path):
    folders = [
        gisnoise.map_noise(None, out, draw_sheets=False, roads=road(), **QUICK).folder
        for out in (None, tmp_path)
    ]
    gc.collect()
    assert [folder.exists() for folder in folders] == [False, True]


def test_a_map_never_reads_the_files_of_a_later_run(tmp_path):
    tmp_path /= "最终! a;b #2"
    first, second = (
        gisnoise.map_noise(None, tmp_path, draw_sheets=False, roads=road(small=n), **QUICK) for n in (1, 9)
    )
    with pytest.raises(gisnoise.GisnoiseError, match="replaced"):
        first.levels()
    second.save(tmp_path, draw_sheets=False)
    assert np.isfinite(second.levels()).any() and len(second.bands())

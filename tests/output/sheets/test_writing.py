import subprocess
import sys
from pathlib import Path

import loky
import numpy as np
import pypdf
import pytest
import shapely
from PIL import Image, ImageColor

from gisnoise._common.i18n import use_language
from gisnoise._output.sheets import sheet_names, workers, write_sheets
from gisnoise._output.sheets.model import ColourKey, Depth, Style, Theme, cut_layer
from gisnoise._output.sheets.pages import Composer, summary_groups
from gisnoise._output.sheets.write import file_names, write_themes
from gisnoise._read.traffic.model import Scenario
from tests.output.sheets.scenes import DAY, NIGHT, colour_at, frame, overview, placed, scene, strips

AREAS = [shapely.box(0, -150, 500, 150), shapely.box(500, -150, 1000, 150)]


def two_areas():
    return scene(layers={"areas": frame(AREAS, name=["青溪镇", "A/B: $x^$"])}) | {"scenarios": (DAY, NIGHT)}


def page_texts(path):
    return [page.extract_text() for page in pypdf.PdfReader(path).pages]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder, steps = tmp_path_factory.mktemp("sheets"), []
    files = write_sheets(folder, **two_areas(), threads=1, progress=lambda *step: steps.append(step))
    return folder, files, steps


def test_each_area_has_a_picture_for_each_scenario_and_one_pdf(written):
    folder, files, steps = written
    endings = (".pdf", "_2030_day.png", "_2030_night.png")
    expected = {stem + ending for stem in ("青溪镇", "A_B_ $x^$") for ending in endings}
    assert {path.name for path in folder.iterdir()} == {path.name for path in files} == expected
    inputs = two_areas()
    assert set(sheet_names(inputs["site"], inputs["project"], (DAY, NIGHT))) == expected
    assert steps == [("Drawing sheets", done, 6) for done in range(7)]
    with Image.open(folder / "青溪镇_2030_day.png") as picture:
        assert picture.size == pytest.approx((297 / 25.4 * 72, 210 / 25.4 * 72), abs=1)


def test_the_pdf_opens_with_all_scenarios_and_its_text_can_be_searched(written):
    path = written[0] / "A_B_ $x^$.pdf"
    first, day, night = page_texts(path)
    assert "2030 day" in first and "2030 night" in first
    assert "A/B: $x^$" in day and "2030 day" in day and "2030 night" not in day
    assert "2030 night" in night
    assert [item.title for item in pypdf.PdfReader(path).outline] == [
        "all scenarios",
        "2030 day",
        "2030 night",
    ]


@pytest.mark.slow
def test_a_script_without_a_main_guard_draws_the_same_files_in_parallel(written, tmp_path):
    script = tmp_path / "unguarded.py"
    script.write_text(
        f"import sys; sys.path.insert(0, {str(Path(__file__).parents[3])!r})\n"
        "import multiprocessing; multiprocessing.set_start_method('spawn')\n"
        "import loky; loky.cpu_count = lambda: 2\n"
        "from gisnoise._output.sheets import workers, write_sheets\n"
        "from tests.output.sheets.test_writing import two_areas\n"
        "workers._print = None\n"
        "print('started')\n"
        "write_sheets('out', **two_areas())\n",
        encoding="utf-8",
    )
    run = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (run.returncode, run.stdout, run.stderr) == (0, "started\n", "")
    for path in written[1]:
        assert (tmp_path / "out" / path.name).read_bytes() == path.read_bytes()


@pytest.mark.slow
def test_pages_keep_their_language_in_other_processes(tmp_path, monkeypatch):
    monkeypatch.setattr(loky, "cpu_count", lambda: 2)
    monkeypatch.setattr(workers, "_print", None)
    inputs = two_areas()
    inputs["project"] = inputs["project"].model_copy(update={"language": "zh"})
    with use_language("en"):
        write_sheets(tmp_path / "parallel", **inputs)
    monkeypatch.undo()
    with use_language("zh"):
        expected = write_sheets(tmp_path / "serial", **inputs, threads=1)
    for path in expected:
        assert (tmp_path / "parallel" / path.name).read_bytes() == path.read_bytes()
    assert "Scale" not in "".join(page_texts(tmp_path / "parallel" / "青溪镇.pdf"))


@pytest.mark.slow
def test_sheets_are_drawn_even_where_no_process_can_start(written, tmp_path, monkeypatch):
    def refuse(*args, **kwargs):
        raise PermissionError("no semaphores here")

    monkeypatch.setattr(loky, "cpu_count", lambda: 2)
    monkeypatch.setattr(loky, "ProcessPoolExecutor", refuse)
    assert [path.name for path in write_sheets(tmp_path, **two_areas())] == [path.name for path in written[1]]


def test_a_geopackage_gives_the_same_picture_as_frames(tmp_path):
    quoted = Scenario("it's 夜", "night")
    inputs = scene(20) | {"scenarios": [quoted]}
    inputs["contours"] = strips(inputs["site"].roads.geometry[0], (DAY, quoted))
    for name, layer in inputs["contours"].items():
        layer.to_file(tmp_path / "contours.gpkg", layer=name)
    from_frames, pdf = write_sheets(tmp_path / "frames", **inputs)
    from_file, _ = write_sheets(tmp_path / "file", **inputs | {"contours": tmp_path / "contours.gpkg"})
    assert (from_file.name, pdf.name) == ("overview_it's 夜.png", "overview.pdf")
    assert from_file.read_bytes() == from_frames.read_bytes()
    assert len(page_texts(pdf)) == 1


def test_another_theme_gets_the_same_page(tmp_path):
    inputs = scene()
    marked = Style(Depth.BUILDINGS + 1, fill="#ff00ff")

    def layers(viewport):
        return [cut_layer(viewport, inputs["site"].buildings.geometry, marked, "Over the limit")]

    theme = Theme("over", "Exceedance", "2030", ColourKey("dB over", ["#ff00ff"], ["0–3"]), layers)
    composer = Composer(inputs["site"], inputs["project"], "HJ", inputs["diagnostics"])
    png, pdf = write_themes(tmp_path, composer, [theme])
    assert (png.name, pdf.name) == ("overview_over.png", "overview.pdf")
    image = np.asarray(Image.open(png).convert("RGB"))
    assert colour_at(image, overview(inputs), placed(shapely.Point(310, 115))) == ImageColor.getrgb("#ff00ff")
    assert all(text in page_texts(pdf)[0] for text in ("Exceedance, 2030", "Over the limit", "Method: HJ"))


def test_no_two_files_share_a_name():
    documents, pictures, atlas = file_names(["a", "a_b", "A", "atlas"], ["b_c", "c"])
    names = [name.casefold() for name in (*documents, atlas, *(name for row in pictures for name in row))]
    assert len(set(names)) == 13
    assert (documents[0], documents[3], pictures[0][0]) == ("a.pdf", "atlas.pdf", "a_b_c.png")


def test_many_scenarios_share_several_opening_pages():
    assert [summary_groups(count) for count in (1, 12, 13)] == [
        [],
        [slice(0, 12)],
        [slice(0, 6), slice(6, 13)],
    ]

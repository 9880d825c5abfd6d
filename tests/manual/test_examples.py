"""The manual's examples and the notebooks, run as a reader would run them."""

import json
import shlex
import shutil
import tomllib
import zipfile
from pathlib import Path

import docx
import geopandas
import nbclient
import nbformat
import pandas as pd
import pytest
from click.testing import CliRunner
from shapely import LineString, box

import gisnoise
from gisnoise._cli import main
from tests.demo import write_last_year
from tests.manual.pages import NOTEBOOKS, PAGES, ROOT, blocks, name


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name)
def test_python_examples_run(page, tmp_path):
    """Beside the demo's project.toml, made coarse and with one set of sheets to save time."""
    project = write_last_year(tmp_path)
    text = project.read_text(encoding="utf-8").replace("spacing = 10 ", "spacing = 50 ")
    text = text.replace('layer = "areas"', 'layer = "areas"\nwhere = { name = "Hetang" }')
    project.write_text(text.replace("[sheets]", "[sheets]\ndpi = 72"), encoding="utf-8")
    names = {"gisnoise": gisnoise}
    for block in blocks(page, "python"):
        exec(compile(block.text, block.place, "exec"), names)
    for result in names.values():
        if type(result).__module__.startswith("gisnoise.") and hasattr(result, "_repr_html_"):
            assert "<table>" in result._repr_html_()


def write_estate():
    """Shapefiles in GBK, without a CRS: two main roads, a lane, and a block of three floors beside each."""
    lines = [[(0, 0), (300, 0)], [(0, 0), (0, 300)], [(100, 150), (300, 150)]]
    roads = geopandas.GeoDataFrame(
        {"Name": ["四平路", "中山北二路", "同一路"], "车道": [4, 4, 1]}, geometry=[*map(LineString, lines)]
    )
    houses = geopandas.GeoDataFrame(
        {"Floor": [3, 3, 3], "name": ["南楼", "西楼", "里楼"]},
        geometry=[box(150, 20, 190, 32), box(20, 150, 32, 190), box(180, 160, 220, 172)],
    )
    with pytest.warns(UserWarning, match="crs"):
        roads.to_file("roads.shp", encoding="gbk")
        houses.to_file("buildings.shp", encoding="gbk")


def put_under_headings(fragment, project):
    """Type each key under its heading, in place of the line that set it before."""
    lines = project.read_text(encoding="utf-8").splitlines()
    for table, keys in tomllib.loads(fragment).items():
        for key, value in keys.items():
            lines = [line for line in lines if not line.startswith(f"{key} =")]
            heading = next(n for n, line in enumerate(lines) if line.startswith(f"[{table}]"))
            lines.insert(heading + 1, f"{key} = {json.dumps(value, ensure_ascii=False)}")
    project.write_text("\n".join(lines), encoding="utf-8")


def follow_tutorial(page, tmp_path):
    """Take each step of a page, and check that the results which it names exist."""
    for block in blocks(page, "sh", "csv", "toml"):
        if block.language == "csv":
            header = (tmp_path / "traffic.csv").read_text(encoding="utf-8-sig").splitlines()[0]
            assert block.text.startswith(header)
            (tmp_path / "traffic.csv").write_text(block.text, encoding="gbk")
        elif block.language == "toml":
            put_under_headings(block.text, tmp_path / "project.toml")
        else:
            for line in block.text.splitlines():
                result = CliRunner().invoke(main, shlex.split(line)[1:])
                assert result.exit_code == 0, result.output

    named = [part for part in page.read_text(encoding="utf-8").split("`") if part.startswith("out/")]
    assert named and all((tmp_path / part).exists() for part in named)


def write_extract():
    """OpenStreetMap XML: a main road with a side street, and a house on each side of it."""
    ways = [
        ({"highway": "secondary"}, [(0, 0), (20, 0)]),
        ({"highway": "residential"}, [(0, 0), (0, 5)]),
        ({"building": "yes"}, [(8, 2), (12, 2), (12, 3), (8, 3), (8, 2)]),
        ({"building": "yes", "building:levels": 4}, [(8, -2), (12, -2), (12, -3), (8, -3), (8, -2)]),
    ]
    ids = {point: number for number, point in enumerate({p: 0 for _, line in ways for p in line}, 1)}
    lines = [
        f'<node id="{n}" lon="{9 + x / 1e4:.4f}" lat="{48 + y / 1e4:.4f}"/>' for (x, y), n in ids.items()
    ]
    for number, (tags, line) in enumerate(ways, 1):
        lines += [f'<way id="{number}">', *(f'<nd ref="{ids[point]}"/>' for point in line)]
        lines += [*(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()), "</way>"]
    Path("town.osm").write_text("\n".join(['<osm version="0.6">', *lines, "</osm>"]), encoding="utf-8")


@pytest.mark.slow
def test_the_openstreetmap_tutorial_ends_in_a_cnossos_map(tmp_path):
    write_extract()
    follow_tutorial(ROOT / "docs/openstreetmap.md", tmp_path)
    record = json.loads(Path("out/run.json").read_text(encoding="utf-8"))
    method = record["settings"]["method"]
    assert (method["emission"], method["propagation"], method["reflection_order"]) == (
        "cnossos",
        "cnossos",
        1,
    )
    assert [each["name"] for each in record["scenarios"]] == ["day", "evening", "night", "lden"]


@pytest.mark.slow
def test_the_first_project_ends_in_a_chinese_report(tmp_path):
    write_estate()
    follow_tutorial(ROOT / "docs/first-project.md", tmp_path)
    assert "结论" in "".join(paragraph.text for paragraph in docx.Document("out/report.docx").paragraphs)
    assert zipfile.is_zipfile("out/project.qgz")
    receivers = pd.read_csv("out/receivers.csv", dtype={"zone": str})
    assert set(receivers["zone"][receivers["name"].str.startswith("里楼")]) == {"2"}
    assert "4a" in set(receivers["zone"][receivers["name"].str.startswith("南楼")])
    assert set(receivers["background"]) == {50, 42}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=name)
def test_notebooks_are_stored_bare_and_use_only_public_names(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    for cell in notebook.cells:
        assert not cell.get("outputs") and not cell.get("execution_count")
        assert "gisnoise._" not in cell.source


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=name)
def test_notebooks_run_and_show_their_results(path, tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    (folder := tmp_path / "notebooks").mkdir()
    notebook = nbformat.read(path, as_version=4)
    nbclient.execute(notebook, cwd=str(folder), timeout=None, startup_timeout=300)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    shown = [output.data for output in outputs if "data" in output]
    assert any("image/png" in data for data in shown)
    assert not [data for data in shown if len(data) == 1 and data["text/plain"].startswith("<")]

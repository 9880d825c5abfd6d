"""Which formats a run writes."""

import pytest
from click.testing import CliRunner

import gisnoise
from gisnoise._cli import main
from gisnoise._mapping import exports
from gisnoise.errors import InputError
from tests.mapping import scenes

COARSE = "[grid]\nspacing = 50\n[sheets]\ndpi = 72\n"
FORMATS = {"project.qgz", "cad/day.dxf", "map.kmz", "map.html"}
LOCAL = {"file": scenes.road(), "crs": "local"}


def written(tmp_path, *flags):
    project = scenes.write_project(tmp_path, COARSE)
    result = CliRunner().invoke(main, ["map", str(project), "-o", str(tmp_path / "out"), *flags])
    assert result.exit_code == 0, result.output
    return FORMATS & set(scenes.results(tmp_path / "out")), result.output


def test_formats_come_with_the_sheets_or_on_request(tmp_path):
    assert written(tmp_path)[0] == FORMATS
    assert written(tmp_path, "--no-sheets")[0] == {"project.qgz"}
    assert written(tmp_path, "--no-sheets", "--kmz", "--set", "exports.qgis=false")[0] == {"map.kmz"}


def test_a_local_grid_has_no_kmz(tmp_path):
    assert written(tmp_path, "--set", "roads.crs=local")[0] == FORMATS - {"map.kmz"}


def test_a_large_map_is_exported_only_on_request(tmp_path, monkeypatch):
    monkeypatch.setattr(exports, "MAX_DEFAULT_EXPORT_LEVELS", 10)
    found, log = written(tmp_path, "--dxf")
    assert found == {"project.qgz", "cad/day.dxf"} and "--kmz, --html" in log


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"roads": LOCAL, "exports": {"kmz": True}}, "local site grid. State their"),
        ({"roads": LOCAL, "exports": {"dxf_crs": "EPSG:4547"}}, "cannot be transformed"),
        ({"exports": {"dxf_crs": "EPSG:4326"}}, "not a projected CRS"),
        ({"exports": {"dxf_crs": "EPSG:1"}}, "not a known coordinate system"),
        (
            {"exports": {"html": True}, "grid": {"spacing": 1, "bounds": scenes.box(0, 0, 15e3, 15e3)}},
            "a browser",
        ),
    ],
)
def test_what_cannot_be_had_is_refused_before_anything_is_written(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        gisnoise.map_noise(output=tmp_path / "out", **{"roads": scenes.road()} | settings)
    assert not (tmp_path / "out").exists()


def test_a_users_own_project_is_not_replaced(tmp_path):
    (tmp_path / "project.qgz").write_text("mine")
    with pytest.raises(InputError, match=r"project\.qgz was not written by gisnoise"):
        gisnoise.map_noise(output=tmp_path, roads=scenes.road(), draw_sheets=False)
    assert (tmp_path / "project.qgz").read_text() == "mine"


def test_a_silent_map_is_exported_too():
    grid = {"bounds": scenes.box(0, 9000, 100, 9100)}
    result = gisnoise.map_noise(
        roads=scenes.road(), grid=grid, exports=dict.fromkeys(("dxf", "kmz", "html"), True)
    )
    assert result.bands().empty and FORMATS.issubset(result.record["results"])

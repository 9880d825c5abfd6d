"""`gisnoise barrier` and its files."""

import json

import geopandas as gpd
import pandas as pd
import pytest
from click.testing import CliRunner

import gisnoise
from gisnoise._cli import main
from gisnoise._setup.demo import write_demo
from tests.barriers.roadsides import design, project, receiver, road
from tests.propagation.construction_sites import frame


@pytest.mark.slow
def test_the_demos_school_is_cured_and_the_walls_load_back(tmp_path):
    file, out = write_demo(tmp_path), tmp_path / "walls"
    result = CliRunner().invoke(main, ["barrier", str(file), "-o", str(out), "--max-height", "4"])
    assert result.exit_code == 0, result.output
    walls = gpd.read_file(out / "barriers.gpkg")
    assert set(walls["protects"]) == {"Hetang Primary School"}
    assert walls["start"].str.fullmatch(r"K9\+\d\d0").all()
    assert json.loads((out / "run.json").read_text("utf-8"))["settings"]["design"]["max_height"] == 4

    both = {"file": [tmp_path / "site.gpkg", out / "barriers.gpkg"], "layer": "barriers"}
    again, proof = gisnoise.point_levels(file, barriers=both), pd.read_csv(out / "receivers.csv")
    assert again["exceedance"].max() == 0
    assert again["contribution"].round(2).tolist() == proof["contribution"].tolist()
    assert gisnoise.point_levels(file)["contribution"].round(2).tolist() == proof["before"].tolist()


@pytest.mark.parametrize("flow", [10, 2000], ids=["no wall", "a wall"])
@pytest.mark.parametrize("degrees", [False, True])
def test_the_layer_loads_back_on_a_site_grid_and_in_degrees(tmp_path, flow, degrees):
    settings = project([road(small=flow)])
    for name in ("roads", "receivers") if degrees else ():
        moved = settings[name].set_geometry(settings[name].translate(5e5, 3e6), crs=4547)
        settings |= {name: moved.to_crs(4326), "crs": None}
    found = gisnoise.design_barriers(output=tmp_path, **settings)
    assert len(found.walls) == (flow > 10)
    again = gisnoise.point_levels(**settings, barriers=tmp_path / "barriers.gpkg")
    assert again["contribution"].tolist() == pytest.approx(
        found.receivers["contribution"].tolist(), abs=0.001
    )


@pytest.mark.parametrize(("background", "met"), [(45, True), ("", False)])
def test_the_limits_are_called_met_only_with_a_background(tmp_path, background, met):
    frame(road(small=10)).set_crs(4547, allow_override=True).to_file(tmp_path / "roads.gpkg")
    (tmp_path / "homes.csv").write_text(f"name,x,y,zone,background_day\nhouse,100,60,2,{background}\n")
    file = tmp_path / "project.toml"
    file.write_text('format = 1\ncrs = "local"\nroads.file = "roads.gpkg"\nreceivers.file = "homes.csv"\n')
    result = CliRunner().invoke(main, ["barrier", str(file), "-o", str(tmp_path / "out")])
    assert result.exit_code == 0, result.output
    assert ("The limits are met" in result.stderr) == met


def test_walls_serve_the_chosen_scenarios_and_ignore_construction():
    traffic = pd.DataFrame(
        {"road": "A", "year": [2030, 2040], "period": "day", "small": [1000, 3000], "speed": 60}
    )
    settings = project(traffic=traffic, sources=frame(((100, 30), {"level": 100})))
    settings["roads"] = settings["roads"].drop(columns=["small", "speed"])
    assert gisnoise.design_barriers(**settings).receivers["status"].tolist() == ["cured", "cured"]
    early = gisnoise.design_barriers(**settings, design={"scenarios": "2030_day"})
    assert early.receivers["status"].tolist() == ["cured", "exceeds"]
    assert "still exceed their limits in 2040_day" in early.warnings[-1]


def test_floors_are_told_apart_and_names_stay_text(tmp_path):
    settings = project([road(small=4000)], [receiver(name="=1+1", floors=12)], language="zh")
    found = gisnoise.design_barriers(output=tmp_path, **settings)
    unhelped = pd.read_csv(tmp_path / "unhelped.csv")
    lowest = unhelped["floor"].min()
    assert 4 < lowest < 10
    assert unhelped["floor"].tolist() == list(range(lowest, 13))
    assert set(unhelped["name"]) == {"'=1+1"}
    assert "声屏障" in unhelped["explanation"][0]
    assert f"=1+1 (floor {lowest}-12)" in " ".join(found.warnings)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"max_height": 1}, "no height lies between"),
        ({"roads": ["B"]}, 'No road is called "B"'),
        ({"scenarios": ["night"]}, "there is no night"),
        ({"gaps": [{"start": "K5+000", "end": "K5+100"}]}, "not a range of chainage"),
        ({"prices": {"2": {"5": 900}}}, "in quotes"),
        ({"prices": {"3": 900}, "wall_cost": 300}, "not both"),
    ],
)
def test_bad_settings(table, message):
    with pytest.raises(gisnoise.InputError, match=message):
        design(design=table)


def test_there_must_be_a_road_and_something_to_protect():
    with pytest.raises(gisnoise.InputError, match="no receivers to protect"):
        gisnoise.design_barriers(**project() | {"receivers": None})
    with pytest.raises(gisnoise.InputError, match=r"no \[roads\]"):
        gisnoise.design_barriers(**project(sources=frame(((0, 0), {"level": 90}))) | {"roads": None})


def test_a_receiver_with_no_road_to_screen_is_unhelped():
    roads = [road(), road([(0, 2000), (200, 2000)], road="B")]
    assert design(roads, design={"roads": "B"}).unhelped["reason"].tolist() == ["reach"]

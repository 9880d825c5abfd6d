from pathlib import Path

import ezdxf
import geopandas
import pandas as pd
import pytest
from click.testing import CliRunner
from shapely import LineString, box

from gisnoise._cli import main
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read.layers.read import read_site
from gisnoise._read.project import load_project
from gisnoise.errors import InputError

X, Y = 500_000, 3_000_000


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_roads(path="roads.gpkg", layer=None, **columns):
    count = len(next(iter(columns.values())))
    lines = [LineString([(X, Y + 200 * n), (X + 500, Y + 200 * n)]) for n in range(count)]
    geopandas.GeoDataFrame(columns, geometry=lines, crs=4547).to_file(path, layer=layer)
    return path


def write_buildings(path="houses.gpkg", **columns):
    count = len(next(iter(columns.values())))
    shapes = [box(X + 30 * n, Y + 30, X + 30 * n + 20, Y + 40) for n in range(count)]
    geopandas.GeoDataFrame(columns, geometry=shapes, crs=4547).to_file(path)
    return path


def init(*arguments, status=0):
    result = CliRunner().invoke(main, ["init", *map(str, arguments)])
    assert result.exit_code == status, result.output
    return result.output


def table():
    return pd.read_csv("traffic.csv", dtype=str, keep_default_na=False)


def fill(*values):
    """Type the values into the first empty columns of every row."""
    cells = table()
    empty = [name for name in cells if not any(cells[name])]
    cells.assign(**dict(zip(empty, values, strict=False))).to_csv("traffic.csv", index=False)


def site(path="project.toml"):
    return read_site(load_project(path), Diagnostics())


@pytest.mark.parametrize("language", ["en", "zh"])
def test_the_project_runs_once_the_table_is_filled_in(language):
    roads = write_roads(RD_NAME=["=1+1", 'A "B", C', "Ｇ２０５", "G205", None], NUM_LANES=[2, 4, 6, 6, 2])
    output = init(roads, "--buildings", write_buildings(HIEGHT=[12, 0]), "--language", language)
    speed, share, unfilled = {
        "en": ("design speed of 60", "(1 of 2)", "not filled in yet"),
        "zh": ("设计车速 60", "2 栋中的 1 栋", "尚未填写"),
    }[language]
    assert speed in output and share in output
    assert table().iloc[::2, 0].tolist() == ["Ｇ２０５", "'=1+1", 'A "B", C', "*"]
    checked = CliRunner().invoke(main, ["points", "project.toml"])
    assert checked.exit_code == 2 and unfilled in checked.output

    fill(100, 20, 10)
    read = site()
    assert [scenario.name for scenario in read.traffic.scenarios] == ["day", "night"]
    assert (read.traffic.flow[..., :3] == [100, 20, 10]).all()
    assert read.roads["lanes"].tolist() == [2, 4, 6, 6, 2]
    assert read.buildings["height"].tolist() == [12, 9]


@pytest.mark.parametrize("language", ["en", "zh"])
def test_a_forecast_by_year(language):
    init(write_roads(name=["A"]), "--forecast", "--years", "2031，2025", "--language", language)
    fill(10_000, 70, 20, 10, 0, 0.9)
    traffic = site().traffic
    assert [s.name for s in traffic.scenarios] == ["2025_day", "2025_night", "2031_day", "2031_night"]
    assert traffic.flow[0, 0, :3] == pytest.approx([315, 90, 45])


def test_unnamed_roads_go_by_class_and_footways_are_left_out():
    init(
        write_roads(
            name=["A", None, None, None], highway=["primary", "footway", "service", "['service', 'steps']"]
        )
    )
    assert table()["road"].tolist() == ["service", "service", "primary", "primary"]
    fill(100, 0, 0)
    assert len(site().roads) == 3


def add_rows(*rows):
    with Path("traffic.csv").open("a", encoding="utf-8") as file:
        file.writelines(f"{row}\n" for row in rows)


@pytest.mark.parametrize("language", ["en", "zh"])
def test_a_large_network_goes_by_class_and_a_named_road_wins(language):
    roads = write_roads(name=[f"Road {n}" for n in range(30)], highway=["service", "service", "primary"] * 10)
    init(roads, "--language", language)
    assert table().iloc[::2, 0].tolist() == ["service", "primary"]
    fill([10, 10, 500, 500], 0, 0)
    add_rows("road 1,day,77,0,0,", "road 1,night,7,0,0,")
    assert site().traffic.flow[:4, 0, 0].tolist() == [10, 77, 500, 10]
    init(roads, "--force")
    assert site().traffic.flow[:4, 0, 0].tolist() == [10, 77, 500, 10]


def test_a_misspelt_name_among_classes_is_reported():
    names, classes = ["High Street", None, None, None], ["primary", "footway", "service", "service"]
    init(write_roads(name=names, highway=classes))
    fill(100, 0, 0)
    add_rows("High Stret,day,77,0,0,", "High Stret,night,7,0,0,")
    read_site(load_project("project.toml"), diagnostics := Diagnostics())
    assert any('did you mean "High Street"' in message for message in diagnostics.messages)


def test_a_road_number_is_never_taken_for_a_class():
    init(write_roads(name=[str(n) for n in range(1, 31)], 等级=[2, 2, 1] * 10))
    fill([20, 20, 10, 10], 0, 0)
    assert site().traffic.flow[:3, 0, 0].tolist() == [20, 20, 10]
    project = Path("project.toml")
    project.write_text(project.read_text("utf-8").replace('key = "等级"', 'key = ["road", "等级"]'), "utf-8")
    with pytest.raises(InputError, match='"1" is a value of both "road" and "等级"'):
        site()


def test_a_large_network_without_classes_lists_its_longest_roads():
    names = [f"Road {n}" for n in range(478)]
    roads = write_roads(name=[*names, "Road 400"])
    assert '--key "name"' in init(roads)
    assert table()["road"][::2].tolist() == ["Road 400", *names[:9], "*"]
    fill([100] * 20 + [5, 5], 0, 0)
    assert site().traffic.flow[[400, 401], 0, 0].tolist() == [100, 5]
    assert "956 rows" in init(roads, "--key", "name", "-o", "all")


def test_a_chosen_key():
    roads = write_roads(name=["A", "B"], GRADE=[1.0, 2.0])
    assert 'Did you mean "GRADE"' in init(roads, "--key", "grad", status=2)
    init(roads, "--key", "grade")
    fill([1, 1, 2, 2], 0, 0)
    assert site().traffic.flow[:, 0, 0].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"小型车": [90], "大型车": [10], "车速": [50]}, {"day": [90, 0, 10]}),
        ({"TV_N": [30], "HV_N": [5], "TV_D": [100], "HV_D": [10]}, {"day": [90, 0, 10], "night": [25, 0, 5]}),
        ({"2031年夜间小型车": [7], "medium_night_2031": [3]}, {"2031_night": [7, 3, 0]}),
    ],
)
def test_roads_with_their_own_flows_need_no_table(tmp_path, columns, expected):
    init(write_roads(**columns))
    traffic = site().traffic
    assert {s.name: traffic.flow[0, n, :3].tolist() for n, s in enumerate(traffic.scenarios)} == expected
    assert not (tmp_path / "traffic.csv").exists()


def test_nothing_is_assumed_where_the_layers_are_complete(tmp_path):
    init(write_roads(name=["A"], design_speed=[80]), "--buildings", write_buildings(层数=["砖3"]))
    assert "ASSUMED" not in (tmp_path / "project.toml").read_text(encoding="utf-8")


def test_the_layers_of_a_drawing():
    drawing = ezdxf.new()
    space = drawing.modelspace()
    space.add_lwpolyline([(0, 0), (500, 0)], dxfattribs={"layer": "道路中心线"})
    space.add_lwpolyline([(0, 5), (500, 5)], dxfattribs={"layer": "道路边线"})
    space.add_lwpolyline([(0, 30), (20, 30), (20, 40), (0, 40)], close=True, dxfattribs={"layer": "DX"})
    drawing.saveas("site.dxf")
    init("site.dxf", "--buildings", "site.dxf")
    project = load_project("project.toml")
    assert (project.roads.layer, project.buildings.layer) == ("道路中心线", "DX")


def test_an_open_choice_of_layer_names_the_option():
    for layer in ("old", "new"):
        write_roads(layer=layer, name=[layer])
    assert '--layer "old". Its layers: old, new' in init("roads.gpkg", status=2)
    init("roads.gpkg", "--layer", "new")
    assert set(table()["road"]) == {"new"}


def test_paths_are_relative_to_the_project(tmp_path):
    init(write_roads(small=[1]), "-o", "new folder")
    assert 'file = "../roads.gpkg"' in (tmp_path / "new folder/project.toml").read_text(encoding="utf-8")


def test_the_users_files_are_kept(tmp_path):
    roads = write_roads(name=["A"])
    for name in ("project.toml", "traffic.csv"):
        (tmp_path / name).write_text("mine")
    assert "--force" in init(roads, status=2)
    assert (tmp_path / "project.toml").read_text() == "mine"
    init(roads, "--force")
    assert load_project("project.toml").traffic.file.read_text() == "mine"


def test_the_wrong_file_writes_nothing(tmp_path):
    assert "contains no lines" in init(write_buildings(height=[3]), status=2)
    assert [path.name for path in tmp_path.iterdir()] == ["houses.gpkg"]


def test_tongji(shared):
    folder = shared / "data" / "tongji-xincun"
    init(folder / "同济新村道路.shp", "--buildings", folder / "同济新村房屋.shp")
    assert len(table()) == 2 * 17
    fill(100, 10, 5)
    read = site()
    assert set(read.roads["lanes"]) == {1, 2, 3, 4}
    assert read.buildings["height"].max() == 28

import geopandas
import pytest

from gisnoise._read.project import load_project
from gisnoise.errors import InputError
from tests.read.traffic.reading import Reading


def test_the_roads_own_columns_make_one_day():
    reading = Reading(
        columns={"TOTAL": [100], "大型车": ["30"], "speed": [50], "speed_larg": [40], "bus": ["yes"]}
    )
    assert (reading.flows(), reading.speeds()) == ({"day": [70, 0, 30]}, [50, 50, 40])


def test_defaults_fill_missing_columns_and_empty_cells():
    roads = {"columns": {"small": "CARS"}, "defaults": {"small": 300, "large": 20, "speed": 40}}
    reading = Reading(names=("A", "B"), columns={"CARS": [5, None]}, project={"roads": roads})
    assert [reading.flows(0), reading.flows(1)] == [{"day": [5, 0, 20]}, {"day": [300, 0, 20]}]
    assert reading.speeds() == [40, 40, 40]


def test_a_column_can_be_disowned():
    roads = {"columns": {"large": "", "speed": ""}}
    reading = Reading(columns={"small": [5], "lagre": [1], "speed": ["fast"]}, project={"roads": roads})
    assert (reading.flows(), reading.speeds()) == ({"day": [5, 0, 0]}, [None, None, None])


def test_scenarios_take_their_own_columns_only():
    scenarios = {
        "busy": {"period": "day", "columns": {"total": "TV_D", "large": "HV_D", "speed_small": "V"}},
        "quiet": {"period": "夜间", "columns": {"small": "tv_n"}},
    }
    columns = {"TV_D": [100], "HV_D": [10], "TV_N": [20], "V": [60]}
    reading = Reading(columns=columns, project={"scenarios": scenarios})
    assert reading.flows() == {"busy": [90, 0, 10], "quiet": [20, 0, 0]}
    assert [reading.speeds(scenario=n)[0] for n in (0, 1)] == [60, None]
    assert reading.traffic.scenarios[1].period == "night"


@pytest.mark.parametrize(
    ("name", "period", "year"),
    [("2031_night", "night", 2031), ("方案一夜间", "night", None), ("peak", "day", None)],
)
def test_a_scenario_name_tells_its_period_and_year(name, period, year):
    (scenario,) = Reading(columns={"small": [1]}, project={"scenarios": {name: {}}}).traffic.scenarios
    assert (scenario.name, scenario.period, scenario.year) == (name, period, year)


@pytest.mark.parametrize(
    ("columns", "project", "message"),
    [
        ({"id": [1, 2]}, {}, "has no traffic"),
        ({"small": [1, -2]}, {}, 'feature 1: "small" is negative'),
        ({"small": [1, None]}, {}, "feature 1: no flow is given"),
        ({"small": ["1", "many"]}, {}, '1 has "many"'),
        ({"small": [1, 2], "speed": [50, 0]}, {}, "feature 1: there is traffic, but its speed is 0"),
        ({"small": [1, 2], "lagre": [1, 2]}, {}, "looks like `large`"),
        ({"small(辆/日)": [1, 2]}, {}, "daily traffic needs the share"),
        ({"TV_D": [1, 2]}, {"scenarios": {"a": {"columns": {"total": "TV_X"}}}}, 'Did you mean "TV_D"'),
        ({"TV_D": [1, 2]}, {"scenarios": {"a": {"columns": {"totl": "TV_D"}}}}, "Did you mean `total`"),
    ],
)
def test_faults(columns, project, message):
    with pytest.raises(InputError, match=message):
        Reading(names=("A", "B"), columns=columns, project=project)


def test_lorient(shared):
    project = load_project(shared / "baseline" / "lorient.toml")
    layer = geopandas.read_file(project.roads.file)
    scenarios = {name: settings.model_dump() for name, settings in project.scenarios.items()}
    reading = Reading(
        names=[""] * len(layer), columns=layer.to_dict("list"), project={"scenarios": scenarios}
    )
    assert reading.traffic.flow[:, 0, 0] == pytest.approx(layer["TV_D"] - layer["HV_D"])
    assert reading.traffic.speed[:, 0, 2] == pytest.approx(layer["HV_SPD_D"])

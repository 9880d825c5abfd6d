"""Run gisnoise on a release's projects, as its users do, and describe what comes out."""

import csv
import json
import sqlite3
from contextlib import chdir, closing

import pandas as pd
from click.testing import CliRunner

import gisnoise
from tests.compatibility.interface import describe_keys, describe_result, main_command

ROAD = {"lanes": 4, "design_speed": 80, "small": 900, "large": 120, "night": {"small": 200, "large": 60}}
ROAD_FLAGS = "--lanes 4 --design-speed 80 --small 900 --large 120"
METHODS = ["hj2.4-2021", "hj2.4-2009"]


def _map_noise():
    result = gisnoise.map_noise("small.toml")
    result.save("out/map")
    return {"map": result, "isolines": result.isolines(), "bands": result.bands("2030_night")}


def _assess():
    return gisnoise.assess("street.toml", "out", assessment={"scenarios": ["2030_night"]})


# Each runs in a copy of the projects' folder, and writes into `out`.
CALLS = {
    "map_noise": _map_noise,
    "point_levels": lambda: gisnoise.point_levels("street.toml"),
    "map_batch": lambda: gisnoise.map_batch("small.toml", "out", by="road", only=["G1"], draw_sheets=False),
    "assess": _assess,
    "design_barriers": lambda: gisnoise.design_barriers("street.toml", "out"),
    "construction_noise": lambda: gisnoise.construction_noise("works.toml"),
    "explain": lambda: gisnoise.explain("street.toml", receiver="Behind wall", scenario="2030_day"),
    "explain_sources": lambda: gisnoise.explain("works.toml", receiver="School", scenario="earthworks"),
    "section": lambda: gisnoise.section("street.toml", road="G1", chainage="K10+075", spacing=5),
    "profile": lambda: gisnoise.profile(ROAD, method={"emission": "cnossos"}, angle=120),
    "compare": lambda: gisnoise.compare(ROAD, methods=METHODS, measurements="measurements.csv"),
    "compare_project": lambda: gisnoise.compare("street.toml", methods=METHODS),
    "check_project": lambda: gisnoise.check_project("small.toml", buildings={"file": "buildings.csv"}),
    "check_faults": lambda: gisnoise.check_project("small.toml", buildings={"file": "absent.shp"}),
    "init_project": lambda: gisnoise.init_project("roads.csv", buildings="buildings.csv", output="out"),
    "write_demo": lambda: gisnoise.write_demo("out"),
}
COMMANDS = {
    "map": "map street.toml -o out --no-sheets --spacing 25 --set method.ground=hard",
    "points": "points columns.toml -o out",
    "check": "check small.toml --set buildings.file=buildings.csv -o out/check.gpkg",
    "explain": "explain street.toml --receiver School --scenario 2030_day -o out",
    "section": "section street.toml --road G1 --chainage K10+075 --spacing 5 --scenario 2030_day -o out",
    "profile": f"profile {ROAD_FLAGS} -o out/road.csv",
    "compare": f"compare {ROAD_FLAGS} --methods {','.join(METHODS)} --measurements measurements.csv "
    "-o out/methods.csv",
    "init": "init roads.csv --years 2030 --forecast -o out",
}
CASES = [*CALLS, *(f"gisnoise {name}" for name in COMMANDS)]


def run_case(case, folder):
    """The result and the files of one of `CASES`, run in a copy of the projects' folder."""
    with chdir(folder):
        if case in CALLS:
            description = {"result": describe_result(CALLS[case]())}
        else:
            done = CliRunner().invoke(main_command(), COMMANDS[case.split()[1]], catch_exceptions=False)
            assert done.exit_code == 0, done.output
            description = {}
    return description | {"files": describe_files(folder / "out")}


def describe_files(folder):
    """The visible files, with the columns of tables and layers, and the keys of run.json."""
    files = {}
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder)
        if path.is_file() and ".gisnoise" not in name.parts:
            files[name.as_posix()] = _describe_file(path)
    return files


def _describe_file(path):
    if path.suffix == ".csv":
        with path.open(encoding="utf-8-sig", newline="") as file:
            return {"columns": next(csv.reader(file), [])}
    if path.suffix == ".gpkg":
        with closing(sqlite3.connect(path)) as database:
            layers = database.execute("SELECT table_name FROM gpkg_contents ORDER BY 1").fetchall()
            query = "SELECT name FROM pragma_table_info(?)"
            return {
                "layers": {
                    row[0]: {"columns": [c for (c,) in database.execute(query, row)]} for row in layers
                }
            }
    if path.name == "run.json":
        record = json.loads(path.read_text(encoding="utf-8"))
        # The names of the stages in `seconds` follow the code, and the settings are described apart.
        record |= {"settings": bool(record["settings"]), "seconds": {"total": record["seconds"]["total"]}}
        return {"keys": describe_keys(record)}
    return {}


def settings_of(project, output):
    """Every key of a project with its value in force, and with paths relative to the project."""
    gisnoise.point_levels(project, output)
    text = (output / "run.json").read_text(encoding="utf-8")
    return json.loads(without_folder(text, project.parent))["settings"]


def without_folder(text, folder):
    """JSON text in which paths into the folder have become relative."""
    return text.replace(json.dumps(str(folder / "x"), ensure_ascii=False)[1:-2], "")


def receiver_levels(table):
    """The contribution [dB(A)] by receiver, height and scenario, from the rows of receivers.csv."""
    return {
        f"{row.name} | {row.height:g} m | {row.scenario}": None
        if pd.isna(row.contribution)
        else round(float(row.contribution), 4)
        for row in table.itertuples()
    }

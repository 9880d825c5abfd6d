"""Map every set of real data in ../shared/data that has roads, as its author saved it.

    python scripts/map_shared_data.py OUT [SET ...]

Each set gets a folder in OUT with its project file and results. The traffic is assumed, so the maps show
that the files are read rightly, not how loud those places are.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

FLOWS = "defaults = { small = 600, large = 60, speed = 50 }"
TABLE = '[traffic]\nfile = "traffic.csv"'
CLASSES = """{key},small,medium,large,speed
motorway,2400,300,400,100
trunk,2000,200,200,70
primary,1500,150,80,50
secondary,800,80,30,40
tertiary,400,30,10,40
residential,60,4,0,30
*,0,0,0,30
"""
ONE_ROAD = "road,small,large,speed\nG205,600,60,50\n"
STREETS = '["motorway", "trunk", "primary", "secondary", "tertiary"]'


def _osm(name: str) -> str:
    return f"""[roads]
file = "@/osm-extracts/{name}"
{TABLE}
[buildings]
file = "@/osm-extracts/{name}"
defaults = {{ floors = 3 }}"""


def _osmnx(stem: str) -> str:
    return f"""[roads]
file = "@/{stem}_edges.shp"
{TABLE}
[buildings]
file = "@/{stem}_buildings.shp"
defaults = {{ height = 12 }}"""


def _drawing(name: str) -> str:
    return f"""[roads]
file = "@/dxf-planning/{name}"
layer = "车行-*"
{FLOWS}
[buildings]
file = "@/dxf-planning/{name}"
layer = ["DX-地形", "000历史建筑"]
defaults = {{ floors = 3 }}"""


def _roads_only(file: str, more: str = "") -> str:
    return f'[roads]\nfile = "@/{file}"\n{FLOWS}\n{more}'


_CAMPUS = """[buildings]
file = ["@/wuhan-campus/其它建筑.shp", "@/wuhan-campus/教工楼.shp",
        "@/wuhan-campus/教学楼.shp", "@/wuhan-campus/食堂.shp"]
defaults = { floors = 5 }"""

# For each set: the grid's spacing [m], and its project file, in which @ stands for the data folder.
SETS = {
    "tongji-xincun": (
        5,
        _roads_only(
            "tongji-xincun/同济新村道路.shp", '[buildings]\nfile = "@/tongji-xincun/同济新村房屋.shp"'
        ),
    ),
    "shenzhen-nanshan": (
        25,
        f"""[roads]
file = {json.dumps([f"@/shenzhen-nanshan/nanshan-road{number}.geojson" for number in (1, 2, 3)])}
{TABLE}
[buildings]
file = "@/shenzhen-nanshan/nanshan-building.geojson\"""",
    ),
    "beijing-changping": (
        5,
        _roads_only(
            "beijing-changping/Road.shp",
            """[buildings]
file = "@/beijing-changping/Building.shp"
heights = "altitude"
ground_altitude = 96
[ground]
file = "@/beijing-changping/Green.shp"
defaults = { soft = 1 }
[method]
ground = "hard\"""",
        ),
    ),
    "wuhan-campus": (5, _roads_only("wuhan-campus/道路.shp", _CAMPUS)),
    "shanghai-bund": (15, _osmnx("shanghai-bund/Shanghai_Waitan")),
    "tianjin-wudadao": (15, _osmnx("tianjin-wudadao/Tianjin_Wudadao")),
    "odintsovo-large": (
        50,
        f"""[roads]
file = "@/odintsovo-large/roads.shp"
where = {{ type = {STREETS} }}
{TABLE}
[buildings]
file = "@/odintsovo-large/buildings.shp"
defaults = {{ height = 9 }}""",
    ),
    "nanjing-highways": (40, _roads_only("nanjing-highways/南京市_主要道路.shp", "where = \"RN = 'S55'\"")),
    "tianjin-highways": (
        40,
        f"""[roads]
file = "@/tianjin-highways/天津国道.shp"
where = "NAME = 'G205'"
{TABLE}
pairs = "find\"""",
    ),
    "wuhan-luojia-hill": (
        15,
        _roads_only(
            "wuhan-luojia-hill/机动车道-新.shp",
            'where = { Layer = "外部道路" }\n[terrain]\nfile = "@/wuhan-luojia-hill/DEM.tif"',
        ),
    ),
    "dxf-middle": (10, _drawing("map_middle_0421.dxf")),
    "dxf-mini": (5, _drawing("map_mini_0421.dxf")),
    "xian1980": (10, _roads_only("crs-samples/xian1980/Road.shp")),
    "web-mercator": (10, _roads_only("crs-samples/web-mercator/road.shp")),
    "no-prj-lonlat": (
        100,
        _roads_only(
            "crs-samples/no-prj-lonlat/lqgl.shp", '[method]\nsurfaces = { "4.砂石路面" = "concrete" }'
        ),
    ),
    "osm-kotka": (15, _osm("kotka.osm.pbf")),
    "osm-guixi": (20, _osm("mapofgx.osm")),
    "osm-shanghai-university": (15, _osm("map.osm")),
    "lorient": (
        15,
        """[roads]
file = "@/lorient/ROADS2.shp"
[scenarios.day]
columns = { total = "TV_D", large = "HV_D", speed_small = "LV_SPD_D", speed_large = "HV_SPD_D" }
[buildings]
file = "@/lorient/buildings.shp"
[terrain]
file = "@/lorient/dem.geojson"
[ground]
file = "@/lorient/ground_type.shp"
columns = { soft = "G" }
[method]
ground = "hard\"""",
    ),
}


def write_project(name: str, folder: Path) -> Path:
    """Write the project file of a set, and its traffic table if it has one."""
    spacing, tables = SETS[name]
    folder.mkdir(parents=True, exist_ok=True)
    if TABLE in tables:
        key = "type" if name == "odintsovo-large" else "highway"
        table = ONE_ROAD if name == "tianjin-highways" else CLASSES.format(key=key)
        (folder / "traffic.csv").write_text(table, encoding="utf-8")
    text = f"format = 1\n{tables.replace('@', DATA.as_posix())}\n[grid]\nspacing = {spacing}\n"
    (folder / "project.toml").write_text(text, encoding="utf-8")
    return folder / "project.toml"


def main() -> int:
    """Map the chosen sets, and give 1 if any fails."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("out", type=Path)
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"default: all of {', '.join(SETS)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - set(SETS):
        parser.error(f"no such set: {', '.join(sorted(unknown))}")
    if not DATA.is_dir():
        print(f"Skipped: there is no {DATA}.")
        return 0
    failed = 0
    for name in arguments.sets or SETS:
        project = write_project(name, arguments.out / name)
        command = [sys.executable, "-m", "gisnoise", "map", "-q", project, "-o", project.with_name("out")]
        if subprocess.run(command, check=False).returncode:
            failed += 1
            print(f"{name}: FAILED", flush=True)
            continue
        record = json.loads((project.with_name("out") / "run.json").read_text(encoding="utf-8"))
        print(f"{name}: {record['receivers']:,} receivers, {len(record['warnings'])} warnings", flush=True)
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())

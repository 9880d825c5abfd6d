"""Time whole corridors and a city, from the files in ../shared/data to the published results.

    python scripts/benchmark_corridor.py              # all cases
    python scripts/benchmark_corridor.py s55 length   # some

Each case is one `gisnoise map --no-sheets` in a new process and an empty folder, with compiled kernels.
Traffic is assumed. Peak memory is the process's largest resident set.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click
import geopandas
import numpy as np
import shapely
from rich.console import Console
from rich.table import Table

from gisnoise._propagation.engine import compile_kernels

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
NANJING = DATA / "nanjing-highways" / "南京市_主要道路.shp"
ODINTSOVO = DATA / "odintsovo-large"
# Hourly small, medium and large vehicles, and their speed.
CLASSES = {
    "motorway": (2400, 300, 400, 100),
    "trunk": (1800, 200, 250, 80),
    "primary": (1200, 120, 120, 60),
    "secondary": (600, 60, 40, 50),
    "tertiary": (300, 30, 10, 50),
}

MEASURED = """
import json, os, sys, time
from gisnoise._cli import main
main(sys.argv[1:], standalone_mode=False)
if sys.platform == "win32":
    import psutil
    peak = psutil.Process().memory_info().peak_wset
elif sys.platform == "linux":  # getrusage would count the parent's memory too.
    peak = 1024 * int(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
else:
    import resource
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
times = os.times()  # Windows does not count the children.
print(json.dumps({"cpu": time.process_time() + times.children_user + times.children_system, "peak": peak}))
"""


def highway_project(folder, roads, spacing, years):
    """A four-lane highway by day and night in each year."""
    roads[["geometry"]].assign(road="highway", lanes=4).to_file(folder / "roads.gpkg")
    rows = [
        f"highway,{year},{period},{1500 * share:.0f},{200 * share:.0f},{350 * share:.0f},90"
        for growth, year in enumerate(years)
        for period, share in (("day", 1 + 0.3 * growth), ("night", 0.3 + 0.1 * growth))
    ]
    (folder / "traffic.csv").write_text("\n".join(["road,year,period,small,medium,large,speed", *rows]))
    return f'[roads]\nfile = "roads.gpkg"\n[traffic]\nfile = "traffic.csv"\n[grid]\nspacing = {spacing}'


def s55(folder):
    return highway_project(folder, geopandas.read_file(NANJING, where="RN = 'S55'"), 5, (2025, 2031, 2039))


def nanjing(folder):
    return highway_project(folder, geopandas.read_file(NANJING), 10, (2025,))


def odintsovo(folder):
    roads = geopandas.read_file(ODINTSOVO / "roads.shp")
    roads["type"] = roads["type"].str.removesuffix("_link")
    roads = roads[roads["type"].isin(CLASSES)]
    traffic = np.array([CLASSES[kind] for kind in roads["type"]]).T
    columns = dict(zip(("small", "medium", "large", "speed"), traffic, strict=True))
    roads[["geometry"]].assign(**columns).to_file(folder / "roads.gpkg")
    buildings = json.dumps(str(ODINTSOVO / "buildings.shp"))
    return f'[roads]\nfile = "roads.gpkg"\n[buildings]\nfile = {buildings}\ndefaults = {{ height = 9 }}'


def winding(kilometres):
    """An invented road that runs diagonally, so that its bounding box grows with the square of its length."""

    def project(folder):
        along = np.arange(0, kilometres * 1000 + 1, 100.0)
        heading = np.radians(55 + 25 * np.sin(along / 1500))
        points = np.cumsum(100 * np.column_stack([np.cos(heading), np.sin(heading)]), axis=0)
        points += np.array([500_000, 3_500_000]) - points.mean(axis=0)
        pieces = [shapely.LineString(points[start : start + 11]) for start in range(0, len(points) - 1, 10)]
        return highway_project(folder, geopandas.GeoDataFrame(geometry=pieces, crs=4547), 10, (2025,))

    return project


CASES = {
    "s55": {"S55, 5 m": s55},
    "nanjing": {"Nanjing, 10 m": nanjing},
    "odintsovo": {"Odintsovo, 10 m": odintsovo},
    "length": {"40 km, 10 m": winding(40), "400 km, 10 m": winding(400)},
}


def measure(make_project, threads):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "project.toml").write_text("format = 1\n" + make_project(folder), encoding="utf-8")
        command = ["map", folder / "project.toml", "-o", folder / "out", "--no-sheets", "-q"]
        command += ["--threads", str(threads)] if threads else []
        start = time.perf_counter()
        output = subprocess.run(
            [sys.executable, "-c", MEASURED, *command], check=True, stdout=subprocess.PIPE
        )
        wall = time.perf_counter() - start
        record = json.loads((folder / "out" / "run.json").read_text(encoding="utf-8"))
        size = sum((folder / "out" / result).stat().st_size for result in record["results"])
    return json.loads(output.stdout) | {"wall": wall, "size": size, "record": record}


@click.command(help=__doc__)
@click.argument("cases", nargs=-1, type=click.Choice(list(CASES)))
@click.option("--threads", type=int, help="By default, all cores.")
def main(cases, threads):
    compile_kernels()
    table = Table("Case", "Receivers", "Scenarios", "Wall s", "CPU s", "Peak MiB", "Results MiB", box=None)
    notes = []
    for case in cases or CASES:
        if case != "length" and not DATA.is_dir():
            notes.append(f"{case}: skipped, since it needs {DATA}")
            continue
        runs = {title: measure(make_project, threads) for title, make_project in CASES[case].items()}
        for title, run in runs.items():
            record = run["record"]
            sizes = f"{record['receivers']:,}", str(len(record["scenarios"]))
            costs = (
                f"{run['wall']:.1f}",
                f"{run['cpu']:.1f}",
                *(f"{run[k] / 2**20:.0f}" for k in ("peak", "size")),
            )
            table.add_row(title, *sizes, *costs)
            notes.append(f"{title}: " + ", ".join(f"{k} {v:.1f} s" for k, v in record["seconds"].items()))
        if case == "length":
            short, long = runs.values()
            ratios = ", ".join(f"{long[key] / short[key]:.2f} × {key}" for key in ("wall", "cpu", "peak"))
            notes.append(f"Ten times the length: {ratios}")
    Console().print(table)
    click.echo("\n".join(notes))


if __name__ == "__main__":
    main()

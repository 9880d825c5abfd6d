"""Measure speed and accuracy on the centre of Lorient, `assess` on the demo, and then the corridors.

    python scripts/benchmark.py             # all, which takes some minutes
    python scripts/benchmark.py town        # one part

It needs ../shared. Every speed is a ratio of two timings taken in turns in this run, the best of three each.
"""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import benchmark_corridor
import click
import numpy as np
import pandas as pd

from gisnoise import write_demo
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._propagation.engine import compile_kernels, compute_levels, inside_buildings
from gisnoise._propagation.scene.build import build_scene
from gisnoise._read.layers.read import read_site
from gisnoise._read.project import load_project
from gisnoise._read.traffic.model import Scenario
from gisnoise.settings.layers import TerrainSettings

SHARED = Path(__file__).resolve().parents[2] / "shared"
LORIENT = SHARED / "baseline" / "lorient.toml"
TURNS = 3


class Town:
    """The benchmark scene, its grid, and variations of it."""

    def __init__(self):
        self.project = load_project(LORIENT)
        self.site = read_site(self.project, Diagnostics())
        grid = self.project.grid
        xmin, ymin, xmax, ymax = grid.bounds
        axes = (
            np.arange(low + grid.spacing / 2, high, grid.spacing)
            for low, high in ((xmin, xmax), (ymin, ymax))
        )
        x, y = (axis.ravel() for axis in np.meshgrid(*axes))
        outside = ~inside_buildings(self.scene(), x, y, 0)
        self.points = x[outside], y[outside], grid.height
        self.count = int(outside.sum())

    def scene(self, site=None, **method):
        return build_scene(site or self.site, self.project.method.model_copy(update=method), Diagnostics())

    def seconds(self, scene, threads=1, clock=time.process_time):
        start = clock()
        compute_levels(scene, *self.points, threads=threads)
        return clock() - start

    def with_six_scenarios(self):
        traffic, growth = self.site.traffic, np.array([1.0, 0.3, 1.3, 0.4, 1.6, 0.5])[:, None]
        scenarios = tuple(Scenario(str(number), "day") for number in range(6))
        six = replace(
            traffic, scenarios=scenarios, flow=traffic.flow * growth, speed=traffic.speed.repeat(6, 1)
        )
        return replace(self.site, traffic=six)

    def with_terrain(self):
        """The town's own height points, read onto a 30 m lattice."""
        points = TerrainSettings(file=SHARED / "data" / "lorient" / "dem.geojson", spacing=30)
        return read_site(self.project.model_copy(update={"terrain": points}), Diagnostics())


def best_of_turns(**timings):
    turns = [{name: timing() for name, timing in timings.items()} for _ in range(TURNS)]
    return {name: min(turn[name] for turn in turns) for name in timings}


def baseline_rate():
    command = [sys.executable, SHARED / "baseline" / "run.py"]
    return float(subprocess.run(command, check=True, capture_output=True).stdout)


def measure(command, project, *options):
    """CPU seconds and peak bytes of a command, from the start of Python to the published files."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = [command, project, "-o", Path(folder, "out"), "-q", *options]
        run = [sys.executable, "-c", benchmark_corridor.MEASURED, *arguments]
        return json.loads(subprocess.run(run, check=True, capture_output=True).stdout)


def whole_command():
    return measure("map", LORIENT, "--no-sheets")


def town():
    place = Town()
    plain, six, hilly = (
        place.scene(),
        place.scene(place.with_six_scenarios()),
        place.scene(place.with_terrain()),
    )
    housing, rows = place.scene(buildings="housing"), place.scene(buildings="rows")
    best = best_of_turns(
        baseline=lambda: place.count / baseline_rate(),
        plain=lambda: place.seconds(plain),
        six=lambda: place.seconds(six),
        terrain=lambda: place.seconds(hilly),
        housing=lambda: place.seconds(housing),
        rows=lambda: place.seconds(rows),
        one=lambda: place.seconds(plain, 1, time.perf_counter),
        two=lambda: place.seconds(plain, 2, time.perf_counter),
    )
    ratio, command = best["baseline"] / best["plain"], whole_command()
    yield f"Receivers: {place.count:,}"
    yield f"Per CPU-second: {place.count / best['plain']:,.0f}"
    yield f"The baseline's: {place.count / best['baseline']:,.0f}"
    yield f"Against the baseline: {ratio:.2f} ×"
    yield f"Six scenarios against one: {best['six'] / best['plain']:.2f} × the time"
    yield f"With terrain against flat: {best['terrain'] / best['plain']:.2f} × the time"
    yield f"The housing rule against diffraction: {best['housing'] / best['plain']:.2f} × the time"
    yield f"The rows rule against diffraction: {best['rows'] / best['plain']:.2f} × the time"
    yield f"Two threads against one: {best['one'] / best['two']:.2f} × the speed"
    yield f"The whole command: {command['cpu']:.1f} CPU-s, {command['peak'] / 2**20:.0f} MiB at its peak"


def accuracy():
    place, reference = Town(), pd.read_csv(SHARED / "reference" / "lorient_levels.csv")
    settings = {"standard": "hj2.4-2009", "ground": "hard", "air_absorption": 0, "source_lines": "centreline"}
    default = place.project.method.rays
    scenes = {rays: place.scene(rays=rays) for rays in (default // 2, default, 4 * default, 20 * default)}
    seconds = best_of_turns(**{str(rays): lambda s=scene: place.seconds(s) for rays, scene in scenes.items()})
    for rays in scenes:
        scene = place.scene(rays=rays, radius=3000, **settings)
        levels = compute_levels(scene, reference["x"], reference["y"], reference["height"])[:, 0]
        error = levels - reference["level"].to_numpy()
        yield (
            f"{rays} rays: bias {error.mean():+.3f} dB, 95 % within {np.percentile(np.abs(error), 95):.2f}, "
            f"worst {np.abs(error).max():.2f}; {seconds[str(rays)] / seconds[str(default)]:.2f} × the time"
        )


def building_groups():
    """The error of borrowed corridors. With 10,000 rays, nearly every part of a road has its own."""
    place = Town()
    x, y, height = place.points
    for rule in ("housing", "rows"):
        usual, fine = (
            compute_levels(scene, x[::23], y[::23], height)
            for scene in (place.scene(buildings=rule), place.scene(buildings=rule, rays=10_000))
        )
        error = np.abs(usual - fine)
        yield f"{rule}: 95 % within {np.percentile(error, 95):.2f} dB, worst {error.max():.2f}"


def assessment():
    """`assess` against `map` on the demo, with sheets. One thread keeps all work in the timed process."""
    with tempfile.TemporaryDirectory() as folder:
        project = write_demo(folder)

        def seconds(command):
            return measure(command, project, "--threads", "1")["cpu"]

        best = best_of_turns(map=lambda: seconds("map"), assess=lambda: seconds("assess"))
    yield (
        f"The demo: assess {best['assess']:.1f} CPU-s, map {best['map']:.1f}, "
        f"{best['assess'] / best['map']:.2f} × (target 2.5)"
    )


PARTS = {
    "town": town,
    "accuracy": accuracy,
    "groups": building_groups,
    "assess": assessment,
}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice([*PARTS, "corridors"]))
def main(parts):
    if not LORIENT.is_file():
        click.echo(f"Skipped, since it needs {SHARED}")
        return
    compile_kernels()
    for part in parts or (*PARTS, "corridors"):
        if part == "corridors":
            benchmark_corridor.main([], standalone_mode=False)
            continue
        for line in PARTS[part]():
            click.echo(line)


if __name__ == "__main__":
    main()

"""Measure how often the drawn band is wrong beside façades and noise barriers, at a spacing of 10 m.

    python scripts/benchmark_isolines.py               # all places
    python scripts/benchmark_isolines.py demo --plain  # one place, without refinement
    python scripts/benchmark_isolines.py ripple        # how straight isolines are along straight roads

Levels are computed at seeded random points, and compared with the band that the map draws there. Lorient and
Tongji need ../shared.
"""

import tempfile
from pathlib import Path

import click
import geopandas
import numpy as np
import shapely
from benchmark import LORIENT
from map_shared_data import write_project

import gisnoise
from gisnoise._grid.sampling import LevelSource
from gisnoise._mapping.job import Run, load_job

POINTS, ROADS = 6000, 60
PLACES = {
    "demo": gisnoise.write_demo,
    "lorient": lambda folder: LORIENT,
    "tongji": lambda folder: write_project("tongji-xincun", folder),
}


def points_near(shapes, nearest, farthest, seed):
    """Random points whose distance from the nearest of the shapes lies in this range [m]."""
    random, tree = np.random.default_rng(seed), shapely.STRtree(shapes)
    boxes = shapely.bounds(shapely.buffer(shapes, farthest))
    areas = np.prod(boxes[:, 2:] - boxes[:, :2], axis=1)
    boxes = boxes[random.choice(len(boxes), 10 * POINTS, p=areas / areas.sum())]
    points = random.uniform(boxes[:, :2], boxes[:, 2:])
    _, distance = tree.query_nearest(shapely.points(points), return_distance=True, all_matches=False)
    return points[(distance >= nearest) & (distance <= farthest)]


def band_errors(result, source, points):
    """How far each level at the mapped points lies outside its band [dB], for all scenarios."""
    points = points[~source.indoors(points)]
    bands = result.bands(result.scenarios[0])
    mapped = np.unique(shapely.STRtree(shapely.points(points)).query(bands.geometry, "contains")[1])
    points = points[mapped[:POINTS]]
    tree, errors = shapely.STRtree(shapely.points(points)), []
    for name, levels in zip(result.scenarios, source.scenarios(points).T, strict=False):
        bands = result.bands(name)
        band, point = tree.query(bands.geometry, "contains")
        errors.append(np.abs(levels[point] - levels[point].clip(*bands[["low", "high"]].to_numpy()[band].T)))
    return np.concatenate(errors)


def ripples(grid, seed):
    """How much each isoline's distance from a random straight road varies [m], where four blocks meet."""
    random, corner = np.random.default_rng(seed), np.array([500_480, 3_000_320])
    for _ in range(ROADS):
        angle, flow = random.uniform(0, np.pi), np.exp(random.uniform(np.log(150), np.log(4000)))
        ends = np.outer([-30_000, 30_000], [np.cos(angle), np.sin(angle)])
        road = shapely.LineString(corner + random.uniform(-60, 60, 2) + ends)
        traffic = {"small": flow, "medium": 0, "large": flow / 5, "speed": 80}
        traffic["lanes"] = random.choice([2, 4, 6])
        result = gisnoise.map_noise(
            roads=geopandas.GeoDataFrame([traffic], geometry=[road], crs="EPSG:4547"),
            method={"ground": str(random.choice(["soft", "hard"]))},
            grid=grid | {"bounds": [*(corner - 150).tolist(), *(corner + 150).tolist()]},
        )
        for isoline in result.isolines().geometry:
            yield np.ptp(shapely.distance(shapely.points(isoline.coords), road))


@click.command(help=__doc__)
@click.argument("places", nargs=-1, type=click.Choice([*PLACES, "ripple"]))
@click.option("--plain", is_flag=True, help="Map with refine = false.")
@click.option("--seed", default=1, help="The seed of the random points and roads.")
def main(places, plain, seed):
    changes = {"grid": {"spacing": 10, "refine": not plain}}
    for place in places or [*PLACES, "ripple"]:
        if place == "ripple":
            found = np.array(list(ripples(changes["grid"], seed)))
            click.echo(f"ripple: {np.sum(found > 0.3)} of {len(found)} over 0.3 m, worst {found.max():.2f} m")
            continue
        if place != "demo" and not LORIENT.is_file():
            click.echo(f"{place}: skipped, since it needs ../shared")
            continue
        with tempfile.TemporaryDirectory() as folder:
            project = PLACES[place](Path(folder))
            result, job = gisnoise.map_noise(project, **changes), load_job(project, changes, Run())
            source, grid = LevelSource(job.scene, job.project.grid.height), result.record["grid"]
            click.echo(f"{place}: {1 + grid['extra_receivers'] / grid['receivers']:.1f} levels for each cell")
            for title, layer, reach in (("façades", "buildings", (1, 3)), ("barriers", "barriers", (0, 15))):
                if len(shapes := getattr(job.site, layer).geometry.to_numpy()):
                    errors = band_errors(result, source, points_near(shapes, *reach, seed))
                    shares = ", ".join(f"{np.mean(errors > limit):.2%} over {limit} dB" for limit in (1, 3))
                    click.echo(f"  {title}, {len(errors):,} levels: {shares}, worst {np.nanmax(errors):.1f}")


if __name__ == "__main__":
    main()

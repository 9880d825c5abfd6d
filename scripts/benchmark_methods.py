"""Measure the speed and the sampling error of reflections and of the octave-band methods, on Lorient.

    python scripts/benchmark_methods.py            # speed, on the whole grid
    python scripts/benchmark_methods.py --error    # the default rays against 30 times as many

It needs ../shared. Every speed is a ratio of two CPU times taken in turns in this run.
"""

import time

import click
import numpy as np
from benchmark import LORIENT, Town, baseline_rate

from gisnoise._propagation.engine import compile_kernels, compute_levels

# Against NoiseModelling 6.0.2's core on this scene, as the baseline's authors measured it, by order.
BASELINE_OVER_NOISEMODELLING = (32, 170)
CASES = [
    ("hj2.4", 0),
    ("hj2.4", 1),
    ("hj2.4", 2),
    ("cnossos", 0),
    ("cnossos", 1),
    ("iso9613-2", 0),
    ("rls19", 0),
]
SAMPLE = 300


def speed(town, scenes, step, turns):
    """Every `step`-th block of receivers is timed, since a block's receivers share their culling."""
    x, y, height = town.points
    chosen = (x // 80 + 3 * (y // 80)) % step == 0
    rates = dict.fromkeys(("baseline", *scenes), 0.0)
    for _ in range(turns):
        rates["baseline"] = max(rates["baseline"], baseline_rate())
        for name, scene in scenes.items():
            start = time.process_time()
            compute_levels(scene, x[chosen], y[chosen], height, threads=1, on_grid=True)
            rates[name] = max(rates[name], chosen.sum() / (time.process_time() - start))
    for propagation, order in scenes:
        rate = rates[propagation, order]
        line = (
            f"{propagation}, order {order}: {rate:,.0f} a second, {rate / rates['baseline']:.2f} × baseline"
        )
        if propagation == "cnossos":
            line += f", {rate / rates['baseline'] * BASELINE_OVER_NOISEMODELLING[order]:.0f} × NoiseModelling"
        elif order:
            line += f", 1/{rates[propagation, 0] / rate:.1f} of its speed without reflections"
        yield line


def sampling_error(town, scenes):
    x, y, height = town.points
    chosen = np.random.default_rng(1).choice(len(x), SAMPLE, replace=False)
    for (propagation, order), scene in scenes.items():
        usual, fine = (
            compute_levels(each, x[chosen], y[chosen], height, on_grid=True)[:, 0]
            for each in (scene, scene.with_min_rays(30 * town.project.method.rays))
        )
        error = usual - fine
        yield (
            f"{propagation}, order {order}: bias {np.nanmean(error):+.2f} dB, "
            f"95 % within {np.nanpercentile(np.abs(error), 95):.2f}, worst {np.nanmax(np.abs(error)):.2f}"
        )


@click.command(help=__doc__)
@click.option("--error", is_flag=True)
@click.option("--step", default=1, help="Time only one block of receivers in so many.")
@click.option("--turns", default=3)
def main(error, step, turns):
    if not LORIENT.is_file():
        click.echo(f"Skipped, since it needs {LORIENT}")
        return
    town = Town()
    scenes = {(name, order): town.scene(propagation=name, reflection_order=order) for name, order in CASES}
    for scene in scenes.values():
        compile_kernels(scene)
    for line in sampling_error(town, scenes) if error else speed(town, scenes, step, turns):
        click.echo(line)


if __name__ == "__main__":
    main()

"""Time the whole `map --no-sheets` against the release, which is taken from git.

    python scripts/benchmark_release.py            # all cases
    python scripts/benchmark_release.py lorient    # one

Both builds run in turns, each in a new process and an empty folder, after a small run that compiles their
kernels. The case `first` maps Lorient without that. The release's map is not refined. It needs ../shared.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import click
from benchmark_corridor import DATA, MEASURED, s55

ROOT, RELEASE = Path(__file__).resolve().parents[1], "487d50b"
LORIENT = DATA.parent / "baseline" / "lorient.toml"
TARGETS = {"lorient": 1.3, "s55": 0.5, "first": 0.6}


def measure(build, project, output, cold=False):
    """The CPU seconds and peak bytes of one map by the package in the folder `build`."""
    shutil.rmtree(output, ignore_errors=True)
    command = [sys.executable, "-c", MEASURED, "map", project, "-o", output, "--no-sheets", "-q"]
    paths = os.pathsep.join([str(build), *filter(None, [os.environ.get("PYTHONPATH")])])
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"PYTHONPATH": paths} | ({"NUMBA_CACHE_DIR": empty} if cold else {})
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # Installed packages have their bytecode.
        run = subprocess.run(command, cwd=build, env=environment, check=True, stdout=subprocess.PIPE)
    return json.loads(run.stdout)


@click.command(help=__doc__)
@click.argument("cases", nargs=-1, type=click.Choice(list(TARGETS)))
@click.option("--turns", default=3, show_default=True, help="The best of so many runs counts.")
def main(cases, turns):
    if not DATA.is_dir():
        click.echo(f"Skipped: there is no {DATA}.")
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["git", "archive", "-o", folder / "release.zip", RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(folder / "release.zip", folder / "release")
        (folder / "s55.toml").write_text("format = 1\n" + s55(folder), encoding="utf-8")
        builds = folder / "release", ROOT
        for build in builds:
            measure(build, LORIENT, folder / "out")
        for case in cases or TARGETS:
            project, cold = folder / "s55.toml" if case == "s55" else LORIENT, case == "first"
            runs = [[measure(build, project, folder / "out", cold) for build in builds] for _ in range(turns)]
            old, new = (min(own, key=lambda run: run["cpu"]) for own in zip(*runs, strict=True))
            click.echo(
                f"{case}: {new['cpu']:.1f} CPU-s against the release's {old['cpu']:.1f}, "
                f"{new['cpu'] / old['cpu']:.2f} × (target {TARGETS[case]}); {new['peak'] / 2**20:.0f} MiB"
            )


if __name__ == "__main__":
    main()

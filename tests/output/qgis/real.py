"""Real QGIS, offscreen. Its bindings belong to another Python, so a script from `inside` runs there.

That Python is the system's, or the one that QGIS_PYTHON names: in a conda environment, ``ENV/bin/python``.
"""

import json
import os
import subprocess
from functools import cache
from pathlib import Path

import pytest
from PIL import Image

from tests.mapping import scenes

PYTHON = os.environ.get("QGIS_PYTHON", "/usr/bin/python3")
# Drawn at one metre to a pixel.
BOX = scenes.box(-100, -200, 1100, 200)


def qgis_environment():
    """Our variables without those of our own libraries, and what activating a conda environment would add."""
    ours = ("PROJ_", "GDAL_", "PYTHONPATH")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    prefix = Path(PYTHON).parents[1]
    if (prefix / "conda-meta").is_dir():
        folders = {"QGIS_PREFIX_PATH": "", "PYTHONPATH": "share/qgis/python", "QT_PLUGIN_PATH": "plugins"}
        folders |= {"PROJ_DATA": "share/proj", "GDAL_DATA": "share/gdal"}
        environment |= {name: str(prefix / folder) for name, folder in folders.items()}
    return environment


@cache
def has_qgis():
    probe = "import importlib.util as u, sys; sys.exit(not u.find_spec('qgis'))"
    command = [PYTHON, "-c", probe]
    return Path(PYTHON).exists() and subprocess.run(command, env=qgis_environment()).returncode == 0


def need_qgis():
    if not has_qgis():
        assert "QGIS_PYTHON" not in os.environ, f"{PYTHON} cannot import qgis"
        pytest.skip("needs QGIS (Debian: qgis, python3-qgis; elsewhere set QGIS_PYTHON)")


def pixel(drawn, x, y):
    """The colour of a render of `BOX`, at a position relative to the road's western end."""
    with Image.open(drawn["picture"]) as picture:
        return picture.convert("RGB").getpixel((x + 100, 200 - y))


def in_qgis(script, home, **request):
    """What the script saw. Its profile and pictures go into `home`."""
    home.mkdir(exist_ok=True)
    places = dict.fromkeys(("XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_RUNTIME_DIR", "TMPDIR"), str(home))
    environment = (
        qgis_environment() | places | {"QT_QPA_PLATFORM": "offscreen", "QGIS_CUSTOM_CONFIG_PATH": str(home)}
    )
    path, argument = (
        Path(__file__).parent / "inside" / script,
        json.dumps(request | {"home": home}, default=str),
    )
    done = subprocess.run(
        [PYTHON, "-B", "-Xfaulthandler", path, argument],
        env=environment,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    return json.loads((home / "seen.json").read_text("utf-8"))

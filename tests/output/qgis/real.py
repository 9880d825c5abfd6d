"""Real QGIS, offscreen. Its bindings belong to the system's Python, so a script from `inside` runs there."""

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


@cache
def has_qgis():
    probe = "import importlib.util as u, sys; sys.exit(not u.find_spec('qgis'))"
    return Path(PYTHON).exists() and subprocess.run([PYTHON, "-I", "-c", probe]).returncode == 0


def need_qgis():
    if not has_qgis():
        pytest.skip("needs QGIS (Debian: qgis, python3-qgis; elsewhere set QGIS_PYTHON)")


def pixel(drawn, x, y):
    """The colour of a render of `BOX`, at a position relative to the road's western end."""
    with Image.open(drawn["picture"]) as picture:
        return picture.convert("RGB").getpixel((x + 100, 200 - y))


def in_qgis(script, home, **request):
    """What the script saw. Its profile and pictures go into `home`."""
    home.mkdir(exist_ok=True)
    places = dict.fromkeys(("XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_RUNTIME_DIR", "TMPDIR"), str(home))
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("PROJ_", "GDAL_"))
    }
    environment |= places | {"QT_QPA_PLATFORM": "offscreen", "QGIS_CUSTOM_CONFIG_PATH": str(home)}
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

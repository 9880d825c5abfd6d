"""The wheel, unpacked outside the checkout into a folder that can hold no cache."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

pytestmark = pytest.mark.slow
ROOT = Path(__file__).resolve().parents[2]
WHERE_KERNELS_GO = """
import logging; logging.basicConfig()
from gisnoise._propagation.kernels.roads import kernel as propagate
print(propagate.__file__)
for kernel in vars(propagate).values():
    if getattr(getattr(kernel, "py_func", None), "__module__", "") == propagate.__name__:
        print(kernel.stats.cache_path)
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    [path] = WheelBuilder(str(ROOT)).build(
        directory=str(tmp_path_factory.mktemp("dist")), versions=["standard"]
    )
    with zipfile.ZipFile(path) as archive:
        yield archive


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    """Permissions do not stop an administrator, so a file stands where each cache folder would."""
    folder = tmp_path_factory.mktemp("site-packages")
    wheel.extractall(folder)
    for package in folder.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    return folder


def run(code, installed, home, cwd):
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("NUMBA_", "XDG_"))}
    environment |= {"PYTHONPATH": str(installed), "HOME": str(home)}
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, cwd=cwd, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


def test_the_wheel_holds_every_file_of_the_package_and_no_other(wheel):
    files = (path for path in (ROOT / "gisnoise").rglob("*") if path.is_file())
    expected = {path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts}
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


@pytest.mark.skipif(os.name == "nt", reason="Windows does not find the cache folder by HOME")
def test_a_read_only_installation_keeps_its_kernels_in_the_users_cache(installed, tmp_path):
    source, *caches = run(WHERE_KERNELS_GO, installed, tmp_path, tmp_path).stdout.splitlines()
    assert Path(source).is_relative_to(installed)
    assert any(Path(cache).is_relative_to(tmp_path) for cache in caches)


@pytest.mark.skipif(os.name == "nt", reason="Windows does not find the cache folder by HOME")
def test_without_any_cache_folder_the_kernels_still_load(installed, tmp_path):
    (home := tmp_path / "no-home").touch()
    assert "NUMBA_CACHE_DIR" in run(WHERE_KERNELS_GO, installed, home, tmp_path).stderr


def test_the_wheel_speaks_chinese_without_babel(wheel, installed, tmp_path):
    assert "gisnoise/locale/zh_CN/LC_MESSAGES/gisnoise.mo" in wheel.namelist()
    code = (
        "import sys; sys.modules['babel'] = None; sys.stdout.reconfigure(encoding='unicode_escape'); "
        "from gisnoise._cli import main; main(['--language', 'zh', '--help'])"
    )
    assert ascii("用法").strip("'") in run(code, installed, tmp_path, tmp_path).stdout

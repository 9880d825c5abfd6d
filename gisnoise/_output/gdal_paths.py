"""Paths for pyogrio, which takes some characters of a folder's name for parts of a URL."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gisnoise._read.formats.gdal import has_url_characters


@contextmanager
def gdal_safe_path(path: Path) -> Iterator[Path]:
    """Yield a path from which pyogrio can read the file: its own, or that of a temporary copy."""
    if not has_url_characters(path):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="gisnoise-") as folder:
        yield shutil.copyfile(path, Path(folder) / f"layer{path.suffix}")


@contextmanager
def gdal_safe_folder(path: Path) -> Iterator[Path]:
    """Yield a new folder in which pyogrio can write: at that path if possible, or else a temporary one."""
    if has_url_characters(path):
        with tempfile.TemporaryDirectory(prefix="gisnoise-", ignore_cleanup_errors=True) as folder:
            yield Path(folder)
    else:
        path.mkdir()
        yield path

"""Paths for pyogrio, which takes some characters of a folder's name for parts of a URL."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_MISREAD = re.compile("[!?#;]")


@contextmanager
def plainly_named(path: Path, *, writing: bool = False) -> Iterator[Path]:
    """The path itself if it is safe; else that of a temporary copy, which takes its place after `writing`."""
    if not _MISREAD.search(str(path)):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="gisnoise-") as folder:
        copy = Path(folder) / f"layer{path.suffix}"
        if not writing:
            shutil.copyfile(path, copy)
        yield copy
        if writing:
            shutil.copyfile(copy, path)

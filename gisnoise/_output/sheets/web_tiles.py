"""Web tiles, fetched as OpenStreetMap's tile policy asks: under our own name, and each only once."""

import hashlib
import os
import shutil
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gisnoise._version import __version__

USER_AGENT = f"gisnoise/{__version__} (noise map sheets)"
_TIMEOUT_SECONDS = 15
# The policy asks for at least seven days.
_KEPT_SECONDS = 30 * 86_400


def fetch_tiles(
    address: str, bounds: Sequence[float], zoom: int
) -> tuple[NDArray[np.uint8], tuple[float, float, float, float]]:
    """Return the RGBA picture over `bounds` [m, Web Mercator], and its west, east, south and north edges."""
    import contextily

    before = contextily.tile.memory.store_backend.location
    # The cache is a global of contextily, which the user's own program may also use.
    contextily.set_cache_dir(str(_cache_folder(address) or before))
    try:
        picture, edges = contextily.bounds2img(
            *bounds,
            zoom=zoom,
            source=address,
            headers={"user-agent": USER_AGENT},
            max_retries=1,
            timeout=_TIMEOUT_SECONDS,
        )
    finally:
        contextily.set_cache_dir(before)
    return picture, edges


def _cache_folder(address: str) -> Path | None:
    """Return the folder of one server's tiles, emptied if it is old, or None if it cannot be written."""
    from platformdirs import user_cache_path

    root = Path(os.environ.get("GISNOISE_CACHE_DIR") or user_cache_path("gisnoise", appauthor=False))
    folder = root / "tiles" / hashlib.sha256(address.encode()).hexdigest()[:16]
    stamp = folder / "created"
    try:
        if stamp.exists() and time.time() - stamp.stat().st_mtime > _KEPT_SECONDS:
            shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not stamp.exists():
            stamp.touch()
    except OSError:
        return None
    return folder

"""The versions that a bug report needs."""

import platform
import re
from importlib import metadata

from gisnoise._version import __version__


def list_versions() -> str:
    """gisnoise, Python, the system, each dependency and the GIS libraries inside them, one a line."""
    import pyproj
    import rasterio
    import shapely

    versions = {"gisnoise": __version__, "Python": platform.python_version(), "system": platform.platform()}
    required = [line for line in metadata.requires("gisnoise") or () if "extra ==" not in line]
    for name in [*(re.split(r"[^\w.-]", line)[0] for line in required), "distributed"]:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = "not installed"
    versions.update(
        GDAL=rasterio.__gdal_version__, GEOS=shapely.geos_version_string, PROJ=pyproj.proj_version_str
    )
    return "\n".join(f"{name:<12} {version}" for name, version in versions.items())

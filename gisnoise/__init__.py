"""Road noise maps by China's HJ 2.4.

Start with `write_demo` and `map_noise`. `gisnoise.settings` describes the project file, `gisnoise.results`
holds the classes that the functions return, and `gisnoise.equations` holds the formulas.
"""

import importlib
import logging
from typing import TYPE_CHECKING, Any

from gisnoise._version import __version__
from gisnoise.errors import GisnoiseError, InputError, OutputError

if TYPE_CHECKING:
    from gisnoise import equations, results, settings
    from gisnoise._assess.construction.run import construction_noise
    from gisnoise._assess.run import assess
    from gisnoise._barriers.run import design_barriers
    from gisnoise._explain.run import explain
    from gisnoise._explain.section.run import section
    from gisnoise._mapping.api import map_batch, map_noise, point_levels
    from gisnoise._mapping.result import NoiseMap
    from gisnoise._mapping.scene import load_scene
    from gisnoise._mapping.stored import open_levels
    from gisnoise._setup.check import check_project
    from gisnoise._setup.demo import write_demo
    from gisnoise._setup.init import init_project
    from gisnoise._setup.schema import write_schema
    from gisnoise._straight.compare import compare
    from gisnoise._straight.profile import profile

__all__ = [
    "GisnoiseError",
    "InputError",
    "NoiseMap",
    "OutputError",
    "__version__",
    "assess",
    "check_project",
    "compare",
    "construction_noise",
    "design_barriers",
    "equations",
    "explain",
    "init_project",
    "load_scene",
    "map_batch",
    "map_noise",
    "open_levels",
    "point_levels",
    "profile",
    "results",
    "section",
    "settings",
    "write_demo",
    "write_schema",
]

# Each is imported at its first use, so that the command's --help answers at once.
_HOMES = {
    "NoiseMap": "gisnoise._mapping.result",
    "assess": "gisnoise._assess.run",
    "check_project": "gisnoise._setup.check",
    "compare": "gisnoise._straight.compare",
    "construction_noise": "gisnoise._assess.construction.run",
    "design_barriers": "gisnoise._barriers.run",
    "explain": "gisnoise._explain.run",
    "init_project": "gisnoise._setup.init",
    "load_scene": "gisnoise._mapping.scene",
    "map_batch": "gisnoise._mapping.api",
    "map_noise": "gisnoise._mapping.api",
    "open_levels": "gisnoise._mapping.stored",
    "point_levels": "gisnoise._mapping.api",
    "profile": "gisnoise._straight.profile",
    "section": "gisnoise._explain.section.run",
    "write_demo": "gisnoise._setup.demo",
    "write_schema": "gisnoise._setup.schema",
}
_MODULES = ("equations", "results", "settings")

logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)

"""Road noise maps by China's HJ 2.4."""

import importlib
import logging
from typing import TYPE_CHECKING, Any

from gisnoise._version import __version__
from gisnoise.errors import GisnoiseError, InputError, OutputError

if TYPE_CHECKING:
    from gisnoise._assess.construction.run import construction_noise as construction_noise
    from gisnoise._assess.run import assess as assess
    from gisnoise._barriers.run import design_barriers as design_barriers
    from gisnoise._explain.run import explain as explain
    from gisnoise._explain.section.run import section as section
    from gisnoise._mapping.api import map_batch as map_batch
    from gisnoise._mapping.api import map_noise as map_noise
    from gisnoise._mapping.api import point_levels as point_levels
    from gisnoise._mapping.result import NoiseMap as NoiseMap
    from gisnoise._setup.check import check_project as check_project
    from gisnoise._setup.demo import write_demo as write_demo
    from gisnoise._setup.init import init_project as init_project
    from gisnoise._straight.compare import compare as compare
    from gisnoise._straight.profile import profile as profile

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
    "map_batch": "gisnoise._mapping.api",
    "map_noise": "gisnoise._mapping.api",
    "point_levels": "gisnoise._mapping.api",
    "profile": "gisnoise._straight.profile",
    "section": "gisnoise._explain.section.run",
    "write_demo": "gisnoise._setup.demo",
}

__all__ = ["GisnoiseError", "InputError", "OutputError", "__version__"]
__all__ += list(_HOMES)

logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)

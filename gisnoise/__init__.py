"""Road noise maps by China's HJ 2.4."""

import importlib
import logging
from typing import TYPE_CHECKING, Any

from gisnoise._version import __version__
from gisnoise.errors import GisnoiseError, InputError, OutputError

if TYPE_CHECKING:
    from gisnoise._api import map_batch as map_batch
    from gisnoise._api import map_noise as map_noise
    from gisnoise._api import point_levels as point_levels
    from gisnoise._demo import write_demo as write_demo
    from gisnoise._result import NoiseMap as NoiseMap
    from gisnoise._workflows.assess.public import assess as assess
    from gisnoise._workflows.barrier import design_barriers as design_barriers
    from gisnoise._workflows.check import check_project as check_project
    from gisnoise._workflows.closeup.explain import explain as explain
    from gisnoise._workflows.closeup.section import section as section
    from gisnoise._workflows.construction import construction_noise as construction_noise
    from gisnoise._workflows.init.write import init_project as init_project
    from gisnoise._workflows.straight.compare import compare as compare
    from gisnoise._workflows.straight.profile import profile as profile

# Each is imported at its first use, so that the command's --help answers at once.
_HOMES = {
    "NoiseMap": "gisnoise._result",
    "assess": "gisnoise._workflows.assess.public",
    "check_project": "gisnoise._workflows.check",
    "compare": "gisnoise._workflows.straight.compare",
    "construction_noise": "gisnoise._workflows.construction",
    "design_barriers": "gisnoise._workflows.barrier",
    "explain": "gisnoise._workflows.closeup.explain",
    "init_project": "gisnoise._workflows.init.write",
    "map_batch": "gisnoise._api",
    "map_noise": "gisnoise._api",
    "point_levels": "gisnoise._api",
    "profile": "gisnoise._workflows.straight.profile",
    "section": "gisnoise._workflows.closeup.section",
    "write_demo": "gisnoise._demo",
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

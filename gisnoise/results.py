"""The classes that the public functions return.

Use them in annotations and with `isinstance`. Only the functions make them: their constructors may change.
"""

from gisnoise._assess.construction.tables import ConstructionTables
from gisnoise._assess.run import Assessment
from gisnoise._barriers.run import BarrierDesign
from gisnoise._explain.run import Explanation
from gisnoise._explain.section.run import Section
from gisnoise._mapping.result import NoiseMap
from gisnoise._mapping.scene import NoiseScene
from gisnoise._read.traffic.model import Scenario
from gisnoise._setup.check import ProjectCheck
from gisnoise._straight.results import Comparison, Profile

__all__ = [
    "Assessment",
    "BarrierDesign",
    "Comparison",
    "ConstructionTables",
    "Explanation",
    "NoiseMap",
    "NoiseScene",
    "Profile",
    "ProjectCheck",
    "Scenario",
    "Section",
]

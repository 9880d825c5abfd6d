"""JTG B03-2006."""

from gisnoise._arrays import Floats
from gisnoise._emission.model import Conditions
from gisnoise._emission.models.hj24 import Hj24
from gisnoise._equations.emission import jtg_gradient_correction


class JtgB03(Hj24):
    """The gradient counts for medium and large vehicles only, and the surface for small ones only."""

    title = "JTG B03-2006"

    def correction(self, conditions: Conditions) -> Floats:
        surface = self.surface_correction(conditions) * conditions.among("small")
        return jtg_gradient_correction(conditions.gradient) + surface

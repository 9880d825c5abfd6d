"""The emission models by name."""

from gisnoise._emission.model import Model
from gisnoise._emission.models.asj2008 import Asj2008
from gisnoise._emission.models.chinese import Hj1358, Hj2009, Hj2021, JtgB03, Jtj005
from gisnoise._emission.models.cnossos import Cnossos
from gisnoise._emission.models.crtn import Crtn
from gisnoise._emission.models.rls90 import Rls90
from gisnoise._emission.models.tnm import Tnm
from gisnoise.settings.method import EmissionSettings

MODELS: dict[str, type[Model]] = {
    "hj2.4-2021": Hj2021,
    "hj2.4-2009": Hj2009,
    "jtg-b03-2006": JtgB03,
    "jtj005-96": Jtj005,
    "hj1358-2024": Hj1358,
    "tnm": Tnm,
    "cnossos": Cnossos,
    "crtn": Crtn,
    "rls90": Rls90,
    "asj2008": Asj2008,
}


def chosen_model(method: EmissionSettings) -> Model:
    """Return the foreign model if one is set, or else the standard's own."""
    return MODELS[method.emission or method.standard](method)

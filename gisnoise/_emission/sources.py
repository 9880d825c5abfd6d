"""The standards from which a method takes its formulas, for the report's list of the standards used."""

from gisnoise._common.i18n import Message
from gisnoise._emission.registry import MODELS, chosen_model
from gisnoise._emission.settings import PROPAGATION_TITLES
from gisnoise.settings.method import EmissionSettings

_JTG_B03 = "JTG B03-2006"


def standards_used(method: EmissionSettings, *, modelled_speeds: bool = True) -> list[tuple[str, Message]]:
    """Return each part of the roads' method, after the standard that supplies it.

    HJ 2.4 has no vehicle levels or speeds of its own. `modelled_speeds` is false if all speeds were given.
    """
    own = str(MODELS[method.standard].title)
    vehicles = own if method.standard == "jtj005-96" else _JTG_B03
    parts: list[tuple[str, Message]] = []
    if method.propagation != "hj2.4":
        parts.append((PROPAGATION_TITLES[method.propagation], Message("the propagation")))
    elif own.startswith("HJ 2.4"):
        parts += [(own, Message("the road traffic model")), (own, Message("the propagation"))]
    else:
        parts += [(own, Message("the road traffic model")), ("HJ 2.4-2021", Message("the propagation"))]
    if method.emission:
        parts.append((str(chosen_model(method).title), Message("the emission of vehicles")))
    else:
        corrections = "HJ 2.4-2021" if method.standard == "jtj005-96" else own
        parts += [
            (vehicles, Message("the emission of vehicles")),
            (corrections, Message("the corrections for gradient and surface")),
        ]
    if modelled_speeds and method.speed != "design":
        sources = (own, vehicles) if method.standard == "hj1358-2024" else (vehicles,)
        parts += [(name, Message("the speeds that were not given")) for name in sources]
    return parts

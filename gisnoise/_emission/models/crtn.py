"""The basic level of CRTN 1988, converted to LAeq."""

from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._common.i18n import ContextMessage, Message
from gisnoise._emission.model import Conditions, Model, ModelLevels, ValidRange
from gisnoise.equations import crtn

_MIN_SPEED = 20  # [km/h]


class Crtn(Model):
    """The conversion to LAeq is not linear in energy, so the whole road is converted and then shared out."""

    title = "CRTN 1988"
    categories = ("light", "heavy")
    default_categories = MappingProxyType(
        {"small": "light", "medium": "heavy", "large": "heavy", "bus": "heavy", "motorcycle": "light"}
    )
    surfaces = ("bituminous", "concrete", "pervious")
    surface_aliases = MappingProxyType({"asphalt": "bituminous", "low_noise": "pervious"})

    def emit(self, conditions: Conditions) -> ModelLevels:
        heavy, speed = conditions.percentage("heavy"), conditions.mean_speed()
        flow = conditions.two_way_flow.sum(axis=-1, keepdims=True)
        flow = np.where(flow > 0, flow, 1.0)
        climb = np.maximum(*conditions.slopes).clip(min=0)
        slowed = self._slowed(conditions, speed, crtn.speed_loss(climb, heavy))

        uncorrected = crtn.basic_level(flow, speed, heavy)
        l10 = crtn.basic_level(flow, slowed, heavy) + crtn.GRADIENT_CORRECTION * climb
        l10 += crtn.surface_correction(conditions.surface, slowed, self.method.crtn.texture_depth)

        # The term 10 lg(1 + 5p/v) makes one heavy vehicle worth 1 + 500/v light ones.
        weight = 1 + 500 / slowed * conditions.among("heavy")
        share = conditions.energy_share(weight) - np.where(conditions.oneway, 10 * np.log10(2), 0.0)
        correction = crtn.to_laeq(l10) - crtn.to_laeq(uncorrected)
        return ModelLevels(
            np.full_like(share, np.nan), correction, crtn.to_laeq(l10) + crtn.TO_REFERENCE + share
        )

    def ranges(self, conditions: Conditions) -> Iterator[ValidRange]:
        yield ValidRange(conditions.mean_speed(), _MIN_SPEED, 130, quantity=Message("mean speeds"))
        flow = conditions.two_way_flow.sum(axis=-1, keepdims=True)
        yield ValidRange(
            flow, 50, np.inf, quantity=ContextMessage("valid range", "flows"), unit=Message("veh/h")
        )

    @staticmethod
    def _slowed(conditions: Conditions, speed: Floats, loss: Floats) -> Floats:
        """Return the speed on a climb [km/h]. Only modelled speeds fall, and not below the valid range."""
        derived = (conditions.flow * ~conditions.speed_given).sum(axis=-1, keepdims=True)
        total = conditions.flow.sum(axis=-1, keepdims=True)
        slowed = speed - loss * derived / np.where(total > 0, total, 1.0)
        return np.maximum(slowed, np.minimum(speed, _MIN_SPEED))

"""The vehicle powers of ASJ RTN-Model 2008."""

from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from gisnoise._common.arrays import Floats, Mask
from gisnoise._common.i18n import Message
from gisnoise._emission.coefficients import coefficients
from gisnoise._emission.model import Conditions, Model, ModelLevels, ValidRange
from gisnoise.equations import asj
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.equations.road import JUNCTION_REACH

_HEAVY = ("heavy", "medium_truck", "large_truck")
_VARIANTS = {
    (True, False): Message("steady flow"),
    (False, True): Message("non-steady flow"),
    (True, True): Message("steady and non-steady flow"),
}


class Asj2008(Model):
    """The vehicle level is one vehicle's A-weighted sound power. Junctions make the flow non-steady."""

    title = "ASJ RTN-Model 2008"
    categories = ("light", "heavy", "motorcycle", "car", "small_truck", "medium_truck", "large_truck")
    default_categories = MappingProxyType(
        {"small": "light", "medium": "heavy", "large": "heavy", "bus": "heavy", "motorcycle": "motorcycle"}
    )
    surfaces = ("dense", "porous", "porous_expressway")
    surface_aliases = MappingProxyType({"asphalt": "dense", "low_noise": "porous"})
    source_height = 0.0
    own_junctions = True

    def emit(self, conditions: Conditions) -> ModelLevels:
        rows = coefficients("asj_power", "class").loc[list(conditions.categories)]
        steady, speed = self._steady(conditions), conditions.speed
        a, b = (np.where(steady, rows[f"{name}_steady"], rows[f"{name}_nonsteady"]) for name in "ab")
        power = asj.vehicle_power(speed, a, b)
        climbs = [to_energy(asj.gradient_correction(slope, speed)) for slope in conditions.slopes]
        correction = to_level(np.mean(climbs, axis=0)) * conditions.among(*_HEAVY) + self._surface(conditions)
        level = asj.line_power(power + correction, conditions.flow, speed) + asj.POWER_TO_LEVEL
        return ModelLevels(power, correction, level)

    def ranges(self, conditions: Conditions) -> Iterator[ValidRange]:
        steady = self._steady(conditions)
        yield ValidRange(conditions.speed, *asj.STEADY_SPEEDS, steady, Message("steady speeds"))
        yield ValidRange(conditions.speed, *asj.NONSTEADY_SPEEDS, ~steady, Message("non-steady speeds"))

    def variant(self, conditions: Conditions) -> Message | None:
        steady = self._steady(conditions)[conditions.flow > 0]
        return _VARIANTS.get((bool(steady.any()), not steady.all()))

    def _steady(self, conditions: Conditions) -> Mask:
        if self.method.asj2008.flow != "auto":
            return np.full(conditions.speed.shape, self.method.asj2008.flow == "steady")
        # Near a junction the flow is non-steady up to 60 km/h, where the two formulas meet.
        near = conditions.junction_distance <= JUNCTION_REACH
        return np.round(conditions.speed, 6) >= np.where(near, asj.NONSTEADY_SPEEDS[1], asj.STEADY_SPEEDS[0])

    def _surface(self, conditions: Conditions) -> Floats:
        heavy, age, speed = conditions.among(*_HEAVY), self.method.asj2008.surface_age, conditions.speed
        porous = np.where(
            (conditions.surface == "porous") & (np.round(speed, 6) <= 60),
            asj.porous_correction(heavy, age),
            asj.expressway_porous_correction(heavy, age, speed),
        )
        return np.where((conditions.surface == "dense") | conditions.among("motorcycle"), 0.0, porous)

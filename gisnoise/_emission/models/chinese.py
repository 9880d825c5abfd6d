"""HJ 2.4, both editions, with the vehicle levels of JTG B03-2006.

JTG B03-2006.

JTJ 005-96.
"""

from collections.abc import Iterator

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._emission.model import Conditions, Levels, Model, Range
from gisnoise.equations import emission
from gisnoise.equations.emission import jtg_gradient_correction
from gisnoise.settings.method import EmissionSettings

CHINESE_CLASSES = ("small", "medium", "large")


def chinese_categories(standard: str) -> dict[str, str]:
    """The class that each kind of vehicle counts in. Since 2021 buses go by seats, and before by mass."""
    bus = "medium" if standard == "hj2.4-2021" else "large"
    return {"small": "small", "medium": "medium", "large": "large", "bus": bus, "motorcycle": "small"}


class Hj24(Model):
    """Also the frame of the two highway standards, which each replace some of its terms."""

    categories = CHINESE_CLASSES
    surfaces = ("asphalt", "concrete", "low_noise")
    constant = emission.HJ_CONSTANT
    speed_range = (48, 140)

    def __init__(self, method: EmissionSettings) -> None:
        super().__init__(method)
        self.default_categories = chinese_categories(method.standard)

    def emit(self, conditions: Conditions) -> Levels:
        vehicle = self.vehicle_level(conditions.speed)
        correction = self.correction(conditions)
        level = emission.hourly_level(vehicle, conditions.flow, conditions.speed, self.constant)
        return Levels(vehicle, correction, level + correction)

    def ranges(self, conditions: Conditions) -> Iterator[Range]:
        yield Range(conditions.speed, *self.speed_range)

    def vehicle_level(self, speed: Floats) -> Floats:
        return emission.jtg_vehicle_level(speed)

    def correction(self, conditions: Conditions) -> Floats:
        return emission.hj_gradient_correction(conditions.gradient) + self.surface_correction(conditions)

    def surface_correction(self, conditions: Conditions) -> Floats:
        other = np.where(conditions.surface == "low_noise", self.method.low_noise_correction, 0.0)
        return np.where(
            conditions.surface == "concrete", emission.concrete_correction(conditions.speed), other
        )


class Hj2021(Hj24):
    title = "HJ 2.4-2021"


class Hj2009(Hj24):
    title = "HJ 2.4-2009"


class JtgB03(Hj24):
    """The gradient counts for medium and large vehicles only, and the surface for small ones only."""

    title = "JTG B03-2006"

    def correction(self, conditions: Conditions) -> Floats:
        surface = self.surface_correction(conditions) * conditions.among("small")
        return jtg_gradient_correction(conditions.gradient) + surface


class Jtj005(Hj24):
    """Its own vehicle levels and constant, with HJ 2.4's corrections."""

    title = "JTJ 005-96"
    constant = emission.JTJ_CONSTANT
    speed_range = (20, 100)

    def vehicle_level(self, speed: Floats) -> Floats:
        return emission.jtj_vehicle_level(speed)

"""The emission models of China: both editions of HJ 2.4, HJ 1358-2024, JTG B03-2006 and JTJ 005-96."""

from collections.abc import Iterator

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._common.i18n import Message
from gisnoise._emission.model import Conditions, Model, ModelLevels, ValidRange
from gisnoise._read.traffic.model import VEHICLE_NAMES
from gisnoise.equations import emission
from gisnoise.equations.emission import jtg_gradient_correction
from gisnoise.settings.method import EmissionSettings

CHINESE_CLASSES = ("small", "medium", "large")


def chinese_categories(standard: str) -> dict[str, str]:
    """Return the Chinese class of each kind of vehicle. Buses go by seats since 2021, and before by mass."""
    bus = "medium" if standard in ("hj2.4-2021", "hj1358-2024") else "large"
    return {"small": "small", "medium": "medium", "large": "large", "bus": bus, "motorcycle": "small"}


class Hj24(Model):
    """HJ 2.4 takes its vehicle levels from JTG B03-2006. The two highway standards replace some terms."""

    vehicle_standard = "JTG B03-2006"
    categories = CHINESE_CLASSES
    surfaces = ("asphalt", "concrete", "low_noise")
    constant = emission.HJ_CONSTANT
    speed_range = (48, 140)

    def __init__(self, method: EmissionSettings) -> None:
        super().__init__(method)
        self.default_categories = chinese_categories(method.standard)

    def emit(self, conditions: Conditions) -> ModelLevels:
        vehicle = self.vehicle_level(conditions.speed)
        correction = self.correction(conditions)
        level = emission.hourly_level(vehicle, conditions.flow, conditions.speed, self.constant)
        return ModelLevels(vehicle, correction, level + correction)

    def ranges(self, conditions: Conditions) -> Iterator[ValidRange]:
        yield ValidRange(conditions.speed, *self.speed_range)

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


class Hj1358(Hj24):
    """HJ 1358-2024, as recalled, has the emission of HJ 2.4-2021 and a range of speeds for each class."""

    title = "HJ 1358-2024"

    def ranges(self, conditions: Conditions) -> Iterator[ValidRange]:
        for name, (low, high) in zip(CHINESE_CLASSES, ((63, 140), (53, 100), (48, 90)), strict=True):
            quantity = Message("speeds of {vehicle} vehicles", vehicle=VEHICLE_NAMES[name])
            yield ValidRange(conditions.speed, low, high, conditions.among(name), quantity)


class JtgB03(Hj24):
    """JTG B03-2006 corrects medium and large vehicles for the gradient, and small ones for the surface."""

    title = "JTG B03-2006"

    def correction(self, conditions: Conditions) -> Floats:
        surface = self.surface_correction(conditions) * conditions.among("small")
        return jtg_gradient_correction(conditions.gradient) + surface


class Jtj005(Hj24):
    """JTJ 005-96 has its own vehicle levels and constant, and takes the corrections of HJ 2.4."""

    title = vehicle_standard = "JTJ 005-96"
    constant = emission.JTJ_CONSTANT
    speed_range = (20, 100)

    def vehicle_level(self, speed: Floats) -> Floats:
        return emission.jtj_vehicle_level(speed)

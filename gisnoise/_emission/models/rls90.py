"""The emission level of RLS-90."""

from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._common.i18n import Message
from gisnoise._emission.coefficients import coefficients
from gisnoise._emission.model import Conditions, Model, ModelLevels, ValidRange
from gisnoise.equations import rls90
from gisnoise.equations.decibels import to_energy


class Rls90(Model):
    """The vehicle level is the standard's Lcar or Ltruck: the level at 25 m of one vehicle an hour."""

    title = "RLS-90"
    categories = ("car", "truck")
    default_categories = MappingProxyType(
        {"small": "car", "medium": "truck", "large": "truck", "bus": "truck", "motorcycle": "car"}
    )
    surfaces = ("asphalt", "concrete", "paving_even", "paving_other", "porous")
    surface_aliases = MappingProxyType({"low_noise": "porous"})

    def emit(self, conditions: Conditions) -> ModelLevels:
        car, truck = (conditions.mean_speed(conditions.among(name)) for name in self.categories)
        trucks = conditions.percentage("truck")
        vehicle = np.select([conditions.among("truck")], [rls90.truck_level(truck)], rls90.car_level(car))
        limit = np.where(trucks < 100, car, truck).round(6)
        correction = self._surface(conditions, limit) + rls90.gradient_correction(conditions.gradient)
        flow = conditions.flow.sum(axis=-1, keepdims=True)
        whole = rls90.mean_level(flow, trucks) + rls90.speed_correction(car, truck, trucks) + correction
        return ModelLevels(
            vehicle, correction, whole + rls90.TO_REFERENCE + conditions.energy_share(to_energy(vehicle))
        )

    def ranges(self, conditions: Conditions) -> Iterator[ValidRange]:
        for name, quantity, span in (
            ("car", Message("car speeds"), rls90.CAR_SPEEDS),
            ("truck", Message("truck speeds"), rls90.TRUCK_SPEEDS),
        ):
            among = conditions.among(name)
            yield ValidRange(conditions.mean_speed(among), *span, among, quantity)

    @staticmethod
    def _surface(conditions: Conditions, limit: Floats) -> Floats:
        """Return the surface correction DStrO [dB]. Porous asphalt has no row in the table."""
        table = coefficients("rls90_surfaces", "surface").filter(like="limit")
        rows = table.reindex(conditions.surface.ravel(), fill_value=0).to_numpy(float)[:, None]
        listed = np.take_along_axis(rows, np.searchsorted([40, 50], limit, side="right"), axis=-1)
        return np.where((conditions.surface == "porous") & (limit > 60), -3.0, listed)

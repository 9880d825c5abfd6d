"""The vehicle levels of the FHWA Traffic Noise Model."""

from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._emission.coefficients import coefficients
from gisnoise._emission.model import Conditions, Model, ModelLevels, Spectrum, ValidRange
from gisnoise._read.traffic.model import VEHICLE_CLASSES
from gisnoise.equations import tnm
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.equations.road import JUNCTION_REACH


class Tnm(Model):
    """Gradients and junctions act through the share of vehicles at full throttle."""

    title = "FHWA TNM"
    categories = ("auto", "medium_truck", "heavy_truck", "bus", "motorcycle")
    default_categories = MappingProxyType(dict(zip(VEHICLE_CLASSES, categories, strict=True)))
    surfaces = ("average", "DGAC", "OGAC", "PCC")
    surface_aliases = MappingProxyType({"asphalt": "average", "concrete": "PCC", "low_noise": "OGAC"})
    own_junctions = True

    def emit(self, conditions: Conditions) -> ModelLevels:
        uncorrected = self._pass_by(
            conditions, np.full_like(conditions.surface, "average", dtype=object), "cruise"
        )
        pass_by = to_level(sum(self._energies(conditions).values()))
        return ModelLevels(
            uncorrected, pass_by - uncorrected, tnm.hourly_level(pass_by, conditions.flow, conditions.speed)
        )

    def ranges(self, conditions: Conditions) -> Iterator[ValidRange]:
        yield ValidRange(conditions.speed, 0, 130)

    def spectrum(self, conditions: Conditions) -> Spectrum:
        energies = self._energies(conditions)
        bands = np.zeros(1)
        for throttle, energy in energies.items():
            constants = self._constants("tnm_spectrum", conditions, conditions.surface, throttle)
            bands = bands + energy[..., None] * to_energy(tnm.spectrum_shape(conditions.speed, constants))
        return Spectrum(tnm.THIRD_OCTAVES, bands / bands.sum(axis=-1, keepdims=True))

    def _energies(self, conditions: Conditions) -> dict[str, Floats]:
        """Return the energy that cruising vehicles, and those at full throttle, add to the mean pass-by."""
        climbing = np.mean([slope >= tnm.FULL_THROTTLE_GRADIENT for slope in conditions.slopes], axis=0)
        # Our rule: near a junction, half the traffic is pulling away from it.
        leaving = 0.5 * (conditions.junction_distance <= JUNCTION_REACH)
        cruising = (1 - climbing * conditions.among("heavy_truck")) * (1 - leaving)
        cruising = cruising * (self.method.tnm.throttle == "cruise")
        return {
            throttle: share * to_energy(self._pass_by(conditions, conditions.surface, throttle))
            for throttle, share in (("cruise", cruising), ("full", 1 - cruising))
        }

    def _pass_by(self, conditions: Conditions, surface: np.ndarray, throttle: str) -> Floats:
        constants = self._constants("tnm_remel", conditions, surface, throttle)
        return tnm.pass_by_level(conditions.speed, *np.moveaxis(constants, -1, 0))

    def _constants(self, name: str, conditions: Conditions, surface: np.ndarray, throttle: str) -> Floats:
        """Return the rows of a table of coefficients, in the shape (features, 1, classes, columns)."""
        table = coefficients(name, "vehicle", "pavement", "throttle")
        pavements, index = np.unique(surface.ravel(), return_inverse=True)
        keys = [(vehicle, pavement, throttle) for pavement in pavements for vehicle in conditions.categories]
        rows = table.loc[keys].to_numpy(float)
        return rows.reshape(len(pavements), 1, len(conditions.categories), table.shape[1])[index]

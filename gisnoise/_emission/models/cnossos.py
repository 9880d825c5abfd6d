"""The road source of CNOSSOS-EU, in the editions of 2015 and 2021."""

from collections.abc import Iterator
from dataclasses import replace
from types import MappingProxyType

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._common.i18n import Message
from gisnoise._emission.coefficients import coefficients
from gisnoise._emission.model import Conditions, Model, ModelLevels, Spectrum, ValidRange
from gisnoise.equations import cnossos
from gisnoise.equations.decibels import sum_levels, to_energy, to_level
from gisnoise.settings.method import EmissionSettings

_ROLLING_CATEGORIES = ("1", "2", "3")


class Cnossos(Model):
    """The vehicle level is one vehicle's A-weighted sound power under the reference conditions."""

    categories = (*_ROLLING_CATEGORIES, "4a", "4b")
    default_categories = MappingProxyType(
        {"small": "1", "medium": "2", "large": "3", "bus": "2", "motorcycle": "4b"}
    )
    # The directive has several concretes and many quiet surfaces, so the user must choose among them.
    surface_aliases = MappingProxyType({"asphalt": "REF"})
    source_height = 0.05
    own_junctions = True

    def __init__(self, method: EmissionSettings) -> None:
        super().__init__(method)
        self.edition = str(method.cnossos.edition)
        self.title = f"CNOSSOS-EU {self.edition}"
        self._surfaces = coefficients("cnossos_f4_surfaces", "edition", "category", "surface").xs(
            self.edition
        )
        self.surfaces = tuple(self._surfaces.xs("1").index)

    def emit(self, conditions: Conditions) -> ModelLevels:
        uncorrected = sum_levels(self._powers(conditions, corrected=False))
        power = sum_levels(self._powers(conditions))
        level = cnossos.line_power(power, conditions.flow, conditions.speed) + cnossos.POWER_TO_LEVEL
        return ModelLevels(uncorrected, power - uncorrected, level)

    def ranges(self, conditions: Conditions) -> Iterator[ValidRange]:
        yield ValidRange(conditions.speed, 20, 130)
        for surface in np.setdiff1d(conditions.surface, ["REF"]):
            low, high = self._surfaces.loc[("1", surface), ["v_min", "v_max"]]
            applies = (conditions.surface == surface) & conditions.among(*_ROLLING_CATEGORIES)
            yield ValidRange(
                conditions.speed, low, high, applies, Message("speeds on {surface}", surface=surface)
            )

    def spectrum(self, conditions: Conditions) -> Spectrum:
        bands = to_energy(self._powers(conditions))
        return Spectrum(cnossos.OCTAVES, bands / bands.sum(axis=-1, keepdims=True))

    def _powers(self, conditions: Conditions, *, corrected: bool = True) -> Floats:
        """Return one vehicle's A-weighted power [dB], of shape (features, scenarios, classes, octaves)."""
        powers = [
            self._power(category, replace(conditions, speed=conditions.speed[..., [column]]), corrected)
            for column, category in enumerate(conditions.categories)
        ]
        return np.stack(powers, axis=2) + cnossos.A_WEIGHTS

    def _power(self, category: str, conditions: Conditions, corrected: bool) -> Floats:
        """Return the unweighted power of one category [dB], with the octaves on the last axis."""
        table = coefficients("cnossos_f1_emission", "edition", "category", "coefficient")

        def pair(kind: str) -> Floats:
            return table.loc[[(self.edition, category, name + kind) for name in "AB"]].to_numpy()

        speed = conditions.speed
        propulsion = cnossos.propulsion_power(speed, *pair("P"))
        if category not in _ROLLING_CATEGORIES:
            return propulsion
        a, b = pair("R")
        if not corrected:
            return to_level(to_energy(cnossos.rolling_power(speed, a, b)) + to_energy(propulsion))

        settings, temperature = self.method.cnossos, self.method.temperature
        surface = self._surfaces.xs(category).loc[conditions.surface.ravel()]
        alpha, beta = (surface.filter(like=name).to_numpy(float)[:, None] for name in ("alpha", "beta"))
        junction = (
            coefficients("cnossos_f3_junctions", "category", "junction")
            .loc[category, :]
            .loc[settings.junction]
        )
        nearness = cnossos.junction_factor(conditions.junction_distance)

        rolling = cnossos.rolling_power(speed, a + alpha, b + beta) + junction["CR"] * nearness
        rolling += cnossos.temperature_correction(category, 20.0 if temperature is None else temperature)
        if category == "1":
            studs = coefficients("cnossos_f2_studded", "coefficient").loc[["a", "b"]].to_numpy()
            rolling += cnossos.studded_correction(
                speed, settings.stud_share * settings.stud_months / 12, *studs
            )
        propulsion = propulsion + np.minimum(alpha, 0) + junction["CP"] * nearness
        climbs = [
            to_energy(cnossos.gradient_correction(category, slope, speed)) for slope in conditions.slopes
        ]
        return to_level(to_energy(rolling) + to_energy(propulsion) * np.mean(climbs, axis=0))

"""The vehicle types of a traffic table, their PCU factors and the classes that they count in."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gisnoise._arrays import Floats
from gisnoise._project.traffic import TrafficSettings
from gisnoise._tables.columns import is_known, nearest
from gisnoise._tables.keys import normal_key
from gisnoise._traffic.model import VEHICLE_CLASSES
from gisnoise.errors import InputError

DEFAULT_FACTORS = {"small": 1.0, "medium": 1.5, "large": 2.5, "articulated": 4.0}
DEFAULT_CLASSES = {vehicle: vehicle for vehicle in VEHICLE_CLASSES} | {"articulated": "large"}


@dataclass(frozen=True)
class VehicleTypes:
    """By type: the class, the factor [PCU per vehicle] and the project file's share."""

    classes: dict[str, str]
    factors: dict[str, float]
    mix: dict[str, float]

    @property
    def own(self) -> list[str]:
        """The types that the user has added."""
        return [name for name in self.classes if name not in DEFAULT_CLASSES]

    def factor(self, name: str) -> float:
        """A type's PCU factor; asked for only where the traffic is in PCU."""
        if name not in self.factors:
            raise InputError(
                f'[traffic]: "{name}" has no PCU factor. Give one: factors = {{ "{name}" = 1.5 }}.'
            )
        return self.factors[name]

    def merge(self, flows: Mapping[str, Floats]) -> dict[str, Floats]:
        """Add the types' flows up by class. A class is NaN where all its types are."""
        merged = {}
        for vehicle in {self.classes[name] for name in flows}:
            members = np.array([flow for name, flow in flows.items() if self.classes[name] == vehicle])
            merged[vehicle] = np.where(np.isnan(members).all(axis=0), np.nan, np.nansum(members, axis=0))
        return merged


def read_types(settings: TrafficSettings) -> VehicleTypes:
    """Lay the project file's `classes`, `factors` and `mix` over the defaults."""
    classes = DEFAULT_CLASSES | {
        _built_in(name) or name: vehicle for name, vehicle in settings.classes.items()
    }
    factors = DEFAULT_FACTORS | _by_type(settings.factors, classes, "factors")
    return VehicleTypes(classes, factors, _by_type(settings.mix, classes, "mix"))


def _built_in(name: str) -> str | None:
    return next((ours for ours in DEFAULT_CLASSES if is_known(name, [ours])), None)


def _by_type(values: Mapping[str, float], classes: Mapping[str, str], key: str) -> dict[str, float]:
    types = {normal_key(name): name for name in classes}
    by_type: dict[str, float] = {}
    for name, value in values.items():
        found = _built_in(name) or types.get(normal_key(name))
        if found is None:
            guess = nearest(name, ["car", *classes], 0.75)
            hint = (
                f'Did you mean "{guess}"?' if guess else f"The types are car, {', '.join(list(classes)[1:])}."
            )
            raise InputError(
                f'[traffic] {key}: unknown vehicle type "{name}". {hint} '
                f'To add a type, give its class: classes = {{ "{name}" = "large" }}.'
            )
        if found in by_type:
            raise InputError(
                f'[traffic] {key}: "{name}" is the type {found}, which is there already. Keep one.'
            )
        by_type[found] = value
    return by_type

"""The interface of an emission model."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Mask
from gisnoise._common.i18n import ContextMessage, Message
from gisnoise.equations.decibels import to_level
from gisnoise.settings.method import EmissionSettings


@dataclass(frozen=True)
class Conditions:
    """The input of a model, as arrays that broadcast to (road features, scenarios, classes).

    Attributes
    ----------
    categories
        The model's own category for each class.
    flow
        On the feature itself [veh/h].
    speed
        [km/h]; positive even where the flow is zero.
    speed_given
        Whether the user gave the speed.
    surface
        One of the model's own surfaces.
    gradient
        [%], positive uphill for the traffic of a one-way feature.
    junction_distance
        To the nearest junction [m]; inf where junctions are ignored.
    """

    categories: tuple[str, ...]
    flow: Floats
    speed: Floats
    speed_given: Mask
    surface: NDArray[np.str_]
    gradient: Floats
    oneway: Mask
    junction_distance: Floats

    @property
    def two_way_flow(self) -> Floats:
        """Return the flow in both directions [veh/h]. A one-way feature is taken as one half of a road."""
        return np.where(self.oneway, 2 * self.flow, self.flow)

    @property
    def slopes(self) -> tuple[Floats, Floats]:
        """Return the gradients that the two halves of the flow meet [%]."""
        return self.gradient, np.where(self.oneway, self.gradient, -self.gradient)

    def among(self, *categories: str) -> Mask:
        """Return which classes belong to these categories."""
        return np.isin(self.categories, categories)

    def mean_speed(self, classes: Mask | bool = True) -> Floats:
        """Return the flow-weighted speed of some classes [km/h], or a placeholder if they have no traffic."""
        weight = np.where(classes, self.flow, 0.0)
        weight = np.where(weight.sum(axis=-1, keepdims=True) > 0, weight, 1.0)
        return (weight * self.speed).sum(axis=-1, keepdims=True) / weight.sum(axis=-1, keepdims=True)

    def percentage(self, category: str) -> Floats:
        """Return a category's share of the flow [%], or 0 without traffic."""
        total = self.flow.sum(axis=-1, keepdims=True)
        part = (self.flow * self.among(category)).sum(axis=-1, keepdims=True)
        return 100 * (part / np.where(total > 0, total, 1.0))

    def energy_share(self, weight: Floats) -> Floats:
        """Return each class's level relative to the road's [dB], if one vehicle has the energy `weight`."""
        total = (self.flow * weight).sum(axis=-1, keepdims=True)
        return to_level(self.flow * weight / np.where(total > 0, total, 1.0))


class Spectrum(NamedTuple):
    """A spectrum holds band centres [Hz], and their shares of the A-weighted energy on a last axis."""

    frequencies: NDArray[np.int_]
    shares: Floats


class ModelLevels(NamedTuple):
    """A model returns these three quantities, which `Emission` describes."""

    vehicle_level: Floats
    correction: Floats
    level: Floats


class ValidRange(NamedTuple):
    """A model is valid for `values` from `low` to `high`, wherever `applies` is true."""

    values: Floats
    low: float
    high: float
    applies: Mask | bool = True
    quantity: Message = ContextMessage("valid range", "speeds")
    unit: Message | str = "km/h"

    def outside(self, conditions: Conditions) -> Mask:
        """Return which traffic lies outside the range."""
        # Rounded, because a weighted mean of equal speeds can differ from them by a rounding error.
        values = np.round(self.values, 6)
        return (conditions.flow > 0) & self.applies & ((values < self.low) | (values > self.high))


class Model(ABC):
    """An emission model gives the hourly LAeq at 7.5 m from an infinite line of traffic over hard ground.

    Attributes
    ----------
    title
        Its name on results.
    vehicle_standard
        The standard from which it takes the levels of vehicles, if that is another.
    categories
        Its vehicle categories.
    default_categories
        The category for each of our `VEHICLE_CLASSES`.
    surfaces
        Its road surfaces.
    surface_aliases
        Its surface for each of our words that has a clear counterpart.
    source_height
        Above the road [m].
    own_junctions
        Whether it has a junction term, which then replaces HJ 2.4's.
    """

    title: str
    vehicle_standard = ""
    categories: Sequence[str]
    default_categories: Mapping[str, str]
    surfaces: Sequence[str]
    surface_aliases: Mapping[str, str] = {}
    source_height = 0.5
    own_junctions = False

    def __init__(self, method: EmissionSettings) -> None:
        self.method = method

    @abstractmethod
    def emit(self, conditions: Conditions) -> ModelLevels:
        """Return the levels of each feature, scenario and class."""

    @abstractmethod
    def ranges(self, conditions: Conditions) -> Iterator[ValidRange]:
        """Yield the ranges outside which the model is extrapolated."""

    def spectrum(self, conditions: Conditions) -> Spectrum | None:
        """Return the spectrum of each feature, scenario and class, if the model has one."""
        return None

    def variant(self, conditions: Conditions) -> Message | None:
        """Return what the label must add about choices that the model made by itself."""
        return None

"""The interface of an emission model."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Mask
from gisnoise._common.i18n import Message
from gisnoise.equations.decibels import to_level
from gisnoise.settings.method import EmissionSettings


@dataclass(frozen=True)
class Conditions:
    """What a model is given. Arrays broadcast to (road features, scenarios, classes).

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
        To the nearest junction [m]; inf where junctions do not count.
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
        """[veh/h]; a one-way feature is taken as one half of a road."""
        return np.where(self.oneway, 2 * self.flow, self.flow)

    @property
    def slopes(self) -> tuple[Floats, Floats]:
        """The gradients that the two halves of the flow meet [%]."""
        return self.gradient, np.where(self.oneway, self.gradient, -self.gradient)

    def among(self, *categories: str) -> Mask:
        """Which classes belong to these categories."""
        return np.isin(self.categories, categories)

    def mean_speed(self, classes: Mask | bool = True) -> Floats:
        """The flow-weighted speed of some classes [km/h]; without any such traffic, a harmless value."""
        weight = np.where(classes, self.flow, 0.0)
        weight = np.where(weight.sum(axis=-1, keepdims=True) > 0, weight, 1.0)
        return (weight * self.speed).sum(axis=-1, keepdims=True) / weight.sum(axis=-1, keepdims=True)

    def percentage(self, category: str) -> Floats:
        """A category's share of the flow [%]; 0 without traffic."""
        total = self.flow.sum(axis=-1, keepdims=True)
        part = (self.flow * self.among(category)).sum(axis=-1, keepdims=True)
        return 100 * (part / np.where(total > 0, total, 1.0))

    def energy_share(self, weight: Floats) -> Floats:
        """Each class's part of the whole road's level [dB], if one of its vehicles counts `weight`."""
        total = (self.flow * weight).sum(axis=-1, keepdims=True)
        return to_level(self.flow * weight / np.where(total > 0, total, 1.0))


class Spectrum(NamedTuple):
    """Band centres [Hz], and each band's fraction of the A-weighted energy on a further, last axis."""

    frequencies: NDArray[np.int_]
    shares: Floats


class Levels(NamedTuple):
    """A model's answer; see `Emission` for the three quantities."""

    vehicle_level: Floats
    correction: Floats
    level: Floats


class Range(NamedTuple):
    """A stated range of validity, and the values to hold against it wherever `applies`."""

    values: Floats
    low: float
    high: float
    applies: Mask | bool = True
    quantity: str = "speeds"
    chinese: str = "车速"
    unit: str = "km/h"

    def outside(self, conditions: Conditions) -> Mask:
        """Which traffic lies outside the range."""
        # Rounded, because a weighted mean of equal speeds can miss them by a hair.
        values = np.round(self.values, 6)
        return (conditions.flow > 0) & self.applies & ((values < self.low) | (values > self.high))


class Model(ABC):
    """An emission model: traffic to the hourly LAeq at 7.5 m from an endless line over hard ground.

    Attributes
    ----------
    title
        Its name on results.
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
    categories: Sequence[str]
    default_categories: Mapping[str, str]
    surfaces: Sequence[str]
    surface_aliases: Mapping[str, str] = {}
    source_height = 0.5
    own_junctions = False

    def __init__(self, method: EmissionSettings) -> None:
        self.method = method

    @abstractmethod
    def emit(self, conditions: Conditions) -> Levels:
        """The levels of each feature, scenario and class."""

    @abstractmethod
    def ranges(self, conditions: Conditions) -> Iterator[Range]:
        """The ranges outside which the model is extrapolated."""

    def spectrum(self, conditions: Conditions) -> Spectrum | None:
        """The spectrum of each feature, scenario and class, if the model has one."""
        return None

    def variant(self, conditions: Conditions) -> Message | None:
        """Return what the label must add about choices that the model made by itself."""
        return None

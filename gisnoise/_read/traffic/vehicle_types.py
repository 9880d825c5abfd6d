"""The vehicle types of a traffic study, with the class and the PCU factor of each."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._common.i18n import Message
from gisnoise._read.tables.columns import is_known, normal_key, split_unit, squeeze, suggest
from gisnoise._read.traffic.model import VEHICLE_CLASSES
from gisnoise._read.traffic.names import is_share, without_share
from gisnoise.errors import InputError
from gisnoise.settings.layers import TrafficSettings

DEFAULT_FACTORS = {"small": 1.0, "medium": 1.5, "large": 2.5, "articulated": 4.0}
DEFAULT_CLASSES = {vehicle: vehicle for vehicle in VEHICLE_CLASSES} | {"articulated": "large"}

# Further types whose class is beyond doubt. They are added where a table has them.
_EXTRA_LARGE = re.compile(
    r"(?:[特超]大型?[货卡]?车?|特大货|集装箱车?|(?:extra|very)(?:large|heavy)|xl)(?:车?流量|交通量)?"
)
_TWO_WHEELER = re.compile(
    r"(?:[两二]轮(?:机动|摩托)?车|(?:轻便|[两二三]轮)摩托车?|motorbikes?|mopeds?|scooters?|(?:two|2)wheelers?|ptws?)"
    r"(?:车?流量|交通量)?"
)


@dataclass(frozen=True)
class VehicleTypes:
    """The class, the factor [PCU per vehicle] and the project file's share of each vehicle type."""

    classes: dict[str, str]
    factors: dict[str, float]
    mix: dict[str, float]

    @property
    def own(self) -> list[str]:
        """Return the types that the user has added."""
        return [name for name in self.classes if name not in DEFAULT_CLASSES]

    def factor(self, name: str) -> float:
        """Return a type's factor [PCU per vehicle], which only traffic in PCU needs."""
        if name not in self.factors:
            raise InputError(
                Message(
                    '[traffic]: "{name}" has no PCU factor. Give one: factors = {{ "{name}" = 1.5 }}.',
                    name=name,
                )
            )
        return self.factors[name]

    def merge(self, flows: Mapping[str, Floats]) -> dict[str, Floats]:
        """Sum the types' flows by class. A class is NaN where all its types are."""
        merged = {}
        for vehicle in {self.classes[name] for name in flows}:
            members = np.array([flow for name, flow in flows.items() if self.classes[name] == vehicle])
            merged[vehicle] = np.where(np.isnan(members).all(axis=0), np.nan, np.nansum(members, axis=0))
        return merged


def read_types(settings: TrafficSettings, headings: Iterable[str] = ()) -> VehicleTypes:
    """Return the default types and the further ones among `headings`, with the project file's on top."""
    classes = DEFAULT_CLASSES | {
        _built_in(name) or name: vehicle for name, vehicle in settings.classes.items()
    }
    factors = dict(DEFAULT_FACTORS)
    for heading in (*settings.mix, *settings.factors, *classes, *headings):
        if heading in settings.columns.values():
            continue
        name = without_share(heading) if is_share(heading) else split_unit(heading)[0]
        name = next((known for known in classes if squeeze(known) == squeeze(name)), name)
        if _EXTRA_LARGE.fullmatch(squeeze(name)):
            classes.setdefault(name, "large")
            factors[name] = DEFAULT_FACTORS["articulated"]
        elif _TWO_WHEELER.fullmatch(squeeze(name)):
            classes.setdefault(name, "motorcycle")
    factors |= _by_type(settings.factors, classes, "factors")
    return VehicleTypes(classes, factors, _by_type(settings.mix, classes, "mix"))


def _built_in(name: str) -> str | None:
    return next((ours for ours in DEFAULT_CLASSES if is_known(name, [ours])), None)


def _by_type(values: Mapping[str, float], classes: Mapping[str, str], key: str) -> dict[str, float]:
    types = {normal_key(name): name for name in classes}
    by_type: dict[str, float] = {}
    for name, value in values.items():
        found = _built_in(name) or types.get(normal_key(name))
        if found is None:
            listing = Message("The types are car, {names}.", names=", ".join(list(classes)[1:]))
            raise InputError(
                Message(
                    '[traffic] {key}: unknown vehicle type "{name}". {hint} To add a type, give its class: '
                    'classes = {{ "{name}" = "{example}" }}.',
                    example=likely_class(name),
                    key=key,
                    name=name,
                    hint=suggest(name, ["car", *classes], 0.75) or listing,
                )
            )
        if found in by_type:
            raise InputError(
                Message(
                    '[traffic] {key}: "{name}" is the type {found}, which is there already. Keep one.',
                    key=key,
                    name=name,
                    found=found,
                )
            )
        by_type[found] = value
    return by_type


def likely_class(name: str) -> str:
    """Guess a class, only for a message's example: the editions of HJ 2.4 class some types differently."""
    for vehicle, words in (
        (
            "motorcycle",
            r"[两二三]轮|摩|电动|电瓶|自行|非机动|wheel|cycl|bike|moped|scoot|moto|ptw|(?<![a-z])(?:2w|mc|w[ab]v)",
        ),
        ("bus", r"公交|巴士|bus|coach"),
        ("small", r"小|轻|微|出租|轿|van|l[dg]?v|car|taxi|light|small"),
        ("medium", r"(?<!其)中|medium"),
    ):
        if re.search(words, name.casefold()):
            return vehicle
    return "large"

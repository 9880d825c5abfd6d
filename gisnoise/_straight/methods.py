"""The methods that `compare` can set side by side, and their emission against speed."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from gisnoise._common.choices import FOREIGN_MODELS, PROPAGATION_METHODS, STANDARDS
from gisnoise._common.diagnostics import Diagnostics, SilentDiagnostics
from gisnoise._common.i18n import Message, join_list, verbatim
from gisnoise._emission.compute import prepare_and_emit
from gisnoise._emission.models.chinese import CHINESE_CLASSES
from gisnoise._emission.registry import MODELS, chosen_model
from gisnoise._emission.settings import low_flow_reading, method_label
from gisnoise._read.traffic.model import VEHICLE_CLASSES, Scenario, Traffic
from gisnoise._straight.described import DescribedRoad, described_features
from gisnoise._straight.levels import OWN_PROPAGATION
from gisnoise._straight.road import Propagation
from gisnoise.errors import InputError
from gisnoise.settings.method import MethodSettings

_Result = TypeVar("_Result")

DESIGN_SPEED_METHOD = "design-speed"
FULL_METHODS = tuple(f"{name}-full" for name in OWN_PROPAGATION)
EDITIONS = ("cnossos-2015", "cnossos-2021")
NAMES = (*STANDARDS, DESIGN_SPEED_METHOD, *FOREIGN_MODELS, *EDITIONS, *FULL_METHODS)
CURVE_FLOW = 1000.0  # [veh/h]
_SPEEDS = np.arange(20.0, 131.0, 2.0)  # [km/h]


@dataclass(frozen=True)
class Method:
    """A method is a named model and propagation, together with the user's other settings."""

    name: str
    settings: MethodSettings
    propagation: Propagation = "hj2.4"

    def label(self, variant: Message | None = None, sources: Traffic | None = None) -> Message:
        """Return the method's name for results. `variant` comes from `Emission.variant`.

        The name tells if any of the `sources` has a given sound power.
        """
        return method_label(
            self.settings,
            variant,
            own_propagation=self.propagation == "own",
            power=sources is not None and sources.power is not None and bool(sources.power.any()),
            traffic=sources is None or bool(sources.flow.any()),
        )


def without_engine(settings: MethodSettings) -> MethodSettings:
    """Return the settings for a model's own propagation, which replaces the method's and its reflections."""
    return settings.model_copy(update={"propagation": "hj2.4", "reflection_order": 0})


def with_propagations(names: Iterable[str], propagations: Iterable[str]) -> list[str]:
    """Return the name of each method with each propagation. One that names its propagation stays."""
    return [
        name if name in FULL_METHODS or "+" in name else f"{name}+{propagation}"
        for name in names
        for propagation in propagations
    ]


def name_of(settings: MethodSettings) -> str:
    """Return the name under which these settings come back unchanged from `named_method`."""
    return settings.emission or settings.standard


def usual_standards(base: MethodSettings, roads: pd.DataFrame | None) -> list[str]:
    """Return the standards to compare by default. The recalled HJ 1358 joins them if the input is for it."""
    has_capacity = roads is not None and "capacity" in roads and roads["capacity"].notna().any()
    return [name for name in STANDARDS if name != "hj1358-2024" or name == base.standard or has_capacity]


def named_method(name: str, base: MethodSettings) -> Method:
    """Return `base` with its standard or emission replaced, and without settings meant for another model.

    A name such as ``tnm+iso9613-2`` also replaces the propagation.
    """
    emission, joined, propagation = name.partition("+")
    if joined and emission not in FULL_METHODS:
        if propagation not in PROPAGATION_METHODS:
            raise InputError(
                Message(
                    "There is no propagation '{name}'. Choose from {choices}.",
                    name=propagation,
                    choices=join_list(PROPAGATION_METHODS),
                )
            )
        method = named_method(emission, base.model_copy(update={"propagation": propagation}))
        return Method(name, method.settings)
    if name in FULL_METHODS:
        base = without_engine(base)
    if name not in NAMES:
        raise InputError(
            Message(
                "There is no method '{name}'. Choose from {choices}.", name=name, choices=join_list(NAMES)
            )
        )
    changes: dict[str, Any] = {"emission": name.split("-")[0]}
    if name in STANDARDS:
        changes = {"standard": name, "emission": None}
    elif name == DESIGN_SPEED_METHOD:
        changes = {"standard": "hj2.4-2009", "emission": None, "speed": "design-emission"}
    elif name in EDITIONS:
        changes["cnossos"] = base.cnossos.model_copy(update={"edition": int(name[-4:])})
    settings = base.model_copy(update=changes)
    model = chosen_model(settings)
    keeps_low_flow = settings.emission == base.emission and low_flow_reading(settings) == base.low_flow
    fitting = {
        "low_flow": base.low_flow if keeps_low_flow else None,
        "surfaces": _known(base.surfaces, [*model.surfaces, *model.surface_aliases]),
        "categories": _known(base.categories, model.categories),
    }
    return Method(name, settings.model_copy(update=fitting), "own" if name in FULL_METHODS else "hj2.4")


def choose_methods(names: Iterable[str], base: MethodSettings) -> list[Method]:
    """Return the `named_method` of each distinct name."""
    _check_choices(base)
    return [named_method(name, base) for name in dict.fromkeys(names)]


def _check_choices(base: MethodSettings) -> None:
    """Refuse a surface or category that no model has, which `named_method` would drop silently."""
    models = [chosen_model(named_method(name, base).settings) for name in (*MODELS, *EDITIONS)]
    for key, choices, known in (
        (
            "surfaces",
            base.surfaces,
            [name for model in models for name in (*model.surfaces, *model.surface_aliases)],
        ),
        ("categories", base.categories, [name for model in models for name in model.categories]),
    ):
        if unknown := [choices[word] for word in choices.keys() - _known(choices, known).keys()]:
            raise InputError(
                Message(
                    "[method] {key}: no model has '{name}'. They have {choices}.",
                    key=key,
                    name=unknown[0],
                    choices=join_list(dict.fromkeys(known)),
                )
            )


def try_each(
    methods: Iterable[Method],
    compute: Callable[[Method], _Result],
    diagnostics: Diagnostics,
    *,
    required: bool,
) -> dict[str, _Result]:
    """Return each method's result. One that refuses the input is left out, unless `required` or all do."""
    results, errors = {}, {}
    for method in methods:
        try:
            results[method.name] = compute(method)
        except InputError as error:
            if required:
                raise
            errors[method.name] = error
    if not results:
        raise next(iter(errors.values()))
    for reason in dict.fromkeys(map(verbatim, errors.values())):
        names = join_list(name for name, error in errors.items() if verbatim(error) == reason)
        diagnostics.warn(Message("Left out {methods}: {reason}", methods=names, reason=reason))
    return results


def _known(choices: Mapping[str, str], names: Iterable[str]) -> dict[str, str]:
    known = {name.casefold() for name in names}
    return {word: choice for word, choice in choices.items() if choice.casefold() in known}


def emission_curves(methods: Iterable[Method]) -> pd.DataFrame:
    """Return LAeq at 7.5 m from `CURVE_FLOW` vehicles of one class alone, on level asphalt.

    The columns are ``method``, ``class``, ``speed`` [km/h], ``level`` [dB(A)] and ``in_range``.
    """
    which = np.repeat(np.arange(len(CHINESE_CLASSES)), len(_SPEEDS))
    speed = np.tile(_SPEEDS, len(CHINESE_CLASSES))
    flow = CURVE_FLOW * np.eye(len(VEHICLE_CLASSES))[which][None]
    traffic = Traffic((Scenario("day", "day"),) * len(speed), flow, np.ones_like(flow) * speed[:, None])
    road = described_features(DescribedRoad(), None)
    tables = []
    for method in methods:
        emission, conditions = prepare_and_emit(road, traffic, method.settings, SilentDiagnostics())
        outside = np.zeros(conditions.flow.shape, bool)
        for stated in chosen_model(method.settings).ranges(conditions):
            outside |= stated.outside(conditions)
        columns = {
            "method": method.name,
            "class": np.array(CHINESE_CLASSES)[which],
            "speed": speed,
            "level": emission.level[0].max(axis=-1),
            "in_range": ~outside[0].any(axis=-1),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)

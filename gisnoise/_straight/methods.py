"""The methods that can be compared, by name.

Each model's emission against speed.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from gisnoise._common.choices import FOREIGN_MODELS, STANDARDS
from gisnoise._common.diagnostics import Diagnostics, SilentDiagnostics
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

SHORTCUT = "design-speed"
IN_FULL = tuple(f"{name}-full" for name in OWN_PROPAGATION)
EDITIONS = ("cnossos-2015", "cnossos-2021")
NAMES = (*STANDARDS, SHORTCUT, *FOREIGN_MODELS, *EDITIONS, *IN_FULL)


@dataclass(frozen=True)
class Method:
    """A named method, with the user's other settings."""

    name: str
    settings: MethodSettings
    propagation: Propagation = "hj2.4"


def name_of(settings: MethodSettings) -> str:
    """The name under which these settings come back unchanged from `named_method`."""
    return settings.emission or settings.standard


def named_method(name: str, base: MethodSettings) -> Method:
    """`base` with its standard or emission replaced, less the settings that were meant for another model."""
    if name not in NAMES:
        raise InputError(f"There is no method '{name}'. Choose from {', '.join(NAMES)}.")
    changes: dict[str, Any] = {"emission": name.split("-")[0]}
    if name in STANDARDS:
        changes = {"standard": name, "emission": None}
    elif name == SHORTCUT:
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
    return Method(name, settings.model_copy(update=fitting), "own" if name in IN_FULL else "hj2.4")


def choose_methods(names: Iterable[str], base: MethodSettings) -> list[Method]:
    """`named_method` for each distinct name."""
    _check_choices(base)
    return [named_method(name, base) for name in dict.fromkeys(names)]


def method_table(methods: Iterable[Method], language: str) -> pd.DataFrame:
    """Each ``method`` with its ``label``."""
    rows = [
        (each.name, method_label(each.settings, own_propagation=each.propagation == "own").render(language))
        for each in methods
    ]
    return pd.DataFrame(rows, columns=["method", "label"])


def _check_choices(base: MethodSettings) -> None:
    """Refuse a surface or category that no model has, which `named_method` would drop unseen."""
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
                f"[method] {key}: no model has '{unknown[0]}'. They have {', '.join(dict.fromkeys(known))}."
            )


def try_each(
    methods: Iterable[Method],
    compute: Callable[[Method], _Result],
    diagnostics: Diagnostics,
    *,
    required: bool,
) -> dict[str, _Result]:
    """Each method's result. One that refuses the input is left out, unless it is `required` or all do."""
    results, refusals = {}, {}
    for method in methods:
        try:
            results[method.name] = compute(method)
        except InputError as error:
            if required:
                raise
            refusals[method.name] = error
    if not results:
        raise next(iter(refusals.values()))
    for reason in dict.fromkeys(map(str, refusals.values())):
        names = ", ".join(name for name, error in refusals.items() if str(error) == reason)
        diagnostics.warn(f"Left out {names}: {reason}", chinese=f"{names} 不适用于该输入，未参与比较。")
    return results


def _known(choices: Mapping[str, str], names: Iterable[str]) -> dict[str, str]:
    known = {name.casefold() for name in names}
    return {word: choice for word, choice in choices.items() if choice.casefold() in known}


CURVE_FLOW = 1000.0  # [veh/h]
_SPEEDS = np.arange(20.0, 131.0, 2.0)


def emission_curves(methods: Iterable[Method]) -> pd.DataFrame:
    """LAeq at 7.5 m from `CURVE_FLOW` vehicles of one class alone, on level asphalt.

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

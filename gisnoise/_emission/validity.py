"""Warnings about how an emission was computed."""

from functools import reduce

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import ContextMessage, Message, join_list, join_sentences
from gisnoise._emission.inputs import road_names, road_shapes
from gisnoise._emission.model import Conditions, Model
from gisnoise._emission.result import Emission
from gisnoise._emission.settings import low_flow_reading
from gisnoise._read.traffic.model import VEHICLE_CLASSES, VEHICLE_NAMES, Traffic

# Tables round their levels and speeds, so a smaller difference is none [dB].
_SAME_LEVEL = 1.0


def warn_of_validity(
    model: Model, conditions: Conditions, roads: pd.DataFrame, diagnostics: Diagnostics
) -> None:
    """Give one warning for everything that lies outside the model's valid ranges."""
    clauses = []
    anywhere = np.zeros(conditions.flow.shape, dtype=bool)
    for valid in model.ranges(conditions):
        outside = valid.outside(conditions)
        if not outside.any():
            continue
        anywhere |= outside
        names, values = road_names(roads, outside), np.broadcast_to(valid.values, anywhere.shape)[outside]
        span = _span(f"{valid.low:g}", f"{valid.high:g}")
        clauses.append(
            Message(
                "{quantity} of {span} {unit}, but {road} has {values} {unit}",
                quantity=valid.quantity,
                span=span if np.isfinite(valid.high) else Message("at least {low:g}", low=valid.low),
                unit=valid.unit,
                road=Message("road {names}", names=names) if names else Message("the road"),
                values=_span(f"{round(values.min(), 1):g}", f"{round(values.max(), 1):g}"),
            )
        )
    if clauses:
        ranges = reduce(lambda first, second: Message("{a}; and for {b}", a=first, b=second), clauses)
        diagnostics.warn(
            Message(
                "The emission model {model} is valid for {ranges}. Levels outside that range are less "
                "reliable.",
                model=model.vehicle_standard or model.title,
                ranges=ranges,
            ),
            layer="roads",
            geometries=road_shapes(roads, anywhere),
        )


def _span(low: str, high: str) -> Message | str:
    return low if low == high else ContextMessage("range of numbers", "{low} to {high}", low=low, high=high)


def warn_of_design_speed(setting: str, increase: Floats, diagnostics: Diagnostics) -> None:
    """Say how much a design-speed setting adds. `increase` [dB] is NaN where there is nothing to compare."""
    known = increase[np.isfinite(increase)]
    if not known.size:
        effect = Message(
            "It usually gives levels several decibels higher than modelled speeds do, because the speed "
            "formula fails at these flows."
        )
    else:
        span = _span(f"{known.min():+.1f}", f"{known.max():+.1f}")
        higher = Message("It gives higher levels than modelled speeds do: {span} dB at 7.5 m.", span=span)
        lower = Message("It gives lower levels than modelled speeds do: {span} dB at 7.5 m.", span=span)
        effect = higher if known.mean() >= 0 else lower
    meaning = {
        "design": Message('speed = "design" runs all vehicles at the design speed.'),
        "design-emission": Message(
            'speed = "design-emission" takes the emission at design speed but the density at modelled '
            "speed, which no standard does."
        ),
    }[setting]
    diagnostics.warn(join_sentences([meaning, effect]))


def warn_of_settings(
    model: Model, categories: dict[str, str], flow: Floats, diagnostics: Diagnostics
) -> None:
    """Say which settings and vehicle classes the model has no use for."""
    method = model.method
    if method.standard == "hj1358-2024":
        diagnostics.warn(
            Message(
                "The formulas of HJ 1358-2024 were written from memory, and have not been checked against "
                "the standard's text. Check them before you submit these results. This method has no "
                "correction for reflections in a street."
            )
        )
    if method.propagation == "hj2.4" and method.low_flow not in (None, low_flow_reading(method)):
        diagnostics.warn(
            Message(
                'low_flow = "{rule}" has no effect: {standard} has no separate distance term for low flows.',
                rule=method.low_flow,
                standard=method.standard,
            )
        )
    for name in ("bus", "motorcycle"):
        category = categories[name]
        substituted = category in [
            model.default_categories[speed_class] for speed_class in VEHICLE_CLASSES[:3]
        ]
        if substituted and name not in method.categories and flow[..., VEHICLE_CLASSES.index(name)].any():
            diagnostics.warn(
                Message(
                    "{model} has no {vehicle} category, so these vehicles count as '{category}'. "
                    "[method] categories can choose another of {choices}.",
                    model=model.title,
                    vehicle=VEHICLE_NAMES[name],
                    category=VEHICLE_NAMES.get(category, category),
                    choices=join_list(model.categories),
                )
            )


def warn_of_stated_levels(
    traffic: Traffic, emission: Emission, roads: pd.DataFrame, diagnostics: Diagnostics
) -> None:
    """Warn where the traffic table's own level of one vehicle is not the computed one."""
    if traffic.stated_level is None:
        return
    stated = traffic.stated_level[..., [VEHICLE_CLASSES.index(name) for name in emission.classes]]
    # A table may give its levels before or after the corrections for gradient and surface.
    excess = stated - emission.vehicle_level
    differs = np.minimum(np.abs(excess), np.abs(excess - emission.correction)) > _SAME_LEVEL
    if differs.any():
        worst = tuple(np.argwhere(differs)[np.abs(excess[differs]).argmax()])
        message = Message(
            "{place}: the table's emission levels are not used, and differ from the computed ones. At worst, "
            "for {vehicle} vehicles, it has {stated:.1f} dB(A) where the model gives {own:.1f}. Check the "
            "speeds and the method, or give the roads a `correction`.",
            place=traffic.origin(np.asarray(differs.any(axis=2))),
            vehicle=VEHICLE_NAMES[emission.classes[worst[2]]],
            stated=stated[worst],
            own=emission.vehicle_level[worst],
        )
        diagnostics.warn(message, layer="traffic", geometries=road_shapes(roads, differs))

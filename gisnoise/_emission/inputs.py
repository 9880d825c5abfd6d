"""The input of an emission model: its own surfaces and categories, and the speeds that were not given."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Mask
from gisnoise._common.diagnostics import Diagnostics, first_few, first_messages
from gisnoise._common.i18n import Message, join_clauses, join_lines, join_list
from gisnoise._emission.model import Model
from gisnoise._emission.models.chinese import CHINESE_CLASSES
from gisnoise._read.traffic.model import VEHICLE_CLASSES, VEHICLE_NAMES, Scenario, Traffic
from gisnoise._read.traffic.vehicle_types import DEFAULT_FACTORS
from gisnoise.equations.limits import limit_period
from gisnoise.equations.traffic import hj1358_speed, jtg_speed, jtj_speed
from gisnoise.errors import InputError
from gisnoise.settings.method import EmissionSettings

MIN_MODELLED_SPEED = 10.0  # [km/h]


def road_names(roads: pd.DataFrame, where: Mask) -> Message | None:
    """List the first few roads with any true cell, by name or else by feature; None if they have neither."""
    chosen = roads.iloc[_rows(where)]
    keys = dict.fromkeys(zip(chosen["road"], chosen["feature"].where(chosen["road"] == "", ""), strict=True))
    names = [
        name or Message("feature {feature}", feature=feature) for name, feature in keys if name or feature
    ]
    return first_messages(names) if names else None


def _road_subject(roads: pd.DataFrame, where: Mask) -> Message:
    """Name the roads at the start of a sentence. A road that is only described has no name."""
    names = road_names(roads, where)
    return Message("Road {names}", names=names) if names else Message("The road")


def road_shapes(roads: pd.DataFrame, where: Mask) -> list[Any]:
    """Return the geometries of the roads with any true cell, if the roads have geometries."""
    return list(roads["geometry"].iloc[_rows(where)]) if "geometry" in roads else []


def _describe_cells(roads: pd.DataFrame, traffic: Traffic, where: Mask) -> Message:
    """Name the table rows, roads and scenarios of some cells of a (features, scenarios, classes) array."""
    names = first_few(traffic.scenarios[column].name for column in np.flatnonzero(where.any(axis=(0, 2))))
    road = Message("{road}, scenario {scenarios}", road=_road_subject(roads, where), scenarios=names)
    rows = traffic.origin(np.asarray(where.any(axis=2)))
    return Message("{place}: {problem}", place=rows, problem=road) if rows else road


def _rows(where: Mask) -> Any:
    return np.flatnonzero(where.any(axis=tuple(range(1, where.ndim))))


def class_categories(model: Model) -> dict[str, str]:
    """Return the model's category for each of `VEHICLE_CLASSES`, with the user's choices applied."""
    known = {name.casefold(): name for name in model.categories}
    chosen = dict(model.default_categories)
    for name, category in model.method.categories.items():
        if name not in VEHICLE_CLASSES:
            raise InputError(
                Message(
                    "[method] categories: '{name}' is not a vehicle class. Use {choices}.",
                    name=name,
                    choices=join_list(VEHICLE_CLASSES),
                )
            )
        if category.casefold() not in known:
            raise InputError(
                Message(
                    "[method] categories: {model} has no vehicle category '{category}'. It has {choices}.",
                    model=model.title,
                    category=category,
                    choices=join_list(model.categories),
                )
            )
        chosen[name] = known[category.casefold()]
    return chosen


def surface_names(model: Model) -> dict[str, str]:
    """Return the model's surface for every word that it accepts, in lower case."""
    own = {name.casefold(): name for name in model.surfaces} | dict(model.surface_aliases)
    names = dict(own)
    for word, surface in model.method.surfaces.items():
        if surface.casefold() not in own:
            raise InputError(
                Message("[method] surfaces: {problem}", problem=_no_such_surface(model, surface))
            )
        names[word.strip().casefold()] = own[surface.casefold()]
    return names


def road_surfaces(model: Model, roads: pd.DataFrame, has_traffic: Mask) -> NDArray[np.str_]:
    """Return the model's surface for each road. An unknown one is an error only where there is traffic."""
    names = surface_names(model)
    words = roads["surface"].astype(str).str.strip()
    surfaces = words.str.casefold().map(names)
    unknown = surfaces.isna().to_numpy() & has_traffic
    if unknown.any():
        raise InputError(
            join_lines(
                Message(
                    "{road}: {problem} Use one of these, or say which is meant under [method]: "
                    'surfaces = {{ "{word}" = "…" }}.',
                    road=_road_subject(roads, unknown & (words == word).to_numpy()),
                    problem=_no_such_surface(model, word),
                    word=word,
                )
                for word in words[unknown].unique()[:5]
            )
        )
    return np.array([name if isinstance(name, str) else names["asphalt"] for name in surfaces], dtype=str)


def _no_such_surface(model: Model, word: str) -> Message:
    aliases = [
        Message("{alias} stands for {name}", alias=alias, name=name)
        for alias, name in model.surface_aliases.items()
    ]
    choices = join_clauses([join_list(model.surfaces), *aliases])
    return Message(
        "{model} has no surface '{word}'. It has {choices}.", model=model.title, word=word, choices=choices
    )


@dataclass(frozen=True)
class Speeds:
    """The speeds of all traffic [km/h], as arrays of shape (road features, scenarios, `VEHICLE_CLASSES`).

    Attributes
    ----------
    travel
        Sets how many vehicles are on the road at once.
    emission
        Sets how loud each is. It differs from `travel` only under ``design-emission``.
    modelled
        What ``speed = "modelled"`` would give; NaN where it would be refused.
    given
        Whether the user gave the speed.
    """

    travel: Floats
    emission: Floats
    modelled: Floats
    given: Mask


def class_matrix(categories: dict[str, str]) -> Floats:
    """Return the matrix that sums a quantity over `VEHICLE_CLASSES` into `CHINESE_CLASSES`."""
    return np.array(
        [[categories[name] == speed_class for speed_class in CHINESE_CLASSES] for name in VEHICLE_CLASSES],
        float,
    )


def resolve_speeds(
    roads: pd.DataFrame,
    traffic: Traffic,
    speed_classes: dict[str, str],
    method: EmissionSettings,
    diagnostics: Diagnostics,
) -> Speeds:
    """Fill in all speeds. `speed_classes` gives the Chinese class whose speed each of ours takes."""
    speed_class = [CHINESE_CLASSES.index(speed_classes[name]) for name in VEHICLE_CLASSES]
    stated = np.where(np.isnan(traffic.speed), traffic.speed[..., speed_class], traffic.speed)
    given = ~np.isnan(stated)
    moving = traffic.flow > 0
    wanted = moving & ~given
    design = roads["design_speed"].to_numpy(float)[:, None, None]
    if (stopped := moving & given & ~(stated > 0)).any():
        raise InputError(
            Message(
                "{place}: there is traffic, but its speed is not above zero. Give the real speed, or none.",
                place=_describe_cells(roads, traffic, stopped),
            )
        )
    if (missing := wanted & ~(design > 0)).any():
        raise InputError(
            Message(
                "{place}: there is no speed for {classes} vehicles, and no design speed to derive one from. "
                "Give the road a design_speed, or give the traffic a speed.",
                place=_describe_cells(roads, traffic, missing),
                classes=join_list(compress(VEHICLE_NAMES.values(), missing.any(axis=(0, 1)))),
            )
        )

    flow = traffic.flow @ class_matrix(speed_classes)
    if method.standard == "jtj005-96":
        used = np.asarray(wanted.any(axis=(0, 2))) & (method.speed != "design")
        formula = _jtj_speeds(roads, traffic.scenarios, flow, design, used, diagnostics)[..., speed_class]
    else:
        lane_flow = flow / roads["lanes"].to_numpy(float)[:, None, None]
        formula = jtg_speed(lane_flow, design)[..., speed_class]
        if method.standard == "hj1358-2024":
            load = _load(roads, traffic, flow, wanted & (method.speed != "design"))
            formula = hj1358_speed(load, lane_flow, design)[..., speed_class]
        collapsed = wanted & (formula < MIN_MODELLED_SPEED)
        if collapsed.any() and method.speed != "design":
            raise _collapse_error(roads, traffic, collapsed, lane_flow)
        formula = np.where(collapsed, np.nan, formula)

    modelled, designed = np.where(given, stated, formula), np.where(given, stated, design)
    travel = designed if method.speed == "design" else modelled
    return Speeds(travel, modelled if method.speed == "modelled" else designed, modelled, given)


def _load(roads: pd.DataFrame, traffic: Traffic, flow: Floats, needed: Mask) -> Floats:
    """Return V/C, the flow in passenger car units over the road's capacity, or NaN without a capacity."""
    capacity = roads.reindex(columns=["capacity"]).to_numpy(float)[:, :, None]
    if (missing := needed & np.isnan(capacity)).any():
        raise InputError(
            Message(
                "{place}: HJ 1358-2024 derives speeds from the load V/C, but the road has no capacity. Give "
                "it a `capacity` in pcu/h, or give the traffic a speed.",
                place=_describe_cells(roads, traffic, missing),
            )
        )
    factors = np.array([DEFAULT_FACTORS[name] for name in CHINESE_CLASSES])
    return np.asarray((flow @ factors)[..., None] / capacity)


def _collapse_error(roads: pd.DataFrame, traffic: Traffic, where: Mask, lane_flow: Floats) -> InputError:
    row, column, _ = np.argwhere(where)[0]
    road = roads.iloc[row]
    speed: Message | str = f"{MIN_MODELLED_SPEED:g} km/h"
    if road["feature"]:
        speed = Message("{speed}, first at feature {feature}", speed=speed, feature=road["feature"])
    return InputError(
        Message(
            "{place}: the speed formula of JTG B03-2006 gives less than {speed} with {flow:,.0f} vehicles "
            "per hour on each of {lanes:g} lanes and a design speed of {design_speed:g} km/h. The formula "
            "fails near 2,000 vehicles per hour per lane. Check that the flows are hourly and that lanes "
            "counts both directions, or give speeds.",
            place=_describe_cells(roads, traffic, where),
            speed=speed,
            flow=lane_flow[row, column].sum(),
            lanes=road["lanes"],
            design_speed=road["design_speed"],
        )
    )


def _jtj_speeds(
    roads: pd.DataFrame,
    scenarios: tuple[Scenario, ...],
    flow: Floats,
    design: Floats,
    used: Mask,
    diagnostics: Diagnostics,
) -> Floats:
    two_way = np.where(roads["oneway"].to_numpy(bool)[:, None, None], 2 * flow, flow)
    night = np.array([limit_period(scenario.period) == "night" for scenario in scenarios])
    days = [
        _matching_day(index, scenarios, diagnostics) if night[index] and used[index] else index
        for index in range(len(scenarios))
    ]
    return jtj_speed(two_way[:, days], design, night[:, None])


def _matching_day(night: int, scenarios: tuple[Scenario, ...], diagnostics: Diagnostics) -> int:
    """Return the scenario whose flows set a night's speeds: the day of its year, or else of its name."""
    name, year = scenarios[night].name, scenarios[night].year
    periods = {index: other.period for index, other in enumerate(scenarios) if other.year == year}
    days = [index for index, period in periods.items() if period == "day"] or [
        index for index, period in periods.items() if period != "evening" and limit_period(period) == "day"
    ]
    if len(days) > 1:
        twin = name.casefold().replace("night", "day").replace("夜", "昼")
        days = [index for index in days if scenarios[index].name.casefold() == twin]
    if len(days) == 1:
        return days[0]
    diagnostics.warn(
        Message(
            "JTJ 005-96 derives night speeds from the daytime flow, but no single day scenario matches "
            "'{name}'. Its own flow was used instead, which gives higher speeds. Add the daytime traffic, "
            "or give speeds.",
            name=name,
        )
    )
    return night

"""Naming roads and scenarios in messages.

The user's surfaces and vehicle classes in a model's own terms.

The speeds that the user did not give.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Mask
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._emission.model import Model
from gisnoise._emission.models.chinese import CHINESE_CLASSES
from gisnoise._read.traffic.model import VEHICLE_CLASSES, Scenario, Traffic
from gisnoise.equations.traffic import jtg_speed, jtj_speed
from gisnoise.errors import InputError
from gisnoise.settings.method import EmissionSettings


def road_names(roads: pd.DataFrame, where: Mask) -> str:
    """The first few roads with any true cell; one without a name goes by its feature."""
    chosen = roads.iloc[_rows(where)]
    return first_few(
        name or (feature and f"feature {feature}")
        for name, feature in zip(chosen["road"], chosen["feature"], strict=True)
    )


def the_road(roads: pd.DataFrame, where: Mask) -> str:
    """`road_names` at the start of a sentence. A road that is only described has no name at all."""
    names = road_names(roads, where)
    return f"Road {names}" if names else "The road"


def road_shapes(roads: pd.DataFrame, where: Mask) -> list[Any]:
    """Their geometries, if they have any."""
    return list(roads["geometry"].iloc[_rows(where)]) if "geometry" in roads else []


def place(roads: pd.DataFrame, traffic: Traffic, where: Mask) -> str:
    """The start of a message about some cells of a (features, scenarios, classes) array."""
    names = first_few(traffic.scenarios[column].name for column in np.flatnonzero(where.any(axis=(0, 2))))
    road = f"{the_road(roads, where)}, scenario {names}"
    rows = traffic.origin(np.asarray(where.any(axis=2)))
    return f"{rows}: {road}" if rows else road


def _rows(where: Mask) -> Any:
    return np.flatnonzero(where.any(axis=tuple(range(1, where.ndim))))


def class_categories(model: Model) -> dict[str, str]:
    """The model's category for each of `VEHICLE_CLASSES`, with the user's choices."""
    known = {name.casefold(): name for name in model.categories}
    chosen = dict(model.default_categories)
    for name, category in model.method.categories.items():
        if name not in VEHICLE_CLASSES:
            raise InputError(
                f"[method] categories: '{name}' is not a vehicle class. Use {', '.join(VEHICLE_CLASSES)}."
            )
        if category.casefold() not in known:
            raise InputError(
                f"[method] categories: {model.title} has no vehicle category '{category}'. "
                f"It has {', '.join(model.categories)}."
            )
        chosen[name] = known[category.casefold()]
    return chosen


def surface_names(model: Model) -> dict[str, str]:
    """The model's surface for every word that it accepts, in lower case."""
    own = {name.casefold(): name for name in model.surfaces} | dict(model.surface_aliases)
    names = dict(own)
    for word, surface in model.method.surfaces.items():
        if surface.casefold() not in own:
            raise InputError(f"[method] surfaces: {_no_such_surface(model, surface)}")
        names[word.strip().casefold()] = own[surface.casefold()]
    return names


def road_surfaces(model: Model, roads: pd.DataFrame, source_geometries: Mask) -> NDArray[np.str_]:
    """The model's surface for each road. That of a silent road does not matter."""
    names = surface_names(model)
    words = roads["surface"].astype(str).str.strip()
    surfaces = words.str.casefold().map(names)
    unknown = surfaces.isna().to_numpy() & source_geometries
    if unknown.any():
        raise InputError(
            "\n".join(
                f"{the_road(roads, unknown & (words == word).to_numpy())}: "
                f"{_no_such_surface(model, word)} Use one of these, or say which is meant under [method]: "
                f'surfaces = {{ "{word}" = "…" }}.'
                for word in words[unknown].unique()[:5]
            )
        )
    return np.array([name if isinstance(name, str) else names["asphalt"] for name in surfaces], dtype=str)


def _no_such_surface(model: Model, word: str) -> str:
    aliases = "".join(f"; {alias} stands for {name}" for alias, name in model.surface_aliases.items())
    return f"{model.title} has no surface '{word}'. It has {', '.join(model.surfaces)}{aliases}."


LEAST_MODELLED_SPEED = 10.0


@dataclass(frozen=True)
class Speeds:
    """Arrays of shape (road features, scenarios, `VEHICLE_CLASSES`) [km/h].

    Attributes
    ----------
    travel
        Sets how many vehicles are on the road at once.
    emission
        Sets how loud each is. It differs from `travel` only under ``design-emission``.
    modelled
        What ``speed = "modelled"`` would give; NaN where it would be refused.
    """

    travel: Floats
    emission: Floats
    modelled: Floats
    given: Mask


def class_matrix(categories: dict[str, str]) -> Floats:
    """The matrix that sums a quantity over `VEHICLE_CLASSES` into `CHINESE_CLASSES`."""
    return np.array(
        [[categories[name] == host for host in CHINESE_CLASSES] for name in VEHICLE_CLASSES], float
    )


def resolve_speeds(
    roads: pd.DataFrame,
    traffic: Traffic,
    hosts: dict[str, str],
    method: EmissionSettings,
    diagnostics: Diagnostics,
) -> Speeds:
    """Fill the speeds of all traffic. `hosts` gives the Chinese class that each of ours moves with."""
    host = [CHINESE_CLASSES.index(hosts[name]) for name in VEHICLE_CLASSES]
    stated = np.where(np.isnan(traffic.speed), traffic.speed[..., host], traffic.speed)
    given = ~np.isnan(stated)
    moving = traffic.flow > 0
    wanted = moving & ~given
    design = roads["design_speed"].to_numpy(float)[:, None, None]
    if (halted := moving & given & ~(stated > 0)).any():
        raise InputError(
            f"{place(roads, traffic, halted)}: there is traffic, but its speed is not above zero. "
            "Give the real speed, or none."
        )
    if (missing := wanted & ~(design > 0)).any():
        classes = ", ".join(np.array(VEHICLE_CLASSES)[missing.any(axis=(0, 1))])
        raise InputError(
            f"{place(roads, traffic, missing)}: there is no speed for {classes} vehicles, and no "
            "design speed to derive one from. Give the road a design_speed, or give the traffic a speed."
        )

    flow = traffic.flow @ class_matrix(hosts)
    if method.standard == "jtj005-96":
        used = np.asarray(wanted.any(axis=(0, 2))) & (method.speed != "design")
        formula = _jtj_speeds(roads, traffic.scenarios, flow, design, used, diagnostics)[..., host]
    else:
        lane_flow = flow / roads["lanes"].to_numpy(float)[:, None, None]
        formula = jtg_speed(lane_flow, design)[..., host]
        collapsed = wanted & (formula < LEAST_MODELLED_SPEED)
        if collapsed.any() and method.speed != "design":
            raise _collapse(roads, traffic, collapsed, lane_flow)
        formula = np.where(collapsed, np.nan, formula)

    modelled, designed = np.where(given, stated, formula), np.where(given, stated, design)
    travel = designed if method.speed == "design" else modelled
    return Speeds(travel, modelled if method.speed == "modelled" else designed, modelled, given)


def _collapse(roads: pd.DataFrame, traffic: Traffic, where: Mask, lane_flow: Floats) -> InputError:
    row, column, _ = np.argwhere(where)[0]
    road = roads.iloc[row]
    first = f", first at feature {road['feature']}" if road["feature"] else ""
    return InputError(
        f"{place(roads, traffic, where)}: the speed formula of JTG B03-2006 gives less than "
        f"{LEAST_MODELLED_SPEED:g} km/h{first} with "
        f"{lane_flow[row, column].sum():,.0f} vehicles per hour on each of {road['lanes']:g} lanes and a "
        f"design speed of {road['design_speed']:g} km/h. It collapses near 2,000 per lane. Check that the "
        "flows are hourly and that lanes counts both directions, or give speeds."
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
    night = np.array([scenario.period == "night" for scenario in scenarios])
    days = [
        _its_day(index, scenarios, diagnostics) if night[index] and used[index] else index
        for index in range(len(scenarios))
    ]
    return jtj_speed(two_way[:, days], design, night[:, None])


def _its_day(night: int, scenarios: tuple[Scenario, ...], diagnostics: Diagnostics) -> int:
    """The scenario whose flows set a night's speeds: the day of its year, or of its name among several."""
    name, year = scenarios[night].name, scenarios[night].year
    days = [index for index, other in enumerate(scenarios) if other.period == "day" and other.year == year]
    if len(days) > 1:
        twin = name.casefold().replace("night", "day").replace("夜", "昼")
        days = [index for index in days if scenarios[index].name.casefold() == twin]
    if len(days) == 1:
        return days[0]
    diagnostics.warn(
        f"JTJ 005-96 derives night speeds from the daytime flow, but no one day scenario belongs to "
        f"'{name}'. Its own flow was used instead, which gives higher speeds. Add the day's traffic, or "
        "give speeds.",
        chinese=f"JTJ 005-96 的夜间车速由昼间车流量推算，但情景“{name}”没有唯一对应的昼间情景，"
        "已改用其自身车流量，所得车速偏高。请补充昼间车流量或直接给出车速。",
    )
    return night

"""The steps from roads and their traffic to an `Emission`, which are the same for every model."""

from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._emission import validity
from gisnoise._emission.inputs import class_categories, class_matrix, resolve_speeds, road_surfaces
from gisnoise._emission.model import Conditions, Model
from gisnoise._emission.models.chinese import CHINESE_CLASSES, chinese_categories
from gisnoise._emission.registry import chosen_model
from gisnoise._emission.result import Emission
from gisnoise._emission.settings import distance_law, method_label, source_height
from gisnoise._read.traffic.model import VEHICLE_CLASSES, Traffic
from gisnoise.equations.bands import FREQUENCIES, TRAFFIC_SPECTRUM, level_of_line_power
from gisnoise.equations.decibels import sum_levels, to_energy, to_level
from gisnoise.settings.method import EmissionSettings

# The speed where there is no traffic [km/h], so that models need not guard their logarithms.
_PLACEHOLDER_SPEED = 60.0


def compute_emission(
    roads: pd.DataFrame, traffic: Traffic, method: EmissionSettings, diagnostics: Diagnostics
) -> Emission:
    """Return the emission of every road feature in every scenario.

    `roads` has the columns of `Site.roads`, and may have ``junction_distance`` [m]. The classes are small,
    medium and large; a foreign model adds bus and motorcycle where there are any.

    Raises
    ------
    InputError
        For a missing design speed, a collapsed speed formula, or an unknown surface or category.
    """
    return prepare_and_emit(roads, traffic, method, diagnostics)[0]


def prepare_and_emit(
    roads: pd.DataFrame, traffic: Traffic, method: EmissionSettings, diagnostics: Diagnostics
) -> tuple[Emission, Conditions]:
    """Return the result of `compute_emission`, and the model's input, from which its spectrum follows."""
    model = chosen_model(method)
    categories = class_categories(model)
    open_air = (roads["structure"] != "tunnel").to_numpy(bool)[:, None, None]
    audible = replace(traffic, flow=traffic.flow * open_air)
    speed_classes = chinese_categories(method.standard) if method.emission else categories
    speeds = resolve_speeds(roads, audible, speed_classes, method, diagnostics)
    classes, merge = _classes(method, categories, traffic.flow)

    conditions = _conditions(
        model,
        roads,
        tuple(categories[name] for name in classes) if method.emission else classes,
        audible.flow @ merge,
        _merged_speed(speeds.emission, audible.flow, merge),
        (audible.flow * ~speeds.given) @ merge == 0,
    )
    has_traffic = conditions.flow > 0
    travel = _merged_speed(speeds.travel, audible.flow, merge)
    levels = model.emit(conditions)
    level = levels.level + to_level(conditions.speed / travel)

    validity.warn_of_settings(model, categories, audible.flow, diagnostics)
    validity.warn_of_validity(model, conditions, roads, diagnostics)
    if method.speed != "modelled" and not conditions.speed_given.all():
        modelled = replace(conditions, speed=_merged_speed(speeds.modelled, audible.flow, merge))
        validity.warn_of_design_speed(
            method.speed, _increase_over_modelled(level, model, modelled), diagnostics
        )

    # Traffic in tunnels is silent, but is still included in the project's largest flow.
    flow = traffic.flow @ merge
    law = distance_law(replace(conditions, flow=flow).two_way_flow, travel, method)
    own_correction = _by_road(roads, "correction")
    variant = model.variant(conditions)
    level = np.where(has_traffic, level, -np.inf)
    power = (
        np.zeros((*flow.shape[:2], len(FREQUENCIES))) if traffic.power is None else traffic.power * open_air
    )
    from_power = np.asarray(power.any(axis=2, keepdims=True))
    spectrum = _shares(np.where(from_power, power, _band_energies(model, conditions, level)))
    level[..., :1] = np.where(
        from_power, level_of_line_power(to_level(power.sum(axis=2, keepdims=True))), level[..., :1]
    )
    has_level = has_traffic | np.isfinite(level)
    emission = Emission(
        label=method_label(method, variant, power=bool(from_power.any()), traffic=bool(has_traffic.any())),
        variant=variant,
        classes=classes,
        flow=flow,
        speed=np.where(has_traffic, travel, np.nan),
        vehicle_level=np.where(has_traffic, levels.vehicle_level, np.nan),
        correction=np.where(has_traffic, levels.correction, 0.0) + np.where(has_level, own_correction, 0.0),
        level=level + own_correction,
        **law._asdict(),
        source_height=source_height(method),
        junctions_at_receivers=method.junctions and not model.own_junctions and method.propagation == "hj2.4",
        spectrum=spectrum,
        from_power=from_power,
    )
    validity.warn_of_stated_levels(traffic, emission, roads, diagnostics)
    return emission, conditions


def _band_energies(model: Model, conditions: Conditions, level: Floats) -> Floats:
    """Return the energy of all classes together by octave band, or 0 if the model has no spectrum."""
    spectrum = model.spectrum(conditions) if level.size else None
    if spectrum is None:
        return np.zeros(len(FREQUENCIES))
    octave = np.abs(np.log(spectrum.frequencies[:, None] / np.array(FREQUENCIES))).argmin(axis=1)
    energy = (to_energy(level)[..., None] * spectrum.shares).sum(axis=2)
    return np.asarray(energy @ np.eye(len(FREQUENCIES))[octave])


def _shares(energy: Floats) -> Floats:
    """Return each band's share of the energy, or the traffic spectrum where there is none."""
    energy = np.where(energy.any(axis=-1, keepdims=True), energy, TRAFFIC_SPECTRUM)
    return np.asarray(energy / energy.sum(axis=-1, keepdims=True))


def _classes(
    method: EmissionSettings, categories: dict[str, str], flow: Floats
) -> tuple[tuple[str, ...], Floats]:
    """Return the classes of the result, and the matrix that sums `VEHICLE_CLASSES` into them."""
    if not method.emission:
        return CHINESE_CLASSES, class_matrix(categories)
    kept = flow.any(axis=(0, 1)) | np.isin(VEHICLE_CLASSES, CHINESE_CLASSES)
    return tuple(compress(VEHICLE_CLASSES, kept)), np.eye(kept.size)[:, kept]


def _merged_speed(speed: Floats, flow: Floats, merge: Floats) -> Floats:
    """Return flow-weighted mean speeds [km/h]. Weighting by shares keeps that of a single class exact."""
    merged = flow @ merge
    share = np.divide(flow, merged @ merge.T, out=np.zeros_like(flow), where=flow > 0)
    return np.where(merged > 0, np.where(flow > 0, share * speed, 0.0) @ merge, _PLACEHOLDER_SPEED)


def _by_road(roads: pd.DataFrame, column: str) -> Floats:
    return roads[column].to_numpy(float)[:, None, None]


def _conditions(
    model: Model,
    roads: pd.DataFrame,
    categories: tuple[str, ...],
    flow: Floats,
    speed: Floats,
    given: np.ndarray,
) -> Conditions:
    near_junctions = model.method.junctions and "junction_distance" in roads
    distance = _by_road(roads, "junction_distance") if near_junctions else np.full((len(roads), 1, 1), np.inf)
    return Conditions(
        categories=categories,
        flow=flow,
        speed=speed,
        speed_given=given,
        surface=road_surfaces(model, roads, flow.sum(axis=(1, 2)) > 0)[:, None, None],
        gradient=_by_road(roads, "gradient"),
        oneway=roads["oneway"].to_numpy(bool)[:, None, None],
        junction_distance=np.where(np.isnan(distance), np.inf, distance),
    )


def _increase_over_modelled(level: Floats, model: Model, modelled: Conditions) -> Floats:
    """Return how far `level` lies above that at modelled speeds [dB], or NaN where none are modelled."""
    usable = ~np.isnan(modelled.speed).any(axis=-1) & ~modelled.speed_given.all(axis=-1)
    reference = model.emit(
        replace(modelled, speed=np.nan_to_num(modelled.speed, nan=_PLACEHOLDER_SPEED))
    ).level
    return np.subtract(
        sum_levels(level), sum_levels(reference), out=np.full(usable.shape, np.nan), where=usable
    )

"""Every row of data/foreign_test_values.csv: through the models where a row describes traffic."""

import csv
from pathlib import Path

import numpy as np
import pytest

from gisnoise import profile
from gisnoise._emission.registry import chosen_model
from gisnoise.equations import asj, crtn, rls90
from gisnoise.equations.decibels import sum_levels, to_energy, to_level
from gisnoise.equations.road import street_reflection
from gisnoise.settings.method import MethodSettings
from tests.emission.roads import emit, prepare, total

with (Path(__file__).parents[2] / "data" / "foreign_test_values.csv").open(encoding="utf-8") as file:
    ROWS = list(csv.DictReader(file))

A_WEIGHTS = {63: -26.2, 125: -16.1, 250: -8.6, 500: -3.2, 1000: 0, 2000: 1.2, 4000: 1.0, 8000: -1.1}
CATEGORIES = ("1", "2", "3", "4a", "4b")


def inputs(row):
    pairs = dict(pair.split("=") for pair in row["inputs"].split(";"))
    return {name: text if text[0].isalpha() else float(text) for name, text in pairs.items()}


def tnm_pass_by(vehicle, v):
    return emit([1], v, emission="tnm", categories={"small": vehicle}).vehicle_level[0, 0, 0]


def tnm_road(auto, medium_truck, heavy_truck, v):
    return total([auto, medium_truck, heavy_truck], v, emission="tnm")


def cnossos_road(band=None, **given):
    flow = [given.pop(f"q{name}", 0) for name in CATEGORIES]
    speed = [given.pop(f"v{name}", np.nan) for name in CATEGORIES]
    own = {
        key: given.pop(key) for key in ("edition", "junction", "stud_share", "stud_months") if key in given
    }
    method = {"emission": "cnossos", "cnossos": own, "categories": {"bus": "4a"}, "junctions": True}
    method["temperature"] = given.pop("temperature", None)
    emission, conditions = prepare(flow, speed, oneway=True, **method, **given)
    if band is None:
        return sum_levels(emission.level[0, 0])
    frequencies, shares = chosen_model(MethodSettings(**method)).spectrum(conditions)
    energy = to_energy(emission.level[0, 0]) @ shares[0, 0, :, list(frequencies).index(band)]
    return to_level(energy) - A_WEIGHTS[band]


def crtn_road(q, v, p, surface_correction, **_):
    # Below 75 km/h our surface adds −1 to L10, and the source's adds nothing.
    return total([q * (1 - p / 100), 0, q * p / 100], v, emission="crtn") + 0.94 * (surface_correction + 1)


def crtn_l10(q, v, p, surface_correction, d, h, barrier_x=None, barrier_top=None):
    # A road 7 m wide has its source line on the centreline.
    road = {"small": q * (1 - p / 100), "large": q * p / 100, "speed": v, "width": 7}
    barrier = (
        {} if barrier_x is None else {"barrier_distance": barrier_x, "barrier_height": barrier_top + 0.5}
    )
    method = {"emission": "crtn", "ground": "hard"}
    found = profile(road, method=method, propagation="own", distances=[d + 3.5], heights=[h + 0.5], **barrier)
    return found.levels["l10"].item() + surface_correction + 1


def rls_road(M, p, v_car, v_truck):
    return total([M * (1 - p / 100), 0, M * p / 100], [v_car, v_truck, v_truck], emission="rls90")


def asj_power(flow, v, **given):
    emission = emit([1], v, emission="asj2008", asj2008={"flow": flow}, categories={"small": given["class"]})
    return emission.vehicle_level[0, 0, 0]


def asj_road(flow, v, light, heavy=0):
    return total([light, 0, heavy], v, emission="asj2008", asj2008={"flow": flow})


QUANTITIES = {
    "LE": tnm_pass_by,
    "LAeq_15m": lambda **given: tnm_road(**given) - 3.01,
    "LW_line_band": lambda **given: cnossos_road(**given) + 11.76,
    "LWA_line": lambda **given: cnossos_road(**given) + 11.76,
    "C_vp": lambda v, p: crtn.speed_correction(v, p),
    "L10": crtn_l10,
    "C_barrier": lambda delta, zone: crtn.barrier_correction(delta if zone == "shadow" else -delta),
    "Lm25": lambda M, p: rls90.mean_level(M, p),
    "L_car": lambda v_car: emit([1], v_car, emission="rls90").vehicle_level[0, 0, 0],
    "L_truck": lambda v_truck: emit([0, 0, 1], v_truck, emission="rls90").vehicle_level[0, 0, 2],
    "Dv": lambda v_car, v_truck, p: rls90.speed_correction(v_car, v_truck, p),
    "LmE": lambda **given: rls_road(**given) - 6.96,
    "Ds_perp": lambda s: rls90.lane_distance_term(s),
    "DStg": lambda gradient: emit([1], 50, emission="rls90", gradient=gradient).correction[0, 0, 0],
    "Drefl": lambda h, w: street_reflection(h, w, False),
    "LWA": asj_power,
    "LA": lambda r, **given: asj.point_level(asj_power(**given), r),
    "heavy_to_light_energy_ratio": lambda flow: to_energy(asj_road(flow, 80, 0, 1) - asj_road(flow, 80, 1)),
    "LAeq_7.5m": asj_road,
}
ROADS = {"tnm": tnm_road, "cnossos": cnossos_road, "crtn": crtn_road, "rls90": rls_road, "asj": asj_road}


def test_no_row_is_lost():
    assert len(ROWS) == 76


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["id"])
def test_value(row):
    value = QUANTITIES[row["quantity"]](**inputs(row))
    assert value == pytest.approx(float(row["expected"]), abs=float(row["tolerance"]))


@pytest.mark.parametrize("row", [row for row in ROWS if row["laeq_7.5m"]], ids=lambda row: row["id"])
def test_level_at_the_reference_distance(row):
    level = ROADS[row["model"]](**inputs(row))
    assert level == pytest.approx(float(row["laeq_7.5m"]), abs=float(row["tolerance"]) + 0.01)

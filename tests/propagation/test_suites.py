"""TEST-20, ISO/TR 17534-3 and -4, and NoiseModelling's levels in Lorient, through the public API."""

from pathlib import Path

import numpy as np
import pytest

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read.layers.read import read_site
from gisnoise._read.project import assemble_project
from tests.propagation import suites

SHARED = Path(__file__).resolve().parents[3] / "shared"
CASES = [path for suite in suites.SUITES for path in suites.case_files(SHARED / "reference", suite)]
every_case = pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CASES, reason="needs the cases in ../shared")]


def site_of(keywords):
    project, frames = assemble_project(None, keywords)
    return read_site(project, Diagnostics(), frames)


@every_case
def test_a_case_is_read_with_its_altitudes(path, tmp_path):
    case = suites.read_case(path)
    site = site_of(suites.project(case, tmp_path))
    assert (len(site.barriers), len(site.buildings)) == (len(case["walls"]), len(case["buildings"]))
    assert len(site.roads) + len(site.construction.sources) == len(case.get("lanes", [None]))
    x, y, z = np.array([each["xyz"] for each in case.get("receivers") or [case["receiver"]]], float).T
    ground = site.terrain.at(x, y) if site.terrain else 0
    assert (ground + site.receivers["height"]).tolist() == pytest.approx(z, abs=0.01)


def test_lorient_is_read_with_a_power_on_every_road():
    site = site_of(suites.lorient_project(SHARED, "zones_0")[0])
    assert site.traffic.power.all()
    assert len(site.receivers) == 300


@every_case
def test_a_case_gives_its_published_levels(path, tmp_path):
    case = suites.read_case(path)
    errors = suites.run_case(case, tmp_path)
    assert errors.total == pytest.approx(0, abs=suites.total_tolerance(case))
    assert suites.undisputed_bands(case, errors) == pytest.approx(0, abs=suites.BAND_TOLERANCE)


@pytest.mark.parametrize("column", suites.LORIENT)
def test_lorient_agrees_with_noisemodelling(column):
    *_, tolerance = suites.LORIENT[column]
    assert np.mean(np.abs(suites.run_lorient(SHARED, column).total) <= tolerance) >= 0.95

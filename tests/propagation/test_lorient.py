import numpy as np
import pandas as pd
import pytest

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._propagation.engine import compute_levels
from gisnoise._propagation.scene.build import build_scene
from gisnoise._read.layers.read import read_site
from gisnoise._read.project import load_project
from gisnoise.settings.method import MethodSettings
from tests.scenes import PLAIN

pytestmark = pytest.mark.slow


def test_a_real_town_agrees_with_brute_force(shared):
    site = read_site(load_project(shared / "baseline" / "lorient.toml"), Diagnostics())
    scene = build_scene(site, MethodSettings(source_lines="centreline", radius=3000, **PLAIN), Diagnostics())
    reference = pd.read_csv(shared / "reference" / "lorient_levels.csv")
    levels = compute_levels(scene, reference["x"], reference["y"], reference["height"])[:, 0]
    error = np.abs(levels - reference["level"].to_numpy())
    assert np.percentile(error, 95) <= 0.2
    assert error.max() <= 1

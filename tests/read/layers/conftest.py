from functools import partial

import pytest

from tests.read.layers.base import MORE_LAYERS, Reading, refusal


@pytest.fixture
def read(tmp_path):
    return partial(Reading, tmp_path)


@pytest.fixture
def refused(tmp_path):
    return partial(refusal, tmp_path)


@pytest.fixture(scope="session")
def base(tmp_path_factory):
    """Equals levels that are the same as those of the clean base scene."""
    reading = Reading(tmp_path_factory.mktemp("base"))
    assert not reading.warnings
    return pytest.approx(reading.levels, abs=0.05)


@pytest.fixture(scope="session")
def full(tmp_path_factory):
    """The clean scene with every kind of layer."""
    return Reading(tmp_path_factory.mktemp("full"), **MORE_LAYERS)

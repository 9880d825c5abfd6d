"""What the modules of `gisnoise.equations` promise to their readers."""

import importlib
import inspect

import pytest

from gisnoise.equations import emission, limits

MODULES = ["asj", "cnossos", "crtn", "decibels", "emission", "limits", "rls90", "tnm", "traffic"]


@pytest.mark.parametrize("name", MODULES)
def test_every_published_function_says_what_it_returns(name):
    module = importlib.import_module(f"gisnoise.equations.{name}")
    functions = list(filter(inspect.isfunction, (getattr(module, each) for each in module.__all__)))
    assert functions
    assert [each.__name__ for each in functions if not each.__doc__.startswith("Return ")] == []


def test_one_speed_gives_the_level_of_each_class():
    # At 100 km/h, lg v = 2. With 1,000 vehicles an hour, 10 lg(N/v) − 16 = −6.
    vehicle = emission.jtg_vehicle_level(100)
    assert vehicle == pytest.approx([82.06, 89.76, 94.64])
    assert emission.hourly_level(vehicle, 1000, 100) == pytest.approx([76.06, 83.76, 88.64])


def test_a_misspelt_indoor_standard_is_refused():
    with pytest.raises(ValueError, match="gb50118-2010"):
        limits.bedroom_limits("GB 50118", "2")

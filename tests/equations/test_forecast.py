import numpy as np
import pytest

from gisnoise.equations.traffic import hourly_flows, vehicles_by_number, vehicles_by_pcu

FACTORS = np.array([1.0, 1.5, 2.5])
SHARES = np.array([0.7, 0.2, 0.1])


def test_mix_by_number():
    # The mean vehicle is 0.7 + 0.3 + 0.25 = 1.25 PCU, so 10,000 PCU are 8,000 vehicles.
    assert vehicles_by_number(10_000.0, SHARES, FACTORS) == pytest.approx([5600, 1600, 800])


def test_mix_by_pcu():
    assert vehicles_by_pcu(10_000.0, SHARES, FACTORS) == pytest.approx([7000, 2000 / 1.5, 400])


@pytest.mark.parametrize("convert", [vehicles_by_number, vehicles_by_pcu])
def test_the_vehicles_make_up_the_forecast_again(convert):
    pcu = np.array([0.0, 123.0, 45_678.0])
    assert convert(pcu, np.tile(SHARES, (3, 1)), FACTORS) @ FACTORS == pytest.approx(pcu)


def test_day_has_16_hours_and_night_8():
    assert hourly_flows(8000.0, 0.9) == pytest.approx((450, 100))

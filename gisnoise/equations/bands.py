"""The eight octave bands from 63 to 8000 Hz, and the sound power of a road."""

import math

from gisnoise.equations.quantity import Quantity

__all__ = [
    "A_WEIGHTS",
    "FREQUENCIES",
    "MIDBANDS",
    "TRAFFIC_SPECTRUM",
    "level_of_line_power",
    "line_power_of_level",
]

# The nominal and the exact centres of the bands [Hz], by IEC 61260, and their A-weighting [dB].
FREQUENCIES = (63.0, 125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0)
MIDBANDS = tuple(1000.0 * 10 ** (0.3 * step) for step in range(-4, 4))
A_WEIGHTS = (-26.2, -16.1, -8.6, -3.2, 0.0, 1.2, 1.0, -1.1)

# The A-weighted urban traffic spectrum of ISO 717-1 [dB]. It ends at 4000 Hz; the last value is our own.
_TRAFFIC_LEVELS = (-18.0, -14.0, -10.0, -7.0, -4.0, -6.0, -11.0, -20.0)
# The share of the A-weighted energy in each band: of traffic, and of a source that has no spectrum.
TRAFFIC_SPECTRUM = tuple(
    10 ** (level / 10) / math.fsum(10 ** (each / 10) for each in _TRAFFIC_LEVELS) for level in _TRAFFIC_LEVELS
)
SINGLE_BAND_SPECTRUM = tuple(float(frequency == 500) for frequency in FREQUENCIES)

_LINE_SPREADING = 11.76  # 10 lg(2 · 7.5) [dB]


def line_power_of_level(level: Quantity) -> Quantity:
    """Return the sound power per metre [dB re 1 pW/m] of a road with `level` [dB] at 7.5 m.

    It is ``L + 10 lg(2 · 7.5)``, for an endless line that radiates into a half space.
    """
    return level + _LINE_SPREADING


def level_of_line_power(power: Quantity) -> Quantity:
    """Return the level at 7.5 m [dB] from `power` per metre [dB re 1 pW/m]; see `line_power_of_level`."""
    return power - _LINE_SPREADING

"""This module applies the use of a place to its limits, outdoors and indoors."""

import numpy as np
from numpy.typing import ArrayLike

from gisnoise._common.arrays import Floats
from gisnoise.equations.limits import bedroom_limits
from gisnoise.settings.assessment import AssessmentSettings

# The limit in a classroom, by standard [dB(A)].
CLASSROOM_LIMITS = {"gb50118-2010": 45.0, "gb55016-2021": 40.0}
_SCHOOLS = ("school", "boarding_school")
_STRICT_USES = (*_SCHOOLS, "hospital", "care_home")
_STRICT_LIMITS = (60.0, 50.0)  # [dB(A)]


def outdoor_limits(zones: ArrayLike, uses: ArrayLike, settings: AssessmentSettings) -> Floats:
    """Return each place's day and night limit [dB(A)]. A school without boarders has none at night."""
    zones, uses, by_zone = np.asarray(zones, object), np.asarray(uses, object), settings.zone_limits
    limits = np.array([by_zone[zone] for zone in zones], float).reshape(-1, 2)
    if settings.strict_4a:
        strict = (zones == "4a") & np.isin(uses, _STRICT_USES)
        limits[strict] = np.minimum(limits[strict], _STRICT_LIMITS)
    limits[uses == "school", 1] = np.nan
    return limits


def indoor_limits(zone: str, use: str, settings: AssessmentSettings) -> tuple[float, float]:
    """Return the day and night limits indoors [dB(A)]: a bedroom's, but a classroom's for a school by day."""
    day, night = bedroom_limits(settings.indoor, zone)
    if use in _SCHOOLS:
        day = CLASSROOM_LIMITS[settings.indoor]
    day, night = settings.indoor_limits.with_defaults((day, night))
    return day, np.nan if use == "school" else night

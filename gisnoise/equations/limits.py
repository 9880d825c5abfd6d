"""Environmental noise limits.

Indoor limits, and the windows that meet them.
"""

# GB 3096-2008, table 1: LAeq by day and by night [dB(A)] for each class of acoustic zone.
ZONE_LIMITS: dict[str, tuple[float, float]] = {
    "0": (50, 40),
    "1": (55, 45),
    "2": (60, 50),
    "3": (65, 55),
    "4a": (70, 55),
    "4b": (70, 60),
}


MAX_COMPLIANCE_DISTANCE = 5000.0  # how far from a road a compliance distance is sought [m]


def time_of(period: str) -> str:
    """Whose limit and background a period takes: the night's, or else the day's."""
    return "night" if period == "night" else "day"


def zone_limit(zone: str, period: str) -> float:
    """The limit [dB(A)] of a zone's class. Night is 22:00 to 06:00; every other period takes the day's.

    References
    ----------
    GB 3096-2008, table 1.
    """
    day, night = ZONE_LIMITS[zone]
    return float(night if time_of(period) == "night" else day)


# The usual width of the class 4a strip beside each class, from the road's boundary [m]. It is set locally.
STRIP_WIDTHS: dict[str, float] = {"1": 50, "2": 35, "3": 20}


# The least sound insulation of each grade of window in HJ/T 17 [dB], cheapest first.
WINDOW_GRADES: dict[str, float] = {"V": 25, "IV": 30, "III": 35, "II": 40, "I": 45}


def bedroom_limits(standard: str, zone: str) -> tuple[float, float]:
    """The limits in a bedroom by day and by night [dB(A)], for a building in that class of GB 3096.

    References
    ----------
    GB 50118-2010; GB 55016-2021, which allows 5 dB more in classes 2 to 4.
    """
    if standard == "gb50118-2010":
        return 45.0, 37.0
    allowance = 0.0 if zone in ("0", "1") else 5.0
    return 40 + allowance, 30 + allowance


def window_grade(insulation: float) -> str | None:
    """The cheapest grade that insulates at least `insulation` [dB]; None if even grade I does not.

    References
    ----------
    HJ/T 17.
    """
    return next((grade for grade, least in WINDOW_GRADES.items() if least >= insulation), None)

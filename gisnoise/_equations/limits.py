"""Environmental noise limits."""

# GB 3096-2008, table 1: LAeq by day and by night [dB(A)] for each class of acoustic zone.
ZONE_LIMITS: dict[str, tuple[float, float]] = {
    "0": (50, 40),
    "1": (55, 45),
    "2": (60, 50),
    "3": (65, 55),
    "4a": (70, 55),
    "4b": (70, 60),
}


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

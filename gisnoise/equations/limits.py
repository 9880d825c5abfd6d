"""China's limits for environmental and indoor noise, and the grades of sound-insulating windows."""

import re

__all__ = ["ZONE_LIMITS", "bedroom_limits", "window_grade", "zone_limit"]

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

# The usual width of the class 4a strip beside each class, from the road's boundary [m]. It is set locally.
STRIP_WIDTHS: dict[str, float] = {"1": 50, "2": 35, "3": 20}


# The minimum sound insulation of each grade of window in HJ/T 17 [dB], cheapest first.
WINDOW_GRADES: dict[str, float] = {"V": 25, "IV": 30, "III": 35, "II": 40, "I": 45}


def limit_period(period: str) -> str:
    """Return ``"night"`` or ``"day"``, whichever gives a period its limit and its background level.

    A part of the night, such as ``夜间高峰`` or ``23:00-24:00``, counts as night.
    """
    name = period.casefold()
    if hours := re.fullmatch(r"(\d\d?)(?::(\d\d))?\s*[-~至]\s*(?:次日)?(\d\d?)(?::(\d\d))?[h时点]?", name):
        start, end = ((int(hours[n]) + int(hours[n + 1] or 0) / 60 - 22) % 24 for n in (1, 3))  # Since 22:00.
        return "night" if start < end <= 8 else "day"
    is_night = re.search("night|夜|凌晨", name) and not re.search(
        r"(?<![a-z])day|昼|日夜|白天|日间|非夜", name
    )
    return "night" if is_night else "day"


def zone_limit(zone: str, period: str) -> float:
    """Return the limit of LAeq [dB(A)] in a class of acoustic zone, such as ``"4a"``, during a period.

    The period ``"night"`` lasts from 22:00 to 06:00. Its parts, such as ``"night peak"``, take its
    limit too. Every other period takes the limit of the day.

    References
    ----------
    GB 3096-2008, table 1.
    """
    day, night = ZONE_LIMITS[zone]
    return float(night if limit_period(period) == "night" else day)


def bedroom_limits(standard: str, zone: str) -> tuple[float, float]:
    """Return the day and night limits in a bedroom [dB(A)], for a building in that class of GB 3096.

    `standard` is ``"gb50118-2010"`` or ``"gb55016-2021"``; any other raises ValueError.

    References
    ----------
    GB 50118-2010; GB 55016-2021, which allows 5 dB more in classes 2 to 4.
    """
    if standard == "gb50118-2010":
        return 45.0, 37.0
    if standard != "gb55016-2021":
        raise ValueError(f"standard must be 'gb50118-2010' or 'gb55016-2021', not {standard!r}")
    allowance = 0.0 if zone in ("0", "1") else 5.0
    return 40 + allowance, 30 + allowance


def window_grade(insulation: float) -> str | None:
    """Return the cheapest grade of window that insulates at least `insulation` [dB], or None if none does.

    References
    ----------
    HJ/T 17.
    """
    return next((grade for grade, minimum in WINDOW_GRADES.items() if minimum >= insulation), None)

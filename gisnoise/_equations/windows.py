"""Indoor limits, and the windows that meet them."""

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

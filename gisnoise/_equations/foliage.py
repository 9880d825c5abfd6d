"""Attenuation by dense foliage."""


def foliage_attenuation(length: float) -> float:
    """At 500 Hz: 0 under 10 m, 1 dB up to 20 m, then 0.05 dB/m up to 200 m.

    Parameters
    ----------
    length
        d_f, the path below the crowns [m]; a scalar.

    Returns
    -------
    A_fol [dB]

    References
    ----------
    HJ 2.4-2021, annex A, green belts; after ISO 9613-2, table A.1.
    """
    return 0.0 if length < 10.0 else 0.05 * min(max(length, 20.0), 200.0)

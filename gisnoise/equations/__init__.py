"""The standards' equations, one small function each, for floats or NumPy arrays.

These are the functions that compute every result: the propagation kernels are compiled from them. The public
names are those in each module's ``__all__``.

================  ===========================================================================
`road`            HJ 2.4's distance term and angle term; street canyons and junctions
`attenuation`     Air, ground and foliage, and the rule that combines them with screening
`screening`       A barrier's path difference and attenuation; rows and groups of buildings
`point_sources`   Point, area and indoor sources
`emission`        Vehicle levels and their corrections, by the Chinese standards
`traffic`         Hourly flows from a daily forecast, and speeds from flows
`limits`          Outdoor and indoor limits, and window grades
`bands`           The octave bands, the traffic spectrum, and a road's sound power
`decibels`        Energy sums, Lden and Ldn
`iso9613`         Propagation in octave bands; so is `cnossos_propagation`, and `rls19` is one without
the others        The foreign emission models: `asj`, `cnossos`, `crtn`, `rls90` and `tnm`
================  ===========================================================================

Examples
--------
>>> from gisnoise import equations
>>> round(float(equations.road.angle_term(90)), 2)
-3.01
"""

from gisnoise.equations import (
    asj,
    attenuation,
    bands,
    cnossos,
    cnossos_propagation,
    crtn,
    decibels,
    emission,
    iso9613,
    limits,
    point_sources,
    rls19,
    rls90,
    road,
    screening,
    tnm,
    traffic,
)

__all__ = [
    "asj",
    "attenuation",
    "bands",
    "cnossos",
    "cnossos_propagation",
    "crtn",
    "decibels",
    "emission",
    "iso9613",
    "limits",
    "point_sources",
    "rls19",
    "rls90",
    "road",
    "screening",
    "tnm",
    "traffic",
]

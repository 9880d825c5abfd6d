"""A straight road along y = 0, 7.5 m wide, with 30 m between its red lines."""

import pandas as pd
import shapely

import gisnoise
from tests.mapping.scenes import box, frame, line, receivers

__all__ = ["assess", "houses", "line", "points", "receivers", "road", "traffic"]


def road(*geometries, **columns):
    lines = geometries or [line((0, 0), (1000, 0))]
    return frame(lines, **({"road": ["G1"] * len(lines), "boundary": 30} | columns))


def traffic(years=(2030,), **columns):
    """All classes are above 300 veh/h, so that levels fall as 10 lg r."""
    rows = [
        {"road": "G1", "year": year, "period": period, "small": small * growth, "large": large * growth}
        for growth, year in enumerate(years, 1)
        for period, small, large in (("day", 800, 400), ("night", 400, 300))
    ]
    return pd.DataFrame(rows).assign(**({"speed": 60} | columns))


def houses(*boxes, **columns):
    return frame([shapely.box(*corners) for corners in boxes], **columns)


def points(*places, **settings):
    """The rows of receivers.csv. `columns` are the receivers' own."""
    listed = receivers(*places, **settings.pop("columns", {}))
    return gisnoise.point_levels(**({"roads": road(), "traffic": traffic(), "receivers": listed} | settings))


def assess(output, **settings):
    """A small, plain map, and no options for the targets, unless `settings` ask for more."""
    usual = {
        "roads": road(),
        "traffic": traffic(),
        "grid": {"bounds": box(490, -50, 510, 50), "refine": False},
        "measures": {"options": []},
        "exports": {"qgis": False},
        "draw_sheets": False,
    }
    return gisnoise.assess(None, output, **(usual | settings))

"""This module counts households and people by the band of their predicted level."""

import numpy as np
import pandas as pd

from gisnoise._assess.buildings import WITHOUT_RESIDENTS
from gisnoise._assess.result import Results

# The lower edges of the bands [dB(A)]. Band 0 lies below the first.
EXPOSURE_EDGES = (45, 50, 55, 60, 65, 70)


def count_exposure(results: Results) -> pd.DataFrame:
    """Return ``households`` and ``people`` for each ``scenario`` and ``band`` that has any.

    They are those of the buildings, or without buildings those of the user's targets. They are spread over
    the floors in whole numbers, and each floor takes the level of its loudest façade.
    """
    evaluation, size = results.base.evaluation, results.project.assessment.household_size
    if len(results.buildings):
        homes, rows, key = results.buildings.reset_index(drop=True), evaluation.facades, "building"
    else:
        homes, rows, key = (
            evaluation.points.drop_duplicates("target").set_index("target"),
            evaluation.rows,
            "target",
        )
    homes = homes.reindex(columns=["households", "residents", "use"])
    homes = homes[~homes["use"].isin(WITHOUT_RESIDENTS)].dropna(subset="households")
    rows = rows[rows[key].isin(homes.index)].dropna(subset="predicted")
    floors = rows.groupby(["scenario", key, "floor"], dropna=False)["predicted"].max().reset_index()
    stacks = floors.groupby(["scenario", key])
    below, storeys = stacks.cumcount(), stacks["predicted"].transform("size")
    floors["band"] = np.searchsorted(EXPOSURE_EDGES, floors["predicted"], side="right")
    for name in ("households", "residents"):
        each = floors[key].map(homes[name]).astype(float) / storeys
        floors[name] = (each * (below + 1)).round() - (each * below).round()
    floors["people"] = floors["residents"].fillna(floors["households"] * size)
    counted = floors.groupby(["scenario", "band"])[["households", "people"]].sum()
    return counted.round().astype(int).reset_index()

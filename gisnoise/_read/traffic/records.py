"""The records of a traffic table, and the merging of those that give the directions of one road."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats
from gisnoise._common.i18n import Message
from gisnoise._common.inventory import FileInventory
from gisnoise._read.tables.columns import normal_key
from gisnoise._read.traffic.headers import RoadKeys
from gisnoise._read.traffic.model import Scenario
from gisnoise._read.traffic.qualifiers import BOTH_WAYS, ONE_WAY
from gisnoise._read.traffic.values import Rows


@dataclass(frozen=True)
class Records:
    """The rows of a traffic table, one for each road and scenario.

    `flow` [veh/h], `speed` [km/h] and `stated_level` [dB(A)] have the shape (records, classes).
    `road_values` holds the lanes and design speeds [km/h], if the table has them. `directions` holds what
    `read_direction` gives, and `direction_source` the column or the words behind it. `ranges` holds the first
    and last chainage [m], or NaN.
    """

    rows: Rows
    road_keys: RoadKeys
    keys: list[str]
    scenarios: list[Scenario]
    flow: Floats
    speed: Floats
    stated_level: Floats
    road_values: dict[str, Floats]
    directions: list[str]
    direction_source: str
    ranges: Floats
    inventory: FileInventory = field(default_factory=FileInventory)

    def take(self, positions: NDArray[np.intp]) -> "Records":
        """Return the records at the given positions."""
        return replace(
            self,
            rows=Rows(self.rows.place, self.rows.labels[positions]),
            keys=[self.keys[n] for n in positions],
            scenarios=[self.scenarios[n] for n in positions],
            flow=self.flow[positions],
            speed=self.speed[positions],
            stated_level=self.stated_level[positions],
            road_values={name: values[positions] for name, values in self.road_values.items()},
            directions=[self.directions[n] for n in positions],
            ranges=self.ranges[positions],
        )


def merge_directions(records: Records) -> Records:
    """Add up the two directions of a road. Speeds are averaged by flow, and a row for both only checks."""
    if not any(records.directions):
        return records
    groups: dict[tuple[object, ...], list[int]] = {}
    for n, key in enumerate(records.keys):
        groups.setdefault((normal_key(key), records.scenarios[n], str(records.ranges[n])), []).append(n)
    flow, speed, directions = records.flow.copy(), records.speed.copy(), list(records.directions)
    kept = np.ones(len(flow), bool)
    for members in groups.values():
        ways = [n for n in members if directions[n] not in (BOTH_WAYS, ONE_WAY)]
        sums = [n for n in members if directions[n] == BOTH_WAYS]
        if len(ways) != 2 or directions[ways[0]] == directions[ways[1]]:
            continue
        total = flow[ways].sum(axis=0)
        weights = np.where(np.isnan(speed[ways]), 0.0, flow[ways] + 1e-9)
        with np.errstate(invalid="ignore"):
            speed[ways[0]] = (np.nan_to_num(speed[ways]) * weights).sum(axis=0) / weights.sum(axis=0)
        flow[ways[0]], directions[ways[0]] = total, BOTH_WAYS
        wrong = [n for n in sums if not np.allclose(flow[n], total, rtol=0.01, atol=1.5)]
        records.rows.refuse(
            np.isin(np.arange(len(flow)), wrong),
            Message("the two directions do not add up to this row. Correct one of them."),
        )
        kept[[ways[1], *sums]] = False
    return replace(records, flow=flow, speed=speed, directions=directions).take(np.flatnonzero(kept))

"""Reading traffic without a roads file."""

import pandas as pd

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read.project import project_from_dict
from gisnoise._read.tables.unused import report_unused_columns
from gisnoise._read.traffic.read import read_traffic


class Reading:
    """The traffic of roads with the given columns, from a table in `file` or else from those columns."""

    def __init__(
        self, file=None, *, names=("A",), columns=None, ours=None, project=None, table=None, **traffic
    ):
        values = {"format": 1, "roads": {}, **(project or {})}
        if file or traffic:
            values["traffic"] = {"file": file, **traffic}
        self.project = project_from_dict(values)
        self.attributes = pd.DataFrame(columns or {}, index=range(len(names)))
        self.roads = pd.DataFrame(
            {"road": names, "feature": list(map(str, range(len(names)))), **(ours or {})}
        )
        diagnostics = Diagnostics()
        self.traffic = read_traffic(self.project, self.attributes, self.roads, diagnostics, table)
        report_unused_columns(diagnostics)
        self.warnings = [diagnostic.message for diagnostic in diagnostics.warnings]
        self.scenarios = [scenario.name for scenario in self.traffic.scenarios]

    def flows(self, road=0):
        """Small, medium and large by scenario."""
        return dict(zip(self.scenarios, self.traffic.flow[road, :, :3].round(2).tolist(), strict=True))

    def speeds(self, road=0, scenario=0):
        """Small, medium and large, with None where the method is to supply them."""
        return [None if pd.isna(v) else round(v, 2) for v in self.traffic.speed[road, scenario, :3].tolist()]

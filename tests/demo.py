"""The demo, for tests that run whole commands on it."""

import pandas as pd

import gisnoise


def write_last_year(folder):
    """With the traffic of 2039 alone, which leaves a third of the maps and sheets."""
    project = gisnoise.write_demo(folder)
    table = project.with_name("traffic.csv")
    pd.read_csv(table).query("year == 2039").to_csv(table, index=False)
    return project

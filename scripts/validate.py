"""Recompute the tables and the plot of docs/validation.md from the figures in data/.

Run it from a checkout: python scripts/validate.py
"""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely

import gisnoise
from gisnoise._common.choices import FOREIGN_MODELS, STANDARDS
from gisnoise._output.fonts import plot_style
from gisnoise._straight.charts import finish, panels
from gisnoise._straight.measurements import error_table
from gisnoise._straight.methods import DESIGN_SPEED_METHOD, FULL_METHODS

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "validation.md"
CLASSES = ["small", "medium", "large"]
HEIGHT = 1.2
# The source's conditions: one line at the stated distance, soft ground, a mean path height of 1.2 m, no air.
AS_PUBLISHED = {"source_lines": "centreline", "source_height": HEIGHT, "air_absorption": 0}
TOLERANCES = {"hj2.4-2009": 0.15, "jtg-b03-2006": 0.15, "jtj005-96": 0.35, DESIGN_SPEED_METHOD: 0.15}

Road = dict[str, Any]
# HJ 1358-2024 needs the roads' capacity, which the measurements do not give.
MEASURED_STANDARDS = [name for name in STANDARDS if name != "hj1358-2024"]


def by_profile(road: Road, method: dict[str, Any], distances: list[float]) -> pd.DataFrame:
    """The columns ``scenario``, ``distance`` and ``computed``, from the straight-road formulas."""
    levels = gisnoise.profile(road, method=method, distances=distances, heights=HEIGHT).levels
    return levels.rename(columns={"total": "computed"})[["scenario", "distance", "computed"]]


def by_kernels(road: Road, method: dict[str, Any], distances: list[float]) -> pd.DataFrame:
    """The same from the code that makes maps, for a road of 100 km along a central meridian."""
    x, y, crs = 500_000, 3_000_000, "EPSG:4547"
    columns = {"road": ["1"], "lanes": road["lanes"], "design_speed": road["design_speed"]}
    line = shapely.LineString([(x, y - 50_000), (x, y + 50_000)])
    points = shapely.points(x + np.array(distances), y)
    periods = {"day": road} | ({"night": road["night"]} if "night" in road else {})
    levels = gisnoise.point_levels(
        roads=geopandas.GeoDataFrame(columns, geometry=[line], crs=crs),
        receivers=geopandas.GeoDataFrame(
            {"name": list(map(str, distances)), "height": HEIGHT}, geometry=points, crs=crs
        ),
        traffic=pd.DataFrame(
            [
                {"road": "1", "period": period} | {name: flows[name] for name in CLASSES}
                for period, flows in periods.items()
            ]
        ),
        method=method,
    )
    return levels.assign(distance=levels["name"].astype(float), computed=levels["contribution"])[
        ["scenario", "distance", "computed"]
    ]


def published_levels(
    compute: Callable[..., pd.DataFrame], methods: Iterable[str] = TOLERANCES
) -> pd.DataFrame:
    """The rows of published_levels.csv, with ``error``: our level less theirs [dB]."""
    published = pd.read_csv(ROOT / "data" / "published_levels.csv")
    tables = []
    for (_, name), rows in published[published["method"].isin(list(methods))].groupby(["case", "method"]):
        flows = rows.groupby("period")[CLASSES].first().to_dict("index")
        road = rows[["lanes", "design_speed"]].to_dict("records")[0] | flows.pop("day") | flows
        method = (
            {"standard": "hj2.4-2009", "speed": "design-emission"}
            if name == DESIGN_SPEED_METHOD
            else {"standard": name}
        )
        ours = compute(road, AS_PUBLISHED | method, rows["distance"].unique().tolist())
        tables.append(rows.merge(ours.rename(columns={"scenario": "period"}), how="left"))
    table = pd.concat(tables, ignore_index=True)
    return table.assign(error=table["computed"] - table["level"])


def measured_levels(*, as_published: bool, methods: Iterable[str], **method: Any) -> pd.DataFrame:
    """The 22 measurements with a column for each method: in the source's conditions, or by our defaults."""
    table = pd.read_csv(ROOT / "data" / "measured_levels.csv")
    from_centreline = table.pop("centreline_distance")
    if not as_published:
        table["distance"] = from_centreline
    settings = (AS_PUBLISHED if as_published else {}) | method
    return gisnoise.compare(measurements=table, methods=methods, heights=HEIGHT, method=settings).predictions


def errors(predictions: pd.DataFrame) -> pd.DataFrame:
    """Bias, sd and RMSE, indexed by method."""
    methods = predictions.loc[:, "measured":].iloc[:, 1:]
    return error_table(methods.sub(predictions["measured"], axis=0)).set_index("method")


def published_table() -> str:
    rows = []
    for name, tolerance in TOLERANCES.items():
        found = [published_levels(compute, [name])["error"] for compute in (by_profile, by_kernels)]
        figures = [
            f"{value:.2f}"
            for error in found
            for value in (error.abs().max(skipna=False), (error**2).mean() ** 0.5)
        ]
        rows.append([f"`{name}`", len(found[0]), *figures, tolerance])
    return markdown(["Method", "Levels", "`profile`: largest", "RMS", "Map: largest", "RMS", "Allowed"], rows)


def measured_table() -> str:
    common = [*MEASURED_STANDARDS, DESIGN_SPEED_METHOD, *FOREIGN_MODELS, "cnossos-2015"]
    theirs = errors(measured_levels(as_published=True, methods=common))
    ours = errors(measured_levels(as_published=False, methods=[*common, *FULL_METHODS]))
    rows = [[f"`{name}`", *_figures(theirs, name), *_figures(ours, name)] for name in ours.index]
    return markdown(["Method", "A: bias", "sd", "RMSE", "B: bias", "sd", "RMSE"], rows)


def low_flow_table() -> str:
    rows = []
    for reading in ("class", "total", "off"):
        found = errors(measured_levels(as_published=True, methods=["hj2.4-2021"], low_flow=reading))
        rows.append([f"`{reading}`", *_figures(found, "hj2.4-2021")])
    return markdown(["`low_flow`", "Bias", "sd", "RMSE"], rows)


def speed_table() -> str:
    rows = []
    table = pd.read_csv(ROOT / "data" / "measured_levels.csv")
    for case, site in table.groupby("case", sort=False):
        flows = site.groupby("period")[CLASSES].first().to_dict("index")
        road = site[["lanes", "design_speed"]].to_dict("records")[0]
        described = road | flows["day"] | {"night": flows.get("night", {})}
        used = [
            gisnoise.profile(described, method={"standard": name}).emission
            for name in ("jtg-b03-2006", "jtj005-96")
        ]
        for period, counts in flows.items():
            speeds = [
                " / ".join(f"{v:.0f}" for v in each["speed"][each["scenario"] == period]) for each in used
            ]
            rows.append([case, period, " / ".join(map(str, counts.values())), road["design_speed"], *speeds])
    return markdown(
        ["Site", "Period", "Flows", "Design speed", "JTG B03-2006 speeds", "JTJ 005-96 speeds"], rows
    )


def draw(path: Path) -> None:
    """Predicted against measured levels, in the source's conditions."""
    predictions = measured_levels(
        as_published=True, methods=[*MEASURED_STANDARDS, DESIGN_SPEED_METHOD, *FOREIGN_MODELS]
    )
    figures = errors(predictions)
    with plot_style():
        figure, grid = panels(len(figures), 5, (2.3, 2.6), margin=0.8)
        for axes, row in zip(grid, figures.itertuples(), strict=True):
            axes.axline((60, 60), slope=1, color="0.4", linewidth=0.8)
            for period, marker, colour in (("day", "o", "#d55e00"), ("night", "^", "#0072b2")):
                rows = predictions[predictions["period"] == period]
                axes.scatter(rows["measured"], rows[row.Index], 14, colour, marker=marker, label=period)
            axes.set_title(f"{row.Index}\nbias {row.bias:+.2f}, RMSE {row.rmse:.2f}", fontsize=9)
            axes.set(xlim=(45, 80), ylim=(45, 80), aspect="equal")
        finish(figure, "", "Measured LAeq, dB(A)", "Predicted LAeq, dB(A)").savefig(path, dpi=100)


def markdown(header: list[str], rows: list[list[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def _figures(table: pd.DataFrame, name: str) -> list[str]:
    if name not in table.index:
        return ["", "", ""]
    row = table.loc[name]
    return [f"{row['bias']:+.2f}", f"{row['sd']:.2f}", f"{row['rmse']:.2f}"]


TABLES = {
    "published": published_table,
    "measured": measured_table,
    "low-flow": low_flow_table,
    "speeds": speed_table,
}


def main() -> None:
    page = PAGE.read_text(encoding="utf-8")
    for name, make in TABLES.items():
        table = make()
        print(table)
        page = re.sub(rf"(<!-- table: {name} -->\n\n)(\|.*\n)*", rf"\g<1>{table}", page)
    PAGE.write_text(page, encoding="utf-8", newline="\n")
    draw(ROOT / "docs" / "images" / "validation.png")


if __name__ == "__main__":
    main()

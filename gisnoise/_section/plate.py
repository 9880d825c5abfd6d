"""Sections for a report: several scenarios one above the other, at their size on the page."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from gisnoise._common.i18n import _, pgettext
from gisnoise._output.colours import band_colours
from gisnoise._output.fonts import plot_style
from gisnoise._output.sheets.plates import PLATE_WIDTH
from gisnoise._section.figure import (
    SectionData,
    draw_features,
    draw_field,
    draw_floors,
    in_decks,
    section_edges,
)

_WIDTH, _PLOT_WIDTH = PLATE_WIDTH / 25.4, 5.4  # [inch]
_MIN_HEIGHT, _MAX_HEIGHT = 1.1, 2.9  # of a panel [inch]
_FOOT = 0.18  # drawn below the lowest ground, with room for the roads' names [inch]


def draw_section_plate(panels: Sequence[SectionData], dpi: int) -> bytes:
    """Return a PNG of one section in several scenarios, on one colour scale.

    The panels stand side by side if the section is high for its length.
    """
    grid = panels[0].grid
    distance, altitude = grid.distance, grid.altitude
    edges = section_edges(np.stack([data.levels for data in panels]))
    shape = (altitude[-1] - grid.ground.min()) / np.ptp(distance)
    columns = len(panels) if shape * _PLOT_WIDTH > 0.75 * _MAX_HEIGHT else 1
    rows, width = len(panels) // columns, _PLOT_WIDTH / columns
    height = float(np.clip(shape * width + _FOOT, _MIN_HEIGHT, _MAX_HEIGHT))
    bottom = grid.ground.min() - _FOOT / (height - _FOOT) * (altitude[-1] - grid.ground.min())
    scales = (72 * width / np.ptp(distance), 72 * height / (altitude[-1] - bottom))
    picture = io.BytesIO()
    with plot_style():
        figure = Figure(figsize=(_WIDTH, rows * (height + 0.3) + 0.7), layout="constrained")
        all_axes = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).ravel()
        for axes, data in zip(all_axes, panels, strict=True):
            axes.set(xlim=(distance[0], distance[-1]), ylim=(bottom, altitude[-1]))
            axes.set_title(data.title, fontsize=8, loc="left", pad=3)
            axes.ticklabel_format(useOffset=False, style="plain")
            axes.tick_params(labelsize=7)
            key = _("Contribution, dB(A)") if columns == 1 or axes is all_axes[-1] else ""
            draw_field(
                axes, grid, np.where(in_decks(data), np.nan, data.levels), edges, band_colours(edges), key
            )
            draw_features(axes, data.features, scales[1])
            draw_floors(axes, data.features, data.floors, "level", scales)
            if columns == 1 or axes is all_axes[0]:
                axes.set_ylabel(pgettext("explain", "Altitude (m)"), fontsize=8)
            if rows == 1 or axes is all_axes[-1]:
                axes.set_xlabel(str(data.axis), fontsize=8)
        handles, labels = all_axes[0].get_legend_handles_labels()
        entries = dict(zip(labels, handles, strict=True))
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=7, frameon=False, fontsize=8
        )
        figure.savefig(picture, format="png", dpi=dpi)
    return picture.getvalue()

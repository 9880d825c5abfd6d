"""The panel in which the map tool shows an explanation."""

from __future__ import annotations

from html import escape

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QFont, QFontDatabase
from qgis.PyQt.QtWidgets import (
    QDockWidget,
    QDoubleSpinBox,
    QFormLayout,
    QLabel,
    QPlainTextEdit,
    QProgressBar,
    QVBoxLayout,
    QWidget,
)

from .explanation import Explanation
from .i18n import _, language, pgettext

PATH_COLOURS = {"open": "#111111", "screened": "#0b57d0", "reflected": "#c800ff", "side": "#00a5a5"}
_RED = "#d7301f"
# The tables line up only in a font whose Chinese characters are twice as wide as its Latin ones.
_CHINESE_FONTS = ["NSimSun", "Noto Sans Mono CJK SC", "WenQuanYi Zen Hei Mono"]


class Panel(QDockWidget):
    """A height to choose, a headline, the key to the paths on the map, and the text of `gisnoise explain`."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(_("Noise level at a point"), parent)
        self.setObjectName("gisnoiseExplanation")
        self.height_box = QDoubleSpinBox()
        self.height_box.setRange(0, 1000)
        self.height_box.setDecimals(1)
        self.height_box.setSingleStep(1.5)
        self.height_box.setSuffix(" m")
        self.height_box.setSpecialValueText(_("As on the map"))
        self.height_box.setKeyboardTracking(False)
        self.headline, self.progress, self.text = QLabel(), QProgressBar(), QPlainTextEdit()
        self.headline.setTextFormat(Qt.TextFormat.RichText)
        self.headline.setWordWrap(True)
        self.headline.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.progress.setRange(0, 0)
        self.text.setReadOnly(True)
        self.text.setFont(_table_font())
        form, column, content = QFormLayout(), QVBoxLayout(), QWidget()
        form.addRow(_("Height above the ground"), self.height_box)
        column.addLayout(form)
        for widget in (self.headline, self.progress, self.text):
            column.addWidget(widget)
        content.setLayout(column)
        self.setWidget(content)
        self.show_hint()

    def chosen_height(self) -> float | None:
        """Return the height [m], or None for that of the map."""
        return self.height_box.value() or None

    def show_hint(self) -> None:
        """Say how to start."""
        self._show(escape(_("Click a point on a noise map.")))

    def show_waiting(self, case: str) -> None:
        """Say that the level is being computed."""
        waiting = _("Computing… The first run with a new method can take a few minutes.")
        self._show(f"<b>{escape(case)}</b><br>{escape(waiting)}", is_busy=True)

    def show_error(self, message: str) -> None:
        """Say why there is no level."""
        title = escape(_("The level cannot be explained"))
        self._show(f'<b style="color: {_RED}">{title}</b>', message)
        self.text.setLineWrapMode(QPlainTextEdit.LineWrapMode.WidgetWidth)

    def show_level(self, case: str, found: Explanation) -> None:
        """Show a level with its terms. `case` is the title of the map."""
        level, text, paths, warnings, changed = found
        labels = {
            "open": pgettext("QGIS", "direct"),
            "screened": pgettext("QGIS", "screened"),
            "reflected": pgettext("QGIS", "reflected"),
            "side": pgettext("QGIS", "around the side"),
        }
        figure = _("No source is in range") if level is None else f"{level:.2f} dB(A)"
        lines = [f"<big><b>{escape(figure)}</b></big> &nbsp; {escape(case)}"]
        if changed:
            caution = _(
                "These files have changed since the map was made, so this level may differ from it: {files}",
                files=", ".join(changed),
            )
            lines.append(f'<span style="color: {_RED}">{escape(caution)}</span>')
        if key := [
            f'<b style="color: {colour}">━</b>&nbsp;{escape(labels[kind])}'
            for kind, colour in PATH_COLOURS.items()
            if kind in paths
        ]:
            lines.append(" &nbsp; ".join([escape(_("Loudest paths:")), *key]))
        if warnings:
            lines.append(escape(_("Warnings: {count}. They follow the tables.", count=len(warnings))))
        self._show("<br>".join(lines), "\n".join([text, *warnings]))

    def _show(self, headline: str, text: str = "", *, is_busy: bool = False) -> None:
        self.headline.setText(headline)
        self.progress.setVisible(is_busy)
        self.text.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.text.setPlainText(text)


def _table_font() -> QFont:
    font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
    if language() == "zh":
        font.setFamilies([*_CHINESE_FONTS, font.family()])
    return font

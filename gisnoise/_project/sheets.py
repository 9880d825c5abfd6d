"""`[sheets]`: how maps are drawn."""

from pathlib import Path

from gisnoise._project.base import Settings


class SheetSettings(Settings):
    """`range` holds the lowest and highest band edges [dB(A)]; the end bands are open."""

    range: tuple[int, int] = (35, 80)
    title: str | None = None
    basemap: Path | None = None

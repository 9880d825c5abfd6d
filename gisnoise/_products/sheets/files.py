"""What the sheets' files are called."""

from collections.abc import Sequence
from itertools import count

from gisnoise._products.names import safe_file_names


def file_names(
    areas: Sequence[str], themes: Sequence[str], suffix: str = ""
) -> tuple[list[str], list[list[str]], str]:
    """Each area's PDF, its PNG for each theme, and the atlas's PDF.

    No two are the same: the area ``a_b`` in scenario ``c`` does not replace ``a`` in ``b_c``.
    """
    stems, endings = safe_file_names(areas), safe_file_names(themes)
    taken: set[str] = set()

    def unused(stem: str, extension: str) -> str:
        names = (f"{stem}_{number}{extension}" if number > 1 else stem + extension for number in count(1))
        name = next(name for name in names if name.casefold() not in taken)
        taken.add(name.casefold())
        return name

    documents = [unused(stems[area] + suffix, ".pdf") for area in areas]
    pictures = [[unused(f"{stems[area]}_{endings[theme]}", ".png") for theme in themes] for area in areas]
    return documents, pictures, unused(f"atlas{suffix}", ".pdf")

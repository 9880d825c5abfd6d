"""The grade of an assessment under HJ 2.4."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from gisnoise._findings import Findings


@dataclass(frozen=True)
class Grade:
    """`value` is 1 (the most thorough), 2 or 3; `computed` is that before the user raised it.

    `rise` is the greatest increase at a receiver [dB], NaN if none is known. It is `complete` if every
    receiver has a background.
    """

    value: int
    computed: int
    zones: tuple[str, ...]
    rise: float
    complete: bool


def computed_grade(zones: Collection[str], rise: float) -> int:
    """1 for class 0 or a rise over 5 dB; 2 for class 1 or 2, or a rise of 3 to 5 dB; else 3."""
    if "0" in zones or rise > 5:
        return 1
    return 2 if "1" in zones or "2" in zones or rise >= 3 else 3


def find_grade(
    zones: Collection[str], rise: float, complete: bool, wanted: int | None, findings: Findings
) -> Grade:
    """The user's `wanted` grade counts only if it is the more thorough."""
    computed = computed_grade(zones, rise)
    if wanted is not None and wanted > computed:
        findings.warn(
            f"[assessment] has grade = {wanted}, but the results call for grade {computed}, which is used. "
            "The grade can be raised, not lowered.",
            chinese=f"项目文件指定的评价等级（{wanted} 级）低于预测结果对应的等级，已按 {computed} 级评价。",
        )
    value = min(computed, wanted or computed)
    return Grade(value, computed, tuple(sorted(zones)), rise, complete and not math.isnan(rise))

"""The conclusions. Every number in them is taken from the results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gisnoise._assess.report.counts import SQUARE_METRES_IN_HECTARE
from gisnoise._assess.report.criteria import grade_text, range_text
from gisnoise._assess.report.measures import compared
from gisnoise._assess.report.words import Words, shown, shown_excess
from gisnoise._assess.result import Case, Results
from gisnoise._assess.verdicts import needed_windows
from gisnoise._receivers.criteria import TIMES
from gisnoise.equations.limits import MAX_COMPLIANCE_DISTANCE, time_of


def conclusions(results: Results, t: Words) -> Iterator[str]:
    """One paragraph for each finding on the roads."""
    if not results.scenarios:
        return
    yield range_text(results, t) + t(" ", "") + grade_text(results, t)
    rows = results.base.outcome.rows
    for time in TIMES:
        own = rows[rows["scenario"].isin(_names(results, time))].dropna(subset="predicted")
        if len(own):
            yield _at_receivers(own, time, t)
    if reservations := "".join(_reservations(results, t)).strip():
        yield reservations
    if len(results.compliance):
        yield _distances(results, t)
    yield _counts(results, t)
    if windows := _windows(results, results.base, t):
        yield t("With no measure outdoors, ", "不采取室外降噪措施时，") + windows
    for variant in results.variants:
        yield _effect(results, variant, t)


def _names(results: Results, time: str) -> list[str]:
    return [each.name for each in results.scenarios if time_of(each.period) == time]


def _when(time: str, t: Words) -> str:
    return t("by day", "昼间") if time == "day" else t("at night", "夜间")


def _targets(rows: pd.DataFrame) -> list[str]:
    return list(rows.drop_duplicates("target")["name"])


def _at_receivers(rows: pd.DataFrame, time: str, t: Words) -> str:
    count, levels, over = rows["target"].nunique(), t.span(rows["predicted"]), rows[rows["exceedance"] > 0]
    text = t(
        f"{_when(time, t).capitalize()}, the predicted level at {t.count(count, 'receiver')} is {levels} "
        "dB(A). ",
        f"{count} 处保护目标的{_when(time, t)}预测值为 {levels} dB(A)，",
    )
    if over.empty:
        if rows["background"].isna().any():
            return text + t(
                "None exceeds its limit, but backgrounds are lacking.",
                "未见超标，但尚缺背景值，不能据此判定达标。",
            )
        return text + t("None exceeds its limit.", "均达标。")
    names, worst = _targets(over), over.loc[over["exceedance"].idxmax()]
    excess = shown_excess(worst["exceedance"])
    return text + t(
        f"The limit is exceeded at {len(names):,} of them: {t.listing(names)}. The greatest exceedance is "
        f"{excess} dB, at {t.spot(worst)}.",
        f"其中 {len(names)} 处超标（{t.listing(names)}），最大超标量为 {excess} dB，出现在{t.spot(worst)}。",
    )


def _reservations(results: Results, t: Words) -> Iterator[str]:
    """What keeps a receiver's result from being a plain pass or fail."""
    rows, points = results.base.outcome.rows, results.base.outcome.points
    if points.empty:
        yield t("No receiver was assessed. ", "未对任何保护目标进行评价。")
    for concerned, english, chinese in (
        (
            rows[rows["predicted"].isna()],
            "No level was found, in some or all scenarios, and so nothing is judged, at {}. ",
            "{}在部分或全部时段没有预测值，未作达标评价。",
        ),
        (
            rows[rows["background"].isna()],
            "There is no background for {}, so the predicted level there is too low. ",
            "{}缺少背景值，预测值偏低，应补充监测后复核。",
        ),
        (
            points[points["zone_assumed"].astype(bool)],
            "The class, and with it the limit, is only assumed for {}. ",
            "{}的功能区类别为暂定，应核实后复核。",
        ),
        (
            rows[rows["background"] > rows["limit"]],
            "The background alone exceeds the limit at {}, which no measure on the road can cure. ",
            "{}的背景值已超标，仅靠道路降噪措施无法达标。",
        ),
    ):
        if len(concerned):
            yield t(english, chinese).format(t.listing(_targets(concerned)))


def _distances(results: Results, t: Words) -> str:
    parts = []
    for zone, own in results.compliance.groupby("zone"):
        distances = []
        for time in TIMES:
            if len(found := own["from_centreline"][own["scenario"].isin(_names(results, time))]):
                metres = shown(found.max()) if np.isfinite(found.max()) else f"> {MAX_COMPLIANCE_DISTANCE:g}"
                everywhere = t(f"everywhere {_when(time, t)}", f"{_when(time, t)}各处均达标")
                distances.append(
                    t(f"from {metres} m {_when(time, t)}", f"{_when(time, t)} {metres} m")
                    if found.max()
                    else everywhere
                )
        parts.append(t(f"class {zone} is met {t.listing(distances)}", f"{zone} 类区{'，'.join(distances)}"))
    return t(
        f"In open field, on the worst section and counted from the centreline, {'; '.join(parts)}.",
        f"空旷条件下，各路段距道路中心线的最大达标距离为：{'；'.join(parts)}。",
    )


def _above(case: Case) -> tuple[int, int]:
    """The buildings above a limit in any scenario, and their households that are so in their worst."""
    over = case.outcome.buildings[case.outcome.buildings["exceedance"] > 0]
    return over["building"].nunique(), int(over.groupby("building")["households_above"].max().sum())


def _counts(results: Results, t: Words) -> str:
    text, areas = "", results.base.areas.sum(axis=1)
    if len(results.buildings):
        (buildings, households), count = _above(results.base), len(results.buildings)
        estimated = bool(results.buildings["estimated"].any())
        text = t(
            f"Of {t.count(count, 'building')} in the range, a limit is exceeded at {buildings:,} in at "
            "least one scenario, which concerns "
            f"{'an estimated ' * estimated}{t.count(households, 'household')}. ",
            f"评价范围内 {count} 栋建筑物中，有 {buildings} 栋在至少一个预测时段超标，"
            f"涉及{'约' * estimated} {households} 户。",
        )
        if not buildings:
            text = t(
                f"No limit is exceeded at the {t.count(count, 'building')} in the range. ",
                f"评价范围内 {count} 栋建筑物未见超标。",
            )
        if results.base.outcome.facades["background"].isna().any():
            text += t(
                "For want of backgrounds, there may be more. ", "因缺少背景值，超标建筑物数量可能偏少。"
            )
        if buildings and results.base.outcome.points["target"].max() < len(results.base.site.receivers):
            text += t(
                "The named receivers need not stand for all of these; tables.xlsx lists the buildings. ",
                "指定的保护目标未必涵盖这些建筑物，其清单见 tables.xlsx。",
            )
    if not areas.any():
        return text + t(
            "Outside the roads, no mapped ground is above its limit.",
            "网格范围内，道路边界线以外没有贡献值超标的区域。",
        )
    area, scenario = shown(areas.max() / SQUARE_METRES_IN_HECTARE, 2), t.scenario(str(areas.idxmax()))
    return text + t(
        f"The mapped ground above the limit is largest in {scenario}, at {area} ha.",
        f"网格范围内贡献值超标面积以{scenario}最大，为 {area} hm²。",
    )


def _effect(results: Results, variant: Case, t: Words) -> str:
    both = compared(results, variant)
    before, after = both[both["exceedance"] > 0], both[both["remaining"] > 0]
    text = t(f"With “{variant.title}”", f"采取“{variant.title}”方案后，")
    if both["effect"].max() >= 0.05:
        best = both.loc[both["effect"].idxmax()]
        text += t(
            f", the predicted level falls by up to {shown(best['effect'])} dB, at {t.spot(best)}.",
            f"预测值最多降低 {shown(best['effect'])} dB，出现在{t.spot(best)}。",
        )
    elif (both["predicted"].notna() & both["after"].isna()).any():
        text += t(", no traffic is left to be heard in some scenarios.", "部分时段不再有交通噪声贡献。")
    else:
        text += t(", the predicted level falls at no receiver.", "各保护目标的预测值均无明显降低。")
    if cured := _targets(before[~before["target"].isin(after["target"])]):
        text += t(f" It brings {t.listing(cured)} within the limits.", f"{t.listing(cured)}由超标转为达标。")
    if len(after):
        names, excess = _targets(after), shown_excess(after["remaining"].max())
        text += t(
            f" A limit is still exceeded at {t.count(len(names), 'receiver')} ({t.listing(names)}), by up "
            f"to {excess} dB. ",
            f"仍有 {len(names)} 处超标（{t.listing(names)}），最大超标量为 {excess} dB，",
        )
        windows = _windows(results, variant, t)
        text += windows[:1].upper() + windows[1:]
    elif len(before):
        text += t(" No receiver then exceeds a limit.", "各保护目标均不再超标。")
    if cured and both["background"][both["target"].isin(before["target"])].isna().any():
        text += t(" Backgrounds are lacking, so this is provisional.", "因缺少背景值，该结论为暂定。")
    if len(results.buildings):
        old, new = _above(results.base)[0], _above(variant)[0]
        text += t(
            f" Buildings above a limit: {old:,} before, {new:,} after.",
            f"超标建筑物在措施前为 {old} 栋，措施后为 {new} 栋。",
        )
    return text


def _windows(results: Results, case: Case, t: Words) -> str:
    needed = needed_windows(case.outcome.rows, results.scenarios, results.project.assessment)
    if needed.empty:
        return ""
    worst = needed.loc[needed["insulation"].idxmax()]
    insulation = shown(worst["insulation"])
    text = t(
        f"the receivers above their limit need windows of up to {insulation} dB to meet the indoor limit",
        f"超标保护目标为满足室内限值所需的隔声量最大为 {insulation} dB，",
    )
    if not worst["grade"]:
        return text + t("; even grade I is not enough.", "Ⅰ级隔声窗仍不能满足。")
    return text + t(f"; grade {worst['grade']} is enough.", f"{t.window(worst['grade'])}隔声窗可满足。")

"""This module writes the chapter on the prediction model, with only the formulas that the run used."""

from collections.abc import Iterator

import numpy as np

from gisnoise._assess.report.model import Block, Chapter, Formula, headed
from gisnoise._assess.report.standards import has_modelled_speeds, propagation_method
from gisnoise._assess.report.words import paragraph
from gisnoise._assess.result import Results
from gisnoise._common.i18n import _, pgettext
from gisnoise._emission.settings import low_flow_reading
from gisnoise.equations.emission import HJ_CONSTANT, JTJ_CONSTANT


def model_chapter(results: Results) -> Chapter:
    """Return the chapter with the formulas and the parameters."""
    parts: dict[str, list[Block]] = {}
    foreign = propagation_method(results.project.method)
    if results.scenarios:
        parts[_("Road traffic")] = [*_road_level(results, foreign), *_emission(results)]
    if results.base.site.construction.scenarios and not foreign:
        parts[pgettext("heading", "Point sources")] = list(_point_sources())
    parts[_("Attenuation along the path")] = [
        *(_other_propagation(results, foreign) if foreign else _attenuation(results)),
        *_reflections(results),
    ]
    parts[_("Predicted level")] = list(_prediction())
    parts[pgettext("heading", "Parameters")] = [_parameters(results)]
    return Chapter(_("Prediction model"), headed(parts))


def _road_level(results: Results, foreign: str) -> Iterator[Block]:
    method = results.project.method
    constant = JTJ_CONSTANT if method.standard == "jtj005-96" else HJ_CONSTANT
    corrections = ("ΔL", _("the sum of the corrections, in dB"))
    traffic = [
        ("L_{0,i}", _("the level of one vehicle at 7.5 m, in dB(A)")),
        ("N_i", _("the flow, in veh/h")),
        ("v_i", _("the mean speed, in km/h")),
        ("T", "1 h"),
    ]
    if method.emission or foreign or not _has_traffic(results):
        yield _("Road traffic noise is predicted by this method: {label}.", label=results.label)
        if not method.emission and _has_traffic(results):
            yield _("The sound power of each vehicle class follows from its hourly level at 7.5 m:")
            yield Formula(
                rf"L_i = L_{{0,i}} + 10 lg(\frac{{N_i}}{{v_i T}}) + ΔL − {-constant:g}",
                [*traffic, corrections],
            )
        return
    yield _(
        "Road traffic noise is predicted by {label}. The hourly level of vehicle class i is:",
        label=results.label,
    )
    yield Formula(
        r"L_{eq,i} = L_{0,i} + 10 lg(\frac{N_i}{v_i T}) + ΔL_d + 10 lg(\frac{θ}{π}) + ΔL − A"
        f" − {-constant:g}",
        [
            *traffic,
            ("ΔL_d", _("the distance term, in dB")),
            ("θ", _("the angle that the road subtends at the receiver, in radians")),
            corrections,
            ("A", _("the attenuation along the path, in dB")),
        ],
    )
    yield from _distance_term(results)
    yield _("The contribution is the energy sum over all vehicle classes and parts of the roads:")
    yield Formula(r"L_{eqg} = 10 lg \sum_{i}{10^{0.1 L_{eq,i}}}")


def _has_traffic(results: Results) -> bool:
    """Return whether any road's emission comes from vehicles, and not from a given sound power."""
    return bool((results.emission.flow > 0).any())


def _distance_term(results: Results) -> Iterator[Block]:
    emission, distance = results.emission, ("r", _("the distance from the source line, in m"))
    moving = np.isfinite(emission.level)
    if np.isfinite(emission.knee[moving]).any():
        yield _("The distance term depends on the headway between vehicles:")
        yield Formula(r"ΔL_d = −20 K_1 K_2 lg(\frac{r}{7.5}) \text{    }(r ≤ \frac{d}{2})")
        yield Formula(
            r"ΔL_d = −20 K_1 [K_2 lg(\frac{0.5 d}{7}) + 0.5 lg(\frac{r}{0.5 d})] "
            r"\text{    }(r > \frac{d}{2})",
            [
                distance,
                ("d", _("the headway 1000 v/N, in m")),
                ("K_1", "0.9"),
                ("K_2", _("a factor for the headway")),
            ],
        )
        return
    low = emission.near_slope[moving] > 0
    usual, steep = r"ΔL_d = 10 lg(\frac{7.5}{r})", r"ΔL_d = 15 lg(\frac{7.5}{r})"
    if low.any() and not low.all():
        yield _("The distance term depends on whether the flow reaches 300 veh/h:")
        text = rf"{usual} \text{{  }}(N ≥ 300) \text{{,      }} {steep} \text{{  }}(N < 300)"
    else:
        yield (
            _("All flows are under 300 veh/h, so the distance term is:")
            if low.any()
            else _("The distance term is:")
        )
        text = steep if low.any() else usual
    tested = {
        "class": _("the flow of the vehicle class, in veh/h"),
        "total": _("the road's whole flow, in veh/h"),
    }
    flow = (
        "N",
        tested.get(low_flow_reading(results.project.method), _("the project's greatest flow, in veh/h")),
    )
    yield Formula(text, [distance, *[flow] * bool(low.any() and not low.all())])


def _emission(results: Results) -> Iterator[Block]:
    method, roads = results.project.method, results.base.site.roads
    if method.emission or not _has_traffic(results):
        return
    if method.standard == "jtj005-96":
        standard, levels = "JTJ 005-96", ("59.3 + 0.23 v", "62.6 + 0.32 v", "77.2 + 0.18 v")
    else:
        standard, levels = "JTG B03-2006", ("12.6 + 34.73 lg v", "8.8 + 40.48 lg v", "22.0 + 36.32 lg v")
    yield _(
        "By {standard}, the levels of one small (S), medium (M) and large (L) vehicle at 7.5 m are:",
        standard=standard,
    )
    for letter, level in zip("SML", levels, strict=True):
        yield Formula(rf"L_{{0,\text{{{letter}}}}} = {level}")
    yield from _speeds(results)
    if (results.roads["gradient"] != 0).any():
        if method.standard == "jtg-b03-2006":
            yield _("Gradients above 3, 5 and 7 % add 1, 3 and 5 dB for medium and large vehicles.")
        else:
            yield _("The correction for the gradient is:")
            factor = _("50, 73 and 98 for small, medium and large vehicles")
            yield Formula("ΔL_β = k β", [("β", _("the gradient, as a fraction")), ("k", factor)])
    if (roads["surface"] == "concrete").any():
        yield _("A concrete surface adds 1.0, 1.5 and 2.0 dB at 30, 40 and 50 km/h or more.")


def _speeds(results: Results) -> Iterator[Block]:
    method = results.project.method
    if not has_modelled_speeds(results):
        yield _("The speeds are those given with the traffic.")
    elif method.speed == "design":
        yield _("Where no speed is given, the design speed is used.")
    elif method.standard == "jtj005-96":
        yield _("Where no speed is given, it follows from the daytime flow, and is 20 % lower at night:")
        yield Formula(
            r"v_{\text{S}} = 237 N^{−0.1602} \frac{v_d}{120} \text{,      } "
            r"v_{\text{M}} = 212 N^{−0.1747} \frac{v_d}{120} \text{,      } v_{\text{L}} = 0.8 v_{\text{M}}",
            [("v_d", _("the design speed, in km/h"))],
        )
    else:
        if method.standard == "hj1358-2024":
            yield _(
                "Where no speed is given, it follows from the load V/C: a share of the free speed up to 0.2, "
                "half the design speed above 0.7, and between them the formula of JTG B03-2006:"
            )
        else:
            yield _("Where no speed is given, it follows from the flow, by JTG B03-2006:")
        yield Formula(
            r"v_i = (k_1 u_i + k_2 + \frac{1}{k_3 u_i + k_4}) \frac{v_d}{120} \text{,      } "
            r"u_i = q [η_i + m_i (1 − η_i)]",
            [
                ("v_d", _("the design speed, in km/h")),
                ("q", _("the flow in one lane, in veh/h")),
                ("η_i", _("the class's share of the flow")),
                (r"k_1 \text{…} k_4 \text{, } m_i", _("the class's coefficients in annex C of the standard")),
            ],
        )


def _point_sources() -> Iterator[Block]:
    yield _("Machines are point sources, summed by energy, each weighted by its operating time:")
    yield Formula(
        r"L_{eqg} = 10 lg \sum_{j}{n_j t_j 10^{0.1 L_j}} \text{,      } "
        r"L_j = L_j (r_0) − 20 lg(\frac{r}{r_0}) − A",
        [
            ("L_j (r_0)", _("one machine's level at the reference distance, in dB(A)")),
            ("n_j", _("the number of machines")),
            ("t_j", _("the fraction of the time that they operate")),
        ],
    )


def _attenuation(results: Results) -> Iterator[Block]:
    method, site = results.project.method.effective, results.base.site
    by_area = len(site.buildings) and results.scenarios and method.buildings in ("housing", "rows")
    soft = method.ground == "soft" or (site.ground["soft"] > 0).any()
    screening = ["A_{bar}"] * _has_edges(results) + ["A_{hous}"] * bool(by_area)
    terms = [" + ".join(screening)] if screening else []
    if soft:
        terms = [f"max(A_{{gr}}, {terms[0]})"] if terms else ["A_{gr}"]
    terms += ["A_{atm}"] * bool(method.absorption) + ["A_{fol}"] * bool(len(site.foliage))
    if not terms:
        yield _("The ground is hard and open, and air absorption is left out, so only the distance counts.")
        return
    yield _("The attenuation is found for each ray from the source to the receiver, at 500 Hz:")
    yield Formula(f"A = {' + '.join(terms)}")
    if method.absorption:
        yield Formula(
            r"A_{atm} = \frac{α (r − r_0)}{1000}",
            [
                ("α", _("the air's absorption, {value:.3g} dB/km", value=method.absorption)),
                ("r_0", _("the reference distance, 7.5 m for roads")),
            ],
        )
    if soft:
        yield Formula(
            r"A_{gr} = 4.8 − \frac{2 h_m}{r} (17 + \frac{300}{r})",
            [
                ("A_{gr}", _("the attenuation over soft ground, and 0 if negative")),
                ("h_m", _("the path's mean height above the ground, in m")),
            ],
        )
    if "A_{bar}" in screening:
        yield Formula(
            r"A_{bar} = 10 lg(3 + 20 \frac{2 δ}{λ})",
            [
                ("A_{bar}", _("the screening, at most 20 dB over one edge and 25 dB over several")),
                ("δ", _("the path difference, in m")),
                ("λ", _("the wavelength, 0.68 m")),
            ],
        )
    if by_area and method.buildings == "housing":
        yield Formula(
            "A_{hous} = 0.1 B d_b − 10 lg(1 − p)",
            [
                ("A_{hous}", _("the attenuation by housing, at most 10 dB")),
                ("B", _("the fraction of the ground that is built on")),
                ("d_b", _("the length of the path through the housing, in m")),
                ("p", _("the share of the road that a row of façades covers")),
            ],
        )
    elif by_area:
        yield _(
            "A first row of houses attenuates by 3 dB if it covers 40 to 60 % of the road, and 5 dB from 70 "
            "%. Each further row adds 1.5 dB, up to 10 dB in all."
        )
    if len(site.foliage):
        yield _(
            "Trees attenuate by 1 dB on a path of 10 to 20 m through them, and then by 0.05 dB/m up to 200 m."
        )


def _has_edges(results: Results) -> bool:
    """Return whether sound is diffracted anywhere, with or without the measures."""
    site, buildings = results.base.site, results.project.method.buildings
    return bool(
        any(len(case.site.barriers) for case in (results.base, *results.variants))
        or results.has_option("barrier")
        or len(site.construction.hoardings)
        or site.terrain is not None
        or (
            len(site.buildings)
            and (buildings == "diffraction" or (site.construction.scenarios and buildings != "none"))
        )
        or results.base.evaluation.points["form"].isin(["embankment", "cutting", "bridge"]).any()
        or (site.roads["elevation"] != 0).any()
        or site.roads.has_z.any()
    )


def _other_propagation(results: Results, name: str) -> Iterator[Block]:
    yield paragraph(
        _(
            "Geometric divergence, air absorption, the ground effect and screening are computed by "
            "{method}, in place of the formulas of HJ 2.4.",
            method=name,
        ),
        _("That is not the model that the guideline recommends."),
    )


def _reflections(results: Results) -> Iterator[Block]:
    method = results.project.method
    if order := method.reflection_order:
        yield _(
            "Reflections from façades and barriers are traced as separate paths, up to order {order}. Each "
            "loses what its surfaces absorb.",
            order=order,
        )
    elif results.scenarios and method.reflections != "off" and len(results.base.site.buildings):
        factor, most = (2, 1.6) if method.reflections == "absorptive" else (4, 3.2)
        yield _("Where façades line both sides of a road, their reflections add:")
        yield Formula(
            rf"ΔL_r = min(\frac{{{factor} H}}{{w}}, {most})",
            [
                ("H", _("the mean height of the lower side, in m")),
                ("w", _("the distance between the façades, in m")),
            ],
        )
    if results.scenarios and method.junctions and not method.emission:
        yield _("Within 40, 70 and 100 m of a junction, 3, 2 and 1 dB are added.")


def _parameters(results: Results) -> str:
    method, site, sentences = results.project.method.effective, results.base.site, []
    if results.scenarios:
        height = results.emission.source_height
        sentences.append(_("The source lines run {height:g} m above the road.", height=height))
    if len(site.ground):
        sentences.append(_("The ground is soft or hard as its layer shows."))
    else:
        sentences.append(_("The ground is soft.") if method.ground == "soft" else _("The ground is hard."))
    sentences.append(
        _("The terrain is flat.") if site.terrain is None else _("The terrain is taken into account.")
    )
    screens = len(site.buildings) and method.buildings != "none"
    sentences.append(
        _("Buildings screen the sound.") if screens else _("No screening by buildings is counted.")
    )
    return paragraph(*sentences, _("The appendix lists all settings."))


def _prediction() -> Iterator[Block]:
    yield _("The predicted level is the energy sum of the contribution and the background:")
    yield Formula(
        "L_{eq} = 10 lg(10^{0.1 L_{eqg}} + 10^{0.1 L_{eqb}})",
        [("L_{eqg}", _("the contribution, in dB(A)")), ("L_{eqb}", _("the background, in dB(A)"))],
    )
    yield _(
        "The increase is the predicted level minus the existing level. Where no existing level is given, "
        "the background is used. The exceedance is the predicted level minus the limit."
    )

"""This module reads the alignments of a LandXML file as lines, and its surfaces as height points."""

from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._common.inventory import FileInventory
from gisnoise._read.crs.systems import vertical_unit
from gisnoise._read.formats.landxml.geometry import PROFILE_POINTS, PlanReader, numbers, profile_points
from gisnoise._read.formats.markup import parse_xml
from gisnoise._read.formats.triangles import tin_points
from gisnoise._read.layers.chainage import STATIONS, format_chainage, write_stations
from gisnoise._read.layers.layer import KINDS, LINES, Layer, as_geometry_array, select_layers
from gisnoise.errors import InputError
from gisnoise.settings.layers import LayerSettings

_METRES = {
    "millimeter": 0.001,
    "centimeter": 0.01,
    "meter": 1.0,
    "kilometer": 1000.0,
    "foot": 0.3048,
    "feet": 0.3048,
    "ussurveyfoot": 1200 / 3937,
    "inch": 0.0254,
    "mile": 1609.344,
    "miles": 1609.344,
}
_DESCRIPTIONS = ("Project", "Application", "FeatureDictionary", "Feature", "Units", "CoordinateSystem")
_SAGITTA = 0.02  # A flattened curve stays this near to the true one [m].
_MAX_MISFIT = 0.5  # [m]
_MALFORMED = (ValueError, LookupError, ArithmeticError)


def read_landxml(
    kind: str,
    path: Path,
    place: Message | str,
    settings: LayerSettings,
    wanted: list[str],
    diagnostics: Diagnostics,
) -> Layer:
    """Read one surface as the terrain, or all alignments as lines, unless `wanted` selects by name."""
    root = parse_xml(path, place, settings.encoding, diagnostics)
    if root.tag != "LandXML":
        message = Message(
            "{place} is not a {name} file. Check that it is the right file.", place=place, name="LandXML"
        )
        raise InputError(message)
    if LINES not in KINDS[kind].dimensions:
        message = Message(
            "{place}: LandXML can supply roads, barriers and terrain, but not {kind}. Check `file` under "
            "[{kind}].",
            place=place,
            kind=kind,
        )
        raise InputError(message)
    return _Reader(kind, root, place, settings, diagnostics).read(wanted)


class _Reader:
    """A reader of one file. It gives coordinates in the units of their CRS, or else in metres."""

    def __init__(
        self,
        kind: str,
        root: Element,
        place: Message | str,
        settings: LayerSettings,
        diagnostics: Diagnostics,
    ) -> None:
        self.kind, self.root, self.place = kind, root, place
        self.settings, self.diagnostics, self.inventory = settings, diagnostics, FileInventory()
        self.unit = self._unit("linearUnit", None)
        self.z_unit = self._unit("elevationUnit", self.unit)
        self.crs = _stated_crs(root)
        target = _crs(settings.crs) if settings.crs else self.crs
        plan_unit = target.axis_info[0].unit_conversion_factor if target and target.is_projected else 1.0
        z_unit = vertical_unit(target) or vertical_unit(self.crs) or plan_unit
        # A unit in the project file is applied later, and replaces the file's own.
        self.scale = np.array([self.unit / plan_unit] * 2 + [self.z_unit / z_unit])
        if settings.units != "m":
            self.scale[:] = 1
        if settings.vertical_units:
            self.scale[2] = 1
        named = {point.get("name", ""): point for point in root.iter("CgPoint") if len(numbers(point))}
        self.plan = PlanReader(named, _SAGITTA / self.unit, settings.swap_xy)

    def read(self, wanted: list[str]) -> Layer:
        """Return the selected alignments or surfaces, with their names as feature ids."""
        tag = "Surface" if self.kind == "terrain" else "Alignment"
        found = [(item.get("name") or str(n), item) for n, item in enumerate(self.root.iter(tag), 1)]
        if not found:
            message = Message(
                "{place} has no <{tag}>, which [{kind}] needs. Export the LandXML again, with it selected.",
                place=self.place,
                tag=tag,
                kind=self.kind,
            )
            raise InputError(message)
        names = dict.fromkeys(name for name, _ in found)
        chosen = select_layers(self.kind, names, wanted or ([] if tag == "Surface" else ["*"]), self.place)
        if len(chosen) > 1 and not wanted and not self.settings.where:
            message = Message(
                "{place}: all its alignments are read as {kind}: {names}. If some are alternatives or edges, "
                'list the right ones in `layer`; layer = "*" confirms them all.',
                place=self.place,
                kind=self.kind,
                names=first_few(chosen, 10),
            )
            self.diagnostics.warn(message, layer=self.kind)
        rows = [self._feature(name, element) for name, element in found if name in chosen]
        for name in names:
            (self.inventory.use if name in chosen else self.inventory.skip)("layer", name)
        self.inventory.use("entity", tag)
        self._note_children(self.root, (f"{tag}s", "CgPoints"))
        table = pd.DataFrame(rows)
        return Layer(
            self.kind,
            self.place,
            table.drop(columns=["feature", "geometry"]),
            as_geometry_array(row["geometry"] for row in rows),
            table["feature"].to_numpy(object),
            self.crs,
            inventory=self.inventory,
        )

    def _unit(self, key: str, default: float | None) -> float:
        word = next((system.get(key) for system in self.root.iterfind("Units/*")), None)
        if word is None and default is not None:
            return default
        if word is None:
            message = Message("{place} states no unit of length, so it is read in metres.", place=self.place)
            self.diagnostics.warn(message, layer=self.kind)
            return 1.0
        if word.casefold() not in _METRES:
            message = Message(
                '{place} has the unknown unit "{unit}". Export it in metres.', place=self.place, unit=word
            )
            raise InputError(message)
        self.inventory.use("unit", word, key)
        return _METRES[word.casefold()]

    def _note_children(self, element: Element, used: tuple[str, ...]) -> None:
        for child in element:
            if child.tag in used:
                self.inventory.use("entity", child.tag)
            elif child.tag in _DESCRIPTIONS:
                self.inventory.skip("entity", child.tag)
            else:
                self.inventory.add("entity", [child.tag])

    def _warn(self, name: str, problem: Message) -> None:
        message = Message('{place}, "{name}": {problem}', place=self.place, name=name, problem=problem)
        self.diagnostics.warn(message, layer=self.kind)

    def _feature(self, name: str, element: Element) -> dict[str, Any]:
        try:
            with np.errstate(divide="raise", invalid="raise"):
                row = self._surface(element) if self.kind == "terrain" else self._alignment(name, element)
        except _MALFORMED as error:
            message = Message(
                '{place}, "{name}": its geometry is incomplete or malformed ({cause}). Export it again.',
                place=self.place,
                name=name,
                cause=str(error),
            )
            raise InputError(message) from None
        return {"feature": name, **row}

    def _surface(self, surface: Element) -> dict[str, Any]:
        """Return the visible faces as height points, or else the points from which the surface is made."""
        points = {point.get("id", ""): point for point in surface.iterfind("Definition/Pnts/P")}
        xyz = np.array([numbers(point)[[1, 0, 2]] for point in points.values()]).reshape(-1, 3) * self.scale
        rows = {name: row for row, name in enumerate(points)}
        corners = [
            [rows[name] for name in (face.text or "").split()]
            for face in surface.iterfind("Definition/Faces/F")
            if face.get("i") != "1"
        ]
        faces = [(face[0], *face[n : n + 2]) for face in corners for n in range(1, len(face) - 1)]
        self._note_children(surface, ("Definition",) if points else ("SourceData",))
        if faces:
            return {"geometry": tin_points(xyz, np.array(faces), self.unit / self.scale[0])}
        if points:
            return {"geometry": shapely.multipoints(xyz)}
        parts = [
            (shapely.multipoints if source.tag == "DataPoints" else shapely.linestrings)(
                numbers(listed).reshape(-1, 3)[:, [1, 0, 2]] * self.scale
            )
            for source in surface.iter()
            if source.tag in ("DataPoints", "Breakline")
            for listed in source.iterfind("PntList3D")
        ]
        for contour in surface.iter("Contour"):
            plan = numbers(contour.find("PntList2D")).reshape(-1, 2)[:, ::-1]
            parts.append(
                shapely.linestrings(np.insert(plan, 2, float(contour.attrib["elev"]), 1) * self.scale)
            )
        return {"geometry": shapely.GeometryCollection(parts)}

    def _alignment(self, name: str, alignment: Element) -> dict[str, Any]:
        self._note_children(alignment, ("CoordGeom", "Profile", "StaEquation"))
        elements = [element for element in alignment.iterfind("CoordGeom/*") if element.tag != "Feature"]
        if not elements:
            return {"geometry": None, "road" if self.kind == "roads" else "name": name}
        start = float(alignment.get("staStart") or elements[0].get("staStart") or 0)
        plan, stations = self._plan(name, elements, start)
        equations = self._equations(name, alignment, start, stations[-1])
        profile = self._profile(name, alignment, stations, equations)
        if profile is not None:
            inner = profile[(profile[:, 0] > start) & (profile[:, 0] < stations[-1]), 0]
            nearest = np.abs(stations[np.searchsorted(stations, inner) + np.array([[-1], [0]])] - inner)
            cuts = np.union1d(stations, inner[nearest.min(axis=0) > self.plan.sagitta])
            plan, stations = np.interp(cuts, stations, plan), cuts
        z = [] if profile is None else [np.interp(stations, *profile.T)]
        xyz = np.column_stack([plan.real, plan.imag, *z])
        line = shapely.LineString(xyz * self.scale[: xyz.shape[1]]) if len(xyz) > 1 else None
        if self.kind != "roads":
            return {"geometry": line, "name": name}
        along = np.r_[0, np.abs(np.diff(plan)).cumsum()]
        marks = [
            (np.interp(internal, stations, along) / max(along[-1], 1e-9), ahead * self.unit)
            for internal, ahead in [(start, start), *equations]
        ]
        self.inventory.use("column", STATIONS, "chainage")
        return {"geometry": line, "road": name, STATIONS: write_stations(marks)}

    def _plan(self, name: str, elements: list[Element], start: float) -> tuple[np.ndarray, Floats]:
        """Return the vertices as x + iy, and their internal stations, which run on through equations."""
        points: list[np.ndarray] = []
        stations, gaps = [], []
        for element in elements:
            piece = self.plan.piece(element)
            self.inventory.use("entity", element.tag)
            if piece.misfit * self.unit > _MAX_MISFIT:
                message = Message(
                    '{place}, "{name}": the parameters of the <{tag}> at {chainage} miss its end point by '
                    "{misfit:.1f} m. LandXML puts the northing first; if this file does not, set swap_xy = "
                    "true under [{kind}]. Otherwise export it again.",
                    place=self.place,
                    name=name,
                    tag=element.tag,
                    chainage=format_chainage(start * self.unit),
                    misfit=piece.misfit * self.unit,
                    kind=self.kind,
                )
                raise InputError(message)
            if points and (gap := abs(piece.points[0] - points[-1][-1])) * self.unit > _MAX_MISFIT:
                gaps.append(format_chainage(start * self.unit))
                start += gap
            along = np.r_[0, np.abs(np.diff(piece.points)).cumsum()]
            points.append(piece.points)
            stations.append(start + along * piece.length / max(along[-1], 1e-9))
            start += piece.length
        if gaps:
            problem = Message(
                "its elements do not meet at {chainages}. Straight lines join them, and count in "
                "the chainage.",
                chainages=first_few(gaps),
            )
            self._warn(name, problem)
        is_new = np.diff(joined := np.concatenate(stations), prepend=-np.inf) > 1e-6
        return np.concatenate(points)[is_new], joined[is_new]

    def _equations(
        self, name: str, alignment: Element, start: float, end: float
    ) -> list[tuple[float, float]]:
        """Return the internal station of each station equation, and the station that follows it."""
        equations: list[tuple[float, float]] = []
        for element in alignment.iterfind("StaEquation"):
            shift = equations[-1][1] - equations[-1][0] if equations else 0.0
            internal = float(element.get("staInternal") or float(element.attrib["staBack"]) - shift)
            equations.append((internal, float(element.attrib["staAhead"])))
        if not (equations := sorted(equation for equation in equations if equation[0] < end)):
            return []
        internals, aheads = np.array([(start, start), *equations]).T
        backs = aheads + np.diff(internals, append=end)
        is_decreasing = alignment.find("StaEquation[@staIncrement='decreasing']") is not None
        is_used = np.diff(internals, append=end) > 0
        if is_decreasing or (np.diff(aheads[is_used]) < 0).any() or (np.diff(backs[is_used]) < 0).any():
            problem = Message(
                "its stations run backwards or start again, so its station equations are not used. "
                "Chainages are counted continuously from {start}; give the chainages of barriers, targets "
                "and traffic in the same way.",
                start=format_chainage(start * self.unit),
            )
            self._warn(name, problem)
            self.inventory.warned("entity", "StaEquation")
            return []
        repeats = [
            f"{format_chainage(ahead * self.unit)}~{format_chainage(back * self.unit)}"
            for ahead, back, counts in zip(aheads[1:], backs[:-1], is_used[:-1], strict=True)
            if counts and (back - ahead) * self.unit > 1
        ]
        if repeats:
            problem = Message(
                "a station equation repeats the chainages {ranges}. Such a chainage means the first of its "
                "two places.",
                ranges=first_few(repeats),
            )
            self._warn(name, problem)
        return equations

    def _profile(
        self, name: str, alignment: Element, stations: Floats, equations: list[tuple[float, float]]
    ) -> Floats | None:
        """Return the internal stations and the altitudes of the design profile, if there is one."""
        for ground in alignment.iterfind("Profile/ProfSurf"):
            self.inventory.add("entity", [ground.tag])
        if not (profiles := alignment.findall("Profile/ProfAlign")):
            return None
        elements = [element for element in profiles[0] if element.tag in PROFILE_POINTS]
        table = np.array([numbers(element)[:2] for element in elements]).reshape(-1, 2)
        if equations and len(table):
            # Profiles use internal stations, but some programs write those that the drawings show.
            internals, aheads = np.array([(stations[0], stations[0]), *equations]).T
            shown_end = stations[-1] + aheads[-1] - internals[-1]
            if abs(table[-1, 0] - shown_end) < min(abs(table[-1, 0] - stations[-1]), _MAX_MISFIT / self.unit):
                table[:, 0] += (internals - aheads)[
                    (np.searchsorted(aheads, table[:, 0], "right") - 1).clip(0)
                ]
        profile = profile_points(elements, table, self.plan.sagitta / 2)
        self.inventory.use("entity", "ProfAlign", "Z")
        if getattr(self.settings, "z", None) != "altitude":
            return profile
        if len(profiles) > 1:
            problem = Message(
                'it has several design profiles, and the first, "{first}", is used. To use another, export '
                "that one alone.",
                first=profiles[0].get("name", ""),
            )
            self._warn(name, problem)
        if max(profile[0, 0] - stations[0], stations[-1] - profile[-1, 0]) * self.unit > 1:
            problem = Message(
                "its profile covers only {start} to {end}. Beyond that, the line stays level.",
                start=format_chainage(profile[0, 0] * self.unit),
                end=format_chainage(profile[-1, 0] * self.unit),
            )
            self._warn(name, problem)
        return profile


def _crs(text: str) -> CRS | None:
    with suppress(CRSError):
        return CRS.from_user_input(text)
    return None


def _stated_crs(root: Element) -> CRS | None:
    if (system := root.find("CoordinateSystem")) is None:
        return None
    return _crs("EPSG:" + system.get("epsgCode", "").rpartition(":")[2]) or _crs(system.get("ogcWktCode", ""))

"""LandXML files are written here by hand, with the northing first, as the standard has it."""

import numpy as np
import pytest
from scipy.special import fresnel

from gisnoise._assess.measures.panels import find_panels
from gisnoise._output.sheets.atlas import cut_route
from gisnoise._output.sheets.viewport import Paper
from gisnoise._read.layers.chainage import Routes
from tests.read.layers.base import ORIGIN

METRIC = '<Metric linearUnit="meter"/>'
TIN = [(-600, -600, 10), (1600, -600, 10), (1600, 600, 34), (-600, 600, 34)]


def at(tag, x, y, unit=1.0):
    return f"<{tag}>{(ORIGIN[1] + y) / unit} {(ORIGIN[0] + x) / unit}</{tag}>"


def straight(start=(0, 0), end=(1000, 0), unit=1.0):
    return f"<Line>{at('Start', *start, unit)}{at('End', *end, unit)}</Line>"


def alignment(plan=None, more="", name="滨江路", start=0):
    body = f"<CoordGeom>{plan or straight()}</CoordGeom>{more}"
    return f'<Alignments><Alignment name="{name}" staStart="{start}">{body}</Alignment></Alignments>'


def surface(points, faces, name="EG"):
    listed = "".join(
        f'<P id="{n}">{ORIGIN[1] + y} {ORIGIN[0] + x} {z}</P>' for n, (x, y, z) in enumerate(points, 1)
    )
    definition = f'<Definition surfType="TIN"><Pnts>{listed}</Pnts><Faces>{faces}</Faces></Definition>'
    return f'<Surfaces><Surface name="{name}">{definition}</Surface></Surfaces>'


@pytest.fixture
def save(tmp_path):
    def save_file(body, units=METRIC, **settings):
        text = (
            '<?xml version="1.0" encoding="GB2312"?><LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2">'
            f'<Units>{units}</Units><CoordinateSystem epsgCode="4547"/>{body}</LandXML>'
        )
        (tmp_path / "design.xml").write_text(text, "gbk")
        return {"file": "design.xml", **settings}

    return save_file


def route_of(reading):
    return Routes(reading.site.roads, reading.project.roads)["滨江路"]


@pytest.mark.parametrize(
    ("units", "unit"), [(METRIC, 1), ('<Imperial linearUnit="USSurveyFoot"/>', 1200 / 3937)]
)
def test_an_alignment_gives_the_base_scene(read, base, save, units, unit):
    reading = read(roads=save(alignment(straight(unit=unit), start=1000 / unit), units))
    assert reading.levels == base
    assert not reading.warnings
    assert (route_of(reading).start, route_of(reading).end) == pytest.approx((1000, 2000))


@pytest.mark.parametrize(("rot", "side"), [("ccw", 1), ("cw", -1)])
def test_spirals_and_curves_follow_the_fresnel_integrals(read, save, rot, side):
    def clothoid(along):  # 100 m long, to a radius of 200 m.
        scale = np.sqrt(np.pi * 200 * 100)
        y, x = scale * np.array(fresnel(along / scale))
        return np.array([x, side * y])

    def circle(angle):
        return centre + 200 * np.array([np.sin(angle), -side * np.cos(angle)])

    centre = clothoid(100) + 200 * np.array([-np.sin(0.25), side * np.cos(0.25)])
    plan = (
        f'<Spiral length="100" radiusStart="INF" radiusEnd="200" rot="{rot}" spiType="clothoid">'
        f"{at('Start', 0, 0)}{at('End', *clothoid(100))}</Spiral>"
        f'<Curve rot="{rot}">{at("Start", *clothoid(100))}{at("Center", *centre)}'
        f"{at('End', *circle(4.25))}</Curve>"
    )
    route = route_of(read(roads=save(alignment(plan))))
    assert route.end == pytest.approx(900, abs=0.05)
    for chainage, expected in ((60, clothoid(60)), (500, circle(2.25))):
        assert route.point(chainage) - ORIGIN == pytest.approx(expected, abs=0.05)


def test_a_curve_that_contradicts_its_length_is_refused(refused, save):
    points = at("Start", 0, 0) + at("Center", 0, 200) + at("End", 200, 200)
    curve = f'<Curve rot="cw" length="314.16">{points}</Curve>'
    assert "swap_xy" in refused(roads=save(alignment(curve)))


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        ("<PVI>500 20</PVI>", [18, 20, 19]),
        ('<ParaCurve length="200">500 20</ParaCurve>', [18, 19, 18.75]),  # A L / 8 = 0.04 × 200 / 8
        ('<CircCurve length="200" radius="5000">500 20</CircCurve>', [18, 19, 18.75]),
        ('<UnsymParaCurve lengthIn="100" lengthOut="300">500 20</UnsymParaCurve>', [18, 18.5, 17.958]),
    ],
)
def test_the_profile_gives_the_altitudes(read, save, curve, expected):
    profile = f"<Profile><ProfAlign><PVI>0 10</PVI>{curve}<PVI>1000 10</PVI></ProfAlign></Profile>"
    line = read(roads=save(alignment(more=profile), z="altitude")).site.roads.geometry[0]
    assert [line.interpolate(along).z for along in (400, 500, 550)] == pytest.approx(expected, abs=0.015)
    assert 'z = "altitude"' in read(roads=save(alignment(more=profile))).warnings


@pytest.mark.parametrize(("ahead", "start"), [(12_000, "K12+100"), (10_250, "K10+350")])
def test_chainages_jump_at_a_station_equation(read, save, tmp_path, ahead, start):
    equation = f'<StaEquation staInternal="10300" staBack="10300" staAhead="{ahead}"/>'
    (tmp_path / "walls.csv").write_text(
        f"road,side,start,end,height\n滨江路,left,{start},{ahead + 200},3", "utf-8"
    )
    reading = read(roads=save(alignment(more=equation, start=10_000)), barriers={"file": "walls.csv"})
    assert reading.site.barriers.total_bounds[::2] - ORIGIN[0] == pytest.approx([400, 500])
    route = route_of(reading)
    assert [route.locate(ORIGIN[0] + x, ORIGIN[1]).chainage for x in (200, 900)] == pytest.approx(
        [10_200, ahead + 600]
    )
    assert ("K10+250~K10+300" in reading.warnings) == (ahead < 10_300)


def test_several_alignments_are_reported_or_selected(read, save):
    both = alignment() + alignment(straight((0, 200), (900, 200)), name="比较线")
    assert "滨江路, 比较线" in read(roads=save(both)).warnings
    assert read(roads=save(both, layer="比较线")).site.roads.length.tolist() == pytest.approx([900])


def test_a_surface_keeps_its_breaklines(read, save):
    # Delaunay would join the two near corners, and cut the ridge between the far ones.
    points = [(300, 0, 30), (700, 0, 30), (500, 120, 18), (500, -120, 18), (500, 900, 99)]
    terrain = save(surface(points, '<F>1 2 3</F><F>2 1 4</F><F i="1">1 3 5</F>'))
    x, y = (ORIGIN + np.array([(500, 0), (500, 60)])).T
    assert read(terrain=terrain).site.terrain.at(x, y) == pytest.approx([30, 24], abs=0.05)


def test_one_of_several_surfaces_must_be_chosen(refused, save):
    faces = "<F>1 2 3</F><F>1 3 4</F>"
    assert "EG, FG" in refused(terrain=save(surface(TIN, faces) + surface(TIN, faces, "FG")))


def test_entities_and_broken_elements_are_refused(refused, save, tmp_path):
    assert "malformed" in refused(roads=save(alignment("<Line><Start>1 2</Start></Line>")))
    (tmp_path / "name.txt").write_text("G1")
    (tmp_path / "a.xml").write_text(
        '<!DOCTYPE LandXML [<!ENTITY e SYSTEM "name.txt">]><LandXML>&e;</LandXML>'
    )
    assert "XML entities" in refused(roads={"file": "a.xml"})


def test_traffic_and_panels_follow_a_station_equation(read, save, tmp_path):
    rows = [
        "路段,桩号,时段,小型车,车速",
        "滨江路,K0+000~K2+200,昼间,900,60",
        "滨江路,K2+200~K2+700,昼间,400,60",
    ]
    (tmp_path / "traffic.csv").write_text("\n".join(rows), "utf-8")
    roads = save(alignment(more='<StaEquation staInternal="300" staAhead="2000"/>'))
    reading = read(roads=roads, traffic={"file": "traffic.csv"})
    assert reading.site.roads.length.tolist() == pytest.approx([500, 500])
    panels = find_panels(reading.site, reading.project, reading.site.receivers.geometry.to_numpy())
    left = panels[panels["side"] == "left"]
    assert left["length"].sum() == pytest.approx(1000)
    assert (left["start"].min(), left["end"].max()) == pytest.approx((0, 2700))


def test_ticks_and_sheets_skip_what_a_station_equation_skips(read, save):
    route = route_of(read(roads=save(alignment(more='<StaEquation staInternal="300" staAhead="9000"/>'))))
    assert route.round_chainages(200).tolist() == [0, 200, 9000, 9200, 9400, 9600]
    sheets = cut_route(route, Paper("A3"), 1000, 50)
    lengths = [route.distance_to(sheet.end) - route.distance_to(sheet.start) for sheet in sheets]
    assert min(lengths) > 0 and sum(lengths) == pytest.approx(1000)

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from shapely import affinity

import gisnoise
from tests.assess.sites import assess, line, points, receivers, road, traffic
from tests.mapping import scenes
from tests.mapping.scenes import X, Y, frame

pytestmark = pytest.mark.usefixtures("without_word")

PLACE = (505, 45)
WALL = {"side": "left", "start": "K0+300", "end": "K0+700", "height": 4}


def run(output, variants, **settings):
    return assess(output, **({"receivers": receivers(PLACE), "variants": variants} | settings))


def change(result, name):
    return (result.variants[name]["contribution"] - result.receivers["contribution"]).tolist()


def test_each_measure_on_the_road(tmp_path):
    variants = {
        "surface": {"surface": "low_noise"},
        "slower": {"speed": 50},
        "quiet nights": {"speed": 50, "periods": "night"},
        "no lower": {"speed": 80},
        "both": {"surface": "low_noise", "changes": [{"road": "G1", "speed": 50}]},
    }
    result = run(tmp_path, variants, traffic=traffic(large=0))
    slower = 24.73 * np.log10(50 / 60)  # 34.73 lg v − 10 lg v
    assert change(result, "surface") == pytest.approx([-3, -3], abs=0.01)
    assert change(result, "slower") == pytest.approx([slower, slower], abs=0.01)
    assert change(result, "quiet nights") == pytest.approx([0, slower], abs=0.01)
    assert change(result, "both") == pytest.approx([slower - 3] * 2, abs=0.01)
    assert any("Variant no lower: its measures change nothing" in each for each in result.record["warnings"])
    with rasterio.open(tmp_path / "variants/surface/difference/2030_day.tif") as raster:
        assert raster.read(1) == pytest.approx(-3, abs=0.01)


@pytest.mark.slow
def test_the_difference_bands_end_with_a_measure_that_makes_the_road_even(tmp_path):
    def turned(shape):
        return affinity.rotate(shape, 23, origin=(0, 0))

    def roads(middle_speed):
        parts = ((-3000, -100, 60), (-100, 100, middle_speed), (100, 3000, 60))
        return pd.concat([scenes.road(turned(line((a, 0), (b, 0))), speed=v) for a, b, v in parts])

    places = shapely.get_coordinates(
        turned(shapely.multipoints(np.mgrid[-150:151:7, -30:31:7].T.reshape(-1, 2)))
    )
    grid, variants = {"bounds": scenes.box(-170, -110, 170, 110)}, {"slow": {"speed": 60}}
    run(tmp_path, variants, roads=roads(100), traffic=None, grid=grid)
    before, after = (
        gisnoise.point_levels(roads=roads(speed), receivers=scenes.receivers(*places))["contribution"]
        for speed in (100, 60)
    )
    bands = geopandas.read_file(tmp_path / "variants/slow/assessment.gpkg", layer="difference")
    quieter = shapely.intersects_xy(bands[bands["high"] <= -3].union_all(), places + np.array([X, Y]))
    assert (before - after > 3.3).sum() > 100
    assert quieter[before - after > 3.3].all() and not quieter[before - after < 2.6].any()


@pytest.mark.slow
def test_a_speed_limit_lowers_modelled_speeds_like_a_design_speed(tmp_path):
    modelled = {"roads": road(design_speed=100), "traffic": traffic().drop(columns="speed")}
    result = run(
        tmp_path, {"always": {"speed": 80}, "nights": {"speed": 80, "periods": ["night"]}}, **modelled
    )
    slower = points(PLACE, **(modelled | {"roads": road(design_speed=80)}))["contribution"]
    assert result.variants["always"]["contribution"].tolist() == pytest.approx(slower)
    assert result.variants["nights"]["contribution"].tolist() == pytest.approx(
        [result.receivers["contribution"][0], slower[1]]
    )


def test_a_lorry_ban_at_night(tmp_path):
    result = run(tmp_path, {"ban": {"ban": "large", "periods": "night"}})
    cars = points(PLACE, traffic=traffic(large=0))["contribution"]
    assert result.variants["ban"]["contribution"].tolist() == pytest.approx(
        [result.receivers["contribution"][0], cars[1]]
    )


def test_a_measure_on_a_range_of_chainage(tmp_path):
    # Half the road, seen from its middle, 2 dB quieter.
    method = {"ground": "hard", "air_absorption": 0, "low_noise_correction": -2}
    variants = {"half": {"surface": "low_noise", "start": "K0+000", "end": 500}}
    result = run(tmp_path, variants, method=method, receivers=receivers((500, 45)))
    assert change(result, "half") == pytest.approx([10 * np.log10(0.5 + 0.5 * 10**-0.2)] * 2, abs=0.01)


def test_a_wall_listed_or_drawn_joins_those_that_stand(tmp_path):
    standing, wall = line((0, 8), (300, 8)), line((300, 3.75), (700, 3.75))
    frame([wall], height=[4]).to_file(tmp_path / "wall.gpkg")
    variants = {"listed": {"walls": [WALL]}, "a/drawn": {"barriers": str(tmp_path / "wall.gpkg")}}
    result = run(tmp_path / "out", variants, barriers=frame([standing], height=[3]))
    expected = points(PLACE, barriers=frame([standing, wall], height=[3, 4]))["contribution"]
    for name, folder in (("listed", "listed"), ("a/drawn", "a_drawn")):
        written = pd.read_csv(tmp_path / "out/variants" / folder / "receivers.csv")
        assert written["contribution"].tolist() == pytest.approx(expected, abs=0.01)
        assert max(change(result, name)) < -5
    with rasterio.open(tmp_path / "out/variants/listed/difference/2030_night.tif") as raster:
        behind, opposite = (value[0] for value in raster.sample([(X + 505, Y + 45), (X + 505, Y - 45)]))
    assert behind == pytest.approx(change(result, "listed")[1], abs=0.01) and abs(opposite) < 0.01
    assert str(tmp_path / "wall.gpkg") in result.record["inputs"]


@pytest.mark.parametrize(
    ("variant", "message"),
    [
        ({"title": "nothing"}, "give a measure"),
        ({"surface": "velvet"}, r"\[variants.x\].*no surface 'velvet'"),
        ({"speed": 40, "road": "G9"}, r'\[variants.x\] No road is called "G9"'),
        ({"speed": 40, "start": "K0+100"}, "both `start` and `end`"),
        ({"speed": 40, "start": "K3+100", "end": "K3+300"}, r"outside the road, which runs K0\+000–K1\+000"),
        ({"ban": "large", "periods": "evening"}, "has only day, night"),
        ({"walls": [WALL | {"end": "K5+000"}]}, r"\[variants.x\] walls, row 1: .*outside the road"),
        ({"barriers": "missing.gpkg"}, r"\[variants.x\].*missing.gpkg"),
    ],
)
def test_bad_variants_are_refused_before_anything_is_written(tmp_path, variant, message):
    with pytest.raises(gisnoise.InputError, match=message):
        run(tmp_path / "out", {"x": variant})
    assert not (tmp_path / "out").exists()


def test_check_lists_the_faults_of_all_variants():
    variants = {"a": {"surface": "velvet"}, "b": {"speed": 40, "road": "G9"}}
    (fault,) = gisnoise.check_project(roads=road(), traffic=traffic(), variants=variants).faults
    assert [line[:12] for line in fault.splitlines()] == ["[variants.a]", "[variants.b]"]


@pytest.mark.slow
@pytest.mark.parametrize("local", [False, True])
def test_the_walls_of_gisnoise_barrier_serve_as_a_variant(tmp_path, local):
    roads, school = road(), receivers(PLACE, zone=["4a"], background_day=[50], background_night=[40])
    if local:
        roads, school = (
            each.set_geometry(each.translate(-X, -Y)).set_crs(None, allow_override=True)
            for each in (roads, school)
        )
    site = {"roads": roads, "receivers": school, "traffic": traffic(large=30)}
    gisnoise.design_barriers(None, tmp_path / "walls", **site)
    variants = {"designed": {"barriers": str(tmp_path / "walls/barriers.gpkg")}}
    result = run(tmp_path / "out", variants, grid={"spacing": 100, "buffer": 50}, **site)
    assert result.receivers["exceedance"].max() > 0 and result.variants["designed"]["exceedance"].max() == 0


def test_each_error_of_a_variant_names_it_in_the_projects_language(tmp_path):
    variants = {"slow": {"changes": [{"speed": 40, "start": "K5+000", "end": "K6+000"}]}}
    with pytest.raises(
        gisnoise.InputError, match=r"^\[variants.slow\] K5\+000 至 K6\+000 超出道路的桩号范围"
    ):
        assess(tmp_path, language="zh", variants=variants)

import io
import os
import sys
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pypdf
import pytest
import rasterio
import shapely
from PIL import Image, ImageColor
from pyproj import Transformer
from rasterio.transform import from_bounds

import gisnoise
from gisnoise._output.colours import BAND_COLOURS
from gisnoise._output.sheets import check_sheets, draw_sheet, write_sheets
from gisnoise.errors import InputError
from tests.output.sheets.scenes import (
    DAY,
    NIGHT,
    ORIGIN,
    colour_at,
    frame,
    overview,
    pixels,
    placed,
    scene,
    texts,
)

RED, BLUE = (255, 0, 0), (0, 0, 255)
# As printed: two fifths of the way to white.
PALE_RED, PALE_BLUE = (255, 102, 102), (102, 102, 255)
# The pictures are red to the west of this easting and blue to the east of it.
DIVIDE = ORIGIN[0] + 450
HALF_EQUATOR = 20_037_508.34


def write_picture(path, crs="EPSG:4547", kind="rgb", east=DIVIDE):
    to_crs = Transformer.from_crs("EPSG:4547", crs or "EPSG:4547", always_xy=True)
    bounds = to_crs.transform_bounds(east - 2000, ORIGIN[1] - 2000, east + 2000, ORIGIN[1] + 2000)
    is_east = np.tile(np.arange(400) >= 200, (400, 1))
    bands = {
        "rgb": np.moveaxis(np.where(is_east[..., None], BLUE, RED), 2, 0).astype("uint8"),
        "deep": np.moveaxis(np.where(is_east[..., None], BLUE, RED), 2, 0).astype("uint16") * 16,
        "palette": is_east[None].astype("uint8"),
    }[kind]
    profile = {"width": 400, "height": 400, "count": len(bands), "dtype": bands.dtype, "crs": crs}
    profile["nodata"] = 0 if kind == "rgb" else None
    with rasterio.open(
        path, "w", driver="GTiff", transform=from_bounds(*bounds, 400, 400), **profile
    ) as raster:
        raster.write(bands)
        if kind == "palette":
            raster.write_colormap(1, {0: (*RED, 255), 1: (*BLUE, 255)})
    return path


def assert_under_the_bands(inputs):
    figure = draw_sheet(**inputs, scenario=DAY)
    image, viewport = pixels(figure), overview(inputs)
    assert not inputs["diagnostics"].warnings
    # With the road at 30°, the divide crosses these two lines 375 m and 618 m along it.
    for along, colour in ((345, PALE_RED), (405, PALE_BLUE)):
        assert colour_at(image, viewport, placed(shapely.Point(along, -250), 30)) == pytest.approx(
            colour, abs=2
        )
    band = np.array(ImageColor.getrgb(BAND_COLOURS[45]))
    for along, colour in ((580, PALE_RED), (660, PALE_BLUE)):
        found = colour_at(image, viewport, placed(shapely.Point(along, 170), 30))
        assert found == pytest.approx(0.65 * band + 0.35 * np.array(colour), abs=3)
    return figure


@pytest.mark.parametrize(
    ("crs", "kind"), [("EPSG:4547", "rgb"), ("EPSG:4326", "palette"), ("EPSG:3857", "deep"), (None, "rgb")]
)
def test_a_geotiff_lies_in_its_place_under_see_through_bands(tmp_path, crs, kind):
    figure = assert_under_the_bands(scene(30, basemap=write_picture(tmp_path / "影像.tif", crs, kind)))
    assert "Basemap: 影像.tif" in texts(figure)


def test_the_pdf_holds_the_basemap_as_a_jpeg(tmp_path):
    inputs = scene(30, basemap=write_picture(tmp_path / "photo.tif"))
    *_, pdf = write_sheets(tmp_path, **inputs, scenarios=(DAY, NIGHT))
    for page in pypdf.PdfReader(pdf).pages:
        picture = page.images[0].image
        assert picture.format == "JPEG"
        assert picture.getpixel((5, 5)) == pytest.approx(PALE_RED, abs=4)
        assert picture.getpixel((picture.width - 5, 5)) == pytest.approx(PALE_BLUE, abs=4)


def test_a_basemap_of_another_place_is_warned_of(tmp_path):
    inputs = scene(basemap=write_picture(tmp_path / "photo.tif", east=DIVIDE + 50_000))
    draw_sheet(**inputs, scenario=DAY)
    assert "photo.tif does not cover" in inputs["diagnostics"].warnings[0].message


@pytest.mark.parametrize(
    ("name", "cause"),
    [("gone.tif", "does not exist"), ("text.tif", "cannot be read"), ("plain.png", "not georeferenced")],
)
def test_a_bad_file_is_told_before_the_computation(tmp_path, name, cause):
    (tmp_path / "text.tif").write_text("not a picture")
    Image.new("RGB", (4, 4)).save(tmp_path / "plain.png")
    inputs = scene(basemap=tmp_path / name)
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        check_sheets(inputs["site"], inputs["project"], inputs["diagnostics"])


class Tiles(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        self.server.agents.add(self.headers["User-Agent"])
        mode, zoom, column, _ = self.path.split("?")[0].strip("/").split("/")
        if mode == "hangup":
            return
        x = ((int(column) + (np.arange(256) + 0.5) / 256) / 2 ** int(zoom) * 2 - 1) * HALF_EQUATOR
        row = np.where(x[:, None] > self.server.divide, BLUE, RED).astype("uint8")
        tile = io.BytesIO()
        Image.fromarray(np.tile(row, (256, 1, 1))).save(tile, "png")
        self.send_response(int(mode) if mode.isdigit() else 200)
        self.end_headers()
        self.wfile.write({"html": b"<p>Log in</p>", "cut": tile.getvalue()[:99]}.get(mode, tile.getvalue()))

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    pytest.importorskip("contextily")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("GISNOISE_CACHE_DIR", str(tmp_path / "cache"))
    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        server.asked, server.agents = [], set()
        server.divide = Transformer.from_crs(4547, 3857, always_xy=True).transform(DIVIDE, ORIGIN[1])[0]
        server.address = lambda mode: (
            f"http://127.0.0.1:{server.server_port}/{mode}/{{z}}/{{x}}/{{y}}?key=k3y"
        )
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_web_tiles_lie_in_their_place_with_their_credit(server):
    figure = assert_under_the_bands(
        scene(30, tiles=server.address("good"), attribution="© Mappers", tile_zoom=15)
    )
    assert "Basemap: © Mappers" in texts(figure)
    assert {path.split("/")[2] for path in server.asked} == {"15"}


def test_tiles_are_asked_for_under_our_name_and_kept_on_disk_for_a_month(server, tmp_path):
    def requests():
        server.asked.clear()
        draw_sheet(**scene(tiles=server.address("good"), tile_zoom=13), scenario=DAY)
        return len(server.asked)

    first = requests()
    assert first and requests() == 0
    assert server.agents == {f"gisnoise/{gisnoise.__version__} (noise map sheets)"}
    (stamp,) = (tmp_path / "cache").rglob("created")
    os.utime(stamp, (0, stamp.stat().st_mtime - 31 * 86_400))
    assert requests() == first


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["404", "500", "html", "cut", "hangup"])
def test_a_failed_download_costs_only_the_basemap(server, tmp_path, mode):
    areas = frame([shapely.box(0, -150, 500, 150), shapely.box(500, -150, 1000, 150)], name=["A", "B"])
    inputs = scene(layers={"areas": areas}, tiles=server.address(mode))
    files = write_sheets(tmp_path, **inputs, scenarios=[DAY])
    assert [path.name for path in files] == ["A_2030_day.png", "A.pdf", "B_2030_day.png", "B.pdf"]
    assert ImageColor.getrgb(BAND_COLOURS[55]) in {
        rgb[:3] for _, rgb in Image.open(files[0]).getcolors(10**6)
    }
    (warning,) = inputs["diagnostics"].warnings
    assert "drawn without it" in warning.message and "k3y" not in warning.message
    assert ("tile_zoom" in warning.message) == (mode == "404")
    assert len(set(server.asked)) == 1


def test_tiles_without_the_extra_or_without_a_crs_cost_a_warning(server, monkeypatch):
    inputs = scene(tiles=server.address("good"))
    draw_sheet(**inputs | {"site": replace(inputs["site"], crs=None)}, scenario=DAY)
    monkeypatch.setitem(sys.modules, "contextily", None)
    draw_sheet(**inputs, scenario=DAY)
    local, missing = (warning.message for warning in inputs["diagnostics"].warnings)
    assert "local site grid" in local and "gisnoise[basemap]" in missing
    assert not server.asked

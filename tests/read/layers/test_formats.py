import zipfile

import openpyxl
import pytest

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read import limits
from gisnoise._read.layers.read import read_site
from gisnoise._read.project import project_from_dict
from tests.read.layers.base import FLOWS, HOUSE, LAYERS, MORE_LAYERS, ROAD, box, frame, line, save


@pytest.mark.parametrize("suffix", [".shp", ".geojson", ".fgb", ".gdb"])
def test_every_format_gives_the_same(read, full, suffix):
    reading = read(suffix=suffix, **MORE_LAYERS)
    order = reading.site.receivers.sort_values("name").index, full.site.receivers.sort_values("name").index
    assert reading.levels[order[0]] == pytest.approx(full.levels[order[1]], abs=0.05)
    assert reading.site.roads["road"][0] == "滨江路"
    assert not reading.warnings


def _placemark(name, geometry, data=""):
    return f"<Folder><name>{name}</name><Placemark><name>{name}</name>{data}{geometry}</Placemark></Folder>"


@pytest.mark.parametrize("name", ["site.kml", "site.kmz"])
def test_kml(read, base, tmp_path, name):
    road, house = (
        " ".join(f"{x},{y},0" for x, y in LAYERS[kind].to_crs(4326).get_coordinates().to_numpy())
        for kind in ("roads", "buildings")
    )
    text = (
        '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
        + _placemark("滨江路", f"<LineString><coordinates>{road}</coordinates></LineString>")
        + _placemark(
            "小学",
            f"<Polygon><outerBoundaryIs><LinearRing><coordinates>{house}</coordinates></LinearRing>"
            "</outerBoundaryIs></Polygon>",
            '<ExtendedData><Data name="height"><value>10</value></Data></ExtendedData>',
        )
        + "</Document></kml>"
    )
    (tmp_path / "site.kml").write_text(text, encoding="utf-8")
    with zipfile.ZipFile(tmp_path / "site.kmz", "w") as archive:
        archive.writestr("doc.kml", text)
    reading = read(roads={"file": name}, buildings={"file": name, "layer": "小学"})
    assert reading.levels == base
    assert list(reading.site.roads["road"]) == ["滨江路"]


@pytest.mark.parametrize(
    ("encoding", "cpg", "byte"),
    [
        ("GBK", None, 0),
        ("GBK", None, 0x57),
        ("GBK", None, 0x4D),
        ("GBK", "UTF-8", 0),
        ("GBK", "936", 0),
        ("UTF-8", None, 0x4D),
        ("UTF-8", "GBK", 0x57),
    ],
)
def test_chinese_survives_whatever_a_shapefile_declares(read, tmp_path, encoding, cpg, byte):
    path = save(frame([ROAD], 路段="滨江路", 车道数=4), tmp_path / "r.shp", encoding=encoding)
    path.with_suffix(".cpg").unlink(missing_ok=True)
    if cpg:
        path.with_suffix(".cpg").write_text(cpg)
    data = bytearray(path.with_suffix(".dbf").read_bytes())
    data[29] = byte
    path.with_suffix(".dbf").write_bytes(data)
    assert read(roads={"file": path}).site.roads[["road", "lanes"]].values.tolist() == [["滨江路", 4]]


@pytest.mark.parametrize(
    ("name", "encoding", "declared"),
    [
        ("Rue de l'Église", "cp1252", False),
        ("Можайское шоссе", "cp1251", True),
        ("Мира", "cp1251", True),
        ("Можайское шоссе", "cp1251", False),
        ("さくら通り", "cp932", False),
        ("경부고속도로", "cp949", False),
        ("Straße", "UTF-8", False),
        ("学校", "GBK", False),
        ("臺灣大道", "big5", True),
    ],
)
def test_other_names_survive(read, tmp_path, name, encoding, declared):
    path = save(frame([ROAD], road=name), tmp_path / "r.shp", encoding=encoding)
    if not declared:
        path.with_suffix(".cpg").unlink()
    assert read(roads={"file": path}).site.roads["road"][0] == name


def test_upper_case_extensions_odd_paths_and_a_missing_shx(read, base, tmp_path):
    folder = tmp_path / "环评 资料 #1!"
    save(LAYERS["buildings"], tmp_path / "plain" / "房 屋.shp").with_suffix(".shx").unlink()
    (tmp_path / "plain").rename(folder)
    for file in list(folder.iterdir()):
        file.rename(file.with_suffix(file.suffix.upper()))
    before = set(folder.iterdir())
    reading = read(buildings={"file": folder / "房 屋.shp"})
    assert reading.levels == base
    assert set(folder.iterdir()) == before <= set(reading.site.files)
    assert (
        read(
            buildings={"file": save(LAYERS["buildings"], tmp_path / "b.gpkg").rename(folder / "b.GPKG")}
        ).levels
        == base
    )


def test_a_zip_with_folders_and_gbk_names(read, base, tmp_path):
    for kind, stem in (("roads", "AAAA"), ("buildings", "BBBB")):
        save(LAYERS[kind], tmp_path / "parts" / f"{stem}.shp")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for file in (tmp_path / "parts").iterdir():
            archive.write(file, f"data/{file.name}")
    data = (tmp_path / "a.zip").read_bytes()
    (tmp_path / "a.zip").write_bytes(
        data.replace(b"AAAA", "主路".encode("gbk")).replace(b"BBBB", "村庄".encode("gbk"))
    )
    assert read(roads={"file": "a.zip"}, buildings={"file": "a.zip", "layer": "村庄"}).levels == base


def test_limits_are_kept(refused, tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.shp", bytes(2_000_000))
    monkeypatch.setattr(limits, "MAX_UNZIPPED_BYTES", 1_000_000)
    assert "the limit is 1 MB" in refused(roads={"file": "big.zip"})
    monkeypatch.setattr(limits, "MAX_FEATURES", 2)
    assert "limit of 2 features" in refused()
    monkeypatch.setattr(limits, "MAX_VERTICES", 4)
    assert "limit of 4 vertices" in refused()


@pytest.mark.parametrize(
    "suffix", [".shp", ".gpkg", ".geojson", ".fgb", ".kml", ".zip", ".dxf", ".osm", ".pbf", ".csv", ".pdf"]
)
@pytest.mark.parametrize("content", [b"", b"{not what it claims\xff\xfe"])
def test_a_broken_file_is_refused_by_name(refused, tmp_path, suffix, content):
    (tmp_path / f"bad{suffix}").write_bytes(content)
    assert f"bad{suffix}" in refused(buildings={"file": f"bad{suffix}"})


@pytest.mark.parametrize("part", [".shp", ".dbf"])
def test_a_shapefile_that_is_cut_short_is_refused(refused, tmp_path, part):
    path = save(frame([HOUSE, box(0, 50, 9, 59)], height=9), tmp_path / "b.shp").with_suffix(part)
    path.write_bytes(path.read_bytes()[:-15])
    assert "b.shp" in refused(buildings={"file": "b.shp", "defaults": {"height": 3}})


def test_a_missing_file_and_a_dwg_get_their_cures(refused, tmp_path):
    (tmp_path / "plan.dwg").write_bytes(b"AC1032")
    assert "DXF" in refused(buildings={"file": "plan.dwg"})
    assert 'Did you mean "plan.dwg"' in refused(buildings={"file": "plam.dwg"})


def test_layers_of_a_container_are_found_by_name_or_shape(read, refused, base, tmp_path):
    for name, kind in (("中线", "roads"), ("房屋", "buildings"), ("水面", "buildings")):
        save(LAYERS[kind], tmp_path / "site.gpkg", layer=name)
    site = {"file": "site.gpkg"}
    assert read(roads=site, buildings=site).levels == base
    assert "Its layers: 中线, 房屋, 水面" in refused(buildings=site | {"layer": "房子"})
    assert "several layers" in refused(receivers=site)


def test_buildings_in_several_files_with_their_own_columns_and_systems(read, base, tmp_path):
    save(frame([box(490, 30, 500, 40)], HEIGHT=10), tmp_path / "a.shp")
    save(frame([box(500, 30, 510, 40)], 高度="10米").to_crs(4326), tmp_path / "b.geojson")
    reading = read(buildings={"file": ["a.shp", "b.geojson"]})
    assert reading.levels == base
    assert list(reading.site.buildings["feature"]) == ["a:0", "b:0"]


def test_receivers_from_a_csv(read, base, tmp_path):
    rows = "".join(
        f"{name};{p.x:.1f};{p.y:.1f}\n".replace(".", ",") for name, p in LAYERS["receivers"].values
    )
    (tmp_path / "p.csv").write_bytes(f"敏感点一览表\n名称;X坐标(m);Y坐标(m)\n\n{rows}".encode("gbk"))
    reading = read(receivers={"file": "p.csv"})
    assert reading.levels == base
    assert list(reading.site.receivers["name"]) == ["前", "后", "侧"]


def test_receivers_from_a_workbook_in_degrees_minutes_and_seconds(read, base, tmp_path):
    def written(degrees):
        return f"{int(degrees)}°{int(degrees * 60 % 60)}′{degrees * 3600 % 60:.4f}″"

    book = openpyxl.Workbook()
    book.active.append(["名称", "经度", "纬度"])
    for name, position in LAYERS["receivers"].to_crs(4326).values:
        book.active.append([name, written(position.x), written(position.y)])
    book.save(tmp_path / "p.xlsx")
    assert read(receivers={"file": "p.xlsx"}).levels == base


def test_a_receiver_without_coordinates_is_refused_with_its_row(refused, tmp_path):
    (tmp_path / "p.csv").write_text("name,x,y\nA,520500,3380015\nB,520500,\n")
    assert "row 3" in refused(receivers={"file": "p.csv"})


def test_frames_in_memory_are_read_and_left_unchanged():
    frames = {kind: table.to_crs(4326).rename_geometry("shape") for kind, table in LAYERS.items()}
    copies = {kind: table.copy() for kind, table in frames.items()}
    site = read_site(project_from_dict({"format": 1, "roads": {"defaults": FLOWS}}), Diagnostics(), frames)
    assert site.buildings.area[0] == pytest.approx(200, rel=0.002)
    assert all(frames[kind].equals(copies[kind]) for kind in frames)


STREETS = frame(
    [line((0, 100 * n), (900, 100 * n)) for n in range(4)],
    RN=["Ｇ２０５", "S55", None, "S55"],
    kind=["primary", "['service', 'primary']", "footway", "trunk"],
    车道=["2", "10", "1", "4"],
    code=[1.0, 2.0, 3.0, None],
)


@pytest.mark.parametrize(
    ("where", "features"),
    [
        ({"rn": "G205"}, "1"),
        ({"kind": ["primary", "trunk"], "RN": "S55"}, "24"),
        ({"code": [1, 3]}, "13"),
        ("\"RN\" = 'G205' OR code = 3", "13"),
        ("车道 > 2 and kind not in ('trunk')", "2"),
        ("RN is null", "3"),
        ("RN = “S55”", "24"),
        ("kind like '%primary%'", "12"),
    ],
)
def test_where(read, where, features):
    assert "".join(read(roads=(STREETS, {"where": where})).site.roads["feature"]) == features


@pytest.mark.parametrize(
    ("where", "hint"),
    [
        ("\"knid\" <> 'footway'", 'Did you mean "kind"'),
        ({"knid": "x"}, 'Did you mean "kind"'),
        ("RN = 'S56'", "RN has"),
        ("RN ==", "cannot be used"),
    ],
)
def test_a_wrong_where_is_refused(refused, where, hint):
    assert hint in refused(roads=(STREETS, {"where": where}))


def test_where_serves_other_layers(read, base):
    buildings = frame([HOUSE, box(400, 5, 600, 9)], height=10, 拆迁=[False, True])
    assert read(buildings=(buildings, {"where": {"拆迁": False}})).levels == base

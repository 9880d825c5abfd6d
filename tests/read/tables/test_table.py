import pytest

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read.tables import text, workbook
from gisnoise._read.tables.columns import match_columns
from gisnoise._read.tables.numbers import parse_numbers
from gisnoise._read.tables.table import read_table
from gisnoise.errors import InputError
from tests.read.tables.workbooks import write_workbook

KNOWN = ("road", "small")
CLEAN = "road,small\n衡东路,1200\nS213,7.5\n"
ROWS = [["road", "small"], ["衡东路", 1200], ["S213", 7.5]]
EXPECTED = {"衡东路": 1200, "S213": 7.5}


def flows(path, **options):
    table = read_table(path, known=KNOWN, **options)
    columns = match_columns(table.columns, KNOWN, {}, "x")
    return dict(zip(table[columns["road"]], parse_numbers(table[columns["small"]], place="x"), strict=True))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "交通 量.csv"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "gbk", "utf-16", "utf-16-le", "utf-16-be"])
def test_encodings_and_line_ends(path, encoding, newline):
    path.write_bytes(CLEAN.replace("\n", newline).encode(encoding))
    assert flows(path) == EXPECTED


@pytest.mark.parametrize(
    "content",
    [
        'road,small\n衡东路,"1,200"\nS213,7.5',
        "road;small\n衡东路;1200\nS213;7,5",
        "road;small\n衡东路;1.200\nS213;7,5",
        "road\tsmall\n衡东路\t1,200\nS213\t7.5",
        "sep=;\nroad;small\n衡东路;1200\nS213;7.5",
        "road，small\n衡东路，１２００\nS213,７．５",
        "Table 3, forecast\n\n,\nroad,small\n\n衡东路,1200\n,\nS213,7.5\n\n",
        "路段,小型车（辆/h）,,\n衡东路,1200,,\nS213,7.5,,\n注：双向,,,",
        "road,small\n,(veh/h)\n衡东路,1200\nS213,7.5",
        ' Road , SMALL \n 衡东路 , 1200 \n"S213", 7.5',
        "road,small\n衡东路,1200\nroad,small\nS213,7.5",
        "# made by hand\n```\nroad,small\n衡东路,1200\nS213,7.5\n```",
    ],
)
def test_ways_of_saving_text(path, content):
    path.write_text(content, encoding="utf-8")
    assert flows(path) == EXPECTED


def test_rows_keep_the_numbers_that_the_user_sees(path):
    path.write_text("Title\n\nroad,small\nA,1\n\nB,2")
    assert list(read_table(path, known=KNOWN).index) == [4, 6]


def test_a_stated_encoding(path):
    path.write_bytes("road,small\nAllée,3".encode("cp1252"))
    assert flows(path, encoding="cp1252") == {"Allée": 3}


def test_text_that_was_guarded_against_spreadsheets_comes_back(path):
    path.write_text("road,small\n'=1+1,3")
    assert flows(path) == {"=1+1": 3}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"road;small\nA;1,200", 'row 2 has "1,200", which is ambiguous'),
        (b"road,small\nA,1,200", "row 2 has 3 cells"),
        (b'road,small\n"A,1\nB,2\nC,3\nD,4', "never closed"),
        (b"road,small\n\xff\xff,1", "Save it as UTF-8"),
        (b"\xd0\xcf\x11\xe0 old", "old Excel"),
        (b"PK\x03\x04 broken", "not a readable workbook"),
    ],
)
def test_what_cannot_be_read_says_why(path, content, message):
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        flows(path)


def test_a_missing_file(path):
    with pytest.raises(InputError, match="does not exist"):
        flows(path)


def test_a_workbook_is_known_by_its_content(path):
    assert flows(write_workbook(path, one=ROWS)) == EXPECTED


def test_a_workbook_with_a_cover_sheet_and_merged_title_and_header(path):
    rows = [["车流量预测"], ["路段", "小型车"], [None, "辆/h"], *ROWS[1:]]
    assert flows(write_workbook(path, ["A1:B1", "A2:A3"], cover=[["报告"]], data=rows)) == EXPECTED


def test_several_tables_need_a_choice(path):
    write_workbook(path, old=[ROWS[0], ["A", 1]], new=ROWS)
    with pytest.raises(InputError, match="several sheets: old, new"):
        flows(path)
    with pytest.raises(InputError, match='Did you mean "new"'):
        flows(path, sheet="neww")
    assert flows(path, sheet="NEW") == EXPECTED


@pytest.mark.parametrize(
    ("cells", "message"), [(["=1+1", 3], "formula without a result"), (["1.200", "7,5"], "ambiguous")]
)
def test_cells_of_a_workbook_that_give_no_sure_number(path, cells, message):
    with pytest.raises(InputError, match=message):
        flows(write_workbook(path, one=[ROWS[0], ["A", cells[0]], ["B", cells[1]]]))


@pytest.mark.parametrize(
    ("module", "limit"), [(text, "MAX_FILE_BYTES"), (workbook, "MAX_UNZIPPED_BYTES"), (workbook, "MAX_CELLS")]
)
def test_size_limits(path, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 5)
    with pytest.raises(InputError, match=r"exceeds the limit|more than"):
        flows(write_workbook(path, one=ROWS))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Можайское шоссе", "cp1251"),
        ("Мира", "cp1251"),
        ("表参道", "cp932"),
        ("さくら通り", "cp932"),
        ("경부고속도로", "cp949"),
        ("Allée", "cp1252"),
        ("Müllerstraße", "cp1252"),
        ("臺灣大道中山路", "cp950"),
    ],
)
def test_other_code_pages_are_recognised_and_named(path, name, encoding):
    path.write_bytes(f"road,small\n{name},3".encode(encoding))
    diagnostics = Diagnostics()
    assert flows(path, diagnostics=diagnostics) == {name: 3}
    assert f'read as {encoding}: "{name.split()[0]}"' in diagnostics.warnings[0].message


@pytest.mark.parametrize("name", ["올림픽대로", "세종대로"])
def test_korean_that_passes_for_chinese_draws_a_warning(path, name):
    path.write_bytes(f"road,small\n{name},3".encode("cp949"))
    diagnostics = Diagnostics()
    flows(path, diagnostics=diagnostics)
    assert "states no encoding" in diagnostics.warnings[0].message


@pytest.mark.parametrize(
    "name", ["北环路", "南京东路", "浔", "G205国道", "邕江大道", "沪闵路（北段）", "道滘镇", "同一路", "18涌"]
)
def test_chinese_names_draw_none(path, name):
    path.write_bytes(f"road,small\n{name},3".encode("gbk"))
    diagnostics = Diagnostics()
    assert (flows(path, diagnostics=diagnostics), diagnostics.warnings) == ({name: 3}, [])


def test_a_row_of_units_may_repeat_those_of_the_header(tmp_path):
    (tmp_path / "a.csv").write_text("name,高差(m),height,width (m)\n-,m,ft,cm\nA,1,2,3", "utf-8")
    assert list(read_table(tmp_path / "a.csv")) == ["name", "高差(m)", "height ft", "width (m) cm"]

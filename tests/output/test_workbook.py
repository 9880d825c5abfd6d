import numpy as np
import openpyxl
import pandas as pd

from gisnoise._output.workbook import Column, Table, write_workbook


def test_a_data_frame_reads_back_with_its_columns_and_types(tmp_path):
    frame = pd.DataFrame(
        {"name": ["=1+1", "学校"], "level": [61.236, np.nan], "floor": [1, 2], "screened": [True, False]}
    )
    write_workbook(tmp_path / "a.xlsx", [Table.from_frame("levels", frame)])
    expected = frame.assign(level=[61.24, np.nan])
    pd.testing.assert_frame_equal(pd.read_excel(tmp_path / "a.xlsx", "levels"), expected)


def test_a_title_stands_above_grouped_headers(tmp_path):
    columns = [Column("Name"), Column("Day", 1, "Level"), Column("Night", 1, "Level")]
    write_workbook(tmp_path / "a.xlsx", [Table("Results", "results", columns, [["a", 60.0, 50.0]])])
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["results"]
    assert list(sheet.values) == [
        ("Results", None, None),
        ("Name", "Level", None),
        (None, "Day", "Night"),
        ("a", 60, 50),
    ]
    assert {str(cells) for cells in sheet.merged_cells.ranges} == {"A2:A3", "B2:C2"}
    assert sheet.freeze_panes == "B4"

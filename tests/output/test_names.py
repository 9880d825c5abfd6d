import csv

import numpy as np
import pandas as pd
import pytest

from gisnoise._output.tables import write_csv
from gisnoise._output.text import safe_file_names


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("../x", "_x"),
        ("A/B", "A_B"),
        ("CON", "_CON"),
        ("<b>", "_b_"),
        ("..", "unnamed"),
        ("大浦镇", "大浦镇"),
    ],
)
def test_a_name_becomes_a_safe_file_name(name, stem):
    assert safe_file_names([name]) == {name: stem}


def test_names_that_clean_alike_get_files_of_their_own():
    assert safe_file_names(["A/B", "A_B", "a_b", "A:B"]) == {
        "A/B": "A_B_3",
        "A_B": "A_B",
        "a_b": "a_b_2",
        "A:B": "A_B_4",
    }


def test_a_long_name_fits_a_file_system():
    assert len(safe_file_names(["路" * 200])["路" * 200].encode()) <= 100


def test_csv_keeps_text_as_text_and_numbers_as_numbers(tmp_path):
    names = ["=1+1", "@x", "-3", 'a,"b"\nc', "学校"]
    write_csv(tmp_path / "t.csv", pd.DataFrame({"name": names, "level": [61.256, -0.001, -3, np.nan, 5]}))
    assert (tmp_path / "t.csv").read_bytes().startswith(b"\xef\xbb\xbfname,level\r\n")
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))[1:]
    assert rows == [["'=1+1", "61.26"], ["'@x", "0.00"], ["-3", "-3.00"], ['a,"b"\nc', ""], ["学校", "5.00"]]

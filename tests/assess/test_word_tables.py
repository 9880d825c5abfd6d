"""The columns of the report's tables are wide enough for their words."""

import re

import pytest

from gisnoise._assess.report.word_tables import table_xml
from gisnoise._output.workbook import Column, Table


@pytest.mark.parametrize(("count", "hyphenated"), [(3, False), (11, True)])
def test_a_head_is_hyphenated_only_where_no_room_is_left(count, hyphenated):
    columns = [Column("Receiver", width=6), *[Column("Contribution", 1)] * count]
    xml = table_xml(Table("Levels", "Levels", columns, [["Farm", *[50.0] * count]]), 9600)
    assert ("softHyphen" in xml) == hyphenated


def test_a_group_of_one_column_and_a_long_cell_get_their_width():
    columns = [Column("Name", width=12), Column("2", 0, "Households", 0.5), Column("Verdict", width=0.5)]
    xml = table_xml(Table("Targets", "Targets", columns, [["Farm", 7, "Recommended"]]), 9600)
    # In Times New Roman these words are at least 4.5 and 5.9 em long, and an em is 170 twentieths of a point.
    _, households, verdict = map(int, re.findall(r'gridCol w:w="(\d+)"', xml))
    assert households > 4.5 * 170 + 70 and verdict > 5.9 * 170 + 70

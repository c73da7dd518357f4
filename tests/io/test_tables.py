"""Tables as spreadsheets save them give the clean file's numbers, or a message that names the cause."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fdkit import InputError
from fdkit.io.tables import read_table

VALUES = [[0.5, -1234.5], [0.25, 0.97], [0.125, 1e-5]]


def read(folder, text, encoding="utf-8", **options):
    path = folder / "table.csv"
    path.write_bytes(text.encode(encoding))
    return read_table(path, headings=("h",), **options)


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        ("h,é\n0.5,-1234.5\n0.25,0.97\n0.125,1e-5", 0),
        ("H;é\r\n0,5;-1.234,5\r\n\r\n;\r\n0,25;0,97\r\n0,125;1,00E-05\r\n", 0),
        ('h,é\n"0,5","-1 234,5"\n"0,25","0,97"\n"0,125","0,00001"\n', 0),
        ('sep=,\nh,é,,\n0.5,"−1,234.5",,\n0.25,97%,,\n0.125,1D-5,,\n', 0),
        ("# h [mm]  é\n  1/2   -1234.5\n  1/4\t.97\n  1/8   1e-5\n", 0),
        ("h é\n0,5 -1234,5\n0,25 0,97\n0,125 0,00001\n", 0),
        ("| h | é |\n|---|---|\n| 0.5 | -1234.5 |\n| 0.25 | 0.97 |\n| 0.125 | 1e-5 |\n", 0),
        ("Run 7, 2024, 12\t\n\nh (m)\té\nm\tK\n0.5\t-1234.5\n0.25\t0.97\n0.125\t1e-5\nchecked\n", 3),
        (",h,mesh,é\n0,0.5,coarse,-1234.5\n1,0.25,medium,0.97\n2,0.125,fine,1e-5\n", 2),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_spellings_of_one_table(tmp_path, text, notes, encoding):
    table = read(tmp_path, text, encoding)
    assert (table.values.tolist(), table.find("h"), table.names[1]) == (VALUES, [0], "é")
    assert len(table.notes) == notes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("h\tf\n1\t1,234\n2\t1,250\n", "line 2, column 'f': 1,234 is ambiguous"),
        ("h;f\n1;1.234\n2;1.250\n", "line 2, column 'f': 1.234 is ambiguous"),
        ("h;f\n1;1,5\n2;1.250\n4;1,1\n", "line 3, column 'f': 1.250 is ambiguous"),
        ("h,f\n1,0,97\n2,0,96\n", "line 2 has 3 cells.*decimal commas"),
        ("h,f,\n1,0,97\n2,0,96\n", "line 2 has 3 cells"),
        ("h f g\n1 2 3\n2 4\n", "line 3 has 2 cells"),
        ("h,f\n1,2\n2,#DIV/0!\n", "line 3, column 'f': '#DIV/0!' is not a number"),
        ("h,f\n1,2\n2,1e999\n", "line 3, column 'f'"),
        ("h,f\n1,2\nTotal,2\n", "line 3, column 'h': 'Total' is not a number"),
        ("h,f,f\n1,2,3\n", "two columns are called 'f'"),
        ("h,f\n1,2\nh,g\n2,3\n", "line 3 .* second table"),
        ("h,f\n", "no rows of numbers"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"table\.csv: .*{cause}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    ["cells;f\n18000;6,063\n", "cells;f\n18000;6.063\n", "cells;f\n18.000;6,063\n", 'cells,f\n"18,000",6.063\n'],
)
def test_three_decimals_are_settled_by_the_rest_of_the_table(tmp_path, text):
    assert read(tmp_path, text).values.tolist() == [[18000, 6.063]]


def test_the_decimal_mark_can_be_given(tmp_path):
    assert [read(tmp_path, "h;f\n1;1,234\n", decimal=mark).values[0, 1] for mark in ",."] == [1.234, 1234]


def test_no_header_and_empty_cells(tmp_path):
    table = read(tmp_path, "0,1,n/a\n\n2,3,4\n5,,6\n")
    assert (table.names, table.lines) == ((), (1, 3, 4))
    np.testing.assert_equal(table.values, [[0, 1, np.nan], [2, 3, 4], [5, np.nan, 6]])


@settings(max_examples=100)
@given(
    st.lists(st.tuples(*[st.integers(-(10**7), 10**7).map(lambda n: n / 1000)] * 3), min_size=1, max_size=4),
    st.sampled_from([",.", ";,", ";.", "\t,", "\t.", " .", " ,"]),
)
def test_a_table_is_read_right_or_called_ambiguous(tmp_path_factory, rows, style):
    delimiter, mark = style
    lines = [delimiter.join("hab"), *(delimiter.join(repr(v).replace(".", mark) for v in row) for row in rows)]
    try:
        assert read(tmp_path_factory.getbasetemp(), "\n".join(lines)).values.tolist() == [list(row) for row in rows]
    except InputError as error:
        assert "ambiguous" in str(error) and style not in (",.", "\t.", " .")

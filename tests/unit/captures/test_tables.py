"""Tables for statistics, and lists of serial numbers."""

import openpyxl
import pytest

from vitalbench.captures import read_table
from vitalbench.captures.table import read_list
from vitalbench.errors import InputError

CLEAN = "serial,operator,Gain (dB)\n007,A,1.5\n008,B,-2.25\n010,A,3\n"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "Lot 7\nMeasured on line 1\n\n" + CLEAN + "\n,,\n",
        CLEAN.replace(",", ";").replace(".", ","),
        "serial,operator,Gain\n,,dB\n" + CLEAN.partition("\n")[2],
        CLEAN.replace("Gain (dB)", '"Gain\n(dB)"'),
        CLEAN + "Mean,,0.75\n",
        CLEAN.replace("007", "007\0"),
    ],
)
def test_a_table_reads_like_the_clean_one(write, text):
    table = read_table(write(text))
    assert table.text("Serial") == ["007", "008", "010"]
    assert (table.numbers("gain").tolist(), table.unit("gain")) == ([1.5, -2.25, 3], "dB")


@pytest.mark.parametrize(
    ("cell", "fault"), [("", "is empty"), ("n/a", "not a n"), ("x", "not a n")]
)
def test_a_cell_that_is_no_number_is_named(write, cell, fault):
    with pytest.raises(InputError, match=f"line 3, column 'gain'.*{fault}"):
        read_table(write(CLEAN.replace("-2.25", cell))).numbers("gain")


@pytest.mark.parametrize("text", ["007\n\n0080\n", "Serial\n007\n0080", "lot,SN\n1,007\n1,0080"])
def test_a_list_keeps_its_leading_zeros(write, text):
    assert [entry for _, entry in read_list(write(text), ["serial", "sn"])] == ["007", "0080"]


def test_group_names_above_a_column_called_value_are_no_header(write):
    table = read_table(write("Unit,,Result\nserial,operator,value\n007,A,1.5\n008,B,2.5"))
    assert table.names == ("serial", "operator", "value")


@pytest.mark.parametrize("cell", ["1,040.5", "1.040,5", "1\u00a0040,5", "1'040.5"])
def test_thousands_marks_before_a_decimal_mark_are_read(write, cell):
    assert read_table(write(f"sn;hz\nA;{cell}\nB;7")).numbers("hz").tolist() == [1040.5, 7]


def test_an_accent_is_the_same_however_it_is_stored(write):
    assert read_table(write("who,x\nZoë,1\nZoe\u0308,2")).text("who") == ["Zoë", "Zoë"]


def test_a_workbook_keeps_the_zeros_that_it_shows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["serial"], [7], ["008"]):
        book.active.append(row)
    book.active["A2"].number_format = "000"
    book.save(tmp_path / "lot.xlsx")
    assert read_list(tmp_path / "lot.xlsx", ["serial"]) == [(2, "007"), (3, "008")]


@pytest.mark.parametrize("cell", ["(2.25)", "2.25-"])
def test_a_negative_number_may_be_written_as_accountants_do(write, cell):
    assert read_table(write(CLEAN.replace("-2.25", cell))).numbers("gain")[1] == -2.25

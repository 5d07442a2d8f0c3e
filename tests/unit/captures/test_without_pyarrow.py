"""pyarrow only saves time. With or without it, a file gives the same values or the same error."""

import io
import sys
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from vitalbench import InputError
from vitalbench.captures import body, read_capture
from vitalbench.captures.body import read_body
from vitalbench.captures.dialect import Dialect
from vitalbench.captures.rows import Wanted


def without_pyarrow():
    return patch.dict(sys.modules, {"pyarrow": None})


def line_by_line():
    return patch.object(body, "_parse_fast", lambda *_: None)


def outcome(read):
    try:
        return read()
    except InputError as error:
        return str(error)


def assert_same_every_way(read):
    with_pyarrow = outcome(read)
    for way in (without_pyarrow, line_by_line):
        with way():
            np.testing.assert_equal(outcome(read), with_pyarrow, way.__name__)


def contents(path):
    capture = read_capture(path)
    channels = [(c.full_name, c.unit, c.values, vars(c.timebase)) for c in capture.channels]
    return capture.format, capture.notes, channels


def test_every_layout_reads_the_same(layouts):
    paths = [path for path in layouts.rglob("*") if path.is_file()]
    assert len(paths) > 10
    for path in paths:
        assert_same_every_way(lambda path=path: contents(path))


DIALECTS = [Dialect(s, mark) for s in (",", ";", "\t", " ", "") for mark in ".," if s != mark]
NUMBERS = ["1", "-2.5", "+.5", "3.", "1E-3", "0.1234567890123456789", "1e999", "007", " 4 "]
ODD = ["", " ", "-", "NA", "Nan", "-nan(ind)", "inf", "0x10", "1_0", "1e", "1,5", "1.5", "1 2"]
ODD += ["x", " x ", "µ", '"7"', '"a,b"', ' "7"', '"', '""', "#", "\0", "\x1a", "```", "\t", "\r"]


@st.composite
def tables(draw):
    """A dialect, and rows of numbers in it with up to two cells that are odd, extra or absent."""
    dialect = draw(st.sampled_from(DIALECTS))
    width = draw(st.integers(1, 3)) if dialect.separator else 1
    number = st.sampled_from([text.replace(".", dialect.decimal) for text in NUMBERS])
    rows = draw(st.lists(st.lists(number, min_size=width, max_size=width), min_size=1, max_size=3))
    for _ in range(draw(st.integers(0, 2))):
        row, at = draw(st.sampled_from(rows)), draw(st.integers(0, width))
        row[at : at + 1] = draw(st.lists(st.sampled_from(ODD), max_size=1))
    end = draw(st.sampled_from(["\n", "\r\n", dialect.separator + "\n"]))
    numbers = draw(st.lists(st.integers(0, width - 1), min_size=1, unique=True))
    texts = [column for column in range(width) if column not in numbers and draw(st.booleans())]
    wanted = Wanted(
        numbers,
        texts,
        width=draw(st.sampled_from([width, np.inf])),
        asides=draw(st.booleans()),
        missing=draw(st.sampled_from(["none", "cells", "lines"])),
    )
    return "".join(dialect.separator.join(row) + end for row in rows), dialect, wanted


def read_text(text, dialect, wanted):
    file = io.TextIOWrapper(io.BytesIO(f"heading\n{text}".encode()), "utf-8")
    return vars(read_body(file, 1, dialect, wanted))


@settings(max_examples=150)
@given(tables())
@example(("1,-nan(ind)\n2,Nan\n", Dialect(","), Wanted([0, 1])))
@example(("1, x \n,\n", Dialect(","), Wanted([0], [1])))
@example(('"x,1\n', Dialect(","), Wanted([1])))
@example(("1,2,3\n1,2,3\n", Dialect(","), Wanted([0, 1], width=2)))
def test_any_table_reads_the_same(table):
    assert_same_every_way(lambda: read_text(*table))


@pytest.mark.parametrize("installed", [True, False])
@pytest.mark.parametrize(
    ("text", "dialect"),
    [
        ("0,1.5\r\n1,2e-1\r\n", Dialect(",")),
        ("0;1,5;\n1;0,2;\n", Dialect(";", ",")),
        ("0   1.5\n1\t0.2\n", Dialect(" ")),
    ],
)
def test_a_regular_table_is_not_read_line_by_line(text, dialect, installed, monkeypatch):
    monkeypatch.delattr(body, "parse_rows")
    if installed:
        monkeypatch.delattr(body, "_parse_with_numpy")
    else:
        monkeypatch.setitem(sys.modules, "pyarrow", None)
    numbers = read_text(text, dialect, Wanted([0, 1], width=2))["numbers"]
    np.testing.assert_equal(numbers, {0: [0, 1], 1: [1.5, 0.2]})

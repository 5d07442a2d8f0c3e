"""The parsers that we wrote give a result or an InputError, whatever the bytes."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from edfio import Edf, EdfSignal
from hypothesis import given, settings
from hypothesis import strategies as st

from vitalbench.captures import ReadOptions, read_capture, read_table
from vitalbench.captures.table import read_list
from vitalbench.errors import InputError
from vitalbench.offline.studies import Sheet
from vitalbench.offline.study_layouts import capability_columns, gauge_columns

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
many = settings(max_examples=int(os.environ.get("VITALBENCH_FUZZ_EXAMPLES", "200")))

SEEDS = [path.read_bytes() for path in sorted((Path(__file__).parent / "layouts").iterdir())]
ISF = b':WFMPRE:BYT_NR 2;BN_FMT RI;WFID "Ch1";XUNIT "s";XINCR 2E-3;YMULT 0.5;:CURVE #18abcdefgh'
SEEDS += [ISF, ISF.replace(b"#18abcdefgh", b"1,2,3\n")] * 3
ROWS = "".join(f"{n // 2 / 100},{n % 7}.5\n" for n in range(24))
SEEDS += [
    text.encode()
    for text in (
        f"in s,C1 in V\n{ROWS}in s,C1 in V\n{ROWS}End\n",
        f"Interval=,0.01 s\nChannelTitle=,Flow\n4 msec/sample\n1 channels\nPPG\nV\n{ROWS}",
        '# {"a": {"sampling rate": 20, "column": ["nSeq", "A"]}}\n' + ROWS.replace("0.", ""),
        "1700000000,1700000000\n32,32\n" + ROWS,
        ROWS.replace("\n", ",") + "\n" + ROWS.replace("\n", ","),
        ROWS.replace("0.0", "10:00:0").replace("0.1", "10:00:1").replace(",", " -> red="),
        "Part,A,,B,\n,1,2,1,2\n1,1.5,2,3,4\n2,3.5,4,5,6\n",
        "r 2 50 4\nr.dat 212x2:1+3 2(1)/mV 12 0 0 5 0 II\nr.dat 212 0\n",
        "r/3 1 50\npart 2\n~ 3\npart 4\n",
    )
] * 2
EDF = Edf([EdfSignal(np.arange(8.0), 4)], annotations=[]).to_bytes().replace(b"F+C", b"F+D")
MARKS = ' |,|;|\t|\n|\r|"|#|=|:|.|-|\0|²|∞|٣'
VALUES = "0|1|-1|999999999|0,5|1.5|1e308|-1e308|1e-320|1e999|NaN|12:00:01|2024-02-30 25:61:61"
NAMES = (
    "time|t (ms)|Start|Increment|Reading|Unit|Relative Time|Seconds|Record Length|Source|Date|"
    "Sample Interval|X_Value|Delta_X|X0|Comment|***End_of_Header***"
)
WORDS = f"{MARKS}|{VALUES}|{NAMES}".split("|")
words = st.sampled_from(WORDS).map(str.encode)
options = st.builds(
    ReadOptions,
    rate_hz=st.sampled_from([None, None, 100.0]),
    time_column=st.sampled_from([None, None, None, "1", "2"]),
    decimal=st.sampled_from([None, None, None, "point", "comma"]),
    bridge_gaps=st.booleans(),
)


@st.composite
def damaged(draw):
    data = draw(st.sampled_from(SEEDS))
    for _ in range(draw(st.integers(1, 4))):
        mark = draw(st.sampled_from([b"", b"\n", b",", b"\t", b" "]))
        parts = data.split(mark) if mark else [bytes([byte]) for byte in data]
        at, cut = draw(st.integers(0, len(parts))), draw(st.sampled_from([0, 1, 1, 3, 9999]))
        parts[at : at + cut] = draw(st.lists(words | st.binary(max_size=2), max_size=2))
        data = mark.join(parts)
    return data


@st.composite
def overwritten_edf(draw):
    data = bytearray(EDF)
    for _ in range(draw(st.integers(1, 3))):
        at = 4 * draw(st.integers(42, len(data) // 4))
        data[at : at + 8] = draw(words).ljust(8)[:8]
    return bytes(data)


grids = st.lists(st.lists(words, max_size=4).map(b",".join), max_size=8).map(b"\n".join)


@many
@given(data=damaged() | overwritten_edf() | grids | st.binary(max_size=60), options=options)
def test_a_capture_is_read_or_refused(write, data, options):
    write(bytes(range(40)), "r.dat")
    write("part 1 50\nr.dat 16", "part.hea")
    with suppress(InputError):
        for channel in read_capture(write(data), options).channels:
            assert channel.timebase.interval_s or channel.timebase.problem
            assert all(start < end for start, end in channel.gaps_s)
            with suppress(InputError):
                waveform = channel.waveform(options.bridge_gaps)
                assert waveform.interval_s > 0
                assert (abs(waveform.samples) < 1e38).all()


@many
@given(data=damaged() | grids)
def test_a_table_is_read_or_refused(write, data):
    with suppress(InputError):
        assert all(text for _, text in read_list(write(data), ["time"]))
    with suppress(InputError):
        table = read_table(write(data))
        for name in table.numeric_names:
            assert len(table.numbers(name, allow_missing=True)) == len(table)


@many
@given(data=damaged() | grids)
def test_a_study_is_found_or_refused(write, data):
    with suppress(InputError):
        found = capability_columns(Sheet(read_table(write(data))), None, None)
        assert np.isfinite(found.values).all()
    with suppress(InputError):
        study = gauge_columns(Sheet(read_table(write(data))), None, None, None)
        assert len(study.values) == len(study.parts) == len(study.operators)

"""Nothing is guessed silently: each doubt names its cause, and the flag that settles it."""

import os

import numpy as np
import pytest

from vitalbench.captures import ReadOptions, limits, read_capture
from vitalbench.captures.recording import read_recording
from vitalbench.errors import InputError


def timed(times, head="time_s,ppg", form="g"):
    return "\n".join([head, *(f"{time:{form}},{i % 5}.5" for i, time in enumerate(times))])


EVEN = np.arange(40) / 100
DOUBTS = [
    ("ppg\n1.5\n2.5\n1.5", "no time column.*--rate", {"rate_hz": 100}),
    (timed([0, 0.01, 0.005, 0.03]), "backwards at sample 3.*--rate", {"rate_hz": 100}),
    (
        timed([0, 0.01, 0.01, 0.047, 0.05]),
        "samples 2 and 3 have the same.*--rate",
        {"rate_hz": 100},
    ),
    (timed([0.5] * 4), "same time.*--rate", {"rate_hz": 100}),
    (timed(np.r_[EVEN, EVEN + 5]), r"gap.*after 0\.39 s.*--bridge-gaps", {"bridge_gaps": True}),
    ("time_s,ppg\n0,1\n0.01,\n0.02,3", "sample 2.*--bridge-gaps", {"bridge_gaps": True}),
    ("time_s,ppg\n0,1\n0.01,∞\n0.02,3", "over-range.*--bridge-gaps", {"bridge_gaps": True}),
    ("time_s,ppg\n0,1\n0.01,9.9e37\n0.02,3", "over-range.*--bridge-gaps", {"bridge_gaps": True}),
    (timed(1000 * EVEN, "time,ppg"), "names no unit.*--time-unit", {"time_unit": "ms"}),
    (timed(EVEN, "when,ppg"), "--time-column 'when'", {"time_column": "when"}),
    (timed(EVEN, ""), "--time-column 'column 1'", {"time_column": "1"}),
    ("0,5\n1,5\n2,5", "--decimal comma", {"decimal": "comma", "rate_hz": 100}),
    ("t_ms\tppg\n1,000\t1\n11,000\t2", "thousands.*--decimal", {"decimal": "comma"}),
]


@pytest.mark.parametrize(("text", "message", "settled"), DOUBTS)
def test_a_doubt_names_the_flag_that_settles_it(write, text, message, settled):
    path = write(text)
    with pytest.raises(InputError, match=message):
        read_capture(path).channels[-1].waveform()
    options = ReadOptions(**settled)
    waveform = read_capture(path, options).channels[-1].waveform(options.bridge_gaps)
    assert waveform.rate_hz == pytest.approx(100)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0.4,oops", "line 42, column 2: 'oops' is not a number"),
        ("0.4,1,5", "line 42 has more than the 2 cells"),
        ('0.4,"1,5"', "line 42.*one decimal mark"),
    ],
)
def test_a_bad_row_is_named_by_its_line(write, row, message):
    with pytest.raises(InputError, match=message):
        read_capture(write(f"{timed(EVEN)}\n{row}\n0.41,2.5\n"))


def test_uneven_times_are_kept_and_resampled_openly(write):
    times = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.015, 50))
    rows = [f"{time!r},{3 * time!r}" for time in times.tolist()]
    (channel,) = read_capture(write("\n".join(["time_s,v", *rows]))).channels
    assert channel.timebase.stamps_s.tolist() == times.tolist()
    assert channel.waveform().samples == pytest.approx(3 * channel.waveform().times_s)
    assert "resampled" in channel.changes()[0]


def test_one_lost_sample_is_not_taken_for_rounding(write):
    (channel,) = read_capture(write(timed(np.delete(EVEN, 20)))).channels
    assert channel.gaps_s == [(0.19, 0.21)]
    assert "resampled" in channel.changes()[0]


@pytest.mark.parametrize(
    ("step", "form", "remarked"),
    [(1 / 300, ".4f", False), (1.28e-3, ".4e", False), (1e-3, ".2f", True), (1 / 128, ".2e", True)],
)
def test_rounded_times_are_even(write, step, form, remarked):
    (channel,) = read_capture(write(timed(step * np.arange(2500), form=form))).channels
    assert channel.timebase.stamps_s is None
    assert channel.timebase.interval_s == pytest.approx(step, rel=1e-4)
    assert ["too coarsely" in change for change in channel.changes()] == [True] * remarked


def test_the_header_settles_times_that_a_spreadsheet_rounded(write):
    text = timed(0.05 * np.arange(600), "Sample Interval,0.05\nTIME,CH1", ".2E")
    assert read_capture(write(text)).channels[0].timebase.interval_s == 0.05


def test_a_rate_that_overrules_the_file_is_noted(write):
    capture = read_capture(write(timed(EVEN)), ReadOptions(rate_hz=250))
    assert capture.notes == ("--rate 250 replaces the file's own 100 Hz.",)


def test_an_unmarked_code_page_is_noted_and_can_be_named(write):
    path = write(timed(EVEN, "time_s,пульс").encode("cp1251"))
    assert "--encoding" in read_capture(path).notes[0]
    assert read_capture(path, ReadOptions(encoding="cp1251")).channels[0].name == "пульс"


def test_a_recordings_channels_are_chosen_by_name_or_not_at_all(write):
    def chosen(names, channel=None):
        path = write(f"time_s,{names}\n0,1,2,5\n0.5,3,4,5")
        found = read_recording(path, ["pulse", "breathing"], channel)
        return [waveform.name for waveform in found.values()]

    assert chosen("Resp,pulse rate,Pleth") == ["Pleth", "Resp"]
    assert chosen("a,b,c", "B") == ["b"]
    with pytest.raises(InputError, match=r"'ppg1', 'ppg2' could each.*--channel"):
        chosen("ppg1,ppg2,ecg")
    with pytest.raises(InputError, match=r"no channel is named.*--channel"):
        chosen("a,b,c")
    path = write("time_s,data,vref\n0,1,3\n0.5,2,3")
    assert read_recording(path, ["pulse"])["pulse"].name == "data"


def test_four_channels_of_24_million_points_are_within_the_limits():
    limits.check_values(5 * 24_000_000)
    limits.check_bytes(24_000_000 * len("-1.23456789e-01," * 5))


@pytest.mark.skipif(os.name == "nt", reason="the file would not be sparse")
def test_a_file_over_the_limit_is_refused_unread(write):
    path = write("time_s,v\n")
    os.truncate(path, limits.MAX_BYTES + 10**8)
    with pytest.raises(InputError, match=r"4\.1 GB is over the limit of 4 GB"):
        read_capture(path)


@pytest.mark.skipif(os.name == "nt", reason="the file would not be sparse")
def test_too_many_values_are_foretold_from_the_first_block(write):
    path = write("a,b\n" + "1.5,2\n" * 900_000)
    os.truncate(path, 10**9)
    with pytest.raises(InputError, match="over the limit of 150,000,000 values"):
        read_capture(path)


def test_a_size_that_a_header_claims_is_refused_before_it_is_allocated(write):
    with pytest.raises(InputError, match="over the limit"):
        read_capture(write(b":WFMPRE:BYT_NR 1;YMULT 1;XINCR 1;:CURVE #9900000000"))


def test_inspect_lists_channels_with_the_fixed_keys(layouts, cli):
    code, found = cli("inspect", layouts / "rigol_sequence.csv", "--json")
    keys = ("name", "unit", "samples", "interval_s", "first", "last")
    assert (code, found["format"]) == (0, "Rigol CSV")
    assert [found["channels"][0][key] for key in keys] == ["CH1", "V", 8, 0.002, 0.5, 1]


def test_inspect_shows_an_untimed_file_and_keeps_its_text_from_the_terminal(write, cli):
    code, shown = cli("inspect", write("a\x1b[2Jb\n1.5\n2.5"))
    assert code == 0 and "--rate" in shown and "\x1b" not in shown
    code, shown = cli("inspect", "missing.csv")
    assert code == 2 and "no such file" in shown


def test_a_doubt_about_the_times_exits_2_and_is_not_blamed_on_the_signal(write, cli):
    rows = [f"{19.97 * n:.2f},{np.sin(2 * np.pi * 1.2 * 0.01997 * n):.3f}" for n in range(600)]
    path = write("\n".join(["timer,hr", *rows]))
    code, shown = cli("analyze", "pulse", path)
    assert code == 2 and "names no unit" in shown
    code, shown = cli("analyze", "pulse", path, "--channel=hr", "--time-unit=s")
    assert code == 2 and "sampled at 0.0501 Hz" in shown
    code, found = cli("analyze", "pulse", path, "--time-unit=ms", "--json")
    assert (code, found["rate_per_min"]) == (0, pytest.approx(72, abs=0.3))

"""The layouts of loggers, wearables and physiology software, each with invented values."""

import sys

import numpy as np
import pytest

from vitalbench.captures import ReadOptions, read_capture
from vitalbench.errors import InputError

VALUES = [round(500 + 40 * np.sin(n / 3), 1) for n in range(60)]


def rows(form, values=VALUES):
    """A line for each value. The form may use the row `n`, its time `s` or `ms`, and `v`."""
    return "".join(
        form.format(n=n, s=n / 100, ms=10 * n, v=v, wrapped=n % 16) + "\n"
        for n, v in enumerate(values)
    )


def across(values, mark="\t"):
    return mark.join(map(str, values)) + "\n"


CHART = "Interval=\t0.01 s\nChannelTitle=\tFlow\nRange=\t500 mV\nUnitName=\tL/s\n"
SENSORS = (
    '# {"a": {"sampling rate": 100, "sensor": ["BVP"], "label": ["A1"], '
    '"column": ["nSeq", "A1"]}}\n'
)
LISTED = "run.acq\n10 msec/sample\n1 channels\nPPG\nVolts\n"
# Each holds VALUES at 100 Hz in one channel, with this name and unit.
LAYOUTS = {
    "unit alone": ("in s,C1 in V\n" + rows("{s},{v}"), "C1=V"),
    "numbered setting": ("Segments 1\n#1 01-Jan-2024 0\nTime Ampl\n" + rows("{s} {v}"), "Ampl="),
    "source setting": (
        "Source,CH1,\nVertical Units,V,\nSampling Period,1E-2,\nWaveform Data,\n"
        + rows("{s},{v},"),
        "CH1=V",
    ),
    "titles among settings": (CHART + rows("{s}\t{v}"), "Flow=L/s"),
    "titles and no times": (CHART + rows("{v}"), None),
    "comment on a row": (CHART + rows("{s}\t{v}").replace("\n0.3\t", "\t#* cough\n0.3\t"), None),
    "json settings": (SENSORS + "# EndOfHeader\n" + rows("{wrapped}\t{v}\t"), "BVP="),
    "labels setting": ("# Sampling Rate (Hz):= 100.00\n# Labels:= PPG\n" + rows("{v}"), "PPG="),
    "start and rate": ("1700000000.00\n100.000\n" + rows("{v}"), "column 1="),
    "date and rate": ("2024-01-02 10:00:00\n100.0\n" + rows("{v}"), "column 1="),
    "listed channels": (LISTED + "milliSec\tCH1\t\n\t60\t\n" + rows("{ms}\t{v}\t"), "PPG=V"),
    "count in words": (LISTED + "sec,CH1,\n,60 samples,\n" + rows("{s},{v},"), "PPG=V"),
    "count and no times": (LISTED + "CH1\n60\n" + rows("{v}"), "PPG=V"),
    "settings under names": ("Gain,SampleRate\n2,100\n\nSample,ppg\n" + rows("{n},{v}"), "ppg="),
    "single quotes": (
        "'Elapsed time','PLETH'\n'hh:mm:ss.mmm','mV'\n" + rows("'0:00.{ms:03}',{v}"),
        "PLETH=mV",
    ),
    "counted intervals": (
        "'sample interval','RESP'\n'0.01 sec','mV'\n" + rows("{n},{v}"),
        "RESP=mV",
    ),
    "long time name": ("Dev_Timestamp_CAL;Acc\nms;m/(s^2)\n" + rows("{ms};{v}"), "Acc=m/(s^2)"),
    "unix time": ("timestamp,ppg\n" + rows("1700000000{ms:03},{v}"), "ppg="),
    "unit by the clock": ("time,when,ppg\n" + rows("{ms},10:00:00.{ms:03},{v}"), "ppg="),
    "month by name": ("time,ppg\n" + rows("02-Jan-2024 10:11:12:{ms:03},{v}"), "ppg="),
    "unnamed row numbers": ("time_s,ppg\n" + rows("{n},{s},{v}"), "ppg="),
    "data frame": ("# fs = 100\n,0\n" + rows("{n},{v}"), "0="),
    "footer": ("time_s,ppg\n" + rows("{s},{v}") + "End of data\nMean,500\n", "ppg="),
    "page headers": (
        "time_s,ppg\n" + rows("{s},{v}").replace("0.3,", "time_s,ppg\n0.3,", 1),
        "ppg=",
    ),
    "one row": ("fs = 100 Hz\n" + across(VALUES, ", "), "column 1="),
    "named rows": (
        across(["time_s", *(n / 100 for n in range(60))]) + across(["ppg", *VALUES]),
        "ppg=",
    ),
    "serial monitor": ("Starting...\n" + rows("10:00:00.{ms:03} -> red={v}"), "red="),
    "units in cells": ("Time,Current\n" + rows("{ms} ms,{v} mA"), "Current=mA"),
    "unit in the times": ("Time,Current mA\n" + rows("{s} s,{v}"), "Current mA=mA"),
    "total row": ("time,ppg\n" + rows("10:00:00.{ms:03},{v}") + "Total,30000\n", "ppg="),
    "power profiler": (
        "Timestamp(ms),Current(uA),D0-D7\n" + rows("{ms},{v},XXXXXXXX"),
        "Current=uA",
    ),
}
RESAVED = [
    str.encode,
    lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    lambda text: text.replace("\n", "\r\r\n").encode(),
]


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_its_samples_and_nothing_else(write, name, monkeypatch):
    text, label = LAYOUTS[name]
    for resave in [*RESAVED, None]:
        if resave is None:  # and once without pyarrow
            monkeypatch.setitem(sys.modules, "pyarrow", None)
        (channel,) = read_capture(write(resave(text) if resave else text)).channels
        assert channel.waveform().samples.tolist() == VALUES
        assert channel.timebase.interval_s == pytest.approx(0.01, rel=1e-5)
        assert f"{channel.name}={channel.unit}" == (label or "Flow=L/s")


def test_a_channel_that_a_setting_names_is_still_found_by_its_column(write):
    assert read_capture(write(LAYOUTS["source setting"][0])).channel("column 2").name == "CH1"
    assert read_capture(write(LAYOUTS["listed channels"][0])).channel("CH1").name == "PPG"


@pytest.mark.parametrize(
    "words",
    [
        "Sampled at 250 Hz",
        "Acquisition rate: 0.25 kS/s",
        "Sample rate,0.25,kHz",
        "sampling_frequency_hz=250",
        "PPG SampleRate [Hz];250",
        "Recorded with 250 samples per second on 2024-01-02",
        "Abtastrate: 250,0 Hz",
        "Time step = 4 ms",
        "4 msec/sample",
        "Logging interval (ms): 4",
    ],
)
def test_a_rate_is_read_from_other_words(write, words):
    (channel,) = read_capture(write(f"{words}\nppg\n{rows('{v}')}")).channels
    assert channel.waveform().rate_hz == pytest.approx(250)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("Frequency: 250 Hz", "'Frequency: 250 Hz' may not be its sample rate"),
        ("fs = 1,000 Hz", "may not be its sample rate"),
        ("Sample rate: 1 000 Hz", "may not be its sample rate"),
        ("Data rate: 115200 baud", "may not be its sample rate"),
        ("RR interval: 800 ms", "states no sample rate"),
        ("ECG sample rate: 250\nPPG sample rate: 64", "two sample rates"),
    ],
)
def test_a_figure_that_may_be_no_sample_rate_is_not_taken(write, words, cause):
    with pytest.raises(InputError, match=f"{cause}.*--rate"):
        read_capture(write(f"{words}\nred,ir\n{rows('{v},{v}')}")).channels[0].waveform()


@pytest.mark.parametrize(
    ("head", "form", "empty"),
    [
        ("ppg", "{v}", '""'),
        ("ppg", "{v}", ""),
        ("", "{v}", "NaN"),
        ("red,ir", "{v},{v}", ","),
        ("sample,ppg", "{n},{v}", None),
        ("nSeq,ppg", "{wrapped},{v}", None),
        ("", "{wrapped},{v}", None),
        ("", "red={v}", "FIFO overflow"),
    ],
)
def test_missing_samples_keep_their_place(write, head, form, empty):
    lines = rows(form).splitlines()
    lines[20:23] = [] if empty is None else [empty] * 3
    path = write("\n".join([head, *lines, "", ""]))
    channel = read_capture(path, ReadOptions(rate_hz=100)).channels[-1]
    np.testing.assert_equal(channel.values, VALUES[:20] + [np.nan] * 3 + VALUES[23:])
    with pytest.raises(InputError, match=r"3 missing.*sample 21.*--bridge-gaps"):
        channel.waveform()


def test_each_device_loses_its_own_samples(write):
    device = '{"sampling rate": 100, "column": ["nSeq", "A1"]}'
    lines = [f"{n}\t{v}\t{n + 2 * (n > 9)}\t{v}" for n, v in enumerate(VALUES)]
    first, second = read_capture(
        write("\n".join([f'# {{"a": {device}, "b": {device}}}', *lines]))
    ).channels
    assert (first.gaps_s, second.gaps_s) == ([], [(0.09, 0.12)])


def test_a_first_value_unlike_the_others_is_noted(write):
    assert "opens with 25000" in read_capture(write("25000\n" + rows("{v}"))).notes[0]
    assert read_capture(write(rows("{v}"))).notes == ()


def test_each_block_is_a_group_with_its_own_rate(write):
    text = CHART + rows("{v}") + CHART.replace("0.01", "0.02") + rows("{v}", VALUES[:40])
    found = [
        (c.full_name, len(c.values), c.timebase.interval_s)
        for c in read_capture(write(text)).channels
    ]
    assert found == [("block 1/Flow", 60, 0.01), ("block 2/Flow", 40, 0.02)]
    with pytest.raises(InputError, match="channels change after sample 60"):
        read_capture(write(CHART + rows("{v}") + CHART.replace("Flow", "Volume") + rows("{v}")))


def test_pairs_of_a_minimum_and_a_maximum_give_their_middles(write):
    lines = [f"{n / 100},{v + side}" for n, v in enumerate(VALUES) for side in (-2, 2)]
    capture = read_capture(write("\n".join(["in s,C1 in V", *lines])))
    waveform = capture.channels[0].waveform()
    assert (waveform.samples, waveform.rate_hz) == (pytest.approx(VALUES), pytest.approx(100))
    assert "peaks are understated" in capture.notes[0]


def test_signals_that_take_turns_are_not_read_as_one(write):
    text = "time_s,led,value\n" + rows("{s},red,{v}\n{s},ir,9{v}")
    with pytest.raises(InputError, match="2 different signals"):
        read_capture(write(text))


@pytest.mark.parametrize(
    ("tick", "lost"), [(1 / 64, 0), (1 / 64, 300), (1, 0), (1, 300), (0.08, 0)]
)
def test_times_from_a_coarse_clock_are_spread_and_keep_their_gaps(write, tick, lost):
    true = np.delete(np.arange(3000), slice(1000, 1000 + lost)) / 100 + 0.4
    lines = [f"{tick * (time // tick):.3f},{time:.2f}" for time in true]
    (channel,) = read_capture(write("\n".join(["time_s,true", *lines]))).channels
    waveform = channel.waveform(bridge_gaps=True)
    errors = waveform.samples - waveform.times_s
    assert max(np.ptp(errors[:990]), np.ptp(errors[1400:])) < 0.02
    assert "coarse" in channel.changes(bridge_gaps=True)[0]
    assert [end - start for start, end in channel.gaps_s] == pytest.approx(
        [3] * bool(lost), abs=0.04 + tick / 2
    )


def test_a_date_with_two_numbers_gives_hours_and_minutes(write):
    dated = read_capture(write("time,supply\n" + rows("1/2/2024 10:{n:02},{v}")))
    assert dated.channels[0].timebase.interval_s == 60
    assert (
        "minutes and seconds"
        in read_capture(write("time,supply\n" + rows("10:{n:02},{v}"))).notes[0]
    )


def test_a_column_without_a_name_is_noted(write):
    capture = read_capture(write("time_s,red,ir\n" + rows("{s},{v},1.5,2")))
    assert [channel.name for channel in capture.channels] == ["red", "ir", "column 4"]
    assert "3 names for 4 columns" in capture.notes[0]


def test_codes_are_not_given_the_unit_of_the_screen(write):
    head = "Memory Length,60,\nVertical Units,V,\nVertical Scale,0.1,\nWaveform Data,\n"
    capture = read_capture(write(head + rows("{n},", VALUES[::-1])))
    assert capture.channels[0].unit == "" and "codes" in capture.notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("timer,hr\n" + rows("{ms}.5,{v}"), "steps by 10 and names no unit.*--time-unit"),
        ("time,ppg\n" + rows("45292.0000{n:02},{v}"), "spreadsheet's dates.*--time-unit"),
        ("Frequency (Hz),Gain (dB)\n" + rows("1{n:02},{v}"), "go by frequency"),
        ("time,ppg\n" + rows("{ms},{v}").replace(".", ","), "commas may mark decimals"),
        (rows("{v} mA") + "1.2 A\n", "line 61 is worded unlike the others"),
        (rows("{v} mA").replace(".", ","), "comma between digits"),
        ("ppg\n" + rows("{v}") + "overload\n" + rows("{v}"), "line 62.*'overload' is not a number"),
        ("time,ppg\n", "no samples"),
        ('{"ppg": {"unit": "V"}}', "is JSON"),
        ("version https://git-lfs.github.com/spec/v1\nsize 12\n", "Git LFS pointer"),
        ("<!DOCTYPE html>\n<p>404</p>", "web page"),
    ],
)
def test_a_refusal_gives_the_true_cause(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_capture(write(text)).channels[-1].waveform()

"""EDF and WFDB. The bytes here are written out from each format's description."""

import zipfile

import edfio
import numpy as np
import pytest

from vitalbench.captures import read_capture
from vitalbench.errors import InputError

PLETH = np.sin(np.arange(200) / 5)


def edf_bytes(kind=edfio.Edf, signal=edfio.EdfSignal, **more):
    signals = [
        signal(PLETH, 50, label="Pleth", physical_dimension="mV"),
        signal(PLETH[:40], 10, label="Resp"),
    ]
    return kind(signals, **more).to_bytes()


@pytest.mark.parametrize(("name", "kinds"), [("EDF", ()), ("BDF", (edfio.Bdf, edfio.BdfSignal))])
def test_each_edf_signal_has_its_own_rate_and_unit(write, name, kinds):
    capture = read_capture(write(edf_bytes(*kinds), "no-hint.txt"))
    found = [(c.name, c.unit, c.waveform().rate_hz) for c in capture.channels]
    assert (capture.format, found) == (name, [("Pleth", "mV", 50), ("Resp", "", 10)])
    assert capture.channels[0].values == pytest.approx(PLETH, abs=1e-4)


def test_an_interrupted_edf_recording_keeps_its_gap(write):
    data = edf_bytes(annotations=[]).replace(b"EDF+C", b"EDF+D").replace(b"+3\x14", b"+9\x14")
    channel = read_capture(write(data)).channel("Pleth")
    assert channel.gaps_s == [pytest.approx((2.98, 9))]
    with pytest.raises(InputError, match="--bridge-gaps"):
        channel.waveform()


def test_a_damaged_edf_file_says_how(write):
    data = edf_bytes()
    assert read_capture(write(data[:-7])).notes == (
        "The header announces 4 records; the file holds 3.",
    )
    with pytest.raises(InputError, match="ends before its first sample"):
        read_capture(write(data[:500]))
    lowest = 256 + 2 * 104
    capture = read_capture(write(data[:lowest] + b"-1,0    " + data[lowest + 8 :]))
    assert capture.channels[0].unit == "" and "raw counts" in capture.notes[0]


# The codes 1, -2 and 100 in each format.
PACKED = {
    8: "01 fd 66",
    16: "0100 feff 6400",
    24: "010000 feffff 640000",
    32: "01000000 feffffff 64000000",
    61: "0001 fffe 0064",
    80: "81 7e e4",
    160: "0180 fe7f 6480",
    212: "01f0fe 6400",
    310: "0220 fc1f",
    311: "01f84f06",
}


@pytest.mark.parametrize("form", PACKED)
def test_each_wfdb_format_gives_physical_values(write, form):
    signals = write(bytes.fromhex(PACKED[form]), "r.dat")
    header = write(
        f"# A note\nr 1 125 3\nr.dat {form} 2(-4)/mmHg 12 0 0 99 0 Radial ABP\n", "r.hea"
    )
    for path in (header, signals, header.with_suffix("")):
        capture = read_capture(path)
        waveform = capture.channel("Radial ABP").waveform()
        assert (waveform.samples.tolist(), waveform.unit) == ([2.5, 1, 52], "mmHg")
        assert (capture.format, waveform.rate_hz, capture.notes) == ("WFDB", 125, ())


def codes(*values):
    return np.array(values, "<i2").tobytes()


def test_wfdb_frames_skew_and_invalid_samples(write):
    write(b"skip" + codes(1, 2, 10, 3, -32768, 20, 5, 6, 30), "r.dat")
    text = "r 2 50\nr.dat 16x2+4 1/V 16 0 0 0 0 II,\nr.dat 16:1+4 10/NU 16 0 0 0 0 RESP,\n"
    fast, late = read_capture(write(text, "r.hea")).channels
    np.testing.assert_equal([fast.values, late.values], [[1, 2, 3, np.nan, 5, 6], [2, 3, np.nan]])
    assert (fast.name, fast.timebase.interval_s, late.timebase.interval_s) == ("II", 0.01, 0.02)


def test_wfdb_segments_join_by_name_and_keep_their_gaps(write):
    write(codes(1, 2), "a.dat")
    write(codes(7, 30, 8, 40), "b.dat")
    write("a 1 10 2\na.dat 16 1 16 0 0 0 0 PLETH\n", "a.hea")
    write("b 2 10 2\nb.dat 16 1 16 0 0 0 0 RESP\nb.dat 16 10 16 0 0 0 0 PLETH\n", "b.hea")
    capture = read_capture(write("r/4 2 10 5\nr_layout 0\na 2\n~ 1\nb 2\n", "r.hea"))
    np.testing.assert_equal(capture.channel("pleth").values, [1, 2, np.nan, 3, 4])
    np.testing.assert_equal(capture.channel("resp").values, [np.nan] * 3 + [7, 8])


@pytest.mark.parametrize(
    ("header", "note"),
    [
        ("r 1 50 9\nr.dat 16 1", "announces 9 samples; r.dat holds 2"),
        ("r 1 50 2\nr.dat 16 1 16 0 1 77", "does not match its checksum"),
        ("r 1\nr.dat 16 1", "250 Hz"),
        ("r 1 50\nr.dat 16", "not calibrated"),
    ],
)
def test_a_doubt_about_a_wfdb_record_is_noted(write, header, note):
    write(codes(1, 2), "r.dat")
    (said,) = read_capture(write(header, "r.hea")).notes
    assert note in said


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("r 1 50\nlost.dat 16", "needs 'lost.dat'"),
        ("r 1 50\n../r.dat 16", "another folder"),
        ("r 1 50\nr.dat 516", "compressed with FLAC"),
        ("r 2 50\nr.dat 16", "announces 2 signals and lists 1"),
        ("r/1 1 50\nr 2", "does not fit the record"),
        ("r/2 1 50\n~ 999999999999\na 2", "over the limit"),
    ],
)
def test_a_wfdb_record_that_cannot_be_read_says_why(write, header, cause):
    write(codes(1, 2), "r.dat")
    write("a 1 50\nr.dat 16", "a.hea")
    with pytest.raises(InputError, match=cause):
        read_capture(write(header, "r.hea"))


@pytest.mark.parametrize(
    ("member", "cause"),
    [
        ("BVP.csv", "zip archive"),
        ("session.raw", "Power Profiler"),
        ("content.xml", "OpenDocument"),
    ],
)
def test_an_archive_is_not_called_a_damaged_workbook(tmp_path, member, cause):
    with zipfile.ZipFile(tmp_path / "saved", "w") as archive:
        archive.writestr(member, "1\n2\n")
    with pytest.raises(InputError, match=cause):
        read_capture(tmp_path / "saved")

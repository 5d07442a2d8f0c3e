"""A raw recording is made fit to play, or refused."""

from pathlib import Path

import numpy as np
import pytest

from vitalbench.analysis import find_beats, find_breaths
from vitalbench.errors import InputError
from vitalbench.records.reader import open_record
from vitalbench.stimuli import breathing, from_recording, prepare_recording, pulse_train
from vitalbench.waveform import Waveform


def raw_pulse(sign=1):
    """52 /min at 20 S/s, growing threefold, on a level that wanders by ten times its height."""
    train = pulse_train([60 / 52] * 52, rate_hz=20).waveform
    t = train.elapsed_s
    return train.with_samples(4e4 + sign * (100 + 3 * t) * train.samples + 1000 * np.sin(0.3 * t))


@pytest.mark.parametrize("sign", [1, -1])
def test_every_beat_gets_most_of_the_phantoms_range(sign):
    played, said = prepare_recording(raw_pulse(sign), "pulse")
    beats = find_beats(played)
    assert not beats.inverted and beats.rate_per_min.x == pytest.approx(52, abs=0.1)
    heights = [np.ptp(played.section(at - 0.3, at + 0.3).samples) for at in beats.events_s[1:]]
    assert min(heights) > 0.6
    assert "52.0 /min" in said and ("turned upright" in said) == (sign < 0)


def test_the_loop_closes_on_a_true_interval():
    played, _ = prepare_recording(raw_pulse(), "pulse")
    stimulus = from_recording(played, "pulse", 100, 100_000)
    twice = find_beats(stimulus.waveform.with_samples(np.tile(stimulus.samples, 2)))
    assert twice.intervals_s == pytest.approx(60 / 52, abs=0.03)


def test_a_steady_stretch_is_preferred_to_a_longer_one_with_early_beats():
    recording = pulse_train([0.5, 1.1] * 40 + [0.8] * 50).waveform
    played, _ = prepare_recording(recording, "pulse")
    assert 30 < played.duration_s < 42
    assert find_beats(played).intervals_s == pytest.approx(0.8, abs=0.02)


def test_a_pause_in_breathing_is_left_out():
    played, said = prepare_recording(breathing(15, 140, pauses_s=[(48, 78)]).waveform, "breathing")
    assert played.duration_s == pytest.approx(56, abs=0.2) and "14 breaths at 15.0 /min" in said


NOISE = Waveform(np.random.default_rng(0).normal(size=3000), 0.02)
BROKEN = pulse_train([0.8] * 60, rate_hz=50).waveform
BROKEN.samples[np.arange(len(BROKEN)) % 400 < 60] = np.nan


@pytest.mark.parametrize(
    ("recording", "reason"),
    [(NOISE, "like noise"), (raw_pulse().section(0, 8), "too short"), (BROKEN, "in a row")],
)
def test_an_unfit_recording_is_bad_input(recording, reason):
    with pytest.raises(InputError, match=reason):
        prepare_recording(recording, "pulse")


def test_run_reads_a_raw_file_by_its_flags_and_passes_a_sound_unit(cli, tmp_path):
    path = tmp_path / "raw.csv"
    np.savetxt(path, raw_pulse(-1).samples, "%.0f", header="ppg", comments="")
    flags = (
        "--only",
        "heart_rate_agreement",
        "--seed",
        1,
        "--out",
        tmp_path,
        "--no-report",
        "--json",
    )
    code, (found,), _ = cli("run", "--suite", "mmsb", "--recording", path, "--rate", 20, *flags)
    (measured,) = (each for each in found["measurements"] if each["value"] is not None)
    assert code != 1 and measured["verdict"] == "pass"
    assert "turned upright" in open_record(Path(found["run"])).source["recording prepared"]


def test_a_rounded_pulse_is_sharpened_and_keeps_its_rhythm():
    turns = 2 * np.pi * np.arange(3000) / 100
    played, said = prepare_recording(
        Waveform(np.sin(turns) + 0.2 * np.sin(2 * turns), 0.01), "pulse"
    )
    assert np.diff(played.samples).max() * played.rate_hz == pytest.approx(1 / 0.09, rel=0.1)
    assert find_beats(played).intervals_s == pytest.approx(1, abs=0.02)
    assert "times as fast" in said


def test_breaths_with_two_peaks_give_only_their_rhythm():
    turns = 2 * np.pi * np.arange(2400) / 100
    cleft = np.maximum(-np.cos(turns), 0) ** 0.5 - 0.5 * np.maximum(-np.cos(turns), 0) ** 30
    played, said = prepare_recording(Waveform(cleft, 0.05), "breathing")
    assert "only its rhythm" in said
    assert find_breaths(played).rate_per_min.x == pytest.approx(12, abs=0.2)
    assert np.count_nonzero(np.diff(np.sign(np.diff(played.samples))) < 0) == round(
        played.duration_s / 5
    )

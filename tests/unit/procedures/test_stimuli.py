import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vitalbench import InputError, Waveform
from vitalbench.analysis import find_beats, pair_beats, time_beats
from vitalbench.stimuli import synthetic as stimuli
from vitalbench.stimuli.recordings import from_recording


@given(st.floats(45, 150))
def test_a_pulse_train_peaks_at_its_events(rate):
    train = stimuli.pulse_train(stimuli.beat_intervals(rate, 8))
    assert (train.samples.min(), train.samples.max()) == (0, 1)
    assert train.events().rate_per_min.x == pytest.approx(rate, rel=2e-4)
    assert train.samples[np.round(train.events_s * train.rate_hz).astype(int)].min() > 0.98


def test_modulation_swings_the_intervals_by_its_peak():
    intervals = stimuli.beat_intervals(60, 120, {0.1: 0.04})
    assert intervals.std() == pytest.approx(0.04 / 2**0.5, rel=0.02)


def test_events_follow_the_loop():
    train = stimuli.pulse_train([1.0, 0.5], lambda t: 1.0 * (t < 0.2))
    assert train.events(1.2, 3.0).events_s == pytest.approx([0.3, 1.3, 1.8, 2.8])
    assert train.samples.mean() == pytest.approx(0.4 / 1.5)


def test_every_beat_keeps_a_foot_ahead_of_its_peak():
    train = stimuli.pulse_train([0.8] * 5)
    thrice = train.waveform.with_samples(np.tile(train.samples, 3))
    feet_s = time_beats(thrice, train.events(0.0, 12.0), "tangents").between(4.0, 8.0).events_s
    assert feet_s - 4.0 == pytest.approx(train.onsets_s + 0.03, abs=0.02)


def test_a_pause_waits_for_the_breath_to_end_and_keeps_the_heartbeat():
    played = stimuli.breathing(15, 60, pauses_s=[(18, 38)], cardiac=0.05, heart_rate_per_min=66)
    assert played.pauses_s == ((20, 40),)
    assert played.events_s == pytest.approx(np.r_[0:20:4, 40:60:4] + 1.6)
    assert np.ptp(played.waveform.section(20, 40).samples) == pytest.approx(0.05, rel=0.01)
    assert np.diff(played.beats_s) == pytest.approx(60 / 66)


@pytest.mark.parametrize(("memory", "sign"), [(1_000_000, 1), (4000, -1), (1000, 1)])
def test_a_recording_fits_the_memory_and_keeps_its_beats(memory, sign):
    source = stimuli.pulse_train(stimuli.beat_intervals(70, 90, {0.25: 0.03}), rate_hz=300)
    recording = source.waveform.with_samples(500 + sign * 40 * source.samples)
    played = from_recording(recording, "pulse", 60, memory)
    assert len(played.samples) <= memory
    assert (played.samples.min(), played.samples.max()) == (0, 1)
    assert not find_beats(played.waveform).inverted
    pairs = pair_beats(source.events(0, played.duration_s), played.events())
    assert pairs.f1 == 1
    assert np.abs(pairs.delays_s).max() < 0.01


@pytest.mark.parametrize(
    "make",
    [
        lambda: from_recording(Waveform(np.ones(900), 0.01), "pulse", 60, 16000),
        lambda: from_recording(Waveform(np.empty(0), 0.01), "breathing", 60, 16000),
        lambda: stimuli.beat_intervals(0, 10),
        lambda: stimuli.beat_intervals(60, 10, {0.1: 2.0}),
        lambda: stimuli.pulse_train([]),
        lambda: stimuli.breathing(15, 30, pauses_s=[(20, 40)]),
    ],
)
def test_what_cannot_be_played_is_bad_input(make):
    with pytest.raises(InputError):
        make()

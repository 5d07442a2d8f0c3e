import numpy as np
import pytest

from vitalbench.analysis import Events
from vitalbench.analysis.alignment import local_delay
from vitalbench.errors import NoSignalError
from vitalbench.fixtures.procedures.rates import mean_rate_error, rate_agreement
from vitalbench.reading import expanded_uncertainty
from vitalbench.stimuli import synthetic as stimuli
from vitalbench.stimuli.recordings import from_recording
from vitalbench.waveform import Waveform

STEADY = np.arange(2.0, 100.0, 4.0)


def test_the_rhythms_own_variability_cancels_and_jitter_is_covered():
    random, errors = np.random.default_rng(0), []
    for _ in range(200):
        played = np.cumsum(random.uniform(3.5, 4.5, 24))
        shown = played[1:] + random.normal(0, 0.02, 23)
        errors.append(mean_rate_error(Events(played, 110), Events(shown, 110)))
    reaches = np.array([expanded_uncertainty(error) for error in errors])
    sizes = np.abs([error.x for error in errors])
    assert np.mean(sizes <= reaches) >= 0.93
    assert np.median(reaches) < 1.5 * np.percentile(sizes, 95)


def test_another_rhythm_and_a_missed_breath_are_errors_of_the_rate():
    played = Events(STEADY, 100)
    assert mean_rate_error(played, Events(np.arange(1, 100, 60 / 18), 100)).x == pytest.approx(3)
    assert mean_rate_error(played, Events(np.delete(STEADY, 9), 100)).x == pytest.approx(-60 / 96)


def test_breaths_that_the_stimulus_hides_are_no_error():
    played = Events(np.delete(STEADY, [9, 10]), 100, ((37.0, 43.0),))
    assert mean_rate_error(played, Events(STEADY + 0.1, 100)).x == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("compare", [mean_rate_error, rate_agreement])
def test_a_unit_that_is_often_unreadable_gives_no_rate(compare):
    with pytest.raises(NoSignalError, match="only 56 s of the 96 s"):
        compare(Events(STEADY, 100), Events(STEADY[:15], 100, ((60.0, 100.0),)))


@pytest.mark.parametrize(("delay_s", "sign"), [(0.0, 1), (0.333, -1), (4.5, 1)])
def test_curvature_and_drift_do_not_pass_for_a_delay(delay_s, sign):
    t = np.arange(3000) / 100
    cause = Waveform(np.sin(np.pi * t / 4) ** 2, 0.01)
    effect = sign * np.exp(0.3 * np.sin(np.pi * (t - delay_s) / 4) ** 2) + 0.01 * t
    found = local_delay(cause, cause.with_samples(effect), 8, 13, delay_s + 0.5)
    assert found.x == pytest.approx(delay_s, abs=2e-4)


def test_a_recording_that_begins_unreadable_is_played_from_later_on():
    samples = np.append(np.zeros(15_000), stimuli.breathing(15, 100).samples)
    played = from_recording(Waveform(samples, 0.01), "breathing", 60, 16000)
    assert played.events().rate_per_min.x == pytest.approx(15, abs=0.2)

"""The test that only the screen plan runs."""

import numpy as np
import pytest

from vitalbench import Plot, Series
from vitalbench.analysis import share_of
from vitalbench.fixtures.devices.ring import LEADS, infrared_trace
from vitalbench.fixtures.phantoms.finger import ARTERY, BLADDER
from vitalbench.fixtures.procedures import rate_agreement


@pytest.mark.plans("screen")
@pytest.mark.setup("on_finger")
@pytest.mark.measures("heart_rate_rms_error", "telemetry_loss")
@pytest.mark.uses(*LEADS, *ARTERY, *BLADDER, "accelerometer")
def test_heart_rate_and_link(ring, finger, conditions, measure):
    """Play a pulse whose rate swings, or the run's recording, and listen once.

    Count the pairs of samples that are lost, and compare each beat's rate, timed at its foot. The
    artery's gauge shows when the stimulus began, and the accelerometer that the bench is still.
    """
    number = conditions.number
    duration_s, smoothing_s = number("heart_rate_duration", "s"), number("foot_smoothing", "s")
    finger.set_contact_pressure(number("contact_pressure", "mmHg"))
    stimulus = finger.heartbeats(ring.time_for("heart_rate_duration"), smoothing_s)
    commanded_s = finger.pulse(stimulus)
    ring.settle()
    watched = finger.watch(stimulus, commanded_s, duration_s)
    reception = ring.receive(duration_s)
    began_s = watched()

    trace, missing = infrared_trace(reception, number("output_polarity")), reception.missing
    lost = Series("Lost", trace.waveform.elapsed_s, np.cumsum(missing))
    plot = Plot("Time (s)", "Pairs lost so far", [lost])
    measure("telemetry_loss", share_of(missing.sum(), len(missing), "lost pairs"), plot=plot)
    played = stimulus.events(trace.waveform.start_s - began_s, trace.waveform.duration_s)
    agreement = rate_agreement(played, trace.feet(smoothing_s), lag_range_s=(-0.3, 0.45))
    measure("heart_rate_rms_error", agreement.rms_error, "/min", agreement.plot)

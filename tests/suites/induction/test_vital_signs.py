"""The head under the breathing torso."""

import pytest

pytestmark = pytest.mark.uses(
    "supply", "phase", "magnitude", "torso_coupling", uncritical=["drive"]
)


@pytest.mark.setup("free_space")
@pytest.mark.measures("presence_shift")
def test_presence(head, torso, measure):
    """Read the phase of the empty bed, have the torso laid on it, and read again."""
    head.excite()
    shift, plot = torso.presence_shift()
    measure("presence_shift", shift, "deg", plot)


@pytest.mark.setup("torso")
@pytest.mark.measures("breathing_rate_error")
@pytest.mark.uses("breathing", "position", "shorted", "breathing_travel")
def test_breathing_rate(head, torso, measure):
    """Let the torso breathe, and compare the rate in the phase with the rate that was played."""
    head.excite()
    session = torso.breathe()
    measure("breathing_rate_error", session.rate_error(), "1/min", session.plot)


@pytest.mark.setup("torso")
@pytest.mark.measures("apnea_timing_error", "cardiac_snr")
@pytest.mark.uses("breathing", "position", "shorted", "breathing_travel")
def test_pause(head, torso, conditions, measure):
    """Play breathing, a pause and breathing, with a heartbeat throughout. Time both edges of the
    pause. In its middle, find the cardiac line's height above the noise in Welch's spectrum,
    with quarter-length segments that overlap by half. The result spans the noise beside the line,
    which may be the room's, and the white noise, which is the head's."""
    head.excite()
    session = torso.breathe_with_pause()
    measure("apnea_timing_error", session.pause_timing_error(), "s", session.plot)
    level, spectrum = session.cardiac_line(torso.heart_hz, conditions.number("cardiac_window", "s"))
    measure("cardiac_snr", level, "dB", spectrum)

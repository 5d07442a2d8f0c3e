"""The pulse that the ring shows on a still finger."""

import pytest

from vitalbench import Plot, Series
from vitalbench.analysis import crossing, decibels, find_peak
from vitalbench.fixtures.devices.ring import LEADS
from vitalbench.fixtures.phantoms.finger import ARTERY, BLADDER
from vitalbench.fixtures.procedures import rate_agreement


@pytest.mark.setup("on_finger")
@pytest.mark.measures("heart_rate_rms_error")
@pytest.mark.uses(*LEADS, *ARTERY, *BLADDER, "accelerometer")
def test_heart_rate_rms_error(ring, finger, conditions, measure):
    """Play a pulse whose rate swings, or the run's recording, and compare each beat's rate.

    Beats are timed at their feet, alike in the stimulus and in the ring's signal. Meanwhile the
    artery's gauge shows when the stimulus began, and the accelerometer that the bench is still.
    """
    finger.set_contact_pressure(conditions.number("contact_pressure", "mmHg"))
    smoothing_s = conditions.number("foot_smoothing", "s")
    stimulus = finger.heartbeats(ring.time_for("heart_rate_duration"), smoothing_s)
    commanded_s = finger.pulse(stimulus)
    ring.settle()
    watched = finger.watch(stimulus, commanded_s, conditions.number("heart_rate_duration", "s"))
    trace = ring.trace("heart_rate_duration")
    began_s = watched()
    played = stimulus.events(trace.waveform.start_s - began_s, trace.waveform.duration_s)
    agreement = rate_agreement(played, trace.feet(smoothing_s), lag_range_s=(-0.3, 0.45))
    measure("heart_rate_rms_error", agreement.rms_error, "/min", agreement.plot)


@pytest.mark.setup("on_finger")
@pytest.mark.measures("worn_pressure")
@pytest.mark.uses(*BLADDER)
def test_worn_pressure(finger, measure):
    """Read the pressure under the band, with the finger at its nominal size.

    The gauge's zero is read with the finger shrunk until the band hangs slack.
    """
    pressure = finger.worn_pressure()
    plot = Plot("Reading", "Pressure (mmHg)", [Series("As worn", [1], [pressure], "points")], "y")
    measure("worn_pressure", pressure, "mmHg", plot)


@pytest.mark.setup("on_finger")
@pytest.mark.measures("peak_amplitude_pressure")
@pytest.mark.uses(*LEADS, *ARTERY, *BLADDER)
def test_peak_amplitude_pressure(ring, finger, conditions, measure):
    """Swell the finger step by step, and find the contact pressure of the strongest pulse."""
    finger.pulse()
    pressures, amplitudes = [], []
    for pressure in conditions.numbers("contact_sweep", "mmHg"):
        pressures.append(finger.set_contact_pressure(pressure))
        amplitudes.append(ring.settled_pulse("sweep_duration", required=len(pressures) == 1))
    # The peak lies where the contact pressure meets the arterial one, so it scales with that.
    best = find_peak(pressures, amplitudes).position / finger.pressure_factor
    series = [Series("Infrared", pressures, amplitudes)]
    plot = Plot("Contact pressure (mmHg)", "Pulse amplitude (counts)", series, limits_on="x")
    measure("peak_amplitude_pressure", best, "mmHg", plot)


@pytest.mark.setup("on_finger")
@pytest.mark.measures("red_infrared_ratio")
@pytest.mark.uses(*LEADS, *ARTERY, *BLADDER)
def test_red_infrared_ratio(ring, finger, measure):
    """Divide the amplitude of the pulse in the red channel by that in the infrared one."""
    finger.wear()
    traces = ring.settled_colours()
    infrared = traces["infrared"].pulse(finger.pulse_hz)
    ratio = traces["red"].pulse(finger.pulse_hz, required=False) / infrared
    shown = {
        colour.capitalize(): each.waveform.section(0.0, 3.0) for colour, each in traces.items()
    }
    series = [Series(name, each.elapsed_s, each.samples) for name, each in shown.items()]
    measure("red_infrared_ratio", ratio, "", Plot("Time (s)", "Output (counts)", series))


@pytest.mark.setup("on_modulator")
@pytest.mark.measures("lowpass_corner")
@pytest.mark.uses(*LEADS, "modulator", "modulator_monitor", "monitor_scale")
def test_lowpass_corner(ring, modulator, conditions, measure):
    """Modulate the returned light at rising frequencies, and find where half the power is lost."""
    frequencies = [conditions.number("lowpass_reference", "Hz")]
    frequencies += conditions.numbers("lowpass_sweep", "Hz").tolist()
    ring.settle()
    gains = []
    for frequency_hz in frequencies:
        applied = modulator.modulate(frequency_hz, conditions.number("modulation_depth"))
        trace = ring.trace("sweep_duration")
        gains.append(trace.tone(frequency_hz, required=frequency_hz == frequencies[0]) / applied)
    levels = [decibels(gain / gains[0]) for gain in gains]
    corner = crossing(frequencies, levels, decibels(0.5**0.5))
    plot = Plot("Frequency (Hz)", "Gain (dB)", [Series("Infrared", frequencies, levels)], "x")
    measure("lowpass_corner", corner, "Hz", plot)

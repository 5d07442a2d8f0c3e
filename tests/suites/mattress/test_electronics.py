"""Excitation, noise and filters, with the deflector at rest."""

from dataclasses import replace

import pytest

from vitalbench import Plot, Series
from vitalbench.analysis import rms_noise
from vitalbench.analysis.steps import pulse_timing
from vitalbench.fixtures.devices.mattress import cancellation, recovery_plot
from vitalbench.fixtures.procedures.plots import trace

pytestmark = pytest.mark.setup("medium")
in_field = pytest.mark.uses("field_coil", "coil_constant", "coil_drive", "output")


@pytest.mark.measures("excitation_period", "excitation_width")
@pytest.mark.uses("excitation")
def test_excitation(sensor, measure):
    """Period and width of the pulses on the wire, at half their height."""
    pulses = sensor.excitation()
    timing = pulse_timing(pulses)
    shown = pulses.section(0, 2.2 * timing.period_s.x)
    plot = Plot("Time (µs)", "Wire (V)", [Series("Pulses", 1e6 * shown.elapsed_s, shown.samples)])
    measure("excitation_period", timing.period_s, "s", plot)
    measure("excitation_width", timing.width_s, "s", plot)


@pytest.mark.measures("noise")
@pytest.mark.uses("output")
def test_noise(sensor, measure):
    """The rms of the output about its mean, with the bed empty and settled."""
    output = sensor.idle_output()
    measure("noise", rms_noise(output), "V", trace(output))


@pytest.mark.measures("offset_cancellation", "offset_recovery")
@in_field
def test_offset(sensor, measure):
    """Step a static field: what is left of it at the output, and how long it takes to settle."""
    step = sensor.field_step()
    measure("offset_cancellation", cancellation(step), "dB", recovery_plot(step))
    measure("offset_recovery", step.settling_s, "s", recovery_plot(step))


@pytest.mark.measures("filter_delay", "passband_high", "passband_low")
@pytest.mark.uses("channel_skew")
@in_field
def test_frequency_response(sensor, measure):
    """Play a multisine field. Corners are at half the power of the reference frequency."""
    response, reference = sensor.response(), sensor.reference_hz
    delays = replace(response.delay_plot(), log_y=True)
    measure("filter_delay", response.group_delay_at(reference), "s", delays)
    measure("passband_high", response.high_corner(reference), "Hz", response.gain_plot(reference))
    measure("passband_low", response.low_corner(reference), "Hz", response.gain_plot(reference))


@pytest.mark.measures("mains_rejection")
@in_field
def test_mains_rejection(sensor, measure):
    """The gain for a field in the passband, over that for one at the mains frequency."""
    rejection, plot = sensor.mains_rejection()
    measure("mains_rejection", rejection, "dB", plot)

"""Excitation, noise and filters, with the deflector at rest."""

from dataclasses import replace

import pytest

from vitalbench import Plot, Series
from vitalbench.analysis import pulse_timing
from vitalbench.fixtures.devices.mattress import cancellation, recovery_plot
from vitalbench.fixtures.devices.mattress_checks import checks_rig, confirm_setup, mounted
from vitalbench.fixtures.devices.mattress_noise import own_noise
from vitalbench.fixtures.procedures import trace

pytestmark = [pytest.mark.setup("medium"), pytest.mark.uses("mattress_pressure", "pressure_gain")]
in_field = pytest.mark.uses(
    "field_coil", "coil_constant", "coil_drive", "output", "magnetometer", "magnetometer_gain"
)


@pytest.mark.measures("excitation_period", "excitation_width", "excitation_height")
@pytest.mark.uses("excitation")
def test_excitation(bench, sensor, measure):
    """The height of the pulses on the wire, and their period and width at half that height."""
    with mounted(bench, "medium", "excitation"):
        pulses = sensor.excitation()
        timing = pulse_timing(pulses)
    shown = pulses.section(0, 2.2 * timing.period_s.x)
    plot = Plot("Time (µs)", "Wire (V)", [Series("Pulses", 1e6 * shown.elapsed_s, shown.samples)])
    measure("excitation_period", timing.period_s, "s", plot)
    measure("excitation_width", timing.width_s, "s", plot)
    if checks_rig(bench):
        measure("excitation_height", timing.height, "V", plot)


@pytest.mark.measures("noise")
@pytest.mark.uses("output", "shorted_pair", "magnetometer", "magnetometer_gain")
def test_noise(bench, sensor, measure):
    """The rms of the settled output with the bed empty, less what the room and the leads add."""
    confirm_setup(bench, "medium")
    sensor.rest()
    noise, output = own_noise(bench)
    measure("noise", noise, "V", trace(output))


@pytest.mark.measures("offset_cancellation", "offset_recovery")
@in_field
def test_offset(bench, sensor, measure):
    """Step a static field: what is left of it at the output, and how long it takes to settle."""
    with mounted(bench, "medium"):
        step = sensor.field_step()
    measure("offset_cancellation", cancellation(step), "dB", recovery_plot(step))
    measure("offset_recovery", step.settling_s, "s", recovery_plot(step))


@pytest.mark.measures("filter_delay", "passband_high", "passband_low")
@pytest.mark.uses("channel_skew")
@in_field
def test_frequency_response(bench, sensor, measure):
    """Play a multisine field. Corners are at half the power of the reference frequency."""
    with mounted(bench, "medium"):
        response, reference = sensor.response(), sensor.reference_hz
    delays = replace(response.delay_plot(), log_y=True)
    measure("filter_delay", response.group_delay_at(reference), "s", delays)
    measure("passband_high", response.high_corner(reference), "Hz", response.gain_plot(reference))
    measure("passband_low", response.low_corner(reference), "Hz", response.gain_plot(reference))


@pytest.mark.measures("mains_rejection")
@in_field
def test_mains_rejection(bench, sensor, measure):
    """The gain for a field in the passband, over that for one at the mains frequency."""
    with mounted(bench, "medium"):
        rejection, plot = sensor.mains_rejection()
    measure("mains_rejection", rejection, "dB", plot)

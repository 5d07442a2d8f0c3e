"""The bridge and its amplifier, in the field coil."""

import pytest

from vitalbench.fixtures.phantoms.field_coil import GAUSSMETER

pytestmark = pytest.mark.uses(*GAUSSMETER)


@pytest.mark.setup("wired")
@pytest.mark.measures("field_sensitivity", "field_nonlinearity", "hysteresis", "saturation_knee")
@pytest.mark.uses("bridge", "coil_current", "coil_field_per_ampere", uncritical=["magnet"])
def test_field_curve(gmr_sensor, measure):
    """Park the magnet, and null the stray field. Step the field up and down, then saturate.

    The bridge is read itself, ahead of the amplifier.
    """
    loop = gmr_sensor.field_loop()
    line = loop.middle
    measure("field_sensitivity", line.slope, "V/Oe", line.plot)
    measure("field_nonlinearity", line.nonlinearity, plot=line.residual_plot)
    measure("hysteresis", loop.hysteresis, plot=loop.gap_plot)
    measure("saturation_knee", loop.knee_oe, "Oe", loop.plot)


@pytest.mark.setup("wired")
@pytest.mark.measures("passband_low", "passband_high")
@pytest.mark.uses("output", "field_coil", "coil_monitor", "coil_constant", uncritical=["magnet"])
def test_passband(gmr_sensor, conditions, measure):
    """Play many field tones at once. Find where the output is 3 dB below its midband level."""
    response, midband_hz = gmr_sensor.response(), conditions.number("midband", "Hz")
    plot = response.gain_plot(midband_hz)
    measure("passband_low", response.low_corner(midband_hz), "Hz", plot)
    measure("passband_high", response.high_corner(midband_hz), "Hz", plot)


@pytest.mark.setup("common_mode")
@pytest.mark.measures("common_mode_rejection")
@pytest.mark.uses(
    "bridge",
    "output",
    "common_mode",
    "valve_monitor",
    "common_mode_monitor",
    "coil_constant",
    uncritical=["magnet", "field_coil"],
)
def test_common_mode_rejection(gmr_sensor, measure):
    """The amplifier's gain to a field tone, over its gain to a tone on both inputs together."""
    rejection, plot = gmr_sensor.common_mode_rejection()
    measure("common_mode_rejection", rejection, "dB", plot)

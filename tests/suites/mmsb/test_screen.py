"""The tests that only the screen plan runs."""

import pytest

from vitalbench.fixtures.devices.mmsb_pulse import power_law_exponent
from vitalbench.fixtures.devices.mmsb_screen import ProbeScreen, SensorScreen
from vitalbench.fixtures.phantoms.field_coil import GAUSSMETER
from vitalbench.fixtures.phantoms.flow_rig import FLOW_RIG
from vitalbench.fixtures.phantoms.pulse_monitor import PULSE_MONITOR
from vitalbench.fixtures.procedures import trace

pytestmark = [pytest.mark.plans("screen"), pytest.mark.uses(*GAUSSMETER)]


@pytest.mark.setup("wired")
@pytest.mark.measures("magnet_moment")
@pytest.mark.uses("magnet")
def test_magnet(bench, measure):
    """Read the magnet's field at two spacings with the gaussmeter, and take it as a dipole's."""
    moment, plot = SensorScreen(bench).magnet_moment()
    measure("magnet_moment", moment, "A*m^2", plot)


@pytest.mark.setup("wired")
@pytest.mark.measures("heart_rate_agreement", "reperfusion_time_error")
@pytest.mark.measures("pulse_height", "concentration_exponent")
@pytest.mark.uses("output", "valve_monitor", "pressure_tap", "pulse_delay", "pulse_depth")
@pytest.mark.uses(*FLOW_RIG, *PULSE_MONITOR, uncritical=["magnet", "standoff"])
def test_pulses(gmr_timer, gmr_sensor, flow_rig, measure):
    """Prime and flush the tube once for three runs. Sweep the rate, and compare each interval.
    Release an occlusion, and time the highest pulse. Average the stock's pulses, dilute it, and
    take the exponent of a power law from the two heights."""
    limit, plot = gmr_timer.heart_rate()
    measure("heart_rate_agreement", limit, "/min", plot)
    error, plot = gmr_timer.reperfusion_error()
    measure("reperfusion_time_error", error, plot=plot)
    height, plot, sweep = ProbeScreen(gmr_sensor, flow_rig).dilution()
    measure("pulse_height", height, "V", plot)
    exponent, plot = power_law_exponent(sweep)
    measure("concentration_exponent", exponent, plot=plot)


@pytest.mark.setup("wireless")
@pytest.mark.measures("amplifier_gain", "radio_path_gain", "wireless_rate_error")
@pytest.mark.uses("radio", "radio_supply", "bridge", "output", "coil_constant")
@pytest.mark.uses(uncritical=["magnet", "field_coil"])
def test_signal_path(bench, wearable, measure):
    """Play a field tone at the pulse rate. Compare its size at the bridge, at the output and in
    the radio's samples, and take its rate from those samples."""
    wearable.power_on()
    path = SensorScreen(bench).signal_path()
    measure("amplifier_gain", path.amplifier_gain, plot=trace(path.output))
    measure("radio_path_gain", path.radio_gain, plot=trace(path.stream))
    measure("wireless_rate_error", path.rate_error, plot=trace(path.stream))

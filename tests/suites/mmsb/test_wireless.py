"""The wearable's radio."""

import pytest

from vitalbench.fixtures.phantoms.field_coil import GAUSSMETER
from vitalbench.fixtures.phantoms.flow_rig import FLOW_RIG
from vitalbench.fixtures.phantoms.pulse_monitor import PULSE_MONITOR

pytestmark = pytest.mark.setup("wireless")


@pytest.mark.measures("radio_current")
@pytest.mark.uses("radio", "radio_supply", "radio_shunt", "shunt_resistance")
def test_radio_current(wearable, measure):
    """Zero the shunt, switch the radio on, and average its current over whole sleep cycles."""
    profile = wearable.current()
    measure("radio_current", profile.mean, "A", profile.plot)


@pytest.mark.measures("wireless_rate_error")
@pytest.mark.uses(
    "radio",
    "radio_supply",
    "valve_monitor",
    *PULSE_MONITOR,
    *GAUSSMETER,
    uncritical=["magnet", *FLOW_RIG],
)
def test_wireless_rate(wearable, gmr_sensor, flow_rig, measure):
    """Pulse at a steady rate, and take the rate from the samples that the radio sends."""
    error, plot = wearable.rate_error(gmr_sensor, flow_rig)
    measure("wireless_rate_error", error, plot=plot)


@pytest.mark.measures("radio_path_gain")
@pytest.mark.uses(
    "radio",
    "radio_supply",
    "output",
    "coil_constant",
    *GAUSSMETER,
    uncritical=["magnet", "field_coil"],
)
def test_radio_path(wearable, gmr_sensor, measure):
    """Play a field tone. Compare its size in the radio's samples with that at the output."""
    gain, plot = wearable.path_gain(gmr_sensor)
    measure("radio_path_gain", gain, plot=plot)


@pytest.mark.measures("telemetry_loss")
@pytest.mark.uses("radio", "radio_supply")
def test_telemetry_loss(wearable, measure):
    """Listen with the flow off. Count the frames that fail their checksum or leave a gap."""
    loss, plot = wearable.loss()
    measure("telemetry_loss", loss, plot=plot)

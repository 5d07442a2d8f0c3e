"""The wearable's radio."""

import pytest

from vitalbench.fixtures.phantoms.flow_rig import FLOW_RIG

pytestmark = pytest.mark.setup("wireless")


@pytest.mark.measures("radio_current")
@pytest.mark.uses("radio_supply", "radio_shunt", "shunt_resistance")
def test_radio_current(wearable, measure):
    """Zero the shunt, switch the radio on, and average its current over whole sleep cycles."""
    profile = wearable.current()
    measure("radio_current", profile.mean, "A", profile.plot)


@pytest.mark.measures("wireless_rate_error")
@pytest.mark.uses("radio", "radio_supply", uncritical=["magnet", *FLOW_RIG])
def test_wireless_rate(wearable, flow_rig, measure):
    """Pulse at a steady rate, and take the rate from the samples that the radio sends."""
    error, plot = wearable.rate_error(flow_rig)
    measure("wireless_rate_error", error, plot=plot)


@pytest.mark.measures("telemetry_loss")
@pytest.mark.uses("radio", "radio_supply")
def test_telemetry_loss(wearable, measure):
    """Listen with the flow off. Count the frames that fail their checksum or leave a gap."""
    loss, plot = wearable.loss()
    measure("telemetry_loss", loss, plot=plot)

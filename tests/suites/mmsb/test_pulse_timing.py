"""How well the sensor times pulses, against the rig's own record of them."""

import pytest

from vitalbench.fixtures.phantoms.field_coil import GAUSSMETER
from vitalbench.fixtures.phantoms.flow_rig import FLOW_RIG
from vitalbench.fixtures.phantoms.pulse_monitor import PULSE_MONITOR

pytestmark = [
    pytest.mark.setup("wired"),
    pytest.mark.uses(
        "output", "valve_monitor", *PULSE_MONITOR, *GAUSSMETER, uncritical=["magnet", *FLOW_RIG]
    ),
]


@pytest.mark.measures("heart_rate_agreement")
def test_heart_rate_agreement(gmr_timer, measure):
    """Sweep the rate, and compare each interval (Bland–Altman). Then play any recording."""
    limit, plot = gmr_timer.heart_rate()
    measure("heart_rate_agreement", limit, "/min", plot)


@pytest.mark.measures("reperfusion_time_error")
@pytest.mark.uses("pulse_delay")
def test_reperfusion_time(gmr_timer, measure):
    """Shut the valve, release it into a surge, and time the highest pulse from the release."""
    error, plot = gmr_timer.reperfusion_error()
    measure("reperfusion_time_error", error, plot=plot)


@pytest.mark.measures("transit_time_error", "transit_time", "pressure_estimate")
@pytest.mark.uses("pulse_delay")
def test_transit_time(gmr_timer, conditions, measure):
    """Time from the valve's edge to the steepest upstroke, against the rig's calibrated delay."""
    transit = gmr_timer.transit()
    error, plot = transit.error
    measure("transit_time_error", error, plot=plot)
    time, plot = transit.time
    measure("transit_time", time, "s", plot)
    pressure, plot = transit.pressure(conditions.number("path_length", "m"))
    measure("pressure_estimate", pressure, "mmHg", plot)


@pytest.mark.measures("hrv_ratio_error")
def test_hrv_ratio(gmr_timer, measure):
    """Modulate the intervals in the LF and HF bands. Compare LF/HF with that of the valve."""
    error, plot = gmr_timer.hrv_ratio_error()
    measure("hrv_ratio_error", error, plot=plot)

"""The probe on the elastic tube."""

import pytest

from vitalbench.fixtures.phantoms.elastic_tube import ELASTIC_TUBE
from vitalbench.fixtures.phantoms.flow_rig import FLOW_RIG
from vitalbench.fixtures.phantoms.pulse_monitor import PULSE_MONITOR


@pytest.mark.setup("tube")
@pytest.mark.measures("pwv_error_low", "pwv_error_mid", "pwv_error_high", "pwv_repeatability")
@pytest.mark.uses(
    "proximal",
    "distal",
    "drive",
    "drive_copy",
    "coil_constant",
    *FLOW_RIG,
    *ELASTIC_TUBE,
    *PULSE_MONITOR,
)
@pytest.mark.uses(
    uncritical=["field_coil", "valve", "back_pressure", "standoff", "stock_pump", "water_pump"]
)
def test_pulse_wave_velocity(probe_on_tube, measure):
    """Pulse the elastic tube at three stiffnesses. Compare the probe with two pressure taps.

    The taps give the pressure under each sensor, echo included. They are then opened to one port
    and matched. Repeatability is the scatter of single beats at the middle velocity, as the
    standard error of an average of ten.
    """
    runs = probe_on_tube.compare("low", "mid", "high")
    for name, run in runs.items():
        measure(f"pwv_error_{name}", run.error, plot=run.error_plot)
    measure("pwv_repeatability", runs["mid"].repeatability, "m/s", runs["mid"].beats_plot)

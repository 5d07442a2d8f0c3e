"""How strongly the sensor answers pulses of Fe2O3."""

import pytest

from vitalbench.fixtures.devices.mmsb_pulse import power_law_exponent
from vitalbench.fixtures.phantoms.field_coil import GAUSSMETER
from vitalbench.fixtures.phantoms.flow_rig import FLOW_RIG
from vitalbench.fixtures.phantoms.pulse_monitor import PULSE_MONITOR

pytestmark = pytest.mark.uses(
    "output", "valve_monitor", "magnet", *FLOW_RIG, *PULSE_MONITOR, *GAUSSMETER
)


@pytest.mark.setup("wired")
@pytest.mark.measures("reference_amplitude")
@pytest.mark.uses("pulse_depth", uncritical=["magnet", "standoff", "water_pump"])
def test_reference_amplitude(gmr_probe, measure):
    """Pulse the undiluted stock. Average the beats of two mountings, from peak to peak."""
    height, plot = gmr_probe.reference_height()
    measure("reference_amplitude", height, "V", plot)


@pytest.mark.setup("wired")
@pytest.mark.measures("concentration_exponent", "concentration_line_error")
@pytest.mark.uses("pressure_tap", uncritical=["magnet", "standoff"])
def test_concentration(gmr_probe, measure):
    """Mix each concentration from stock and water, and fit a power law to the pulse's height."""
    sweep = gmr_probe.concentration_sweep()
    exponent, plot = power_law_exponent(sweep)
    measure("concentration_exponent", exponent, plot=plot)
    measure("concentration_line_error", sweep.nonlinearity, plot=sweep.plot)


@pytest.mark.setup("wired")
@pytest.mark.measures("best_magnet_spacing")
@pytest.mark.uses(uncritical=["standoff", "water_pump"])
def test_best_magnet_spacing(gmr_probe, measure):
    """Step the magnet away from the bridge, and find the spacing with the highest pulse."""
    best, plot = gmr_probe.best_spacing()
    measure("best_magnet_spacing", best, "mm", plot)


@pytest.mark.parametrize(
    "barrier",
    [
        pytest.param(
            "air", marks=[pytest.mark.setup("wired"), pytest.mark.measures("barrier_snr_air")]
        ),
        pytest.param(
            "bandage",
            marks=[pytest.mark.setup("bandage"), pytest.mark.measures("barrier_snr_bandage")],
        ),
        pytest.param(
            "plastic",
            marks=[pytest.mark.setup("plastic"), pytest.mark.measures("barrier_snr_plastic")],
        ),
        pytest.param(
            "water", marks=[pytest.mark.setup("water"), pytest.mark.measures("barrier_snr_water")]
        ),
    ],
)
@pytest.mark.uses("pulse_depth", uncritical=["magnet", "standoff", "water_pump"])
def test_barrier(gmr_probe, measure, barrier):
    """Lift the tube by the barrier's thickness. Compare the pulse with the noise at no flow."""
    snr, plot = gmr_probe.barrier_snr(barrier)
    measure(f"barrier_snr_{barrier}", snr, "dB", plot)

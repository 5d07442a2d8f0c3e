"""The head alone."""

import pytest

from vitalbench.fixtures.devices.induction import carrier_plot, noise_plot

pytestmark = pytest.mark.uses("supply", "drive")


@pytest.mark.setup("free_space")
@pytest.mark.measures("supply_current")
@pytest.mark.uses(uncritical=["drive"])
def test_supply_current(head, measure):
    """Steady draw from the supply, with the carrier on."""
    head.excite()
    current, plot = head.supply_current()
    measure("supply_current", current, "A", plot)


@pytest.mark.setup("free_space")
@pytest.mark.measures("estimated_sar")
@pytest.mark.uses("drive_current", "current_probe")
def test_estimated_SAR(head, measure):
    """Scale the published simulation of a trunk at 50 mm by the squares of the measured
    ampere-turns and of the frequency. This is an estimate, not a measurement of exposure."""
    drive = head.excite()
    probed = head.capture("drive_current")
    sar = head.estimate_sar(probed, drive)
    measure("estimated_sar", sar, "W/kg", carrier_plot(head.carrier_hz, probed))


@pytest.mark.setup("free_space")
@pytest.mark.measures("cancellation_ratio")
@pytest.mark.uses("outer_loop", "gradiometer", uncritical=["drive"])
def test_cancellation_ratio(head, measure):
    """Primary field at the outer loop alone, over what is left at the gradiometer."""
    head.excite()
    loop, residual = head.capture("outer_loop"), head.capture("gradiometer")
    ratio = head.fit_carrier(loop).amplitude / head.fit_carrier(residual).amplitude
    measure("cancellation_ratio", ratio, plot=carrier_plot(head.carrier_hz, loop, residual))


@pytest.mark.setup("free_space")
@pytest.mark.measures("phase_noise")
@pytest.mark.uses("phase", "magnitude", "shorted", uncritical=["drive"])
def test_phase_noise(head, conditions, measure):
    """Record the phase of an empty bed. Take its rms about a straight drift, less the noise of
    a shorted input that is recorded with it."""
    head.excite()
    noise, phase = head.phase_noise(conditions.number("noise_duration", "s"))
    measure("phase_noise", noise, "deg", noise_plot(phase))

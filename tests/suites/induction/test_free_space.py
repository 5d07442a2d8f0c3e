"""The head alone."""

import pytest

from vitalbench.fixtures.devices.induction import carrier_plot, name_both_causes, noise_plot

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


@pytest.mark.measures("cancellation_ratio")
@pytest.mark.uses("outer_loop", "gradiometer", "loop_probe", "gradiometer_probe")
@pytest.mark.uses(uncritical=["drive"])
def test_cancellation_ratio(bench, head, probes, measure):
    """Check both voltage probes on the drive input. Then, in free space, divide the primary field
    at the outer loop alone by what is left of it at the gradiometer."""
    probes.check_on_drive()
    bench.arrange("free_space")
    head.excite()
    ratio, plot = probes.cancellation()
    measure("cancellation_ratio", ratio, plot=plot)


@pytest.mark.setup("free_space")
@pytest.mark.measures("loop_coupling")
@pytest.mark.uses("outer_loop", "drive_current", "loop_probe", "current_probe")
@pytest.mark.uses(uncritical=["drive"])
def test_loop_coupling(head, probes, measure):
    """Divide the outer loop's voltage by the exciter's current. The coils' geometry sets the
    result, so a failure means wrong coils, or a wrong ratio of the current probe."""
    head.excite()
    henries, plot = probes.loop_coupling()
    verdict = measure("loop_coupling", henries, "H", plot)
    name_both_causes(verdict, "The loop's coupling", "drive_current and outer_loop")


@pytest.mark.setup("free_space")
@pytest.mark.measures("phase_noise")
@pytest.mark.uses("phase", "magnitude", "shorted", uncritical=["drive"])
def test_phase_noise(head, conditions, measure):
    """Record the phase of an empty bed, and take its rms about a cubic drift. Take off the noise
    of the bench, from a shorted input and from the unpowered head. Slow noise may be the room's or
    the head's, so the result spans the white noise alone and all of the noise."""
    head.excite()
    noise, phase = head.phase_noise(conditions.number("noise_duration", "s"))
    measure("phase_noise", noise, "deg", noise_plot(phase))

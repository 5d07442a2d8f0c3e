"""The head under a tank of saline."""

import pytest

from vitalbench.fixtures.devices.induction import name_both_causes

# The detector divides the drive out, and the meter measures what the pump has done.
pytestmark = [
    pytest.mark.uses("supply", "phase", "magnitude", uncritical=["drive", "brine"]),
    pytest.mark.uses("conductivity", "lateral", "height", "lateral_centre", "lowest_standoff"),
    pytest.mark.uses("lateral_gauge", "height_gauge", "stage_gauges"),
]


@pytest.mark.setup("small_tank")
@pytest.mark.measures("conductivity_slope", "conductivity_nonlinearity")
@pytest.mark.uses(uncritical=["lateral"])  # the signal is flat about the centre
def test_conductivity_linearity(head, tank_sweeps, measure):
    """Raise the small tank's conductivity in steps, and read the quadrature signal at each.
    Calibrate the phase in free space before and after. Fit a line against the meter's readings."""
    head.excite()
    sweep = tank_sweeps.conductivity()
    verdict = measure("conductivity_slope", sweep.slope, "m/S", sweep.plot)
    measure("conductivity_nonlinearity", sweep.nonlinearity, plot=sweep.residual_plot)
    name_both_causes(verdict, "The sensitivity", "phase and magnitude")


@pytest.mark.setup("large_tank")
@pytest.mark.measures("lateral_half_width", "lateral_centre_offset")
def test_lateral_coverage(head, tank_sweeps, measure):
    """Move the large tank across the head, and find where its signal has halved on each side."""
    head.excite()
    half_width, centre, scan = tank_sweeps.lateral()
    measure("lateral_half_width", half_width, "mm", scan.plot)
    measure("lateral_centre_offset", centre, "mm", scan.plot)


@pytest.mark.setup("large_tank")
@pytest.mark.measures("standoff_sensitivity")
@pytest.mark.uses(uncritical=["lateral"])  # the signal is flat about the centre
def test_standoff_sensitivity(head, tank_sweeps, conditions, measure):
    """Lower the large tank in steps, and take its signal's relative slope at the working height."""
    head.excite()
    scan = tank_sweeps.standoff()
    fall = scan.relative_fall(conditions.number("standoff", "mm"))
    measure("standoff_sensitivity", fall, "1/mm", scan.plot)


@pytest.mark.setup("large_tank")
@pytest.mark.measures("touch_shift")
@pytest.mark.uses(uncritical=["lateral"])  # the signal is flat about the centre
def test_touch_shift(head, tank_sweeps, measure):
    """Read the phase under the large tank, have it grounded, and read again."""
    head.excite()
    shift, plot = tank_sweeps.touch_shift()
    measure("touch_shift", shift, "deg", plot)

"""What the ring draws from its two cells."""

import pytest

from vitalbench.analysis import battery_life, largest
from vitalbench.fixtures.devices.ring import CELLS, LEADS
from vitalbench.fixtures.devices.ring_plots import currents_plot, lives_plot
from vitalbench.fixtures.devices.ring_power import SHUNTS, check_shunts, lowest_voltage

MEANS = ("battery_current", "battery_current_main", "battery_current_radio")


@pytest.mark.setup("on_finger")
@pytest.mark.measures(*MEANS, "peak_current", "battery_life")
@pytest.mark.uses(*LEADS, *SHUNTS)
def test_battery(ring, conditions, measure):
    """Record the current of each cell through its shunt, and average it over whole duty cycles.

    The peak is the higher of the two cells', and the life is the shorter. The supply's own
    reading of the current checks the shunts.
    """
    cells = {cell: ring.current(cell) for cell in CELLS}
    check_shunts(ring, cells)
    main, radio, plot = cells["main"], cells["radio"], currents_plot(cells)
    measure("battery_current", main.mean + radio.mean, "A", plot)
    measure("battery_current_main", main.mean, "A", main.plot)
    measure("battery_current_radio", radio.mean, "A", radio.plot)
    measure("peak_current", largest([main.peak, radio.peak]), "A", plot)
    days = {
        cell: battery_life(conditions.number(f"{cell}_cell_capacity", "mA*h"), profile.mean)
        for cell, profile in cells.items()
    }
    measure("battery_life", min(days.values()), "day", lives_plot(cells, days))


@pytest.mark.setup("on_finger")
@pytest.mark.measures("lowest_cell_voltage")
@pytest.mark.uses(*LEADS)
def test_lowest_cell_voltage(ring, measure):
    """Lower the supply, and find by bisection the voltage at which the ring stops sending."""
    volts, plot = lowest_voltage(ring)
    measure("lowest_cell_voltage", volts, "V", plot)

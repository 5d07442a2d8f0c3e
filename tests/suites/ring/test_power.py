"""What the ring draws from its two cells."""

import pytest

from vitalbench.analysis import battery_life, largest
from vitalbench.fixtures.devices.ring import CELLS, LEADS
from vitalbench.fixtures.devices.ring_plots import currents_plot, lives_plot

MEANS = ("battery_current", "battery_current_main", "battery_current_radio")


@pytest.mark.setup("on_finger")
@pytest.mark.measures(
    "battery_current",
    "battery_current_main",
    "battery_current_radio",
    "peak_current",
    "battery_life",
)
@pytest.mark.uses(*LEADS, "main_shunt", "radio_shunt")
def test_battery(ring, conditions, measure):
    """Record the current of each cell through its shunt, and average it over whole duty cycles.

    The peak is the higher of the two cells', and the life is the shorter.
    """
    cells = {cell: ring.current(cell) for cell in CELLS}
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

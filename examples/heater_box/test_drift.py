import pytest

from vitalbench import SetupError


@pytest.mark.setup("on_the_block")
@pytest.mark.measures("offset_drift")
@pytest.mark.uses("block", "output")
def test_offset_drift(heater, multimeter, clock, conditions, measure):
    """Warm the block, and divide the change in the output by the rise in temperature."""
    cold_c, cold_v = heater.temperature("block"), multimeter.measure_voltage("output")
    heater.heat("block", conditions.number("power", "W"))
    clock.sleep(conditions.number("settling", "s"))
    rise = heater.temperature("block") - cold_c
    if rise.x < conditions.number("least_rise", "K"):
        raise SetupError(f"The block warmed by only {rise.x:.1f} K. Check its heater.", ["block"])
    measure("offset_drift", (multimeter.measure_voltage("output") - cold_v) / rise, "V/K")

"""What an input's own resistance does to the voltage that it measures."""

from vitalbench.sim.emulators.base import Emulator
from vitalbench.waveform import Array

RESISTOR_TOLERANCE = 0.01


def loaded(
    emulator: Emulator, terminal: str, volts: Array, input_ohms: float, bias_v: float = 0.0
) -> Array:
    """The voltage at an input of `input_ohms` to `bias_v`, from the source's open-circuit one."""
    source_ohms = emulator.world.source_ohms(terminal)
    if not source_ohms:
        return volts
    input_ohms *= 1 + emulator.error_within(f"resistance of {terminal}", RESISTOR_TOLERANCE)
    return (volts * input_ohms + bias_v * source_ohms) / (input_ohms + source_ohms)

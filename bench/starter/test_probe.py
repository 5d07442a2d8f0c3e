import pytest

from vitalbench import Plot, Series
from vitalbench.analysis import fit_tone


@pytest.mark.setup("on_the_bench")
@pytest.mark.measures("gain")
@pytest.mark.uses("input", "output")
def test_gain(generator, oscilloscope, conditions, measure):
    """Drive the test input with a sine, and divide the output's amplitude by the input's."""
    frequency = conditions.number("frequency", "Hz")
    amplitude = conditions.number("amplitude", "V")
    accuracy = generator.sine("input", frequency, amplitude)
    output = oscilloscope.capture("output", duration_s=10 / frequency)
    tone = fit_tone(output, frequency, required=True)
    plot = Plot("Time (s)", "Output (V)", [Series("Output", output.elapsed_s, output.samples)])
    measure("gain", tone.amplitude / (amplitude * accuracy.gain_factor), plot=plot)

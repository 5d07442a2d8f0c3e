import pytest


@pytest.mark.setup("driven")
def test_gain(console, generator, multimeter, measure):
    """Change of the output for a step of the input, at the gain setting 8."""
    assert console.send("shell", "gain 8") == "ok"
    levels = []
    for level_v in (0.0, 0.5):
        applied = generator.dc("input", level_v).level(level_v)
        levels.append((applied, multimeter.measure_voltage("output")))
    (low_in, low_out), (high_in, high_out) = levels
    measure("gain", (high_out - low_out) / (high_in - low_in))


@pytest.mark.setup("shorted")
def test_offset(multimeter, measure):
    """Mean output with no input."""
    measure("offset", multimeter.measure_voltage("output"), "V")

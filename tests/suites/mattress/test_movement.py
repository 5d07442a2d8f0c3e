"""What the sensor makes of the deflector's movements."""

import pytest

from vitalbench.fixtures.devices.mattress_bed import breathing_agreement, heart_agreement
from vitalbench.fixtures.devices.mattress_checks import confirm_setup, mounted

pytestmark = [
    pytest.mark.uses("deflector", "deflector_travel", "deflector_drive", "output"),
    pytest.mark.uses("pad_position", "position_gain", "mattress_pressure", "pressure_gain"),
]


def on(hardness):
    ids = (f"displacement_{each}_{hardness}" for each in ("sensitivity", "nonlinearity"))
    marks = [
        pytest.mark.setup(hardness),
        pytest.mark.measures(*ids),
        pytest.mark.uses(f"{hardness}_coupling"),
    ]
    return pytest.param(hardness, marks=marks)


@pytest.mark.parametrize("hardness", [on("hard"), on("medium"), on("soft")])
@pytest.mark.uses("deflector_compression", "position_compression")
def test_displacement(bench, bed, measure, hardness):
    """Deflect the mattress by a sine of rising amplitude, and fit a line to the output's."""
    confirm_setup(bench, hardness)
    with mounted(bench, hardness):
        sweep = bed.deflection_sweep(hardness)
        measure(f"displacement_sensitivity_{hardness}", sweep.slope, "mV/mm", sweep.plot)
    nonlinearity = bed.nonlinearity(sweep)
    measure(f"displacement_nonlinearity_{hardness}", nonlinearity, plot=sweep.residual_plot)


@pytest.mark.setup("medium")
@pytest.mark.measures("breathing_rate_error", "heart_rate_error")
def test_rates_while_breathing(bench, bed, measure):
    """Play breathing and heartbeat at once. Each mean rate in the output, less the one played."""
    with mounted(bench, "medium"):
        sleeper, output = bed.record_sleeper(breathing=True)
        breaths = breathing_agreement(sleeper, output)
        measure("breathing_rate_error", breaths.mean_error, "/min", breaths.plot)
        beats = heart_agreement(sleeper, output)
    measure("heart_rate_error", beats.mean_error, "/min", beats.plot)


@pytest.mark.setup("medium")
@pytest.mark.measures("heart_rate_error_held")
def test_heart_rate_with_breath_held(bench, bed, measure):
    """Play the heartbeat alone. Its mean rate in the output, less the one played."""
    with mounted(bench, "medium"):
        beats = heart_agreement(*bed.record_sleeper(breathing=False))
    measure("heart_rate_error_held", beats.mean_error, "/min", beats.plot)


@pytest.mark.setup("medium")
@pytest.mark.measures("activity_accuracy")
def test_activity(bench, bed, measure):
    """Play empty, resting and moving epochs, and class each by the level of the output."""
    confirm_setup(bench, "medium")
    accuracy, plot = bed.activity_accuracy()
    measure("activity_accuracy", accuracy, plot=plot)

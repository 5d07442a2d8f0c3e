"""How well the two channels match, in the field coil."""

import pytest

from vitalbench.fixtures.phantoms.field_coil import GAUSSMETER

pytestmark = pytest.mark.uses("proximal", "distal", "field_coil", "drive", "coil_constant")


@pytest.mark.setup("coil")
@pytest.mark.measures("interchannel_delay")
@pytest.mark.uses("drive_copy")
def test_interchannel_delay(probe_in_coil, measure):
    """One field drives both sensors, a tone at a time across the pulse band.

    The delay of the DAQ and the leads is measured on a loop-back, and removed from each tone's.
    """
    delays = probe_in_coil.delays()
    measure("interchannel_delay", delays.worst, "s", delays.plot)


@pytest.mark.setup("coil")
@pytest.mark.measures(
    "hall_sensitivity_proximal",
    "hall_sensitivity_distal",
    "hall_nonlinearity_proximal",
    "hall_nonlinearity_distal",
    "gain_mismatch",
)
@pytest.mark.uses("coil_balance", *GAUSSMETER)
def test_field_sweep(probe_in_coil, measure):
    """Step the amplitude of a sine field, and fit a line to each channel's response."""
    sweeps = probe_in_coil.sweep()
    for channel, sweep in sweeps.items():
        measure(f"hall_sensitivity_{channel}", sweep.slope, "mV/G", sweep.plot)
        bend = probe_in_coil.nonlinearity(sweep)
        measure(f"hall_nonlinearity_{channel}", bend, plot=sweep.residual_plot)
    mismatch, plot = probe_in_coil.mismatch(sweeps)
    measure("gain_mismatch", mismatch, plot=plot)


@pytest.mark.setup("coil")
@pytest.mark.measures("passband_loss_low", "passband_loss_high")
def test_passband(probe_in_coil, measure):
    """Compare the gain at each end of the pulse's band with that in its middle."""
    losses, plot = probe_in_coil.passband()
    for end in ("low", "high"):
        measure(f"passband_loss_{end}", losses[end], plot=plot)


@pytest.mark.parametrize(
    ("limit", "shielded"),
    [
        pytest.param(
            "crosstalk_to_distal",
            "distal",
            marks=[
                pytest.mark.setup("distal_shielded"),
                pytest.mark.measures("crosstalk_to_distal"),
            ],
        ),
        pytest.param(
            "crosstalk_to_proximal",
            "proximal",
            marks=[
                pytest.mark.setup("proximal_shielded"),
                pytest.mark.measures("crosstalk_to_proximal"),
            ],
        ),
    ],
    ids=["distal", "proximal"],
)
@pytest.mark.uses("shield_leakage")
def test_crosstalk(probe_in_coil, measure, limit, shielded):
    """With one sensor shielded: its channel's tone over the other's, less what the cap lets in."""
    level, plot = probe_in_coil.crosstalk(shielded)
    measure(limit, level, "dB", plot)

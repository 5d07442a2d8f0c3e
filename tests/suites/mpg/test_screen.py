"""The test that only the screen plan runs. It needs no flow rig."""

import pytest

from vitalbench.fixtures.devices.mpg_screen import ProbeScreen


@pytest.mark.plans("screen")
@pytest.mark.setup("coil")
@pytest.mark.measures("interchannel_delay", "crosstalk_to_distal", "channel_noise")
@pytest.mark.uses("proximal", "distal", "field_coil", "drive", "drive_copy")
@pytest.mark.uses("coil_constant", "shield_leakage")
def test_delay_crosstalk_and_noise(bench, field_coil, measure):
    """Record the probe with no field, and drive both sensors with one tone at a time.

    Both leads then move to the coil's monitor, where their own delay and noise are measured and
    removed. Meanwhile the loop-back's lead reads the distal channel, with its sensor shielded.
    """
    probe = ProbeScreen(bench, field_coil)
    idle, bare = probe.idle(), probe.in_field()
    delays = probe.delays()
    measure("interchannel_delay", delays.worst, "s", delays.plot)
    noise, plot = probe.own_noise(idle, probe.idle())
    measure("channel_noise", noise, "V", plot)
    level, plot = probe.distal_crosstalk(bare, probe.in_field())
    measure("crosstalk_to_distal", level, "dB", plot)

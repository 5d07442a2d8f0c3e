"""The tests that only the screen plan runs. It needs no tank."""

import pytest

from vitalbench.fixtures.devices.induction import carrier_plot, name_both_causes, phasor_plot
from vitalbench.fixtures.devices.induction_screen import Phasors, probes_in_place, read_inhaled

pytestmark = [
    pytest.mark.plans("screen"),
    pytest.mark.setup("free_space"),
    pytest.mark.uses("supply", "drive", "phase", "magnitude"),
]


@pytest.mark.measures("estimated_sar", "loop_coupling")
@pytest.mark.uses("outer_loop", "drive_current", "loop_probe", "current_probe")
def test_exciter(head, probes, measure):
    """Estimate the SAR from the exciter's current, and divide the outer loop's voltage by that
    current. The coils' geometry sets the quotient, so a probe with a wrong ratio fails it too."""
    drive = head.excite()
    with probes_in_place(head):
        probed = head.capture("drive_current")
        sar = head.estimate_sar(probed, drive)
        henries, plot = probes.loop_coupling()
    measure("estimated_sar", sar, "W/kg", carrier_plot(head.carrier_hz, probed))
    verdict = measure("loop_coupling", henries, "H", plot)
    name_both_causes(verdict, "The loop's coupling", "drive_current and outer_loop")


@pytest.mark.measures("presence_shift", "empty_phase", "torso_signal", "detector_bend")
@pytest.mark.uses("torso_coupling", "breathing", "position", "breathing_travel")
@pytest.mark.uses(uncritical=["drive"])
def test_detector(bench, head, torso, measure):
    """Read both outputs for the empty bed, for the torso at rest, and for the torso at the top of
    a breath. The three points give the detector's working point, its gain and its linearity."""
    head.excite()
    empty = head.read()
    shift, plot = torso.presence_shift()
    measure("presence_shift", shift, "deg", plot)
    shown = Phasors(empty, head.read(), read_inhaled(bench, head))
    plot = phasor_plot({"Empty bed": empty, "Torso": shown.resting, "Inhaled": shown.inhaled})
    measure("empty_phase", shown.empty_degrees, "deg", plot)
    measure("detector_bend", shown.bend_degrees, "deg", plot)
    signal = shown.torso_signal(bench.constant("torso_coupling"))
    name_both_causes(measure("torso_signal", signal, plot=plot), "The gain", "phase and magnitude")

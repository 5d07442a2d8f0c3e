"""What the ring's host makes of the radio stream."""

import numpy as np
import pytest

from vitalbench import BenchError, NoSignalError, Plot, Series
from vitalbench.analysis import grown_packets, share_of
from vitalbench.fixtures.devices.ring import LEADS
from vitalbench.fixtures.devices.ring_jolts import jolted_stream, light_doubt
from vitalbench.fixtures.devices.ring_plots import packets_plot
from vitalbench.fixtures.phantoms.disturbances import SHAKERS
from vitalbench.fixtures.phantoms.finger import ARTERY, BLADDER

pytestmark = pytest.mark.setup("on_finger")


@pytest.mark.measures("artifact_miss_rate", "clean_packet_share")
@pytest.mark.uses(*LEADS, *ARTERY, *BLADDER, *SHAKERS)
def test_artifact_miss_rate(ring, finger, shaker, conditions, measure):
    """Keep some packets still, jolt the rest, and screen them as the ring's host does.

    A jolted packet is spoiled once the jolt carries more power than the pulse. A ring whose still
    packets are mostly rejected too has no miss rate, and fails.
    """
    finger.wear()
    ring.settled_pulse()
    packet_s, still = conditions.number("packet_length", "s"), conditions.count("still_packets")
    quiet = ring.receive((still + 0.1) * packet_s)
    calm = np.array([packet.clean for packet in ring.screen(quiet)])
    clean = share_of(calm.sum(), len(calm), "clean packets")
    measure("clean_packet_share", clean, plot=packets_plot("Still packet", {"Found clean": calm}))
    if "least_clean_share" in conditions and calm.mean() < conditions.number("least_clean_share"):
        faults = sorted({fault for packet in ring.screen(quiet) for fault in packet.faults})
        raise NoSignalError(
            f"Only {calm.sum()} of {len(calm)} still packets are clean, so rejecting a jolted one "
            f"proves nothing. The others are: {', '.join(faults).replace('_', ' ')}."
        )
    jolted = jolted_stream(ring, shaker, packet_s)
    spoiled = grown_packets(jolted.waveforms["infrared"], quiet.waveforms["infrared"], packet_s)
    if not spoiled.any():
        raise BenchError("No jolt spoils a packet. Raise conditions.jolt_acceleration_range.")
    passed = np.array([packet.clean for packet in ring.screen(jolted)])
    missed = share_of(passed[spoiled].sum(), spoiled.sum(), "spoiled packets")
    missed += light_doubt(ring, shaker, jolted, spoiled)
    counts = {"Spoiled": spoiled, "Spoiled and let through": spoiled & passed}
    measure("artifact_miss_rate", missed, plot=packets_plot("Jolted packet", counts))


@pytest.mark.measures("telemetry_loss")
@pytest.mark.uses(*LEADS)
def test_telemetry_loss(ring, conditions, measure):
    """Listen, and count the pairs of red and infrared samples that lack one or both."""
    reception = ring.receive(conditions.number("telemetry_duration", "s"))
    missing, elapsed_s = reception.missing, reception.waveforms["infrared"].elapsed_s
    plot = Plot("Time (s)", "Pairs lost so far", [Series("Lost", elapsed_s, np.cumsum(missing))])
    measure("telemetry_loss", share_of(missing.sum(), len(missing), "lost pairs"), plot=plot)

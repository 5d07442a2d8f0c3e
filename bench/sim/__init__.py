"""Physical models of sensors and rigs, and emulators that speak instruments' protocols."""

from vitalbench.sim.emulators.base import Emulator
from vitalbench.sim.emulators.server import SocketEmulator
from vitalbench.sim.filters import Complex, Filter, highpass, lowpass, notch, resonance
from vitalbench.sim.lab import MAINS_HZ, Hum, Lab
from vitalbench.sim.radio import corrupted, ring_frame, xbee_samples
from vitalbench.sim.rig import Defect, Rig, Truths
from vitalbench.sim.sources import OFF, Bias, Level, Playback, Ramp, Sine, Source, Timeline
from vitalbench.sim.world import World, seeded
from vitalbench.spec import Spec
from vitalbench.station_file import StationFile

__all__ = [
    "MAINS_HZ",
    "OFF",
    "Bias",
    "Complex",
    "Defect",
    "Emulator",
    "Filter",
    "Hum",
    "Lab",
    "Level",
    "Playback",
    "Ramp",
    "Rig",
    "Sine",
    "SocketEmulator",
    "Source",
    "Spec",
    "StationFile",
    "Timeline",
    "Truths",
    "World",
    "corrupted",
    "highpass",
    "lowpass",
    "notch",
    "resonance",
    "ring_frame",
    "seeded",
    "xbee_samples",
]  # fmt: skip

"""Physical models of sensors and rigs, and emulators that speak instruments' protocols."""

from vitalbench.sim.emulators.base import Emulator
from vitalbench.sim.emulators.server import SocketEmulator
from vitalbench.sim.filters import Filter, highpass, lowpass, notch, resonance
from vitalbench.sim.lab import Hum, Lab
from vitalbench.sim.rig import Defect, Rig, Truths
from vitalbench.sim.sources import Bias, Level, Playback, Ramp, Sine, Source, Timeline
from vitalbench.sim.world import World, seeded

__all__ = [
    "Bias", "Defect", "Emulator", "Filter", "Hum", "Lab", "Level", "Playback", "Ramp", "Rig",
    "Sine", "SocketEmulator", "Source", "Timeline", "Truths", "World", "highpass", "lowpass",
    "notch", "resonance", "seeded",
]  # fmt: skip

"""Physical models of sensors and rigs, and emulators that speak instruments' protocols."""

from vitalbench.sim.emulators.base import Emulator
from vitalbench.sim.emulators.server import SocketEmulator
from vitalbench.sim.lab import Hum, Lab
from vitalbench.sim.rig import Defect, Rig, Truths
from vitalbench.sim.sources import Bias, Level, Playback, Ramp, Sine, Timeline
from vitalbench.sim.world import World

__all__ = [
    "Bias", "Defect", "Emulator", "Hum", "Lab", "Level", "Playback", "Ramp", "Rig", "Sine",
    "SocketEmulator", "Timeline", "Truths", "World",
]  # fmt: skip

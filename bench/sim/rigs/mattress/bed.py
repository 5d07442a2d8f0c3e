"""The mattress, the pad that presses on it, and the room's magnetic field."""

from functools import cached_property
from typing import Any

import numpy as np

from vitalbench import Array
from vitalbench.sim import Filter, Hum, Rig, Source, lowpass
from vitalbench.sim.rigs.mattress.unit import COUPLINGS

SERVO_HZ, SLOW_SERVO_HZ = 20.0, 6.0
STICKING_MM = 0.25
REINFLATION = 0.02
ROOM_G, NOISY_ROOM_G = 5e-5, 2e-4
"""The rms of the room's 1/f field: 5 nT, and 20 nT."""
ROOM_HUM_G = 0.5e-3
SLACK = 0.7
"""The share of the soft pressure that is left after the last unit is taken off, with the pad up."""

FAULTS = {
    "unpowered_deflector": "The servo has no power, so the pad stays still whatever its input.",
    "slow_servo": "The servo's bandwidth has fallen from 20 Hz to 6 Hz.",
    "sticking_pad": "The pad sticks in its guide, and moves in jumps of 0.25 mm.",
    "leaking_mattress": "The mattress leaks, and holds a fifth less pressure than its mark.",
    "open_coil": "The solenoid's winding is broken, so no current flows.",
    "shorted_solenoid": "The solenoid's leads touch, so its current makes no field.",
    "noisy_room": "A lift or a tram nearby raises the room's 1/f field from 5 nT to 20 nT.",
    "ground_loop": "A ground loop puts 1 mV of mains hum on every lead from the unit's ground.",
}


class Bed:
    """Everything around the unit. The last setup stands for earlier ones, as the pad then rests."""

    def __init__(self, rig: Rig[Any]) -> None:
        self._rig = rig

    @property
    def mounted(self) -> bool:
        """Every setup mounts the unit. Under a spec without pressures, loading it does so too."""
        return bool(self._rig.setup) or "medium_pressure" not in self._rig.conditions

    @property
    def _hardness(self) -> str:
        return self._rig.setup if self._rig.setup in COUPLINGS else "medium"

    @property
    def _inflation(self) -> float:
        """The pressure over that of the mark."""
        rig = self._rig
        held = 0.8 if rig.has_fault("leaking_mattress") else 1.0
        return held * (1 + rig.lab.per_setup("inflation", REINFLATION))

    @property
    def pressure_kpa(self) -> float:
        number = self._rig.conditions.number
        if not self.mounted:
            return SLACK * number("soft_pressure", "kPa")
        return self._inflation * number(f"{self._hardness}_pressure", "kPa")

    def bend_mm(self, t: Array) -> Array:
        """A slacker mattress lets the pad bend the wire more."""
        coupling = COUPLINGS[self._hardness] * self._rig.constant(f"{self._hardness}_coupling")
        return coupling / self._inflation * self.travel_mm(t)

    def travel_mm(self, t: Array) -> Array:
        rig = self._rig
        if rig.has_fault("unpowered_deflector"):
            return np.zeros(len(t))
        travel = rig.constant("deflector_travel") * self._servo.respond(rig.output("deflector"), t)
        travel = travel * (1 - rig.constant("deflector_compression") * travel**2)
        if rig.has_fault("sticking_pad"):
            return STICKING_MM * np.round(travel / STICKING_MM)
        return travel

    @cached_property
    def _servo(self) -> Filter:
        """It is critically damped."""
        if self._rig.has_fault("slow_servo"):
            return lowpass(SLOW_SERVO_HZ) * lowpass(SLOW_SERVO_HZ)
        return lowpass(SERVO_HZ) * lowpass(SERVO_HZ) if self._rig.lab.ordinary else Filter()

    @property
    def coil_g_v(self) -> float:
        broken = self._rig.has_fault("open_coil") or self._rig.has_fault("shorted_solenoid")
        return 0.0 if broken else self._rig.constant("coil_constant")

    @property
    def room_flicker_g(self) -> Source:
        noisy = self._rig.has_fault("noisy_room")
        return self._rig.lab.flicker("room", NOISY_ROOM_G if noisy else ROOM_G)

    @cached_property
    def room_hum_g(self) -> Hum:
        return self._rig.lab.hum("room", ROOM_HUM_G, self._rig.conditions.number("mains", "Hz"))

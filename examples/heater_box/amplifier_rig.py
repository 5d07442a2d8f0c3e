"""The amplifier on its block. Only the simulator needs this file."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from vitalbench import Array
from vitalbench.sim import Defect, Rig, Truths, lowpass

ROOM_C, KELVIN_PER_WATT, BLOCK = 23.0, 8.0, lowpass(0.003)


@dataclass(frozen=True)
class Amplifier:
    drift_v_per_k: float


class AmplifierRig(Rig[Amplifier]):
    defects: ClassVar = {
        "unmatched_pair": Defect(
            "The input transistors do not match.", ("offset_drift",), {"drift_v_per_k": 5e-4}
        )
    }

    @staticmethod
    def make_unit(random: np.random.Generator) -> Amplifier:
        return Amplifier(random.normal(80e-6, 20e-6))

    def truth(self) -> Truths:
        return {"offset_drift": (self.unit.drift_v_per_k, "V/K")}

    def sense(self, signal: str, t: Array) -> Array:
        rise_k = KELVIN_PER_WATT * BLOCK.respond(self.output("block"), t)
        return ROOM_C + rise_k if signal == "block" else self.unit.drift_v_per_k * rise_k

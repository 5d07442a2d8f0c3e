"""A model of the probe, so that the suite also runs with no hardware."""

from dataclasses import dataclass

import numpy as np

from vitalbench import Array
from vitalbench.sim import Defect, Rig


@dataclass(frozen=True)
class Probe:
    gain: float
    offset_v: float


class ProbeRig(Rig[Probe]):
    defects = {  # noqa: RUF012
        "wrong_resistor": Defect("The feedback resistor is too small.", ("gain",), {"gain": 6.8}),
    }

    @staticmethod
    def make_unit(random: np.random.Generator) -> Probe:
        return Probe(gain=random.normal(10, 0.05), offset_v=random.normal(0, 0.005))

    def truth(self) -> dict[str, tuple[float, str]]:
        return {"gain": (self.unit.gain, ""), "offset": (self.unit.offset_v, "V")}

    def sense(self, signal: str, t: Array) -> Array:
        driven = self.output("input")(t) if self.setup == "on_the_bench" else 0.0
        clean = self.unit.gain * driven + self.unit.offset_v
        return clean + self.noise(signal, 0.002, len(t))

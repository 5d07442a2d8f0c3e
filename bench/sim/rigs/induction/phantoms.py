"""The bodies that are put above the head, and the saline in them."""

import math
from dataclasses import dataclass

import numpy as np

from vitalbench import Array
from vitalbench.sim import Timeline, lowpass
from vitalbench.sim.rigs.induction.eddy import Conductor

SMALL_TANK = Conductor(100.0, 100.0, 100.0)
LARGE_TANK = Conductor(150.0, 300.0, 178.0)
TORSO = Conductor(250.0, 400.0, 250.0, cylinder=True)
TORSO_SIEMENS_M = 0.55

STIRRING_S = 3.0
WARMING_C_PER_S = 3e-4
PURE_WATER_SIEMENS_M = 0.002
"""Distilled water in a tank that has held saline before."""


def salt_conductivity(grams_per_litre: Array, celsius: Array) -> Array:
    """Of sodium chloride in water, in S/m: a fit to handbook values up to 20 g/l."""
    at_25 = 0.2163 * grams_per_litre / (1 + 0.075 * np.sqrt(grams_per_litre))
    return np.asarray((PURE_WATER_SIEMENS_M + at_25) * (1 + 0.02 * (celsius - 25)))


@dataclass(frozen=True, eq=False)
class Saline:
    """One filling of a stirred tank. An overflow keeps its volume as brine comes in."""

    tank: Conductor
    filled_s: float
    grams_per_litre: float
    celsius: float
    brine_grams_per_litre: float
    pump: Timeline
    mixing_s: float = STIRRING_S

    def conductivity(self, t: Array) -> Array:
        stirred_in = lowpass(1 / (2 * math.pi * self.mixing_s)).respond(self.pump, t)
        added_l = np.maximum(stirred_in - self.pump.value(self.filled_s), 0.0) / 1000
        short = self.brine_grams_per_litre - self.grams_per_litre
        salt = self.grams_per_litre - short * np.expm1(-added_l / self.tank.volume_l)
        warmed = np.minimum(WARMING_C_PER_S * (t - self.filled_s), 1.0)
        return salt_conductivity(salt, self.celsius + warmed)

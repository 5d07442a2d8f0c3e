"""Where the phantoms really are: play in the stage, and the lag of the torso's actuator."""

import math

import numpy as np

from vitalbench import Array
from vitalbench.sim import Lab, Timeline, lowpass

ACROSS_SD_MM = 0.5
UP_SD_MM = 0.3
BACKLASH_MM = 0.1
SERVO_HZ = 4.0
STROKE_MM = 20.0
"""How far the actuator goes each way before it meets its stop."""


def remounted_mm(lab: Lab) -> tuple[float, float]:
    """How far from its marks the operator has just put a phantom: across, and up."""
    return lab.per_setup("across", ACROSS_SD_MM), lab.per_setup("up", UP_SD_MM)


def carriage_mm(lab: Lab, stage: Timeline, t: Array) -> Array:
    """The arm that holds the tank trails the stage by half of the play between them."""
    positions, began_s = stage(t), stage.since(t[-1])
    moved = positions[-1] - stage.value(began_s - 1e-6) if math.isfinite(began_s) else 0.0
    return np.asarray(positions - np.sign(moved) * lab.size(BACKLASH_MM) / 2)


def actuator_v(lab: Lab, command: Timeline, t: Array, mm_per_v: float) -> Array:
    """The actuator's position, on the scale of its input."""
    followed = lowpass(SERVO_HZ).respond(command, t) if lab.ordinary else command(t)
    stop_v = STROKE_MM / (abs(mm_per_v) or 1.0)
    return np.asarray(np.clip(followed, -stop_v, stop_v))

"""The fixtures of this family."""

from vitalbench.fixtures.devices.induction import head
from vitalbench.fixtures.devices.induction_probes import probes
from vitalbench.fixtures.devices.induction_tank import tank_sweeps
from vitalbench.fixtures.devices.induction_torso import torso
from vitalbench.fixtures.phantoms.saline_tank import saline_tank

__all__ = ["head", "probes", "saline_tank", "tank_sweeps", "torso"]

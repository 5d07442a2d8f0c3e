"""The fixtures of this family."""

from vitalbench.fixtures.devices.mpg import probe_in_coil
from vitalbench.fixtures.devices.mpg_tube import probe_on_tube
from vitalbench.fixtures.phantoms.elastic_tube import elastic_tube
from vitalbench.fixtures.phantoms.field_coil import field_coil
from vitalbench.fixtures.phantoms.flow_rig import flow_rig

__all__ = ["elastic_tube", "field_coil", "flow_rig", "probe_in_coil", "probe_on_tube"]

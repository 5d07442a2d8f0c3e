"""Temperature in the simulator. A chamber's output is its air's rise above the room, in kelvin."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from vitalbench.sim.sources import Ramp, Source
from vitalbench.sim.world import World

ROOM_C = 23.0
"""A unit's parameters are those at this temperature."""
HEATING_K_S, COOLING_K_S, COASTING_K_S = 3 / 60, 1.5 / 60, 0.3 / 60
"""Chosen here, as for a benchtop chamber."""
UNIT_LAG_S = 90.0
"""The time constant with which a small circuit board follows moving air. Chosen here."""

_AGES_S = -UNIT_LAG_S * np.log((np.arange(200) + 0.5) / 200)


def steer(world: World, terminal: str, target_c: float | None) -> float:
    """Have a chamber's air move to a temperature, or with `None` drift back to the room's.

    Gives the seconds that this will take.
    """
    now_s = world.clock.now()
    rise, wanted = world.timelines[terminal].value(now_s), 0.0
    speed = COASTING_K_S
    if target_c is not None:
        wanted = target_c - ROOM_C
        speed = HEATING_K_S if wanted > rise else COOLING_K_S
    lasts_s = max(abs(wanted - rise) / speed, 1e-3)
    world.drive(terminal, Ramp(now_s, rise, now_s + lasts_s, wanted))
    return lasts_s


def air_c(world: World, terminal: str) -> float:
    """What a perfect thermometer shows in a chamber now, with any fault of the bench."""
    now = np.array([world.clock.now()])
    fault_k = float(world.sense(terminal, now)[0])
    return ROOM_C + world.timelines[terminal].value(float(now[0])) + fault_k


def unit_temperature_c(air_rise: Source, time_s: float) -> float:
    """The air's past, weighted as by a first-order lag."""
    return ROOM_C + float(air_rise(time_s - _AGES_S).mean())


def warmed(unit: Any, per_kelvin: Mapping[str, float], temperature_c: float) -> Any:
    """The unit at this temperature. Each named parameter changes by its share for each kelvin."""
    if not per_kelvin or temperature_c == ROOM_C:
        return unit
    rise = temperature_c - ROOM_C
    changed = {
        name: getattr(unit, name) * (1 + share) ** rise for name, share in per_kelvin.items()
    }
    return replace(unit, **changed)

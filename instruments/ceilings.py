"""The station file's ceilings, checked before a command is sent."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from vitalbench.errors import BenchError, InputError
from vitalbench.station_file import CEILING_UNITS

_KINDS = {
    "level_v": "voltage",
    "limit_v": "voltage",
    "samples_v": "voltage",
    "level_a": "current",
    "limit_a": "current",
    "position_mm": "travel",
    "volume_ml": "volume",
    "rate_ml_min": "flow",
}

_ROLES = {
    "voltage": {"generator", "supply", "source_meter"},
    "current": {"supply", "source_meter"},
    "travel": {"stage"},
    "volume": {"pump"},
    "flow": {"pump"},
}


def refuse_idle(ceilings: Iterable[str], roles: Collection[str]) -> None:
    """A ceiling that no command can reach would look like protection, and give none."""
    useful = [kind for kind, bound in _ROLES.items() if not bound.isdisjoint(roles)]
    for kind in ceilings:
        if kind not in useful:
            remedy = f"Limit its {' or '.join(useful)}." if useful else "Move it to the source."
            raise InputError(f"ceilings.{kind}: this instrument is never set to one. {remedy}")


class CeilingGuard:
    """For one instrument and one run."""

    def __init__(self, instrument: str, ceilings: Mapping[str, float]) -> None:
        self._instrument, self._ceilings = instrument, ceilings
        self._dispensed_ml = 0.0

    def admit(self, method: str, arguments: Mapping[str, Any]) -> None:
        """Raise unless this call of a role's method stays within the ceilings."""
        demands = [
            (kind, float(np.abs(arguments[name]).max(initial=0.0)))
            for name, kind in _KINDS.items()
            if name in arguments
        ]
        if "amplitude_v" in arguments:
            demands.append(("voltage", abs(arguments["amplitude_v"]) + abs(arguments["offset_v"])))
        dispensed_ml = self._dispensed_ml + max(arguments.get("volume_ml", 0.0), 0.0)
        for kind, demand in [*demands, ("volume", dispensed_ml)]:
            if not demand <= self._ceilings.get(kind, np.inf) * (1 + 1e-12):
                unit, ceiling = CEILING_UNITS[kind], self._ceilings.get(kind, np.inf)
                raise BenchError(
                    f"{self._instrument}: `{method}` was not sent: it asks for a {kind} of "
                    f"{demand:g} {unit}, and the ceiling is {ceiling:g} {unit}. Lower the spec's "
                    f"condition, or raise instruments.{self._instrument}.ceilings.{kind} if the "
                    "rig can take it."
                )
        self._dispensed_ml = dispensed_ml

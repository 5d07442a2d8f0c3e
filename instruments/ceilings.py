"""The station file's ceilings, checked before a command is sent."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from vitalbench import units
from vitalbench.errors import BenchError, InputError, located_at
from vitalbench.instruments.declaration import Ceiling, Role


def read_ceilings(stated: Mapping[str, str], roles: Iterable[Role]) -> dict[str, float]:
    """An instrument's ceilings, in the units that its roles declare."""
    guards = [
        each for role in roles for guarded in role.ceilings.values() for each in guarded.values()
    ]
    known = {each.kind: each for each in guards}
    known |= {each.floor: each for each in guards if each.floor}
    values = {}
    for kind, text in stated.items():
        with located_at(f"ceilings.{kind}"):
            # A ceiling that no command can reach would look like protection, and give none.
            if kind not in known:
                remedy = f"Limit its {' or '.join(known)}." if known else "Move it to the source."
                raise InputError(f"this instrument is never set to one. {remedy}")
            values[kind] = _value_of(text, known[kind])
    return values


def _value_of(text: str, ceiling: Ceiling) -> float:
    value = units.convert(text, ceiling.unit)
    if value < 0 and not ceiling.floor:
        raise InputError("a ceiling is a magnitude. Remove the minus sign.")
    if value > ceiling.credible:
        raise InputError(
            f"{text!r} is {value:g} {ceiling.unit}, which would protect nothing. Check the "
            "unit's prefix: m is milli, and M is mega."
        )
    return value


class CeilingGuard:
    """Holds one instrument to its ceilings for one run."""

    def __init__(self, instrument: str, ceilings: Mapping[str, float]) -> None:
        self._instrument, self._ceilings = instrument, ceilings
        self._totals: dict[str, float] = {}

    def admit(self, role: Role, method: str, arguments: Mapping[str, Any]) -> None:
        """Raise `BenchError` unless this call stays within the ceilings."""
        demands: dict[Ceiling, float] = defaultdict(float)
        totals = dict(self._totals)
        for name, ceiling in role.ceilings[method].items():
            if ceiling.floor and arguments[name] is not None:
                self._require(method, ceiling, float(np.max(arguments[name])))
                self._require_floor(method, ceiling, float(np.min(arguments[name])))
            elif arguments[name] is not None:
                demands[ceiling] += float(np.abs(arguments[name]).max(initial=0.0))
                if ceiling.cumulative:
                    added = float(np.maximum(arguments[name], 0.0).sum())
                    totals[ceiling.kind] = totals.get(ceiling.kind, 0.0) + added
        for ceiling, demand in demands.items():
            self._require(method, ceiling, demand)
            self._require(method, ceiling, totals.get(ceiling.kind, 0.0))
        self._totals = totals

    def _require_floor(self, method: str, ceiling: Ceiling, demand: float) -> None:
        if demand < (least := self._ceilings.get(ceiling.floor, -np.inf)):
            raise BenchError(
                f"{self._instrument}: `{method}` was not sent: it asks for a {ceiling.kind} of "
                f"{demand:g} {ceiling.unit}, and the lowest allowed is {least:g} {ceiling.unit}. "
                f"Raise the spec's condition, or lower instruments.{self._instrument}.ceilings."
                f"{ceiling.floor} if the rig can take it."
            )

    def _require(self, method: str, ceiling: Ceiling, demand: float) -> None:
        kind, unit, most = ceiling.kind, ceiling.unit, self._ceilings.get(ceiling.kind, np.inf)
        if not demand <= most + 1e-12 * abs(most):  # NaN is refused too
            raise BenchError(
                f"{self._instrument}: `{method}` was not sent: it asks for a {kind} of "
                f"{demand:g} {unit}, and the ceiling is {most:g} {unit}. Lower the spec's "
                f"condition, or raise instruments.{self._instrument}.ceilings.{kind} if the "
                "rig can take it."
            )

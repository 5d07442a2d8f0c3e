"""What each fault of the bench did to a verdict, and the targets that a family must meet."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, TypeAlias, get_args

from vitalbench.selfcheck.assessment import Target
from vitalbench.selfcheck.outcomes import TrialResult
from vitalbench.sim.faults import Fault
from vitalbench.verdict import Verdict

Outcome: TypeAlias = Literal["harmless", "caught", "misread", "blamed"]
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)
WRONG = 2.0
"""A value is wrong if it is this many U from the truth, and more than U from the unfaulted one."""


@dataclass(frozen=True)
class FailureMode:
    fault: Fault
    outcome: Outcome
    limits: Sequence[str]
    """Those that had a wrong value and passed, or else those that the sound unit did not pass."""
    escapes: Sequence[str]
    """The limits that a unit lay outside of, and passed."""
    message: str
    """What the run said first."""
    serial: str
    seed: int


def classify(
    fault: Fault, found: TrialResult, unfaulted: TrialResult, escapes: Sequence[str]
) -> FailureMode:
    """From a sound unit's results with and without the fault, and the bad units that passed."""
    usual = {each.id: each.value for each in unfaulted.findings}
    outcome: Outcome
    if found.verdict is Verdict.PASS:
        limits = [
            each.id
            for each in found.findings
            if each.error is not None and each.value is not None
            if abs(each.error) > WRONG * (stated := each.expanded_uncertainty or 0.0)
            if abs(each.value - (usual[each.id] or 0.0)) > stated
        ]
        outcome = "misread" if limits else "harmless"
    else:
        limits = [each.id for each in found.findings if each.verdict is found.verdict]
        outcome = "blamed" if found.verdict is Verdict.FAIL else "caught"
    message, passed = next(iter(found.reasons), ""), list(dict.fromkeys(escapes))
    outcome = "misread" if escapes else outcome
    return FailureMode(fault, outcome, limits, passed, message, found.serial, found.seed)


@dataclass(frozen=True)
class FailureModes:
    """One family's failure-mode analysis. `known` counts its faults, whether tried or not."""

    suite: str
    plan: str
    known: int
    units_outside: int
    modes: Sequence[FailureMode]

    @property
    def counts(self) -> dict[Outcome, int]:
        return {each: sum(mode.outcome == each for mode in self.modes) for each in OUTCOMES}

    @property
    def targets(self) -> list[Target]:
        gross = [mode for mode in self.modes if mode.fault.gross]
        rig, unit = ([m for m in gross if m.fault.side == side] for side in ("rig", "unit"))
        latency = [mode for mode in self.modes if mode.fault.place == "computer"]
        return [
            _none("Gross faults of the rig: misread", rig, lambda m: m.outcome == "misread"),
            _none("Gross faults of the rig: blamed", rig, lambda m: m.outcome == "blamed"),
            _none("Gross faults of the unit's leads: a bad unit passed", unit, lambda m: m.escapes),
            _none("Latency: a verdict changed", latency, lambda m: m.outcome != "harmless"),
        ]

    @property
    def met(self) -> bool:
        return all(target.met is not False for target in self.targets)


def _none(name: str, modes: Sequence[FailureMode], bad: Callable[[FailureMode], object]) -> Target:
    count = sum(bool(bad(mode)) for mode in modes)
    return Target(name, "none", f"{count} of {len(modes)}", count == 0 if modes else None)


@dataclass(frozen=True)
class FaultAnalysis:
    started: datetime
    seed: int
    realism: str
    versions: Mapping[str, str]
    families: Sequence[FailureModes]

    @property
    def met(self) -> bool:
        return all(family.met for family in self.families)

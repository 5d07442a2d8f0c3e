"""What a simulated unit truly was, beside what the bench said of it."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from vitalbench.verdict import Verdict

UnitKind: TypeAlias = Literal["sound", "near_limit", "defective"]


@dataclass(frozen=True)
class TrueAndFound:
    """One characteristic of one unit. Numbers are in the spec's unit."""

    id: str
    verdict: Verdict
    value: float | None
    expanded_uncertainty: float | None
    true_value: float | None
    outside_by: float
    """How far the true value is outside its limits: zero or less if it is inside."""

    @property
    def error(self) -> float | None:
        if self.value is None or self.true_value is None:
            return None
        return self.value - self.true_value


@dataclass(frozen=True)
class TrialResult:
    kind: UnitKind
    serial: str
    seed: int
    defect: str | None
    severity: float
    breaks: tuple[str, ...]
    """The limits that this unit must fail."""
    verdict: Verdict
    findings: tuple[TrueAndFound, ...]
    reasons: tuple[str, ...]
    """Why tests broke off."""

"""The share of a lot's units that passed."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from vitalbench.lots.attempts import Outcome


class Yield(NamedTuple):
    """How many units passed, of how many."""

    passed: int
    units: int

    @property
    def share(self) -> float:
        return self.passed / self.units if self.units else 0.0

    @property
    def percent(self) -> str:
        """Rounded down, so that a lot with a failure never shows 100 %."""
        return f"{1000 * self.passed // max(self.units, 1) / 10:.1f} %"

    def __str__(self) -> str:
        return f"{self.percent} ({self.passed} of {self.units})"


def yield_of(outcomes: Iterable[Outcome]) -> Yield:
    """From one outcome for each unit."""
    counts = Counter(outcomes)
    return Yield(counts["pass"], counts.total())


def exit_code_of(outcomes: Iterable[Outcome]) -> int:
    """1 if a unit failed, 0 if all passed, and otherwise 3."""
    found = set(outcomes)
    return 1 if "fail" in found else 0 if found == {"pass"} else 3

"""Verdicts, and the decision rules that give them."""

import math
from collections.abc import Iterable
from enum import StrEnum
from typing import Literal, TypeAlias

DecisionRule: TypeAlias = Literal["guard_band", "simple"]

RULE_STATEMENTS: dict[DecisionRule, str] = {
    "guard_band": (
        "Guard band of U (95 %): a value passes if it is inside the limits by at least U, fails "
        "if it is outside by more than U, and is otherwise inconclusive. The risk of a false "
        "pass is at most 2.5 % for each limit."
    ),
    "simple": (
        "Simple acceptance: a value passes if it is inside the limits, whatever its uncertainty. "
        "The risk of a false pass reaches 50 % for a value at a limit."
    ),
}


class Verdict(StrEnum):
    """In rising order of precedence: a run takes the last of these that it holds."""

    PASS = "pass"
    INCONCLUSIVE = "inconclusive"
    INCOMPLETE = "incomplete"
    ERROR = "error"
    FAIL = "fail"

    @property
    def exit_code(self) -> int:
        """0 for a pass, 1 for a fail, and 3 for any other verdict."""
        return {Verdict.PASS: 0, Verdict.FAIL: 1}.get(self, 3)


_PRECEDENCE = {verdict: rank for rank, verdict in enumerate(Verdict)}


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict of a whole. Having judged nothing is not a pass."""
    return max(verdicts, key=_PRECEDENCE.__getitem__, default=Verdict.INCOMPLETE)


def badness(
    verdict: Verdict,
    value: float | None = None,
    expanded_uncertainty: float | None = None,
    minimum: float | None = None,
    maximum: float | None = None,
) -> tuple[int, float]:
    """A key by which the worse of two results is the greater: its verdict, and then its margin.

    The margin is from the value ± U to the nearer limit, as a share of the limits' size.
    """
    if value is None or (minimum is None and maximum is None):
        return _PRECEDENCE[verdict], -math.inf if verdict is Verdict.PASS else math.inf
    low = -math.inf if minimum is None else minimum
    high = math.inf if maximum is None else maximum
    size = (high - low) / 2 if math.isfinite(high - low) else min(abs(low), abs(high))
    margin = min(value - low, high - value) - (expanded_uncertainty or 0.0)
    return _PRECEDENCE[verdict], -margin / (size or 1.0)


def judge(
    value: float,
    expanded_uncertainty: float,
    minimum: float | None,
    maximum: float | None,
    rule: DecisionRule = "guard_band",
) -> Verdict:
    """Judge `value` ± U against its limits, either of which may be absent."""
    if not (math.isfinite(value) and math.isfinite(expanded_uncertainty)):
        return Verdict.ERROR
    guard = expanded_uncertainty if rule == "guard_band" else 0.0
    margin = min(
        math.inf if minimum is None else value - minimum,
        math.inf if maximum is None else maximum - value,
    )
    if margin >= guard:
        return Verdict.PASS
    return Verdict.FAIL if margin < -guard else Verdict.INCONCLUSIVE

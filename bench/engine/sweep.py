"""`--sweep CONDITION=A,B,…`: one suite for each value of a condition."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from vitalbench import units
from vitalbench.errors import InputError, located_at
from vitalbench.records.model import SWEEP
from vitalbench.records.writer import Heading
from vitalbench.spec import check_condition
from vitalbench.suite import Suite


@dataclass(frozen=True)
class Point:
    """A suite whose spec has `value` for the swept `condition`."""

    suite: Suite
    condition: str
    value: Any

    @property
    def text(self) -> str:
        """The value as a spec writes it."""
        return str(self.value).lower() if isinstance(self.value, bool) else str(self.value)

    def marked(self, heading: Heading) -> Heading:
        """The heading of this point's record. The label lets `history` find it."""
        labels = {**heading.labels, self.condition: self.text}
        return replace(heading, labels=labels, source={**heading.source, SWEEP: self.condition})


def parse_sweep(given: Sequence[str]) -> tuple[str, list[str]]:
    """The condition and its values, from each `--sweep` on the command line."""
    if len(given) > 1:
        raise InputError("--sweep takes one condition. Set the others in a --spec file.")
    condition, _, listed = given[0].partition("=")
    texts = [text.strip() for text in listed.split(",")]
    if not (condition.strip() and all(texts)):
        raise InputError(
            f"--sweep {given[0]!r}: write it as CONDITION=A,B,…, like temperature=10,25,40."
        )
    return condition.strip(), texts


def _value(text: str, like: Any, unit: str) -> Any:
    if isinstance(like, bool):
        return {"true": True, "false": False}.get(text.lower(), text)
    with suppress(InputError):
        units.split(like)
        number, own = units.split(text)
        if own or unit:
            return f"{number:.15g} {own or unit}"
        return int(number) if number.is_integer() else number
    return text


def _unit_of(quantity: Any) -> str:
    with suppress(InputError):
        return units.split(quantity)[1]
    return ""


def _unknown(suite: Suite, condition: str) -> str:
    spec, plans = suite.spec, suite.own_spec.plans
    single = [key for key, value in spec.conditions.items() if not isinstance(value, list | dict)]
    problem = f"the {spec.plan} plan of {suite.name} has no condition {condition!r}."
    if condition in spec.conditions:
        problem = f"{condition} holds several values, so one run of {suite.name} covers them all."
    elif having := [name for name, plan in plans.items() if condition in plan.conditions]:
        problem += f" It needs --plan {' or '.join(having)}."
    return f"--sweep: {problem} The conditions to choose from are: {', '.join(single) or 'none'}."


def points_of(suite: Suite, condition: str, texts: Sequence[str]) -> list[Point]:
    """A plain number takes the unit of the last value, or else that of the spec."""
    conditions = suite.spec.conditions
    if isinstance(like := conditions.get(condition, []), list | dict):
        raise InputError(_unknown(suite, condition))
    unit, points = _unit_of(texts[-1]) or _unit_of(like), []
    for text in texts:
        with located_at(f"--sweep {condition}={text}"):
            check_condition(value := _value(text, like, unit), like)
        spec = suite.spec.model_copy(update={"conditions": conditions | {condition: value}})
        points.append(Point(replace(suite, spec=spec), condition, value))
    return points

"""A record in the terms of test reports, which know only passed, failed and broken."""

from dataclasses import dataclass

from vitalbench.records.model import Record, TestResult
from vitalbench.reports.wording import explain
from vitalbench.verdict import Verdict, worst

KINDS = {
    Verdict.FAIL: "Unit failure",
    Verdict.ERROR: "Bench error",
    Verdict.INCONCLUSIVE: "Inconclusive",
    Verdict.INCOMPLETE: "Incomplete",
}
REGRESSION = "Regression"


@dataclass(frozen=True)
class Outcome:
    """`message` starts with the kind of trouble. Only the unit's own faults are `failed`."""

    test: TestResult
    status: str
    message: str


def outcome_of(test: TestResult, regressions: list[str] | None = None) -> Outcome:
    verdict = worst([test.verdict, *(each.verdict for each in test.measurements)])
    moved = regressions or [each.regression for each in test.measurements if each.regression]
    if verdict is Verdict.PASS and not moved:
        return Outcome(test, "passed", "")
    lines = [test.reason or ("" if test.ended else "The run was cut off.")]
    lines += [
        explain(each)
        for each in test.measurements
        if each.verdict is not Verdict.PASS and not (each.reason and each.reason == test.reason)
    ]
    message = "\n".join(line for line in [*lines, *moved] if line)
    status = (
        "failed" if verdict is Verdict.FAIL or (moved and verdict is Verdict.PASS) else "broken"
    )
    return Outcome(test, status, f"{KINDS.get(verdict, REGRESSION)}: {message}")


def outcomes_of(record: Record) -> list[Outcome]:
    """One for each test, and one more for whatever went wrong outside them."""
    outcomes = [outcome_of(test) for test in record.tests]
    unmeasured = [each for each in record.measurements.values() if not each.test]
    placed = {each.regression for test in record.tests for each in test.measurements}
    gone = [text for text in record.regressions if text not in placed]
    reasons = [*record.faults, *([] if record.finished else ["The run did not finish."])]
    if unmeasured or reasons or gone:
        verdict = Verdict.PASS if record.finished else Verdict.INCOMPLETE
        whole = TestResult(
            "run_is_complete", "", "", record.started, record.ended or record.started
        )
        whole.verdict = Verdict.ERROR if record.faults else verdict
        whole.reason, whole.measurements = " ".join(reasons), unmeasured
        outcomes.append(outcome_of(whole, gone))
    return outcomes


def notes_of(record: Record) -> list[str]:
    """What a reader must know beside the table of measurements."""
    notes = [f"{test.title}: {test.reason}" for test in record.tests if test.reason]
    notes += [*record.faults, *record.regressions, *record.deviations, *record.unchecked]
    notes += [f"Warning: {each}" for each in record.warnings]
    notes += [f"SUSPECT: {record.suspect}"] if record.suspect else []
    if record.untested:
        notes.append(f"The {record.plan} plan does not test: {', '.join(record.untested)}.")
    return notes


def qualifiers_of(record: Record) -> list[str]:
    """What keeps a verdict from standing alone, in a word or two each."""
    marks = {
        "suspect": record.suspect,
        "partial": record.partial,
        "stopped": not record.finished,
        "regressions": record.regressions,
    }
    return [mark for mark, applies in marks.items() if applies]

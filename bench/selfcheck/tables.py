"""The results of a self-check as rows of text, and on the terminal."""

import math
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from vitalbench.reports.terminal.console import console_on, plain_table, styled
from vitalbench.reports.wording import printable, with_unit
from vitalbench.selfcheck.assessment import LONG_FORM_UNITS, Assessment, Target, Validation
from vitalbench.selfcheck.outcomes import TrialResult
from vitalbench.selfcheck.references import Reference

Rows = list[list[str]]
CHARACTERISTIC_HEADINGS = (
    "Characteristic", "Covered", "Median U", "U / 95th error", "Mean error / U", "Result",
)  # fmt: skip
REFERENCE_HEADINGS = ("Problem", "Quantity", "Published", "Found", "Result")
TARGET_HEADINGS = ("Check", "Target", "Found", "Result")


def _result(met: bool | None) -> str:
    return {True: "pass", False: "fail", None: "not judged"}[met]


def reference_rows(references: Sequence[Reference]) -> Rows:
    return [
        [each.problem, each.quantity, each.published, f"{each.found:.12g}", _result(each.met)]
        for each in references
    ]


def characteristic_rows(assessment: Assessment) -> Rows:
    return [
        [
            each.id,
            str(each.covered),
            with_unit(f"{each.typical_uncertainty:.2g}", each.unit),
            f"{each.width:.2f}",
            f"{fmean(each.errors_in_u or [math.nan]):+.2f}",
            _result(each.met),
        ]
        for each in assessment.characteristics
    ]


def target_rows(targets: Sequence[Target]) -> Rows:
    return [[each.name, each.wanted, each.found, _result(each.met)] for each in targets]


def describe(outcome: TrialResult) -> str:
    """All that is needed to simulate a unit again, and what was odd about it."""
    defect = f", {outcome.defect} at severity {outcome.severity:.6g}" if outcome.defect else ""
    odd = [
        f"{each.id} {each.verdict}"
        for each in outcome.findings
        if (each.verdict == "pass") == (each.outside_by > 0) or each.verdict == "error"
    ]
    said = "; ".join([*odd, *outcome.reasons]) or outcome.verdict
    return printable(f"Unit {outcome.serial}, seed {outcome.seed}{defect}: {said}")


def print_table(title: str, headings: Sequence[str], rows: Rows) -> None:
    console, table = console_on(), plain_table(*headings)
    for *cells, result in rows:
        table.add_row(*cells, styled(result))
    console.print(f"\n{title}" if title else "", style="bold")
    console.print(table)


def scope_of(validation: Validation) -> str:
    """What a pass would show, and what a failure was."""
    families = validation.families
    parts = [f"{families[0].units} simulated units each of {', '.join(f.suite for f in families)}."]
    parts.append(f"Plan: {families[0].plan}.")
    if validation.realism == "ideal":
        parts.append("The bench was ideal, without the disturbances of an ordinary lab.")
    if not all(family.long_form for family in families):
        parts.append(
            f"This quick form finds gross faults only: the long one has {LONG_FORM_UNITS}."
        )
    if validation.only:
        parts.append(f"Partial: only the tests of {', '.join(validation.only)}.")
    missed = [each.problem for each in validation.references if not each.met]
    missed += [family.suite for family in families if not family.met]
    if missed:
        parts.append(f"Targets were missed in: {', '.join(dict.fromkeys(missed))}.")
    return " ".join(parts)


def print_validation(validation: Validation, report: Path | None) -> None:
    console = console_on()
    print_table("Reference results", REFERENCE_HEADINGS, reference_rows(validation.references))
    for family in validation.families:
        title = f"{family.suite}: {family.units} SIMULATED units"
        print_table(title, CHARACTERISTIC_HEADINGS, characteristic_rows(family))
        print_table("", TARGET_HEADINGS, target_rows(family.targets))
        for outcome in family.suspects:
            console.print(describe(outcome), style="yellow", soft_wrap=True)
    print_result(validation.met, scope_of(validation), report)


def print_result(met: bool, scope: str, report: Path | None) -> None:
    console = console_on()
    console.print("\nSelf-check:", styled(_result(met)))
    console.print(scope, soft_wrap=True)
    if report:
        console.print(printable(f"Report:  {report}"), soft_wrap=True)

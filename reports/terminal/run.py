"""A record as the table that ends a run, and the summary of several."""

from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

from rich.table import Table
from rich.text import Text

from vitalbench.phrases import counted, some_of
from vitalbench.records.model import Record
from vitalbench.reports.outcomes import notes_of, qualifiers_of
from vitalbench.reports.terminal.console import console_on, plain_table, styled
from vitalbench.reports.wording import (
    limits_text,
    plan_text,
    printable,
    result_text,
    simulation_text,
    verdict_text,
)
from vitalbench.verdict import Verdict, worst


def _heading(record: Record) -> Text:
    parts = [record.suite, plan_text(record), f"unit {record.serial}"]
    parts += [f"lot {record.lot}"] if record.lot else []
    heading = Text(printable(", ".join(parts)), "bold")
    if record.simulated:
        details = simulation_text(record.simulation)
        heading.append("  SIMULATED", "bold magenta").append(f" ({details})" if details else "")
    return heading


def _time_table(record: Record) -> Table:
    table = plain_table(
        "Test", "Bench min", "Operator steps", right=("Bench min", "Operator steps")
    )
    for test in record.tests:
        steps = len(test.operator_steps)
        table.add_row(printable(test.title), f"{test.bench_s / 60:.1f}", str(steps or ""))
    return table


def _other_cause(record: Record) -> list[str]:
    """The bench cannot tell a defect from a fault in the unit's own leads, so it names both."""
    if record.verdict != "fail" or not record.instruments or "reference_unit" in record.source:
        return []
    if not (leads := [name for name, each in record.spec.signals.items() if each.side == "unit"]):
        return []
    return [
        f"Either the unit is defective, or one of its own leads is faulty ({', '.join(leads)}). "
        "Check them before you reject it. A reference unit tells the two apart."
    ]


def print_record(record: Record, report: Path | None = None, file: TextIO | None = None) -> None:
    console = console_on(file)
    table = plain_table("Measurement", "Value ± U (95 %)", "Limits", "Verdict")
    for each in record.measurements.values():
        table.add_row(each.id, result_text(each), limits_text(each), styled(verdict_text(each)))
    console.print()
    console.print(_heading(record), soft_wrap=True)
    if record.bench_s:
        console.print(_time_table(record), style="dim")
        console.print()
    console.print(table)
    console.print()
    for note in [*notes_of(record), *_other_cause(record)]:
        console.print(printable(note), style="yellow", soft_wrap=True)
    verdict = Text("Verdict: ").append(record.verdict.upper(), styled(record.verdict).style)
    if record.regressions:
        verdict.append(", with REGRESSIONS from the baseline", "bold red")
    if record.partial:
        verdict.append(" (partial: only the selected tests)")
    if not record.finished:
        verdict.append(" (the run was stopped)")
    console.print(verdict)
    if record.bench_s:
        steps = sum(len(test.operator_steps) for test in record.tests)
        console.print(f"Bench:   {record.bench_s / 60:.1f} min, {counted(steps, 'operator step')}")
    for label, path in (("Record", record.folder), ("Report", report)):
        if path:
            console.print(printable(f"{label}:  {path}"), soft_wrap=True)


def print_summary(
    records: Sequence[Record], not_run: Sequence[str] = (), file: TextIO | None = None
) -> None:
    """One line for each family of a run, and the verdict of them all."""
    console, counts = console_on(file), ("Limits passed", "Bench min")
    table = plain_table("Family", "Plan", "Verdict", *counts, "Notes", right=counts)
    for record in records:
        found = record.measurements.values()
        judged = [each for each in found if each.judged]
        passed = sum(each.verdict is Verdict.PASS for each in judged)
        open_ids = [each.id for each in found if each.verdict is not Verdict.PASS]
        notes = [*qualifiers_of(record), *([f"not passed: {some_of(open_ids)}"] * bool(open_ids))]
        plan = printable(plan_text(record).replace(" plan", "", 1))
        numbers = f"{passed} of {len(judged)}", f"{record.bench_s / 60:.1f}"
        table.add_row(record.suite, plan, styled(record.verdict), *numbers, "; ".join(notes))
    for name in not_run:
        table.add_row(name, "", styled("not run"))
    heading = Text(printable(f"Summary, unit {records[0].serial}"), "bold")
    console.print()
    console.print(heading.append("  SIMULATED" * any(r.simulated for r in records), "bold magenta"))
    console.print(table)
    console.print()
    verdict = worst([*(each.verdict for each in records), *(Verdict.INCOMPLETE for _ in not_run)])
    line = Text("Overall: ").append(verdict.upper(), styled(verdict).style)
    if qualifiers := dict.fromkeys(word for each in records for word in qualifiers_of(each)):
        line.append(f" ({', '.join(qualifiers)})", "bold yellow")
    console.print(line)

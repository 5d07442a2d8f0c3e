"""A record as the table that ends a run."""

from pathlib import Path
from typing import TextIO

from rich.table import Table
from rich.text import Text

from vitalbench.records.model import Record
from vitalbench.reports.terminal.console import console_on, plain_table, styled
from vitalbench.reports.wording import (
    limits_text,
    printable,
    result_text,
    simulation_text,
    verdict_text,
)


def _heading(record: Record) -> Text:
    parts = [record.suite, f"{record.plan} plan", f"unit {record.serial}"]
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
    notes = [f"{test.title}: {test.reason}" for test in record.tests if test.reason]
    doubts = [*record.unchecked, *(f"Warning: {each}" for each in record.warnings)]
    doubts += [f"SUSPECT: {record.suspect}"] if record.suspect else []
    if record.untested:
        doubts.append(f"The {record.plan} plan does not test: {', '.join(record.untested)}.")
    for note in [*notes, *record.faults, *record.regressions, *record.deviations, *doubts]:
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
        console.print(f"Bench:   {record.bench_s / 60:.1f} min, {steps} operator steps")
    for label, path in (("Record", record.folder), ("Report", report)):
        if path:
            console.print(printable(f"{label}:  {path}"), soft_wrap=True)

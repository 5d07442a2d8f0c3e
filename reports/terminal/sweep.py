"""A sweep as the table that ends it."""

from pathlib import Path

from rich.text import Text

from vitalbench.records.sweep import Sweep, worst_of
from vitalbench.reports.outcomes import qualifiers_of
from vitalbench.reports.terminal.console import console_on, plain_table, styled
from vitalbench.reports.wording import limits_text, printable, result_text, verdict_text
from vitalbench.verdict import Verdict


def print_sweep(sweep: Sweep, plot: Path | None) -> None:
    """A row for each characteristic, and a column for each point."""
    console, first = console_on(), sweep.records[0]
    points = [printable(point) for point in sweep.points[: len(sweep.records)]]
    table = plain_table("Measurement", *points, "Limits", "Worst at", "Verdict")
    for id, results in sweep.characteristics.items():
        cells = []
        for each in (record.measurements.get(id) for record in sweep.records):
            style = styled(each.verdict).style if each and each.verdict is not Verdict.PASS else ""
            cells.append(Text(result_text(each) if each else "–", style))
        point, found = worst_of(results)
        at = printable(point) if found.judged else ""
        table.add_row(id, *cells, limits_text(found), at, styled(verdict_text(found)))
    about = f"{first.suite}, {first.plan} plan, unit {first.serial}, against {sweep.condition}"
    heading = Text(printable(about), "bold").append("  SIMULATED" * first.simulated, "bold magenta")
    console.print()
    console.print(heading, soft_wrap=True)
    console.print(table)
    console.print()
    if sweep.not_run:
        console.print(printable(f"Not run: {', '.join(sweep.not_run)}."), style="yellow")
    line = Text("Sweep: ").append(sweep.verdict.upper(), styled(sweep.verdict).style)
    if qualifiers := dict.fromkeys(word for each in sweep.records for word in qualifiers_of(each)):
        line.append(f" ({', '.join(qualifiers)})", "bold yellow")
    console.print(line.append(printable(f", worst at {sweep.condition} = {sweep.worst_point}")))
    if plot:
        console.print(printable(f"Plot:  {plot}"), soft_wrap=True)

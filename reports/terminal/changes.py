"""A comparison of two runs: its table, and their curves laid over each other."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from vitalbench.plot import Plot
from vitalbench.records.comparison import Change, not_compared
from vitalbench.records.model import Record
from vitalbench.reports.figures.plots import save_plots
from vitalbench.reports.terminal.console import console_on, plain_table, styled
from vitalbench.reports.wording import printable, result_text, with_unit


def _facts(record: Record) -> dict[str, str]:
    return {
        "mode": "SIMULATED" if record.simulated else "hardware",
        "plan": record.plan,
        "serial": record.serial,
        "station": record.station_name,
        "seal": "intact" if record.ended else "none (the run was cut off)",
        "spec": record.spec_digest[:8],
        **{f"code of the {name}": part.digest[:8] for name, part in record.code.items()},
        **record.labels,
    }


def differences(run: Record, baseline: Record) -> list[str]:
    """What else differs between the runs, and might explain a change."""
    before, now = _facts(baseline), _facts(run)
    return [
        f"{key}: {before.get(key, 'none')} in the baseline, {now.get(key, 'none')} now"
        for key in before | now
        if before.get(key) != now.get(key)
    ]


def _overlay(now: Plot, before: Plot) -> Plot:
    old = [replace(each, name=f"{each.name} (baseline)") for each in before.series]
    old = [replace(each, style="dashed") if each.style == "line" else each for each in old]
    return replace(now, series=[*now.series, *old])


def save_overlays(
    run: Record, baseline: Record, changes: Sequence[Change], path: Path | None
) -> Path | None:
    """The curves that both runs have, regressions first. `None` if there are none."""
    plots = []
    for change in sorted(changes, key=lambda change: not change.regressed):
        now, before = change.now and run.plot(change.now), baseline.plot(change.before)
        if now and before:
            plots.append((change.id + ": REGRESSION" * change.regressed, _overlay(now, before)))
    if not plots:
        return None
    path = path or run.report_folder / f"compared-with-{baseline.folder.name}.png"
    path.parent.mkdir(parents=True, exist_ok=True)
    save_plots(plots, path, run.simulated or baseline.simulated)
    return path


def print_changes(
    run: Record, baseline: Record, changes: Sequence[Change], plot: Path | None
) -> None:
    console = console_on()
    table = plain_table("Measurement", "Baseline", "Now", "Shift", "Explained", "Finding")
    for change in changes:
        now, unit = result_text(change.now) if change.now else "–", change.before.unit
        if change.shift is None:
            sizes, finding = ["–", "–"], "missing"
        else:
            texts = f"{change.shift:+.2g}", f"±{change.threshold:.2g}"
            sizes = [with_unit(text, unit) for text in texts]
            finding = "moved" if change.regressed else "same"
        table.add_row(change.id, result_text(change.before), now, *sizes, styled(finding))
    stamp = "  SIMULATED" if run.simulated or baseline.simulated else ""
    console.print(
        printable(f"{run.suite}, {run.plan} plan, unit {run.serial}{stamp}"), style="bold"
    )
    console.print(table)
    console.print()
    for line in differences(run, baseline):
        console.print(printable(line), soft_wrap=True)
    count = sum(change.regressed for change in changes)
    for id, reason in not_compared(run, baseline).items():
        console.print(printable(f"Not compared: {id}, because {reason}."), style="yellow")
    if changes:
        console.print(f"Regressions: {count or 'none'}", style="bold red" if count else "green")
    else:
        console.print("Nothing was compared.", style="bold yellow")
    if plot:
        console.print(printable(f"Curves: {plot}"), soft_wrap=True)

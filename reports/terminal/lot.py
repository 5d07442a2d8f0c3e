"""A lot as the table that ends `lot run` and `lot report`, and a sampling plan."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TextIO

import tomli_w
from rich.text import Text

from vitalbench.lot_rule import LotRule
from vitalbench.lots.sampling import SamplingPlan
from vitalbench.lots.summary import Lot
from vitalbench.phrases import counted, percent, some_of
from vitalbench.reports.stats_wording import index_text, to_spread
from vitalbench.reports.terminal.console import console_on, plain_table
from vitalbench.reports.wording import printable, with_unit

_STYLES = {"accept": "bold green", "reject": "bold red"}


def print_lot(lot: Lot, files: Mapping[str, Path], file: TextIO | None = None) -> None:
    console = console_on(file)

    def line(text: str, style: str = "") -> None:
        console.print(printable(text), style=style, soft_wrap=True)

    ppk = f"Ppk ({percent(lot.confidence)})"
    table = plain_table("Characteristic", "Failed", "Mean", "SD", ppk, right=("Failed",))
    for each in lot.characteristics:
        mean = with_unit(to_spread(each.mean, each.sd), each.limit.unit)
        failed = Text(str(each.failed), "bold red" if each.failed else "")
        index = index_text(each.capability.ppk if each.capability else None)
        index += " *" * each.not_normal
        table.add_row(each.id, failed, printable(mean), to_spread(each.sd, each.sd), index)
    name = f"{lot.latest.suite}, lot {lot.name}" if lot.name else lot.latest.suite
    name += f", {lot.latest.plan} plan"
    heading = Text(printable(name), "bold").append("  SIMULATED" * lot.simulated, "bold magenta")
    console.print()
    console.print(heading, soft_wrap=True)
    console.print(table)
    if any(each.not_normal for each in lot.characteristics):
        line("* The values do not look normal, so Ppk may mislead.", "yellow")
    console.print()
    outcomes = ", ".join(
        f"{count} {outcome}" for outcome, count in lot.shown_outcomes.most_common()
    )
    line(f"Units:            {outcomes}; {counted(len(lot.runs.attempts), 'run')}")
    line(f"First-pass yield: {lot.first_pass_yield}")
    line(f"Final yield:      {lot.final_yield}")
    if lot.pareto:
        line(f"Failures:         {some_of([f'{name} ({count})' for name, count in lot.pareto])}")
    if lot.latest.untested:
        line(f"Not in the plan:  {', '.join(lot.latest.untested)}")
    if lot.decision.rule:
        line(f"Rule:             {lot.decision.rule}")
    if lot.drawing:
        line(f"Sample:           {lot.drawing}")
    if lot.decision.outcome == "accept":
        held = [each.serial for each in lot.dispositions if not each.ship]
        line(f"To ship:          {counted(len(lot.dispositions) - len(held), 'unit')}")
        line(f"To hold:          {some_of(held, 20) or 'none'}")
    console.print()
    deviations = [text for text, _ in lot.deviations[:10]]
    for warning in [*(text for _, text in lot.interventions), *lot.warnings[:10], *deviations]:
        line(warning, "yellow")
    line(lot.decision.headline.upper(), _STYLES.get(lot.decision.outcome, "bold yellow"))
    for reason in lot.decision.reasons:
        line(reason)
    if files:
        line(f"\nReport: {files['report']}, with CSV and xlsx beside it")


def print_plan(
    plan: SamplingPlan,
    rule: LotRule,
    seed: int | None,
    sample: Sequence[str] | None,
    plot: Path | None,
) -> None:
    """The plan and its risks, the units that were drawn, and how to run it."""
    lines = [plan.text, plan.risks_text]
    if plan.reject > plan.accept + 1:
        lines.append("A count between the two accepts this lot, and ends reduced inspection.")
    if plan.sample_size == plan.lot_size:
        lines.append("The sample is the whole lot.")
    table = rule.model_dump(exclude_defaults=True)
    lines += ["", "For the spec:", tomli_w.dumps({"lot": table}).rstrip()]
    if sample:
        lines += ["", f"Drawn with the seed {seed}:", *sample, ""]
        lines.append(f"To test these, give `lot run` the whole list and --sample-seed {seed}.")
    print(printable("\n".join([*lines, *(["", f"Plot: {plot}"] if plot else [])])))

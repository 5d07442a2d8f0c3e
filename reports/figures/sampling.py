"""The operating curve of a sampling plan."""

from pathlib import Path

import numpy as np

from vitalbench.lots.sampling import CONSUMERS_RISK, SamplingPlan
from vitalbench.records.files import write_whole
from vitalbench.reports.figures.plots import COLOURS, LIMIT, format_for, new_figure, render


def operating_curve(plan: SamplingPlan, format: str = "svg") -> bytes:
    """The chance of acceptance against the share of defective units, with both risks marked."""
    limiting = 100 * plan.limiting_quality
    percents = np.linspace(0, min(100, 1.7 * max(limiting, plan.aql or 0)), 300)
    marks = [(limiting, LIMIT, f"Consumer's risk: {100 * CONSUMERS_RISK:g} % at {limiting:.3g} %")]
    if plan.aql is not None and (risk := plan.producers_risk) is not None:
        words = f"Producer's risk: {100 * risk:.2g} % at the AQL of {plan.aql:g} %"
        marks.insert(0, (plan.aql, COLOURS[2], words))
    with new_figure(7.5, 3.3) as figure:
        axes = figure.subplots()
        axes.plot(percents, 100 * plan.acceptance(percents / 100), color=COLOURS[0])
        for percent, colour, label in marks:
            chance = 100 * float(plan.acceptance(percent / 100))
            # Each risk is the length of its line: up to 100 % for one, down to 0 for the other.
            axes.vlines(percent, chance, 0 if colour == LIMIT else 100, colour, linewidth=2)
            axes.plot(percent, chance, "o", color=colour, label=label, clip_on=False)
        axes.set(xlim=(0, percents[-1]), ylim=(0, 102))
        axes.set(xlabel="Defective units (%)", ylabel="Lots accepted (%)")
        numbers = f"accept with {plan.accept} failed, reject with {plan.reject}"
        axes.set_title(f"Sample of {plan.sample_size}: {numbers}", loc="left", weight="bold")
        axes.legend(loc="upper right")
        return render(figure, format)


def save_operating_curve(plan: SamplingPlan, path: Path) -> None:
    """As PNG, SVG or PDF, by the file's name."""
    write_whole(path, operating_curve(plan, format_for(path)))

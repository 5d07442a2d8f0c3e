"""What a lot's dossier says of its samples, criteria and analysis, and of the units to ship."""

from collections.abc import Iterator
from datetime import datetime

from vitalbench.lots.disposition import by_reason
from vitalbench.lots.summary import Lot
from vitalbench.phrases import counted, percent
from vitalbench.reports.dossier.document import (
    Block,
    Cell,
    Facts,
    Figure,
    HeadingBlock,
    Paragraph,
    TableBlock,
    Text,
)
from vitalbench.reports.dossier.statements import Statements
from vitalbench.reports.figures.sampling import operating_curve
from vitalbench.reports.wording import time_text
from vitalbench.stats import zero_failure_sample_size

_SERIALS_IN_A_ROW = 40


def _basis(lot: Lot) -> str:
    if (rule := lot.rule) is None or not rule.decides:
        return "There is no rule that sets a number."
    if lot.plan:
        return f"{lot.plan.text} {lot.plan.risks_text}"
    if rule.reliability:
        needed = zero_failure_sample_size(rule.confidence, rule.reliability)
        return (
            f"It takes {counted(needed, 'unit')} without a failure to show "
            f"{percent(rule.reliability)} reliability at {percent(rule.confidence)} confidence."
        )
    if rule.counts_failures:
        return "The rule has every unit tested."
    return "The number must be large enough for the confidence bound of each Ppk to be met."


def samples(lot: Lot, stated: Statements) -> Iterator[Block]:
    """How many units were tested, how they were chosen, and what that number can show."""
    listed = len(lot.runs.roster.listed) or lot.runs.listed
    tested = counted(len(lot.units), "unit") + f" of the {listed} listed" * bool(listed)
    chosen = [("Selection", lot.drawing)] if lot.drawing else []
    yield from stated.samples([("Tested", tested), *chosen, ("Statistical basis", _basis(lot))])
    if lot.plan:
        yield Figure(operating_curve(lot.plan), "The sampling plan's operating curve.", 0.85)


def _when_set(lot: Lot) -> Cell:
    opening = lot.runs.roster.opening
    if lot.rule_came_later:
        return Text("The limits were set beforehand, but the lot rule after the results.", "warn")
    words = "Each record holds the specification from its start, under its seal."
    if opening and opening["rule"] is not None and not opening["earlier"]:
        entered = time_text(datetime.fromisoformat(opening["time"]))
        return f"The lot rule was entered in the ledger on {entered}, before any run. {words}"
    return words


def criteria(lot: Lot) -> Iterator[Block]:
    """What a unit and the lot had to meet, since when, and how the values were analysed."""
    yield HeadingBlock("Acceptance criteria and data analysis")
    yield Facts(
        [
            ("For a unit", "Every limit in section 2, by the decision rule that is stated there."),
            ("For the lot", lot.decision.rule or "No rule is set."),
            ("Set beforehand", _when_set(lot)),
            (
                "Analysis",
                "A unit that failed in any run counts as failed, unless that run was set aside. "
                "Statistics take each unit's first value, and no outlier is removed. Cpk uses the "
                "moving range and Ppk the overall standard deviation. Intervals are at "
                f"{percent(lot.confidence)} confidence and assume a normal distribution, which "
                "the Anderson–Darling test checks at the 5 % level.",
            ),
        ]
    )


def dispositions(lot: Lot) -> Iterator[Block]:
    """Every serial of the lot, under what is to be done with it."""
    rows: list[list[Cell]] = []
    for ship, word in ((False, Text("hold", "fail")), (True, Text("ship", "pass"))):
        for reason, serials in by_reason(lot.dispositions, ship).items():
            for start in range(0, len(serials), _SERIALS_IN_A_ROW):
                about: list[Cell] = ["", "", ""] if start else [word, str(len(serials)), reason]
                rows.append([*about, ", ".join(serials[start : start + _SERIALS_IN_A_ROW])])
    yield HeadingBlock("Units to ship and to hold")
    if lot.plan and not lot.runs.roster.listed:
        yield Paragraph("The lot has no list, so only the units that were tested can be named.")
    yield TableBlock(["Action", "Units", "Reason", "Serial numbers"], rows, [1.4, 1.4, 4, 10.4])

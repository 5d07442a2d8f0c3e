"""The failure-mode analysis of a station: as JSON, on the terminal, and as a document."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from vitalbench.reports.dossier.document import (
    Block,
    Document,
    HeadingBlock,
    Paragraph,
    TableBlock,
)
from vitalbench.reports.terminal.console import console_on
from vitalbench.reports.wording import printable
from vitalbench.selfcheck.document import document_of, result_table
from vitalbench.selfcheck.fault_modes import OUTCOMES, FailureMode, FailureModes, FaultAnalysis
from vitalbench.selfcheck.tables import TARGET_HEADINGS, print_result, print_table, target_rows

METHOD = (
    "Every signal, setup and constant of the suite meets every kind of fault, one fault at a time. "
    "A sound simulated unit takes the tests that can feel the fault. If the fault moves a value, "
    "a unit that lies U outside that limit takes them too.",
    "A fault is harmless if the sound unit passes with right values, and caught if the run ends "
    "as an error or inconclusive. It is blamed if the sound unit fails. It is misread if a bad "
    "unit passes, or if the sound one passes with a value more than 2 U from the truth.",
    "The gross faults are an open, halved, tenfold, reversed or swapped signal, and a skipped "
    "setup. A fault on one of the unit's own leads can look exactly like a defect, so it may be "
    "blamed, but it must pass no bad unit. Only a reference unit can reveal a lesser fault that is "
    "misread or blamed.",
    "This analysis is of the simulated rig. It says nothing of faults that the model leaves out, "
    "nor of two faults at once.",
)


def _scope(analysis: FaultAnalysis) -> str:
    tried = [f"{len(f.modes)} of the {f.known} faults of {f.suite}" for f in analysis.families]
    lab = "on the ideal bench" if analysis.realism == "ideal" else "in the ordinary lab"
    missed = ", ".join(family.suite for family in analysis.families if not family.met)
    scope = f"Plan {analysis.families[0].plan}, simulated {lab}: {', '.join(tried)}."
    return f"{scope} Targets were missed in: {missed}." if missed else scope


def _counts(family: FailureModes) -> str:
    counts = ", ".join(f"{count} {outcome}" for outcome, count in family.counts.items())
    return f"{counts}. Units just outside a limit: {family.units_outside}."


def _effect(mode: FailureMode) -> str:
    limits = ", ".join(mode.limits)
    if mode.escapes:
        return f"A unit that is outside its limit passes: {', '.join(mode.escapes)}."
    if mode.outcome == "caught":
        return mode.message or f"Inconclusive: {limits}."
    wording = {"misread": f"Wrong values pass: {limits}.", "blamed": f"Fails: {limits}."}
    return wording.get(mode.outcome, "")


def fault_summary(analysis: FaultAnalysis) -> dict[str, object]:
    def row(mode: FailureMode) -> dict[str, object]:
        about = {key: getattr(mode.fault, key) for key in ("name", "side", "gross")}
        return about | {key: value for key, value in vars(mode).items() if key != "fault"}

    families = [
        {"suite": each.suite, "plan": each.plan, "met": each.met}
        | {str(outcome): count for outcome, count in each.counts.items()}
        | {"targets": list(map(asdict, each.targets)), "faults": list(map(row, each.modes))}
        for each in analysis.families
    ]
    result = "pass" if analysis.met else "fail"
    about = {"verdict": result, "seed": analysis.seed, "realism": analysis.realism}
    return {**about, "families": families}


def print_faults(analysis: FaultAnalysis, report: Path | None) -> None:
    console = console_on()
    for family in analysis.families:
        title = f"{family.suite}, SIMULATED: {_counts(family)}"
        print_table(title, TARGET_HEADINGS, target_rows(family.targets))
        for mode in family.modes:
            if mode.outcome in ("misread", "blamed"):
                kind = f"{'gross, ' * mode.fault.gross}{mode.fault.side} side"
                unit = f"Unit {mode.serial}, seed {mode.seed}."
                line = f"{mode.fault.name} ({kind}) is {mode.outcome}. {_effect(mode)} {unit}"
                console.print(printable(line), style="yellow", soft_wrap=True)
    print_result(analysis.met, _scope(analysis), report)


def _family(family: FailureModes) -> Iterator[Block]:
    yield HeadingBlock(f"{family.suite}: {len(family.modes)} faults")
    yield Paragraph(_counts(family))
    yield result_table(TARGET_HEADINGS, target_rows(family.targets), [7, 1.5, 2, 1.5])
    worst_first = sorted(family.modes, key=lambda mode: -OUTCOMES.index(mode.outcome))
    rows = [
        [m.fault.name, m.fault.side, "yes" if m.fault.gross else "no", m.outcome, _effect(m)]
        for m in worst_first
    ]
    yield TableBlock(("Fault", "Side", "Gross", "Outcome", "Effect"), rows, [5, 1, 1.2, 1.7, 8])


def fault_document(analysis: FaultAnalysis) -> Document:
    body = [block for family in analysis.families for block in _family(family)]
    return document_of("Failure-mode analysis", analysis, _scope(analysis), METHOD, body)

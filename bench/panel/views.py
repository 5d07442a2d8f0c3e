"""A record and a lot as the page shows them, in the words that the reports use."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from vitalbench.records.model import PURPOSE, Measurement, Record
from vitalbench.reports.wording import limits_text, result_text, simulation_text, verdict_text
from vitalbench.verdict import Verdict

if TYPE_CHECKING:
    from vitalbench.lots.attempts import Unit
    from vitalbench.lots.summary import Lot

View = dict[str, Any]

MOST_UNITS = 500
"""Of a larger lot the page lists the newest. Its report has all."""

_MEANINGS = {
    "pass": ("PASS", "The unit passed the {plan} plan."),
    "fail": ("FAIL", "The unit needs attention. Set it aside."),
    "inconclusive": ("INCONCLUSIVE", "The unit is too close to a limit to judge. Hold it."),
    "error": ("BENCH ERROR", "The bench needs attention. The unit was not judged."),
    "incomplete": ("INCOMPLETE", "The unit was not judged. Test it again."),
    "suspect": ("SUSPECT", "The bench needs attention. This result does not count."),
    "void": ("VOID", "This run was set aside. Test the unit again."),
}


def place_of(folder: Path, out: Path) -> str:
    """A run's folder as the page names it. Empty for one that lies outside the runs' folder."""
    root = out.absolute()
    return folder.relative_to(root).as_posix() if folder.is_relative_to(root) else ""


def _measurement(each: Measurement) -> View:
    return {
        **{key: getattr(each, key) for key in ("id", "value", "interval", "min", "max", "reason")},
        "title": each.title or each.id,
        "result": result_text(each),
        "limits": limits_text(each),
        "verdict": verdict_text(each),
        "plot": each.plot_file,
    }


def run_view(record: Record, out: Path) -> View:
    """A run as far as its journal goes."""
    test = record.tests[-1] if record.tests else None
    confirmed = [step.time for step in test.steps if step.by_operator] if test else []
    steps = [step.text for step in test.steps if not step.by_operator] if test else []
    taken = [m for each in record.tests for m in each.measurements if m.has_result or each.ended]
    return {
        "folder": place_of(record.folder, out),
        "serial": record.serial,
        "purpose": record.source.get(PURPOSE, ""),
        "simulation": simulation_text(record.simulation),
        "ended": record.ended is not None,
        "tests": [
            {"name": each.name, "title": each.title, "verdict": each.verdict if each.ended else ""}
            for each in record.tests
        ],
        "step": steps[-1] if steps else "",
        "since": [test.started, *confirmed][-1].timestamp() if test else None,
        "measurements": [_measurement(each) for each in taken],
        "notes": [*record.deviations, *record.unchecked, *record.warnings],
    }


def verdict_view(record: Record, void: str = "", unit: "Unit | None" = None) -> View:
    """The one large verdict. `void` says why the run was set aside, and `unit` has its others."""
    kind = "suspect" if record.suspect else "void" if void else record.verdict.value
    word, meaning = _MEANINGS[kind]
    reasons = [
        f"{each.title or each.id}: {result_text(each)} against {limits_text(each)}"
        for each in record.measurements.values()
        if each.has_result and each.verdict is record.verdict is not Verdict.PASS
    ]
    reasons += [*(test.reason for test in record.tests if test.reason), *record.faults]
    if kind == "fail" and (record.faults or Verdict.ERROR in (t.verdict for t in record.tests)):
        meaning += " The bench had an error too."
    if kind == "pass" and record.partial:
        meaning = "The unit passed the tests that were chosen. That does not qualify it."
    if kind == "pass" and unit and unit.failures:
        meaning = "The unit passed this retest. It failed before, so hold it."
    if kind in ("suspect", "void"):
        reasons = [record.suspect or void]
    return {
        "kind": kind,
        "word": word,
        "serial": record.serial,
        "meaning": meaning.format(plan=record.plan),
        "reasons": list(dict.fromkeys(reasons)),
    }


def _unit(unit: "Unit", out: Path) -> View:
    last = unit.attempts[-1]
    return {
        "serial": unit.serial,
        "final": unit.final,
        "outcomes": [each.outcome for each in unit.attempts],
        "failures": unit.failures,
        "folder": place_of(last.folder, out),
        "void": bool(last.void),
    }


def lot_view(lot: "Lot", out: Path) -> View:
    """Yield, Pareto and the decision, with the newest units first."""
    titles = {id: each.title or id for id, each in lot.latest.measurements.items()}
    yields = {"first_pass_yield": lot.first_pass_yield, "final_yield": lot.final_yield}
    newest = sorted(lot.units, key=lambda unit: unit.attempts[-1].started, reverse=True)
    return {
        **{key: {"percent": each.percent, **each._asdict()} for key, each in yields.items()},
        "pareto": [(titles.get(id, id), count) for id, count in lot.pareto],
        "decision": lot.decision.outcome,
        "headline": lot.decision.headline,
        "reason": lot.decision.reason,
        "rule": lot.decision.rule,
        "warnings": lot.warnings,
        "units": [_unit(unit, out) for unit in newest[:MOST_UNITS]],
    }

"""A lot as every report on it sees it. Start from `summarize_lot`."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from vitalbench.errors import InputError
from vitalbench.lot_rule import LotRule
from vitalbench.lots.attempts import Attempt, Outcome, Unit, units_of
from vitalbench.lots.decision import Decision, decide
from vitalbench.lots.disposition import Disposition, dispositions
from vitalbench.lots.gaps import cautions, doubts_of_records, missing_units
from vitalbench.lots.mixtures import mixtures, spec_difference
from vitalbench.lots.runs import Runs, read_runs
from vitalbench.lots.sampling import SamplingPlan
from vitalbench.lots.statistics import Characteristic, characteristics_of
from vitalbench.lots.yields import Yield, exit_code_of, yield_of
from vitalbench.phrases import counted, some_of
from vitalbench.records.model import Record
from vitalbench.spec import load_spec


@dataclass(frozen=True, eq=False)
class Lot:
    """`runs` has the instruments, software versions and damaged records; `latest` the spec."""

    name: str
    runs: Runs
    units: list[Unit]
    characteristics: list[Characteristic]
    confidence: float
    """Of every interval."""
    decision: Decision
    warnings: list[str]
    """What a reader must see beside the decision."""
    rule: LotRule | None = None
    rule_came_later: bool = False
    """Whether the rule was given to the report, and is not the one that was set beforehand."""

    @property
    def plan(self) -> SamplingPlan | None:
        """The sampling plan, if the rule has one."""
        return self.runs.roster.plan(self.rule)

    @cached_property
    def dispositions(self) -> list[Disposition]:
        """For each listed or tested unit, whether it may ship."""
        return dispositions(self.decision, self.units, self.runs.roster)

    @property
    def untested(self) -> list[str]:
        """The listed units that the rule needs, and that have no sound run."""
        tested = {unit.serial for unit in self.units}
        return [each for each in self.runs.roster.required(self.rule) if each not in tested]

    @property
    def voided(self) -> list[Attempt]:
        """The runs that were set aside, oldest first."""
        return sorted((a for a in self.runs.attempts if a.void), key=lambda each: each.started)

    @property
    def interventions(self) -> list[tuple[str, str]]:
        """Each run that was set aside, and each unit admitted or withdrawn: its kind, and words."""
        found = []
        for run in self.voided:
            assert run.void
            result = run.void.outcome + f": {some_of(run.void.failures)}" * bool(run.void.failures)
            about = f"Run {run.folder.name} of unit {run.serial} ({result})"
            found.append((run.void.kind.capitalize(), f"{about}. {run.void.text}"))
        for entry in self.runs.roster.of_kind("admit", "withdraw"):
            word = "admitted" if entry["event"] == "admit" else "withdrawn"
            about = f"Unit {entry['serial']} was {word} by {entry['by']} on {entry['time'][:10]}"
            found.append((word.capitalize(), f"{about}: {entry['reason']}"))
        return found

    @property
    def drawing(self) -> str:
        """How the sample was chosen, in a sentence. Empty for a rule that takes no sample."""
        if not self.plan:
            return ""
        if not (entry := self.runs.roster.drawing):
            return "The bench did not draw the sample, so nothing shows that it is random."
        who = f"was given by {entry['by']}" if entry["seed_given"] else "the bench chose"
        return (
            f"The sample was drawn at random from the list of {len(entry['serials'])}, with the "
            f"seed {entry['seed']}, which {who}."
        )

    @property
    def latest(self) -> Record:
        return self.runs.latest

    @property
    def simulated(self) -> bool:
        """Whether any run was."""
        return any(kind.simulated for kind in self.runs.kinds)

    @property
    def first_pass_yield(self) -> Yield:
        return yield_of(unit.first for unit in self.units)

    @property
    def final_yield(self) -> Yield:
        return yield_of(unit.final for unit in self.units)

    @property
    def outcomes(self) -> Counter[Outcome]:
        """How many units ended in each."""
        return Counter(unit.final for unit in self.units)

    @property
    def shown_outcomes(self) -> Counter[str]:
        """The same as reports word them, with `suspect` apart from `void`."""
        return Counter(unit.shown for unit in self.units)

    @property
    def pareto(self) -> list[tuple[str, int]]:
        """Each cause, and the units that failed on it in any attempt. Most frequent first."""
        return Counter(name for unit in self.units for name in unit.failures).most_common()

    @property
    def deviations(self) -> list[tuple[str, int]]:
        """Each waiver or other deviation, and how many runs state it."""
        return Counter(text for run in self.runs.attempts for text in run.deviations).most_common()

    @property
    def seals(self) -> str:
        """What was checked, in words."""
        if self.runs.captures_checked:
            return "Every file of every sealed record was checked against its manifest."
        return (
            "Each sealed record was checked against its manifest. Its raw captures and plots, "
            "which this report does not read, were checked to be present; their contents were not."
        )

    @property
    def exit_code(self) -> int:
        """By the decision; where there is no rule, by the units' final outcomes."""
        if self.decision.outcome != "no_rule":
            return {"accept": 0, "reject": 1}.get(self.decision.outcome, 3)
        gaps = doubts_of_records(self.runs, self.units) + missing_units(self.runs, self.units, None)
        return exit_code_of(self.outcomes) or (3 if gaps else 0)

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        roster, plan = self.runs.roster, self.plan
        return {
            "lot": self.name,
            "suite": self.latest.suite,
            "test_plan": self.latest.plan,
            "simulated": self.simulated,
            "decision": self.decision.outcome,
            "reason": self.decision.reason,
            "rule": self.decision.rule,
            "units": len(self.units),
            "runs": len(self.runs.attempts),
            "first_pass_yield": self.first_pass_yield.share,
            "final_yield": self.final_yield.share,
            "outcomes": dict(self.outcomes),
            "pareto": [{"id": name, "units": count} for name, count in self.pareto],
            "damaged": [str(each.folder) for each in self.runs.damaged],
            "warnings": self.warnings,
            "ledgers": [{"folder": each.folder, "digest": each.digest} for each in roster.ledgers],
            "flaws": [each._asdict() for each in self.runs.flaws],
            "voided": [void_summary(each) for each in self.voided],
            "plan": plan and plan.summary() | {"seed": roster.drawing and roster.drawing["seed"]},
            "untested": self.untested,
            "ship": [each.serial for each in self.dispositions if each.ship],
            "hold": [each.serial for each in self.dispositions if not each.ship],
            "confidence": self.confidence,
            "characteristics": [each.summary() for each in self.characteristics],
        }


def void_summary(run: Attempt) -> dict[str, Any]:
    """What `--json` prints of a run that was set aside."""
    assert run.void
    about = {"run": str(run.folder), "serial": run.serial}
    return about | run.void._asdict() | {"time": run.void.time.isoformat()}


def require_runs(runs: Runs, places: Sequence[Path | str], wanted: dict[str, str | None]) -> None:
    """Raise, with the cause, unless there is a run to report on."""
    if runs.attempts:
        return
    if runs.flaws:
        raise InputError(f"The lot is undecided, and has no sound run. {runs.flaws[0].text}")
    if runs.damaged:
        folder, problem = runs.damaged[0]
        raise InputError(f"{folder}: its seal is broken: {problem}. Restore it from a backup.")
    which = "".join(f" of {key} {name!r}" for key, name in wanted.items() if name is not None)
    held = "only replays, which are not units" if runs.replays else f"no run{which}"
    raise InputError(
        f"{', '.join(map(str, places))}: holds {held}. Give the folder that `vitalbench lot run` "
        "wrote to."
    )


def _rule_in(path: Path, record: Record) -> LotRule:
    given, used = load_spec(path, record.spec), record.spec
    changed = [
        f"limits.{id}"
        for id, limit in given.limits.items()
        if id not in used.limits or limit.bounds != used.limits[id].bounds
    ]
    changed += [f"conditions.{k}" for k, v in given.conditions.items() if v != used.conditions[k]]
    changed += ["suite.decision_rule"] * (given.decision_rule != used.decision_rule)
    if changed:
        raise InputError(
            f"{path}: {changed[0]}: is not what the units were tested to. A report takes only the "
            "[lot] table from a spec: remove the rest, or run the lot with this spec."
        )
    if given.lot is None:
        raise InputError(f"{path}: lot: is missing. Add a [lot] table with a rule.")
    return given.lot


def summarize(runs: Runs, *, pool: bool = False, spec: Path | None = None) -> Lot:
    """The lot that one or more `runs` make up. See `summarize_lot`."""
    mixed, latest = mixtures(runs, pool), runs.latest
    warnings = [f"Pooled on request. {each}" for each in mixed]
    if spec_difference(runs):
        warnings.append("Statistics use the newest spec's limits; each run keeps its own verdict.")
    preset = runs.roster.rule or latest.spec.lot
    rule = _rule_in(spec, latest) if spec else preset
    if spec and rule != preset:
        how = "replaces the one that the runs were made with" if preset else "was set"
        warnings.append(f"After the units were tested, the lot rule in {spec.name} {how}.")
    for folder, problem in runs.damaged:
        warnings.append(f"Left out for its broken seal: {folder.name} ({problem}).")
    if runs.replays:
        warnings.append(f"Left out: {counted(runs.replays, 'replay')}. A replay is not a unit.")
    units = [unit for unit in units_of(runs.attempts) if not _is_struck(unit, runs)]
    if bare := sum(not each.retest_reason for unit in units for each in unit.attempts[1:]):
        warnings.append(f"No reason is recorded for {counted(bare, 'repeated run')}.")
    basis = rule or LotRule()
    characteristics = characteristics_of(runs, units, basis)
    decision = decide(rule, runs, units, characteristics, mixed)
    if rule != preset and rule and rule.counts_failures and decision.outcome != "reject":
        first = decide(preset, runs, units, characteristics, mixed)
        if first.outcome == "reject":
            kept = "A rule that is given after the results cannot lift that rejection."
            decision, rule = replace(first, reasons=(*first.reasons, kept)), preset
    return Lot(
        name=", ".join(dict.fromkeys(kind.lot for kind in runs.kinds if kind.lot)),
        runs=runs,
        units=units,
        characteristics=characteristics,
        confidence=basis.confidence,
        decision=decision,
        warnings=warnings + cautions(runs, units),
        rule=rule,
        rule_came_later=rule != preset,
    )


def _is_struck(unit: Unit, runs: Runs) -> bool:
    """Whether this is a serial that was entered by mistake, and then voided and withdrawn."""
    return unit.serial in runs.roster.withdrawn and all(each.void for each in unit.attempts)


def summarize_lot(
    places: Sequence[Path | str],
    *,
    lot: str | None = None,
    suite: str | None = None,
    pool: bool = False,
    spec: Path | None = None,
    captures: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Lot:
    """The lot whose records lie below `places`, narrowed to `lot` and `suite` where given.

    Runs of different lots or specs, or simulated and real ones, raise `InputError`. With `pool`
    they are summarized with a warning, and never accepted. `spec` is a file whose [lot] table
    takes the place of the records' own. With `captures` the seal check hashes raw captures too.
    """
    runs = read_runs(places, lot=lot, suite=suite, captures=captures, progress=progress)
    require_runs(runs, places, {"lot": lot, "suite": suite})
    return summarize(runs, pool=pool, spec=spec)

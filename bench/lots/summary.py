"""A lot as every report on it sees it. Start from `summarize_lot`."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from vitalbench.errors import InputError
from vitalbench.lots.decision import Decision, decide
from vitalbench.lots.runs import Outcome, Runs, Unit, mixtures, read_runs, units_of
from vitalbench.lots.statistics import Characteristic, characteristics_of
from vitalbench.phrases import counted
from vitalbench.records.model import Record
from vitalbench.spec import LotRule, load_spec


class Yield(NamedTuple):
    passed: int
    units: int

    @property
    def share(self) -> float:
        return self.passed / self.units if self.units else 0.0

    @property
    def percent(self) -> str:
        """Rounded down, so that a lot with a failure never shows 100 %."""
        return f"{1000 * self.passed // max(self.units, 1) / 10:.1f} %"

    def __str__(self) -> str:
        return f"{self.percent} ({self.passed} of {self.units})"


def yield_of(outcomes: Iterable[Outcome]) -> Yield:
    counts = Counter(outcomes)
    return Yield(counts["pass"], counts.total())


def exit_code_of(outcomes: Iterable[Outcome]) -> int:
    found = set(outcomes)
    return 1 if "fail" in found else 0 if found == {"pass"} else 3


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
        whole = not self.runs.damaged and len(self.units) >= (self.runs.listed or 0)
        return exit_code_of(self.outcomes) or (0 if whole else 3)

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "lot": self.name,
            "suite": self.latest.suite,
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
            "confidence": self.confidence,
            "characteristics": [each.summary() for each in self.characteristics],
        }


def require_runs(runs: Runs, places: Sequence[Path | str], wanted: dict[str, str | None]) -> None:
    if runs.attempts:
        return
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
        raise InputError(f"{path}: lot: is missing. Add a [lot] table with reliability or min_ppk.")
    return given.lot


def summarize(runs: Runs, *, pool: bool = False, spec: Path | None = None) -> Lot:
    """The lot that one or more `runs` make up. See `summarize_lot`."""
    mixed, latest = mixtures(runs, pool), runs.latest
    warnings = [f"Pooled on request. {each}" for each in mixed]
    if len({kind.spec_digest for kind in runs.kinds}) > 1:
        warnings.append("Statistics use the newest spec's limits; each run keeps its own verdict.")
    rule = _rule_in(spec, latest) if spec else latest.spec.lot
    if spec and rule != latest.spec.lot:
        how = "replaces the one that the runs were made with" if latest.spec.lot else "was set"
        warnings.append(f"After the units were tested, the lot rule in {spec.name} {how}.")
    for folder, problem in runs.damaged:
        warnings.append(f"Left out for its broken seal: {folder.name} ({problem}).")
    if runs.replays:
        warnings.append(f"Left out: {counted(runs.replays, 'replay')}. A replay is not a unit.")
    units = units_of(runs.attempts)
    if bare := sum(not each.retest_reason for unit in units for each in unit.attempts[1:]):
        warnings.append(f"No reason is recorded for {counted(bare, 'repeated run')}.")
    basis = rule or LotRule.model_validate({})
    characteristics = characteristics_of(runs, units, basis)
    return Lot(
        name=", ".join(dict.fromkeys(kind.lot for kind in runs.kinds if kind.lot)),
        runs=runs,
        units=units,
        characteristics=characteristics,
        confidence=basis.confidence,
        decision=decide(rule, runs, units, characteristics, mixed),
        warnings=warnings,
    )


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

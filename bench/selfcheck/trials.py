"""Simulated units, each taken through the whole path on instruments with errors of their own."""

import math
import signal
import statistics
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import lru_cache
from itertools import cycle, islice
from multiprocessing import get_context
from pathlib import Path

from scipy.optimize import brentq

from vitalbench.engine.declaration import share_out
from vitalbench.fixtures.plugin.runner import simulate
from vitalbench.records.writer import software_versions
from vitalbench.selfcheck.assessment import Validation, assess
from vitalbench.selfcheck.outcomes import TrialResult, TrueAndFound, UnitKind
from vitalbench.selfcheck.references import reproduce_references
from vitalbench.sim.simulation import true_values
from vitalbench.sim.wiring import rig_of
from vitalbench.sim.world import Realism, seeded
from vitalbench.suite import SPEC_FILE, Suite, find_suite

NEAR_LIMIT_SHARE = 0.4
REACH = 2.5
"""Units near a limit lie evenly within this many U of it, on either side."""


@dataclass(frozen=True)
class Trial:
    folder: Path
    spec: Path | None
    kind: UnitKind
    serial: str
    seed: int
    only: tuple[str, ...] = ()
    defect: str | None = None
    aim: tuple[str, float] | None = None
    """A limit, and how far outside it the defect is to put the true value."""
    faults: tuple[str, ...] = ()
    realism: Realism = "ordinary"
    plan: str | None = None


Runner = Callable[[Sequence[Trial]], Iterator[TrialResult]]


def sound_unit(suite: Suite, number: int, realism: Realism) -> Trial:
    """The trial of a sound unit, whose `number` is both its serial and its seed."""
    spec = None if suite.spec_path == suite.folder / SPEC_FILE else suite.spec_path
    return Trial(
        suite.folder,
        spec,
        "sound",
        f"SC-{number:09d}",
        number,
        realism=realism,
        plan=suite.spec.plan,
    )


def _outside_by(suite: Suite, id: str, value: float) -> float:
    low, high = suite.spec.limits[id].bounds
    if math.isnan(value):  # a unit with no such value at all, as a dead one has no rate
        return math.inf if suite.spec.limits[id].judged else -math.inf
    return max(
        -math.inf if low is None else low - value, -math.inf if high is None else value - high
    )


def _severity(suite: Suite, trial: Trial) -> float:
    if trial.aim is None:
        return 1.0
    id, wanted = trial.aim

    def excess(severity: float) -> float:
        value = true_values(suite, trial.serial, trial.defect, severity).get(id, math.nan)
        return math.atan(_outside_by(suite, id, value) - wanted)  # finite, with the same root

    if excess(0.0) >= 0:
        return 0.0
    return float(brentq(excess, 0.0, 1.0, xtol=1e-4)) if excess(1.0) > 0 else 1.0


@lru_cache(maxsize=256)
def _unit_of(trial: Trial) -> tuple[Suite, float, dict[str, float]]:
    """The suite, the defect's severity and the true values. One unit meets many faults."""
    suite = find_suite(trial.folder, trial.spec, trial.plan)
    severity = _severity(suite, trial)
    return suite, severity, true_values(suite, trial.serial, trial.defect, severity)


def run_trial(trial: Trial) -> TrialResult:
    suite, severity, truth = _unit_of(replace(trial, faults=(), only=()))
    with tempfile.TemporaryDirectory() as out:
        record = simulate(
            trial.folder,
            out=out,
            serial=trial.serial,
            seed=trial.seed,
            defect=trial.defect,
            severity=severity,
            only=trial.only,
            spec=trial.spec,
            faults=trial.faults,
            realism=trial.realism,
            plan=trial.plan,
        )
    if record.stopped:
        raise KeyboardInterrupt
    findings = tuple(
        TrueAndFound(
            id,
            found.verdict,
            found.value,
            found.expanded_uncertainty,
            truth[id] if math.isfinite(truth.get(id, math.nan)) else None,
            _outside_by(suite, id, truth[id]) if id in truth else -math.inf,
        )
        for id, found in record.measurements.items()
    )
    breaks = trial.only if trial.kind == "defective" else ()
    reasons = (*(test.reason for test in record.tests if test.reason), *record.faults)
    about = trial.kind, trial.serial, trial.seed, trial.defect, severity
    return TrialResult(*about, breaks, record.verdict, findings, reasons)


@contextmanager
def running(jobs: int) -> Iterator[Runner]:
    """Runs trials in this process, or in `jobs` others."""
    _unit_of.cache_clear()  # the files may have changed since the last self-check
    if jobs == 1:
        yield lambda trials: map(run_trial, trials)
        return
    # Spawned, because gRPC does not survive a fork.
    ignore_ctrl_c = (signal.SIGINT, signal.SIG_IGN)
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), signal.signal, ignore_ctrl_c)
    try:
        yield lambda trials: pool.map(run_trial, trials)
    finally:
        pool.shutdown(cancel_futures=True)


def _aims(suite: Suite, ids: Sequence[str]) -> list[tuple[str, str]]:
    """Each limit with its most specific defect: the one that breaks the fewest others."""
    defects = sorted(_named_defects(suite, ()).items(), key=lambda pair: len(pair[1]))
    found = {id: next((name for name, breaks in defects if id in breaks), None) for id in ids}
    return [(id, defect) for id, defect in found.items() if defect]


def _typical_uncertainty(outcomes: Sequence[TrialResult], id: str) -> float:
    stated = [f.expanded_uncertainty for o in outcomes for f in o.findings if f.id == id]
    return statistics.median([u for u in stated if u is not None] or [0.0])


def _named_defects(suite: Suite, only: Sequence[str]) -> dict[str, tuple[str, ...]]:
    broken = {
        name: tuple(id for id in defect.breaks if id in (only or suite.spec.limits))
        for name, defect in rig_of(suite).defects.items()
    }
    return {name: ids for name, ids in broken.items() if ids}


def _try_suite(
    suite: Suite, units: int, seed: int, only: Sequence[str], run: Runner, realism: Realism
) -> Iterator[TrialResult]:
    """Sound units, then units near each limit in turn, `units` in all; then each named defect."""
    random = seeded("selfcheck", suite.name, seed)

    def trial(
        kind: UnitKind,
        ids: Sequence[str],
        defect: str | None = None,
        aim: tuple[str, float] | None = None,
    ) -> Trial:
        unit = sound_unit(suite, int(random.integers(10**9)), realism)
        return replace(unit, kind=kind, only=tuple(ids), defect=defect, aim=aim)

    aims = _aims(suite, only or list(suite.spec.limits))
    near = int(units * NEAR_LIMIT_SHARE) if aims else 0
    sound = []
    for outcome in run([trial("sound", only) for _ in range(units - near)]):
        sound.append(outcome)
        yield outcome
    others = []
    for id, defect in islice(cycle(aims), near):
        outside_by = random.uniform(-REACH, REACH) * _typical_uncertainty(sound, id)
        others.append(trial("near_limit", only, defect, (id, outside_by)))
    others += [trial("defective", ids, name) for name, ids in _named_defects(suite, only).items()]
    yield from run(others)


def validate(
    suites: Sequence[Suite],
    units: int,
    seed: int,
    only: Sequence[str],
    jobs: int,
    progress: Callable[[str], None],
    realism: Realism = "ordinary",
) -> Validation:
    for suite in suites:
        share_out(only, [suite])  # refuses an unknown id before any unit is run
    started, references, families = datetime.now(UTC), reproduce_references(), []
    totals = [units + len(_named_defects(suite, only)) for suite in suites]
    with running(jobs) as run:
        for suite, total in zip(suites, totals, strict=True):
            progress(f"{suite.name}: {units} units and {total - units} defects")
            outcomes = []
            for outcome in _try_suite(suite, units, seed, only, run, realism):
                outcomes.append(outcome)
                if len(outcomes) % 10 == 0:
                    progress(f"{suite.name} {len(outcomes)}/{total}")
            families.append(assess(suite.name, suite.spec, outcomes))
    return Validation(started, seed, only, software_versions(), references, families, realism)

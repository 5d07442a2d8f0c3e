"""Every single fault of the bench, tried on a sound unit and on units just outside a limit."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

from vitalbench.engine.declaration import Declaration
from vitalbench.engine.measure import IMPLAUSIBLE
from vitalbench.errors import BenchError
from vitalbench.fixtures.plugin.runner import list_tests
from vitalbench.records.writer import software_versions
from vitalbench.selfcheck.fault_modes import FailureModes, FaultAnalysis, classify
from vitalbench.selfcheck.outcomes import TrialResult
from vitalbench.selfcheck.trials import Runner, Trial, running, sound_unit
from vitalbench.sim.faults import PASSIVE_ROLES, Fault, parse_fault
from vitalbench.sim.simulation import faults_of, true_values
from vitalbench.sim.wiring import rig_of
from vitalbench.sim.world import Realism, seeded
from vitalbench.suite import Suite
from vitalbench.verdict import Verdict

MOVED = 0.25
"""A fault affects a limit if it moves the sound unit's value by this share of U."""
DRAWS = 4


def _limits_reached(fault: Fault, suite: Suite, tests: Sequence[Declaration]) -> tuple[str, ...]:
    """The limits of the tests that can feel a fault, or nothing if all tests are to run."""
    names = {fault.target, fault.other} - {""}
    if fault.place != "signal":
        return ()
    role = suite.spec.signals[fault.target].role
    # A stage or a pump leaves its mark on later tests, and an idle lead still carries hum.
    if not (role in PASSIVE_ROLES or (role == "generator" and fault.kind not in ("offset", "hum"))):
        return ()
    reached = [test for test in tests if test.uses is None or test.uses & names]
    if len(reached) == len(tests) or not all(test.measures for test in reached):
        return ()
    return tuple(id for test in reached for id in test.measures)


class _Study:
    """One family's trials. A fault meets the same unit, seed and tests as a run without it."""

    def __init__(self, suite: Suite, seed: int, realism: Realism, run: Runner) -> None:
        self._suite, self._realism, self._run = suite, realism, run
        self._random = seeded("selfcheck faults", suite.name, seed)
        self._tests = list_tests(suite)
        self._sound: dict[tuple[str, ...], tuple[Trial, TrialResult]] = {}
        self._defects_of = cache(self._find_defects)

    def _find_sound_units(self, selections: Sequence[tuple[str, ...]]) -> None:
        """For each selection of tests, a unit that passes them on a sound bench."""
        for _ in range(DRAWS):
            unit = sound_unit(self._suite, int(self._random.integers(10**9)), self._realism)
            trials = [replace(unit, only=only) for only in selections if only not in self._sound]
            results = list(self._run(trials))
            passed = zip(trials, results, strict=True)
            self._sound |= {t.only: (t, r) for t, r in passed if r.verdict is Verdict.PASS}
            if self._sound.keys() >= set(selections):
                return
        raise BenchError(
            f"{self._suite.name}: {DRAWS} sound units in a row did not pass with no fault. "
            "Run `vitalbench selfcheck` without --faults to see why."
        )

    def _find_defects(self, id: str) -> list[str]:
        """For each bound of a limit, the defect that crosses it and breaks the fewest others."""
        defects, limits = rig_of(self._suite).defects, self._suite.spec.limits
        names = [name for name, each in defects.items() if id in each.breaks]
        high, sides = limits[id].bounds[1], {}
        for name in sorted(names, key=lambda name: -len(limits.keys() & defects[name].breaks)):
            value = true_values(self._suite, "", name).get(id)
            sides[value is not None and high is not None and value > high] = name
        return list(sides.values())

    def _just_outside(self, trial: Trial, found: TrialResult) -> Iterator[Trial]:
        """Units that lie U outside each limit at which this fault could let one through."""
        implausible = any(IMPLAUSIBLE in reason for reason in found.reasons)
        if found.verdict is Verdict.ERROR and not implausible:
            return  # a check of the rig itself has spoken, and will for any unit
        before = {each.id: each for each in self._sound[trial.only][1].findings}
        for now in found.findings:
            usual, stated = before[now.id].value, before[now.id].expanded_uncertainty
            if usual is None or stated is None:
                continue
            if found.verdict is not Verdict.PASS:
                # A bad unit passes only if its defect undoes what stopped the sound one.
                at_risk = now.verdict is not Verdict.PASS and (implausible or now.value is not None)
            else:
                at_risk = now.value is None or abs(now.value - usual) > MOVED * stated
            for defect in self._defects_of(now.id) if at_risk else ():
                yield replace(trial, kind="near_limit", defect=defect, aim=(now.id, stated))

    def _escapes(self, trials: list[Trial]) -> list[Trial]:
        """Those that pass: first the test of their limit alone, and then every test affected."""
        for alone in (True, False):
            tried = [replace(t, only=t.aim[:1]) if alone and t.aim else t for t in trials]
            results = zip(trials, self._run(tried), strict=True)
            trials = [
                trial
                for trial, result in results
                if result.verdict is Verdict.PASS and any(f.outside_by > 0 for f in result.findings)
            ]
        return trials

    def analyse(self, faults: Sequence[Fault], progress: Callable[[str], None]) -> FailureModes:
        name = self._suite.name
        selections = [_limits_reached(fault, self._suite, self._tests) for fault in faults]
        self._find_sound_units(list(dict.fromkeys(selections)))
        trials = [
            replace(self._sound[only][0], faults=(fault.name,))
            for fault, only in zip(faults, selections, strict=True)
        ]
        results = []
        for result in self._run(trials):
            results.append(result)
            if len(results) % 20 == 0:
                progress(f"{name} {len(results)}/{len(faults)}")
        pairs = list(zip(trials, results, strict=True))
        outside = [each for pair in pairs for each in self._just_outside(*pair)]
        progress(f"{name}: {len(outside)} units just outside a limit")
        escaped = self._escapes(outside)
        modes = [
            classify(
                fault,
                result,
                self._sound[trial.only][1],
                [each.aim[0] for each in escaped if each.faults == trial.faults and each.aim],
            )
            for fault, (trial, result) in zip(faults, pairs, strict=True)
        ]
        return FailureModes(
            name, self._suite.spec.plan, len(faults_of(self._suite)), len(outside), modes
        )


def _chosen(suite: Suite, named: Sequence[str], sample: int | None, seed: int) -> list[Fault]:
    own = rig_of(suite).bench_faults
    faults = [parse_fault(name, suite.spec, own) for name in named] or faults_of(suite)
    order = seeded("sample of faults", suite.name, seed).permutation(len(faults))
    return [faults[index] for index in sorted(order[:sample])]


def analyse_faults(
    suites: Sequence[Suite],
    named: Sequence[str],
    sample: int | None,
    seed: int,
    jobs: int,
    progress: Callable[[str], None],
    realism: Realism = "ordinary",
) -> FaultAnalysis:
    """Try the `named` faults or else all, or a random `sample` of that many for each suite."""
    started, families = datetime.now(UTC), []
    chosen = [_chosen(suite, named, sample, seed) for suite in suites]
    with running(jobs) as run:
        for suite, faults in zip(suites, chosen, strict=True):
            progress(f"{suite.name}: {len(faults)} faults")
            families.append(_Study(suite, seed, realism, run).analyse(faults, progress))
    return FaultAnalysis(started, seed, realism, software_versions(), families)

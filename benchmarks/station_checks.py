"""How well a station check works, by simulation: false alarms, catches, and the order of suspects.

python benchmarks/station_checks.py [--suite NAME] [--healthy N] [--faults N] [--seed N]
"""

import argparse
import json
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice
from pathlib import Path

from vitalbench.engine.declaration import measuring
from vitalbench.engine.settings import Settings
from vitalbench.engine.station_check import reference_heading
from vitalbench.engine.station_qualification import Qualification
from vitalbench.fixtures.plugin.runner import list_tests, qualify
from vitalbench.qualification.control import Check, judge_check
from vitalbench.records import Record
from vitalbench.sim import seeded
from vitalbench.sim.faults import Fault
from vitalbench.sim.simulation import faults_of
from vitalbench.suite import built_in_suites, find_suite

SHIFT = 3.0
"""In U: the size to which each lesser fault is scaled."""
UNITS = {"delay": "s", "gain": ""}


class Trials:
    def __init__(self, name: str, seed: int, out: Path) -> None:
        self.suite = find_suite(name)
        self._tests, self._seeds = list_tests(self.suite), count(seed + 1)
        file = out / f"{name}.toml"
        self._settings = Settings(f"REF-{seed}", reference=file, out=out, seed=seed)
        work = Qualification(self._settings, self.suite, self._tests, qualify, lambda line: None)
        work.conclude(study := work.measure(10))
        self.reference = study.reference

    def _run(self, fault: str, only: list[str]) -> Record:
        settings = replace(self._settings, seed=next(self._seeds), fault=[fault] * bool(fault))
        engine = settings.engine(self.suite)
        engine.select(measuring(only, self._tests, self.suite), for_check=True)
        heading = reference_heading(settings.heading(), self.reference.serial, "benchmark")
        with engine:
            return qualify(engine, heading, settings.out, only)

    def check(self, fault: str = "") -> Check:
        return judge_check(self.reference, self._run(fault, self.reference.check_ids))

    def scaled(self, fault: Fault) -> str | None:
        """The fault at the size that moves a judged value by 3 U, if such a size is modest."""
        kind = fault.kind
        start = {"gain": 0.05, "delay": 2e-3}[kind]

        def named(size: float) -> str:
            value = 1 + size if kind == "gain" else size
            return f"{fault.name.partition(':')[0]}:{kind}={value:.6g}{UNITS[kind]}"

        usual, record = self.reference.characteristics, self._run(named(start), [])
        shifts = [
            abs(found.value - usual[id].mean) / usual[id].expanded_uncertainty
            for id, found in record.measurements.items()
            if found.judged and found.value is not None and usual[id].expanded_uncertainty
        ]
        # Under 1.5 U, the largest of some twenty shifts may be chance, and cannot be scaled.
        return named(start * SHIFT / max(shifts)) if max(shifts, default=0) > 1.5 else None

    def shifted(self, seed: int) -> Iterator[tuple[Fault, Check]]:
        """Gains and delays of every signal and constant, in a random order."""
        faults = [
            each
            for each in faults_of(self.suite)
            if each.place in ("signal", "constant")
            if each.kind == "delay" or (each.kind == "gain" and each.size in (0.5, 1.05))
        ]
        for index in seeded("station checks", self.suite.name, seed).permutation(len(faults)):
            if name := self.scaled(faults[index]):
                yield replace(faults[index], name=name), self.check(name)


def measure(name: str, arguments: argparse.Namespace, out: Path) -> dict[str, object]:
    trials = Trials(name, arguments.seed, out)
    healthy = [trials.check() for _ in range(arguments.healthy)]
    leads = [each for each in faults_of(trials.suite) if each.gross and each.side == "unit"]
    order = seeded("leads", name, arguments.seed).permutation(len(leads))[: arguments.leads]
    shifted = list(islice(trials.shifted(arguments.seed), arguments.faults))
    caught = [(fault, check) for fault, check in shifted if not check.ok]
    return {
        "suite": name,
        "tests": [len(trials.reference.check), len(list_tests(trials.suite))],
        "check_minutes": round(healthy[0].record.bench_s / 60, 1),
        "healthy": len(healthy),
        "false_alarms": [[*each.moved, *each.changed_leads] for each in healthy if not each.ok],
        "lead_faults": len(order),
        "lead_faults_missed": [leads[i].name for i in order if trials.check(leads[i].name).ok],
        "shifts": len(shifted),
        "shifts_missed": [fault.name for fault, check in shifted if check.ok],
        "not_in_first_three": {
            fault.name: check.suspects[:6]
            for fault, check in caught
            if fault.target not in check.suspects[:3]
        },
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", action="append")
    parser.add_argument("--healthy", type=int, default=40, help="checks of a sound station")
    parser.add_argument("--leads", type=int, help="gross faults of the unit's leads (default: all)")
    parser.add_argument("--faults", type=int, default=10, help="faults that shift a value by 3 U")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for name in arguments.suite or built_in_suites():
        with tempfile.TemporaryDirectory() as out:
            print(json.dumps(measure(name, arguments, Path(out))), flush=True)


if __name__ == "__main__":
    main()

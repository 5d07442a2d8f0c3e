"""False alarms of `compare` on repeats of one unit, and the shifts that it catches.

They are counted twice: with other instruments at every repeat, and with the same ones, whose
errors then cancel. The unit is mounted anew for every repeat.
"""

import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np
from rows import Row

from vitalbench.engine.engine import Engine
from vitalbench.fixtures.plugin.runner import qualify, simulate
from vitalbench.records import Record
from vitalbench.records.comparison import Change, compare
from vitalbench.records.writer import Heading
from vitalbench.suite import built_in_suites, find_suite

REPEATS = 14
SHIFTS_IN_U = (1, 2, 3, 4)


def on_other_stations(name: str, out: str, repeats: int) -> list[Record]:
    return [simulate(name, out=out, seed=seed) for seed in range(repeats)]


def on_one_station(name: str, out: str, repeats: int) -> list[Record]:
    with Engine(find_suite(name), seed=71) as engine:
        return [qualify(engine, Heading("SIM-0001"), Path(out)) for _ in range(repeats)]


def row_for(comparisons: list[list[Change]], where: str) -> Row:
    alarms = sum(any(change.regressed for change in changes) for changes in comparisons)
    stated, chance, threshold = np.array(
        [
            (change.before.expanded_uncertainty, change.shift, change.threshold)
            for changes in comparisons
            for change in changes
            if change.shift is not None
        ]
    ).T
    caught = [np.mean(np.abs(chance + size * stated) > threshold) for size in SHIFTS_IN_U]
    return Row(
        f"Comparisons with any false alarm, on repeats of a unit of each family {where}",
        f"{alarms} of {len(comparisons)} ({alarms / len(comparisons):.1%})",
        "none",
        ", ".join(f"{s:.0%} caught at {n} U" for s, n in zip(caught, SHIFTS_IN_U, strict=True)),
        "At most 5 %",
        alarms <= 0.05 * len(comparisons),
    )


def rows() -> list[Row]:
    found = []
    for repeat, where in ((on_other_stations, "on other stations"), (on_one_station, "on one")):
        comparisons = []
        for name in built_in_suites():
            with tempfile.TemporaryDirectory() as out:
                pairs = combinations(repeat(name, out, REPEATS), 2)
                comparisons += [compare(run, baseline) for run, baseline in pairs]
        found.append(row_for(comparisons, where))
    return found

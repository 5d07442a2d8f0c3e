"""False alarms of `compare` on repeats of one unit, and the shifts that it catches.

Every repeat meets other instruments, as on another station, which is the harder case.
"""

import tempfile
from itertools import combinations

import numpy as np
from rows import Row

from vitalbench.fixtures.plugin.runner import simulate
from vitalbench.records.comparison import compare
from vitalbench.suite import built_in_suites

REPEATS = 14
SHIFTS_IN_U = (2, 3, 4)


def rows() -> list[Row]:
    comparisons = []
    for name in built_in_suites():
        with tempfile.TemporaryDirectory() as out:
            records = [simulate(name, out=out, seed=seed) for seed in range(REPEATS)]
        comparisons += [compare(run, baseline) for run, baseline in combinations(records, 2)]
    alarms = sum(any(change.regressed for change in changes) for changes in comparisons)
    stated, chance, threshold = np.array(
        [
            (change.before.expanded_uncertainty, change.shift, change.threshold)
            for changes in comparisons
            for change in changes
        ]
    ).T
    caught = [np.mean(np.abs(chance + size * stated) > threshold) for size in SHIFTS_IN_U]
    return [
        Row(
            f"Comparisons with any false alarm, on {REPEATS} repeats of a unit of each family",
            f"{alarms} of {len(comparisons)} ({alarms / len(comparisons):.1%})",
            "none",
            ", ".join(f"{s:.0%} caught at {n} U" for s, n in zip(caught, SHIFTS_IN_U, strict=True)),
            "At most 5 %",
            alarms <= 0.05 * len(comparisons),
        )
    ]

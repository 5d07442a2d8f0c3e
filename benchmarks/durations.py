"""Write `durations.toml` beside each built-in spec: `python benchmarks/durations.py [FAMILY]...`.

A run's expected time comes from these files until its folder holds a record of the same spec.
"""

import sys
import tempfile

import tomli_w

from vitalbench.engine.forecast import DURATIONS_FILE
from vitalbench.fixtures.plugin.runner import simulate
from vitalbench.plans import plans_of
from vitalbench.suite import built_in_suites, find_suite

HEADER = "# Seconds on the simulated bench. `python benchmarks/durations.py` writes this file.\n\n"


def write_durations(family: str) -> None:
    """Simulate one sound unit in each plan."""
    suite, plans = find_suite(family), {}
    for plan in plans_of(suite.own_spec):
        with tempfile.TemporaryDirectory() as out:
            record = simulate(family, out=out, seed=1, plan=plan)
        if broken := [test for test in record.tests if test.reason]:
            sys.exit(f"{family}, {plan} plan: {broken[0].name} broke off. {broken[0].reason}")
        plans[plan] = {test.name: round(test.bench_s) for test in record.tests}
        print(f"{family}, {plan} plan: {record.bench_s / 60:.1f} min, {record.verdict}")
    # An editable install links each file, so the spec's own folder is the one in the repository.
    path = (suite.folder / "spec.toml").resolve().with_name(DURATIONS_FILE)
    path.write_text(HEADER + tomli_w.dumps(plans), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    for name in sys.argv[1:] or built_in_suites():
        write_durations(name)

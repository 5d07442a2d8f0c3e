"""Changes the code that judges units and guards the bench, and counts the changes that tests catch.

uv run --group mutation python benchmarks/mutation.py [MODULE ...]

Pytest starts once. Each mutant is then loaded into a forked child, so no file is ever changed.
This needs `fork`, which Windows lacks.
"""

import gc
import mmap
import os
import signal
import sys
import tomllib
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol
from mutation_operators import mutants_of

TESTS = Path(__file__).parent.parent / "tests/unit"
EQUIVALENTS = Path(__file__).with_name("mutation_equivalents.toml")
TIME_LIMIT_S = 30
NOT_PYTHON = 77

# For each module: its test files, and the functions to mutate. With none named, it is all mutated.
TARGETS = {
    "verdict": ("vocabulary/test_verdict.py core/test_record_verdict.py", ""),
    "records.model": ("core/test_record_verdict.py", "finished verdict exit_code exit_code_of"),
    "records.entries": (
        "core/test_entries.py",
        "entry_for absent is_observation _observation _finite _describe _shared",
    ),
    "engine.run": (
        "core/test_outcomes.py",
        "note note_error repeat_due _settle_doubts _doubt",
    ),
    "reading": ("vocabulary/test_reading.py vocabulary/test_budgets.py", ""),
    "accuracy": ("vocabulary/test_accuracy.py", ""),
    "instruments.ceilings": ("core/test_ceilings.py", ""),
    "instruments.stopping": ("core/test_stopping.py", ""),
    "instruments.station": (
        "core/test_station_order.py",
        "reset_ceilings _stop_order _in_safe_order _lock _charge open _open_one _guarded call "
        "_patience_s _attempts _unsafe_after_trying make_safe close",
    ),
    "lots.decision": ("lots/test_decision.py", ""),
    "lots.attempts": ("lots/test_decision.py", "judged first final failures"),
}


def inject(module, source, importers):
    """Run `source` as the module, and renew the names that others have imported from it."""
    before = dict(vars(module))
    exec(compile(source, module.__file__, "exec"), vars(module))
    renewed = {name for name, old in before.items() if vars(module)[name] is not old}
    for names in importers:
        for name in renewed & names.keys():
            if names[name] is before[name]:
                names[name] = vars(module)[name]


class Trials:
    """A pytest plugin that takes the place of the loop over the tests."""

    def __init__(self, chosen):
        self.chosen, self.counts, self.failed = chosen, {}, False
        self.in_child = False
        self.running = mmap.mmap(-1, 4)  # the child tells here which test it has reached

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call):
        if self.in_child and call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            os._exit(1)  # before pytest spends time on the traceback

    def complain(self, text):
        self.failed = True
        print(text, file=sys.stderr)

    def outcome(self, module, source, tests, importers):
        """What becomes of one mutant. A test that kills goes first the next time."""
        self.running[:] = bytes(4)
        if not (child := os.fork()):
            try:
                self.in_child = True
                signal.alarm(TIME_LIMIT_S)
                os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
                inject(module, source, importers)
                for n, test in enumerate(tests):
                    self.running[:] = n.to_bytes(4)
                    runtestprotocol(test, log=False, nextitem=[*tests, None][n + 1])
                os._exit(0)
            except SyntaxError:
                os._exit(NOT_PYTHON)
            finally:
                os._exit(1)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        tests.insert(0, tests.pop(int.from_bytes(self.running[:])))
        others = {0: "survived", -signal.SIGALRM: "timed out", NOT_PYTHON: "does not compile"}
        return others.get(code, "killed")

    def try_module(self, name, items):
        files, functions = TARGETS[name]
        tests = [each for each in items if each.path in [TESTS / f for f in files.split()]]
        module = import_module(f"vitalbench.{name}")
        source = Path(module.__file__).read_text(encoding="utf-8")
        importers = [vars(m) for n, m in sys.modules.items() if n.startswith("vitalbench")]
        importers += map(vars, {each.module for each in tests})
        mutants = mutants_of(source, functions.split())
        equivalent = tomllib.loads(EQUIVALENTS.read_text(encoding="utf-8")).get(name, {})
        gc.freeze()
        counts, excused = Counter(), set()
        for change, mutated in mutants:
            outcome = self.outcome(module, mutated, tests, importers)
            if outcome == "survived" and change in equivalent:
                outcome = "equivalent"
                excused.add(change)
            elif outcome != "killed":
                self.complain(f"{name}, {outcome}: {change}")
            counts[outcome] += 1
        # Without this control, a fault of the method would count as a kill of every mutant.
        if self.outcome(module, source, tests, importers) != "survived":
            pytest.exit(f"{name}: {tests[0].name} fails with no mutation.", 2)
        for change in equivalent.keys() - excused:
            self.complain(f"{name}, listed as equivalent but not a survivor: {change}")
        print(f"{name}: {dict(counts)}", file=sys.stderr)
        return counts

    def pytest_runtestloop(self, session):
        # Tests that draw their own examples are too slow to be run for each mutant.
        items = [each for each in session.items if not hasattr(each.function, "hypothesis")]
        for item, then in zip(items, [*items[1:], None], strict=True):  # this warms every cache
            item.ihook.pytest_runtest_protocol(item=item, nextitem=then)
        if not session.testsfailed:
            self.counts = {name: self.try_module(name, items) for name in self.chosen}
        return True


if __name__ == "__main__":
    trials = Trials(sys.argv[1:] or list(TARGETS))
    if unknown := set(trials.chosen) - set(TARGETS):
        sys.exit(f"No module {', '.join(unknown)}. Choose from: {', '.join(TARGETS)}.")
    paths = {str(TESTS / file) for name in trials.chosen for file in TARGETS[name][0].split()}
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    options = ["-qs", "--tb=short", "-p", "no:cacheprovider", "-p", "no:logging"]
    if failed := pytest.main([*options, *sorted(paths)], plugins=[trials]):
        sys.exit(failed)
    print("| Module | Mutants | Killed | Equivalent | Others |\n" + "| --- " * 5 + "|")
    for name, n in {**trials.counts, "All": sum(trials.counts.values(), Counter())}.items():
        others = n.total() - n["killed"] - n["equivalent"]
        print(f"| {name} | {n.total()} | {n['killed']} | {n['equivalent']} | {others} |")
    sys.exit(trials.failed)

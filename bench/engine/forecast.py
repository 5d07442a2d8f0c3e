"""How long a run will take, from earlier records or else from the suite's table of times."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from vitalbench.engine.declaration import Declaration
from vitalbench.engine.soak import expected_waits_s
from vitalbench.errors import InputError
from vitalbench.records.journal import JOURNAL, read_events
from vitalbench.records.model import Record
from vitalbench.records.reader import open_record
from vitalbench.records.writer import digest_of, file_name
from vitalbench.suite import Suite
from vitalbench.tomlfile import read_toml
from vitalbench.verdict import Verdict

DURATIONS_FILE = "durations.toml"
"""Beside a spec. It has a table for each plan, with each test's seconds on the bench."""
NEWEST = 50
"""Only this many of a suite's records are looked at, so that a large folder costs nothing."""


@dataclass(frozen=True)
class Forecast:
    """The seconds on the bench of each test that is to run, in order; `None` where unknown."""

    seconds: Mapping[str, float | None]

    def left_s(self, test: str | None = None) -> float | None:
        """From the start of this test, or else of the run. `None` if any of it is unknown."""
        start = 0 if test is None else list(self.seconds).index(test)
        due = list(self.seconds.values())[start:]
        return None if None in due else sum(filter(None, due), 0.0)


def _records_like(suite: Suite, out: Path) -> Iterator[Record]:
    """The finished records of this spec, newest first."""
    mark, digest, names = f"Z_{file_name(suite.name)}_", digest_of(suite.spec), []
    with suppress(OSError):
        names = [name for name in os.listdir(out) if mark in name and "." not in name]  # noqa: PTH208
    for name in islice(sorted(names, reverse=True), NEWEST):
        # A damaged record is for `verify` to tell of. It must not keep a run from starting.
        with suppress(InputError, OSError, ValueError, KeyError, TypeError, StopIteration):
            alike = next(read_events(out / name / JOURNAL))["spec_digest"] == digest
            if alike and (record := open_record(out / name)).finished:
                yield record


def _listed(suite: Suite) -> dict[str, float]:
    """A plan of the user's own takes each test's time from the first plan that has it."""
    path = suite.folder / DURATIONS_FILE
    plans = read_toml(path) if path.is_file() else {}
    tables = [*reversed(plans.values()), plans.get(suite.spec.plan, {})]
    times = [pair for table in tables if isinstance(table, dict) for pair in table.items()]
    return {name: seconds for name, seconds in times if isinstance(seconds, int | float)}


def forecast(suite: Suite, tests: Sequence[Declaration], out: Path) -> Forecast:
    """Each test's time is that of the newest record in `out` in which it ran to its end."""
    measured: dict[str, float] = {}
    for record in _records_like(suite, out):
        whole = [t for t in record.tests if not t.reason and t.verdict is not Verdict.INCOMPLETE]
        measured = {test.name: test.bench_s for test in whole} | measured
        if measured.keys() >= {test.name for test in tests}:
            break
    listed, waits_s = _listed(suite), expected_waits_s(suite.spec, [t.setup for t in tests])
    for test, wait_s in zip(tests, waits_s, strict=True):
        if test.name in listed:
            measured.setdefault(test.name, listed[test.name] + wait_s)
    return Forecast({test.name: measured.get(test.name) for test in tests})

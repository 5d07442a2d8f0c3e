"""Writing a record as the run goes."""

import hashlib
import itertools
import platform
import re
import shutil
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from functools import cache, partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import tomli_w

from vitalbench.clock import patiently
from vitalbench.errors import InputError, RecordError, located_at, suggest
from vitalbench.limit import Limit
from vitalbench.plot import Plot
from vitalbench.reading import Reading
from vitalbench.records.code import CODE, Code
from vitalbench.records.entries import absent, details_of, entry_for, header_of
from vitalbench.records.files import refuse_inside_record
from vitalbench.records.journal import CALLS, FORMAT, JOURNAL, Journal, line_of
from vitalbench.records.model import Instrument, Record
from vitalbench.records.plots import plot_text
from vitalbench.records.raw import save_waveform
from vitalbench.records.reader import open_record
from vitalbench.records.seal import draft_seal, finish_seal
from vitalbench.spec import Spec
from vitalbench.station_file import StationFile
from vitalbench.verdict import Verdict, worst
from vitalbench.waveform import Waveform

_PACKAGES = (
    "vitalbench", "numpy", "scipy", "GTC", "pint", "pydantic", "pytest", "allure-pytest",
    "pyvisa", "pyvisa-py", "pyserial", "nidaqmx", "grpcio", "pyarrow",
)  # fmt: skip

UNIDENTIFIED = "unidentified"
"""The serial of a run on hardware that was given none."""


@dataclass(frozen=True)
class Heading:
    """What a record says of its run before anything is measured. See `Record` for each."""

    serial: str
    lot: str = ""
    operator: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    retest_reason: str = ""
    deviations: Sequence[str] = ()
    partial: bool = False
    simulated: bool = False
    simulation: Mapping[str, Any] = field(default_factory=dict)
    source: Mapping[str, str] = field(default_factory=dict)
    instruments: Sequence[Instrument] = ()
    selected: Sequence[str] = ()
    """The limits that a partial run was asked to measure."""
    constants: Mapping[str, str] | None = None


@cache
def software_versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "system": platform.platform(terse=True)}
    for package in _PACKAGES:
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return found


def file_name(text: str) -> str:
    """Any text as a harmless part of a file's name."""
    return re.sub(r"[^A-Za-z0-9_-]+", "-", text).strip("-")[:48] or "unnamed"


def _text_of(spec: Spec) -> bytes:
    return tomli_w.dumps(spec.as_table()).encode()


def digest_of(spec: Spec) -> str:
    """The SHA-256 of a spec as a record stores it."""
    return hashlib.sha256(_text_of(spec)).hexdigest()


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


class RecordWriter:
    """Makes a new folder under `out`. Steps, captures and measurements belong to the open test."""

    def __init__(
        self, out: Path, suite: str, spec: Spec, heading: Heading, station: StationFile | None
    ) -> None:
        refuse_inside_record(out)
        self.spec = spec
        self.broken: RecordError | None = None
        """Set once a write has failed. Nothing more is written after that."""
        self._measured: set[str] = set()
        self._names: Sequence[str] = ()
        self._in_test: list[str] = []
        self._reproducibility = station.reproducibility.get(suite, {}) if station else {}
        self.test_verdicts: set[Verdict] = set()
        self._numbers = itertools.count(1)
        name = f"{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}_{file_name(suite)}"
        # Built aside and renamed, so that no record ever lacks its first line.
        self.folder = draft = out.absolute() / f".{uuid.uuid4().hex}.new"
        try:
            self._start(suite, heading, station)
            self._take_name(f"{name}_{file_name(heading.serial)}")
            self._journal = Journal(self.folder / JOURNAL)
            self._calls = Journal(self.folder / CALLS)
        except OSError as error:
            shutil.rmtree(draft, ignore_errors=True)
            raise InputError(
                f"{out}: cannot hold a record ({error.strerror}). Free space, or choose another "
                "folder with --out."
            ) from None

    def _start(self, suite: str, heading: Heading, station: StationFile | None) -> None:
        self.folder.mkdir(parents=True)
        spec_text = _text_of(self.spec)
        (self.folder / "spec.toml").write_bytes(spec_text)
        if station:
            (self.folder / "station.toml").write_bytes(tomli_w.dumps(station.as_table()).encode())
        about = asdict(heading)
        for instrument in about["instruments"]:
            instrument["calibration_due"] = str(instrument["calibration_due"] or "")
        header = {
            "event": "start",
            "format": FORMAT,
            "time": _now(),
            "id": uuid.uuid4().hex,
            "suite": suite,
            "title": self.spec.suite.title if self.spec.suite else "",
            "plan": self.spec.plan,
            "untested": self.spec.suite.untested if self.spec.suite else {},
            **about,
            "station_name": station.name if station else "",
            "ambient": station.ambient if station else {},
            "decision_rule": self.spec.decision_rule,
            "spec_digest": hashlib.sha256(spec_text).hexdigest(),
            "versions": software_versions(),
            "limits": {id: header_of(limit) for id, limit in self.spec.limits.items()},
            "limit_details": {id: details_of(limit) for id, limit in self.spec.limits.items()},
        }
        journal = Journal(self.folder / JOURNAL)
        try:
            journal.append(header)
            journal.sync()
        finally:
            journal.close()

    def _take_name(self, name: str) -> None:
        for attempt in itertools.count(1):
            target = self.folder.with_name(name if attempt == 1 else f"{name}_{attempt}")
            try:
                # Renaming onto a folder that holds anything fails, on every system.
                rename = partial(self.folder.rename, target)
                self.folder = rename() if target.exists() else patiently(rename)
                return
            except OSError:
                if not target.exists():
                    raise

    def _failed(self, error: OSError) -> RecordError:
        self.broken = RecordError(
            f"{self.folder}: cannot be written ({error.strerror}). What it holds so far is "
            "readable. Free space or repair the disk, and run again."
        )
        return self.broken

    @contextmanager
    def _writing(self) -> Iterator[None]:
        if self.broken:
            raise self.broken
        try:
            yield
        except OSError as error:
            raise self._failed(error) from None

    def event(self, kind: str, **content: Any) -> None:
        with self._writing():
            self._journal.append({"event": kind, "time": _now(), **content})

    def call(self, content: Mapping[str, Any]) -> None:
        """One exchange with an instrument, for replay."""
        with self._writing():
            self._calls.append(content)

    def _new_file(self, folder: str, name: str, suffix: str) -> str:
        (self.folder / folder).mkdir(exist_ok=True)
        return f"{folder}/{next(self._numbers):04d}-{file_name(name)}{suffix}"

    def save_raw(self, content: Waveform | bytes, name: str) -> str:
        """Store a capture, and return its name within the record."""
        with self._writing():
            file = self._new_file("raw", name, ".bin" if isinstance(content, bytes) else ".npz")
            if isinstance(content, bytes):
                (self.folder / file).write_bytes(content)
            else:
                save_waveform(self.folder / file, content)
        self.event("raw", file=file)
        return file

    def save_code(self, code: Code) -> None:
        """Note the digests of the code that runs, and copy the files that no package holds."""
        for name, part in code.items():
            with self._writing():
                for file, content in part.copies.items():
                    # As .txt, or pytest would collect the copies of a project's tests.
                    path = self.folder / CODE / file_name(name) / f"{file}.txt"
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(content)
            about = {"digest": part.digest, "files": dict(part.files), "release": part.release}
            self.event("code", part=name, **about)

    def begin_test(
        self, name: str, procedure: str = "", setup: str = "", names: Sequence[str] = ()
    ) -> None:
        """`names` are the limits that the test is expected to measure."""
        self._names, self._in_test, self.test_verdicts = names, [], set()
        self.event("test", name=name, procedure=procedure, setup=setup, names=list(names))

    def limit_of(self, id: str) -> Limit:
        """The limit `id`, which must still be open for a measurement."""
        if id not in self.spec.limits:
            raise InputError(f"The spec has no limit {id!r}. {suggest(id, self.spec.limits)}")
        if id in self._measured:
            raise InputError(f"{id} is measured twice. Give each condition an id of its own.")
        return self.spec.limits[id]

    def judge(self, id: str, reading: Reading | float | str, unit: str) -> tuple[Verdict, Any]:
        """A reading's verdict and its entry in the journal, which is not written yet."""
        limit = self.limit_of(id)
        term = self._reproducibility.get(id, limit.reproducibility)
        with located_at(f"measure({id!r})"):
            return entry_for(limit, reading, unit, self.spec.decision_rule, term)

    def measure(
        self,
        id: str,
        reading: Reading | float | str,
        unit: str = "",
        plot: Plot | None = None,
        unknown: Sequence[str] = (),
    ) -> Verdict:
        """Judge a reading, given in `unit`, against the spec's limit `id`, and record it.

        `unknown` names sources of error that have no figure: the budget lists them as zero.
        """
        verdict, content = self.judge(id, reading, unit)
        if content["value"] is not None:
            content["budget"] |= dict.fromkeys(unknown, 0.0)
        self._measured.add(id)
        self._enter(id, verdict, content, plot)
        return verdict

    def not_applicable(self, id: str, reason: str) -> None:
        self.limit_of(id)
        self._measured.add(id)
        self._enter(id, Verdict.PASS, absent(reason) | {"applicable": False})

    def withdraw(self) -> None:
        """Take back the open test's measurements. The journal keeps them, and they do not count."""
        self.event("withdrawal")
        self._names = list(dict.fromkeys([*self._names, *self._in_test]))
        self._measured.difference_update(self._in_test)
        self._in_test, self.test_verdicts = [], set()

    def _enter(
        self, id: str, verdict: Verdict, content: dict[str, Any], plot: Plot | None = None
    ) -> None:
        try:
            if plot is not None:
                with self._writing():
                    file = self._new_file("plots", id, ".json")
                    (self.folder / file).write_text(plot_text(plot), encoding="ascii")
                content["plot"] = file
        finally:  # a faulty plot must not cost the measurement
            self.event("measurement", id=id, verdict=verdict, **content)
            self._in_test.append(id)
            self.test_verdicts.add(verdict)

    def end_test(
        self,
        outcome: Verdict = Verdict.PASS,
        reason: str = "",
        details: str = "",
        bench_s: float = 0.0,
    ) -> Verdict:
        """Close the test. Where it broke off, the limits that it missed take its `outcome`.

        A later test may still measure them.
        """
        for id in self._names:
            if outcome is not Verdict.PASS and id not in self._measured:
                self._enter(id, outcome, absent(reason))
        verdict = worst([outcome, *self.test_verdicts])
        self.event("test_end", verdict=verdict, reason=reason, details=details, bench_s=bench_s)
        with self._writing():
            self._journal.sync()
        return verdict

    def close(self, stopped: bool = False) -> Record:
        """End the record and seal it."""
        end = {"event": "end", "time": _now(), "stopped": stopped}
        try:
            with self._writing():
                self._calls.sync()
                draft_seal(self.folder, line_of(end))
                self._journal.append(end)
                self._journal.sync()
        finally:
            self._journal.close()
            self._calls.close()
        with self._writing():
            finish_seal(self.folder)
        return open_record(self.folder)

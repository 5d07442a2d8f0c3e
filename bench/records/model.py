"""A record as reports and programs see it."""

import math
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vitalbench.errors import InputError
from vitalbench.records.code import CodePart
from vitalbench.verdict import DecisionRule, Verdict, worst

if TYPE_CHECKING:
    from vitalbench.plot import Plot
    from vitalbench.spec import Spec
    from vitalbench.station_file import StationFile

SWEEP = "sweep"
"""The key in `source` that names the condition of a sweep. Its value is among the labels."""
PURPOSE = "purpose"
"""The key in `source` of a run that measured the station, and not a unit under test."""


@dataclass(slots=True)
class Measurement:
    """One limit of the spec, and what was found for it. Numbers are in `unit`."""

    id: str
    title: str
    requirement: str
    basis: str
    unit: str
    min: float | None
    max: float | None
    verdict: Verdict = Verdict.INCOMPLETE
    value: float | None = None
    expanded_uncertainty: float | None = None
    coverage_factor: float | None = None
    dof: float | None = None
    """Effective degrees of freedom; `None` for infinitely many."""
    budget: list[tuple[str, float]] = field(default_factory=list)
    """Each source's standard uncertainty, largest first."""
    reason: str = ""
    """Why there is no value."""
    test: str = ""
    plot_file: str = ""
    regression: str = ""
    """How it differs from the run's baseline, if it does."""
    observed: str | bool | None = None
    """The result of a text or yes/no measurement, which has no `value`."""
    expected: str = ""
    """The text or answer that passes, in words."""
    applicable: bool = True
    """False if the test found that the limit does not apply to this unit. `reason` says why."""
    possible: tuple[float | None, float | None] = (None, None)
    """The least and the greatest value that the quantity can have."""
    shared: dict[str, float] = field(default_factory=dict)
    """The lines of the budget that other readings can share, each with its sign."""
    kind: str = ""
    """What it characterizes, such as `linearity` or `delay`."""
    repeatability: float = 0.0
    """The part of its standard uncertainty that was estimated from noise (type A)."""

    @property
    def judged(self) -> bool:
        """Whether it has a limit or an expected answer, and applies to this unit."""
        limited = self.min is not None or self.max is not None or bool(self.expected)
        return limited and self.applicable

    @property
    def has_result(self) -> bool:
        """Whether it has a value, a text or an answer, or was found not to apply."""
        return self.value is not None or self.observed is not None or not self.applicable

    @property
    def interval(self) -> tuple[float, float] | None:
        """The value ± U, cut to what is possible."""
        if self.value is None or self.expanded_uncertainty is None:
            return None
        least = -math.inf if self.possible[0] is None else self.possible[0]
        most = math.inf if self.possible[1] is None else self.possible[1]
        ends = self.value - self.expanded_uncertainty, self.value + self.expanded_uncertainty
        return min(max(ends[0], least), most), max(min(ends[1], most), least)

    def summary(self) -> dict[str, Any]:
        """The measurement as `--json` prints it. Numbers are in its `unit`."""
        keys = ("id", "value", "unit", "expanded_uncertainty", "min", "max", "verdict")
        more = ("interval", "observed", "expected", "applicable", "kind")
        return {key: getattr(self, key) for key in (*keys, "requirement", "reason", *more)}


@dataclass(frozen=True, slots=True)
class Step:
    text: str
    time: datetime
    by_operator: bool


@dataclass(slots=True)
class TestResult:
    """One test of a run: its procedure, setup, steps, times and verdict."""

    __test__ = False

    name: str
    procedure: str
    setup: str
    started: datetime
    ended: datetime | None = None
    verdict: Verdict = Verdict.INCOMPLETE
    reason: str = ""
    details: str = ""
    """The traceback of an error that the bench did not foresee."""
    bench_s: float = 0.0
    """Time on the station's clock."""
    steps: list[Step] = field(default_factory=list)
    raw_files: list[str] = field(default_factory=list)
    measurements: list[Measurement] = field(default_factory=list)

    @property
    def title(self) -> str:
        """The test's name, written for a person to read."""
        return title_of(self.name)

    @property
    def operator_steps(self) -> list[str]:
        """The text of each step that the operator was asked to take."""
        return [step.text for step in self.steps if step.by_operator]

    def summary(self) -> dict[str, Any]:
        """The test as `--json` prints it, with its operator steps as a count."""
        shown = {key: getattr(self, key) for key in ("name", "verdict", "reason", "bench_s")}
        return shown | {"operator_steps": len(self.operator_steps)}


_ABBREVIATIONS = "AC ADC CMRR DC ECG EMC HRV LED PPG PTT PWV RF RMS SAR SNR THD USB"
_SPELLINGS = {word.lower(): word for word in _ABBREVIATIONS.split()}
_SPELLINGS |= {f"{band}pass": f"{band}-pass" for band in ("low", "high", "band")}


def title_of(test_name: str) -> str:
    """`test_flow.py::test_rms_flow[slow]` as `RMS flow (slow)`."""
    name, _, case = (test_name.partition("::")[2] or test_name).partition("[")
    words = name.removeprefix("test_") + (f" ({case.removesuffix(']')})" if case else "")
    words = re.sub(r"[^\W_]+", lambda word: _SPELLINGS.get(word[0], word[0]), words)
    return words[:1].upper() + words[1:].replace("_", " ")


@dataclass(frozen=True, slots=True)
class Instrument:
    """An instrument as a run recorded it: its driver, its identity and its calibration."""

    name: str
    driver: str
    maker: str
    model: str
    serial: str
    firmware: str
    simulated: bool
    asset: str
    calibration_due: date | None


@dataclass(frozen=True, slots=True)
class Temperature:
    """The room at the `start` or the `end` of a run. A `problem` made the run's verdict `error`."""

    moment: str
    celsius: float | None
    expanded_uncertainty: float | None
    problem: str = ""


@dataclass(eq=False)
class Record:
    """One run of one suite on one unit. File names in it are relative to `folder`."""

    folder: Path
    format: int
    id: str
    suite: str
    title: str
    serial: str
    lot: str
    operator: str
    labels: dict[str, str]
    station_name: str
    instruments: list[Instrument]
    ambient: dict[str, str]
    simulated: bool
    simulation: dict[str, Any]
    """The `seed`, `realism`, and any `defect` or `faults`, where this process simulated."""
    source: dict[str, str]
    """What else the run drew on: a `recording`, `file`, `replay_of` or `baseline`."""
    partial: bool
    deviations: list[str]
    retest_reason: str
    decision_rule: DecisionRule
    spec_digest: str
    versions: dict[str, str]
    started: datetime
    ended: datetime | None = None
    stopped: bool = False
    faults: list[str] = field(default_factory=list)
    """Failures of the bench outside any test."""
    regressions: list[str] = field(default_factory=list)
    tests: list[TestResult] = field(default_factory=list)
    measurements: dict[str, Measurement] = field(default_factory=dict)
    unchecked: list[str] = field(default_factory=list)
    """The checks of the bench that were not made, because the station lacks what they need."""
    warnings: list[str] = field(default_factory=list)
    plan: str = "standard"
    untested: dict[str, str] = field(default_factory=dict)
    """The title of each limit of the standard plan that this plan leaves out."""
    code: dict[str, CodePart] = field(default_factory=dict)
    """The digests of the suite's code and of the lab's own drivers. Empty in an early record."""
    nothing_compared: bool = False
    """Whether it was run against a baseline with which it has no value in common."""
    temperatures: list[Temperature] = field(default_factory=list)
    constants: dict[str, str] | None = None
    """Each stated constant that its tests use, with its certificate. Early records lack it."""

    @property
    def finished(self) -> bool:
        """Whether the run came to its end, and was neither stopped nor killed."""
        return self.ended is not None and not self.stopped

    @property
    def verdict(self) -> Verdict:
        """The worst verdict in the run. An unfinished run is `incomplete` unless it failed."""
        found = [each.verdict for each in self.measurements.values() if each.applicable]
        found = found or [Verdict.INCOMPLETE]
        found += [test.verdict for test in self.tests] + [Verdict.ERROR for _ in self.faults]
        verdict = worst(found)
        return verdict if self.finished or verdict is Verdict.FAIL else Verdict.INCOMPLETE

    @property
    def exit_code(self) -> int:
        """0 for a pass, 1 for a fail or a regression, and 3 if unfinished or undecided."""
        if not self.finished:
            return 3
        return 1 if self.regressions else self.verdict.exit_code or 3 * self.nothing_compared

    @property
    def bench_s(self) -> float:
        """The time that all the tests took on the station's clock, in seconds."""
        return sum(test.bench_s for test in self.tests)

    @property
    def report_folder(self) -> Path:
        """Beside the record, so that drawing a report never breaks its seal."""
        return self.folder.with_name(f"{self.folder.name}.report")

    @property
    def suspect_note(self) -> Path:
        """Beside the record, which is sealed before the next station check is made."""
        return self.folder.with_name(f"{self.folder.name}.suspect")

    @property
    def suspect(self) -> str:
        """Why the station may have been faulty during this run, if its next check failed."""
        note = self.suspect_note
        if not note.is_file():
            return ""
        return note.read_text("utf-8", "replace").strip() or "The station failed its next check."

    @cached_property
    def spec(self) -> "Spec":
        """The spec that the run used, read from the record's own copy."""
        from vitalbench.spec import load_spec

        return load_spec(self.folder / "spec.toml")

    @cached_property
    def station(self) -> "StationFile | None":
        """The station file that the run used, or `None` if the record has none."""
        from vitalbench.station_file import load_station

        path = self.folder / "station.toml"
        return load_station(path) if path.exists() else None

    def file(self, name: str) -> Path:
        """A file of the record. An edited journal cannot point outside the folder."""
        path = (self.folder / name).resolve()
        if not (path.is_relative_to(self.folder.resolve()) and path.is_file()):
            raise InputError(f"{self.folder}: has no file {name!r}. Restore it from a backup.")
        return path

    def plot(self, measurement: Measurement) -> "Plot | None":
        """The points behind a measurement's plot, or `None` if it has no plot."""
        from vitalbench.records.plots import load_plot

        return load_plot(self.file(measurement.plot_file)) if measurement.plot_file else None

    def summary(self, report: Path | None = None) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "run": str(self.folder),
            "suite": self.suite,
            "serial": self.serial,
            "lot": self.lot,
            "plan": self.plan,
            "verdict": self.verdict,
            "simulated": self.simulated,
            "simulation": self.simulation,
            "partial": self.partial,
            "labels": self.labels,
            "bench_s": self.bench_s,
            "tests": [each.summary() for each in self.tests],
            "regressions": self.regressions,
            "unchecked": self.unchecked,
            "warnings": self.warnings,
            "untested": list(self.untested),
            "suspect": self.suspect,
            "temperatures": [asdict(each) for each in self.temperatures],
            "code": {name: part.digest for name, part in self.code.items()},
            "report": None if report is None else str(report),
            "measurements": [each.summary() for each in self.measurements.values()],
        }


def exit_code_of(records: Sequence[Record]) -> int:
    """Of several runs: 3 if one was stopped, else 1 if one failed, else 3 unless all passed."""
    codes = {record.exit_code for record in records}
    return 1 if 1 in codes and all(record.finished for record in records) else max(codes, default=3)

"""From a run's folder to a `Record`."""

import os
from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path
from typing import Any

from vitalbench.errors import InputError
from vitalbench.records.code import CodePart
from vitalbench.records.journal import CALLS, FORMAT, JOURNAL, read_events
from vitalbench.records.model import Instrument, Measurement, Record, Step, Temperature, TestResult
from vitalbench.verdict import Verdict

UNMEASURED = "Never measured."

_HEADER_KEYS = (
    "format", "id", "suite", "title", "serial", "lot", "operator", "labels", "station_name",
    "ambient", "simulated", "simulation", "source", "partial", "deviations", "retest_reason",
    "decision_rule", "spec_digest", "versions",
)  # fmt: skip


def find_records(folder: Path | str) -> Iterator[Path]:
    """The folders of all records at or below `folder`, oldest first within each folder."""
    for place, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.endswith((".report", ".new")))
        if JOURNAL in files or CALLS in files:  # one that lost its journal must not vanish
            folders.clear()
            yield Path(place)


def open_record(folder: Path | str) -> Record:
    """Read a record, finished or not. This does not check its seal."""
    folder = Path(os.path.abspath(folder))  # noqa: PTH100 (resolving links is slow over a lot)
    journal = folder / JOURNAL
    if not journal.is_file():
        inside = sorted(each.parent.name for each in folder.glob(f"*/{JOURNAL}"))
        example = f", such as {folder / inside[-1]}" if inside else ""
        raise InputError(f"{folder}: is not a run. Give a folder that holds a {JOURNAL}{example}.")
    try:
        events = read_events(journal)
        header = next(events)
        if header["format"] > FORMAT:
            raise InputError(
                f"{folder}: has format {header['format']}, but this vitalbench reads up to "
                f"{FORMAT}. Upgrade vitalbench."
            )
        return _assemble(folder, header, events)
    except (KeyError, IndexError, TypeError, ValueError, StopIteration) as error:
        raise InputError(f"{journal}: is damaged ({error!r}). Restore it from a backup.") from None


def _instrument(entry: dict[str, Any]) -> Instrument:
    due = entry["calibration_due"]
    return Instrument(**{**entry, "calibration_due": date.fromisoformat(due) if due else None})


def _assemble(folder: Path, header: dict[str, Any], events: Iterator[dict[str, Any]]) -> Record:
    record = Record(
        folder=folder,
        instruments=[_instrument(entry) for entry in header["instruments"]],
        started=datetime.fromisoformat(header["time"]),
        plan=header.get("plan", "standard"),
        constants=header.get("constants"),
        untested=header.get("untested", {}),
        **{key: header[key] for key in _HEADER_KEYS},
    )
    details = header.get("limit_details", {})
    limits = {id: _limit(id, each, details.get(id, {})) for id, each in header["limits"].items()}
    named: dict[str, TestResult] = {}
    for event in events:
        if event["event"] == "test":
            started = datetime.fromisoformat(event["time"])
            test = TestResult(event["name"], event["procedure"], event["setup"], started)
            record.tests.append(test)
            named |= dict.fromkeys(event["names"], test)
        else:
            _take_event(record, limits, event)
    for id, measurement in limits.items():
        if not measurement.test:
            _explain_absence(measurement, named.get(id))
    due = header.get("selected", ()) if record.partial else limits
    record.measurements = {id: m for id, m in limits.items() if m.test or id in due}
    return record


def _limit(id: str, limit: dict[str, Any], details: dict[str, Any]) -> Measurement:
    measurement = Measurement(id, **limit, expected=details.get("expected", ""))
    low, high = details.get("possible", (None, None))
    measurement.possible, measurement.kind = (low, high), details.get("kind", "")
    return measurement


def _take_event(record: Record, limits: dict[str, Measurement], event: dict[str, Any]) -> None:
    match event["event"]:
        case "step" | "operator" as kind:
            time = datetime.fromisoformat(event["time"])
            record.tests[-1].steps.append(Step(event["text"], time, kind == "operator"))
        case "raw" if record.tests:
            record.tests[-1].raw_files.append(event["file"])
        case "measurement":
            _release(record, limits[event["id"]])
            _take_measurement(limits[event["id"]], event, record.tests[-1])
        case "withdrawal":
            for measurement in list(record.tests[-1].measurements):
                _release(record, measurement)
                _blank(measurement, Verdict.INCOMPLETE, "")
        case "doubt":
            test = next(each for each in record.tests if each.name == event["test"])
            test.verdict, test.reason = Verdict.ERROR, event["text"]
            for measurement in test.measurements:
                _blank(measurement, Verdict.ERROR, event["text"])
        case "test_end":
            _end_test(record.tests[-1], event)
        case "regression":
            record.regressions.append(event["text"])
            if event["id"] in limits:
                limits[event["id"]].regression = event["text"]
        case "temperature":
            numbers = event["celsius"], event["expanded_uncertainty"]
            record.temperatures.append(Temperature(event["moment"], *numbers, event["problem"]))
        case "labels":
            record.labels |= event["labels"]
        case "fault":
            record.faults.append(event["text"])
        case "unchecked":
            record.unchecked.append(event["text"])
        case "warning":
            record.warnings.append(event["text"])
        case "nothing_compared":
            record.warnings.append(event["text"])
            record.nothing_compared = True
        case "code":
            record.code[event["part"]] = CodePart(event["digest"], event["files"], event["release"])
        case "end":
            record.ended = datetime.fromisoformat(event["time"])
            record.stopped = event["stopped"]


def _release(record: Record, measurement: Measurement) -> None:
    """Take a measurement away from the test that it is filed under."""
    for test in record.tests if measurement.test else ():
        test.measurements[:] = [each for each in test.measurements if each is not measurement]
    measurement.test = ""


def _blank(measurement: Measurement, verdict: Verdict, reason: str) -> None:
    measurement.verdict, measurement.reason, measurement.applicable = verdict, reason, True
    measurement.value = measurement.expanded_uncertainty = measurement.observed = None
    measurement.coverage_factor = measurement.dof = None
    measurement.budget, measurement.shared, measurement.plot_file = [], {}, ""


def _take_measurement(measurement: Measurement, event: dict[str, Any], test: TestResult) -> None:
    measurement.verdict = Verdict(event["verdict"])
    measurement.value = event["value"]
    measurement.expanded_uncertainty = event["expanded_uncertainty"]
    measurement.coverage_factor = event["coverage_factor"]
    measurement.budget = list(event["budget"].items())
    measurement.shared = event.get("shared", {})
    measurement.dof = event["dof"]
    measurement.repeatability = event.get("repeatability") or 0.0
    measurement.reason = event.get("reason", "")
    measurement.plot_file = event.get("plot", "")
    measurement.observed = event.get("observed")
    measurement.applicable = event.get("applicable", True)
    measurement.test = test.name
    test.measurements.append(measurement)


def _end_test(test: TestResult, event: dict[str, Any]) -> None:
    test.ended = datetime.fromisoformat(event["time"])
    test.verdict = Verdict(event["verdict"])
    test.reason, test.details, test.bench_s = event["reason"], event["details"], event["bench_s"]


def _explain_absence(measurement: Measurement, test: TestResult | None) -> None:
    measurement.reason = UNMEASURED
    if test:
        measurement.test = test.name
        test.measurements.append(measurement)

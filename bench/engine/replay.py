"""Running a suite again on the answers that a record holds, with no instrument."""

from collections import defaultdict, deque
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from vitalbench.engine.room import thermometer_in
from vitalbench.engine.run import Run
from vitalbench.engine.sources import suite_code
from vitalbench.errors import BenchError, InputError, NoSignalError
from vitalbench.records.calls import alike, restore, summarize_argument
from vitalbench.records.journal import CALLS, JOURNAL, read_events
from vitalbench.records.model import Record
from vitalbench.records.raw import load_waveform
from vitalbench.records.seal import Seal, unbroken_seal
from vitalbench.records.writer import Heading
from vitalbench.spec import Spec, load_spec
from vitalbench.suite import Suite, find_suite


def _is_instruction(role: str, method: str) -> bool:
    """Whether a call only tells the operator something, so that there is no answer to replay."""
    return role == "operator" and method != "answer"


class ReplayBackend:
    def __init__(self, record: Record) -> None:
        self._record, self._test = record, ""
        self._calls: defaultdict[str, deque[dict[str, Any]]] = defaultdict(deque)
        for call in read_events(record.file(CALLS)):
            if not _is_instruction(call["role"], call["method"]):
                self._calls[call["test"]].append(call)

    def begin_test(self, name: str) -> None:
        self._test = name

    def call(self, role: str, method: str, signal: Any, arguments: Mapping[str, Any]) -> Any:
        if _is_instruction(role, method):
            return None
        asked = {"role": role, "method": method, "signal": signal}
        wanted = {
            **asked,
            "arguments": {name: summarize_argument(each) for name, each in arguments.items()},
        }
        calls = self._calls[self._test]
        if not (calls and alike(wanted, {key: calls[0][key] for key in wanted})):
            raise BenchError(
                f"The record has no answer to `{role}.{method}` with {wanted['arguments']} at this "
                "point: the run broke off there, or the procedure has changed. Measure again, or "
                f"replay with vitalbench {self._record.versions.get('vitalbench')}."
            )
        call = calls.popleft()
        if "error" in call:
            silent = call["error"] == NoSignalError.__name__
            raise (NoSignalError if silent else BenchError)(call["message"])
        return restore(call["result"], self._record)

    def identify_unit(self) -> dict[str, str]:
        return {}  # what it said is among the labels

    def by_hand(self, signal: Any) -> bool:
        return False

    def make_safe(self, between_tests: bool = False) -> None:
        """Nothing is on."""

    def elapsed_s(self) -> float:
        return next(test.bench_s for test in self._record.tests if test.name == self._test)


def _examples_of(record: Record) -> dict[str, deque[tuple[int, str]]]:
    found: dict[str, deque[tuple[int, str]]] = {}
    for event in read_events(record.file(JOURNAL)):
        if event["event"] == "test":
            examples = found[event["name"]] = deque()
        elif event["event"] == "example":
            examples.append((event["number"], event["arguments"]))
    return found


def _suite_of(record: Record, folder: str | None, spec: Path | None) -> Suite:
    found = find_suite(folder or record.suite)
    if found.name != record.suite:
        raise InputError(f"{found.folder}: is the suite {found.name}, not {record.suite}.")
    judged_by = load_spec(spec, record.spec) if spec else record.spec
    for key, value in judged_by.conditions.items():
        if value != record.spec.conditions[key]:
            raise InputError(
                f"{spec}: conditions.{key}: the run was made with {record.spec.conditions[key]!r}. "
                "A replay can change limits only; for other conditions, measure again."
            )
    return Suite(found.name, found.folder, judged_by, spec or record.folder / "spec.toml")


def _heading(record: Record, seal: Seal, spec: Spec) -> Heading:
    notes = [f"Recomputed from the captures of {record.folder.name}."]
    if not seal.digest:
        notes.append("That record was unfinished, so no seal vouches for its captures.")
    if record.suspect:
        notes.append(f"That run is SUSPECT. {record.suspect}")
    if spec.ambient != record.spec.ambient:
        notes.append("Judged by other ambient bounds than when it was measured.")
    if changed := [id for id, new in spec.limits.items() if new != record.spec.limits.get(id)]:
        notes.append(f"Judged by other limits than when it was measured: {', '.join(changed)}.")
    if spec.decision_rule != record.decision_rule:
        notes.append("Judged by another decision rule than when it was measured.")
    # The replay is not compared with the run's baseline.
    source = {key: value for key, value in record.source.items() if key != "baseline"}
    source.setdefault("measured", record.started.isoformat())
    source |= {"replay_of": record.folder.name, "replay_of_id": record.id}
    source |= {"replay_of_digest": seal.digest, "replay_of_verdict": record.verdict}
    return Heading(
        serial=record.serial,
        lot=record.lot,
        operator=record.operator,
        labels=record.labels,
        retest_reason=record.retest_reason,
        deviations=[*record.deviations, *notes],
        partial=record.partial,
        selected=list(record.measurements) if record.partial else (),
        simulated=record.simulated,
        simulation=record.simulation,
        source=source,
        instruments=record.instruments,
        constants=record.constants,
    )


class Replay:
    """A run to recompute into a new record, judged by its own spec with the changes in `spec`."""

    def __init__(
        self, record: Record, out: Path, spec: Path | None = None, suite_folder: str | None = None
    ) -> None:
        seal, station = unbroken_seal(record.folder), record.station
        if station is None:
            raise InputError(
                f"{record.folder}: is the analysis of a file. Run `vitalbench analyze` on it again."
            )
        self.suite = _suite_of(record, suite_folder, spec)
        self._record, self._station, self._out = record, station, out
        self._backend = ReplayBackend(record)
        self.finished = {test.name for test in record.tests if test.ended}
        """The tests to run again. One that the run never finished stays unmeasured."""
        if not self.finished:
            raise InputError(
                f"{record.folder}: holds no finished test, so there is nothing to replay."
            )
        self._heading = _heading(record, seal, self.suite.spec)

    def start(self, present: Collection[str]) -> Run:
        """Open the new record. `present` names the tests that the suite has today."""
        record = self._record
        recordings = {
            path.stem.rpartition("-")[2]: load_waveform(path)
            for path in record.folder.glob("raw/*-recording-*.npz")
        }
        run = Run(self.suite, self._station, self._backend, self._heading, self._out, recordings)
        if record.temperatures:
            run.room.thermometer = thermometer_in(record)
        run.writer.save_code(suite_code(self.suite))
        for fault in record.faults:  # what was wrong with the bench stays wrong
            run.writer.event("fault", text=fault)
        for warning in record.warnings:
            run.warn(warning)
        # Otherwise a partial run could pass without its failed test.
        for name in sorted(self.finished.difference(present)):
            run.writer.event("fault", text=f"The suite no longer has the test {name}.")
        run.stored_examples = _examples_of(record)
        run.cut_short = not record.finished
        return run

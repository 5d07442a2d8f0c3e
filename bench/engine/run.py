"""One unit's way through one suite: tests begin and end, and their errors become verdicts."""

import traceback
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from vitalbench.engine.bench import Backend, Bench, Usage
from vitalbench.engine.declaration import Declaration
from vitalbench.engine.identity import labels_from_unit, require_same_unit
from vitalbench.engine.measure import Measure, dropped_accuracies
from vitalbench.engine.room import Room
from vitalbench.engine.soak import Soak
from vitalbench.errors import BenchError, NoSignalError, RecordError, SetupError, VitalbenchError
from vitalbench.history.sender import Sender
from vitalbench.records.comparison import compare, not_compared
from vitalbench.records.model import Record, title_of
from vitalbench.records.reader import open_record
from vitalbench.records.writer import Heading, RecordWriter
from vitalbench.reports.wording import explain_change
from vitalbench.station_file import StationFile
from vitalbench.suite import Suite
from vitalbench.verdict import Verdict
from vitalbench.waveform import Waveform

ENDED_EARLY = "The remaining tests were left out after a failure, as --fail-fast asks."
_NOTHING_COMPARED = "Nothing was compared with the baseline."


def _doubted(name: str, problem: SetupError) -> str:
    return f"Its results are withdrawn, because another test found a fault at {name}. {problem}"


def _loading(serial: str, scans: object) -> str:
    if not (scans and isinstance(scans, list)):
        return f"Load unit {serial}."
    refused = "".join(f" Scanned {each}, which was refused." for each in scans[:-1])
    return f"Load unit {serial}.{refused} Scanned {scans[-1]}."


class Run:
    def __init__(
        self,
        suite: Suite,
        station: StationFile,
        backend: Backend,
        heading: Heading,
        out: Path,
        recordings: Mapping[str, Waveform],
        baseline: Record | None = None,
        sender: Sender | None = None,
    ) -> None:
        self._baseline, self._sender = baseline, sender
        self.suite, self._heading, self._attended = suite, heading, not station.unattended
        self.writer = RecordWriter(out, suite.name, suite.spec, heading, station)
        if sender:
            sender.expect(self.writer.folder)
        self.bench = Bench(suite, station, backend, self.writer, recordings)
        self.measure, self.room = Measure(self.bench, self.writer), Room(self.writer)
        self.soak = Soak(self.bench, suite.spec.chamber)
        self.testing = self.cut_short = self._repeated = False
        self._problem: SetupError | None = None
        self._suspects: dict[str, SetupError] = {}
        """The signals and setups that stayed faulty after the operator's check."""
        self._finished: list[Usage] = []
        self.halted = False
        """The bench is unsafe, unattended or unrecorded, so no further test may start."""
        self.fail_fast = self.ended_early = False
        self.stored_examples: dict[str, deque[tuple[int, str]]] = {}
        """In a replay: for each test that made a search, its numbered examples."""
        self.when_sealed: Callable[[Record], None] = lambda record: None
        self._backend, self._serial, self._loaded = backend, heading.serial, False
        self._replayed = "replay_of" in heading.source
        self._outcome = Verdict.PASS, "", ""
        for kind, waveform in recordings.items():
            self.writer.save_raw(waveform, f"recording-{kind}")

    def begin_test(self, test: Declaration) -> None:
        self._outcome, self._problem, self._repeated = (Verdict.PASS, "", ""), None, False
        self.bench._usage, self.testing = Usage(test), True
        self._backend.begin_test(test.name)
        self.writer.begin_test(test.name, test.procedure, test.setup, test.measures)

    def prepare(self, setup: str) -> None:
        """Have the unit loaded and the setup arranged. All but a chamber is off meanwhile."""
        self.halted = True  # unless the operator confirms
        if not self._loaded:
            scans = self.bench._call("operator", "load_unit", None, {"serial": self._serial})
            self.bench._note_instruction(_loading(self._serial, scans))
            if said := self._backend.identify_unit():
                self.writer.event("labels", labels=labels_from_unit(said, self._heading))
                require_same_unit(said, self._heading)
            self.room.measure("start")
            self._loaded = True
        if repeated := self.repeat_due:
            self._have_setup_checked(setup or self.bench._setup)
        if setup:
            self.bench.arrange(setup)
        if self.bench._setup:
            self.bench._usage.setups.add(self.bench._setup)
        self.halted = False
        try:
            self.soak.before_test(self.bench._setup, handled=repeated)
        except BenchError as error:
            self.halted = not isinstance(error, SetupError)  # or each test would wait in vain
            raise

    @property
    def repeat_due(self) -> bool:
        """Whether the open test met a `SetupError`, and is to have its one repeat."""
        if self._problem is None or self._repeated or not (self.testing and self._attended):
            return False
        # The operator has already been asked about whatever is known to be faulty.
        return not (self._problem.suspects and self._problem.suspects <= self._suspects.keys())

    def _have_setup_checked(self, setup: str) -> None:
        problem, usage = self._problem, self.bench._usage
        assert problem
        self._repeated = True
        wanted = self.suite.spec.setups.get(setup, "")
        self.bench._instruct(setup, f"{problem} Check the setup for a second try. {wanted}".strip())
        self.writer.withdraw()
        self.warn(f"{title_of(usage.test.name)} was repeated after a check of the setup: {problem}")
        # Whatever the operator now puts right was wrong since the setup was made.
        self._doubt([each for each in self._finished if each.setups & usage.setups], problem)
        self._outcome, self._problem = (Verdict.PASS, "", ""), None
        self.bench._usage = Usage(usage.test)

    def _doubt(self, earlier: Sequence[Usage], problem: SetupError) -> None:
        for usage in earlier:
            if shared := problem.suspects & (usage.signals | usage.setups):
                self._finished.remove(usage)
                self.writer.event(
                    "doubt", test=usage.test.name, text=_doubted(min(shared), problem)
                )

    @property
    def reason(self) -> str:
        """Why the open test broke off, if it did."""
        return self._outcome[1]

    def warn(self, text: str) -> None:
        self.writer.event("warning", text=text)

    def note(self, verdict: Verdict, reason: str, details: str = "") -> None:
        """Why the test broke off. A later fault of the bench voids a failure of the unit."""
        first, earlier, earlier_details = self._outcome
        if first is Verdict.PASS:
            self._outcome = verdict, reason, details
        else:
            verdict = verdict if first is Verdict.FAIL else first
            reason = earlier if reason in earlier else f"{earlier} Then: {reason}"
            self._outcome = verdict, reason, earlier_details or details

    def note_error(self, error: BaseException) -> None:
        if isinstance(error, SetupError):
            self._problem = self._problem or error
        if isinstance(error, VitalbenchError):
            self.note(
                Verdict.FAIL if isinstance(error, NoSignalError) else Verdict.ERROR, str(error)
            )
        else:
            details = "".join(traceback.format_exception(error, limit=-8))
            self.note(Verdict.ERROR, f"{type(error).__name__}: {error}", details)

    def regressions(self, final: bool = False) -> list[str]:
        """Record and tell what has newly moved from the baseline; if `final`, what is missing."""
        if self._baseline is None:
            return []
        record, found = open_record(self.writer.folder), []
        for change in compare(record, self._baseline):
            due = bool(change.now and change.now.test) or (final and not record.partial)
            if (
                due
                and change.regressed
                and (text := explain_change(change)) not in record.regressions
            ):
                self.writer.event("regression", id=change.id, text=text)
                found.append(text)
        return found + (self._note_uncompared(record, self._baseline) if final else [])

    def _note_uncompared(self, record: Record, baseline: Record) -> list[str]:
        left_out = not_compared(record, baseline).items()
        texts = [f"Not compared with the baseline: {id}, because {why}." for id, why in left_out]
        if record.plan != baseline.plan:
            texts.append(f"The baseline is a run of another plan, {baseline.plan}.")
        for text in texts:
            if text not in record.warnings:
                self.warn(text)
        if record.nothing_compared or any(c.shift is not None for c in compare(record, baseline)):
            return []
        self.writer.event("nothing_compared", text=_NOTHING_COMPARED)
        return [_NOTHING_COMPARED]

    def make_safe(self, between_tests: bool = False) -> None:
        try:
            self._backend.make_safe(between_tests)
        except VitalbenchError as error:
            self.halted = True
            if not self.writer.broken:
                self.writer.event("fault", text=str(error))
            raise

    def confirm_room(self, last: bool) -> None:
        """After the last test. Nobody knows when a room left its bounds, so no result stands."""
        failed = Verdict.FAIL in {self._outcome[0], *self.writer.test_verdicts}
        if self.halted or self.repeat_due or not (last or (failed and self.fail_fast)):
            return
        try:
            self.room.measure("end")
        except BenchError as error:
            self.halted = True
            while self._finished:
                self.writer.event("doubt", test=self._finished.pop().test.name, text=str(error))
            self.writer.withdraw()
            raise

    def _settle_doubts(self) -> None:
        """No result stands that rests on a signal or setup that was found faulty."""
        usage = self.bench._usage
        if problem := self._problem:
            self._suspects |= dict.fromkeys(problem.suspects, problem)
            self._doubt(list(self._finished), problem)
            self.writer.withdraw()
        elif shared := self._suspects.keys() & (usage.signals | usage.setups):
            self.note(Verdict.ERROR, _doubted(min(shared), self._suspects[min(shared)]))
            self.writer.withdraw()
        else:
            self._finished.append(usage)

    def end_test(self) -> tuple[Verdict, str]:
        """The test's verdict, and why it broke off if it did."""
        self.testing = False
        try:
            self._settle_doubts()
            if self._outcome[0] is Verdict.PASS and not self._replayed:
                for text in dropped_accuracies(self.bench._usage, self.suite.spec):
                    self.warn(text)
            verdict = self.writer.end_test(*self._outcome, self._backend.elapsed_s())
        except RecordError as error:
            self.halted = True
            return Verdict.ERROR, str(error)
        self.ended_early = self.fail_fast and verdict is Verdict.FAIL
        return verdict, self._outcome[1]

    def finish(self, stopped: bool) -> Record:
        stopped = stopped or self.cut_short
        if self.repeat_due:  # the run ended before the second try
            self.end_test()
        with suppress(VitalbenchError):  # on record now, and tried again as the station closes
            self.make_safe()
        if self.ended_early and not self.writer.broken:
            found = open_record(self.writer.folder).measurements.values()
            if any(not each.test for each in found):
                self.warn(ENDED_EARLY)
        elif not (stopped or self.writer.broken):
            self.regressions(final=True)
        record = self.writer.close(stopped)
        try:
            self.when_sealed(record)
        finally:
            if self._sender:
                self._sender.send(record.folder)
        return record

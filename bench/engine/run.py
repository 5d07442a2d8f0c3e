"""One unit's way through one suite: tests begin and end, and their errors become verdicts."""

import traceback
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from vitalbench.engine.bench import Backend, Bench
from vitalbench.errors import NoSignalError, RecordError, VitalbenchError
from vitalbench.history.sender import Sender
from vitalbench.records.comparison import compare
from vitalbench.records.model import Record
from vitalbench.records.reader import open_record
from vitalbench.records.writer import Heading, RecordWriter
from vitalbench.reports.wording import explain_change
from vitalbench.station_file import StationFile
from vitalbench.suite import Suite
from vitalbench.verdict import Verdict
from vitalbench.waveform import Waveform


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
        self.suite = suite
        self.writer = RecordWriter(out, suite.name, suite.spec, heading, station)
        if sender:
            sender.expect(self.writer.folder)
        self.bench = Bench(suite, station, backend, self.writer, recordings)
        self.cut_short = False
        self.halted = False
        """The bench is unsafe, unattended or unrecorded, so no further test may start."""
        self._backend, self._serial, self._loaded = backend, heading.serial, False
        self._outcome = Verdict.PASS, "", ""
        for kind, waveform in recordings.items():
            self.writer.save_raw(waveform, f"recording-{kind}")

    def begin_test(self, name: str, procedure: str, setup: str, names: Sequence[str]) -> None:
        self._outcome = Verdict.PASS, "", ""
        self.bench._test = name
        self._backend.begin_test(name)
        self.writer.begin_test(name, procedure, setup, names)

    def prepare(self, setup: str) -> None:
        """Have the unit loaded and the setup arranged. Every output is off meanwhile."""
        self.halted = True  # unless the operator confirms
        if not self._loaded:
            self.bench._call("operator", "load_unit", None, {"serial": self._serial})
            self.writer.event("operator", text=f"Load unit {self._serial}.")
            self._loaded = True
        if setup:
            self.bench.arrange(setup)
        self.halted = False

    def note(self, verdict: Verdict, reason: str, details: str = "") -> None:
        """Why the test broke off. A later fault of the bench voids a failure of the unit."""
        first, earlier, earlier_details = self._outcome
        if first is Verdict.PASS:
            self._outcome = verdict, reason, details
        elif reason not in earlier:
            verdict = verdict if first is Verdict.FAIL else first
            self._outcome = verdict, f"{earlier} Then: {reason}", earlier_details or details

    def note_error(self, error: BaseException) -> None:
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
        return found

    def make_safe(self) -> None:
        try:
            self._backend.make_safe()
        except VitalbenchError as error:
            self.halted = True
            if not self.writer.broken:
                self.writer.event("fault", text=str(error))
            raise

    def end_test(self) -> tuple[Verdict, str]:
        """The test's verdict, and why it broke off if it did."""
        try:
            verdict = self.writer.end_test(*self._outcome, self._backend.elapsed_s())
        except RecordError as error:
            self.halted = True
            return Verdict.ERROR, str(error)
        return verdict, self._outcome[1]

    def finish(self, stopped: bool) -> Record:
        stopped = stopped or self.cut_short
        with suppress(VitalbenchError):  # on record now, and tried again as the station closes
            self.make_safe()
        if not (stopped or self.writer.broken):
            self.regressions(final=True)
        record = self.writer.close(stopped)
        if self._sender:
            self._sender.send(record.folder)
        return record

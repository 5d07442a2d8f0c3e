"""Measuring the reference unit once, on an engine that is already open."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from vitalbench.engine.engine import Engine
from vitalbench.errors import BenchError
from vitalbench.history.sender import Sender
from vitalbench.instruments.stopping import shielded, stop_requested
from vitalbench.phrases import counted, some_of
from vitalbench.qualification.control import Check, drifting, judge_check
from vitalbench.records.model import PURPOSE, Record
from vitalbench.records.writer import Heading

CHECKS = "station-checks"
"""The folder, among the runs, for the records of the reference unit."""


@dataclass(frozen=True)
class CheckOutcome:
    check: Check
    suspect_runs: list[Record]
    drifting: list[str]

    @property
    def lines(self) -> list[str]:
        """The outcome in sentences."""
        check = self.check
        lines = ["The station is in control." if check.ok else "The station is OUT OF CONTROL."]
        if check.moved:
            lines.append(f"Moved or missing: {', '.join(check.moved)}.")
        if check.changed_leads:
            lines.append(f"These signals look different: {', '.join(check.changed_leads)}.")
        if check.suspects:
            lines.append(f"Suspects, likeliest first: {some_of(check.suspects)}.")
        if self.suspect_runs:
            serials = some_of([each.serial for each in self.suspect_runs])
            count = counted(len(self.suspect_runs), "run")
            lines.append(f"Marked as suspect, to be tested again: {count} ({serials}).")
        if not check.ok:
            lines.append(
                "Repair the station, and check it again. If the reference unit itself has changed, "
                'qualify the station anew with --replace "REASON".'
            )
        if self.drifting:
            lines.append(f"Drifting toward a control limit: {', '.join(self.drifting)}.")
        return lines


def reference_heading(heading: Heading, serial: str, purpose: str) -> Heading:
    """A run of a reference unit belongs to no lot."""
    return replace(heading, serial=serial, lot="", retest_reason="", source={PURPOSE: purpose})


def check_station(
    engine: Engine,
    qualify: Callable[..., Record],
    heading: Heading,
    out: Path,
    progress: Callable[[str], None],
) -> CheckOutcome:
    """Run the check's tests with `qualify`, judge them, and enter the outcome in the logbook."""
    gate = engine.gate
    assert gate
    reference = gate.reference
    heading = reference_heading(heading, reference.serial, "station check")
    record = qualify(engine, heading, out / CHECKS, reference.check_ids, progress)
    if record.stopped or stop_requested():  # which says nothing of the station
        raise KeyboardInterrupt
    for reading in record.temperatures:
        if reading.problem:  # and neither does this
            raise BenchError(f"The station could not be checked. {reading.problem}")
    with shielded():
        check = judge_check(reference, record)
        marked = gate.enter_check(check)
    if engine.database and marked:
        sender = Sender(engine.database)
        for each in marked:
            sender.expect(each.folder)
        for folder in {each.folder.parent: each.folder for each in marked}.values():
            sender.send(folder)
    history = [each["shifts"] for each in gate.logbook.checks(reference.id) if "shifts" in each]
    return CheckOutcome(check, marked, drifting(history))

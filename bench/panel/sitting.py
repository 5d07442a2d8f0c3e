"""One sitting at a lot: from opening the instruments, scan by scan, to the decision."""

from collections import deque
from collections.abc import Sequence
from pathlib import Path

from vitalbench.engine.declaration import measuring, used_by
from vitalbench.engine.engine import Engine
from vitalbench.engine.forecast import forecast
from vitalbench.engine.lot_setup import prepare_lot
from vitalbench.engine.settings import Settings
from vitalbench.errors import InputError
from vitalbench.fixtures.plugin.runner import Progress, list_tests, qualify
from vitalbench.lots.bookkeeping import void_run
from vitalbench.lots.serials import checked_serials, fault_of
from vitalbench.lots.summary import summarize, summarize_lot
from vitalbench.panel.attendant import attend, connections
from vitalbench.panel.desk import Desk, Message
from vitalbench.panel.views import lot_view, place_of, verdict_view
from vitalbench.records.model import Record, title_of
from vitalbench.records.reader import open_record
from vitalbench.records.writer import Heading


class Sitting:
    """Making one checks the operator's choices, and touches no hardware."""

    def __init__(self, desk: Desk, settings: Settings, choices: Message) -> None:
        self._desk, self._log = desk, deque[str](maxlen=12)
        lines = enumerate(choices["serials"].splitlines(), 1)
        self._listed = checked_serials((f"The list: line {n}", s) for n, s in lines if s.strip())
        self._lot = prepare_lot(
            settings,
            choices["folder"],
            self._qualify,
            self._say,
            listed=self._listed,
            defective=choices["defective"],
        )
        self._lot.check_input(self._listed, [])
        self._engine, self._books = self._lot.engine, self._lot.books
        self._by, self._tests = settings.heading().operator, list_tests(self._engine.suite)
        self._folder = Path()
        self._last: Record | None = None
        """The run whose verdict is on the screen."""
        self._offer: Message | None = None
        """What the operator may do, for a reason, with the serial that was just refused."""
        self.begun = False

    def run(self) -> None:
        """Serve scans until the operator finishes. A stop or a fault of the bench raises."""
        self._engine.when_started = self._follow
        try:
            with self._engine:
                attend(self._engine, self._desk, self._diagram)
                self._lot.begin(self._listed)
                self.begun = True
                self._desk.show(phase="open")
                while self._obey(self._desk.prompt(self._scan_prompt(), self._show_lot)):
                    self._show_verdict()
                self._lot.end()
        finally:
            if self.begun:
                self._show_verdict()
                self._show_due()
                self._show_lot()

    def conclude(self) -> None:
        """Show the decision, from records that are read and verified again as for a report."""
        self._show_lot(afresh=True)

    def _say(self, line: str) -> None:
        if not line.startswith(" "):  # the tests' progress, which the journal gives better
            self._log.append(line)
            self._desk.show(log=list(self._log))

    def _follow(self, folder: Path) -> None:
        self._folder = folder
        self._desk.show(following=str(folder))

    def _qualify(
        self, engine: Engine, heading: Heading, out: Path, only: Sequence[str] | None, say: Progress
    ) -> Record:
        due = measuring(only or (), self._tests, engine.suite)
        seconds = forecast(engine.suite, due, out).seconds
        tests = [{"name": n, "title": title_of(n), "seconds": each} for n, each in seconds.items()]
        self._desk.show(tests=tests, following=None)
        return qualify(engine, heading, out, only, say)

    def _diagram(self, setup: str) -> list[Message]:
        tests = [test for test in self._tests if test.setup == setup]
        if not tests:  # a setup that the open test asks for on its way
            name = open_record(self._folder).tests[-1].name
            tests = [test for test in self._tests if test.name == name]
        return connections(self._engine, used_by(tests))

    def _show_due(self) -> list[str]:
        due, has_list = self._lot.due(), bool(self._books.roster.listed)
        self._desk.show(due={"count": len(due), "next": due[:8], "listed": has_list})
        return due

    def _scan_prompt(self) -> Message:
        due = self._show_due()
        about: Message = {"kind": "scan", "text": "Scan the next unit.", "offer": self._offer}
        if self._books.roster.listed and not due:
            return about | {"text": "No unit is left. Press Enter to finish.", "default": "done"}
        if self._engine.simulation:
            about["default"] = due[0] if due else f"SIM-{len(self._books.units) + 1:04d}"
        return about

    def _obey(self, order: Message) -> bool:
        """Carry out an order that was given at the scan prompt. False if it ends the sitting."""
        text, reason, self._offer = order["text"].strip(), order["reason"].strip(), None
        action, serial = order["do"], text.removeprefix("\ufeff")
        if action == "answer" and serial.casefold() == "done":
            return False
        if action == "void":
            self._void(text, reason)
        elif serial:
            # No unit's verdict may stay on the screen once another is in the operator's hand.
            self._last = None
            self._desk.show(verdict=None, following=None)
            self._take(serial, action, reason)
        return True

    def _take(self, serial: str, action: str, reason: str) -> None:
        if fault := fault_of(serial):
            return self._desk.tell(f"{serial[:40]!r} {fault}")
        if action == "admit":
            self._lot.admit(serial, reason)
        if query := self._lot.query(serial):
            self._books.enter("query", serial=serial, text=query)
            self._offer = {"do": "admit", "serial": serial}
            return self._desk.tell(query)
        unit, retest = self._books.units.get(serial), reason * (action == "retest")
        if unit and not (retest or unit.reason_to_repeat):
            self._offer = {"do": "retest", "serial": serial}
            return self._desk.tell(f"Unit {serial} is already tested: {unit.final}.")
        for record in self._lot.test(serial, origin="scan", retest=retest):
            self._last = record
            self._show_verdict()
        if not self._last:  # another station has it
            self._desk.tell(self._log[-1])

    def _void(self, place: str, reason: str) -> None:
        out = self._books.out
        for run in [a for a in self._books.runs.attempts if place_of(a.folder, out) == place]:
            try:
                void_run(run.folder, reason, self._by)
            except InputError as error:
                self._desk.tell(str(error))
        self._books.catch_up()

    def _show_verdict(self) -> None:
        if record := self._last:
            void = self._books.roster.voids.get(record.id, {}).get("reason", "")
            view = verdict_view(record, void, self._books.units.get(record.serial))
            self._desk.show(verdict=view, following=str(record.folder))

    def _show_lot(self, afresh: bool = False) -> None:
        books = self._books
        if not books.runs.attempts:
            return
        try:
            if afresh:
                lot = summarize_lot([books.out], lot=books.lot, suite=books.suite)
            else:
                lot = summarize(books.runs)
            self._desk.show(lot=lot_view(lot, books.out))
        except InputError as error:
            self._desk.show(lot={"problem": str(error)})

"""Taking a lot through one engine. Its records and ledger are its memory, so any start resumes.

Nothing here touches the terminal: a caller supplies the serials, and a function that shows lines.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from vitalbench.engine.engine import Engine
from vitalbench.engine.lot_sharing import Sharing
from vitalbench.engine.station_check import check_station
from vitalbench.errors import BenchError, InputError
from vitalbench.instruments.stopping import stop_requested
from vitalbench.lots.attempts import Attempt, Unit
from vitalbench.lots.bookkeeping import Bookkeeper
from vitalbench.lots.intake import check_list, lookalikes_in, query_of, refuse_additions
from vitalbench.lots.mixtures import differing_keys
from vitalbench.lots.runs import LOT_SIZE
from vitalbench.lots.sampling import checked_seed
from vitalbench.lots.serials import look_alikes
from vitalbench.lots.yields import yield_of
from vitalbench.phrases import counted, some_of
from vitalbench.records.code import Code
from vitalbench.records.model import Record
from vitalbench.records.writer import Heading
from vitalbench.sim.lot_defects import LotDefects
from vitalbench.spec import load_spec
from vitalbench.suite import Suite
from vitalbench.verdict import Verdict

MOST_ERRORS_IN_A_ROW = 3


def _refusal(books: Bookkeeper, problem: str) -> InputError:
    return InputError(
        f"{books.out}: lot {books.lot!r} {problem}, or start anew with another --lot or --out."
    )


def _queried(query: str) -> InputError:
    return InputError(f'{query} If the number is right, give --admit "REASON".')


def with_stored_spec(suite: Suite, books: Bookkeeper, given: Path | None) -> Suite:
    """The suite with the spec that its lot was begun with. A `given` spec file must agree."""
    if not books.runs.examples:
        if books.roster.opening and suite.spec.lot != books.roster.rule:
            if given:
                raise _refusal(books, "was begun with another [lot] table. Drop --spec")
            return replace(suite, spec=suite.spec.model_copy(update={"lot": books.roster.rule}))
        return suite
    record = books.runs.latest
    # Also laid over the stored spec, since the suite's own may have gained steps in the meantime.
    differs = given and differing_keys(suite.spec, record.spec)
    if given and differs and (keys := differing_keys(load_spec(given, record.spec), record.spec)):
        problem = f"was begun with another spec, which differs in {some_of(keys)}. Drop --spec"
        raise _refusal(books, problem)
    return replace(suite, spec=record.spec, spec_path=record.folder / "spec.toml")


class LotRun:
    """Making one touches no hardware. Enter the engine, `begin`, `test` each unit, and `end`.

    `qualify` runs the tests on one unit. `retest` is the reason for testing again the units that
    already have a verdict.
    """

    def __init__(
        self,
        engine: Engine,
        qualify: Callable[..., Record],
        heading: Heading,
        books: Bookkeeper,
        say: Callable[[str], None],
        retest: str = "",
        defects: LotDefects | None = None,
    ) -> None:
        self.engine, self._heading, self.books, self._say = engine, heading, books, say
        self._qualify, self._retest, self._defects = qualify, retest, defects
        self._rule = engine.suite.spec.lot
        self._sharing: Sharing | None = None
        self._tested: set[str] = set()
        self._errors = 0
        self._checked = False
        """Whether the station was checked since this sitting began."""
        engine.check_code = self._check_code
        for folder, problem in books.runs.damaged:
            say(f"Broken seal, so the lot cannot be accepted: {folder} ({problem}).")
        for flaw in books.runs.flaws:
            if flaw.kind in ("missing", "foreign"):
                say(f"The lot cannot be accepted as it is. {flaw.text}")

    def _check_code(self, code: Code) -> None:
        runs = self.books.runs
        if changed := runs.code.differences(self.engine.station.file.name, code):
            copies = f"the code folder of {runs.latest.folder.name}"
            problem = f"was begun with other code in {some_of(changed)}. Restore it from {copies}"
            raise _refusal(self.books, problem)

    def check_input(self, listed: Sequence[str], named: Sequence[str], admit: str = "") -> None:
        """Refuse what can be seen to be wrong before an instrument is opened."""
        books, rule = self.books, self._rule
        check_list(books, listed, rule)
        if (groups := lookalikes_in(books, listed)) and not admit:
            raise InputError(
                f"The list and the lot spell a serial differently: {' and '.join(groups[0])}. "
                'Correct the list, or give --admit "REASON" if they are different units.'
            )
        if self.engine.database:  # which may hold the list, and other stations' units
            return
        self._check_named(named, admit)
        if not listed:
            self._check_size()

    def _check_named(self, serials: Sequence[str], admit: str) -> None:
        units = self.books.units
        for group in () if admit else look_alikes(serials):
            if any(each not in units and each not in self.books.roster.listed for each in group):
                raise _queried(f"The serials {' and '.join(group)} are nearly equal.")
        for serial in serials:
            if not admit and (query := self.query(serial)):
                raise _queried(query)
            # A misspelt retest would add a unit that does not exist.
            if self._retest and serial not in units and not self._holder_of(serial):
                raise InputError(
                    f"--serial {serial!r}: lot {self._heading.lot!r} has no such unit to retest. "
                    "Check the number, or drop --retest."
                )

    def _check_size(self) -> None:
        if self._rule and self._rule.aql and not self.books.roster.plan(self._rule):
            raise InputError(
                "An AQL needs the lot's size. Give the list of all its units with --serials, or "
                "add size to the [lot] table."
            )

    def begin(self, listed: Sequence[str] = (), seed: int | None = None, admit: str = "") -> None:
        """Open the ledger and enter the list. A sampling rule draws from it, with `seed` if given.

        `admit` is the reason to take in listed serials that are nearly equal to the lot's own.
        """
        books, engine, by = self.books, self.engine, self._heading.operator
        simulated = any(each.simulated for each in engine.station.identities.values())
        # Even if no unit is due: a simulated rehearsal must not stand in for the real lot.
        if any(kind.simulated != simulated for kind in books.runs.kinds):
            begun = "on hardware. Give its --station" if simulated else "in simulation. Go on there"
            raise _refusal(books, f"was begun {begun}")
        listing = self._listing(listed, seed)
        books.open(self._rule, by)
        if engine.database:
            self._sharing = Sharing(engine.database, books, engine.suite.spec, simulated, self._say)
            self._sharing.listing = listing
            self._sharing.exchange()
            listing = self._sharing.listing
            refuse_additions(listed, listing["serials"])
        for serial in (each for group in lookalikes_in(books, listed) for each in group):
            if admit and serial in listed:
                self.admit(serial, admit)
        books.enter_list(by=by, **listing)
        self._check_size()
        if plan := books.roster.plan(self._rule):
            self._say(plan.text)

    def _listing(self, listed: Sequence[str], seed: int | None) -> dict[str, Any]:
        roster, sampling = self.books.roster, bool(self._rule and self._rule.is_sampling)
        listing: dict[str, Any] = {"serials": list(dict.fromkeys([*roster.listed, *listed]))}
        if roster.drawing:
            listing |= {key: roster.drawing[key] for key in ("seed", "seed_given")}
        elif sampling and listing["serials"]:
            listing |= {"seed": checked_seed(seed), "seed_given": seed is not None}
        if seed is not None and seed != listing.get("seed"):
            problem = "was drawn already" if roster.drawing else "needs a list and a sampling rule"
            raise InputError(f"The lot's sample {problem}. Drop --sample-seed.")
        return listing

    def take_named(self, serials: Sequence[str], admit: str = "") -> None:
        """Refuse units named by hand that are queried, or admit them for the reason `admit`."""
        self._check_named(serials, admit)
        for serial in serials if admit else ():
            if serial not in self.books.roster.admitted or self.query(serial):
                self.admit(serial, admit)

    def end(self) -> None:
        """Check the station, and learn what other stations have taken, for the decision."""
        if self.engine.gate and self.engine.gate.logbook.unconfirmed():
            self._check_station("at the end")
        if self._sharing:
            self._sharing.exchange()
            self.books.enter_list(by=self._heading.operator, **self._sharing.listing)

    def _check_station(self, when: str) -> None:
        """Measure the reference unit, and halt the lot if the station is out of control."""
        engine = self.engine
        if not engine.gate or engine.gate.waiver:
            return
        self._say(f"Station check {when}, with the reference unit {engine.gate.reference.serial}")
        if engine.simulation:
            engine.set_defect(None)
        about = engine, self._qualify, self._heading, self.books.out
        outcome = check_station(*about, lambda line: self._say(f"    {line}"))
        self._checked = True
        self.books.catch_up()
        if not outcome.check.ok:
            said = " ".join(outcome.lines)
            raise BenchError(f"The lot is halted. {said} Then give the same command to go on.")
        self._say(" ".join(outcome.lines))

    def _holder_of(self, serial: str) -> str:
        return self._sharing.holder_of(serial) if self._sharing else ""

    def due(self, among: Sequence[str] | None = None) -> list[str]:
        """Of the lot's units, or of those given, the ones that still need a run on this station.

        A retest takes those that have not passed.
        """
        units, roster = self.books.units, self.books.roster
        wanted = dict.fromkeys([*roster.required(self._rule), *units])
        listed = [
            each
            for each in (wanted if among is None else among)
            if each in wanted and each not in roster.withdrawn
        ]
        due = [serial for serial in listed if self._is_due(serial, units.get(serial))]
        # Repeats go last, so that units which always end in an error cannot hold up the rest.
        due.sort(key=lambda serial: serial in units and units[serial].attempts[-1].finished)
        if among is not None and len(due) < len(listed):
            done = f"{len(listed) - len(due)} of {counted(len(listed), 'listed unit')}"
            state = "passed or had this retest" if self._retest else "tested"
            state += ", or taken by another station" * bool(self._sharing)
            self._say(f"Already {state}: {done}. {len(due)} to go.")
        return due

    def _is_due(self, serial: str, unit: Unit | None) -> bool:
        if unit is None:
            return not self._holder_of(serial)
        last = unit.attempts[-1]
        had_it = last.judged and last.retest_reason == self._retest
        return bool(unit.reason_to_repeat or (self._retest and unit.final != "pass" and not had_it))

    def query(self, serial: str) -> str:
        """Why this serial must be admitted before it is tested, or nothing."""
        return query_of(self.books, serial, self._rule)

    def admit(self, serial: str, reason: str) -> None:
        """Take in a unit that was queried, on the operator's word."""
        self.books.enter("admit", serial=serial, by=self._heading.operator, reason=reason)

    def _reason_for(self, serial: str, chosen: bool, retest: str) -> str | None:
        """The reason to record, empty for a first run. `None` for a unit that is not to be run."""
        unit = self.books.units.get(serial)
        again = retest or self._retest * (serial not in self._tested)
        if unit and not (again or unit.reason_to_repeat):
            remedy = "" if self._retest else ' To test it again, start with --retest "REASON".'
            self._say(f"Unit {serial} is already tested: {unit.final}.{remedy}")
            return None
        if self._sharing:
            self._sharing.exchange(serial, even_if_held=bool(again and chosen))
        if unit:
            return again or unit.reason_to_repeat
        if not (holder := self._holder_of(serial)):
            return ""
        if not (again and chosen):
            self._say(f"Unit {serial} was taken by another station, into {holder}.")
        return again if again and chosen else None

    def _give_defect(self, serial: str) -> None:
        if self._defects:
            self.engine.set_defect(self._defects.of(serial))
        elif self.engine.simulation:
            known = self.books.units.get(serial)
            self.engine.set_defect(known.attempts[-1].defect if known else None)

    def test(
        self, serial: str, place: str = "", origin: str = "list", retest: str = ""
    ) -> Iterator[Record]:
        """Yield the unit's record, if it needs one. Then raise if the lot cannot go on.

        `origin` says where the serial came from: a `list`, a `scan`, or a `flag`. `retest` is
        the reason to test this one unit again.
        """
        if query := self.query(serial):
            raise _queried(query)
        with self.books.holding(serial) as held:
            if not held:
                self._say(f"Unit {serial} is being tested by another station.")
            if not held or (reason := self._reason_for(serial, origin != "list", retest)) is None:
                return
            if not self._checked:
                self._check_station("at the start")
            elif self.engine.gate and self.engine.gate.standing().problem:
                self._check_station("at its interval")
            self._say(f"{place}Unit {serial}" + (f". Again: {reason}" if reason else ""))
            self._give_defect(serial)
            record = self._qualify(
                self.engine,
                self._heading_for(serial, reason, origin),
                self.books.out,
                None,
                lambda line: self._say(f"    {line}"),
            )
        self._note(record, place)
        yield record
        self._check_bench(record)
        if record.verdict is Verdict.FAIL:
            self._check_station("after a failure")

    def _heading_for(self, serial: str, reason: str, origin: str) -> Heading:
        source = {**self._heading.source, "serial_from": origin}
        if self.books.roster.listed:
            source[LOT_SIZE] = str(len(self.books.roster.listed))
        return replace(self._heading, serial=serial, retest_reason=reason, source=source)

    def _note(self, record: Record, place: str) -> None:
        self._tested.add(record.serial)
        self.books.catch_up()
        units, attempt = self.books.units, Attempt.of(record)
        first = yield_of(unit.first for unit in units.values())
        final = yield_of(unit.final for unit in units.values())
        failures = f" ({some_of(attempt.failures)})" if attempt.failures else ""
        self._say(
            f"{place}Unit {record.serial}: {attempt.outcome.upper()}{failures}. First-pass yield "
            f"{first}" + ("." if final == first else f", final {final}.")
        )

    def _check_bench(self, record: Record) -> None:
        if stop_requested() or record.stopped:
            raise KeyboardInterrupt
        erred = any(test.verdict is Verdict.ERROR for test in record.tests)
        self._errors = self._errors + 1 if erred else 0
        if record.faults:
            raise BenchError(f"The lot is halted. {record.faults[0]}")
        if self._errors >= MOST_ERRORS_IN_A_ROW:
            raise BenchError(
                f"The lot is halted after bench errors on {self._errors} units in a row. Repair "
                "the bench, and give the same command to go on."
            )

"""A suite on its station, real or simulated, ready for one unit after another."""

import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from vitalbench.engine.declaration import Declaration, used_by
from vitalbench.engine.identity import consoles_of
from vitalbench.engine.live import LiveBackend
from vitalbench.engine.recording import load_recording
from vitalbench.engine.room import thermometer_of
from vitalbench.engine.run import Run
from vitalbench.engine.soak import require_chamber
from vitalbench.engine.sources import driver_code, suite_code
from vitalbench.errors import InputError
from vitalbench.history.address import Database
from vitalbench.history.sender import Sender
from vitalbench.instruments.drivers.unattended import Unattended
from vitalbench.instruments.station import OPERATOR, Station
from vitalbench.instruments.stopping import interruptible, never_suspended, shielded
from vitalbench.instruments.wiring import Wiring, roles_of
from vitalbench.lots.bookkeeping import anchor_of, enter_end, enter_start
from vitalbench.lots.ledger import Ledger, ledger_in
from vitalbench.qualification.gate import Gate
from vitalbench.records.code import Code
from vitalbench.records.comparison import open_baseline
from vitalbench.records.model import PURPOSE, Instrument
from vitalbench.records.reader import open_record
from vitalbench.records.writer import UNIDENTIFIED, Heading
from vitalbench.sim.simulation import Simulation
from vitalbench.sim.wiring import make_unit
from vitalbench.sim.world import Realism
from vitalbench.station_file import load_station
from vitalbench.suite import Suite, require_setup
from vitalbench.waveform import Waveform

if TYPE_CHECKING:
    from vitalbench.captures import ReadOptions


class Engine:
    """Making one checks its input and touches no hardware. Enter it to open the instruments.

    With no `station` file the suite is simulated, on the instruments that `emulate` lists or else
    on its own. `waiver` is the reason to run although a calibration is overdue.
    """

    def __init__(
        self,
        suite: Suite,
        station: Path | None = None,
        *,
        seed: int | None = None,
        defect: str | None = None,
        recording: Path | None = None,
        channel: str | None = None,
        read_options: "ReadOptions | None" = None,
        waiver: str | None = None,
        emulate: Path | None = None,
        baseline: Path | None = None,
        database: Database | None = None,
        faults: Sequence[str] = (),
        setup: str | None = None,
        wait_s: float = 0.0,
        realism: Realism | None = None,
        fail_fast: bool = False,
        reference: Path | None = None,
        check_waiver: str = "",
    ) -> None:
        self.suite, self.database, self._fail_fast = suite, database, fail_fast
        self.check_code: Callable[[Code], None] = lambda code: None
        """Is shown the code of each run before it starts, and may raise to refuse it."""
        self.when_started: Callable[[Path], None] = lambda folder: None
        self._ledgers: dict[tuple[Path, str], Ledger | None] = {}
        roles_of(suite)  # the station's ceilings may belong to a role of the lab's own
        self._uses: set[str] | None = None
        self.renewing = ""
        """The constant that the runs are to calibrate, so that it may be overdue."""
        require_setup(suite, setup)
        self._setup, self._wait_s = setup, wait_s
        self._sender = Sender(database) if database else None
        self.simulation: Simulation | None = None
        self._waiver, self._exits = (waiver or "").strip(), ExitStack()
        if channel is not None and not recording:
            raise InputError("--channel picks a channel of --recording. Give that too, or neither.")
        self._recordings: Mapping[str, Waveform] = {}
        self._source: dict[str, str] = {}
        if recording:
            self._recordings, done = load_recording(suite, recording, channel, read_options)
            self._source = {"recording": recording.name, "recording prepared": done}
        self._baseline = open_baseline(baseline, suite.name) if baseline else None
        if self._baseline:
            self._source["baseline"] = self._baseline.folder.name
        if station is None:
            seed = secrets.randbelow(10**9) if seed is None else seed
            self.simulation = Simulation(suite, seed, emulate, realism=realism or "ordinary")
            self.simulation.set_faults(faults)
            self.set_defect(defect)
        elif seed is not None or defect is not None or emulate or faults or realism:
            raise InputError(
                "--seed, --defect, --fault, --realism and --emulate belong to the simulator. "
                "Drop them, or --station."
            )
        else:
            self._take(Station(load_station(station), station))
        self.station_file = self.simulation.station if self.simulation else self.station.file
        """As the user wrote it, even in simulation."""
        require_chamber(suite, self.station_file)
        self.gate: Gate | None = None
        if reference:
            self._open_gate(reference, check_waiver, realism)

    def _open_gate(self, path: Path, waiver: str, realism: Realism | None) -> None:
        self.gate = Gate(path, self.suite, self.station_file, bool(self.simulation), waiver)
        if self.simulation:  # the same bench as the one that was qualified
            kept, world = self.gate.reference.simulation, self.simulation.world
            world.station_seed, world.realism = kept["station_seed"], realism or kept["realism"]

    def _take(self, station: Station) -> None:
        self.station, self._wiring = station, Wiring(station, self.suite)
        if isinstance(nobody := station.operator, Unattended):
            nobody.in_place = self._setup = self._setup or ""

    def runnable(self, tests: Sequence[Declaration], named: bool = False) -> list[Declaration]:
        """Those whose setup is in place, if no other may be made. If `named`, all must be."""
        if self._setup is None:
            return list(tests)
        kept = [test for test in tests if test.setup in ("", self._setup)]
        if len(kept) < len(tests) and (named or not kept):
            needed = ", ".join(dict.fromkeys(test.setup for test in tests if test not in kept))
            raise InputError(
                f"The chosen tests of {self.suite.name} need a setup that is not in place: "
                f"{needed}. Arrange one, and name it with --setup."
            )
        return kept

    def select(self, tests: Iterable[Declaration], for_check: bool = False) -> None:
        """Demand and open only what these tests use. Call it before entering the engine."""
        if self.gate and not for_check:
            self.gate.admit()
        self._uses = used_by(tests)
        if self._uses is not None and self.suite.spec.chamber:
            self._uses.add(self.suite.spec.chamber)
        if not self.simulation:
            self._check_needs()

    def _check_needs(self) -> None:
        self._wiring.require(self._uses)
        left_out = self.simulation.unemulated if self.simulation else set()
        consoles = consoles_of(self.station, self.suite.name)
        wanted = dict.fromkeys([*self._wiring.instruments(self._uses), *consoles])
        self._needed = [name for name in wanted if name not in left_out]
        self._waived()

    def set_defect(self, defect: str | None, severity: float = 1.0) -> None:
        """Give the simulated units from now on this defect, or none."""
        assert self.simulation
        make_unit(self.suite, "", defect)
        self.simulation.bench.defect, self.simulation.bench.severity = defect, severity

    def _waived(self) -> list[str]:
        instruments = self.station.overdue(self._needed).items()
        overdue = [(f"instruments.{name}", name, due) for name, due in instruments]
        overdue += [
            (f"constants.{self.suite.name}.{name}", f"the constant {name}", due)
            for name, due in self._wiring.overdue_constants(self._uses).items()
            if not self.simulation and name != self.renewing
        ]
        for key, _, due in overdue:
            if not self._waiver:
                raise InputError(
                    f"{self.station.path}: {key}.calibration_due: overdue since {due}. Have it "
                    'calibrated, or give --waive-calibration "REASON".'
                )
        return [
            f"Calibration of {name} overdue since {due}; waived: {self._waiver}"
            for _, name, due in overdue
        ]

    def __enter__(self) -> Self:
        self._exits.enter_context(interruptible())
        try:
            if self.simulation:
                simulation = self._exits.enter_context(self.simulation)
                clock = simulation.world.clock
                self._take(Station(simulation.station, simulation.path, clock, private=True))
            else:
                self._exits.enter_context(never_suspended())
            self._check_needs()
            # Now, because these stay loaded while their files may change.
            names, entries = [*self._needed, OPERATOR], self.station.entries
            drivers = {entries[each].driver: type(self.station.drivers[each]) for each in names}
            self._drivers = driver_code(drivers, self.station.path.parent)
            self._exits.callback(self.station.close)
            self.station.open(names, self._wait_s)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    def _instruments(self) -> list[Instrument]:
        entries, identities = self.station.file.instruments, self.station.identities
        return [
            Instrument(
                name=name,
                driver=entries[name].driver,
                asset=entries[name].asset,
                calibration_due=entries[name].calibration_due,
                **asdict(identities[name]),
            )
            for name in self._needed
        ]

    def _ledger_for(self, lot: str, out: Path) -> Ledger | None:
        if lot and self._ledgers.get((out, lot)) is None:
            self._ledgers[out, lot] = ledger_in(out, lot, self.suite.name)
        return self._ledgers.get((out, lot))

    def start_run(self, heading: Heading, out: Path) -> Run:
        """Open the record of one unit. The engine adds what it knows to the `heading`.

        If `out` holds a ledger of the unit's lot, the run is entered there as it starts and ends.
        """
        code, ledger = suite_code(self.suite) | self._drivers, self._ledger_for(heading.lot, out)
        self.check_code(code)
        file, gate = self.station.file, None if PURPOSE in heading.source else self.gate
        if gate:
            deviations, source = [*heading.deviations, *gate.admit()], gate.source()
            heading = replace(heading, deviations=deviations, source={**heading.source, **source})
            file = gate.with_measured_terms(file)
        simulation: dict[str, Any] = {}
        if self.simulation:
            bench, world = self.simulation.bench, self.simulation.world
            simulation = {"seed": world.seed, "realism": world.realism}
            if world.station_seed != world.seed:
                simulation["station_seed"] = world.station_seed
            if world.faults:
                simulation["faults"] = [fault.name for fault in world.faults]
            if bench.defect:
                simulation["defect"] = bench.defect
            if bench.defect and bench.severity != 1:
                simulation["severity"] = bench.severity
            for emulator in self.simulation.emulators.values():
                emulator.log.clear()
        heading = replace(
            heading,
            instruments=self._instruments(),
            constants={n: c.certificate for n, c in self._wiring.constants(self._uses).items()},
            simulated=any(each.simulated for each in self.station.identities.values()),
            simulation=simulation,
            source={**heading.source, **self._source, **(anchor_of(ledger) if ledger else {})},
            deviations=[*heading.deviations, *self._waived()],
        )
        self.station.reset_ceilings()
        backend = LiveBackend(self.station, self.suite.name, self.simulation)
        with shielded():
            played = self._recordings
            run = Run(self.suite, file, backend, heading, out, played, self._baseline, self._sender)
            run.fail_fast = self._fail_fast and PURPOSE not in heading.source
            if file.thermometer.partition(":")[0] in self._needed:
                run.room.thermometer = thermometer_of(self.station)
            if gate:
                gate.enter_run(run.writer.folder)
            if ledger:
                enter_start(ledger, open_record(run.writer.folder))
                run.when_sealed = partial(enter_end, ledger)
            run.writer.save_code(code)
            self.when_started(run.writer.folder)
            for text in self._wiring.warnings:
                run.warn(text)
            if heading.serial == UNIDENTIFIED:
                run.warn("No --serial was given, so nothing ties this result to a unit.")
            return run

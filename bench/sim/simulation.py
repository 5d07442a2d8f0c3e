"""A whole simulated station: one emulator for each instrument, around one rig."""

from collections.abc import Iterable
from pathlib import Path
from typing import Self

from vitalbench import units
from vitalbench.clock import Clock
from vitalbench.errors import InputError, located_at
from vitalbench.sim.climate import ROOM_C, warmed
from vitalbench.sim.clock import VirtualClock
from vitalbench.sim.emulators.base import Emulator
from vitalbench.sim.emulators.registry import emulator_for
from vitalbench.sim.emulators.serial_port import SerialEmulator
from vitalbench.sim.faults import Fault, every_fault, parse_fault
from vitalbench.sim.wiring import WiredRig, make_unit, rig_of
from vitalbench.sim.world import Realism, World
from vitalbench.station_file import InstrumentEntry, StationConstant, StationFile, load_station
from vitalbench.suite import STATION_FILE, Suite

CALL_LATENCY_S = (0.002, 0.050)
SERIAL_LATENCY_S = 0.016
"""The latency timer of a USB serial adapter."""


def _template(suite: Suite, path: Path | None = None) -> tuple[Path, StationFile]:
    rig_of(suite)
    path = path or suite.folder / STATION_FILE
    if not path.exists():
        raise InputError(f"{path}: is missing. The simulator emulates the instruments it lists.")
    return path, load_station(path)


def _whole(station: StationFile, suite: Suite) -> StationFile:
    """The rig has every constant, though a station may state only those of a few tests."""
    example = suite.folder / STATION_FILE
    wanted = suite.rig_spec.constants.items()
    constants = {name: StationConstant(**dict(c.assumed)) for name, c in wanted if c.assumed}
    for file in (load_station(example) if example.exists() else station, station):
        constants |= file.constants.get(suite.name, {})
    return station.model_copy(update={"constants": {suite.name: constants}})


class Simulation:
    """Emulates the station file `template`, by default the one in the suite's folder."""

    def __init__(
        self,
        suite: Suite,
        seed: int,
        template: Path | None = None,
        clock: Clock | None = None,
        realism: Realism = "ordinary",
    ) -> None:
        self._suite = suite
        self.path, self.station = _template(suite, template)
        """Once started, `station` has the emulators' resources."""
        self.world = World(clock or VirtualClock(), seed, realism)
        self.world.physics = self.bench = WiredRig(suite, self.world, _whole(self.station, suite))
        self.emulators: dict[str, Emulator] = {}
        self.unemulated: set[str] = set()
        """The instruments that have no emulator. Nothing may open them: they are real."""

    def set_faults(self, names: Iterable[str]) -> None:
        """Give the bench these faults, as `--fault` writes them, from the next unit on."""
        spec, own = self._suite.spec, rig_of(self._suite).bench_faults
        faults = [parse_fault(name, spec, own) for name in dict.fromkeys(names)]
        wired = self.station.wiring.get(self._suite.name, {})
        for fault in (each for each in faults if each.place == "signal"):
            for signal in {fault.target, fault.other or fault.target} - wired.keys():
                raise InputError(
                    f"--fault {fault.name}: {self.path} does not wire {signal}. Choose another."
                )
        self.world.faults = tuple(faults)

    def stall(self, instrument: str) -> None:
        """Let the time pass that a real computer loses before or after a call to an instrument."""
        world, lost_s = self.world, 0.0
        if world.realism == "ordinary":
            serial = isinstance(self.emulators.get(instrument), SerialEmulator)
            lost_s = world.random("latency").uniform(*CALL_LATENCY_S) + serial * SERIAL_LATENCY_S
        for fault in (each for each in world.faults if each.place == "computer"):
            lost_s += world.random("stalls").uniform(0.0, fault.size)
        if lost_s:
            world.clock.sleep(lost_s)

    def _emulate(self, name: str, entry: InstrumentEntry) -> InstrumentEntry:
        if entry.driver == "operator":
            entry = entry.model_copy(update={"driver": "operator.played"})
        with located_at(f"{self.path}: instruments.{name}"):
            if (kind := emulator_for(entry.driver, self.path.parent)) is None:
                self.unemulated.add(name)
                return entry
            emulator = kind(name, self.world, entry.options)
        resource = emulator.start()
        self.emulators[name] = emulator
        # The real instrument's certificate says nothing of its emulator.
        changes: dict[str, object] = {"calibrated": None, "calibration_due": None}
        changes |= {"certificate": "", "corrections": [], "resource": resource}
        if isinstance(self.world.clock, VirtualClock) and "timeout" not in entry.model_fields_set:
            changes["timeout"] = "60 s"  # the physics of a reply is slow on a busy computer
        return entry.model_copy(update=changes)

    def __enter__(self) -> Self:
        try:
            instruments = {n: self._emulate(n, e) for n, e in self.station.instruments.items()}
            operator = InstrumentEntry(driver="operator.remote", timeout="60 s")
            changes = {
                "name": "simulator",
                "instruments": instruments,
                "operator": self._emulate("operator", operator),
                "ambient": {},
            }
        except BaseException:
            self.__exit__()
            raise
        self.station = self.station.model_copy(update=changes)
        return self

    def __exit__(self, *_: object) -> None:
        for emulator in self.emulators.values():
            emulator.stop()


def faults_of(suite: Suite) -> list[Fault]:
    """Every fault of the suite's example station, as `sim faults` lists them."""
    wiring = _template(suite)[1].wiring.get(suite.name, {})
    return every_fault(suite.spec, wiring, rig_of(suite).bench_faults)


def true_values(
    suite: Suite, serial: str, defect: str | None = None, severity: float = 1.0
) -> dict[str, float]:
    """What a perfect bench would find for each limit, in the spec's unit."""
    unit = make_unit(suite, serial, defect, severity)
    station = _whole(_template(suite)[1], suite)
    kind, spec = rig_of(suite), suite.rig_spec
    celsius = units.convert(spec.conditions["temperature"], "°C") if suite.spec.chamber else ROOM_C
    rig = kind(warmed(unit, kind.per_kelvin, celsius), World(VirtualClock(), 0), spec, station)
    if celsius != ROOM_C:
        rig.temperature_c = celsius
    truth = rig.truth()
    return {
        id: float(truth[id][0]) * units.factor(truth[id][1], limit.shown_unit)
        for id, limit in suite.spec.limits.items()
        if id in truth and not isinstance(truth[id][0], str)
    }

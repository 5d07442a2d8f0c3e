"""A whole simulated station: one emulator for each instrument, around one rig."""

from pathlib import Path
from typing import Self

from vitalbench import units
from vitalbench.clock import Clock
from vitalbench.errors import InputError, located_at
from vitalbench.sim.clock import VirtualClock
from vitalbench.sim.emulators.base import Emulator
from vitalbench.sim.emulators.registry import emulator_for
from vitalbench.sim.wiring import WiredRig, make_unit, rig_of
from vitalbench.sim.world import World
from vitalbench.station_file import InstrumentEntry, StationFile, load_station
from vitalbench.suite import STATION_FILE, Suite


def _template(suite: Suite, path: Path | None = None) -> tuple[Path, StationFile]:
    rig_of(suite)
    path = path or suite.folder / STATION_FILE
    if not path.exists():
        raise InputError(f"{path}: is missing. The simulator emulates the instruments it lists.")
    return path, load_station(path)


def _whole(station: StationFile, suite: Suite) -> StationFile:
    """The rig has every constant, though a station may state only those of a few tests."""
    example = suite.folder / STATION_FILE
    constants = {name: each.assumed for name, each in suite.spec.constants.items() if each.assumed}
    for file in (load_station(example) if example.exists() else station, station):
        constants |= file.constants.get(suite.name, {})
    return station.model_copy(update={"constants": {suite.name: constants}})


class Simulation:
    """Emulates the station file `template`, by default the one in the suite's folder."""

    def __init__(
        self, suite: Suite, seed: int, template: Path | None = None, clock: Clock | None = None
    ) -> None:
        self.path, self.station = _template(suite, template)
        """Once started, `station` has the emulators' resources."""
        self.world = World(clock or VirtualClock(), seed)
        self.world.physics = self.bench = WiredRig(suite, self.world, _whole(self.station, suite))
        self.emulators: dict[str, Emulator] = {}
        self.unemulated: set[str] = set()
        """The instruments that have no emulator. Nothing may open them: they are real."""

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
        changes = {"resource": resource, "calibration_due": None}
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


def true_values(
    suite: Suite, serial: str, defect: str | None = None, severity: float = 1.0
) -> dict[str, float]:
    """What a perfect bench would find for each limit, in the spec's unit."""
    unit = make_unit(suite, serial, defect, severity)
    station = _whole(_template(suite)[1], suite)
    truth = rig_of(suite)(unit, World(VirtualClock(), 0), suite.spec, station).truth()
    return {
        id: float(truth[id][0]) * units.factor(truth[id][1], limit.shown_unit)
        for id, limit in suite.spec.limits.items()
        if id in truth and not isinstance(truth[id][0], str)
    }

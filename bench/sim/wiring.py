"""A family's rig, wired to the terminals of a station."""

from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np

from vitalbench.errors import InputError, located_at, suggest
from vitalbench.lookup import load_object
from vitalbench.sim.climate import unit_temperature_c, warmed
from vitalbench.sim.distortions import distorted_input
from vitalbench.sim.faults import PASSIVE_ROLES, Fault, routed
from vitalbench.sim.lab import mains_of
from vitalbench.sim.rig import Rig
from vitalbench.sim.sources import OFF, Bias, Source
from vitalbench.sim.world import World, seeded
from vitalbench.station_file import StationFile
from vitalbench.suite import Suite
from vitalbench.waveform import Array

OPEN_CIRCUIT_OHMS = 1e12
LEAST_WARMING_K = 0.02


def rig_of(suite: Suite) -> type[Rig[Any]]:
    reference = suite.spec.suite.simulator if suite.spec.suite else None
    with located_at(f"{suite.spec_path}: suite.simulator"):
        if reference is None:
            raise InputError("is missing, so this suite needs hardware. Give --station FILE.")
        found = load_object(reference, suite.folder)
        if not (isinstance(found, type) and issubclass(found, Rig)):
            raise InputError(f"{reference!r} is not a rig. Derive it from vitalbench.sim.Rig.")
        if lacking := sorted(found.__abstractmethods__):
            raise InputError(f"{reference!r} is not a whole rig. Give it {', '.join(lacking)}.")
    return found


def make_unit(suite: Suite, serial: str, defect: str | None, severity: float = 1.0) -> Any:
    """The serial number alone decides a unit's manufacturing spread."""
    rig = rig_of(suite)
    unit = rig.make_unit(seeded("unit", suite.name, serial))
    if defect is None:
        return unit
    if defect not in rig.defects:
        raise InputError(f"{suite.name} has no defect {defect!r}. {suggest(defect, rig.defects)}")
    for name in rig.defects[defect].changes:
        if not hasattr(unit, name):
            remedy = suggest(name, [each.name for each in fields(unit)])
            raise InputError(f"The defect {defect!r} changes {name!r}, which no unit has. {remedy}")
    return rig.defects[defect].applied_to(unit, severity)


class WiredRig:
    """The world's physics. `defect` and `severity` apply to the next unit that is loaded."""

    def __init__(self, suite: Suite, world: World, station: StationFile) -> None:
        self.defect: str | None = None
        self.severity = 1.0
        self.serial = ""
        self.rig: Rig[Any] | None = None
        self._suite, self._world, self._station = suite, world, station
        self._faults: tuple[Fault, ...] = ()
        self._signals: dict[str, list[str]] = {}
        self._unit: Any = None
        self._arranged: list[str] = []
        for signal, terminal in station.wiring.get(suite.name, {}).items():
            self._signals.setdefault(terminal, []).append(signal)

    def load_unit(self, serial: str) -> None:
        unit = make_unit(self._suite, serial, self.defect, self.severity)
        for timeline in self._world.timelines.values():
            timeline.forget_past()
        self.serial, self._faults = serial, self._world.faults
        self._unit, self._arranged = unit, []
        self.rig = self._rig_around(unit)

    def _rig_around(self, unit: Any) -> Rig[Any]:
        return rig_of(self._suite)(unit, self._world, self._suite.rig_spec, self._station)

    def _in_chamber(self, rig: Rig[Any], signal: str, terminal: str, t: Array) -> Array:
        """Bring the unit to its present temperature, and give what faults add to the air's."""
        air = rig.output(signal)
        celsius = unit_temperature_c(air, float(t[-1]))
        if abs(celsius - rig.temperature_c) > LEAST_WARMING_K:
            if rig.per_kelvin:  # a new rig, because one may keep what it computed from its unit
                arranged_s = rig.arranged_s
                self.rig = rig = self._rig_around(warmed(self._unit, rig.per_kelvin, celsius))
                for setup in self._arranged:
                    rig.arrange(setup)
                rig.arranged_s = arranged_s
            rig.temperature_c = celsius
        return air(t) - self._world.timelines[terminal](t)

    def arrange(self, setup: str) -> None:
        if not setup:  # the operator looks over a test that needs no arrangement
            return
        if self.rig is None or setup not in self._suite.spec.setups:
            raise InputError(f"{self._suite.name} is served, with no unit or no setup {setup!r}.")
        if not any(fault.place == "setup" and fault.target == setup for fault in self._faults):
            self.rig.arrange(setup)
            self._arranged.append(setup)

    def sense(self, terminal: str, t: Array) -> Array:
        signals = self._signals.get(terminal, [])
        if not signals and terminal == self._station.thermometer.removesuffix(":"):
            return np.full(len(t), self._world.room_c)
        if self.rig is None or not signals:
            return np.zeros(len(t))
        first, *others = (self._input(self.rig, signal, terminal, t) for signal in signals)
        return sum(others, first)

    def _input(self, rig: Rig[Any], signal: str, terminal: str, t: Array) -> Array:
        name, faults = routed(signal, self._faults)
        source: Source = partial(rig.sense, name)
        timeline = self._world.timelines.get(terminal)
        about = self._suite.rig_spec.signals.get(signal)
        if about and about.role == "chamber":
            return self._in_chamber(rig, signal, terminal, t)
        if timeline and about and about.role not in PASSIVE_ROLES:
            # A source reads back its load, and `Rig.output` has applied the faults of its lead.
            forced = timeline.at(t[-1]) if len(t) else OFF
            if isinstance(forced, Bias) and forced.unit == "A" and _is_open(faults):
                return OPEN_CIRCUIT_OHMS * forced(t)
            return source(t)
        for fault in faults:
            source = distorted_input(source, fault, mains_of(self._world, signal))
        return source(t)

    def console_reply(self, terminal: str, command: str) -> str | None:
        signal = next(iter(self._signals.get(terminal, [])), "")
        if self.rig is None or _is_open(routed(signal, self._faults)[1]):
            return None
        return self.rig.console_reply(signal, command)

    def source_ohms(self, terminal: str) -> float:
        rig, signals = self.rig, self._signals.get(terminal, [])
        return max((rig.source_ohms(signal) for signal in signals), default=0.0) if rig else 0.0

    def transmit(self, terminal: str, start_s: float, end_s: float) -> bytes:
        if self.rig is None:
            return b""
        # One receiver hears every sender, whichever channel the wiring names.
        heard = [s for t, all_s in self._signals.items() if _on(terminal, t) for s in all_s]
        return b"".join(self._heard(self.rig, signal, start_s, end_s) for signal in heard)

    def _heard(self, rig: Rig[Any], signal: str, start_s: float, end_s: float) -> bytes:
        faults = routed(signal, self._faults)[1]
        late_s = sum(fault.size for fault in faults if fault.kind == "delay")
        return b"" if _is_open(faults) else rig.transmit(signal, start_s - late_s, end_s - late_s)


def _is_open(faults: list[Fault]) -> bool:
    return any(fault.kind == "open" for fault in faults)


def _on(receiver: str, terminal: str) -> bool:
    return receiver in (terminal, terminal.partition(":")[0])

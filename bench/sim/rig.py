"""The physics of one sensor family: a unit, its defects, and the phantoms around it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar

import numpy as np

from vitalbench.conditions import Conditions
from vitalbench.sim.climate import ROOM_C
from vitalbench.sim.distortions import distorted_output
from vitalbench.sim.faults import routed
from vitalbench.sim.lab import Lab, mains_of
from vitalbench.sim.sources import Timeline
from vitalbench.sim.world import World, seeded
from vitalbench.spec import Spec
from vitalbench.station_file import StationFile
from vitalbench.waveform import Array

Unit = TypeVar("Unit")
Truths: TypeAlias = dict[str, tuple[float, str]]
"""By the id of each limit, its true value and that value's unit."""


@dataclass(frozen=True)
class Defect:
    """A fault of manufacture, which fails the limits in `breaks` on any serial number.

    `changes` gives the unit's parameters their faulty values: a number, or a function of the
    sound value.
    """

    description: str
    breaks: tuple[str, ...]
    changes: Mapping[str, float | Callable[[float], float]]

    def applied_to(self, unit: Any, severity: float = 1.0) -> Any:
        """The unit with this defect. A `severity` from 0 to 1 gives a milder case of it."""
        changed = {}
        for name, change in self.changes.items():
            sound = getattr(unit, name)
            faulty = change(sound) if callable(change) else change
            changed[name] = faulty if severity == 1 else sound + severity * (faulty - sound)
        return replace(unit, **changed)


class Rig(ABC, Generic[Unit]):
    """One unit on the bench, from its loading to the next unit's.

    A unit is a frozen dataclass of physical parameters. The rig sees the instruments only as
    signals, under the names that the spec gives them.
    """

    defects: ClassVar[Mapping[str, Defect]] = {}
    bench_faults: ClassVar[Mapping[str, str]] = {}
    """The rig's own physical faults, each with its description. Ask `has_fault` for them."""

    per_kelvin: ClassVar[Mapping[str, float]] = {}
    """For parameters of the unit, the share by which each grows for a kelvin above 23 °C."""
    temperature_c: float = ROOM_C
    """The unit's own, as it was when the chamber was last read."""

    @staticmethod
    @abstractmethod
    def make_unit(random: np.random.Generator) -> Unit:
        """A sound unit, with its manufacturing spread drawn from `random`."""

    def __init__(self, unit: Unit, world: World, spec: Spec, station: StationFile) -> None:
        assert spec.suite
        self.unit = unit
        self.world = world
        self.conditions = Conditions(spec.conditions)
        self.setup = ""
        """The arrangement that the operator made last."""
        self.arranged_s = world.clock.now()
        self._spec, self._station, self._suite = spec, station, spec.suite.name
        self._wiring = station.wiring.get(self._suite, {})
        self.lab = Lab(world)
        """The disturbances of the ordinary lab. A rig has only those that it takes from here."""
        # Mangled, because users' rigs have private attributes of their own.
        self.__faults, self.__lab = world.faults, self.lab
        self.__outputs: dict[str, Timeline] = {}

    def has_fault(self, name: str) -> bool:
        """Whether `--fault` has switched on this one of `bench_faults`."""
        return any(fault.place == "rig" and fault.target == name for fault in self.__faults)

    @abstractmethod
    def truth(self) -> Truths:
        """Each limit's true value and its unit, from the unit and the conditions alone."""

    @abstractmethod
    def sense(self, signal: str, t: Array) -> Array:
        """The true quantity on an input at rising times that have passed: see `World.sense`.

        Signals that share a terminal are added, so give zeros for one that is not connected.
        """

    def transmit(self, signal: str, start_s: float, end_s: float) -> bytes:
        """What the unit's radio sends after `start_s`, up to `end_s`."""
        return b""

    def console_reply(self, signal: str, command: str) -> str | None:
        """What the unit's firmware answers on its serial port, or `None` for silence."""
        return None

    def source_ohms(self, signal: str) -> float:
        """The resistance behind an input, which the instrument loads in the ordinary lab."""
        return 0.0

    def answer(self, question: str) -> bool:
        """What an operator who looks at the unit would say to `bench.ask(question)`."""
        raise NotImplementedError(f"Give the rig an answer method, for {question!r}")

    def arrange(self, setup: str) -> None:
        """Do what the setup's instruction asks of the operator."""
        self.setup, self.arranged_s = setup, self.world.clock.now()
        self.__lab.rearrange(setup)

    def output(self, signal: str) -> Timeline:
        """What reaches the rig from the instrument on this signal: volts, amperes, mm or ml."""
        if signal not in self.__outputs:
            source, faults = routed(signal, self.__faults)
            unwired = source not in self._wiring and source in self._spec.signals
            timeline = Timeline() if unwired else self.world.timelines[self._wiring[source]]
            for fault in faults:
                timeline = distorted_output(timeline, fault, mains_of(self.world, signal))
            self.__outputs[signal] = timeline
        return self.__outputs[signal]

    def constant(self, name: str) -> float:
        """The true value, in the spec's unit, of a constant that the station states imperfectly."""
        wanted, given = self._spec.constants[name], self._station.constants.get(self._suite, {})
        stated = wanted.assumed if wanted.assumed and name not in given else given[name]
        value, u = stated.in_unit(wanted.unit)
        value += u * float(seeded(self.world.station_seed, "constant", name).standard_normal())
        gains = [f.size for f in self.__faults if f.place == "constant" and f.target == name]
        return value * math.prod(gains)

    def noise(self, name: str, rms: float, count: int) -> Array:
        """White noise that follows the run's seed."""
        return self.world.random(f"rig {name}").normal(0.0, rms, count)

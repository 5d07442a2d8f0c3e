"""The one physical world that all emulators of a station share."""

import hashlib
import threading
from collections import defaultdict
from typing import Literal, Protocol, TypeAlias

import numpy as np

from vitalbench.clock import Clock
from vitalbench.sim.faults import Fault
from vitalbench.sim.sources import Source, Timeline
from vitalbench.waveform import Array

Realism: TypeAlias = Literal["ideal", "ordinary"]


def seeded(*parts: object) -> np.random.Generator:
    """A random stream that depends on `parts` alone, on every machine."""
    digest = hashlib.sha256("\0".join(map(str, parts)).encode(errors="replace")).digest()
    return np.random.default_rng(int.from_bytes(digest))


class Physics(Protocol):
    """What lies between the terminals. A terminal is `"instrument:channel"`, or `"instrument"`."""

    def sense(self, terminal: str, t: Array) -> Array: ...

    def transmit(self, terminal: str, start_s: float, end_s: float) -> bytes: ...

    def source_ohms(self, terminal: str) -> float: ...


class World:
    """What joins the emulators to a rig: the clock, the seeds and the signals between them."""

    def __init__(self, clock: Clock, seed: int, realism: Realism = "ideal") -> None:
        self.clock = clock
        self.seed = seed
        self.station_seed = seed
        """Decides what stays the same from run to run: the errors of instruments and constants."""
        self.realism = realism
        self.room_c = 23.0
        """What the station's `thermometer` senses. No rig feels it."""
        self.faults: tuple[Fault, ...] = ()
        """What is wrong with the bench. A change applies from the next unit that is loaded."""
        self.physics: Physics | None = None
        self.timelines: defaultdict[str, Timeline] = defaultdict(Timeline)
        self._streams: dict[str, np.random.Generator] = {}
        self._lock = threading.RLock()

    def random(self, name: str) -> np.random.Generator:
        """The stream of noise or errors called `name`. Streams do not disturb each other."""
        if name not in self._streams:
            self._streams[name] = seeded(self.seed, name)
        return self._streams[name]

    def drive(self, terminal: str, source: Source) -> None:
        """From now on, this output follows `source`."""
        self.timelines[terminal].set(self.clock.now(), source)

    def sense(self, terminal: str, t: Array) -> Array:
        """The true quantity at an input, at rising times that have already passed.

        That is volts, or S/m or °C at a probe. At a source it is what the load answers:
        amperes to a voltage, volts to a current. An unwired terminal gives zeros.
        """
        with self._lock:
            return self.physics.sense(terminal, t) if self.physics else np.zeros(len(t))

    def transmit(self, terminal: str, start_s: float, end_s: float) -> bytes:
        """What a unit's radio sent to this receiver after `start_s`, up to `end_s`."""
        with self._lock:
            return self.physics.transmit(terminal, start_s, end_s) if self.physics else b""

    def source_ohms(self, terminal: str) -> float:
        """The resistance of whatever drives an input. It is zero on the ideal bench."""
        if self.realism == "ideal" or self.physics is None:
            return 0.0
        return self.physics.source_ohms(terminal)

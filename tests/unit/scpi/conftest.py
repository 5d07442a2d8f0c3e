from contextlib import ExitStack
from dataclasses import dataclass, field

import numpy as np
import pytest
import tomli_w
from emulated import Emulated

from vitalbench.instruments.station import Station
from vitalbench.sim.clock import VirtualClock
from vitalbench.sim.emulators.registry import find_emulator
from vitalbench.sim.radio import ring_frame, xbee_samples
from vitalbench.sim.world import World
from vitalbench.station_file import load_station


@dataclass
class Signals:
    """Physics in which each terminal senses a given function of time."""

    at: dict = field(default_factory=dict)

    def sense(self, terminal, t):
        return self.at.get(terminal, np.zeros_like)(t) + np.zeros(len(t))


class Bench(Emulated):
    """One emulator called `box`, and its driver."""

    def __init__(self, model, seed=1, timeout_s=5.0, clock=None, **options):
        super().__init__("box", model, Signals(), seed, clock, options)
        self.signals = self.world.physics.at
        self.driver = self.new_driver(timeout_s, options)

    def output(self, channel=""):
        return self.world.timelines[self.emulator.terminal(channel)].at(self.clock.now())

    def sent(self):
        """The commands since the last look, without the error checks between them."""
        commands = [line for line in self.emulator.log if line != ":SYST:ERR?"]
        self.emulator.log.clear()
        return commands


@pytest.fixture
def bench():
    with ExitStack() as stack:

        def make(model, opened=True, **settings):
            made = stack.enter_context(Bench(model, **settings))
            if opened:
                made.identity = made.driver.open()
                made.sent()
            return made

        yield make


class Desk:
    """Emulators and a station that reaches them. `cables` lead to an input from an output."""

    def __init__(self, folder, models, cables, seed, entries):
        self.world, self.cables = World(VirtualClock(), seed), cables
        self.world.physics = self
        self.emulators = {
            n: find_emulator(m)(n, self.world, entries.get(n, {}).get("options"))
            for n, m in models.items()
        }
        self.path = folder / "station.toml"
        instruments = {
            name: {"driver": models[name], "resource": emulator.start(), "timeout": "30 s"}
            for name, emulator in self.emulators.items()
        }
        for name, entry in entries.items():
            instruments[name] = instruments.get(name, {}) | entry
        self.path.write_text(tomli_w.dumps({"name": "desk", "instruments": instruments}))
        self.station = Station(load_station(self.path), self.path, self.world.clock)

    def sense(self, terminal, t):
        if terminal == "meter":
            return np.full(len(t), 0.8)
        own = self.world.timelines[terminal].at(t[-1])
        if getattr(own, "unit", "") == "V":
            return own(t) / 1e6
        if terminal in self.cables:
            return self.world.timelines[self.cables[terminal]](t)
        return own(t) * 1e6 if getattr(own, "unit", "") == "A" else np.zeros(len(t))

    def transmit(self, terminal, start_s, end_s):
        if terminal == "ring":
            numbers = range(int(start_s * 60) + 1, int(end_s * 60) + 1)
            return b"".join(ring_frame(number, 100) for number in numbers)
        return xbee_samples(1, {0: [512] * 5}) * (int(end_s * 2) - int(start_s * 2))

    def live(self):
        """The outputs that are not at rest."""
        coming = self.world.clock.now() + np.linspace(0, 1, 97)
        return [
            name for name, line in self.world.timelines.items() if abs(line(coming)).max() > 0.03
        ]


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.setenv("VITALBENCH_LOCK_DIR", str(tmp_path / "locks"))
    made = []

    def make(models, cables=None, seed=1, **entries):
        made.append(Desk(tmp_path, models, cables or {}, seed, entries))
        return made[-1]

    yield make
    for each in made:
        each.station.close()
        for emulator in each.emulators.values():
            emulator.stop()

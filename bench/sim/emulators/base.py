"""What every emulator has: a place in the world, a way to start and stop, and faults."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from vitalbench.errors import InputError, suggest
from vitalbench.sim.world import World, seeded

HOST = "127.0.0.1"


@dataclass
class _Armed:
    kind: str
    on: str
    times: float


class Emulator(ABC):
    """A simulated instrument. It answers a driver, and drives or senses the simulated world."""

    faults: ClassVar[tuple[str, ...]] = ()
    """The faults that `inject` can switch on."""

    def __init__(self, name: str, world: World, options: Mapping[str, Any] | None = None) -> None:
        """`options` is the instrument's table of that name in the station file."""
        self.name = name
        self.world = world
        self.clock = world.clock
        self.options = dict(options or {})
        self.log: list[str] = []
        """Every command received, oldest first."""
        self._armed: list[_Armed] = []

    @abstractmethod
    def start(self) -> str:
        """Listen on a free loopback port, and return the `resource` that reaches it."""

    @abstractmethod
    def stop(self) -> None:
        """Stop answering, and close every connection."""

    def terminal(self, channel: str | int = "") -> str:
        """A channel's name as a station file wires it: `instrument:channel`, or `instrument`."""
        return f"{self.name}:{channel}" if channel != "" else self.name

    def error_within(self, what: str, limit: float) -> float:
        """This instrument's own fixed error, somewhere within its data sheet's ± `limit`."""
        return limit * float(seeded(self.world.station_seed, self.name, what).uniform(-1, 1))

    def inject(self, kind: str, on: str = "", times: float = 1) -> None:
        """Misbehave at the next `times` commands that contain `on`; `math.inf` is for good."""
        if kind not in self.faults:
            raise InputError(f"{self.name} has no fault {kind!r}. {suggest(kind, self.faults)}")
        self._armed.append(_Armed(kind, on.lower(), times))

    def strikes(self, kind: str, command: str = "") -> bool:
        """Whether an injected fault of this kind strikes this command, using it up if so."""
        for armed in self._armed:
            if armed.kind == kind and armed.times > 0 and armed.on in command.lower():
                armed.times -= 1
                return True
        return False

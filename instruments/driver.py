"""What every driver has, whatever its roles."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from vitalbench.clock import Clock, RealClock
from vitalbench.errors import InputError, InstrumentError, suggest
from vitalbench.instruments.links.tap import Tap


@dataclass(frozen=True)
class Connection:
    """One `[instruments.NAME]` table of the station file, as a driver receives it."""

    name: str
    resource: str
    clock: Clock = field(default_factory=RealClock)
    timeout_s: float = 5.0
    options: Mapping[str, Any] = field(default_factory=dict)
    ceilings: Mapping[str, float] = field(default_factory=dict)
    """The station holds each call to these. A driver holds what it sets of its own accord."""
    tap: Tap = field(default_factory=Tap, repr=False, compare=False)
    """What the links of the built-in drivers pass their bytes through, for `--trace`."""


@dataclass(frozen=True)
class Identity:
    """What an instrument says it is. An emulator says that it is `simulated`."""

    maker: str
    model: str
    serial: str = ""
    firmware: str = ""
    simulated: bool = False


class Driver(ABC):
    """Base of all drivers. Making one checks its options and touches nothing; `open` connects."""

    roles: ClassVar[tuple[str, ...]]
    """The names of the roles that the driver implements."""

    emulator: ClassVar[type | str | None] = None
    """What stands in for a lab's own instrument in simulation: a class derived from
    `vitalbench.sim.Emulator`, its `module:Class`, or the name of a built-in driver."""

    defaults: ClassVar[Mapping[str, Any]] = {}
    """The keys that its `options` table may have, with their values when absent."""

    libraries: ClassVar[tuple[str, ...]] = ()
    """The slow modules that it imports late. The watchdog loads them before they are needed."""

    safe_unopened: ClassVar[bool] = False
    """Whether `make_safe` works without `open`, which saves the watchdog that time."""

    def __init__(self, connection: Connection) -> None:
        for key in connection.options.keys() - self.defaults.keys():
            raise InputError(f"options.{key}: unknown option. {suggest(key, self.defaults)}")
        self.connection = connection
        self.name = connection.name
        self.clock = connection.clock
        self.options = {**self.defaults, **connection.options}

    def check_channel(self, role: str, channel: str) -> None:  # noqa: B027
        """Raise `InputError` if the wiring names a channel that cannot serve this role."""

    @abstractmethod
    def open(self) -> Identity:
        """Connect and check that this is the expected model. Switch nothing on."""

    @abstractmethod
    def make_safe(self) -> None:
        """Switch every output off and stop all motion, whatever state the link was left in."""

    def check_outputs(self) -> None:  # noqa: B027
        """Raise `InstrumentError` if an output has failed. It is asked after each measurement."""

    def self_test(self) -> str:
        """Run the instrument's own test and say what it found; raise if it fails."""
        return "has no self-test"

    @abstractmethod
    def close(self) -> None:
        """Release the connection. Called even if `open` failed."""

    def _require(self, what: str, value: float, low: float, high: float, unit: str) -> None:
        """Refuse what the instrument cannot do, since it might do the nearest thing instead."""
        if not low <= value <= high:
            problem = f"cannot do {value:g} {unit}"
            remedy = f"Ask for {low:g} to {high:g} {unit}, or use another instrument."
            raise InstrumentError(self.name, what, problem, remedy)

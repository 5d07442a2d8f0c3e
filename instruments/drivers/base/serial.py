"""What the drivers of all serial instruments have in common."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar

from vitalbench.errors import InstrumentError
from vitalbench.instruments.driver import Connection
from vitalbench.instruments.drivers.base.checked import CheckedDriver
from vitalbench.instruments.links.serial import SerialLink


class SerialDriver(CheckedDriver):
    """A subclass gives `baud_rate` among its `defaults`."""

    example_resource = "COM3"
    safe_unopened = True
    needs: ClassVar[str] = ""
    """How the instrument must be set before it answers."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self.link = SerialLink(connection, self.options["baud_rate"], self.needs)

    def close(self) -> None:
        self.link.close()

    def _resynchronize(self) -> None:
        """Skip every stale reply. This much serves a protocol that numbers its replies."""
        self.link.discard()

    @contextmanager
    def _exchange(self, command: str, takes_s: float = 0.0) -> Iterator[None]:
        if not self.link.in_step:
            with self.link.exchange(command):
                self._resynchronize()
            self.link.in_step = True
        with self.link.exchange(command, takes_s):
            yield

    def _wrong_model(self, command: str, found: str, wanted: str) -> InstrumentError:
        remedy = "Check its `driver` and `resource` in the station file."
        return InstrumentError(self.name, command, f"is {found}, not {wanted}", remedy)


class MovingDriver(SerialDriver):
    """An instrument with a motor."""

    @abstractmethod
    def _halt(self) -> None:
        """Stop all motion and confirm it."""

    def make_safe(self) -> None:
        try:
            self._halt()
        except InstrumentError:
            # The first try may have been what found the port dead, or met a stale reply.
            self._halt()

    def _waits(self, command: str, expected_s: float, longest_s: float) -> Iterator[None]:
        """Sleep for as long as a motion should take, then poll ever more rarely."""
        deadline = self.clock.now() + longest_s + self.connection.timeout_s
        self.clock.sleep(expected_s)
        pause_s = 0.02
        while True:
            yield
            if self.clock.now() > deadline:
                self.make_safe()
                remedy = "Check that nothing holds it back, and that nobody touched its controls."
                raise InstrumentError(self.name, command, "did not finish in time", remedy)
            self.clock.sleep(pause_s)
            pause_s = min(2 * pause_s, 0.5)

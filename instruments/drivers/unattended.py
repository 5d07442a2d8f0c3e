"""Nobody at the bench, as in continuous integration."""

from collections.abc import Mapping
from typing import Any, ClassVar

from vitalbench.errors import BenchError
from vitalbench.instruments.driver import Connection, Driver, Identity


class Unattended(Driver):
    """One unit is on the bench already, in the setup `in_place`. Every change is refused."""

    roles = ("operator",)
    defaults: ClassVar[Mapping[str, Any]] = {"simulated": False}

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self.in_place = ""
        self._serial: str | None = None

    def open(self) -> Identity:
        return Identity("", "Nobody", simulated=bool(self.options["simulated"]))

    def load_unit(self, serial: str) -> None:
        if self._serial not in (None, serial):
            raise BenchError(
                f"Nobody is at the bench to change unit {self._serial} for {serial}. "
                "Test one unit, or give the station's [operator] another driver."
            )
        self._serial = serial

    def arrange(self, setup: str, instruction: str) -> None:
        if setup != self.in_place:
            raise BenchError(
                f"Nobody is at the bench to change to the setup {setup}. "
                "Leave this test out with --only, or run it with an operator."
            )

    def answer(self, question: str) -> bool:
        raise BenchError(
            f"Nobody is at the bench to answer: {question} "
            "Leave this test out with --only, or run it with an operator."
        )

    def make_safe(self) -> None:
        """It has no output."""

    def close(self) -> None:
        """It has no connection."""

"""What the drivers of all SCPI instruments have in common."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from vitalbench.errors import InstrumentError
from vitalbench.instruments.driver import Connection, Identity
from vitalbench.instruments.drivers.base.checked import CheckedDriver
from vitalbench.instruments.links.scpi import ScpiLink
from vitalbench.instruments.links.scpi_dialect import STANDARD, Dialect


class ScpiDriver(CheckedDriver):
    defaults: ClassVar[Mapping[str, Any]] = {"visa_library": "", "baud_rate": 9600}

    models: ClassVar[str]
    """A regular expression for the model field of `*IDN?`."""

    family: ClassVar[str]
    """The same, for people."""

    example_resource = "TCPIP::192.0.2.10::5025::SOCKET"
    libraries = ("pyvisa", "pyvisa_py")
    safe_unopened = True
    self_test_s: ClassVar[float] = 30.0
    """Zero for a series that has no `*TST?`."""

    dialect: ClassVar[Dialect] = STANDARD

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        library, baud_rate = self.options["visa_library"], self.options["baud_rate"]
        self.link = ScpiLink(connection, library, baud_rate, self.dialect)
        self._identified = False

    def open(self) -> Identity:
        identity = self._identify()
        for command in self.dialect.clear_status:
            self.link.send(command)
        self._prepare()
        return identity

    def _identify(self) -> Identity:
        self._identified = False
        identity = self.link.open()
        if not re.fullmatch(self.models, identity.model, re.IGNORECASE):
            self.link.close()
            problem = f"is a {identity.maker} {identity.model}, not a {self.family}"
            remedy = "Check its `driver` and `resource` in the station file."
            raise InstrumentError(self.name, "*IDN?", problem, remedy)
        self._adapt(identity.model)
        self._identified = True
        return identity

    def _adapt(self, model: str) -> None:
        """Take note of what this model of the family has, without a word to it."""

    def _prepare(self) -> None:
        """Bring the instrument to a known state."""

    def _safe_commands(self) -> Sequence[str]:
        return ()

    def _confirm_safe(self) -> None:
        """Read back that the safe commands took effect."""

    def make_safe(self) -> None:
        if not self._safe_commands():
            return
        if not self._identified:
            self._identify()  # another kind of instrument could take these commands amiss
        commands = self._safe_commands()
        if self.link.in_step:
            try:
                for command in commands:
                    self.link.send(command)
                self._confirm_safe()
                return
            except InstrumentError:
                pass  # tried again below, and reported if that fails too
        self.link.resynchronize(urgent=commands)
        for command in commands:
            self.link.send(command)
        self._confirm_safe()

    def self_test(self) -> str:
        if not self.self_test_s:
            return super().self_test()
        if result := self.link.number("*TST?", takes_s=self.self_test_s):
            problem = f"failed its self-test with result {result:g}"
            remedy = (
                "Unplug its inputs and outputs and try again. If it still fails, have it repaired."
            )
            raise InstrumentError(self.name, "*TST?", problem, remedy)
        return "passed its self-test"

    def close(self) -> None:
        self._identified = False
        self.link.close()

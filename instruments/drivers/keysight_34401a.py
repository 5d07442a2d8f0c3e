"""HP and Agilent 34401A multimeter, over GPIB.

Commands: Agilent, 34401A User's Guide. Figures: the one-year limits of its Service Guide's gain
verification; docs/instruments/scpi.md says which of them were confirmed.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

from vitalbench.errors import InputError
from vitalbench.instruments.driver import Connection
from vitalbench.instruments.drivers.base.multimeter import ScpiMultimeter


class Keysight34401A(ScpiMultimeter):
    """It cannot be asked for the mains frequency, so that is an option."""

    family = "Keysight 34401A"
    models = "34401A"
    example_resource = "GPIB0::22::INSTR"
    defaults: ClassVar[Mapping[str, Any]] = {**ScpiMultimeter.defaults, "mains_hz": 50}
    ranges: ClassVar = {
        "VOLT": {0.1: (50, 35), 1.0: (40, 7), 10.0: (35, 5), 100.0: (45, 6), 1000.0: (45, 10)},
        "CURR": {1e-2: (500, 200), 0.1: (500, 50), 1.0: (1000, 100), 3.0: (1200, 200)},
    }
    resolutions: ClassVar = {1: 30e-6, 10: 1e-6, 100: 0.3e-6}  # with the added noise at 1 cycle
    zero_command = ":SENS:ZERO:AUTO ONCE"

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        if self.options["mains_hz"] not in (50, 60):
            raise InputError("options.mains_hz: choose 50 or 60.")
        self._mains_hz = float(self.options["mains_hz"])

    def _prepare(self) -> None:
        self.link.send("*RST", takes_s=2.0)
        self.link.send(":TRIG:DEL 0")
        self.link.set(":INP:IMP:AUTO", "ON")

    def _autorange(self) -> None:
        """It ranges only while it takes a reading."""
        for command in (":SENS:VOLT:RANG:AUTO ON", ":SENS:VOLT:NPLC 1", ":SAMP:COUN 1"):
            self.link.send(command)
        self.link.number(":READ?", takes_s=1.0)

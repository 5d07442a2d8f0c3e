"""Atlas Scientific EZO-EC conductivity circuit, in UART mode.

Commands and the ±2 % accuracy: Atlas Scientific, EZO-EC Embedded Conductivity Circuit data sheet,
version 6.2. The probes' ranges and the resolution are unconfirmed.
"""

import math
import re
from collections.abc import Mapping
from typing import Any, ClassVar

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InstrumentError
from vitalbench.instruments.driver import Identity
from vitalbench.instruments.drivers.base.serial import SerialDriver
from vitalbench.instruments.links.serial import CHECK_THE_LINE
from vitalbench.reading import Reading, mean_of, uncertain

GAIN = 0.02
S_M_PER_US_CM = 1e-4
READINGS = 3
READING_S = 1.0
NUMBER = r"\d+(?:\.\d+)?"
# A probe's cell constant, and its range in µS/cm.
PROBES = {0.1: (0.07, 50e3), 1.0: (5.0, 200e3), 10.0: (10.0, 1e6)}
CODES = {
    "*ER": ("refused the command", "It needs firmware 2.10 or later. " + CHECK_THE_LINE),
    "*OV": ("has too high a supply voltage", "Supply it with 3.3 to 5 V."),
    "*UV": ("has too low a supply voltage", "Supply it with 3.3 to 5 V."),
    "*RS": ("restarted", "Check its power supply."),
    "*RE": ("restarted", "Check its power supply."),
}


def parse_reply(reply: bytes, pattern: str) -> str:
    """The line, if any, that comes ahead of `*OK`."""
    text = reply.decode("latin-1")
    whole = rf"({pattern})\r\*OK\r" if pattern else r"()\*OK\r"
    if not (match := re.fullmatch(whole, text, re.ASCII | re.IGNORECASE)):
        raise ValueError(text)
    return match[1]


class EzoEc(SerialDriver):
    """Replies have no checksum, so a value is the mean of three readings that must agree."""

    roles = ("conductivity_meter",)
    needs = "It must be in UART mode, with its light green."
    defaults: ClassVar[Mapping[str, Any]] = {
        "baud_rate": 9600,
        "probe_k": 1.0,
        "linearity_percent": 0.25,
    }

    def open(self) -> Identity:
        self.link.in_step = False
        _, kind, firmware = self._ask("i", r"\?I,[\w.]+,[\d.]+").split(",")
        if kind.upper() != "EC":
            raise self._wrong_model("i", f"an EZO-{kind}", "an EZO-EC")
        for command in ("O,EC,1", "O,TDS,0", "O,S,0", "O,SG,0"):
            self._ask(command)
        probe_k = float(self._ask("K,?", rf"\?K,{NUMBER}")[3:])
        if not math.isclose(probe_k, self.options["probe_k"], rel_tol=0.01):
            remedy = "Set `options.probe_k`, or set the circuit for its probe and calibrate it."
            raise InstrumentError(self.name, "K,?", f"is set for a probe of K {probe_k:g}", remedy)
        if self._ask("Cal,?", r"\?CAL,\d").endswith("0"):
            remedy = "Calibrate it dry and in standard solutions, as its data sheet describes."
            raise InstrumentError(self.name, "Cal,?", "has no calibration", remedy)
        name = self._ask("Name,?", r"\?NAME,[ -~]*")[6:].strip()
        return Identity("Atlas Scientific", "EZO-EC", name, firmware, name == "SIMULATED")

    def make_safe(self) -> None:
        """It has no output to switch off."""

    def self_test(self) -> str:
        supply_v = float(self._ask("Status", rf"\?STATUS,[A-Z],{NUMBER}").split(",")[2])
        if not 3.1 < supply_v < 5.5:
            problem = f"has a supply of {supply_v:g} V"
            raise InstrumentError(self.name, "Status", problem, CODES["*UV"][1])
        return f"has a supply of {supply_v:g} V"

    def conductivity(self, channel: str) -> Reading:
        self.check_channel("conductivity_meter", channel)
        self._ask("T,25")  # told that the liquid is at 25 °C, it compensates nothing
        self._ask("T,?", r"\?T,25(?:\.0*)?")
        values = [float(self._ask("R", NUMBER, READING_S)) for _ in range(READINGS)]
        nearest_k = min(PROBES, key=lambda k: abs(math.log(k / self.options["probe_k"])))
        low, high = PROBES[nearest_k]
        if not low <= min(values) <= max(values) <= high:
            problem = f"reads {values[-1]:g} µS/cm, outside its probe's {low:g} to {high:g}"
            remedy = "Check that the probe is plugged in and immersed, or use one of another K."
            raise InstrumentError(self.name, "R", problem, remedy)
        digit = max(10.0 ** (math.floor(math.log10(max(values))) - 3), 0.01)
        if max(values) - min(values) > GAIN * min(values) + digit:
            problem = f"reads anything from {min(values):g} to {max(values):g} µS/cm"
            remedy = "Let the liquid mix, tap bubbles off the probe, and check the cable."
            raise InstrumentError(self.name, "R", problem, remedy)
        mean = mean_of(values, f"{self.name} repeatability")
        mean += uncertain(0.0, digit / 12**0.5, f"{self.name} resolution")
        bow = mean.x * S_M_PER_US_CM * self.options["linearity_percent"] / 100
        return Accuracy(self.name, gain=GAIN, nonlinearity=bow).level(mean * S_M_PER_US_CM)

    def _ask(self, command: str, pattern: str = "", takes_s: float = 0.0) -> str:
        with self._exchange(command, takes_s):
            self.link.write(command.encode("ascii") + b"\r")
            reply = self.link.read_until(rb"^.*?(\*[A-Z]{2})\r")
            if trouble := CODES.get(reply[1].decode()):
                raise InstrumentError(self.name, command, *trouble)
            return parse_reply(reply[0], pattern)

    def _resynchronize(self) -> None:
        """Replies are not numbered, so ask two things whose answers are unlike any other."""
        self.link.discard()
        # It refuses the first line after power-up, and leaves the factory reading continuously.
        for command in (b"", b"*OK,1", b"C,0"):
            self.link.write(command + b"\r")
            self.clock.sleep(0.3)
        for query, marker in ((b"i\r", rb"\?[Ii],"), (b"C,?\r", rb"\?C,0")):
            self.link.write(query)
            self.link.read_until(marker + rb"[^\r]*\r\*OK\r")

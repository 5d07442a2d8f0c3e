"""The supply role, in the commands of Rigol's DP800 Programming Guide."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InstrumentError
from vitalbench.instruments.driver import Connection
from vitalbench.instruments.drivers.base.scpi import ScpiDriver
from vitalbench.reading import Reading, mean_of, uncertain

SETTLE_S = 0.5
"""For the output to move and the read-back to follow it. An estimate."""

READ_EVERY_S = 0.25
LONGEST_S = 600.0


@dataclass(frozen=True)
class Rating:
    """The volts or the amperes of one output, without the high-resolution option."""

    highest: float
    step: float
    gain: float
    offset: float
    """This and `gain` are the limits of the read-back."""


def _rounded_down(value: float, step: float) -> float:
    """So that the instrument's own rounding cannot take it over a ceiling."""
    return math.floor(value / step + 1e-6) * step


class RigolDP800(ScpiDriver):
    """Its read-back is a few glances a second, and misses a load's short pulses."""

    roles = ("supply",)
    example_resource = "TCPIP::192.0.2.10::INSTR"
    ratings: ClassVar[Mapping[str, Mapping[str, Rating]]]
    """By channel, for `VOLT` and `CURR`."""

    unused: ClassVar[tuple[str, ...]] = ()
    """Outputs that cannot be wired, and are switched off all the same."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self.channels = tuple(self.ratings)
        # The limit of each channel that is known to be on.
        self._limits_a: dict[str, float] = {}

    def _prepare(self) -> None:
        self._limits_a.clear()
        self.link.send("*RST", takes_s=5.0)  # also ends tracking, timers and delayed switching

    def _safe_commands(self) -> Sequence[str]:
        return [f":OUTP CH{channel},OFF" for channel in (*self.channels, *self.unused)]

    def _confirm_safe(self) -> None:
        for channel in (*self.channels, *self.unused):
            self.link.confirm(f":OUTP? CH{channel}", "OFF")

    def make_safe(self) -> None:
        self._limits_a.clear()
        super().make_safe()

    def self_test(self) -> str:
        """It answers like `TopBoard:PASS,BottomBoard:PASS,Fan:PASS`."""
        found = self.link.ask("*TST?", str, takes_s=self.self_test_s)
        if not all(part.endswith(":PASS") for part in found.split(",")):
            remedy = "Switch it off and on. If it still fails, have it repaired."
            raise InstrumentError(self.name, "*TST?", f"failed its self-test: {found}", remedy)
        return "passed its self-test"

    def source_voltage(self, channel: str, level_v: float, limit_a: float) -> Reading:
        self.check_channel("supply", channel)
        rated = self.ratings[channel]
        self._require("source", level_v, 0, rated["VOLT"].highest, "V")
        self._require("limit", limit_a, rated["CURR"].step, rated["CURR"].highest, "A")
        steps = [("CURR", limit_a), ("VOLT", level_v)]
        # The level changes under the tighter of the two limits.
        if limit_a > self._limits_a.pop(channel, math.inf):
            steps.reverse()
        for function, value in steps:
            step = rated[function].step
            self.link.set(f":SOUR{channel}:{function}", _rounded_down(value, step), least=step / 2)
        self.link.send(f":OUTP CH{channel},ON")
        self._limits_a[channel] = limit_a
        self.clock.sleep(SETTLE_S)
        return self._mean(channel, "VOLT", 0.0)

    def measure_voltage(self, channel: str, duration_s: float = 0.1) -> Reading:
        return self._mean(channel, "VOLT", duration_s)

    def measure_current(self, channel: str, duration_s: float = 0.1) -> Reading:
        return self._mean(channel, "CURR", duration_s)

    def off(self, channel: str) -> None:
        self.check_channel("supply", channel)
        self._limits_a.pop(channel, None)
        self.link.send(f":OUTP CH{channel},OFF")
        self.link.confirm(f":OUTP? CH{channel}", "OFF")

    def _mean(self, channel: str, function: str, duration_s: float) -> Reading:
        self.check_channel("supply", channel)
        self._require("measure", duration_s, 0, LONGEST_S, "s")
        end_s = self.clock.now() + duration_s
        values = [self._glance(channel, function)]
        while self.clock.now() < end_s:
            self.clock.sleep(READ_EVERY_S)
            values.append(self._glance(channel, function))
        mean = mean_of(values, f"{self.name} repeatability") if values[1:] else values[0]
        rating = self.ratings[channel][function]
        mean += uncertain(0.0, rating.step / 12**0.5, f"{self.name} resolution")
        label = f"CH{channel} {'volts' if function == 'VOLT' else 'amperes'}"
        return Accuracy(self.name, label, rating.gain, rating.offset).level(mean)

    def _glance(self, channel: str, function: str) -> float:
        value = self.link.number(f":MEAS:{function}? CH{channel}")
        if self.link.word(query := f":OUTP? CH{channel}", "ON", "OFF") == "OFF":
            remedy = "Switch it on with `source_voltage`, and check that no protection has tripped."
            raise InstrumentError(self.name, query, f"channel {channel} is off", remedy)
        if self.link.word(query := f":OUTP:MODE? CH{channel}", "CV", "CC", "UR") != "CV":
            self.off(channel)
            remedy = "Look for a short circuit, or raise the limit if the load needs it."
            problem = f"channel {channel} is at its current limit"
            raise InstrumentError(self.name, query, problem, remedy)
        return value

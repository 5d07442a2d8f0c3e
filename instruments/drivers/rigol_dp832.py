"""Rigol DP832 and DP832A power supplies.

Commands: Rigol, DP800 Programming Guide. Figures: the read-back limits of the DP800 Performance
Verification Manual. docs/instruments/scpi.md says which of them were confirmed.
"""

import math
from collections.abc import Sequence

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InstrumentError
from vitalbench.instruments.driver import Connection
from vitalbench.instruments.drivers.base.scpi import ScpiDriver
from vitalbench.reading import Reading, mean_of, uncertain

HIGHEST_V = {"1": 30.0, "2": 30.0, "3": 5.0}
HIGHEST_A = 3.0
# Fraction of the reading, and offset. Channel 3's volts are unconfirmed.
READ_BACK = {
    "VOLT": {"1": (0.05e-2, 10e-3), "2": (0.05e-2, 10e-3), "3": (0.1e-2, 5e-3)},
    "CURR": dict.fromkeys(HIGHEST_V, (0.15e-2, 5e-3)),
}
STEP = {"VOLT": 10e-3, "CURR": 1e-3}
"""Of settings and readings, without the high-resolution option."""

SETTLE_S = 0.5
"""For the output to move and the read-back to follow it. An estimate."""

READ_EVERY_S = 0.25
LONGEST_S = 600.0


def _rounded_down(value: float, step: float) -> float:
    """So that the instrument's own rounding cannot take it over a ceiling."""
    return math.floor(value / step + 1e-6) * step


class RigolDP832(ScpiDriver):
    """Its read-back is a few glances a second, and misses a load's short pulses."""

    roles = ("supply",)
    family = "Rigol DP832"
    models = "DP832A?"
    example_resource = "TCPIP::192.0.2.10::INSTR"
    channels: Sequence[str] = tuple(HIGHEST_V)

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        # The limit of each channel that is known to be on.
        self._limits_a: dict[str, float] = {}

    def _prepare(self) -> None:
        self._limits_a.clear()
        self.link.send("*RST", takes_s=5.0)  # also ends tracking, timers and delayed switching

    def _safe_commands(self) -> Sequence[str]:
        return [f":OUTP CH{channel},OFF" for channel in self.channels]

    def _confirm_safe(self) -> None:
        for channel in self.channels:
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
        self._require("source", level_v, 0, HIGHEST_V[channel], "V")
        self._require("limit", limit_a, STEP["CURR"], HIGHEST_A, "A")
        steps = [("CURR", limit_a), ("VOLT", level_v)]
        # The level changes under the tighter of the two limits.
        if limit_a > self._limits_a.pop(channel, math.inf):
            steps.reverse()
        for function, value in steps:
            step = STEP[function]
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
        mean += uncertain(0.0, STEP[function] / 12**0.5, f"{self.name} resolution")
        label = f"CH{channel} {'volts' if function == 'VOLT' else 'amperes'}"
        return Accuracy(self.name, label, *READ_BACK[function][channel]).level(mean)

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

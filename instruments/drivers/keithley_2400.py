"""Keithley 2400 and 2401 SourceMeter.

Commands: Keithley, Series 2400 SourceMeter User's Manual (2400S-900-01), section 18. Figures:
the one-year measure specifications of SPEC-2400, revision H.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InstrumentError
from vitalbench.instruments.driver import Connection
from vitalbench.instruments.drivers.base.mains_cycles import mean_level, plan_readings
from vitalbench.instruments.drivers.base.scpi import ScpiDriver
from vitalbench.instruments.links.scpi_dialect import Dialect
from vitalbench.reading import Reading

# Range: (fraction of reading, offset). Each range reaches 105 % of its name.
RANGES = {
    "VOLT": {
        0.2: (0.012e-2, 300e-6),
        2.0: (0.012e-2, 300e-6),
        20.0: (0.015e-2, 1.5e-3),
        200.0: (0.015e-2, 10e-3),
    },
    "CURR": {
        1e-6: (0.029e-2, 300e-12),
        1e-5: (0.027e-2, 700e-12),
        1e-4: (0.025e-2, 6e-9),
        1e-3: (0.027e-2, 60e-9),
        1e-2: (0.035e-2, 600e-9),
        0.1: (0.055e-2, 6e-6),
        1.0: (0.22e-2, 570e-6),
    },
}
UNIT = {"VOLT": "V", "CURR": "A"}
OTHER = {"VOLT": "CURR", "CURR": "VOLT"}
LEAST_LIMIT = {"VOLT": 200e-6, "CURR": 1e-9}
COMPLIANCE_BITS = 1 << 3 | 1 << 16
"""In a reading's status word: at the set limit, or at the top of the range."""

MOST_READINGS = 2500
SETTLE_S = 0.05


class Keithley2400(ScpiDriver):
    """The load's response is read on the fixed range that holds the limit.

    Autoranging would follow the gaps of a pulsed load and clip its pulses.
    """

    roles = ("source_meter", "supply", "multimeter")
    family = "Keithley 2400"
    models = r"MODEL 240[01](-\w+)?"
    dialect = Dialect(serial_break=b"\x03")
    defaults: ClassVar[Mapping[str, Any]] = {
        **ScpiDriver.defaults,
        "rear_terminals": False,
        "four_wire": False,
        "meter_limit_v": 21.0,
        "meter_limit_a": 0.105,
    }

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._mains_hz = 50.0
        self._most = {"VOLT": 210.0, "CURR": 1.05}
        ceiling = {"voltage": math.inf, "current": math.inf, **connection.ceilings}
        self._meter_limit_v = min(self.options["meter_limit_v"], ceiling["voltage"])
        self._meter_limit_a = min(self.options["meter_limit_a"], ceiling["current"])
        # The function and limit of an output that is known to be on.
        self._live: tuple[str, float] | None = None

    def _adapt(self, model: str) -> None:
        self._most["VOLT"] = 21.0 if "2401" in model else 210.0

    def _prepare(self) -> None:
        send, set = self.link.send, self.link.set
        self.off("")  # before the reset, in case a killed run left a current in a coil
        send("*RST", takes_s=2.0)
        set(":OUTP:SMOD", "HIMP")  # off opens the relay; by default it would hold the load at 0 V
        set(":ROUT:TERM", "REAR" if self.options["rear_terminals"] else "FRON")
        set(":SYST:RSEN", "ON" if self.options["four_wire"] else "OFF")
        send(":SENS:FUNC:CONC OFF")
        send(":SOUR:DEL 0")
        send(":SYST:AZER OFF")  # it would leave the load unwatched for two thirds of the time
        self._mains_hz = float(self.link.word(":SYST:LFR?", "50", "60"))

    def _safe_commands(self) -> Sequence[str]:
        return [":ABOR", ":OUTP OFF"]

    def _confirm_safe(self) -> None:
        """A current is switched off into 0 V, and the relay opens only once it has died away."""
        self.link.confirm(":OUTP?", "OFF")
        if self.link.ask(":OUTP:SMOD?", str).upper() == "ZERO":
            self.clock.sleep(SETTLE_S)
            self.link.set(":OUTP:SMOD", "HIMP")

    def make_safe(self) -> None:
        self._live = None
        super().make_safe()

    def source_voltage(self, channel: str, level_v: float, limit_a: float) -> Reading:
        return self._apply(channel, "VOLT", level_v, limit_a)

    def source_current(self, channel: str, level_a: float, limit_v: float) -> Reading:
        return self._apply(channel, "CURR", level_a, limit_v)

    def measure_voltage(self, channel: str, duration_s: float = 0.1) -> Reading:
        return self._measure(channel, "VOLT", duration_s, self._meter_limit_v)

    def measure_current(self, channel: str, duration_s: float = 0.1) -> Reading:
        return self._measure(channel, "CURR", duration_s, self._meter_limit_a)

    def off(self, channel: str) -> None:
        self.check_channel("supply", channel)
        self._live = None
        self.link.send(":OUTP OFF")
        self._confirm_safe()

    def _apply(self, channel: str, function: str, level: float, limit: float) -> Reading:
        self.check_channel("supply", channel)
        self._source(function, level, limit)
        return self._read(function, 0.0, off_at_limit=True)

    def _source(self, function: str, level: float, limit: float) -> None:
        send, other, most = self.link.send, OTHER[function], self._most
        self._require("source", level, -most[function], most[function], UNIT[function])
        self._require("limit", limit, LEAST_LIMIT[other], most[other], UNIT[other])
        live, self._live = self._live, None
        if live is None or live[0] != function:
            self.off("")
            self.link.set(":SOUR:FUNC", function)
            send(f":SOUR:{function}:RANG:AUTO ON")
            live = None
        # The level changes under the tighter of the two limits.
        loosens = live is not None and limit > live[1]
        if live != (function, limit) and not loosens:
            self._set_limit(other, limit)
        if function == "CURR" and level:  # the load may be a coil, whose current must not be cut
            self.link.set(":OUTP:SMOD", "ZERO")
        # It keeps a level to five digits of its range.
        self.link.set(f":SOUR:{function}", level, 1e-3, 5e-5 * min(RANGES[function]))
        if loosens:
            self._set_limit(other, limit)
        send(":OUTP ON")
        self._live = function, limit
        self.clock.sleep(SETTLE_S)

    def _set_limit(self, function: str, limit: float) -> None:
        """Limit and range must agree at each step, which autoranging sees to."""
        self.link.send(f":SENS:{function}:RANG:AUTO ON")
        self.link.set(f":SENS:{function}:PROT", limit, share=0.01)
        self.link.send(f":SENS:{function}:RANG {limit:.9g}")

    def _measure(self, channel: str, function: str, duration_s: float, limit: float) -> Reading:
        self.check_channel("multimeter", channel)
        self._require("measure", duration_s, 0, MOST_READINGS * 10 / self._mains_hz, "s")
        if self.link.word(":OUTP?", "0", "1") == "1":
            return self._read(function, duration_s)
        if self._live:
            self._live = None
            remedy = "Check its interlock and its temperature, and that nobody pressed a key."
            raise InstrumentError(self.name, ":OUTP?", "its output has switched off", remedy)
        # The manual's "measure only": a voltmeter sources 0 A, and an ammeter 0 V.
        try:
            self._source(OTHER[function], 0.0, limit)
            return self._read(function, duration_s)
        finally:
            self.make_safe()

    def _read(self, function: str, duration_s: float, off_at_limit: bool = False) -> Reading:
        send = self.link.send
        cycles, count = plan_readings(duration_s, self._mains_hz, range(1, 11))
        aperture_s = cycles / self._mains_hz
        self.link.set(":SENS:FUNC", f'"{function}"')
        self.link.set(f":SENS:{function}:NPLC", cycles)
        send(f":FORM:ELEM {function},STAT")
        send(f":TRIG:COUN {count}")
        send(":SYST:AZER ONCE", takes_s=3 * aperture_s)
        # A reading is 28 characters, which take 30 ms at 9600 baud.
        reply = self.link.numbers(":READ?", 2 * count, takes_s=count * (aperture_s + 0.04))
        if any(int(status) & COMPLIANCE_BITS for status in reply[1::2]):
            if off_at_limit:
                self.off("")
            remedy = "Look for a short or an open circuit, or raise the limit if the load needs it."
            raise InstrumentError(self.name, ":READ?", "is at its compliance limit", remedy)
        sourced = self.link.word(":SOUR:FUNC?", "VOLT", "CURR") == function
        top = self.link.number(f":{'SOUR' if sourced else 'SENS'}:{function}:RANG?")
        span = min(RANGES[function], key=lambda name: abs(name * 1.05 - top))
        gain, offset = RANGES[function][span]
        resolution = span * (5e-6 if function == "VOLT" else 1e-5)
        label = f"{span:g} {UNIT[function]}"
        accuracy = Accuracy(self.name, label, gain, offset, resolution=resolution)
        return mean_level(reply[::2], aperture_s, accuracy)

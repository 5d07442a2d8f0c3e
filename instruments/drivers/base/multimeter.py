"""The multimeter role, in the commands that Keysight's bench meters share."""

from collections.abc import Mapping
from typing import Any, ClassVar

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InputError
from vitalbench.instruments.driver import Connection
from vitalbench.instruments.drivers.base.mains_cycles import mean_level, plan_readings
from vitalbench.instruments.drivers.base.scpi import ScpiDriver
from vitalbench.instruments.links.scpi import OverloadError
from vitalbench.reading import Reading

ZERO_DRIFT_OF_RANGE, ZERO_DRIFT_V = 2e-6, 5e-6
"""What zeroing once, and not at each reading, adds."""

MOST_READINGS = 10_000


class ScpiMultimeter(ScpiDriver):
    """Volts are read on the range that fits, and amperes on the range of `options.range_a`.

    A change of current range changes the shunt, which can reset the unit that draws the current.
    """

    roles: ClassVar[tuple[str, ...]] = ("multimeter",)
    ranges: ClassVar[Mapping[str, Mapping[float, tuple[float, float]]]]
    """For `VOLT` and `CURR`, each range's limits in ppm of the reading and ppm of the range."""

    resolutions: ClassVar[Mapping[int, float]]
    """By mains cycles of integration, as a share of the range."""

    zero_command: ClassVar[str] = ":SENS:{function}:ZERO:AUTO ONCE"
    defaults: ClassVar[Mapping[str, Any]] = {**ScpiDriver.defaults, "range_a": 0.1}

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        if self.options["range_a"] not in self.ranges["CURR"]:
            choices = ", ".join(f"{span:g}" for span in self.ranges["CURR"])
            raise InputError(f"options.range_a: choose from {choices}.")
        self._mains_hz = 50.0

    def _prepare(self) -> None:
        self.link.send("*RST", takes_s=2.0)
        self.link.send(":TRIG:DEL 0")
        self.link.set(":SENS:VOLT:IMP:AUTO", "ON")  # over 10 GΩ up to 10 V, in place of 10 MΩ
        self._mains_hz = float(self.link.word(":SYST:LFR?", "+50", "+60", "50", "60"))

    def _autorange(self) -> None:
        self.link.send(":SENS:VOLT:RANG:AUTO ONCE", takes_s=1.0)

    def measure_voltage(self, channel: str, duration_s: float = 0.1) -> Reading:
        self._choose(channel, "VOLT", duration_s)
        self._autorange()
        first = self.link.number(":SENS:VOLT:RANG?")
        *narrower, widest = [
            span for span in self.ranges["VOLT"] if span >= min(first * 0.99, 1000)
        ]
        for span in narrower:
            try:
                return self._read("VOLT", span, duration_s)
            except OverloadError:
                continue  # the signal has grown since the range was chosen
        return self._read("VOLT", widest, duration_s)

    def measure_current(self, channel: str, duration_s: float = 0.1) -> Reading:
        self._choose(channel, "CURR", duration_s)
        return self._read("CURR", self.options["range_a"], duration_s)

    def _choose(self, channel: str, function: str, duration_s: float) -> None:
        self.check_channel("multimeter", channel)
        self._require("measure", duration_s, 0, MOST_READINGS / self._mains_hz, "s")
        if function == "CURR":  # before the function, or it would autorange for a moment
            self.link.set(":SENS:CURR:RANG", self.options["range_a"])
        self.link.set(":SENS:FUNC", f'"{function}"')

    def _read(self, function: str, span: float, duration_s: float) -> Reading:
        send = self.link.send
        cycles, count = plan_readings(duration_s, self._mains_hz, list(self.resolutions))
        aperture_s = cycles / self._mains_hz
        if function == "VOLT":
            self.link.set(":SENS:VOLT:RANG", span)
        self.link.set(f":SENS:{function}:NPLC", cycles)
        # Zeroing at each reading would leave the signal unwatched for half of the time.
        send(self.zero_command.format(function=function), takes_s=2 * aperture_s)
        send(f":SAMP:COUN {count}")
        values = self.link.numbers(":READ?", count, takes_s=count * (aperture_s + 0.005))
        of_reading, of_range = self.ranges[function][span]
        offset = (of_range * 1e-6 + ZERO_DRIFT_OF_RANGE) * span
        accuracy = Accuracy(
            self.name,
            f"{span:g} {'V' if function == 'VOLT' else 'A'}",
            gain=of_reading * 1e-6,
            offset=offset + (ZERO_DRIFT_V if function == "VOLT" else 0.0),
            resolution=self.resolutions[cycles] * span,
        )
        return mean_level(values, aperture_s, accuracy)

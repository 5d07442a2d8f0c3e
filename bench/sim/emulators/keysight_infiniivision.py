"""A Keysight DSOX1204G, after the InfiniiVision X-Series Programmer's Guides."""

import math
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from vitalbench.sim.emulators.scpi import Reply, Settings, command
from vitalbench.sim.emulators.scpi_oscilloscope import OscilloscopeEmulator
from vitalbench.sim.emulators.scpi_syntax import Call, Choice, Number, ScpiError, Switch, as_block

SOURCES = Choice("CHANnel1", "CHANnel2", "CHANnel3", "CHANnel4")
MEMORY = 1_000_000
MEASUREMENT_RECORD = 62_500
FASTEST_HZ = 2e9
AUTO_TRIGGER_S = 0.03
CODES_PER_DIVISION = 199 / 8
CENTRE, CLIPPED_LOW, CLIPPED_HIGH = 128, 1, 255


class InfiniiVisionEmulator(OscilloscopeEmulator):
    identity = "KEYSIGHT TECHNOLOGIES,DSOX1204G,SIMULATED,02.12.2021071625"
    channels = 4
    number_format = "+.8E"
    whole_format = "+d"
    bandwidth_hz = 70e6  # without an upgrade
    clock_limit = 50e-6
    settings: ClassVar[Settings] = {
        "shown": (":CHANnel#:DISPlay", Switch()),
        "scale": (":CHANnel#:SCALe", Number(5e-5, 1e5, 5.0, "V")),
        "vernier": (":CHANnel#:VERNier", Switch()),
        "offset": (":CHANnel#:OFFSet", Number(-1e3, 1e3, 0.0, "V")),
        "probe": (":CHANnel#:PROBe", Number(0.1, 10_000.0, 10.0)),
        "coupling": (":CHANnel#:COUPling", Choice("DC", "AC")),
        "time_mode": (":TIMebase:MODE", Choice("MAIN")),
        "time_scale": (":TIMebase:SCALe", Number(2e-9, 50.0, 100e-6, "S")),
        "acquisition": (":ACQuire:TYPE", Choice("NORMal")),
        "sweep": (":TRIGger:SWEep", Choice("AUTO")),
        "source": (":WAVeform:SOURce", SOURCES),
        "format": (":WAVeform:FORMat", Choice("BYTE", "ASCii")),
        "unsigned": (":WAVeform:UNSigned", Switch(True)),
        "mode": (":WAVeform:POINts:MODE", Choice("NORMal", "MAXimum", "RAW")),
    }

    def reset(self) -> None:
        super().reset()
        self.values["shown", 1] = True
        self._most_points = 1000
        self._end_s: float | None = None
        """When the held record ends; `None` while running."""
        self._memory: dict[tuple[int, int], NDArray[np.uint8]] = {}

    def put(self, key: str, n: int, value: Any) -> None:
        if key == "scale" and not 0.499e-3 <= value / self.get("probe", n) <= 10.001:
            raise ScpiError(-222)
        if key == "probe":
            self.values["scale", n] = self.get("scale", n) * value / self.get("probe", n)
        super().put(key, n, value)

    @command(":RUN", ":STOP")
    def _run_or_stop(self, call: Call) -> None:
        self._end_s = None if call.header == ":RUN" else self.clock.now()
        self._memory.clear()

    @command(":DIGitize")
    def _digitize(self, call: Call) -> None:
        if wanted := {int(SOURCES.parse(call.text(i))[-1]) for i in range(len(call))}:
            self.values |= {("shown", n): n in wanted for n in range(1, 5)}
        self.clock.sleep(AUTO_TRIGGER_S + 10 * self.get("time_scale"))
        self._end_s = self.clock.now()
        self._memory.clear()

    @command(":WAVeform:POINts")
    def _set_points(self, call: Call) -> None:
        self._most_points = int(Number(100, 8e6, 1000, whole=True).parse(call.text()))

    def _grid(self) -> tuple[int, float]:
        """Points and their spacing: every so many of those acquired. Raw ones only when stopped."""
        span_s = 10 * self.get("time_scale")
        acquired = min(round(span_s * FASTEST_HZ), MEMORY)
        raw = self.get("mode") != "NORM" and self._end_s is not None
        every = math.ceil(acquired / min(self._most_points, MEMORY if raw else MEASUREMENT_RECORD))
        return acquired // every, span_s / acquired * every

    @command(":WAVeform:POINts?")
    def _points(self, call: Call) -> Reply:
        return self._grid()[0]

    def _source(self) -> int:
        if not self.get("shown", n := int(self.get("source")[-1])):
            raise ScpiError(109, "No Data For Operation")
        return n

    @command(":WAVeform:PREamble?")
    def _preamble(self, call: Call) -> Reply:
        n, (points, interval_s) = self._source(), self._grid()
        form = 0 if self.get("format") == "BYTE" else 4
        x = [interval_s, -5 * self.get("time_scale"), 0]
        centre = CENTRE if self.get("unsigned") else 0
        y = [self.get("scale", n) / CODES_PER_DIVISION, self.get("offset", n), centre]
        return ",".join(map(self.show, [form, 0, points, 1, *x, *y]))

    def position_v(self, n: int) -> float:
        """Its offset is the voltage at the centre of the screen."""
        return -float(self.get("offset", n))

    @command(":WAVeform:DATA?")
    def _data(self, call: Call) -> Reply:
        n, (points, interval_s) = self._source(), self._grid()
        if self._end_s is None or (n, points) not in self._memory:
            end_s = self.clock.now() if self._end_s is None else self._end_s
            gain = 0.03 if self.get("scale", n) / self.get("probe", n) > 0.0099 else 0.04
            trace = self.divisions(n, end_s, interval_s, points, gain)
            levels = np.rint(trace * CODES_PER_DIVISION + CENTRE)
            levels[trace > 4], levels[trace < -4] = CLIPPED_HIGH, CLIPPED_LOW
            self._memory[n, points] = levels.astype(np.uint8)
        codes = self._memory[n, points]
        if self.get("format") == "ASC":
            volts = (codes - float(CENTRE)) * self.get("scale", n) / CODES_PER_DIVISION
            return as_block(
                ",".join(f"{v:+.5e}" for v in volts + self.get("offset", n)).encode(), 8
            )
        return as_block((codes if self.get("unsigned") else codes ^ CENTRE).tobytes(), 8)

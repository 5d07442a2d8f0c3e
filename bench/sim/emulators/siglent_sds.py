"""A Siglent SDS1104X HD, after second-hand accounts of the SDS Series Programming Guide."""

import struct
from typing import Any, ClassVar

import numpy as np

from vitalbench.sim.emulators.scpi import NO_HEADER, Reply, Settings, command
from vitalbench.sim.emulators.scpi_oscilloscope import OscilloscopeEmulator
from vitalbench.sim.emulators.scpi_syntax import Call, Choice, Number, ScpiError, Switch, as_block

DEPTHS = {"10K": 10_000, "100K": 100_000, "1M": 1_000_000}
FASTEST_HZ = 2e9
CODES_PER_DIVISION = 7680
STATUS_LAG_S = 0.1
TIME_SCALES_S = [digit * 10.0**power for power in range(-10, 4) for digit in (1, 2, 5)][1:]


class SiglentSDSEmulator(OscilloscopeEmulator):
    """Its status lags behind its commands, and two line feeds follow its samples."""

    identity = "Siglent Technologies,SDS1104X HD,SIMULATED,3.8.12.1.1.3.8"
    faults = tuple(fault for fault in OscilloscopeEmulator.faults if fault != "self_test")
    channels = 4
    number_format = ".2E"
    switch_words = ("OFF", "ON")
    bandwidth_hz = 100e6
    clock_limit = 25e-6
    noise_floor_v, noise_divisions = 70e-6, 0.005
    settings: ClassVar[Settings] = {
        "shown": (":CHANnel#:SWITch", Switch()),
        "scale": (":CHANnel#:SCALe", Number(5e-5, 1e4, 1.0)),
        "offset": (":CHANnel#:OFFSet", Number(-1e3, 1e3, 0.0)),
        "probe": (NO_HEADER, Number(1e-6, 1e6, 1.0)),
        "coupling": (":CHANnel#:COUPling", Choice("DC", "AC", "GND")),
        "time_scale": (":TIMebase:SCALe", Number(1e-9, 1000.0, 1e-6)),
        "time_mode": (":ACQuire:MODE", Choice("YT")),
        "depth": (":ACQuire:MDEPth", Choice("1M", "100K", "10K")),
        "sweep": (":TRIGger:MODE", Choice("AUTO", "NORMal", "SINGle", "FTRIG")),
        "source": (":WAVeform:SOURce", Choice("C1", "C2", "C3", "C4")),
        "width": (":WAVeform:WIDTh", Choice("BYTE", "WORD")),
        "first": (":WAVeform:STARt", Number(0, 0, 0, whole=True)),
        "most": (":WAVeform:MAXPoint", Number(5e6, 5e6, 5_000_000, whole=True)),
    }

    def reset(self) -> None:
        super().reset()
        self.values["shown", 1] = True
        self._end_s: float | None = None
        """When the held record ends; `None` while running."""
        self._stale_until_s = 0.0

    def put(self, key: str, n: int, value: Any) -> None:
        if key == "depth" and self._status(Call("")) == "Stop":
            return
        if key == "sweep" and value == "FTRIG":
            self._end_s = self.clock.now() + 10 * self.get("time_scale")
        super().put(key, n, value)

    def _self_test(self, call: Call) -> Reply:
        """Not a command here."""
        raise ScpiError(-113)

    @command(":CHANnel#:PROBe")
    def _set_probe(self, call: Call) -> None:
        Choice("VALue").parse(call.text())
        ratio = self.settings["probe"][1].parse(call.text(1))
        self.values["scale", call.n] = self.get("scale", call.n) * ratio / self.get("probe", call.n)
        self.values["probe", call.n] = ratio

    @command(":CHANnel#:PROBe?")
    def _probe(self, call: Call) -> Reply:
        return float(self.get("probe", call.n))

    @command(":TRIGger:RUN")
    def _run(self, call: Call) -> None:
        if self._end_s is not None:
            self._end_s, self._stale_until_s = None, self.clock.now() + STATUS_LAG_S

    @command(":TRIGger:STATus?")
    def _status(self, call: Call) -> str:
        now = self.clock.now()
        if now < self._stale_until_s or (self._end_s is not None and now >= self._end_s):
            return "Stop"
        return "Auto" if self._end_s is None else "Arm"

    @command(":ACQuire:POINts?")
    def _points(self, call: Call) -> int:
        return int(min(DEPTHS[self.get("depth")], round(10 * self.get("time_scale") * FASTEST_HZ)))

    @command(":WAVeform:PREamble?")
    def _descriptor(self, call: Call) -> Reply:
        n, time_scale = int(self.get("source")[-1]), self.get("time_scale")
        probe, descriptor = self.get("probe", n), bytearray(b"WAVEDESC".ljust(346, b"\0"))
        levels = self.get("scale", n) / probe, self.get("offset", n) / probe, CODES_PER_DIVISION
        struct.pack_into("<3f", descriptor, 156, *levels)
        struct.pack_into("<h2xf", descriptor, 172, 16, 10 * time_scale / self._points(call))
        index = int(np.argmin(np.abs(np.log(np.divide(TIME_SCALES_S, time_scale)))))
        struct.pack_into("<h2xf", descriptor, 324, index, probe)
        return b"DESC," + as_block(bytes(descriptor), 9)

    @command(":WAVeform:DATA?")
    def _data(self, call: Call) -> Reply:
        n, points = int(self.get("source")[-1]), self._points(call)
        if not self.get("shown", n):
            return as_block(b"", 9)
        end_s = self.clock.now() if self._end_s is None else min(self._end_s, self.clock.now())
        trace = self.divisions(n, end_s, 10 * self.get("time_scale") / points, points, 0.015)
        codes = 16 * np.clip(np.rint(trace * CODES_PER_DIVISION / 16), -2048, 2047).astype("<i2")
        data = codes if self.get("width") == "WORD" else (codes >> 8).astype("i1")
        return as_block(data.tobytes(), 9) + b"\n"

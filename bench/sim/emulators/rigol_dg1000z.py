"""A Rigol DG1062Z, after the DG1000Z Programming Guide and Performance Verification Guide."""

from typing import Any, ClassVar

import numpy as np

from vitalbench.sim.emulators.scpi import Reply, Settings, command
from vitalbench.sim.emulators.scpi_generator import OUTPUT_SETTINGS, GeneratorEmulator
from vitalbench.sim.emulators.scpi_syntax import Call, Choice, Number, ScpiError
from vitalbench.waveform import Array

MEMORY = 8_000_000
TOP_CODE = 0x3FFF
LEVEL = "[:SOURce#]:VOLTage[:LEVel][:IMMediate]"
APPLIED = {
    "SIN": ("frequency", "vpp", "offset", "phase"),
    "DC": ("", "", "offset"),
    "ARB": ("rate", "vpp", "offset"),
}


class RigolDG1000ZEmulator(GeneratorEmulator):
    """A value beyond a limit becomes that limit, with no error. Each sample is held to the next."""

    identity = "Rigol Technologies,DG1062Z,SIMULATED,03.01.12"
    faults = tuple(fault for fault in GeneratorEmulator.faults if fault != "self_test")
    number_format = ".6E"
    switch_words = ("OFF", "ON")
    settings: ClassVar[Settings] = {
        **OUTPUT_SETTINGS,
        "shape": ("[:SOURce#]:FUNCtion[:SHAPe]", Choice("SINusoid", "DC", "USER")),
        "frequency": ("[:SOURce#]:FREQuency[:FIXed]", Number(1e-6, 60e6, 1e3, "HZ", clamps=True)),
        "vpp": (f"{LEVEL}[:AMPLitude]", Number(1e-3, 20.0, 5.0, "V", clamps=True)),
        "offset": (f"{LEVEL}:OFFSet", Number(-10.0, 10.0, 0.0, "V", clamps=True)),
        "phase": ("[:SOURce#]:PHASe[:ADJust]", Number(0.0, 0.0, 0.0)),
        "rate": ("[:SOURce#]:FUNCtion:ARBitrary:SRATe", Number(1e-6, 60e6, 20e6, clamps=True)),
        "arb_mode": ("[:SOURce#]:FUNCtion:ARBitrary:MODE", Choice("FREQ", "SRATE")),
        "burst_mode": ("[:SOURce#]:BURSt:MODE", Choice("TRIGgered", "INFinity")),
        "trigger": ("[:SOURce#]:BURSt:TRIGger:SOURce", Choice("INTernal", "EXTernal", "MANual")),
    }

    gain_limit = 0.01
    amplitude_limit_vpp = 1e-3
    offset_limit_v = 5e-3
    offset_limit_of_vpp = 0.005
    clock_limit = 1e-6
    flatness_limits_db: ClassVar = {1e7: 0.1, 6e7: 0.2}

    least_gap_s = 0.19
    """A setting that follows another sooner is lost. Some users see this, and others do not."""

    _last_setting_s = -np.inf

    def loses(self, setting: str) -> bool:
        if self.clock.now() < self._last_setting_s + self.least_gap_s:
            return True
        self._last_setting_s = self.clock.now()
        return super().loses(setting)

    def reset(self) -> None:
        self._volatile: dict[int, Array] = dict.fromkeys((1, 2), np.zeros(8))
        self._packets: dict[int, list[Array]] = {1: [], 2: []}
        super().reset()

    def _self_test(self, call: Call) -> Reply:
        """Not a command here."""
        raise ScpiError(-113)

    def arbitrary(self, n: int) -> Array:
        return self._volatile[n]

    def rate_hz(self, n: int) -> float:
        if self.get("arb_mode", n) == "SRATE":
            return super().rate_hz(n)
        return float(self.get("frequency", n) * len(self._volatile[n]))

    def stepped(self, n: int) -> bool:
        return True

    def put(self, key: str, n: int, value: Any) -> None:
        if key == "burst" and value and self.get("shape", n) == "DC":
            raise ScpiError(-221)
        if key in ("vpp", "offset"):
            value = float(f"{value:.4g}")
        super().put(key, n, value)

    def drive(self, n: int) -> None:
        """Bring the levels within what the shape and frequency allow, the amplitude first."""
        shape, hz, peak = self.get("shape", n), self.get("frequency", n), 10 * self.divider(n)
        most = 2 * peak / (1 if shape != "SIN" or hz <= 10e6 else 2 if hz <= 30e6 else 4)
        vpp = self.values["vpp", n] = min(self.get("vpp", n), most)
        room = peak if shape == "DC" else peak - vpp / 2
        self.values["offset", n] = float(np.clip(self.get("offset", n), -room, room))
        super().drive(n)

    @command(f"{LEVEL}:OFFSet?")
    def _offset(self, call: Call) -> Reply:
        return 0.0 if self.get("shape", call.n) == "DC" else float(self.get("offset", call.n))

    @command(":OUTPut#:IMPedance")
    def _set_impedance(self, call: Call) -> None:
        self.put("load", call.n, self.settings["load"][1].parse(call.text()))

    @command(":OUTPut#:IMPedance?")
    def _impedance(self, call: Call) -> Reply:
        return float(self.get("load", call.n))

    @command(*(f"[:SOURce#]:APPLy:{shape}" for shape in ("SINusoid", "DC", "ARBitrary")))
    def _apply(self, call: Call) -> None:
        shape = call.header.rpartition(":")[2][:3]
        if len(call) > len(APPLIED[shape]):
            raise ScpiError(-108)
        kinds = {key: self.settings[key][1] for key in APPLIED[shape] if key}
        values = {
            key: kinds[key].parse(call.text(place)) if place < len(call) else kinds[key].default
            for place, key in enumerate(APPLIED[shape])
            if key
        }
        if shape == "ARB":
            self.values["arb_mode", call.n] = "SRATE"
        self.put("shape", call.n, "USER" if shape == "ARB" else shape)
        for key, value in values.items():
            self.put(key, call.n, value)

    @command("[:SOURce#]:APPLy?")
    def _applied(self, call: Call) -> Reply:
        shape = self.get("shape", call.n)
        shown = [
            self.show(float(self.get(key, call.n))) if shape != "DC" or key == "offset" else "DEF"
            for key in APPLIED["SIN"][: 3 if shape == "DC" else 4]
        ]
        return f'"{shape},{",".join(shown)}"'

    @command("[:SOURce#][:TRACe]:DATA:DAC16")
    def _load(self, call: Call) -> None:
        Choice("VOLATILE").parse(call.text(0))
        last, data = Choice("CON", "END").parse(call.text(1)) == "END", call.block(2)
        packets, self._packets[call.n] = self._packets[call.n], []
        if len(data) % 2 or not 16 <= len(data) <= 16_384:
            raise ScpiError(-161)
        codes = np.frombuffer(data, "<u2")
        if codes.max() > TOP_CODE or len(codes) + sum(map(len, packets)) > MEMORY:
            raise ScpiError(-222)
        packets.append(codes.astype(np.float64) / TOP_CODE * 2 - 1)
        if last:
            self._volatile[call.n] = np.concatenate(packets)
            self.put("shape", call.n, "USER")
        else:
            self._packets[call.n] = packets

    @command("[:SOURce#]:BURSt:TRIGger[:IMMediate]")
    def _trigger(self, call: Call) -> None:
        if self.get("trigger", call.n) == "MAN" and self.get("output", call.n):
            self.trigger(call.n)

"""A Keysight 33522B and a 33622A, after the Trueform Series Operating and Service Guide."""

import re
from typing import Any, ClassVar

import numpy as np

from vitalbench.sim.emulators.scpi import Reply, Settings, command
from vitalbench.sim.emulators.scpi_generator import OUTPUT_SETTINGS, GeneratorEmulator
from vitalbench.sim.emulators.scpi_syntax import Call, Choice, Number, ScpiError, Switch
from vitalbench.waveform import Array

PAGE = 128
DEFAULT_ARB = "INT:\\BUILTIN\\EXP_RISE.ARB"


class Keysight33500BEmulator(GeneratorEmulator):
    identity = "Agilent Technologies,33522B,SIMULATED,5.03-1.19-2.00-58-00"
    number_format = "+.15E"
    whole_format = "+d"
    settings: ClassVar[Settings] = {
        **OUTPUT_SETTINGS,
        "output": (":OUTPut#", Switch()),
        "burst": ("[:SOURce#]:BURSt:STATe", Switch()),
        "shape": ("[:SOURce#]:FUNCtion", Choice("SINusoid", "DC", "ARBitrary")),
        "frequency": ("[:SOURce#]:FREQuency", Number(1e-6, 30e6, 1e3, "HZ")),
        "vpp": ("[:SOURce#]:VOLTage", Number(1e-3, 20.0, 0.1, "V")),
        "offset": ("[:SOURce#]:VOLTage:OFFSet", Number(-10.0, 10.0, 0.0, "V")),
        "unit": ("[:SOURce#]:VOLTage:UNIT", Choice("VPP")),
        "rate": ("[:SOURce#]:FUNCtion:ARBitrary:SRATe", Number(1e-6, 250e6, 40e3)),
        "filter": ("[:SOURce#]:FUNCtion:ARBitrary:FILTer", Choice("STEP", "NORMal", "OFF")),
        "burst_mode": ("[:SOURce#]:BURSt:MODE", Choice("TRIGgered")),
        "cycles": ("[:SOURce#]:BURSt:NCYCles", Number(1.0, 1e8, 1.0, endless=True)),
        "trigger": (":TRIGger#:SOURce", Choice("IMMediate", "EXTernal", "TIMer", "BUS")),
        "byte_order": (":FORMat:BORDer", Choice("NORMal", "SWAPped")),
    }

    memory, fewest_points = 1 << 20, 8
    gain_limit = 0.01
    amplitude_limit_vpp = 1e-3
    offset_limit_v = 2e-3
    offset_limit_of_vpp = 0.0025
    clock_limit = 2e-6
    flatness_limits_db: ClassVar = {1e5: 0.1, 5e6: 0.15, 2e7: 0.3, 3e7: 0.4}

    def reset(self) -> None:
        self.loaded: dict[int, dict[str, Array]] = {}
        self.chosen: dict[int, str] = {}
        for n in (1, 2):
            self._empty(n)
        super().reset()

    def _empty(self, n: int) -> None:
        self.loaded[n] = {DEFAULT_ARB: np.expm1(np.linspace(0, 5, 250)) / np.expm1(5)}
        self.chosen[n] = DEFAULT_ARB

    def arbitrary(self, n: int) -> Array:
        return self.loaded[n][self.chosen[n]]

    def stepped(self, n: int) -> bool:
        return bool(self.get("filter", n) == "OFF")

    def put(self, key: str, n: int, value: Any) -> None:
        after = {name: self.get(name, n) for name in ("shape", "vpp", "offset", "burst")}
        after[key] = value
        if value == "ARB" and re.search(r",335(09|10|19|20)B", self.identity):
            raise ScpiError(-241, "Hardware missing")
        if key == "vpp" and value < 2e-3 * self.divider(n) - 1e-12:
            raise ScpiError(-222)
        if not self.fits(n, after["shape"], after["vpp"], after["offset"]):
            raise ScpiError(-221, "Settings conflict; amplitude and offset exceed the output range")
        if after["burst"] and after["shape"] == "DC":
            raise ScpiError(-221, "Settings conflict; not able to burst DC")
        super().put(key, n, value)

    @command("*OPC?")
    def _complete(self, call: Call) -> Reply:
        """It waits for every burst to end."""
        bursting = (n for n in (1, 2) if self.get("burst", n) and self.started_s[n] is not None)
        return None if any(self.get("cycles", n) == np.inf for n in bursting) else "1"

    @command("[:SOURce#]:DATA:VOLatile:CLEar")
    def _clear_memory(self, call: Call) -> None:
        self._empty(call.n)
        self.drive(call.n)

    @command("[:SOURce#]:DATA:VOLatile:FREE?")
    def _free(self, call: Call) -> int:
        return self.memory - sum(
            -(-len(arb) // PAGE) * PAGE for arb in self.loaded[call.n].values()
        )

    @command("[:SOURce#]:DATA:VOLatile:CATalog?")
    def _catalog(self, call: Call) -> Reply:
        return ",".join(f'"{name}"' for name in self.loaded[call.n])

    @command("[:SOURce#]:DATA:ARBitrary:DAC", "[:SOURce#]:DATA:ARBitrary")
    def _load(self, call: Call) -> None:
        name = call.text().strip("\"'")
        kind, full_scale = ("i2", 32767.0) if call.header.endswith("DAC") else ("f4", 1.0)
        if not re.fullmatch(r"[A-Z]\w{0,11}", name, re.ASCII):
            raise ScpiError(-224)
        if name in self.loaded[call.n]:
            raise ScpiError(786, "Specified arb waveform already exists")
        if len(call) == 2:
            data = call.block(1)
            dtype = np.dtype((">" if self.get("byte_order") == "NORM" else "<") + kind)
            if len(data) % dtype.itemsize:
                raise ScpiError(-161)
            values = np.frombuffer(data, dtype).astype(np.float64)
        else:
            point = Number(-full_scale, full_scale, 0.0)
            values = np.array([point.parse(call.text(i)) for i in range(1, len(call))])
        if len(values) < self.fewest_points or not np.abs(values).max() <= full_scale:
            raise ScpiError(-222)
        if len(values) > self._free(call):
            raise ScpiError(781, "Not enough memory to store new arb waveform")
        self.loaded[call.n][name] = np.rint(values / full_scale * 32767) / 32767

    @command("[:SOURce#]:FUNCtion:ARBitrary")
    def _choose(self, call: Call) -> None:
        if (name := call.text().strip("\"'")) not in self.loaded[call.n]:
            raise ScpiError(785, "Specified arb waveform does not exist")
        self.chosen[call.n] = name
        self.drive(call.n)

    @command("[:SOURce#]:FUNCtion:ARBitrary?")
    def _chosen(self, call: Call) -> Reply:
        return f'"{self.chosen[call.n]}"'

    @command("[:SOURce#]:FUNCtion:ARBitrary:SYNChronize")
    def _restart_both(self, call: Call) -> None:
        for n in (1, 2):
            if self.get("shape", n) == "ARB" and self.started_s[n] is not None:
                self.started_s[n] = self.clock.now()
                self.drive(n)

    @command(":TRIGger#")
    def _trigger(self, call: Call) -> None:
        self.trigger(call.n)


class Keysight33600AEmulator(Keysight33500BEmulator):
    identity = "Agilent Technologies,33622A,SIMULATED,A.02.03-3.15-03-64-02"
    settings: ClassVar[Settings] = {
        **Keysight33500BEmulator.settings,
        "frequency": ("[:SOURce#]:FREQuency", Number(1e-6, 120e6, 1e3, "HZ")),
        "rate": ("[:SOURce#]:FUNCtion:ARBitrary:SRATe", Number(1e-6, 1e9, 40e3)),
    }
    memory, fewest_points = 1 << 22, 32
    flatness_limits_db: ClassVar = {1e7: 0.1, 6e7: 0.2, 8e7: 0.3, 12e7: 0.4}

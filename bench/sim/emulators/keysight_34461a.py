"""Keysight's Truevolt meters, after their Operating and Service Guide and their data sheet."""

import math
from typing import Any, ClassVar

import numpy as np

from vitalbench.sim.emulators.aperture import DEAD_TIME_S, integrate
from vitalbench.sim.emulators.loading import loaded
from vitalbench.sim.emulators.scpi import OVERLOAD, Reply, ScpiEmulator, Settings, command
from vitalbench.sim.emulators.scpi_syntax import Call, Choice, Number, ScpiError, Switch
from vitalbench.waveform import Array

# Range: % of the reading, % of the range, and how far it reads.
SHEET = {
    "VOLT": {
        0.1: (0.0050, 0.0035, 0.12),
        1.0: (0.0040, 0.0007, 1.2),
        10.0: (0.0035, 0.0005, 12.0),
        100.0: (0.0045, 0.0006, 120.0),
        1000.0: (0.0045, 0.0010, 1000.0),
    },
    "CURR": {
        1e-4: (0.050, 0.025, 1.2e-4),
        1e-3: (0.050, 0.006, 1.2e-3),
        1e-2: (0.050, 0.020, 1.2e-2),
        0.1: (0.050, 0.005, 0.12),
        1.0: (0.100, 0.010, 1.2),
        3.0: (0.200, 0.020, 3.0),
    },
}
RESOLUTION_PPM = {0.02: 100.0, 0.2: 10.0, 1.0: 3.0, 10.0: 1.0, 100.0: 0.3}
PROBES = {"pt100": (("FRTD", "RTD"), 0.05), "thermistor": (("FTH", "THER"), 0.1)}
MEMORY = 10_000
ON_OFF_ONCE = Choice("1", "0", "ON", "OFF", "ONCE")


def _function_settings(name: str, top: float) -> Settings:
    key, sense = name[:4], f"[:SENSe]:{name}[:DC]"
    return {
        f"{key} range": (f"{sense}:RANGe", Number(-top, top, top)),
        f"{key} auto": (f"{sense}:RANGe:AUTO", ON_OFF_ONCE),
        f"{key} nplc": (f"{sense}:NPLCycles", Number(0.02, 100.0, 10.0)),
        f"{key} zero": (f"{sense}:ZERO:AUTO", ON_OFF_ONCE),
    }


class Keysight34461AEmulator(ScpiEmulator):
    """Its terminal carries volts, amperes or °C, whichever it is set to measure."""

    identity = "Keysight Technologies,34461A,SIMULATED,A.03.03-02.40-03.03-00.52-01-01"
    faults = (*ScpiEmulator.faults, "overload")
    number_format = "+.8E"
    whole_format = "+d"
    settings: ClassVar[Settings] = {
        **_function_settings("VOLTage", 1000.0),
        **_function_settings("CURRent", 3.0),
        "high impedance": ("[:SENSe]:VOLTage[:DC]:IMPedance:AUTO", Switch()),
        "transducer": (
            "[:SENSe]:TEMPerature:TRANsducer:TYPE",
            Choice("FRTD", "RTD", "FTHermistor", "THERmistor"),
        ),
        "degrees": (":UNIT:TEMPerature", Choice("C", "F", "K")),
        "TEMP nplc": ("[:SENSe]:TEMPerature:NPLCycles", Number(0.02, 100.0, 10.0)),
        "count": (":SAMPle:COUNt", Number(1, 1_000_000, 1, whole=True)),
        "trigger": (":TRIGger:SOURce", Choice("IMMediate")),
        "delay": (":TRIGger:DELay", Number(0.0, 3600.0, 160e-6, "S")),
        "display": (":DISPlay[:STATe]", Switch(True)),
    }
    mains_hz = 50
    functions: ClassVar[tuple[str, ...]] = ("VOLTage", "CURRent", "TEMPerature")
    sheet: ClassVar = SHEET
    resolution_ppm: ClassVar = RESOLUTION_PPM

    def reset(self) -> None:
        super().reset()
        self._function, self._text = "VOLT", ""
        self._readings: list[float] = []

    def put(self, key: str, n: int, value: Any) -> None:
        function, _, setting = key.partition(" ")
        if setting == "range":
            value = next(span for span in self.sheet[function] if abs(value) <= span)
            self.values[f"{function} auto", n] = "0"
        elif setting == "nplc":
            value = next(cycles for cycles in self.resolution_ppm if value <= cycles)
        elif setting in ("auto", "zero"):
            if value == "ONCE":
                cycles = self.get(f"{function} nplc") if setting == "zero" else 1
                (seen,) = integrate(self.world, self.terminal(), cycles / self.mains_hz, 1)
                if setting == "auto":
                    self._autorange(function, seen)
            value = "1" if value in ("ON", "1") else "0"
        super().put(key, n, value)

    def _autorange(self, function: str, seen: Array) -> None:
        fitting = (
            span for span, row in self.sheet[function].items() if np.abs(seen).max() <= row[2]
        )
        self.values[f"{function} range", 1] = next(fitting, max(self.sheet[function]))

    @command("[:SENSe]:FUNCtion[:ON]")
    def _choose(self, call: Call) -> None:
        name = call.text().strip("\"'").removesuffix(":DC")
        self._function = Choice(*self.functions).parse(name)

    @command("[:SENSe]:FUNCtion[:ON]?")
    def _chosen(self, call: Call) -> Reply:
        return f'"{self._function}"'

    def _resolution(self, function: str) -> float:
        ppm = self.resolution_ppm[self.get(f"{function} nplc")]
        return float(ppm * 1e-6 * self.get(f"{function} range"))

    @command("[:SENSe]:VOLTage[:DC]:RESolution?", "[:SENSe]:CURRent[:DC]:RESolution?")
    def _get_resolution(self, call: Call) -> Reply:
        return self._resolution("VOLT" if ":VOLT" in call.header else "CURR")

    @command(":SYSTem:LFRequency?")
    def _mains(self, call: Call) -> Reply:
        return self.mains_hz

    @command("*OPT?")
    def _options(self, call: Call) -> Reply:
        return "0,0,0"

    @command(":DISPlay:TEXT[:DATA]")
    def _show_text(self, call: Call) -> None:
        self._text = call.text().strip("\"'")

    @command(":DISPlay:TEXT[:DATA]?")
    def _shown_text(self, call: Call) -> Reply:
        return f'"{self._text}"'

    @command(":ABORt")
    def _idle(self, call: Call) -> None:
        """A measurement has ended before the next command is read."""

    @command(":INITiate[:IMMediate]")
    def _initiate(self, call: Call) -> None:
        function = self._function
        aperture_s = self.get(f"{function} nplc") / self.mains_hz
        gap_s = DEAD_TIME_S + self.get("delay")
        gap_s += aperture_s if function == "TEMP" or self.get(f"{function} zero") == "1" else 0
        apertures = integrate(self.world, self.terminal(), aperture_s, self.get("count"), gap_s)
        self._readings = [self._convert(function, seen) for seen in apertures][-MEMORY:]
        if self.strikes("overload", call.header):
            self._readings[-1] = OVERLOAD

    @command(":FETCh?")
    def _fetch(self, call: Call) -> Reply:
        if not self._readings:
            raise ScpiError(-230)
        return ",".join(map(self.show, self._readings))

    @command(":READ?")
    def _read(self, call: Call) -> Reply:
        self._initiate(call)
        return self._fetch(call)

    def _temperature(self, celsius: float) -> float:
        """The probe that is plugged in is that of the options. Another type is out of range."""
        fitting, own_limit_c = PROBES.get(self.options.get("probe", ""), ((), 0.0))
        if self.get("transducer") not in fitting:
            return OVERLOAD
        celsius += self.error_within("probe", self.options.get("probe_limit_c", 0.5))
        celsius += self.error_within("temperature", own_limit_c)
        return {"C": celsius, "F": celsius * 1.8 + 32, "K": celsius + 273.15}[self.get("degrees")]

    def _convert(self, function: str, seen: Array) -> float:
        if function == "TEMP":
            return self._temperature(float(seen.mean()))
        if self.get(f"{function} auto") == "1":
            self._autorange(function, seen)
        span = self.get(f"{function} range")
        if function == "VOLT":
            ohms = 1e10 if self.get("high impedance") and span <= 10 else 1e7
            seen = loaded(self, self.terminal(), seen, ohms)
        value = float(seen.mean())
        of_reading, of_range, reach = self.sheet[function][span]
        if not np.abs(seen).max() <= reach:
            return math.copysign(OVERLOAD, value)
        value *= 1 + self.error_within(f"gain {function} {span}", of_reading / 100)
        value += self.error_within(f"offset {function} {span}", of_range / 100 * span)
        noise = self._resolution(function) / 12**0.5
        return value + self.world.random(f"{self.name} noise").normal(0, noise)


class Keysight34460AEmulator(Keysight34461AEmulator):
    identity = Keysight34461AEmulator.identity.replace("34461A", "34460A")
    sheet: ClassVar = {
        **SHEET,
        "VOLT": {
            0.1: (0.0090, 0.0065, 0.12),
            1.0: (0.0080, 0.0010, 1.2),
            10.0: (0.0075, 0.0005, 12.0),
            100.0: (0.0085, 0.0006, 120.0),
            1000.0: (0.0085, 0.0010, 1000.0),
        },
    }
    resolution_ppm: ClassVar = {0.02: 300.0, 0.2: 100.0, 1.0: 30.0, 10.0: 10.0, 100.0: 3.0}


class Keysight34465AEmulator(Keysight34461AEmulator):
    identity = Keysight34461AEmulator.identity.replace("34461A", "34465A")
    settings: ClassVar[Settings] = {
        **Keysight34461AEmulator.settings,
        "by aperture": ("[:SENSe]:VOLTage[:DC]:APERture:ENABled", Choice("0")),
    }
    sheet: ClassVar = {
        "VOLT": {
            0.1: (0.0050, 0.0035, 0.12),
            1.0: (0.0035, 0.0004, 1.2),
            10.0: (0.0030, 0.0004, 12.0),
            100.0: (0.0040, 0.0006, 120.0),
            1000.0: (0.0040, 0.0006, 1000.0),
        },
        "CURR": {
            **SHEET["CURR"],
            1e-4: (0.050, 0.001, 1.2e-4),
            1e-3: (0.050, 0.005, 1.2e-3),
            1.0: (0.080, 0.010, 1.2),
        },
    }
    resolution_ppm: ClassVar = {0.02: 3.0, 0.06: 1.5, 0.2: 0.7, 1.0: 0.3, 10.0: 0.1, 100.0: 0.03}

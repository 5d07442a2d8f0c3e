"""A Keithley 2400, after the Series 2400 SourceMeter User's Manual and SPEC-2400."""

from typing import Any, ClassVar

import numpy as np

from vitalbench.sim.emulators.aperture import DEAD_TIME_S, integrate
from vitalbench.sim.emulators.scpi import OVERLOAD, Reply, ScpiEmulator, Settings, command
from vitalbench.sim.emulators.scpi_syntax import Call, Choice, Number, ScpiError, Switch
from vitalbench.sim.sources import OFF, Bias
from vitalbench.waveform import Array

# Top of the range: source % and offset, then measure % and offset.
SHEET = {
    "VOLT": {
        0.21: (0.02, 600e-6, 0.012, 300e-6),
        2.1: (0.02, 600e-6, 0.012, 300e-6),
        21.0: (0.02, 2.4e-3, 0.015, 1.5e-3),
        210.0: (0.02, 24e-3, 0.015, 10e-3),
    },
    "CURR": {
        1.05e-6: (0.035, 600e-12, 0.029, 300e-12),
        1.05e-5: (0.033, 2e-9, 0.027, 700e-12),
        1.05e-4: (0.031, 20e-9, 0.025, 6e-9),
        1.05e-3: (0.034, 200e-9, 0.027, 60e-9),
        1.05e-2: (0.045, 2e-6, 0.035, 600e-9),
        0.105: (0.066, 20e-6, 0.055, 6e-6),
        1.05: (0.27, 900e-6, 0.22, 570e-6),
    },
}
OTHER = {"VOLT": "CURR", "CURR": "VOLT"}
ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
NOT_MEASURED = 9.91e37
NOISE_OF_RANGE = 1e-6
COIL_DECAY_S = 0.02
REAL_COMPLIANCE, RANGE_COMPLIANCE = 1 << 3, 1 << 16


def _function_settings(name: str, top: float, default: float) -> Settings:
    key, source, sense = name[:4], f":SOURce#:{name}", f"[:SENSe#]:{name}[:DC]"
    return {
        f"{key} level": (f"{source}[:LEVel][:IMMediate][:AMPLitude]", Number(-top, top, 0.0)),
        f"{key} mode": (f"{source}:MODE", Choice("FIXed")),
        f"{key} source_range": (f"{source}:RANGe", Number(-top, top, default)),
        f"{key} source_auto": (f"{source}:RANGe:AUTO", Switch(True)),
        f"{key} limit": (f"{sense}:PROTection[:LEVel]", Number(-top, top, default)),
        f"{key} range": (f"{sense}:RANGe[:UPPer]", Number(-top, top, default)),
        f"{key} auto": (f"{sense}:RANGe:AUTO", Switch(True)),
        f"{key} nplc": (f"{sense}:NPLCycles", Number(0.01, 10.0, 1.0)),
    }


def _range_for(function: str, value: float) -> float:
    return next((top for top in SHEET[function] if abs(value) <= top), max(SHEET[function]))


class Keithley2400Emulator(ScpiEmulator):
    """In compliance its readings are clamped and flagged, but the load still sees the set level."""

    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,SIMULATED,C32 Oct 4 2010 14:20:11/A02 /S/K"
    faults = (*ScpiEmulator.faults, "overload")
    number_format = "+.6E"
    settings: ClassVar[Settings] = {
        **_function_settings("VOLTage", 210.0, 21.0),
        **_function_settings("CURRent", 1.05, 1.05e-4),
        "source": (":SOURce#:FUNCtion[:MODE]", Choice("VOLTage", "CURRent")),
        "delay": (":SOURce#:DELay", Number(0.0, 9999.999, 0.001)),
        "output": (":OUTPut#[:STATe]", Switch()),
        "off_mode": (":OUTPut#:SMODe", Choice("NORMal", "HIMPedance", "ZERO", "GUARd")),
        "concurrent": ("[:SENSe#]:FUNCtion:CONCurrent", Switch(True)),
        "count": (":TRIGger[:SEQuence#]:COUNt", Number(1, 2500, 1, whole=True)),
        "terminals": (":ROUTe:TERMinals", Choice("FRONt", "REAR")),
        "four_wire": (":SYSTem:RSENse", Switch()),
        "auto_zero": (":SYSTem:AZERo[:STATe]", Choice("ON", "OFF", "ONCE", "1", "0")),
        "data_format": (":FORMat[:DATA]", Choice("ASCii")),
    }
    mains_hz = 50
    interrupted_a = 0.0
    """The largest current that was cut off with nowhere to go, which a coil answers with an arc."""

    _flowing: tuple[float, float] = (0.0, 0.0)
    """The current that a coil would carry, and until when."""

    def split(self, received: bytearray) -> bytes | None:
        """Control-C discards all that came before it."""
        del received[: received.rfind(b"\x03") + 1]
        return super().split(received)

    def reset(self) -> None:
        super().reset()
        self._sensed = {"CURR"}
        self._elements = {"VOLT", "CURR", "RES", "TIME", "STAT"}
        self._drive()

    def put(self, key: str, n: int, value: Any) -> None:
        function, _, setting = key.partition(" ")
        if function == "VOLT" and "2401" in self.identity and setting in ("level", "limit"):
            Number(-21.0, 21.0, 0.0).parse(f"{value:f}")
        if setting in ("range", "source_range"):
            value = _range_for(function, value)
            if setting == "range" and value > _range_for(function, self.get(f"{function} limit")):
                raise ScpiError(824, "Cannot exceed compliance range")
            self.values[key.replace("range", "auto"), n] = False
        elif setting == "level":
            if self.get(f"{function} source_auto"):
                self.values[f"{function} source_range", n] = _range_for(function, value)
            elif abs(value) > self.get(f"{function} source_range"):
                raise ScpiError(-222)
        elif setting == "limit" and not self.get(f"{function} auto"):
            if abs(value) < self.get(f"{function} range") / 1050:
                raise ScpiError(822, "Too small for sense range")
        elif setting == "nplc":  # one converter serves both functions
            self.values[f"{OTHER[function]} nplc", n] = value
        elif key == "auto_zero":
            if value == "ONCE":
                self.clock.sleep(2 * self.get("VOLT nplc") / self.mains_hz)
                return
            value = "1" if value in ("ON", "1") else "0"
        super().put(key, n, value)
        self._drive()

    def _applied(self) -> float:
        function = self.get("source")
        top = self.get(f"{function} source_range")
        percent, offset, _, _ = SHEET[function][top]
        gain = 1 + self.error_within(f"source gain {function} {top}", percent / 100)
        error = self.error_within(f"source offset {function} {top}", offset)
        return float(self.get(f"{function} level") * gain + error)

    def _follow_a_coil(self) -> None:
        (amperes, until_s), now = self._flowing, self.clock.now()
        if self.get("output"):
            sourced = self.get("CURR level") if self.get("source") == "CURR" else 0.0
            self._flowing = abs(sourced), np.inf
        elif self.get("off_mode") in ("ZERO", "GUAR"):
            self._flowing = amperes, min(until_s, now + COIL_DECAY_S)
        elif now < until_s:
            self.interrupted_a, self._flowing = max(self.interrupted_a, amperes), (0.0, 0.0)

    def _drive(self) -> None:
        self._follow_a_coil()
        if self.get("output"):
            source = Bias(self._applied(), "V" if self.get("source") == "VOLT" else "A")
        self.world.drive(self.terminal(), source if self.get("output") else OFF)

    @command(":SYSTem:LFRequency?")
    def _mains(self, call: Call) -> Reply:
        return self.mains_hz

    @command(":ABORt", ":STATus:PRESet")
    def _idle(self, call: Call) -> None:
        """A sweep has ended before the next command is read, and no event is ever enabled."""

    @command(":STATus:QUEue:CLEar")
    def _clear_queue(self, call: Call) -> None:
        self.errors.clear()

    @command("[:SENSe#]:FUNCtion[:ON]")
    def _sense(self, call: Call) -> None:
        names = [call.text(i).strip("\"'").removesuffix(":DC") for i in range(max(len(call), 1))]
        functions = {Choice("VOLTage", "CURRent").parse(name) for name in names}
        self._sensed = functions | (self._sensed if self.get("concurrent") else set())

    @command("[:SENSe#]:FUNCtion[:ON]?")
    def _sensed_functions(self, call: Call) -> Reply:
        return ",".join(f'"{name}:DC"' for name in SHEET if name in self._sensed)

    @command(":FORMat:ELEMents[:SENSe#]")
    def _choose_elements(self, call: Call) -> None:
        self._elements = {Choice(*ELEMENTS).parse(call.text(i)) for i in range(max(len(call), 1))}

    @command(":MEASure:VOLTage[:DC]?", ":MEASure:CURRent[:DC]?")
    def _measure(self, call: Call) -> Reply:
        self._sensed = {"VOLT" if ":VOLT" in call.header else "CURR"}
        self.put("output", 1, True)
        return self._read(call)

    @command(":READ?")
    def _read(self, call: Call) -> Reply:
        if not self.get("output"):
            raise ScpiError(803, "Not permitted with OUTPUT off")
        aperture_s = self.get("VOLT nplc") / self.mains_hz
        gap_s = DEAD_TIME_S + self.get("delay")
        gap_s += 0 if self.get("auto_zero") == "0" else 2 * aperture_s
        overloaded = self.strikes("overload", call.header)
        fields = []
        for response in integrate(
            self.world, self.terminal(), aperture_s, self.get("count"), gap_s
        ):
            reading = self._reading(response)
            if overloaded:
                reading |= dict.fromkeys(self._sensed, OVERLOAD)
            fields += [value for name, value in reading.items() if name in self._elements]
        return ",".join(map(self.show, fields))

    def _reading(self, response: Array) -> dict[str, float]:
        source = self.get("source")
        other, peak = OTHER[source], float(np.abs(response).max())
        limit = abs(self.get(f"{other} limit"))
        if self.get(f"{other} auto"):
            self.values[f"{other} range", 1] = _range_for(other, min(peak, limit))
        top = self.get(f"{other} range")
        ceiling = min(limit, top)
        status = 0 if peak <= ceiling else REAL_COMPLIANCE if limit <= top else RANGE_COMPLIANCE
        reading = {"VOLT": NOT_MEASURED, "CURR": NOT_MEASURED, "RES": NOT_MEASURED}
        reading[source] = self.get(f"{source} level")
        if source in self._sensed:
            applied = self._applied() * (ceiling / peak if status else 1.0)
            reading[source] = self._convert(source, self.get(f"{source} source_range"), applied)
        if other in self._sensed:
            mean = float(np.clip(response, -ceiling, ceiling).mean())
            reading[other] = self._convert(other, top, mean)
        return {**reading, "TIME": float(self.clock.now()), "STAT": float(status)}

    def _convert(self, function: str, top: float, value: float) -> float:
        _, _, percent, offset = SHEET[function][top]
        value *= 1 + self.error_within(f"gain {function} {top}", percent / 100)
        value += self.error_within(f"offset {function} {top}", offset)
        return value + self.world.random(f"{self.name} noise").normal(0, NOISE_OF_RANGE * top)

"""A Tektronix TDS2024C, after its specifications and accounts of its Programmer Manual."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from vitalbench.sim.emulators.scpi import Reply, Settings, command
from vitalbench.sim.emulators.scpi_oscilloscope import OscilloscopeEmulator
from vitalbench.sim.emulators.scpi_syntax import Call, Choice, Number, ScpiError, Switch, as_block

POINTS, CODES_PER_DIVISION, CENTRE = 2500, 25, 127
LONG_FORMS = {"NORM": "NORMAL", "SEQ": "SEQUENCE", "RUNST": "RUNSTOP", "RPB": "RPBINARY"}


class TektronixTDS2000Emulator(OscilloscopeEmulator):
    """It answers with long forms and never with headers. It sends unsigned binary only."""

    identity = "TEKTRONIX,TDS 2024C,SIMULATED,CF:91.1CT FV:v24.26"
    faults = tuple(fault for fault in OscilloscopeEmulator.faults if fault != "self_test")
    channels = 4
    number_format = ".4E"
    bandwidth_hz = 200e6
    clock_limit = 50e-6
    offset_limit_v = 1e-3
    settings: ClassVar[Settings] = {
        "header": (":HEADer", Switch()),
        "shown": (":SELect:CH#", Switch()),
        "scale": (":CH#:SCAle", Number(2e-3, 5e3, 1.0)),
        "offset": (":CH#:POSition", Number(-10.0, 10.0, 0.0)),
        "probe": (":CH#:PRObe", Number(1.0, 1000.0, 10.0)),
        "coupling": (":CH#:COUPling", Choice("DC", "AC", "GND")),
        "time_scale": (":HORizontal[:MAIn]:SCAle", Number(5e-9, 50.0, 5e-4)),
        "sweep": (":TRIGger:MAIn:MODe", Choice("AUTO", "NORMal")),
        "stop_after": (":ACQuire:STOPAfter", Choice("RUNSTop", "SEQuence")),
        "source": (":DATa:SOUrce", Choice("CH1", "CH2", "CH3", "CH4")),
        "encoding": (":DATa:ENCdg", Choice("RIBinary", "RPBinary")),
        "width": (":DATa:WIDth", Number(1, 2, 1, whole=True)),
        "first": (":DATa:STARt", Number(1, 1, 1, whole=True)),
        "last": (":DATa:STOP", Number(POINTS, POINTS, POINTS, whole=True)),
    }

    def reset(self) -> None:
        super().reset()
        self.values["shown", 1] = True
        self._armed_s, self._memory = self.clock.now(), dict[int, NDArray[np.uint8]]()
        self._end_s: float | None = None
        """When the held record ends, which is in the future just after a trigger."""

    def show(self, value: Reply) -> str:
        return LONG_FORMS.get(super().show(value), super().show(value))

    def put(self, key: str, n: int, value: Any) -> None:
        if key == "scale":  # it takes the nearest that it has, with no error
            value = float(np.clip(value, *(v * self.get("probe", n) for v in (2e-3, 5.0))))
        if key == "probe":
            self.values["scale", n] = self.get("scale", n) * value / self.get("probe", n)
        super().put(key, n, value)

    def position_v(self, n: int) -> float:
        return float(self.get("offset", n) * self.get("scale", n))

    def gain_limit(self, stated: float, used_divisions: float) -> float:
        return stated

    def _next_error(self, call: Call) -> Reply:
        """Not a command here."""
        raise ScpiError(-113)

    @command("*ESR?")
    def _event_status(self, call: Call) -> Reply:
        bits = {32 if -200 < error.code <= -100 else 16 for error in self.errors}
        self.errors.clear()
        return sum(bits)

    @command(":SELect?")
    def _selected(self, call: Call) -> Reply:
        return ";".join(self.show(self.get("shown", n)) for n in range(1, 5)) + ";0;0;0;0;0"

    def _is_stopped(self) -> bool:
        return self._end_s is not None and self.clock.now() >= self._end_s

    @command(":ACQuire:STATE")
    def _run_or_stop(self, call: Call) -> None:
        stop = Choice("OFF", "STOP", "0", "ON", "RUN", "1").parse(call.text()) in (
            "OFF",
            "STOP",
            "0",
        )
        self._armed_s, self._end_s = self.clock.now(), self.clock.now() if stop else None
        self._memory.clear()

    @command(":ACQuire:STATE?")
    def _running(self, call: Call) -> Reply:
        return not self._is_stopped()

    @command(":TRIGger:STATE?")
    def _trigger_state(self, call: Call) -> str:
        if self._end_s is not None:
            return "SAVE" if self._is_stopped() else "TRIGGER"
        if self.get("sweep") == "AUTO":
            return "SCAN" if self.get("time_scale") >= 0.1 else "AUTO"
        filled = self.clock.now() >= self._armed_s + 5 * self.get("time_scale")
        return "READY" if filled else "ARMED"

    @command(":TRIGger")
    def _force(self, call: Call) -> None:
        Choice("FORCe").parse(call.text())
        if self._trigger_state(call) == "READY" and self.get("stop_after") == "SEQ":
            self._end_s = self.clock.now() + 5 * self.get("time_scale")

    def _source(self) -> int:
        if not self.get("shown", n := int(self.get("source")[-1])) or self.get("encoding") != "RPB":
            raise ScpiError(-221)
        return n

    @command(":WFMPre?")
    def _preamble(self, call: Call) -> str:
        n, width, time_scale = self._source(), self.get("width"), self.get("time_scale")
        shift = 256 ** (width - 1)
        step, centre = self.get("scale", n) / CODES_PER_DIVISION / shift, CENTRE * shift
        about = [width, 8 * width, "BIN", "RP", "MSB", POINTS, f'"Ch{n}, DC coupling"', "Y"]
        x = [10 * time_scale / POINTS, 0, -5 * time_scale, '"s"']
        y = [step, 0.0, centre + self.position_v(n) / step, '"Volts"']
        return ";".join(map(self.show, [*about, *x, *y]))

    @command(":CURVe?")
    def _curve(self, call: Call) -> bytes:
        if (n := self._source()) not in self._memory or not self._is_stopped():
            end_s = self.clock.now() if self._end_s is None else min(self._end_s, self.clock.now())
            gain = 0.03 if self.get("scale", n) / self.get("probe", n) > 0.0099 else 0.04
            trace = self.divisions(n, end_s, 10 * self.get("time_scale") / POINTS, POINTS, gain)
            levels = np.clip(np.rint(trace * CODES_PER_DIVISION + CENTRE), 0, 255)
            self._memory[n] = levels.astype(np.uint8)
        # At a width of 2, the second byte of each sample is zero.
        return as_block(self._memory[n].astype(f"<u{self.get('width')}").tobytes(), 4)

    @command(":WAVFrm?")
    def _whole_waveform(self, call: Call) -> Reply:
        return f"{self._preamble(call)};".encode() + self._curve(call)

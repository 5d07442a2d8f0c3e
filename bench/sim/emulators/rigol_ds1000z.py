"""A Rigol DS1104Z, after the MSO1000Z/DS1000Z Series Programming Guide and its data sheet."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from vitalbench.sim.emulators.scpi import Reply, Settings, command
from vitalbench.sim.emulators.scpi_oscilloscope import OscilloscopeEmulator
from vitalbench.sim.emulators.scpi_syntax import Call, Choice, Number, ScpiError, Switch, as_block

SOURCES = Choice("CHANnel1", "CHANnel2", "CHANnel3", "CHANnel4")
DEPTHS = (12_000, 120_000, 1_200_000, 12_000_000, 24_000_000)
SCREEN_POINTS = 1200
MOST_PER_READ = {"BYTE": 250_000, "WORD": 125_000, "ASC": 15_625}
SCREEN_CODES = (127, 25)
"""The code at the centre of the screen, and the codes in a division."""

RAW_CODES = (96, 19)
"""The centre is that of a real DS1054Z's record. The other figure is inferred from it."""

SATURATION_DIVISIONS = 5.06
RAW_SHORTFALL = 32
STATUS_LAG_S = 0.1
"""How long the trigger status stays as it was after :RUN or :SINGle."""

RESET_S = 1.0
"""How long it is deaf to settings after *RST. An estimate."""


class RigolDS1000ZEmulator(OscilloscopeEmulator):
    identity = "RIGOL TECHNOLOGIES,DS1104Z,SIMULATED,00.04.04.SP4"
    channels = 4
    number_format = ".6e"
    bandwidth_hz = 100e6
    clock_limit = 25e-6
    settings: ClassVar[Settings] = {
        "shown": (":CHANnel#:DISPlay", Switch()),
        "scale": (":CHANnel#:SCALe", Number(1e-5, 1e4, 1.0)),
        "vernier": (":CHANnel#:VERNier", Switch()),
        "offset": (":CHANnel#:OFFSet", Number(-1e3, 1e3, 0.0)),
        "probe": (":CHANnel#:PROBe", Number(0.01, 1000.0, 10.0)),
        "coupling": (":CHANnel#:COUPling", Choice("DC", "AC", "GND")),
        "time_scale": (":TIMebase[:MAIN]:SCALe", Number(5e-9, 50.0, 1e-6)),
        "acquisition": (":ACQuire:TYPE", Choice("NORMal")),
        "sweep": (":TRIGger:SWEep", Choice("AUTO", "NORMal", "SINGle")),
        "trigger_mode": (":TRIGger:MODE", Choice("EDGE")),
        "trigger_source": (":TRIGger:EDGe:SOURce", SOURCES),
        "trigger_slope": (":TRIGger:EDGe:SLOPe", Choice("POSitive", "NEGative", "RFALl")),
        "trigger_level": (":TRIGger:EDGe:LEVel", Number(-5e4, 5e4, 0.0)),
        "source": (":WAVeform:SOURce", SOURCES),
        "mode": (":WAVeform:MODE", Choice("NORMal", "MAXimum", "RAW")),
        "format": (":WAVeform:FORMat", Choice("BYTE", "WORD", "ASCii")),
        "first": (":WAVeform:STARt", Number(1, DEPTHS[-1], 1, whole=True)),
        "last": (":WAVeform:STOP", Number(1, DEPTHS[-1], SCREEN_POINTS, whole=True)),
    }

    _ready_s = 0.0

    def loses(self, setting: str) -> bool:
        return self.clock.now() < self._ready_s or super().loses(setting)

    @command("*RST")
    def _reset(self, call: Call) -> None:
        self.reset()
        self._ready_s = self.clock.now() + RESET_S

    @command("*OPC?")
    def _complete(self, call: Call) -> Reply:
        return int(self.clock.now() >= self._ready_s and self._status() in ("AUTO", "STOP"))

    def reset(self) -> None:
        super().reset()
        self.values["shown", 1] = True
        self._depth_index: int | None = None
        self._armed_s: float | None = None
        self._end_s: float | None = None
        """When the held record ends, which is in the future just after a trigger."""
        self._memory: dict[tuple[int, int], NDArray[np.uint8]] = {}
        self._stale: tuple[float, str] = (0.0, "AUTO")
        """Until when it still shows which state."""

    def put(self, key: str, n: int, value: Any) -> None:
        if key == "scale" and not 0.999e-3 <= value / self.get("probe", n) <= 10.001:
            raise ScpiError(-222)
        if key == "scale" and not self.get("vernier", n):
            steps = [digit * 10.0**power for power in range(-5, 5) for digit in (1, 2, 5)]
            value = min(steps, key=lambda step: abs(np.log(step / value)))
        if key == "probe":
            self.values["scale", n] = self.get("scale", n) * value / self.get("probe", n)
        if key in ("first", "last") and value > self._points():
            raise ScpiError(-222)
        super().put(key, n, value)

    def _sharing(self) -> int:
        """By how much the channels in use divide the memory and the sample rate."""
        used = {n for n in range(1, 5) if self.get("shown", n)}
        return (1, 2, 4, 4)[len(used | {int(self.get("trigger_source")[-1])}) - 1]

    def _depth(self) -> int:
        if self._depth_index is None:
            return min(round(12e9 * self.get("time_scale")), DEPTHS[3]) // self._sharing()
        return DEPTHS[self._depth_index] // self._sharing()

    @command(":ACQuire:SRATe?")
    def _rate_hz(self, call: Call | None = None) -> float:
        return float(min(self._depth() / (12 * self.get("time_scale")), 1e9 / self._sharing()))

    @command(":ACQuire:MDEPth")
    def _set_depth(self, call: Call) -> None:
        choices = [str(depth // self._sharing()) for depth in DEPTHS]
        depth = Choice("AUTO", *choices).parse(call.text())
        if self._shown_status(call) == "STOP":
            raise ScpiError(-221)
        self._depth_index = None if depth == "AUTO" else choices.index(depth)

    @command(":ACQuire:MDEPth?")
    def _get_depth(self, call: Call) -> Reply:
        return "AUTO" if self._depth_index is None else self._depth()

    def _half_record_s(self) -> float:
        return self._depth() / self._rate_hz() / 2

    @command(":RUN", ":SINGle")
    def _run(self, call: Call) -> None:
        self._stale = self.clock.now() + STATUS_LAG_S, self._shown_status(call)
        if call.header != ":RUN":
            self.values["sweep", 1] = "SING"
        self._armed_s = None if self.get("sweep") == "AUTO" else self.clock.now()
        self._end_s = None
        self._memory.clear()

    @command(":STOP")
    def _stop(self, call: Call) -> None:
        if self._status() != "STOP":
            self._end_s = self.clock.now()

    @command(":TFORce")
    def _force(self, call: Call) -> None:
        if self._status() == "WAIT":
            self._end_s = self.clock.now() + self._half_record_s()

    @command(":TRIGger:STATus?")
    def _shown_status(self, call: Call) -> str:
        until_s, state = self._stale
        return state if self.clock.now() < until_s else self._status()

    def _status(self) -> str:
        if self._end_s is not None:
            return "STOP" if self.clock.now() >= self._end_s else "TD"
        if self._armed_s is None:
            return "AUTO"
        return "WAIT" if self.clock.now() >= self._armed_s + self._half_record_s() else "RUN"

    def _from_memory(self) -> bool:
        return self.get("mode") != "NORM" and self._status() == "STOP"

    def _points(self) -> int:
        if not self._from_memory():
            return SCREEN_POINTS
        return self._depth() - (RAW_SHORTFALL if self._depth() >= DEPTHS[0] else 0)

    def _codes(self) -> tuple[int, int]:
        return RAW_CODES if self._from_memory() else SCREEN_CODES

    def _preamble(self) -> dict[str, float]:
        n = int(self.get("source")[-1])
        interval = 1 / self._rate_hz() if self._from_memory() else self.get("time_scale") / 100
        centre, per_division = self._codes()
        step = self.get("scale", n) / per_division
        return {
            "FORM": ("BYTE", "WORD", "ASC").index(self.get("format")),
            "TYPE": ("NORM", "MAX", "RAW").index(self.get("mode")),
            "POIN": self._points(),
            "COUN": 1,
            "XINC": interval,
            "XOR": -interval * self._points() / 2,
            "XREF": 0,
            "YINC": step,
            "YOR": round(self.get("offset", n) / step),
            "YREF": centre,
        }

    @command(":WAVeform:PREamble?")
    def _whole_preamble(self, call: Call) -> Reply:
        return ",".join(map(self.show, self._preamble().values()))

    @command(
        *(f":WAVeform:{axis}{name}?" for axis in "XY" for name in ("INCrement", "ORigin")),
        *(f":WAVeform:{axis}REFerence?" for axis in "XY"),
    )
    def _preamble_field(self, call: Call) -> Reply:
        name = call.header.rpartition(":")[2]
        return next(value for key, value in self._preamble().items() if name.startswith(key))

    @command(":WAVeform:DATA?")
    def _data(self, call: Call) -> Reply:
        n, first, last = int(self.get("source")[-1]), self.get("first"), self.get("last")
        stopped, form, preamble = self._status() == "STOP", self.get("format"), self._preamble()
        if not self.get("shown", n) or (self.get("mode") == "RAW" and not stopped):
            raise ScpiError(-221)
        if not 0 <= last - first < MOST_PER_READ[form]:
            raise ScpiError(-222)
        key = n, self._points()
        if key not in self._memory or not stopped:
            end_s = self._end_s if stopped and self._end_s is not None else self.clock.now()
            gain = 0.03 if self.get("scale", n) / self.get("probe", n) > 0.0099 else 0.04
            trace = self.divisions(n, end_s, preamble["XINC"], self._points(), gain)
            centre, per_division = self._codes()
            trace = np.clip(trace, -SATURATION_DIVISIONS, SATURATION_DIVISIONS)
            levels = np.rint(trace * per_division + centre)
            self._memory[key] = np.clip(levels, 0, 255).astype(np.uint8)
        codes = self._memory[key][first - 1 : last]
        if not stopped:
            self._memory.clear()
        if form == "ASC":
            volts = (codes - float(preamble["YREF"] + preamble["YOR"])) * preamble["YINC"]
            return as_block(",".join(map(self.show, volts.tolist())).encode(), 9)
        return as_block(codes.astype("<u2" if form == "WORD" else "u1").tobytes(), 9)

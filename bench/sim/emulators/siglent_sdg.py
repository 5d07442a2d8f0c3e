"""A Siglent SDG2042X in DDS mode, after second-hand accounts of the SDG Programming Guide."""

import re
from typing import ClassVar

import numpy as np

from vitalbench.sim.emulators.scpi import NO_HEADER, Reply, Settings, command
from vitalbench.sim.emulators.scpi_generator import GeneratorEmulator
from vitalbench.sim.emulators.scpi_syntax import Call, Choice, Number, ScpiError, Switch
from vitalbench.waveform import Array

UPLOAD = re.compile(rb"C[12]:WVDT WVNM,(\w+),(?:[\w.,+-]*?,)?WAVEDATA,")
BASIC = {"WVTP": "shape", "FRQ": "frequency", "AMP": "vpp", "OFST": "offset"}
BURST = {"STATE": "burst", "TRSR": "trigger", "TIME": "cycles"}


class SiglentSDGEmulator(GeneratorEmulator):
    """A value beyond a limit becomes that limit. A line feed ends a waveform's bytes."""

    identity = "Siglent Technologies,SDG2042X,SIMULATED,2.01.01.37R6"
    faults = tuple(fault for fault in GeneratorEmulator.faults if fault != "self_test")
    number_format = ".7g"
    switch_words = ("OFF", "ON")
    settings: ClassVar[Settings] = {
        "phases": (":MODE", Choice("PHASE-LOCKED", "INDEPENDENT")),
        "output": (NO_HEADER, Switch()),
        "load": (NO_HEADER, Number(50.0, 1e5, np.inf, endless=True)),
        "shape": (NO_HEADER, Choice("SINe", "DC", "ARB")),
        "frequency": (NO_HEADER, Number(1e-6, 40e6, 1e3, "HZ", clamps=True)),
        "vpp": (NO_HEADER, Number(2e-3, 20.0, 4.0, "V", clamps=True)),
        "offset": (NO_HEADER, Number(-10.0, 10.0, 0.0, "V", clamps=True)),
        "burst": (NO_HEADER, Switch()),
        "trigger": (NO_HEADER, Choice("INT", "EXT", "MAN")),
        "cycles": (NO_HEADER, Number(1.0, 1e6, 1.0, endless=True)),
        "sampling": (NO_HEADER, Choice("DDS")),
    }

    gain_limit = 0.01
    amplitude_limit_vpp = 1e-3
    offset_limit_v = 2e-3
    offset_limit_of_vpp = 0.005
    clock_limit = 4e-6
    flatness_limits_db: ClassVar = {1e8: 0.3}

    def reset(self) -> None:
        self._stored: dict[str, Array] = {"STAIRUP": np.linspace(-1, 1, 8)}
        self._chosen = dict.fromkeys((1, 2), ("STAIRUP", self._stored["STAIRUP"]))
        super().reset()

    def arbitrary(self, n: int) -> Array:
        return self._chosen[n][1]

    def rate_hz(self, n: int) -> float:
        return float(round(self.get("frequency", n), 6) * len(self.arbitrary(n)))

    def stepped(self, n: int) -> bool:
        return True

    def drive(self, n: int) -> None:
        peak, steady = 10 * self.divider(n), self.get("shape", n) == "DC"
        vpp = min(self.get("vpp", n), peak * (2 if self.get("frequency", n) <= 20e6 else 1))
        room = peak if steady else peak - vpp / 2
        self.values["vpp", n] = vpp
        self.values["offset", n] = float(np.clip(self.get("offset", n), -room, room))
        super().drive(n)

    def split(self, received: bytearray) -> bytes | None:
        request, line_feed, _ = bytes(received).partition(b"\n")
        if not line_feed:
            return None
        del received[: len(request) + 1]
        return request

    def respond(self, request: bytes) -> bytes:
        if not (upload := UPLOAD.match(request)):
            return super().respond(request)
        codes = np.frombuffer(request, "<i2", (len(request) - upload.end()) // 2, upload.end())
        if len(codes) >= 8 and not self.loses(upload[0].decode()):
            self._stored[upload[1].decode().upper()] = codes / 32767
        return b""

    def _self_test(self, call: Call) -> Reply:
        """Not a command here."""
        raise ScpiError(-113)

    def _put_pairs(self, call: Call, keys: dict[str, str]) -> None:
        for place in range(0, len(call), 2):
            key = keys[Choice(*keys).parse(call.text(place))]
            text = "INF" if call.text(place + 1) == "HZ" else call.text(place + 1)
            self.put(key, call.n, self.settings[key][1].parse(text))

    @command(":C#:OUTPut")
    def _set_output(self, call: Call) -> None:
        if len(call) == 1:
            self.put("output", call.n, Switch().parse(call.text()))
        else:
            self._put_pairs(call, {"LOAD": "load"})

    @command(":C#:OUTPut?")
    def _output(self, call: Call) -> Reply:
        load = "HZ" if self.get("load", call.n) == np.inf else self.show(self.get("load", call.n))
        return f"C{call.n}:OUTP {self.show(self.get('output', call.n))},LOAD,{load},PLRT,NOR"

    @command(":C#:BSWV")
    def _set_basic(self, call: Call) -> None:
        self._put_pairs(call, BASIC)

    @command(":C#:BSWV?")
    def _basic(self, call: Call) -> Reply:
        shape, hz, vpp, offset = (self.show(self.get(key, call.n)) for key in BASIC.values())
        swing = "" if shape == "DC" else f"FRQ,{hz}HZ,PERI,{1 / float(hz):g}S,AMP,{vpp}V,"
        return f"C{call.n}:BSWV WVTP,{shape.replace('SIN', 'SINE')},{swing}OFST,{offset}V"

    @command(":C#:BTWV")
    def _set_burst(self, call: Call) -> None:
        if call.text() != "MTRIG":
            self._put_pairs(call, BURST)
        elif self.get("trigger", call.n) == "MAN":
            self.trigger(call.n)

    @command(":C#:BTWV?")
    def _burst(self, call: Call) -> Reply:
        if not self.get("burst", call.n):
            return f"C{call.n}:BTWV STATE,OFF"
        source, cycles = self.get("trigger", call.n), f"{self.get('cycles', call.n):G}"
        return f"C{call.n}:BTWV STATE,ON,STPS,0,TRSR,{source},TIME,{cycles},GATE_NCYC,NCYC"

    @command(":C#:SRATE")
    def _set_sampling(self, call: Call) -> None:
        self._put_pairs(call, {"MODE": "sampling"})

    @command(":C#:SRATE?")
    def _sampling(self, call: Call) -> Reply:
        return f"C{call.n}:SRATE MODE,DDS"

    @command(":C#:ARWV")
    def _choose(self, call: Call) -> None:
        if call.text() != "NAME" or (name := call.text(1)) not in self._stored:
            raise ScpiError(-224)
        self._chosen[call.n] = name, self._stored[name]
        self.put("shape", call.n, "ARB")

    @command(":C#:ARWV?")
    def _choice(self, call: Call) -> Reply:
        return f"C{call.n}:ARWV NAME,{self._chosen[call.n][0].lower()}.bin"

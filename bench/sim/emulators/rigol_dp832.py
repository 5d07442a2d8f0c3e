"""Rigol's DP800 supplies, after their Programming Guide and Performance Verification Manual."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from vitalbench.sim.emulators.aperture import integrate
from vitalbench.sim.emulators.scpi import Reply, ScpiEmulator, Settings, command
from vitalbench.sim.emulators.scpi_syntax import Call, Choice, Number, ScpiError, Switch
from vitalbench.sim.sources import OFF, Bias

CHANNELS = Choice("CH1", "CH2", "CH3")
TOP = {"VOLT": (32.0, 32.0, 5.3), "CURR": (3.2, 3.2, 3.2)}
DEFAULT = {"VOLT": 0.0, "CURR": 3.0}
# For each channel: % of the value, and offset.
SHEET = {
    "set VOLT": ((0.05, 20e-3), (0.05, 20e-3), (0.1, 5e-3)),
    "read VOLT": ((0.05, 10e-3), (0.05, 10e-3), (0.1, 5e-3)),
    "set CURR": ((0.2, 10e-3),) * 3,
    "read CURR": ((0.15, 5e-3),) * 3,
}
GLANCE_S = 0.02
"""How long a read-back looks. An estimate: the manuals do not say."""

LEVELS = [f"[:SOURce#]:{name}[:LEVel][:IMMediate][:AMPLitude]" for name in ("VOLTage", "CURRent")]


def _function(call: Call) -> str:
    return "CURR" if ":CURR" in call.header else "VOLT"


class RigolDP832Emulator(ScpiEmulator):
    """At its limit it reads back as a resistor would make it, but the load sees the set level."""

    identity = "RIGOL TECHNOLOGIES,DP832,SIMULATED,00.01.16"
    channels = 3
    top: ClassVar[Mapping[str, Sequence[float]]] = TOP
    sheet: ClassVar[Mapping[str, Sequence[tuple[float, float]]]] = SHEET
    places: ClassVar[Mapping[str, Sequence[int]]] = {"VOLT": (2, 2, 2), "CURR": (3, 3, 3)}
    number_format = ".3f"
    switch_words = ("OFF", "ON")
    settings: ClassVar[Settings] = {
        "selected": (":INSTrument:NSELect", Number(1, 3, 1, whole=True))
    }

    def reset(self) -> None:
        super().reset()
        self._levels = {n: dict(DEFAULT) for n in range(1, self.channels + 1)}
        self._on: set[int] = set()
        self._drive()

    def _named(self, call: Call, others: int = 0) -> int:
        """The channel in the first parameter, or else the selected one."""
        if len(call) > others + 1:
            raise ScpiError(-108)
        n = int(CHANNELS.parse(call.text())[-1] if len(call) > others else self.get("selected"))
        if n > self.channels:
            raise ScpiError(-224)
        return n

    def _numbered(self, call: Call) -> int:
        """The channel in the header, or else the selected one."""
        return call.n if any(map(str.isdigit, call.header)) else self._named(Call(""))

    def _with_error(self, what: str, n: int, value: float) -> float:
        percent, offset = self.sheet[what][n - 1]
        value *= 1 + self.error_within(f"{what} gain {n}", percent / 100)
        return max(value + self.error_within(f"{what} offset {n}", offset), 0.0)

    def _true(self, function: str, n: int) -> float:
        return self._with_error(f"set {function}", n, self._levels[n][function])

    def _drive(self) -> None:
        for n in range(1, self.channels + 1):
            source = Bias(self._true("VOLT", n), "V") if n in self._on else OFF
            self.world.drive(self.terminal(n), source)

    def _glance(self, n: int) -> tuple[str, dict[str, float]]:
        """The mode, and what is truly at the terminals."""
        if n not in self._on:
            return "UR", {"VOLT": 0.0, "CURR": 0.0}
        (drawn,) = integrate(self.world, self.terminal(n), GLANCE_S, 1)
        volts, amperes, limit = self._true("VOLT", n), float(drawn.mean()), self._true("CURR", n)
        if amperes <= limit:
            return "CV", {"VOLT": volts, "CURR": amperes}
        return "CC", {"VOLT": volts * limit / amperes, "CURR": limit}

    @command(*LEVELS)
    def _set_level(self, call: Call) -> None:
        function, n = _function(call), self._numbered(call)
        unit = "V" if function == "VOLT" else "A"
        value = Number(0.0, self.top[function][n - 1], DEFAULT[function], unit).parse(call.text())
        self._levels[n][function] = round(value, self.places[function][n - 1])
        self._drive()

    @command(*(f"{notation}?" for notation in LEVELS))
    def _level(self, call: Call) -> Reply:
        return self._levels[self._numbered(call)][_function(call)]

    @command(":OUTPut[:STATe]")
    def _switch(self, call: Call) -> None:
        n, on = self._named(call, others=1), Switch().parse(call.text(max(len(call) - 1, 0)))
        self._on = self._on | {n} if on else self._on - {n}
        self._drive()

    @command(":OUTPut[:STATe]?")
    def _switched(self, call: Call) -> Reply:
        return self._named(call) in self._on

    @command(":OUTPut:MODE?", ":OUTPut:CVCC?")
    def _mode(self, call: Call) -> Reply:
        return self._glance(self._named(call))[0]

    @command(":MEASure[:VOLTage][:DC]?", ":MEASure:CURRent[:DC]?")
    def _measure(self, call: Call) -> Reply:
        function, n = _function(call), self._named(call)
        value = self._with_error(f"read {function}", n, self._glance(n)[1][function])
        return round(value, self.places[function][n - 1])

    @command("*OPT?")
    def _options(self, call: Call) -> Reply:
        return "0,0,0,DP8-LAN,0,0"

    @command("*TST?")
    def _self_test(self, call: Call) -> Reply:
        fan = "FAIL" if self.strikes("self_test", call.header) else "PASS"
        return f"TopBoard:PASS,BottomBoard:PASS,Fan:{fan}"


class RigolDP831Emulator(RigolDP832Emulator):
    """Its negative third channel can be switched, and cannot be set."""

    identity = RigolDP832Emulator.identity.replace("DP832", "DP831")
    top: ClassVar = {"VOLT": (8.4, 32.0, 0.0), "CURR": (5.3, 2.1, 2.1)}
    sheet: ClassVar = {
        "set VOLT": ((0.1, 5e-3), (0.05, 20e-3), (0.05, 20e-3)),
        "read VOLT": ((0.1, 5e-3), (0.05, 10e-3), (0.05, 10e-3)),
        "set CURR": ((0.2, 10e-3), (0.2, 5e-3), (0.2, 5e-3)),
        "read CURR": ((0.2, 10e-3), (0.1, 5e-3), (0.1, 5e-3)),
    }


class RigolDP821Emulator(RigolDP832Emulator):
    identity = RigolDP832Emulator.identity.replace("DP832", "DP821")
    channels = 2
    top: ClassVar = {"VOLT": (63.0, 8.4), "CURR": (1.05, 10.5)}
    places: ClassVar = {"VOLT": (2, 2), "CURR": (3, 2)}
    sheet: ClassVar = {
        "set VOLT": ((0.1, 25e-3), (0.05, 10e-3)),
        "read VOLT": ((0.1, 25e-3), (0.05, 10e-3)),
        "set CURR": ((0.2, 10e-3),) * 2,
        "read CURR": ((0.15, 10e-3),) * 2,
    }


class RigolDP811Emulator(RigolDP832Emulator):
    identity = RigolDP832Emulator.identity.replace("DP832", "DP811")
    channels = 1
    top: ClassVar = {"VOLT": (21.0,), "CURR": (10.5,)}
    places: ClassVar = {"VOLT": (2,), "CURR": (2,)}
    sheet: ClassVar = {
        **dict.fromkeys(("set VOLT", "read VOLT"), ((0.05, 10e-3),)),
        **dict.fromkeys(("set CURR", "read CURR"), ((0.1, 10e-3),)),
    }

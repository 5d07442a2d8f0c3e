"""An HP 34401A, after its User's Guide: the older form of the Truevolt meters' commands."""

from typing import ClassVar

from vitalbench.sim.emulators.keysight_34461a import ON_OFF_ONCE, SHEET, Keysight34461AEmulator
from vitalbench.sim.emulators.scpi import NO_HEADER, Reply, Settings, command
from vitalbench.sim.emulators.scpi_syntax import Call, Choice, ScpiError, Switch

_NEWER = Keysight34461AEmulator.settings


class Keysight34401AEmulator(Keysight34461AEmulator):
    identity = "HEWLETT-PACKARD,34401A,SIMULATED,11-5-2"
    functions = ("VOLTage", "CURRent")
    settings: ClassVar[Settings] = {
        **{key: each for key, each in _NEWER.items() if "TEMP" not in each[0]},
        **{
            f"{name} auto": (_NEWER[f"{name} auto"][0], Choice("1", "0", "ON", "OFF"))
            for name in SHEET
        },
        **{f"{name} zero": (NO_HEADER, ON_OFF_ONCE) for name in SHEET},
        "high impedance": (":INPut:IMPedance:AUTO", Switch()),
    }
    sheet: ClassVar = {
        "VOLT": SHEET["VOLT"],
        "CURR": {
            **{span: SHEET["CURR"][span] for span in (1e-2, 0.1, 1.0)},
            3.0: (0.120, 0.020, 3.0),
        },
    }
    resolution_ppm: ClassVar = {0.02: 100.0, 0.2: 30.0, 1.0: 30.0, 10.0: 1.0, 100.0: 0.3}

    def _mains(self, call: Call) -> Reply:
        """Not a command here."""
        raise ScpiError(-113)

    @command("[:SENSe]:ZERO:AUTO")
    def _zero(self, call: Call) -> None:
        self.put(f"{self._function} zero", 1, ON_OFF_ONCE.parse(call.text()))

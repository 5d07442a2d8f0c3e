"""Keysight 34461A multimeter, and its siblings 34460A and 34465A.

Commands: Keysight, Truevolt Series Operating and Service Guide. Figures: the one-year columns of
their data sheet, which are unconfirmed; see docs/instruments/scpi.md.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InputError
from vitalbench.instruments.driver import Connection
from vitalbench.instruments.drivers.base.multimeter import ScpiMultimeter
from vitalbench.instruments.links.scpi import OverloadError
from vitalbench.reading import Reading

_AMPERES = {
    1e-4: (500, 250),
    1e-3: (500, 60),
    1e-2: (500, 200),
    0.1: (500, 50),
    1.0: (1000, 100),
    3.0: (2000, 200),
}


_PROBES = {"pt100": ("FRTD", 0.05), "thermistor": ("THER", 0.1)}
"""Each probe's transducer type, and the °C that the meter adds to the probe's own ± limit."""


class _Truevolt(ScpiMultimeter):
    """With `options.probe` it is a thermometer: a Pt100 on four wires, or a 5 kΩ thermistor."""

    roles = ("multimeter", "thermometer")
    defaults: ClassVar[Mapping[str, Any]] = {
        **ScpiMultimeter.defaults,
        "probe": "",
        "probe_limit_c": 0.5,
    }

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        if self.options["probe"] not in ("", *_PROBES):
            raise InputError(f"options.probe: choose from {', '.join(_PROBES)}.")

    def check_channel(self, role: str, channel: str) -> None:
        super().check_channel(role, channel)
        if role == "thermometer" and not self.options["probe"]:
            raise InputError(f"{self.name} has no options.probe. Give {' or '.join(_PROBES)}.")

    def temperature(self, channel: str) -> Reading:
        self.check_channel("thermometer", channel)
        transducer, own_limit_c = _PROBES[self.options["probe"]]
        self.link.set(":SENS:FUNC", '"TEMP"')
        self.link.set(":SENS:TEMP:TRAN:TYPE", transducer)
        self.link.set(":UNIT:TEMP", "C")
        self.link.set(":SENS:TEMP:NPLC", 10)
        self.link.send(":SAMP:COUN 1")
        try:
            celsius = self.link.number(":READ?", takes_s=1.0)
        except OverloadError as error:
            remedy = "Check that the probe is plugged in, on the terminals that are selected."
            raise OverloadError(self.name, error.command, error.problem, remedy) from None
        limit_c = self.options["probe_limit_c"] + own_limit_c
        return Accuracy(self.name, "temperature", offset=limit_c).level(celsius)


class Keysight34461A(_Truevolt):
    family = "Keysight 34461A"
    models = "34461A"
    ranges: ClassVar = {
        "VOLT": {0.1: (50, 35), 1.0: (40, 7), 10.0: (35, 5), 100.0: (45, 6), 1000.0: (45, 10)},
        "CURR": _AMPERES,
    }
    resolutions: ClassVar = {1: 3e-6, 10: 1e-6, 100: 0.3e-6}


class Keysight34460A(_Truevolt):
    family = "Keysight 34460A"
    models = "34460A"
    ranges: ClassVar = {
        "VOLT": {0.1: (90, 65), 1.0: (80, 10), 10.0: (75, 5), 100.0: (85, 6), 1000.0: (85, 10)},
        "CURR": _AMPERES,
    }
    resolutions: ClassVar = {1: 30e-6, 10: 10e-6, 100: 3e-6}


class Keysight34465A(_Truevolt):
    family = "Keysight 34465A"
    models = "34465A"
    ranges: ClassVar = {
        "VOLT": {0.1: (50, 35), 1.0: (35, 4), 10.0: (30, 4), 100.0: (40, 6), 1000.0: (40, 6)},
        "CURR": {**_AMPERES, 1e-4: (500, 10), 1e-3: (500, 50), 1.0: (800, 100)},
    }
    resolutions: ClassVar = {1: 0.3e-6, 10: 0.1e-6, 100: 0.03e-6}

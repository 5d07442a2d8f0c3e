"""Keysight 34461A multimeter, and its siblings 34460A and 34465A.

Commands: Keysight, Truevolt Series Operating and Service Guide. Figures: the one-year columns of
their data sheet, which are unconfirmed; see docs/instruments/scpi.md.
"""

from typing import ClassVar

from vitalbench.instruments.drivers.base.multimeter import ScpiMultimeter

_AMPERES = {
    1e-4: (500, 250),
    1e-3: (500, 60),
    1e-2: (500, 200),
    0.1: (500, 50),
    1.0: (1000, 100),
    3.0: (2000, 200),
}


class Keysight34461A(ScpiMultimeter):
    family = "Keysight 34461A"
    models = "34461A"
    ranges: ClassVar = {
        "VOLT": {0.1: (50, 35), 1.0: (40, 7), 10.0: (35, 5), 100.0: (45, 6), 1000.0: (45, 10)},
        "CURR": _AMPERES,
    }
    resolutions: ClassVar = {1: 3e-6, 10: 1e-6, 100: 0.3e-6}


class Keysight34460A(ScpiMultimeter):
    family = "Keysight 34460A"
    models = "34460A"
    ranges: ClassVar = {
        "VOLT": {0.1: (90, 65), 1.0: (80, 10), 10.0: (75, 5), 100.0: (85, 6), 1000.0: (85, 10)},
        "CURR": _AMPERES,
    }
    resolutions: ClassVar = {1: 30e-6, 10: 10e-6, 100: 3e-6}


class Keysight34465A(ScpiMultimeter):
    family = "Keysight 34465A"
    models = "34465A"
    ranges: ClassVar = {
        "VOLT": {0.1: (50, 35), 1.0: (35, 4), 10.0: (30, 4), 100.0: (40, 6), 1000.0: (40, 6)},
        "CURR": {**_AMPERES, 1e-4: (500, 10), 1e-3: (500, 50), 1.0: (800, 100)},
    }
    resolutions: ClassVar = {1: 0.3e-6, 10: 0.1e-6, 100: 0.03e-6}

"""New Era NE-1000 syringe pump, in Basic mode.

Commands: New Era Pump Systems, NE-1000 Multi-Phaser user manual (publication 1200-01), RS-232
Communications. The speeds, the step and the accuracy below are unconfirmed.
"""

import math
import re
from collections.abc import Mapping
from typing import Any, ClassVar

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InputError, InstrumentError
from vitalbench.instruments.driver import Connection, Identity
from vitalbench.instruments.drivers.base.serial import MovingDriver
from vitalbench.instruments.links.serial import CHECK_THE_LINE
from vitalbench.reading import Reading, uncertain

SLOWEST_MM_MIN, FASTEST_MM_MIN = 0.04205 / 60, 51.005
STEP_MM = 0.85e-3
GAIN = 0.01

TO_BASIC_MODE = b"\x02\x08SAF0\x55\x43\x03"
NUMBER = r"(\d+\.\d*)"
VERSION = r"NE(\d+)(?:X\d*)?V(\d+\.\d+)"
DISPENSED = rf"I{NUMBER}W{NUMBER}([UM]L)"
ML = {"ML": 1.0, "UL": 1e-3}
ML_MIN = {"MM": 1.0, "UM": 1e-3, "UH": 1e-3 / 60}

STALLED = "Check for an empty syringe, a closed valve or a blocked tube."
ALARMS = {
    "S": ("its motor stalled", STALLED),
    "R": ("its power was interrupted", "Check its power supply."),
    "T": ("its Safe mode timed out", "Check that no other program is using it."),
    "E": ("its program has an error", "Reset the pump."),
    "O": ("its program is out of range", "Reset the pump."),
}
REFUSALS = {
    "?": ("does not know the command", "It needs firmware 3.9 or later. " + CHECK_THE_LINE),
    "?NA": ("cannot do that now", "Check that nobody pressed its keys."),
    "?OOR": ("finds the value out of range", "Check it against the syringe's limits."),
    "?COM": ("received a damaged command", CHECK_THE_LINE),
    "?IGN": ("ignored the command", "Check that nobody pressed its keys."),
}


def parse_reply(packet: bytes) -> tuple[str, str]:
    """The status letter, which is `A` at an alarm, and the data."""
    text = packet.decode("latin-1")
    match = re.fullmatch(r"\x0200(?:(A)\?([RSTEO])|([IWSPTUX])([ -~]*))\x03", text)
    if not match:
        raise ValueError(text)
    return (match[1], match[2]) if match[1] else (match[3], match[4])


def four_digits(value: float) -> str:
    """A number as the pump takes it: four digits, at most three of them after the point."""
    texts = (f"{value:.{places}f}" for places in (3, 2, 1))
    return next((text for text in texts if len(text) <= 5), f"{value:.0f}")


def _fitted(value: float, units: Mapping[str, float]) -> tuple[str, str]:
    """The value in the smallest unit that holds it, which keeps the most digits."""
    fits = [unit for unit in units if value / units[unit] < 9999.5]
    unit = min(fits, key=units.__getitem__)
    return four_digits(value / units[unit]), unit


class Ne1000(MovingDriver):
    """Basic mode has no checksum, so settings are read back and volumes are read twice."""

    roles = ("pump",)
    needs = "Its network address must be 0."
    defaults: ClassVar[Mapping[str, Any]] = {
        "baud_rate": 19200,
        "diameter_mm": 26.59,
        "capacity_ml": 60.0,
    }

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        diameter_mm = self.options["diameter_mm"]
        if not 0.1 <= diameter_mm <= 50:
            raise InputError(
                f"options.diameter_mm: got {diameter_mm}. Give the syringe's bore, 0.1 to 50 mm."
            )
        self._diameter = four_digits(diameter_mm)
        self._ml_per_mm = math.pi * float(self._diameter) ** 2 / 4000
        self._accuracy = Accuracy(self.name, gain=GAIN, resolution=STEP_MM * self._ml_per_mm)
        self._identified = False
        # The volume that was last started, and whether we stopped it before its end.
        self._target_ml: float | None = None
        self._cut_short = False

    def open(self) -> Identity:
        self._identified = self.link.in_step = False
        with self._exchange("VER"):
            _, data = self._say("VER")
            if not (match := re.fullmatch(VERSION, data)):
                raise ValueError(data)
        if match[1] != "1000":
            raise self._wrong_model("VER", f"an NE-{match[1]}", "an NE-1000")
        self._identified = True
        return Identity("New Era", "NE-1000", "", match[2], simulated=float(match[2]) == 0)

    def dispense(self, channel: str, volume_ml: float, rate_ml_min: float) -> Reading:
        self.start(channel, volume_ml, rate_ml_min)
        takes_s = abs(self._target_ml or 0.0) / rate_ml_min * 60
        for _ in self._waits("RUN", takes_s * 1.001, takes_s * 1.1):
            if self._ask("")[0] not in "IW":
                break
        return self.stop(channel)

    def start(self, channel: str, volume_ml: float, rate_ml_min: float) -> None:
        self.check_channel("pump", channel)
        slowest, fastest = SLOWEST_MM_MIN * self._ml_per_mm, FASTEST_MM_MIN * self._ml_per_mm
        self._require("RAT", rate_ml_min, slowest, fastest, "ml/min")
        self._require("VOL", abs(volume_ml), 0, min(self.options["capacity_ml"], 9999), "ml")
        volume, volume_unit = _fitted(abs(volume_ml), ML)
        rate, rate_unit = _fitted(rate_ml_min, ML_MIN)
        if float(rate) * ML_MIN[rate_unit] > fastest:  # by rounding
            rate, rate_unit = _fitted(rate_ml_min * 0.9995, ML_MIN)
        if self._ask("")[0] != "S":
            self._stop_program()
        self._target_ml, self._cut_short = None, False
        if float(volume) == 0:  # to the pump, no volume means no end
            return
        self._set("DIA", self._diameter)
        # A program left in the pump would carry on after the first phase.
        for command in ("PHN2", "FUNSTP", "PHN1", "FUNRAT", f"VOL{volume_unit}"):
            self._ask(command)
        self._set("VOL", volume, shown_with=volume_unit)
        self._set("RAT", rate + rate_unit)
        self._set("DIR", "INF" if volume_ml > 0 else "WDR")
        self._ask("CLDINF")
        self._ask("CLDWDR")
        self._target_ml = math.copysign(float(volume) * ML[volume_unit], volume_ml)
        self._ask("RUN")

    def stop(self, channel: str) -> Reading:
        self.check_channel("pump", channel)
        self._stop_program()
        target_ml, cut_short = self._target_ml, self._cut_short
        if target_ml is None:
            return self._accuracy.level(0.0)
        shown = self._ask("DIS", DISPENSED)[1]
        if self._ask("DIS", DISPENSED)[1].groups() != shown.groups():
            raise InstrumentError(self.name, "DIS", "gave two different volumes", CHECK_THE_LINE)
        volume_ml = (float(shown[1]) - float(shown[2])) * ML[shown[3]]
        places = len(shown[1 if target_ml > 0 else 2].partition(".")[2])
        digit_ml, step_ml = 10.0**-places * ML[shown[3]], self._accuracy.resolution
        if not cut_short and abs(volume_ml - target_ml) > digit_ml + step_ml:
            problem = f"stopped after {volume_ml:g} of {target_ml:g} ml"
            raise InstrumentError(self.name, "DIS", problem, STALLED)
        u = math.hypot(step_ml, digit_ml if cut_short else 0.0) / 12**0.5
        return self._accuracy.level(uncertain(volume_ml, u, f"{self.name} resolution"))

    def _halt(self) -> None:
        if not self._identified:
            self.open()  # another kind of instrument could take STP amiss
        elif not self.link.in_step:
            with self.link.exchange("STP"):  # at once, in case it hears but cannot answer
                self.link.write(b"STP\r")
        self._stop_program(heed_alarms=False)

    def _stop_program(self, heed_alarms: bool = True) -> None:
        """A first STP only pauses, and an alarm swallows one."""
        statuses: list[tuple[str, str]] = []
        for command in ("", "STP", "STP", "STP", "STP"):
            with self._exchange("STP"):
                statuses.append(self._say(command))
            if statuses[-1][0] == "S":
                break
        else:
            raise InstrumentError(self.name, "STP", "does not stop", "Switch it off by hand.")
        for status, data in statuses:
            if status == "A" and heed_alarms:
                raise InstrumentError(self.name, "STP", *ALARMS[data])
        self._cut_short |= statuses[0][0] in "IW"

    def _set(self, setting: str, value: str, shown_with: str = "") -> None:
        self._ask(setting + value)
        shown = self._ask(setting, r"[\w.]+")[1][0]
        if _plain(shown) != _plain(value + shown_with):
            problem = f"holds {shown}, not {value + shown_with}"
            raise InstrumentError(self.name, setting + value, problem, CHECK_THE_LINE)

    def _ask(self, command: str, pattern: str = "") -> tuple[str, re.Match[str]]:
        label = command or "status"
        with self._exchange(label):
            status, data = self._say(command)
            trouble = ALARMS[data] if status == "A" else REFUSALS.get(data)
            match = re.fullmatch(pattern, data)
            if not (trouble or match):
                raise ValueError(data)
        if trouble:
            raise InstrumentError(self.name, label, *trouble)
        assert match
        return status, match

    def _say(self, command: str) -> tuple[str, str]:
        self.link.write(command.encode("ascii") + b"\r")
        return parse_reply(self.link.read_until(rb"^.*?\x03")[0])

    def _resynchronize(self) -> None:
        """Replies are not numbered, so ask two things whose answers are unlike any other."""
        self.link.discard()
        for _ in range(2):  # an alarm swallows the first
            self.link.write(TO_BASIC_MODE)
            self.link.read_until(rb"\x03")
        for command, marker in (("VER", VERSION), ("DIS", DISPENSED)):
            self.link.write(command.encode() + b"\r")
            while self.link.read_until(rf"\x0200(?:(A)\?.|.{marker})\x03".encode())[1]:
                self.link.write(command.encode() + b"\r")  # an alarm answers in its place


def _plain(value: str) -> str:
    """Without padding, so that `5.000UL` equals `5.UL`."""
    return re.sub(r"\d+\.?\d*", lambda number: f"{float(number[0]):g}", value)

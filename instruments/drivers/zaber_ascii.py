"""A chain of single-axis Zaber linear stages. The channel is the device number.

Commands: Zaber Technologies, ASCII Protocol Manual, firmware 6.06 and up. The defaults are those
of a 300 mm lead-screw stage and are unconfirmed: take the options from the stage's data sheet.
"""

import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InputError, InstrumentError
from vitalbench.instruments.driver import Connection, Identity
from vitalbench.instruments.drivers.base.serial import MovingDriver
from vitalbench.reading import Reading, systematic

SPEED_UNIT = 1 / 1.6384
"""Microsteps a second."""

STOPPING_S = 2.0
NEEDS_HOMING = {"WR", "WH", "WL", "WM", "WS", "FS", "FE"}
HARMLESS = {"--", "NU", "NR", "NT"}
OBSTRUCTED = "Check for an obstruction, and that the load is within its rating."
WARNINGS = {
    "FS": ("stalled", OBSTRUCTED),
    "WS": ("slipped", OBSTRUCTED),
    "WM": ("was pushed out of place", OBSTRUCTED),
    "WL": ("ran into a limit sensor", "Check for an obstruction, and `options.travel_mm`."),
    "FE": ("could not find its limit sensor", OBSTRUCTED),
    "WR": ("lost its reference position", "Check its power supply."),
    "NC": ("is under manual control", "Leave its knob alone during a run."),
    "NI": ("was interrupted", "Check that no other program is using it."),
}


@dataclass(frozen=True)
class Reply:
    accepted: bool
    busy: bool
    warning: str
    data: str


def checksum(message: str) -> str:
    return f"{-sum(message.encode('latin-1')) % 256:02X}"


def parse_reply(line: bytes, checked: bool = True) -> Reply:
    text = line.decode("latin-1").strip("\r\n")
    pattern = r"@(\d\d \d \d\d (OK|RJ) (BUSY|IDLE) ([A-Z]{2}|--) ([ -9;-~]+))(?::([0-9A-F]{2}))?"
    match = re.fullmatch(pattern, text, re.ASCII)
    if not match or ((checked or match[6]) and match[6] != checksum(match[1])):
        raise ValueError(text)
    return Reply(match[2] == "OK", match[3] == "BUSY", match[4], match[5])


class ZaberStage(MovingDriver):
    """A stage homes before its first move, and again once it may have lost its place."""

    roles = ("stage",)
    needs = "It must be set to the ASCII protocol, with the device number of the wiring."
    defaults: ClassVar[Mapping[str, Any]] = {
        "baud_rate": 115200,
        "mm_per_microstep": 0.00049609375,
        "travel_mm": 300.0,
        "accuracy_mm": 0.05,
        "repeatability_mm": 0.003,
        "backlash_mm": 0.013,
    }

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._step_mm = float(self.options["mm_per_microstep"])
        # The data sheet does not say how its accuracy divides. Half is taken as an error of scale.
        half_mm = self.options["accuracy_mm"] / 2
        self._gain = half_mm / self.options["travel_mm"]
        self._local_mm = math.hypot(half_mm, self.options["repeatability_mm"])
        self._ids = itertools.cycle(range(100))
        self._wired: set[int] = set()
        self._unreferenced: set[int] = set()
        self._identified: dict[int, Identity] = {}
        self._slack_mm: dict[int, float] = {}
        """The most that each carriage can lag behind a move towards home. Absent if not known."""

    def check_channel(self, role: str, channel: str) -> None:
        if not re.fullmatch(r"[1-9][0-9]?", channel):
            raise InputError(
                f"{self.name} has no device {channel!r}. Give its number, as in '{self.name}:1'."
            )
        self._wired.add(int(channel))

    def open(self) -> Identity:
        self._identified.clear()
        self._slack_mm.clear()
        for device in sorted(self._wired) or [1]:
            self._identify(device)
        return self._identified[min(self._identified)]

    def move_to(self, channel: str, position_mm: float) -> Reading:
        self.check_channel("stage", channel)
        self._require("move abs", position_mm, 0, self.options["travel_mm"], "mm")
        device = int(channel)
        if device not in self._identified:
            self._identify(device)
        speed = max(self._number(device, "maxspeed"), 1) * SPEED_UNIT
        travel = self.options["travel_mm"] / self._step_mm
        if flags := set(self._ask(device, "warnings").data.split()[1:]):
            if flags & NEEDS_HOMING:
                self._unreferenced.add(device)  # remembered, in case the homing is cut short
            self._ask(device, "warnings clear")
        if device in self._unreferenced:
            approach = max(self._number(device, "limit.approach.maxspeed"), 1) * SPEED_UNIT
            self._move(device, "home", 0.0, travel / min(speed, approach))
            self._unreferenced.remove(device)
            self._slack_mm[device] = 0.0
        target = min(round(position_mm / self._step_mm), math.floor(travel))
        steps = target - self._number(device, "pos")
        takes_s, backlash_mm = abs(steps) / speed, self.options["backlash_mm"]
        slack_mm = self._slack_mm.pop(device, backlash_mm) - steps * self._step_mm
        command = f"move abs {target}"
        self._move(device, command, takes_s, takes_s)
        reached = self._number(device, "pos")
        if abs(reached - target) * self._step_mm > self.options["repeatability_mm"]:
            problem = f"device {device} stopped at {reached * self._step_mm:g} mm"
            raise InstrumentError(self.name, command, problem, OBSTRUCTED)
        accuracy = Accuracy(self.name, f"device {device}", self._gain, nonlinearity=self._local_mm)
        position = accuracy.level(reached * self._step_mm)
        self._slack_mm[device] = slack_mm = min(max(slack_mm, 0.0), backlash_mm)
        if not slack_mm:
            return position
        # The accuracy holds for moves away from home. Otherwise it stops short by 0 to `slack_mm`.
        share = 0.5 + systematic(f"{self.name} backlash on device {device}", limit=0.5)
        return position + share * slack_mm

    def self_test(self) -> str:
        for device in self._identified:
            for flag in self._ask(device, "warnings").data.split()[1:]:
                if flag.startswith("F") or flag in ("WV", "WT"):
                    raise self._warning(device, "warnings", flag)
        return "reports no fault"

    def _identify(self, device: int) -> None:
        model = self._ask(device, "get deviceid", checked=False).data
        self._ask(device, "set comm.checksum 1", checked=False)
        if (axes := self._number(device, "system.axiscount")) != 1:
            raise self._wrong_model("get system.axiscount", f"a {axes}-axis device", "a stage")
        # A wrong scale would make every position wrong, with no other sign.
        reach_mm = self._number(device, "limit.max") * self._step_mm
        if not 0.999 <= reach_mm / self.options["travel_mm"] <= 1.05:
            problem = f"device {device} reaches {reach_mm:g} mm, not {self.options['travel_mm']:g}"
            remedy = "Set `options.mm_per_microstep` and `options.travel_mm` from its data sheet."
            raise InstrumentError(self.name, "get limit.max", problem, remedy)
        firmware = self._ask(device, "get version", r"\d+\.\d+").data
        tells_serial = tuple(map(int, firmware.split("."))) >= (6, 15)
        serial = str(self._number(device, "system.serial")) if tells_serial else ""
        identity = Identity("Zaber", f"device id {model}", serial, firmware, serial == "0")
        self._identified[device] = identity

    def _move(self, device: int, command: str, expected_s: float, longest_s: float) -> None:
        self._ask(device, command)
        for _ in self._waits(command, expected_s + 0.02, 2 * longest_s):
            if not (reply := self._ask(device, "")).busy:
                break
        if reply.warning not in HARMLESS:
            raise self._warning(device, command, reply.warning)

    def _halt(self) -> None:
        if not self._identified:
            self._ask(min(self._wired, default=1), "get deviceid", checked=False)
        with self.link.exchange("stop"):  # to the whole chain, without waiting on any one device
            self._send(0, "stop")
        for device in sorted(self._identified or self._wired) or [1]:
            deadline = self.clock.now() + STOPPING_S
            while self._ask(device, "", checked=device in self._identified).busy:
                if self.clock.now() > deadline:
                    problem = f"device {device} does not stop"
                    raise InstrumentError(self.name, "stop", problem, "Switch it off by hand.")
                self.clock.sleep(0.05)

    def _warning(self, device: int, command: str, flag: str) -> InstrumentError:
        what, remedy = WARNINGS.get(flag, ("has a fault", "Look the flag up in Zaber's manual."))
        return InstrumentError(self.name, command, f"device {device} {what} (flag {flag})", remedy)

    def _number(self, device: int, setting: str) -> int:
        return int(self._ask(device, f"get {setting}", r"-?\d+").data)

    def _send(self, device: int, command: str) -> int:
        message_id = next(self._ids)
        message = f"{device} 0 {message_id:02d} {command}".rstrip()
        self.link.write(f"/{message}:{checksum(message)}\n".encode("ascii"))
        return message_id

    def _ask(self, device: int, command: str, pattern: str = ".*", checked: bool = True) -> Reply:
        """Alerts, and replies with another device's number or another id, are passed over."""
        label = f"/{device} {command}".rstrip()
        with self._exchange(label):
            heading = f"@{device:02d} 0 {self._send(device, command):02d} "
            reply = parse_reply(self.link.read_until(heading.encode() + rb".*?\n")[0], checked)
            if reply.accepted and not re.fullmatch(pattern, reply.data):
                raise ValueError(reply.data)
        if reply.accepted:
            return reply
        if reply.warning.startswith("F"):
            raise self._warning(device, label, reply.warning)
        remedy = "Check that it is not parked, and look the reason up in Zaber's manual."
        raise InstrumentError(self.name, label, f"rejected the command: {reply.data}", remedy)

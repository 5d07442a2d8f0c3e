"""A chain of Zaber linear stages, after Zaber's ASCII Protocol Manual for firmware 6."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vitalbench.sim.emulators.serial_port import SerialEmulator
from vitalbench.sim.sources import Level, Ramp
from vitalbench.sim.world import World, seeded

DEVICES = 3
SPEED_MM_S = 20.0
WAVINESS_MM = 0.5
"""The distance over which the screw's local error changes."""

PRIORITY = ("FD", "FS", "WL", "WR", "NI")
WRITABLE = {"comm.checksum": 1, "comm.alert": 1, "maxspeed": 1 << 30, "accel": 32767}
_COMMAND = re.compile(r"(?:(\d+)(?: +(\d+)(?: +(\d\d?))?)?(?: +|$))?(.*)", re.ASCII | re.DOTALL)


class _Rejected(Exception):
    """The reason that the reply gives."""


@dataclass
class Device:
    number: int
    settings: dict[str, int | str]
    flags: set[str] = field(default_factory=lambda: {"WR"})
    path: Ramp = field(default_factory=lambda: Ramp(0.0, 0.0, 0.0, 0.0))
    """In microsteps."""

    slack_mm: float = 0.0
    """How far the carriage is from the flank of the screw that pushes it away from home."""

    on_arrival: tuple[set[str], set[str]] | None = None
    """The flags that the end of the move sets, and those that it clears."""


def _checksum(text: str) -> str:
    return format((sum(map(ord, text)) ^ 0xFF) + 1 & 0xFF, "02X")


class ZaberEmulator(SerialEmulator):
    """Terminal `name:1` carries the true position of device 1 in mm, and so on.

    A stage starts at home without knowing it, and moves at one speed throughout.
    `stage_limit` trips a limit sensor halfway through a move.
    """

    faults = (*SerialEmulator.faults, "stage_limit")

    def __init__(self, name: str, world: World, options: Mapping[str, Any] | None = None) -> None:
        super().__init__(name, world, options)
        self._step_mm = self.options.get("mm_per_microstep", 0.00049609375)
        self._travel_mm = self.options.get("travel_mm", 300.0)
        speed = round(SPEED_MM_S / self._step_mm * 1.6384)
        settings: dict[str, int | str] = {
            "accel": 205,
            "comm.alert": 0,
            "comm.checksum": 0,
            "deviceid": 0,
            "limit.approach.maxspeed": speed,
            "limit.max": round(self._travel_mm / self._step_mm),
            "limit.min": 0,
            "maxspeed": speed,
            "resolution": 64,
            "system.axiscount": 1,
            "system.serial": 0,  # which says that it is simulated
            "version": "6.32",
        }
        self.devices = [Device(n, dict(settings)) for n in range(1, DEVICES + 1)]

    def reply_to(self, request: bytes) -> bytes:
        line = request.decode("latin-1").strip("\r")
        message, colon, checksum = line[1:].partition(":")
        if not line.startswith("/") or (colon and checksum.upper() != _checksum(message)):
            return b""
        match = _COMMAND.fullmatch(message.strip())
        assert match
        number, axis, message_id, command = match.groups("")
        heading = f"{int(axis or 0)}" + (f" {int(message_id):02d}" if message_id else "")
        replies = ""
        for device in self.devices:
            if int(number or 0) in (0, device.number):
                outcome = self._outcome(device, int(axis or 0), command.split())
                reply = f"{device.number:02d} {heading} {outcome}"
                ending = f":{_checksum(reply)}" if device.settings["comm.checksum"] else ""
                replies += f"@{reply}{ending}\r\n"
        return replies.encode("latin-1")

    def _outcome(self, device: Device, axis: int, words: list[str]) -> str:
        if device.on_arrival and not self._moving(device):
            device.flags = (device.flags | device.on_arrival[0]) - device.on_arrival[1]
            device.on_arrival = None
        try:
            if axis > 1:
                raise _Rejected("BADAXIS")
            flag, data = "OK", self._execute(device, words)
        except _Rejected as reason:
            flag, data = "RJ", str(reason)
        warning = next((each for each in PRIORITY if each in device.flags), "--")
        return f"{flag} {'BUSY' if self._moving(device) else 'IDLE'} {warning} {data}"

    def _execute(self, device: Device, words: list[str]) -> int | str:
        match words:
            case []:
                pass
            case ["get", "pos"]:
                return self._position(device)
            case ["get", "system.serial"] if float(device.settings["version"]) < 6.15:
                raise _Rejected("BADCOMMAND")
            case ["get", setting] if setting in device.settings:
                return device.settings[setting]
            case ["set", setting, value] if setting in WRITABLE:
                low = 1 if setting == "maxspeed" else 0
                device.settings[setting] = _whole(value, low, WRITABLE[setting])
            case ["warnings"] | ["warnings", "clear"]:
                active = [flag for flag in PRIORITY if flag in device.flags]
                if words[1:]:
                    device.flags -= {"FS", "WL", "NI"}
                return " ".join([f"{len(active):02d}", *active])
            case ["home"]:
                self._move(device, 0, "home")
            case ["move", "abs" | "rel" as kind, value]:
                origin = self._position(device) if kind == "rel" else 0
                distance = _whole(value, -origin, int(device.settings["limit.max"]) - origin)
                if "WR" in device.flags:
                    raise _Rejected("BADDATA")
                self._move(device, origin + distance, " ".join(words))
            case ["stop"] | ["estop"]:
                self._stop(device)
            case ["tools", "echo", *text]:
                return " ".join(text) or 0
            case _:
                raise _Rejected("BADCOMMAND")
        return 0

    def _moving(self, device: Device) -> bool:
        return self.clock.now() < device.path.end_s

    def _position(self, device: Device) -> int:
        return round(float(device.path(np.array([self.clock.now()]))[0]))

    def _actual_mm(self, device: Device) -> float:
        return self.world.timelines[self.terminal(device.number)].value(self.clock.now())

    def _stop(self, device: Device) -> None:
        if self._moving(device):
            here = self._position(device)
            self.world.drive(self.terminal(device.number), Level(self._actual_mm(device)))
            device.path, device.on_arrival = Ramp(0.0, here, 0.0, here), None
            device.flags.add("NI")

    def _move(self, device: Device, target: int, command: str) -> None:
        if "FD" in device.flags:
            raise _Rejected("DRIVERDISABLED")
        (device.flags.add if self._moving(device) else device.flags.discard)("NI")
        now, here = self.clock.now(), self._position(device)
        device.on_arrival = set(), {"WR"}
        if self.strikes("stage_limit", command):
            target, device.on_arrival = (here + target) // 2, ({"WL"}, set())
        takes_s = abs(target - here) * 1.6384 / int(device.settings["maxspeed"])
        device.path = Ramp(now, here, now + max(takes_s, 0.01), target)
        limit_mm = self.options.get("backlash_mm", 0.013)
        backlash_mm = limit_mm / 2 + self.error_within(f"backlash {device.number}", limit_mm / 2)
        slack_mm = device.slack_mm + (here - target) * self._step_mm
        device.slack_mm = 0.0 if command == "home" else min(max(slack_mm, 0.0), backlash_mm)
        true_mm = 0.0 if command == "home" and not target else self._true_mm(device, target)
        path = Ramp(now, self._actual_mm(device), device.path.end_s, true_mm)
        self.world.drive(self.terminal(device.number), path)

    def _true_mm(self, device: Device, microsteps: int) -> float:
        """With an error of scale, the screw's local error, backlash, and this move's own error."""
        mm, half_mm = microsteps * self._step_mm, self.options.get("accuracy_mm", 0.05) / 2
        scale = self.error_within(f"scale {device.number}", half_mm / self._travel_mm)
        knots = np.arange(int(mm / WAVINESS_MM) + 2) * WAVINESS_MM
        screw = seeded(self.world.station_seed, self.name, device.number).uniform(-1, 1, len(knots))
        chance = self.world.random(f"{self.name} repeatability").uniform(-1, 1)
        repeat_mm = self.options.get("repeatability_mm", 0.003) * chance
        local_mm = half_mm * np.interp(mm, knots, screw)
        return float(mm * (1 + scale) + local_mm + device.slack_mm + repeat_mm)


def _whole(text: str, low: int, high: int) -> int:
    if not re.fullmatch(r"[-+]?\d{1,12}", text, re.ASCII) or not low <= int(text) <= high:
        raise _Rejected("BADDATA")
    return int(text)

"""An ESPEC chamber with a P-300 controller, as ESPEC's ChamberConnectLibrary expects one."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar

from vitalbench.sim.climate import ROOM_C, air_c, steer
from vitalbench.sim.emulators.serial_port import SerialEmulator
from vitalbench.sim.world import World

ALARM_LIMITS_C = (-45.0, 105.0)
SENSOR_LIMIT_K = 0.3


class EspecP300Emulator(SerialEmulator):
    """It has no humidity. The fault `alarm` stops it, and `lost_setting` ignores a setting."""

    faults: ClassVar[tuple[str, ...]] = (*SerialEmulator.faults, "alarm", "lost_setting")
    terminator = b"\r\n"

    def __init__(self, name: str, world: World, options: Mapping[str, Any] | None = None) -> None:
        super().__init__(name, world, options)
        self.mode, self.target_c, self.alarms = "STANDBY", ROOM_C, 0

    def reply_to(self, request: bytes) -> bytes:
        command = request.decode("latin-1")
        if self.strikes("alarm", command):
            self.alarms = 1
            self._change("STANDBY", self.target_c)
        plain = command.replace(" ", "").upper()
        reply = self._query(plain) if plain.endswith("?") else self._setting(plain)
        return f"{reply or f'OK:{command}'}\r\n".encode("latin-1")

    def _query(self, command: str) -> str:
        low, high = ALARM_LIMITS_C
        air = air_c(self.world, self.terminal()) + self.error_within("offset", SENSOR_LIMIT_K)
        return {
            "ROM?": "SIMULATED 1.00",
            "TYPE?": f"T,P-300,{high:.1f}",
            "MODE?": self.mode,
            "MON?": f"{air:.1f},,{self.mode},{self.alarms}",
            "TEMP?": f"{air:.1f},{self.target_c:.1f},{high:.1f},{low:.1f}",
        }.get(command, "NA:CMD ERR")

    def _setting(self, command: str) -> str:
        """The refusal, if there is one."""
        mode, target_c = self.mode, self.target_c
        if found := re.fullmatch(r"TEMP,S(-?\d+(\.\d)?)", command, re.ASCII):
            target_c = float(found[1])
        elif found := re.fullmatch(r"MODE,(OFF|STANDBY|CONSTANT)", command):
            mode = found[1]
        else:
            return "NA:PARA ERR" if command.startswith(("TEMP,", "MODE,")) else "NA:CMD ERR"
        if not ALARM_LIMITS_C[0] <= target_c <= ALARM_LIMITS_C[1]:
            return "NA:DATA OUT OF RANGE"
        if self.alarms and mode == "CONSTANT":
            return "NA:CHB NOT READY"
        if not self.strikes("lost_setting", command):
            self._change(mode, target_c)
        return ""

    def _change(self, mode: str, target_c: float) -> None:
        self.mode, self.target_c = mode, target_c
        steer(self.world, self.terminal(), target_c if mode == "CONSTANT" else None)

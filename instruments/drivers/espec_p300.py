"""ESPEC climatic chambers with a P-300 controller, on RS-232.

The commands and replies are those that ESPEC North America's ChamberConnectLibrary uses.
docs/instruments/serial.md says what was not confirmed.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

from vitalbench.errors import InstrumentError
from vitalbench.instruments.driver import Identity
from vitalbench.instruments.drivers.base.serial import SerialDriver
from vitalbench.reading import Reading, systematic, uncertain

STEP_K = 0.1
PAUSE_S = 0.5
"""After a setting, before the next command."""
POLL_S = 15.0
_REMEDIES = {
    "PROTECT ON": "Allow remote settings on its panel.",
    "DATA OUT OF RANGE": "Ask for a temperature between the alarm limits on its panel.",
}


class EspecP300(SerialDriver):
    """`temperature_limit_c` is the ± error of its sensor, and `band_c` what counts as reached."""

    roles = ("chamber",)
    defaults: ClassVar[Mapping[str, Any]] = {
        "baud_rate": 9600,
        "temperature_limit_c": 0.5,
        "band_c": 0.5,
        "longest_change_min": 120.0,
    }
    needs = "On its panel, choose RS-232C with 8 bits, no parity and the delimiter CR LF."

    def _ask(self, command: str) -> str:
        with self._exchange(command):
            self.link.write(f"{command}\r\n".encode())
            reply = self.link.read_until(rb"([^\r\n]+)\r\n")[1].decode("ascii").strip()
        if reply.startswith("NA:"):
            remedy = _REMEDIES.get(reply[3:], "Look for an alarm or a program on its panel.")
            raise InstrumentError(self.name, command, f"refused it with {reply[3:]!r}", remedy)
        return reply

    def _senseless(self, command: str, reply: str) -> InstrumentError:
        self.link.in_step = False  # it may have been the reply to an earlier command
        problem = f"gave a reply that makes no sense: {reply[:60]!a}"
        return InstrumentError(self.name, command, problem, "Check its cable and its `driver`.")

    def _set(self, command: str) -> None:
        if not (reply := self._ask(command)).startswith("OK"):
            raise self._senseless(command, reply)
        self.clock.sleep(PAUSE_S)

    def _status(self) -> tuple[float, str, int]:
        """The air's temperature, the mode, and the number of alarms."""
        reply = self._ask("MON?")
        try:
            air, *_, mode, alarms = reply.split(",")  # between them is any humidity
            return float(air), mode.strip(), int(alarms)
        except ValueError:
            raise self._senseless("MON?", reply) from None

    def _settings(self) -> tuple[float, float, float]:
        """The set point, and the lower and upper alarm limits."""
        reply = self._ask("TEMP?")
        try:
            _, target, high, low = map(float, reply.split(","))
        except ValueError:
            raise self._senseless("TEMP?", reply) from None
        return target, low, high

    def open(self) -> Identity:
        kind = self._ask("TYPE?").split(",")
        if len(kind) not in (3, 4):
            raise self._wrong_model("TYPE?", ascii(",".join(kind)[:40]), "an ESPEC controller")
        firmware = self._ask("ROM?")
        return Identity("ESPEC", kind[-2].strip(), "", firmware, "SIMULATED" in firmware)

    def hold(self, channel: str, temperature_c: float) -> Reading:
        self._require("hold", temperature_c, *self._settings()[1:], "°C")
        self._set(command := f"TEMP, S{temperature_c:.1f}")
        if abs((target := self._settings()[0]) - temperature_c) > STEP_K:
            problem = f"has the set point {target:g} °C instead"
            raise InstrumentError(self.name, command, problem, "Check its cable and its panel.")
        self._set("MODE,CONSTANT")
        minutes = self.options["longest_change_min"]
        deadline_s = self.clock.now() + 60 * minutes
        while abs((air := self.air_temperature(channel)).x - target) > self.options["band_c"]:
            if self.clock.now() > deadline_s:
                self.make_safe()
                problem = f"is at {air.x:.1f} °C after {minutes:g} min, and not at {target:g} °C"
                remedy = "Check its door and ports, or raise `options.longest_change_min`."
                raise InstrumentError(self.name, command, problem, remedy)
            self.clock.sleep(POLL_S)
        return air

    def air_temperature(self, channel: str) -> Reading:
        air, _, alarms = self._status()
        if alarms:
            raise InstrumentError(self.name, "MON?", "has an alarm", "Read it on its panel.")
        shown = uncertain(air, STEP_K / 12**0.5, f"{self.name} resolution")
        return shown + systematic(f"{self.name} offset", limit=self.options["temperature_limit_c"])

    def _stand_by(self) -> None:
        if self._status()[1] not in ("STANDBY", "OFF"):
            self._set("MODE,STANDBY")
            if (mode := self._status()[1]) != "STANDBY":
                problem, remedy = f"is still in the mode {mode!a}", "Stop it on its panel."
                raise InstrumentError(self.name, "MODE,STANDBY", problem, remedy)

    def make_safe(self) -> None:
        try:
            self._stand_by()
        except InstrumentError:
            self._stand_by()  # the first try may have found the port dead, or met a stale reply

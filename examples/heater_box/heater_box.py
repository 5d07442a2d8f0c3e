"""A home-made instrument in a role of its own: a microcontroller that warms a copper block.

Its firmware answers each line with one line, at 115200 baud:

    ID?      HEATERBOX,<serial>,<firmware>
    W 1.50   OK, and the heater then takes 1.5 W
    T?       The block's temperature in °C, such as 31.25
"""

from typing import Annotated, Protocol

import numpy as np
import serial

from vitalbench import InstrumentError, Reading, systematic, uncertain
from vitalbench.instruments import Ceiling, Driver, Identity, role
from vitalbench.sim import Level, SocketEmulator

STEP_K = 0.0625
SCALE_LIMIT = 0.01
"""The thermometer's step and the ± limit of its scale. Take yours from its data sheet."""


@role("heater", stop_order=25)
class Heater(Protocol):
    """What tests may ask of any heater. A test names a signal where a driver gets a channel."""

    def heat(self, channel: str, power_w: Annotated[float, Ceiling("power", "W")]) -> None:
        """Apply a steady power."""

    def temperature(self, channel: str) -> Reading:
        """The block's temperature in °C."""


class HeaterBoxEmulator(SocketEmulator):
    """Optional. It puts the power into the simulated world, and reads the rig's answer."""

    def respond(self, request: bytes) -> bytes:
        match request.decode("ascii", "replace").split():
            case ["ID?"]:
                return b"HEATERBOX,SIMULATED,1.0\n"
            case ["W", watts]:
                self.world.drive(self.terminal(), Level(float(watts)))
                return b"OK\n"
            case ["T?"]:
                true = self.world.sense(self.terminal(), np.array([self.clock.now()]))[0]
                shown = true * (1 + self.error_within("scale", SCALE_LIMIT))
                return f"{round(shown / STEP_K) * STEP_K:.4f}\n".encode()
        return b"ERROR\n"


class HeaterBox(Driver):
    roles = ("heater",)
    emulator = HeaterBoxEmulator
    port: serial.Serial | None = None

    def open(self) -> Identity:
        try:
            self.port = serial.serial_for_url(
                self.connection.resource, 115200, timeout=self.connection.timeout_s
            )
        except serial.SerialException as error:
            raise InstrumentError(self.name, "connect", str(error), "Check its cable.") from None
        model, *about = self._ask("ID?").split(",")
        if model != "HEATERBOX" or len(about) != 2:
            raise InstrumentError(self.name, "ID?", "is no heater box", "Check its `resource`.")
        return Identity("Our lab", model, about[0], about[1], simulated=about[0] == "SIMULATED")

    def heat(self, channel: str, power_w: float) -> None:
        self._require("heat", power_w, 0.0, 5.0, "W")
        if (reply := self._ask(command := f"W {power_w:.2f}")) != "OK":
            raise InstrumentError(self.name, command, f"answered {reply!r}", "Check its firmware.")

    def temperature(self, channel: str) -> Reading:
        shown = uncertain(float(self._ask("T?")), STEP_K / 12**0.5, f"{self.name} resolution")
        return shown * (1 + systematic(f"{self.name} scale", limit=SCALE_LIMIT))

    def make_safe(self) -> None:
        self.heat("", 0.0)

    def close(self) -> None:
        if self.port:
            self.port.close()

    def _ask(self, command: str) -> str:
        assert self.port
        self.port.reset_input_buffer()  # a late reply must not answer this command
        self.port.write(f"{command}\n".encode())
        if not (reply := self.port.readline()).endswith(b"\n"):
            raise InstrumentError(self.name, command, "did not answer", "Check its power.")
        return reply.decode("ascii", "replace").strip()

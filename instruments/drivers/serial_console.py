"""The unit's own serial port, for firmware that takes a line of text and answers in text."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar

from vitalbench.errors import InputError, InstrumentError
from vitalbench.instruments.driver import Connection, Identity
from vitalbench.instruments.drivers.base.serial import SerialDriver


class SerialConsole(SerialDriver):
    """The port is opened anew for each test, since a unit's USB port comes and goes with it."""

    roles = ("console",)
    needs = "Either the unit's firmware does not answer, or its port is not connected."
    defaults: ClassVar[Mapping[str, Any]] = {
        "baud_rate": 115200,
        "line_ending": "\n",
        "prompt": "",
        "startup_s": 0.1,
        "serial_query": "",
        "firmware_query": "",
    }

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        if self.options["line_ending"] not in ("\n", "\r", "\r\n"):
            raise InputError(r'options.line_ending: choose "\n", "\r" or "\r\n".')
        self._started = False

    def open(self) -> Identity:
        return Identity("", "Serial console")

    def self_test(self) -> str:
        self._start()
        said = ", ".join(f"{key} {value}" for key, value in self.identify("").items())
        return f"reports {said}" if said else "its port opens"

    def _start(self) -> None:
        if not self._started:
            with self.link.exchange("connect"):
                self.clock.sleep(self.options["startup_s"])  # opening the port may reset the unit
            self._started = True

    def send(self, channel: str, command: str, takes_s: float = 0.0) -> str:
        self.check_channel("console", channel)
        if not command.isprintable():
            raise InputError(f"{self.name}: {command!r} is not one line of text. Send each alone.")
        self._require("send", takes_s, 0, 86400, "s")
        self._start()
        with self.link.exchange(command, takes_s):
            self.link.discard()  # what it printed of its own accord
            self.link.write((command + self.options["line_ending"]).encode())
            return "\n".join(self._reply_to(command))

    def _reply_to(self, command: str) -> list[str]:
        """Up to the prompt, or else one line. An echo of the command is dropped."""
        prompt = re.escape(self.options["prompt"].encode())
        while True:
            ending = rb"(?:\A|[\r\n])" + prompt if prompt else rb"[\r\n]"
            found = self.link.read_until(ending)
            text = found.string[: found.start()].decode(errors="replace")
            lines = [line.strip() for line in text.splitlines() if line.strip()]
            lines = lines[lines[:1] == [command.strip()] :]
            if prompt or lines:
                return lines

    def identify(self, channel: str) -> dict[str, str]:
        queries = {key: self.options[f"{key}_query"] for key in ("serial", "firmware")}
        said = {key: self.send(channel, query) for key, query in queries.items() if query}
        for key in (key for key, reply in said.items() if not reply):
            remedy = f"Check `options.{key}_query`."
            raise InstrumentError(self.name, queries[key], "gave an empty reply", remedy)
        return said

    def make_safe(self) -> None:
        """It has no output. The port is let go of, so that the unit can be unplugged."""
        self.close()

    def close(self) -> None:
        self._started = False
        super().close()

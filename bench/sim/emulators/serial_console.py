"""A simulated unit's own serial port. It echoes, as the shell of most firmware does."""

import re

from vitalbench.sim.emulators.serial_port import SerialEmulator
from vitalbench.sim.wiring import WiredRig


class ConsoleEmulator(SerialEmulator):
    """The rig answers. If it does not, the unit still tells its serial number and a version."""

    def split(self, received: bytearray) -> bytes | None:
        if not (line := re.match(rb"[\r\n]*([^\r\n]+)[\r\n]+", bytes(received))):
            return None
        del received[: line.end()]
        return line[1]

    def reply_to(self, request: bytes) -> bytes:
        command, bench = request.decode(errors="replace"), self.world.physics
        reply, serial = None, "SIM-0001"
        if isinstance(bench, WiredRig):
            reply, serial = bench.console_reply(self.terminal(), command), bench.serial
        if reply is None:
            queries = self.options.get("serial_query"), self.options.get("firmware_query")
            reply = dict(zip(queries, (serial, "SIMULATED"), strict=True)).get(command)
        if reply is None:
            return b""
        lines = [command, *reply.splitlines(), self.options.get("prompt", "")]
        return "\r\n".join(lines).encode()

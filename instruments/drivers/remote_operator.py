"""An operator behind a TCP port: the simulator's, or a lab's own fixture changer.

Each request is a line of JSON, `{"do": "load_unit", "serial": ...}` or
`{"do": "arrange", "setup": ..., "instruction": ...}`. The reply, once it is done, is `{}` or
`{"error": ...}`. `{"do": "identify"}` is answered with `{"name": ..., "simulated": ...}`, and
`{"do": "answer", "question": ...}` with `{"answer": true}` or `{"answer": false}`.
"""

import json
import socket
from typing import Any
from urllib.parse import urlsplit

from vitalbench.errors import InputError, InstrumentError
from vitalbench.instruments.driver import Connection, Driver, Identity


class RemoteOperator(Driver):
    roles = ("operator",)

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        try:
            address = urlsplit(connection.resource)
            if not (address.scheme == "socket" and address.hostname and address.port):
                raise ValueError
        except ValueError:
            raise InputError("resource: give one like 'socket://127.0.0.1:5000'.") from None
        self._address = address.hostname, address.port

    def ask(self, do: str, **details: Any) -> dict[str, Any]:
        remedy = "Check that the simulator or fixture changer is running."
        try:
            # A connection for each request, so that no late reply can answer the next.
            link = socket.create_connection(self._address, self.connection.timeout_s)
        except OSError as error:
            problem = f"cannot be reached at {self.connection.resource}: {error}"
            raise InstrumentError(self.name, "connect", problem, remedy) from error
        try:
            with link, link.makefile("rb") as lines:
                link.sendall(json.dumps({"do": do, **details}).encode() + b"\n")
                reply = dict(json.loads(lines.readline(1 << 16)))
        except (OSError, TypeError, ValueError) as error:
            raise InstrumentError(self.name, do, f"did not confirm: {error}", remedy) from error
        if "error" in reply:
            raise InstrumentError(self.name, do, f"refused: {reply['error']}", remedy)
        return reply

    def open(self) -> Identity:
        reply = self.ask("identify")
        return Identity("", str(reply.get("name", "")), simulated=bool(reply.get("simulated")))

    def load_unit(self, serial: str) -> None:
        self.ask("load_unit", serial=serial)

    def arrange(self, setup: str, instruction: str) -> None:
        self.ask("arrange", setup=setup, instruction=instruction)

    def answer(self, question: str) -> bool:
        reply = self.ask("answer", question=question)
        if not isinstance(reply.get("answer"), bool):
            remedy = 'Have it reply with {"answer": true} or {"answer": false}.'
            raise InstrumentError(self.name, "answer", f"replied {reply!r}", remedy)
        return bool(reply["answer"])

    def make_safe(self) -> None:
        """It has no output."""

    def close(self) -> None:
        """No connection outlives its request."""

"""An emulator behind a TCP port: for SCPI sockets and for serial ports reached as `socket://`."""

import socket
import threading
from abc import abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, ClassVar

from vitalbench.sim.emulators.base import HOST, Emulator
from vitalbench.sim.world import World


class SocketEmulator(Emulator):
    """Serves any number of clients, one request at a time."""

    faults: ClassVar[tuple[str, ...]] = ("no_reply", "late_reply", "dropped_connection", "garbage")
    resource_pattern: ClassVar[str] = "socket://{host}:{port}"
    terminator: ClassVar[bytes] = b"\n"

    def __init__(self, name: str, world: World, options: Mapping[str, Any] | None = None) -> None:
        super().__init__(name, world, options)
        self.late_by_s = 1.0
        """How much wall time a `late_reply` is held back."""
        self.clients: list[socket.socket] = []
        self.port = 0
        self._busy = threading.RLock()
        self._stopped = threading.Event()

    def split(self, received: bytearray) -> bytes | None:
        """Take one whole request off the front of `received`, if it holds one."""
        end = received.find(self.terminator)
        if end < 0:
            return None
        request = bytes(received[:end])
        del received[: end + len(self.terminator)]
        return request

    @abstractmethod
    def respond(self, request: bytes) -> bytes:
        """Carry out a request and return the reply, terminator and all, or nothing."""

    def garbled(self, reply: bytes) -> bytes:
        """What the `garbage` fault sends in place of a reply."""
        return b"\xfe\x07?#\x93~" + self.terminator

    def start(self) -> str:
        self._listener = socket.create_server((HOST, 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, name=self.name, daemon=True).start()
        return self.resource_pattern.format(host=HOST, port=self.port)

    def stop(self) -> None:
        """Stop listening, and close the connection to every client."""
        self._stopped.set()
        for connection in [self._listener, *self.clients]:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
            connection.close()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.clients.append(client)
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        received = bytearray()
        with client, suppress(OSError):
            while chunk := client.recv(1 << 20):
                received += chunk
                while (request := self.split(received)) is not None:
                    self._answer(client, request)
        self.clients.remove(client)

    def _answer(self, client: socket.socket, request: bytes) -> None:
        command = request[:200].decode("latin-1")
        self.log.append(command)
        if self.strikes("dropped_connection", command):
            raise ConnectionAbortedError
        with self._busy:
            reply = self.respond(request)
        if not reply or self.strikes("no_reply", command):
            return
        if self.strikes("late_reply", command):
            self._stopped.wait(self.late_by_s)
        client.sendall(self.garbled(reply) if self.strikes("garbage", command) else reply)

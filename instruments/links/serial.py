"""Bytes to and from a serial port, through pyserial. Nothing waits for ever."""

import re
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial
from serial.urlhandler import protocol_socket

from vitalbench.errors import InstrumentError
from vitalbench.instruments.driver import Connection

READ_SLICE_S = 0.02
"""The port's own timeout is fixed, since pyserial reconfigures a port at each change."""

MOST_PENDING = 1 << 20
CHECK_THE_LINE = "Check its cable and `options.baud_rate`, and that no other program is using it."


class _SocketPort(protocol_socket.Serial):
    """`socket://` without Nagle's 44 ms stall, the 300 ms close and the one-byte `in_waiting`."""

    _socket: socket.socket

    def open(self) -> None:
        super().open()
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._socket.close()

    @property
    def in_waiting(self) -> int:
        try:
            return len(self._socket.recv(1 << 16, socket.MSG_PEEK))
        except BlockingIOError:
            return 0


Port = serial.Serial | _SocketPort


class SerialLink:
    """One port, 8N1 without flow control. It is opened when needed, and again after a loss."""

    def __init__(self, connection: Connection, baud_rate: int, needs: str) -> None:
        """`needs` says how the instrument must be set before it answers."""
        self.name = connection.name
        self._needs = needs
        self._resource, self._baud_rate = connection.resource, baud_rate
        self._timeout_s, self._tap = connection.timeout_s, connection.tap
        self._port: Port | None = None
        self._pending = bytearray()
        self._deadline = 0.0
        self._ever_connected = False
        self.in_step = False
        """False after an exchange that did not finish, whose reply may yet come."""

    @contextmanager
    def exchange(self, command: str, takes_s: float = 0.0) -> Iterator[None]:
        """Reads and writes under one deadline. Raise `ValueError` at a senseless reply."""
        # Set back only on success, so that Ctrl-C too leaves the link marked.
        was_in_step, self.in_step = self.in_step, False
        self._port = self._port or self._connect(command if self._ever_connected else "connect")
        self._ever_connected = True
        timeout_s = self._timeout_s + takes_s
        self._deadline = time.monotonic() + timeout_s
        try:
            yield
        except (TimeoutError, serial.SerialTimeoutException) as error:
            problem = f"gave no valid reply within {timeout_s:.3g} s"
            if self._pending:
                problem += f", only {bytes(self._pending[-24:])!r}"
            remedy = f"Check its power, cable, `options.baud_rate` and `timeout`. {self._needs}"
            raise InstrumentError(self.name, command, problem, remedy.strip()) from error
        except OSError as error:
            self.close()
            remedy = "Check its power and cable, and that no other program is using it."
            problem = f"the connection was lost: {error}"
            raise InstrumentError(self.name, command, problem, remedy) from error
        except ValueError as error:
            problem = f"gave a reply that makes no sense: {str(error)[:60]!a}"
            raise InstrumentError(self.name, command, problem, CHECK_THE_LINE) from error
        self.in_step = was_in_step

    def write(self, data: bytes) -> None:
        assert self._port
        self._port.write(data)

    def read_until(self, pattern: bytes) -> re.Match[bytes]:
        """The first match of a regular expression. Its `string` begins with what came before."""
        assert self._port
        while not (match := re.search(pattern, bytes(self._pending), re.DOTALL)):
            if time.monotonic() > self._deadline or len(self._pending) > MOST_PENDING:
                raise TimeoutError
            self._pending += self._port.read(self._port.in_waiting or 1)
        del self._pending[: match.end()]
        return match

    def discard(self) -> None:
        """Forget all that has arrived so far."""
        assert self._port
        self._pending.clear()
        while (waiting := self._port.in_waiting) and time.monotonic() < self._deadline:
            self._port.read(waiting)

    def close(self) -> None:
        port, self._port, self.in_step = self._port, None, False
        self._pending.clear()
        if port:
            with suppress(OSError):
                port.close()

    def _connect(self, command: str) -> Port:
        is_socket = self._resource.lower().startswith("socket://")

        def open_port() -> Port:
            return (_SocketPort if is_socket else serial.serial_for_url)(
                self._resource,
                self._baud_rate,
                timeout=READ_SLICE_S,
                write_timeout=self._timeout_s,
                exclusive=True,
            )

        try:
            return self._tap.connect(open_port)
        except (OSError, ValueError) as error:
            problem = f"cannot be reached at {self._resource}: {error}"
            remedy = (
                "Check that it is plugged in, that no other program holds the port, "
                "and its `resource` in the station file."
            )
            raise InstrumentError(self.name, command, problem, remedy) from error

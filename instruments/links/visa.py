"""Bytes to and from a VISA resource. Every failure is an `OSError`, and nothing waits for ever."""

import select
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from vitalbench.clock import LONGEST_WAIT_S

LONGEST_LINE = 1 << 22


class VisaPort:
    """Any resource, through the VISA library's own reads and writes."""

    def __init__(self, resource: Any) -> None:
        self._resource = resource

    @contextmanager
    def _visa(self, timeout_s: float) -> Iterator[Any]:
        from pyvisa.constants import StatusCode

        try:
            self._resource.timeout = max(timeout_s * 1000, 1)
            yield self._resource
        except OSError:
            raise
        except Exception as error:  # each back end has exceptions of its own
            if getattr(error, "error_code", None) == StatusCode.error_timeout:
                raise TimeoutError from error
            raise OSError(str(error)) from error

    def clear(self, timeout_s: float) -> None:
        """Device clear: stop what the instrument is doing and empty its buffers."""
        with suppress(OSError), self._visa(timeout_s) as resource:  # serial ports may have none
            resource.clear()

    def write(self, data: bytes, timeout_s: float) -> None:
        with self._visa(timeout_s) as resource:
            resource.write_raw(data)

    def read_line(self, timeout_s: float) -> bytes:
        with self._visa(timeout_s) as resource:
            return bytes(resource.read_raw())

    def read_exactly(self, count: int, timeout_s: float) -> memoryview:
        with self._visa(timeout_s) as resource:
            # With the terminator on, every data byte that equals it would end a read.
            resource.read_termination = None
            try:
                return memoryview(resource.read_bytes(count, chunk_size=1 << 20))
            finally:
                resource.read_termination = "\n"

    def close(self) -> None:
        with suppress(Exception):
            self._resource.close()


class SocketPort(VisaPort):
    """A raw socket that pyvisa-py has opened, read and written directly.

    pyvisa-py 0.8 leaves Nagle's algorithm on, takes a refused connection for an open one, spins
    on a closed one, reads 4 kB at a time, and writes with no timeout.
    """

    def __init__(self, resource: Any, connection: socket.socket) -> None:
        super().__init__(resource)
        self._socket = connection
        self._pending = bytearray()
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise ConnectionRefusedError("nothing listens at that address and port")

    def clear(self, timeout_s: float) -> None:
        """A raw socket has no device clear. Connecting afresh does that job."""

    def write(self, data: bytes, timeout_s: float) -> None:
        self._socket.settimeout(timeout_s)
        self._socket.sendall(data)

    def _wait_until(self, deadline: float) -> None:
        while (left_s := deadline - time.monotonic()) > LONGEST_WAIT_S:
            if select.select([self._socket], [], [], LONGEST_WAIT_S)[0]:
                break
        if left_s <= 0:
            raise TimeoutError
        self._socket.settimeout(left_s)

    def read_line(self, timeout_s: float) -> bytes:
        deadline = time.monotonic() + timeout_s
        while (end := self._pending.find(b"\n")) < 0:
            if len(self._pending) > LONGEST_LINE:
                raise OSError("the reply has no end")
            self._wait_until(deadline)
            if not (chunk := self._socket.recv(1 << 16)):
                raise ConnectionResetError("closed by the instrument")
            self._pending += chunk
        line = bytes(self._pending[: end + 1])
        del self._pending[: end + 1]
        return line

    def read_exactly(self, count: int, timeout_s: float) -> memoryview:
        deadline = time.monotonic() + timeout_s
        data = np.empty(count, np.uint8).data  # a bytearray would be filled with zeros first
        filled = min(count, len(self._pending))
        data[:filled] = self._pending[:filled]
        del self._pending[:filled]
        while filled < count:
            self._wait_until(deadline)
            if not (received := self._socket.recv_into(data[filled:])):
                raise ConnectionResetError("closed by the instrument")
            filled += received
        return data


def open_port(name: str, library: str, baud_rate: int, timeout_s: float) -> VisaPort:
    """Open one resource. With no `library`, sockets use pyvisa-py and the rest pyvisa's choice."""
    import pyvisa
    from pyvisa.constants import VI_ATTR_TCPIP_NODELAY, VI_TRUE

    is_socket = name.upper().endswith("::SOCKET")
    resource: Any = None
    try:
        # pyvisa shares one manager per library, so closing it would close other instruments.
        manager = pyvisa.ResourceManager(library or ("@py" if is_socket else ""))
        resource = manager.open_resource(name, open_timeout=max(round(timeout_s * 1000), 1))
        resource.read_termination = "\n"
        session = getattr(manager.visalib, "sessions", {}).get(resource.session)
        connection = getattr(session, "interface", None)
        if is_socket and isinstance(connection, socket.socket):
            return SocketPort(resource, connection)
        if is_socket:
            with suppress(pyvisa.VisaIOError):
                resource.set_visa_attribute(VI_ATTR_TCPIP_NODELAY, VI_TRUE)
        if isinstance(resource, pyvisa.resources.SerialInstrument):
            resource.baud_rate = baud_rate
        return VisaPort(resource)
    except Exception as error:  # pyvisa-py raises a bare Exception when it cannot connect
        if resource is not None:
            VisaPort(resource).close()
        raise OSError(" ".join(str(error).split())) from error

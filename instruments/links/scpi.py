"""A conversation with a SCPI instrument (SCPI 1999, IEEE 488.2) that cannot slip out of step."""

import math
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from vitalbench.errors import InstrumentError
from vitalbench.instruments.driver import Connection, Identity
from vitalbench.instruments.links.visa import VisaPort, open_port

T = TypeVar("T")

OVERLOAD = 9.9e37
"""SCPI's infinity. Its not-a-number is 9.91e37."""

SLOWEST_BYTES_PER_S = 200e3
"""A long transfer is given the time that it would take at this rate, on top of the timeout."""

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_ERROR = re.compile(r'([+-]?\d{1,6}) *, *"?(.*?)"?', re.ASCII)


class OverloadError(InstrumentError):
    """A reading was beyond the range."""


def parse_numbers(reply: str) -> list[float]:
    fields = [field.strip() for field in reply.split(",")]
    if not all(_NUMBER.fullmatch(field) and math.isfinite(float(field)) for field in fields):
        raise ValueError(reply)
    return [float(field) for field in fields]


def parse_error(reply: str) -> tuple[int, str]:
    if not (match := _ERROR.fullmatch(reply)):
        raise ValueError(reply)
    return int(match[1]), match[2]


def parse_identity(reply: str) -> Identity:
    maker, model, serial, firmware = (field.strip() for field in reply.split(",", 3))
    return Identity(maker, model, serial, firmware, simulated="SIMULATED" in reply.upper())


class ScpiLink:
    """After any exchange that did not finish, the next one starts from a fresh connection."""

    def __init__(self, connection: Connection, library: str = "", baud_rate: int = 9600) -> None:
        self.name = connection.name
        self._resource = connection.resource
        self._timeout_s = connection.timeout_s
        self._library, self._baud_rate = library, baud_rate
        self._port: VisaPort | None = None
        self._identity = b""
        self.in_step = False
        self._busy_until = 0.0

    def open(self) -> Identity:
        """Connect, and ask who is there."""
        self.close()
        with self._explained("*IDN?", self._timeout_s):
            port = self._connect()
            port.write(b"*IDN?\n", self._timeout_s)
            line = port.read_line(self._timeout_s)
            identity = parse_identity(_text(line))
        self._identity, self.in_step = line, True
        return identity

    def close(self) -> None:
        self._identity = b""
        self._disconnect()

    def send(self, command: str, block: bytes | None = None, takes_s: float = 0.0) -> None:
        """Send a setting, with a binary block after it if given, and check the error queue."""
        message = command.encode("ascii")
        if block is not None:
            length = str(len(block))
            message += f"#{len(length)}{length}".encode() + block
            takes_s += len(block) / SLOWEST_BYTES_PER_S
        with self._exchange(command, takes_s) as (port, timeout_s):
            port.write(message + b"\n", timeout_s)
            errors: list[str] = []
            while len(errors) < 32:
                port.write(b":SYST:ERR?\n", timeout_s)
                code, text = parse_error(_text(port.read_line(timeout_s)))
                if code == 0:
                    break
                errors.append(f"{code} {text}")
        if errors:
            remedy = "Check the value against the instrument's limits, and look the code up."
            raise InstrumentError(self.name, command, f"reported {'; '.join(errors)}", remedy)

    def ask(self, query: str, parse: Callable[[str], T], takes_s: float = 0.0) -> T:
        """The reply, through `parse`, which raises `ValueError` for one that makes no sense."""
        with self._exchange(query, takes_s) as (port, timeout_s):
            port.write(query.encode("ascii") + b"\n", timeout_s)
            reply = _text(port.read_line(timeout_s))
            try:
                return parse(reply)
            except ValueError:
                raise ValueError(reply) from None

    def word(self, query: str, *choices: str) -> str:
        return self.ask(query, lambda reply: choices[choices.index(reply.upper())])

    def numbers(self, query: str, count: int, takes_s: float = 0.0) -> list[float]:
        """Exactly `count` numbers, none of them an overload."""

        def parse(reply: str) -> list[float]:
            if len(values := parse_numbers(reply)) != count:
                raise ValueError(reply)
            return values

        values = self.ask(query, parse, takes_s)
        if any(abs(value) >= OVERLOAD for value in values):
            remedy = "Check the wiring, and that the signal fits the range."
            raise OverloadError(self.name, query, "the input is overloaded", remedy)
        return values

    def number(self, query: str, takes_s: float = 0.0) -> float:
        return self.numbers(query, 1, takes_s)[0]

    def block(self, query: str, size: int) -> memoryview:
        """A definite-length block (IEEE 488.2, 8.7.9), which must hold `size` bytes."""
        with self._exchange(query, size / SLOWEST_BYTES_PER_S) as (port, timeout_s):
            port.write(query.encode("ascii") + b"\n", timeout_s)
            header = bytes(port.read_exactly(2, timeout_s))
            if not re.fullmatch(rb"#[1-9]", header):
                raise ValueError(header.decode("latin-1"))
            length = bytes(port.read_exactly(int(header[1:]), timeout_s))
            if not length.isdigit() or int(length) != size:
                raise ValueError(f"{(header + length).decode('latin-1')} for {size} bytes")
            data = port.read_exactly(size, timeout_s)
            if rest := port.read_line(timeout_s).strip():
                raise ValueError(f"{rest.decode('latin-1')} after the block")
        return data

    def resynchronize(self, urgent: Sequence[str] = ()) -> None:
        """Reconnect and skip every stale reply. `urgent` goes out first, even to a mute peer."""
        if not self._identity:
            raise InstrumentError(self.name, "*IDN?", "is not open", "Open it first.")
        # An abandoned measurement may have to end before the instrument listens again.
        timeout_s = self._timeout_s + max(self._busy_until - time.monotonic(), 0.0)
        with self._explained(urgent[0] if urgent else "*IDN?", timeout_s):
            port = self._connect()
            for command in (*urgent, "*CLS"):
                port.write(command.encode("ascii") + b"\n", timeout_s)
            deadline = time.monotonic() + timeout_s
            # Two markers, because the stale reply may itself be the answer to the first.
            for query, marker in ((b"*IDN?\n", self._identity.strip()), (b"*OPC?\n", b"1")):
                port.write(query, timeout_s)
                while not _ends(port.read_line(deadline - time.monotonic()), marker):
                    if time.monotonic() > deadline:
                        raise TimeoutError
        self.in_step, self._busy_until = True, 0.0

    def _connect(self) -> VisaPort:
        self._disconnect()
        try:
            self._port = open_port(self._resource, self._library, self._baud_rate, self._timeout_s)
        except OSError as error:
            problem = f"cannot be reached at {self._resource}: {error}"
            remedy = "Check that it is on and plugged in, and its `resource` in the station file."
            raise InstrumentError(self.name, "connect", problem, remedy) from error
        self._port.clear(self._timeout_s)
        return self._port

    def _disconnect(self) -> None:
        port, self._port, self.in_step = self._port, None, False
        if port:
            port.close()

    @contextmanager
    def _exchange(self, command: str, takes_s: float) -> Iterator[tuple[VisaPort, float]]:
        if not self.in_step:
            try:
                self.resynchronize()
            except InstrumentError as error:
                raise InstrumentError(self.name, command, error.problem, error.mend) from error
        assert self._port
        # Set back only on success, so that Ctrl-C too leaves the link marked.
        self.in_step, self._busy_until = False, time.monotonic() + takes_s
        with self._explained(command, self._timeout_s + takes_s):
            yield self._port, self._timeout_s + takes_s
        self.in_step, self._busy_until = True, 0.0

    @contextmanager
    def _explained(self, command: str, timeout_s: float) -> Iterator[None]:
        try:
            yield
        except TimeoutError as error:
            problem = f"gave no complete reply within {timeout_s:.3g} s"
            remedy = "Check its cable and its display, or raise its `timeout` in the station file."
            raise InstrumentError(self.name, command, problem, remedy) from error
        except OSError as error:
            problem = f"the connection was lost: {error}"
            remedy = "Check its power and cable, and that no other program is using it."
            raise InstrumentError(self.name, command, problem, remedy) from error
        except ValueError as error:
            problem = f"gave a reply that makes no sense: {str(error)[:60]!a}"
            remedy = "Check its cable and port settings, and that no other program is using it."
            raise InstrumentError(self.name, command, problem, remedy) from error


def _text(line: bytes) -> str:
    text = line.decode("latin-1").strip()
    if not (text.isascii() and text.isprintable()):
        raise ValueError(text)
    return text


def _ends(line: bytes, marker: bytes) -> bool:
    """Whether the marker has come. The rest of a cut block may precede the identity."""
    return line.strip().lstrip(b"+") == marker or (len(marker) > 1 and marker in line)

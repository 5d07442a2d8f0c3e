"""A conversation with a SCPI instrument (SCPI 1999, IEEE 488.2) that cannot slip out of step."""

import math
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TypeVar

from vitalbench.errors import InstrumentError
from vitalbench.instruments.driver import Connection, Identity
from vitalbench.instruments.links.scpi_dialect import STANDARD, Dialect
from vitalbench.instruments.links.scpi_replies import (
    OVERLOAD,
    parse_identity,
    parse_numbers,
    says,
)
from vitalbench.instruments.links.visa import VisaPort, open_port

T = TypeVar("T")

SLOWEST_BYTES_PER_S = 200e3
"""A long transfer is given the time that it would take at this rate, on top of the timeout."""


class OverloadError(InstrumentError):
    """A reading was beyond the range."""


class ScpiLink:
    """After any exchange that did not finish, the next one starts from a fresh connection."""

    def __init__(
        self,
        connection: Connection,
        library: str = "",
        baud_rate: int = 9600,
        dialect: Dialect = STANDARD,
    ) -> None:
        self.name, self.dialect = connection.name, dialect
        self._resource, self._clock = connection.resource, connection.clock
        self._timeout_s, self._tap = connection.timeout_s, connection.tap
        self._library, self._baud_rate = library, baud_rate
        self._break = dialect.serial_break if self._resource.upper().startswith("ASRL") else b""
        self._port: VisaPort | None = None
        self._identity = b""
        self.in_step = False
        self._busy_until = 0.0
        self._last_setting_s = -math.inf

    def open(self) -> Identity:
        """Connect, and ask who is there."""
        self.close()
        timeout_s = self._timeout_s + self.dialect.first_reply_s
        with self._explained("*IDN?", timeout_s):
            port, deadline = self._connect(), time.monotonic() + timeout_s
            port.write(b"*IDN?\n", timeout_s)
            line = port.read_line(timeout_s)
            # What a break has cut short may still come first.
            while self._break and not re.match(rb"[A-Za-z]{3}.*,.*,.*,", line):
                line = _next_line(port, deadline)
            identity = parse_identity(_text(line))
        self._identity, self.in_step = line, True
        self._last_setting_s = self._clock.now()  # another process may just have sent one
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
        self.send_bytes(command, message, takes_s)

    def send_bytes(self, command: str, message: bytes, takes_s: float) -> None:
        """Send a message as it is, and check the error queue. `command` names it in errors."""
        with self._exchange(command, takes_s) as (port, timeout_s):
            self._write_setting(port, message, timeout_s)
            errors: list[str] = []
            while len(errors) < 32:
                port.write(self.dialect.error_query.encode("ascii") + b"\n", timeout_s)
                code, text = self.dialect.parse_error(self._reply(port, timeout_s))
                self._last_setting_s = self._clock.now()
                if code == 0:
                    break
                errors.append(f"{code} {text}")
        if errors:
            remedy = "Check the value against the instrument's limits, and look the code up."
            raise InstrumentError(self.name, command, f"reported {'; '.join(errors)}", remedy)

    def _write_setting(self, port: VisaPort, message: bytes, timeout_s: float) -> None:
        if (early_s := self._last_setting_s + self.dialect.pause_s - self._clock.now()) > 0:
            self._clock.sleep(early_s)
        port.write(message + b"\n", timeout_s)
        self._last_setting_s = self._clock.now()

    def set(self, header: str, value: str | float, share: float = 1e-6, least: float = 0.0) -> None:
        """Send a setting and read it back. A number may be off by `share` of it, or by `least`."""
        self.send(f"{header} {value if isinstance(value, str) else format(value, '.12g')}")
        self.confirm(f"{header}?", value, share, least)

    def confirm(
        self,
        query: str,
        value: str | float,
        share: float = 1e-6,
        least: float = 0.0,
        field: Callable[[str], str] = str,
    ) -> None:
        """Raise unless the reply, or its `field`, says `value`. A lost setting reports no error."""

        def parse(reply: str) -> tuple[str, bool]:
            return field(reply), says(field(reply), value, share, least)

        taken, agrees = self.ask(query, parse)
        if not agrees:
            if not isinstance(value, str):
                taken, value = f"{float(taken):g}", f"{value:g}"
            remedy = "Check the value against its limits, and that nobody uses its front panel."
            raise InstrumentError(self.name, query, f"took {taken} for {value}", remedy)

    def ask(self, query: str, parse: Callable[[str], T], takes_s: float = 0.0) -> T:
        """The reply, through `parse`, which raises `ValueError` for one that makes no sense."""
        with self._exchange(query, takes_s) as (port, timeout_s):
            port.write(query.encode("ascii") + b"\n", timeout_s)
            reply = self._reply(port, timeout_s)
            try:
                return parse(reply)
            except ValueError:
                raise ValueError(reply) from None

    def _reply(self, port: VisaPort, timeout_s: float) -> str:
        text = _text(port.read_line(timeout_s))
        return _text(port.read_line(timeout_s)) if self.dialect.loose_blocks and not text else text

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

    def block(self, query: str, size: int, takes_s: float = 0.0) -> memoryview:
        """A definite-length block (IEEE 488.2, 8.7.9), which must hold `size` bytes."""
        with self._exchange(query, takes_s + size / SLOWEST_BYTES_PER_S) as (port, timeout_s):
            port.write(query.encode("ascii") + b"\n", timeout_s)
            header = bytes(port.read_exactly(2, timeout_s))
            for _ in range(16 * self.dialect.loose_blocks):
                if header[:1] != b"#":
                    header = header[1:] + bytes(port.read_exactly(1, timeout_s))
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
        timeout_s += self.dialect.first_reply_s
        with self._explained(urgent[0] if urgent else "*IDN?", timeout_s):
            port = self._connect()
            for command in (*urgent, *self.dialect.clear_status):
                self._write_setting(port, command.encode("ascii"), timeout_s)
            deadline = time.monotonic() + timeout_s
            port.write(b"*IDN?\n", timeout_s)
            # The rest of a cut block may precede the identity.
            while self._identity.strip() not in _next_line(port, deadline):
                pass
            # That may itself have been a stale reply, so a second marker follows. It cannot be
            # *OPC?, which waits out an endless burst on a 33500B and may say 0 on a DS1000Z.
            port.write(self.dialect.error_query.encode("ascii") + b"\n", timeout_s)
            while True:
                with suppress(ValueError):
                    self.dialect.parse_error(_text(_next_line(port, deadline)))
                    break
        self._last_setting_s = self._clock.now()
        self.in_step, self._busy_until = True, 0.0

    def _connect(self) -> VisaPort:
        self._disconnect()
        try:
            settings = self._resource, self._library, self._baud_rate, self._timeout_s
            self._port = self._tap.connect(lambda: open_port(*settings))
        except OSError as error:
            problem = f"cannot be reached at {self._resource}: {error}"
            remedy = "Check that it is on and plugged in, and its `resource` in the station file."
            raise InstrumentError(self.name, "connect", problem, remedy) from error
        if self.dialect.clears_over_usb or not self._resource.upper().startswith("USB"):
            self._port.clear(self._timeout_s)
        if self._break:
            self._port.write(self._break, self._timeout_s)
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


def _next_line(port: VisaPort, deadline: float) -> bytes:
    if (left_s := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    return port.read_line(left_s)

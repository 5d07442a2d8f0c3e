"""An instrument that speaks SCPI on a raw socket, and refuses every command that it lacks."""

import math
import re
from collections.abc import Callable, Mapping
from functools import cache, lru_cache, partial
from typing import Any, ClassVar, TypeAlias, TypeVar

from vitalbench.sim.emulators.scpi_syntax import (
    Call,
    ScpiError,
    ValueKind,
    header_pattern,
    separators,
    split_at,
)
from vitalbench.sim.emulators.server import SocketEmulator
from vitalbench.sim.world import World

Reply: TypeAlias = str | bytes | float | None
Handler: TypeAlias = Callable[[Any, Call], Reply]
Settings: TypeAlias = Mapping[str, tuple[str, ValueKind]]
H = TypeVar("H", bound=Handler)

OVERLOAD = 9.9e37
QUEUE_LENGTH = 20
NO_HEADER = ""
"""In `settings`, for a value that only a method of the emulator sets."""


def command(*notations: str) -> Callable[[H], H]:
    """Mark a method as the handler of these headers, written as the manual writes them."""

    def mark(handler: H) -> H:
        handler.__dict__["notations"] = notations
        return handler

    return mark


class ScpiEmulator(SocketEmulator):
    faults: ClassVar[tuple[str, ...]] = (
        *SocketEmulator.faults,
        "scpi_error",
        "self_test",
        "lost_setting",
    )
    resource_pattern = "TCPIP::{host}::{port}::SOCKET"

    identity: ClassVar[str]
    channels: ClassVar[int] = 1
    settings: ClassVar[Settings] = {}
    """What is simply set and read back: our name for it, its header, and its values."""

    number_format: ClassVar[str] = "+.9E"
    whole_format: ClassVar[str] = "d"
    switch_words: ClassVar[tuple[str, str]] = ("0", "1")

    def __init__(self, name: str, world: World, options: Mapping[str, Any] | None = None) -> None:
        super().__init__(name, world, options)
        self.errors: list[ScpiError] = []
        self.values: dict[tuple[str, int], Any] = {}
        self.reset()

    def reset(self) -> None:
        """Take the state that follows power-on and `*RST`."""
        self.values.clear()

    def get(self, key: str, n: int = 1) -> Any:
        return self.values.get((key, n), self.settings[key][1].default)

    def put(self, key: str, n: int, value: Any) -> None:
        """Store a setting. A subclass refuses conflicts here, and acts on the change."""
        self.values[key, n] = value

    def loses(self, setting: str) -> bool:
        """Whether this setting goes unheeded, with no error."""
        return self.strikes("lost_setting", setting)

    def show(self, value: Reply) -> str:
        if isinstance(value, bool):
            return self.switch_words[value]
        if isinstance(value, int):
            return format(value, self.whole_format)
        if isinstance(value, float):
            return format(OVERLOAD if value == math.inf else value, self.number_format)
        return str(value)

    def split(self, received: bytearray) -> bytes | None:
        end = next((at for at in separators(received) if received[at] == ord("\n")), None)
        if end is None:
            return None
        request = bytes(received[:end])
        del received[: end + 1]
        return request

    def respond(self, request: bytes) -> bytes:
        replies, path = [], ":"
        for unit in split_at(request, b";"):
            if not (words := unit.split(maxsplit=1)):
                continue
            header = words[0].decode("latin-1").upper()
            if not header.startswith("*"):
                header = header if header.startswith(":") else path + header
                path = header[: header.rindex(":") + 1]
            try:
                reply = self._execute(header, words[1] if words[1:] else b"", unit)
            except ScpiError as error:
                full = len(self.errors) >= QUEUE_LENGTH
                self.errors[QUEUE_LENGTH - 1 if full else len(self.errors) :] = [
                    ScpiError(-350) if full else error
                ]
                if -200 < error.code <= -100:
                    break  # the parser has lost its place
                continue
            if reply is not None:
                replies.append(reply if isinstance(reply, bytes) else self.show(reply).encode())
        message = b";".join(replies) + b"\n" if replies else b""
        if message.startswith(b"#") and self.strikes("cut_block", request.decode("latin-1")):
            return message[: len(message) // 2]
        return message

    def _execute(self, header: str, parameters: bytes, unit: bytes) -> Reply:
        handler, n = _find(type(self), header)
        if not 1 <= n <= self.channels:
            raise ScpiError(-114)
        if ":ERR" not in header and self.strikes("scpi_error", unit[:200].decode("latin-1")):
            raise ScpiError(-240)
        if not header.endswith("?") and self.loses(unit[:200].decode("latin-1")):
            return None
        return handler(self, Call(header, n, split_at(parameters, b",") if parameters else []))

    @command("*IDN?")
    def _identify(self, call: Call) -> Reply:
        return self.identity

    @command("*RST")
    def _reset(self, call: Call) -> None:
        self.reset()

    @command("*CLS")
    def _clear_status(self, call: Call) -> None:
        self.errors.clear()

    @command("*OPC?")
    def _complete(self, call: Call) -> Reply:
        return "1"

    @command("*WAI")
    def _wait(self, call: Call) -> None:
        """Commands never overlap here, so there is nothing to wait for."""

    @command("*TST?")
    def _self_test(self, call: Call) -> Reply:
        return int(self.strikes("self_test", call.header))

    @command(":SYSTem:ERRor[:NEXT]?")
    def _next_error(self, call: Call) -> Reply:
        error = self.errors.pop(0) if self.errors else ScpiError(0, "No error")
        return f'{self.show(error.code)},"{error.text}"'


def _set(key: str, emulator: ScpiEmulator, call: Call) -> None:
    if len(call) > 1:
        raise ScpiError(-108)
    emulator.put(key, call.n, emulator.settings[key][1].parse(call.text()))


def _query(key: str, emulator: ScpiEmulator, call: Call) -> Reply:
    if len(call) and not call.text().startswith(("MIN", "MAX", "DEF")):
        raise ScpiError(-108)
    kind = emulator.settings[key][1]
    value: Reply = kind.parse(call.text()) if len(call) else emulator.get(key, call.n)
    return value


@cache
def _commands(model: type[ScpiEmulator]) -> list[tuple[re.Pattern[str], Handler]]:
    members = [getattr(model, name, None) for name in dir(model)]
    table: list[tuple[str, Any]] = [
        (notation, member) for member in members for notation in getattr(member, "notations", ())
    ]
    for key, (notation, _) in model.settings.items():
        if notation != NO_HEADER:
            table += [(notation, partial(_set, key)), (notation + "?", partial(_query, key))]
    return [(header_pattern(notation), handler) for notation, handler in table]


@lru_cache(maxsize=4096)
def _find(model: type[ScpiEmulator], header: str) -> tuple[Handler, int]:
    for pattern, handler in _commands(model):
        if match := pattern.fullmatch(header):
            return handler, int(next((number for number in match.groups() if number), 1))
    raise ScpiError(-113)

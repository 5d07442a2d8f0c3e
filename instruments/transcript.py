"""Playing a trace against a driver, so that what a real instrument said becomes a test."""

import base64
import json
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from vitalbench.errors import InputError, VitalbenchError, suggest
from vitalbench.instruments.driver import Connection, Driver
from vitalbench.instruments.links.scpi import ScpiLink
from vitalbench.instruments.links.serial import SerialLink
from vitalbench.instruments.links.tap import FORMAT, Tap
from vitalbench.instruments.registry import BUILT_IN, find_driver, tell_wiring

T = TypeVar("T")
Event = dict[str, Any]


@dataclass(frozen=True)
class PlayedCall:
    """One call of a driver's method, with the `result` or the `error` that it has today."""

    method: str
    arguments: list[Any]
    result: Any = None
    error: VitalbenchError | None = None


def _bytes_of(event: Event, direction: str) -> bytes | None:
    if direction in event:
        return str(event[direction]).encode()
    encoded = event.get(f"{direction}_base64")
    return None if encoded is None else base64.b64decode(encoded)


class _Player(Tap):
    """The instrument's side of a trace. It is the driver's port and its clock as well."""

    def __init__(self, events: list[Event]) -> None:
        self._events, self._now_s, self._unread = deque(events), 0.0, bytearray()

    def now(self) -> float:
        return self._now_s

    def sleep(self, seconds: float) -> None:
        self._now_s += max(seconds, 0.0)

    def _next(self) -> Event:
        return self._events[0] if self._events else {"call": "the end of the trace"}

    def _take(self) -> Event:
        event = self._events.popleft()
        self._now_s = max(self._now_s, event["t"])
        return event

    def _expect(self, did: str, matches: Callable[[Event], object]) -> None:
        while self.in_waiting:  # replies that the driver no longer reads
            self._take()
        if not matches(event := self._next()):
            shown = {
                key: value for key, value in event.items() if key not in ("instrument", "line")
            }
            place = (
                f"line {event['line']} of the trace has" if "line" in event else "it has reached"
            )
            raise AssertionError(f"The driver {did}, but {place} {str(shown)[:200]}.")
        self._take()

    def _fail_as_recorded(self) -> None:
        if "failed" in self._next():
            reason = self._take()["failed"]
            raise TimeoutError if reason == "timeout" else OSError(reason)

    def next_call(self) -> Event | None:
        while self._events and "call" not in self._next():
            if _bytes_of(event := self._take(), "sent") is not None:
                raise AssertionError(f"The driver left out what line {event['line']} has it send.")
        return self._take() if self._events else None

    def connect(self, open_port: Callable[[], T]) -> T:
        self._expect("connected", lambda event: "connect" in event)
        self._unread.clear()
        self._fail_as_recorded()
        return cast(T, self)

    def write(self, data: bytes, timeout_s: float = 0.0) -> None:
        self._expect(f"sent {data[:200]!r}", lambda event: _bytes_of(event, "sent") == data)
        if self._next().get("failed") != "timeout":  # a timeout belongs to the next read
            self._fail_as_recorded()

    @property
    def in_waiting(self) -> int:
        return len(_bytes_of(self._next(), "received") or b"")

    def read(self, count: int = 1) -> bytes:
        self._fail_as_recorded()
        if not self.in_waiting:
            raise TimeoutError
        return _bytes_of(self._take(), "received") or b""

    def read_exactly(self, count: int, timeout_s: float) -> memoryview:
        while len(self._unread) < count:
            self._unread += self.read()
        data, self._unread = bytes(self._unread[:count]), self._unread[count:]
        return memoryview(data)

    def read_line(self, timeout_s: float) -> bytes:
        if not self._unread:
            self._unread += self.read()
        count = self._unread.find(b"\n") + 1 or len(self._unread)
        return bytes(self.read_exactly(count, timeout_s))

    def clear(self, timeout_s: float) -> None:
        """A device clear puts no bytes on the wire."""

    def close(self) -> None:
        """There is no port."""


def _events_of(path: Path, instrument: str) -> list[Event]:
    """Each station that used the instrument begins with a heading, which has no time."""
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
        events = [{**json.loads(line), "line": n} for n, line in enumerate(lines, 1) if line]
        names = {event["instrument"] for event in events}
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: is not a trace ({error}). Make one with --trace.") from None
    if instrument not in names:
        raise InputError(f"{path}: has no instrument {instrument!r}. {suggest(instrument, names)}")
    own = [event for event in events if event["instrument"] == instrument]
    if own[0].get("format") != FORMAT:
        raise InputError(f"{path}: lacks its first line, or is from a newer vitalbench.")
    if not any("connect" in event for event in own):
        raise InputError(
            f"{path}: has no bytes of {instrument}. Only SCPI and serial instruments can be played."
        )
    return own


def _argument(stored: Any) -> Any:
    return np.array(stored["array"]) if isinstance(stored, dict) and "array" in stored else stored


def play_transcript(
    path: Path | str, instrument: str, driver: type[Driver] | None = None
) -> list[PlayedCall]:
    """Make the calls that a `--trace` file holds for one instrument, and answer as it answered.

    Nothing is connected to, and no time passes. If the driver sends other bytes than the trace
    has, this raises `AssertionError`. `driver` replaces the built-in driver that the trace names,
    and is needed for a lab's own, since no code is imported on the word of a file.
    """
    events, calls = _events_of(Path(path), instrument), []
    starts = [place for place, event in enumerate(events) if "t" not in event]
    for start, end in zip(starts, [*starts[1:], len(events)], strict=True):
        about, player = events[start], _Player(events[start + 1 : end])
        if driver is None and about["driver"] not in BUILT_IN:
            raise InputError(f"{path}: names the driver {about['driver']!r}. Pass its class.")
        options = {key: value for key, value in about["options"].items() if key != "visa_library"}
        settings = about["timeout_s"], options, about["ceilings"], player
        made = (driver or find_driver(about["driver"]))(
            Connection(instrument, about["resource"], player, *settings)
        )
        if not isinstance(getattr(made, "link", None), ScpiLink | SerialLink):
            raise InputError(f"{path}: {instrument} has no SCPI or serial link to play it on.")
        tell_wiring(made, about["channels"])
        while call := player.next_call():
            method, arguments = call["call"], [_argument(each) for each in call["arguments"]]
            try:
                calls.append(PlayedCall(method, arguments, getattr(made, method)(*arguments)))
            except VitalbenchError as error:
                calls.append(PlayedCall(method, arguments, error=error))
    return calls

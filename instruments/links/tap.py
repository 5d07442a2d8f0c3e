"""Where a driver's calls and the bytes on its wire can be listened to, and the trace file."""

import base64
import json
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from vitalbench.clock import Clock
from vitalbench.errors import InputError
from vitalbench.instruments.terminal import tell

T = TypeVar("T")

FORMAT = 1


class Tap:
    """This one lets everything pass, and keeps nothing."""

    def connect(self, open_port: Callable[[], T]) -> T:
        """The port that a link is to use: VISA's, or pyserial's."""
        return open_port()

    def call(self, method: str, arguments: Sequence[Any], do: Callable[[], T]) -> T:
        return do()


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return {"array": value.tolist()} if value.ndim else value.tolist()
    return str(value)


class _TraceFile:
    """Each line is written at once, so that the trace of a crash is whole."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("w", buffering=1, encoding="ascii", newline="\n")
        except OSError as error:
            raise InputError(
                f"{path}: cannot hold a trace ({error.strerror}). Choose another file."
            ) from None

    def write(self, event: dict[str, Any]) -> None:
        with self._lock:
            try:
                if not self._file.closed:
                    self._file.write(json.dumps(event, default=_plain) + "\n")
            except OSError as error:  # it must not cost a measurement, or a command to switch off
                tell(f"vitalbench: {self._path}: the trace ends here ({error.strerror}).")
                self.close()

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()


class _Recorder(Tap):
    def __init__(self, file: _TraceFile, name: str, clock: Clock, about: dict[str, Any]) -> None:
        self._file, self._name, self._clock = file, name, clock
        self._heading: dict[str, Any] | None = {"instrument": name, "format": FORMAT, **about}

    def note(self, **content: Any) -> None:
        if self._heading:
            self._file.write(self._heading)
            self._heading = None
        self._file.write({"t": self._clock.now(), "instrument": self._name, **content})

    def note_bytes(self, direction: str, data: bytes) -> None:
        if re.fullmatch(rb"[ -~\r\n]*", data):
            self.note(**{direction: data.decode()})
        else:
            self.note(**{f"{direction}_base64": base64.b64encode(data).decode()})

    @contextmanager
    def noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.note(failed="timeout" if isinstance(error, TimeoutError) else str(error))
            raise

    def connect(self, open_port: Callable[[], T]) -> T:
        self.note(connect=True)
        with self.noting_failure():
            return cast(T, _TappedPort(open_port(), self))

    def call(self, method: str, arguments: Sequence[Any], do: Callable[[], T]) -> T:
        self.note(call=method, arguments=list(arguments))
        try:
            result = do()
        except BaseException as error:
            self.note(raised=f"{type(error).__name__}: {error}")
            raise
        self.note(returned=" ".join(repr(result).split())[:200])
        return result


class _TappedPort:
    def __init__(self, port: Any, recorder: _Recorder) -> None:
        self._port, self._recorder = port, recorder

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._port, name)
        if not name.startswith("read"):
            return found

        def read(*arguments: Any) -> Any:
            with self._recorder.noting_failure():
                data = found(*arguments)
            if len(data):
                self._recorder.note_bytes("received", bytes(data))
            return data

        return read

    def write(self, data: bytes, *arguments: Any) -> None:
        self._recorder.note_bytes("sent", data)
        with self._recorder.noting_failure():
            self._port.write(data, *arguments)


_files: list[_TraceFile] = []


@contextmanager
def tracing(path: Path | None) -> Iterator[None]:
    """Stations that are made in here write all that their drivers do to `path`, if given."""
    if path is None:
        yield
        return
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if not file.read(16).startswith(b'{"instrument"'):
                raise InputError(f"{path}: is no trace, and would be overwritten. Choose another.")
    _files.append(_TraceFile(path))
    try:
        yield
    finally:
        _files.pop().close()


def tap_for(name: str, clock: Clock, about: dict[str, Any]) -> Tap:
    """`about` is what it takes to make the same driver again."""
    return _Recorder(_files[-1], name, clock, about) if _files else Tap()

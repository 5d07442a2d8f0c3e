"""Ctrl-C and the other stop signals: they end a measurement at once, but never a shutdown."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any


@dataclass
class _State:
    installed: bool = False
    requested: bool = False
    may_raise: bool = False


_state = _State()


def _handle(*_: Any) -> None:
    _state.requested = True
    if _state.may_raise:
        _state.may_raise = False  # a second signal must not cut the unwinding short
        raise KeyboardInterrupt


def stop_requested() -> bool:
    return _state.requested


def request_stop() -> None:
    """Take note of a `KeyboardInterrupt` that no signal caused."""
    _state.requested = True


def stop_from_another_thread(ended: threading.Event, grace_s: float) -> None:
    """Stop the run as Ctrl-C does. If it has not `ended` in time, leave it to its watchdog."""
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    if not ended.wait(grace_s):
        os._exit(3)


@contextmanager
def _handling(may_raise: bool) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    outermost, before, previous = not _state.installed, _state.may_raise, {}
    _state.may_raise = may_raise
    try:
        if outermost:
            _state.installed, _state.requested = True, False
            for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
                number = getattr(signal, name, None)
                # nohup ignores SIGHUP so that a run outlives its terminal.
                if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
                    previous[number] = signal.signal(number, _handle)
        yield
    finally:
        _state.may_raise = before and not _state.requested
        if outermost:
            _state.installed = _state.requested = False
            for number, handler in previous.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)


@contextmanager
def interruptible() -> Iterator[None]:
    """In here the first stop signal raises `KeyboardInterrupt`, also one that came earlier."""
    if _state.requested:
        raise KeyboardInterrupt
    with _handling(may_raise=True):
        yield


@contextmanager
def shielded() -> Iterator[None]:
    """In here a stop signal is only noted: ask `stop_requested`."""
    with _handling(may_raise=False):
        yield


@contextmanager
def never_suspended() -> Iterator[None]:
    """Inside `interruptible`: Ctrl-Z stops too, since a suspended run leaves its outputs on."""
    number = getattr(signal, "SIGTSTP", None)
    if number is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(number, _handle)
    try:
        yield
    finally:
        signal.signal(number, signal.SIG_DFL if previous is None else previous)

"""A process that outlives a run on hardware, and makes the instruments safe if the run dies.

The run keeps a pipe to it open, and the system closes that pipe however the run ends. A run that
ends in good order kills its watchdog first.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from vitalbench.instruments import terminal
from vitalbench.instruments.driver import Connection, Driver
from vitalbench.instruments.locks import (
    WATCHDOG_PATIENCE_S,
    InstrumentLock,
    forget_watchdog,
    watchdog_lock,
)
from vitalbench.instruments.registry import find_driver, tell_wiring
from vitalbench.instruments.shutdown import Attempt, attempt_in_turn

ALL_BEGUN_WITHIN_S = 3.0
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import keep_watch; keep_watch(sys.argv[1])"
)


@dataclass(frozen=True)
class Charge:
    """What a watchdog needs in order to reach one instrument, in plain values."""

    name: str
    driver: str
    beside: Path
    stop_order: float
    resource: str
    timeout_s: float
    options: dict[str, Any] = field(default_factory=dict)
    ceilings: dict[str, float] = field(default_factory=dict)
    channels: Sequence[str] = ()


class Watchdog:
    """The run's end of the pipe. The process starts with its first charge."""

    def __init__(self) -> None:
        self.token = uuid.uuid4().hex
        self._process: subprocess.Popen[bytes] | None = None

    def guard(self, charges: Sequence[Charge]) -> None:
        """Call it before any of these instruments is switched on."""
        if not charges:
            return
        try:
            if self._process is None:
                self._start()
            self._send(list(charges))
        except OSError as error:
            terminal.tell(
                f"vitalbench: the watchdog is not running ({error}). If this run is killed, "
                "outputs stay on until the next run. Check what keeps Python from starting."
            )

    def _send(self, message: object) -> None:
        assert self._process and self._process.stdin
        self._process.stdin.write(pickle.dumps(message))

    def _start(self) -> None:
        self._process = process = _detached([sys.executable, "-P", "-c", _START, self.token])
        assert process.stdin and process.stdout
        if sys.platform != "win32":  # or a forked worker would keep the pipe open
            os.register_at_fork(after_in_child=process.stdin.close)
        self._send(sys.path)
        with process.stdout:
            if not any(line.strip() == b"watching" for line in process.stdout):
                raise OSError("it ended at once")

    def dismiss(self) -> None:
        process, self._process = self._process, None
        if process and process.stdin:
            process.kill()
            process.wait()
            process.stdin.close()
            forget_watchdog(self.token)


def _detached(command: list[str]) -> "subprocess.Popen[bytes]":
    """Out of reach of whatever ends the run: its console, its process group or its job."""
    pipes: dict[str, Any] = {"bufsize": 0, "stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        with suppress(OSError):  # a job may forbid leaving it
            leaving = flags | subprocess.CREATE_BREAKAWAY_FROM_JOB
            return subprocess.Popen(command, creationflags=leaving, **pipes)
        return subprocess.Popen(command, creationflags=flags, **pipes)
    return subprocess.Popen(command, start_new_session=True, **pipes)


def _keep_computer_awake() -> None:
    """For as long as this process lives, which is as long as the run."""
    if sys.platform == "win32":
        import ctypes

        continuous, system_required = 0x80000000, 0x1
        ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint(continuous | system_required))


def _driver_for(charge: Charge) -> Driver:
    """With its libraries loaded, since there will be no time for that later."""
    connection = Connection(
        charge.name,
        charge.resource,
        timeout_s=charge.timeout_s,
        options=charge.options,
        ceilings=charge.ceilings,
    )
    driver = find_driver(charge.driver, charge.beside)(connection)
    for library in driver.libraries:
        import_module(library)
    tell_wiring(driver, charge.channels)
    return driver


def _read_until_the_run_dies(pipe: IO[bytes]) -> list[tuple[Charge, Driver | None]]:
    guarded: list[tuple[Charge, Driver | None]] = []
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            for charge in pickle.load(pipe):
                try:
                    guarded.append((charge, _driver_for(charge)))
                except Exception:  # tried again when it is needed, and told then
                    guarded.append((charge, None))
    return guarded


def _switch_off(charge: Charge, driver: Driver | None, lock: InstrumentLock | None) -> None:
    driver = driver or _driver_for(charge)
    try:
        if not driver.safe_unopened:
            driver.open()
        driver.make_safe()
        if lock:
            lock.note_safe()
    finally:
        driver.close()


def keep_watch(token: str) -> None:
    """The whole life of the watchdog's process."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):  # a CI server sends them to the whole tree
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    _keep_computer_awake()
    (alive := watchdog_lock(token)).acquire()
    print("\nwatching", flush=True)
    sys.stdout = sys.stderr
    attempts = []
    guarded = _read_until_the_run_dies(sys.stdin.buffer)
    threading.Timer(1.5 * WATCHDOG_PATIENCE_S, os._exit, [1]).start()  # whatever a driver does
    for charge, driver in sorted(guarded, key=lambda pair: pair[0].stop_order):
        lock = InstrumentLock(charge.name, charge.resource) if charge.resource else None
        if lock is None or lock.watchdog == token:  # else it is safe, or another run's
            action = partial(_switch_off, charge, driver, lock)
            attempts.append(Attempt(charge.name, action, WATCHDOG_PATIENCE_S))
    attempt_in_turn(attempts, ALL_BEGUN_WITHIN_S)
    if safe := [each.name for each in attempts if not each.failure]:
        terminal.tell(f"vitalbench: the run died. Its watchdog made safe: {', '.join(safe)}.")
    for failure in filter(None, (each.failure for each in attempts)):
        terminal.tell(f"vitalbench: the run died, and {failure}")
    if not any(each.hangs for each in attempts):
        alive.release()
        forget_watchdog(token)
    os._exit(0)  # a driver's own threads must not keep it alive

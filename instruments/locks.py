"""One run at a time on an instrument. The system drops a lock when its holder dies."""

import getpass
import hashlib
import os
import random
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from filelock import FileLock, Timeout

from vitalbench.clock import patiently
from vitalbench.errors import BenchError
from vitalbench.instruments.terminal import tell

T = TypeVar("T")

WATCHDOG_PATIENCE_S = 15.0
"""How long a watchdog waits for its instruments before it gives up on them."""


class InUseError(BenchError):
    """Another run holds an instrument. The message lacks a remedy, which `once_free` adds."""


def _share(folder: Path) -> None:
    """Let every account of the computer take over the files that a killed run leaves here."""
    with suppress(OSError, subprocess.TimeoutExpired):
        if sys.platform == "win32":
            users_may_modify = "*S-1-5-32-545:(OI)(CI)M"
            command = ["icacls", str(folder), "/grant", users_may_modify]
            subprocess.run(command, capture_output=True, timeout=10, check=False)
        else:
            folder.chmod(0o777)


def _folder() -> Path:
    # Shared by all users of the computer, which the temporary folder on Windows is not.
    shared = os.environ.get("PROGRAMDATA") or ("/tmp" if os.name == "posix" else None)
    default = Path(shared or tempfile.gettempdir()) / "vitalbench-locks"
    folder = Path(os.environ.get("VITALBENCH_LOCK_DIR") or default)
    if not folder.is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        _share(folder)
    return folder


def watchdog_lock(token: str) -> FileLock:
    """What a watchdog holds for as long as it lives."""
    return FileLock(_folder() / f"watchdog-{token}.lock", mode=0o666, thread_local=False)


def forget_watchdog(token: str) -> None:
    with suppress(OSError):
        Path(watchdog_lock(token).lock_file).unlink()


def _canonical(resource: str) -> str:
    """One name for the spellings of an address, and for all ports of a real host."""
    text = os.path.realpath(resource) if resource.startswith("/dev/") else resource
    text = re.sub(r"^([A-Z]+)0::", r"\1::", text.upper().replace("LOCALHOST", "127.0.0.1"))
    host = re.match(r"TCPIP\d*::(?!127\.)[^:]+(?=::(\d+::SOCKET|INST0|HISLIP0|INSTR)|$)", text)
    return host[0] if host else text.removesuffix("::INSTR")


def current_user() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "unknown"


class InstrumentLock:
    """A lock, and a note that names its holder and that stays until the instrument is safe.

    The note also names the holder's watchdog. Whoever gets the lock of a dead run waits for that
    watchdog to finish, so the instrument has one master at all times.
    """

    def __init__(self, name: str, resource: str) -> None:
        self._name, self._resource = name, resource
        self.address = _canonical(resource)
        stem = _folder() / hashlib.sha256(self.address.encode()).hexdigest()[:24]
        self._lock = FileLock(stem.with_suffix(".lock"), mode=0o666, thread_local=False)
        self._note = stem.with_suffix(".holder")

    def _read_note(self) -> tuple[str, str]:
        """The holder in words, and the token of its watchdog."""
        try:
            text = self._note.read_text(encoding="utf-8", errors="replace")
        except OSError:
            return "", ""
        token = re.search(r"\nwatchdog ([0-9a-f]+)\Z", text)
        return text.partition("\n")[0], token[1] if token else ""

    @property
    def watchdog(self) -> str:
        """The token of the watchdog that answers for the instrument, if one does."""
        return self._read_note()[1]

    def _await_watchdog(self) -> None:
        if token := self.watchdog:
            with watchdog_lock(token).acquire(timeout=2 * WATCHDOG_PATIENCE_S):
                pass
            forget_watchdog(token)

    @property
    def left_unsafe(self) -> bool:
        """Whether its last holder died or gave up, and no watchdog switched the instrument off."""
        if not self._note.exists():
            return False
        try:
            with self._lock.acquire(blocking=False):
                self._await_watchdog()
                return self._note.exists()
        except Timeout:
            return False

    def _take(self) -> None:
        try:
            self._lock.acquire(timeout=0.2)
            self._await_watchdog()
        except Timeout:
            raise InUseError(
                f"{self._name} ({self._resource}) is in use by "
                f"{self._read_note()[0] or 'another run'}."
            ) from None

    def _sign(self, station: str, watchdog: str) -> None:
        since = time.strftime("%Y-%m-%d %H:%M:%S")
        holder = f"process {os.getpid()} of {current_user()} on station {station!r}, since {since}"
        self.note_safe()
        text = f"{holder}\nwatchdog {watchdog}" if watchdog else holder
        self._note.write_text(text, encoding="utf-8", errors="replace")

    def acquire(self, station: str, watchdog: str = "") -> None:
        acquire_all([self], station, watchdog)

    def note_safe(self) -> None:
        """Remove the note. Windows refuses that for as long as a waiting run is reading it."""
        patiently(lambda: self._note.unlink(missing_ok=True))

    def release(self, safe: bool) -> None:
        if self._lock.is_locked:
            try:
                if safe:
                    self.note_safe()
            finally:
                self._lock.release()


def acquire_all(locks: Collection[InstrumentLock], station: str, watchdog: str = "") -> None:
    """All of them or none, so that two runs that wait cannot block each other."""
    try:
        for lock in locks:
            lock._take()
        for lock in locks:
            lock._sign(station, watchdog)
    except BaseException:
        for lock in locks:
            lock.release(safe=False)
        raise


def once_free(take: Callable[[], T], wait_s: float) -> T:
    """Call `take` until no other run is in its way, for up to `wait_s`."""
    deadline, told = time.monotonic() + wait_s, False
    while True:
        try:
            return take()
        except InUseError as error:
            if time.monotonic() >= deadline:
                waited = f" It did not come free within {wait_s:g} s." if wait_s else ""
                raise BenchError(f"{error}{waited} Stop it, or wait longer with --wait.") from None
            if not told:
                tell(f"{error} Waiting for up to {wait_s:g} s.")
            told = True
            time.sleep(random.uniform(0.05, 0.3))  # so that two who wait fall out of step

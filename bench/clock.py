"""The station's clock. All waiting goes through it, so that a simulation need not wait."""

import sys
import time
from collections.abc import Callable
from typing import Protocol, TypeVar

T = TypeVar("T")

LONGEST_WAIT_S = 0.1 if sys.platform == "win32" else 3600.0
"""Windows handles Ctrl-Break only when a wait has ended, so there long waits are cut up."""

HELD_OPEN_S = 2.0 if sys.platform == "win32" else 0.0
"""How long another program, such as a virus scanner, is given to let go of a file."""


class Clock(Protocol):
    def now(self) -> float:
        """Seconds since the clock was made."""

    def sleep(self, seconds: float) -> None:
        """Return once `seconds` have passed on this clock."""


class RealClock:
    def __init__(self) -> None:
        self._origin = time.perf_counter()

    def now(self) -> float:
        return time.perf_counter() - self._origin

    def sleep(self, seconds: float) -> None:
        end_s = self.now() + seconds
        while (left_s := end_s - self.now()) > 0:
            time.sleep(min(left_s, LONGEST_WAIT_S))


def patiently(change: Callable[[], T]) -> T:
    """Rename or remove a file, which Windows refuses while any program has it open."""
    deadline = time.monotonic() + HELD_OPEN_S
    while True:
        try:
            return change()
        except PermissionError:
            if time.monotonic() >= deadline:
                raise
            time.sleep(0.05)

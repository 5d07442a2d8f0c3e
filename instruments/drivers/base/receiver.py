"""What the drivers of telemetry receivers have in common.

A receiver is polled while it listens. Its answers show that it is alive, so that silence can be
charged to the unit, and they tell when each byte had arrived.
"""

from abc import abstractmethod
from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from vitalbench.errors import NoSignalError
from vitalbench.instruments.drivers.base.serial import SerialDriver
from vitalbench.waveform import Array

LONGEST_S = 86400.0


@dataclass
class Heard:
    """All bytes from units since `polls_s[0]`. At `polls_s[n]` there were `ends[n]` of them."""

    polls_s: list[float]
    ends: list[int] = field(default_factory=lambda: [0])
    raw: bytearray = field(default_factory=bytearray)

    def poll_of(self, offset: int) -> int:
        """The poll that brought this byte."""
        return bisect_right(self.ends, offset)


def bridged(positions: NDArray[np.int64], values: Array, length: int) -> Array:
    """A sample for each place, with straight lines across those that are not in `positions`."""
    return np.interp(np.arange(length), positions, values)


def missing_from(positions: NDArray[np.int64], length: int) -> NDArray[np.bool_]:
    missing = np.ones(length, dtype=np.bool_)
    missing[positions] = False
    return missing


class Receiver(SerialDriver):
    roles = ("telemetry",)

    def make_safe(self) -> None:
        """It has no output to switch off."""

    @abstractmethod
    def _poll(self) -> bytes:
        """Have the receiver answer, and give what it passed on before that."""

    @abstractmethod
    def _pause_s(self, heard: Heard, left_s: float) -> float:
        """How long to wait for the next poll."""

    def _listen(self, duration_s: float) -> Heard:
        self._require("receive", duration_s, 1e-3, LONGEST_S, "s")
        self.link.in_step = False  # the port's buffer may be full of what came before
        self._poll()
        heard = Heard([self.clock.now()])
        end_s = heard.polls_s[0] + duration_s
        while (left_s := end_s - heard.polls_s[-1]) > 1e-6:
            self.clock.sleep(min(self._pause_s(heard, left_s), left_s))
            heard.raw += self._poll()
            heard.polls_s.append(self.clock.now())
            heard.ends.append(len(heard.raw))
        return heard

    def _silence(self, heard: Heard, wanted: str) -> NoSignalError:
        what = f"{len(heard.raw)} bytes but no {wanted}" if heard.raw else "nothing"
        return NoSignalError(
            f"{self.name} answers, but heard {what} in {heard.polls_s[-1] - heard.polls_s[0]:.3g} "
            "s. Check that the unit is powered, within range and on the receiver's channel."
        )

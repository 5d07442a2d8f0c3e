"""Making instruments safe in their order, so that none which hangs can hold up the others."""

import threading
import time
from collections.abc import Callable

from vitalbench.errors import VitalbenchError

LEAST_HEAD_START_S = 0.2


class Attempt:
    """One instrument's `make_safe`, in a thread that can be given up on."""

    def __init__(self, name: str, action: Callable[[], object], patience_s: float) -> None:
        self.name, self._action, self._patience_s = name, action, patience_s
        self.error: BaseException | None = None
        self._thread = threading.Thread(target=self._run, name=f"make {name} safe", daemon=True)

    def _run(self) -> None:
        try:
            self._action()
            self.error = None
        except BaseException as error:  # one failure must not skip the others
            self.error = error

    @property
    def hangs(self) -> bool:
        return self._thread.is_alive()

    @property
    def failure(self) -> str:
        """What to tell the person at the bench, or nothing if the instrument is safe."""
        if not self.hangs and self.error is None:
            return ""
        if self.error is None:
            why = f"Its driver's `make_safe` did not return within {self._patience_s:g} s."
        elif isinstance(self.error, VitalbenchError):
            why = str(self.error)
        else:
            why = f"Its driver's `make_safe` raised {self.error!r}."
        return f"{self.name} MAY STILL BE ON: switch it off by hand. {why}"


def attempt_in_turn(attempts: list[Attempt], all_begun_within_s: float) -> None:
    """Begin each when the one before has ended, or has used half of the time that is left."""
    last_start_s = time.monotonic() + all_begun_within_s
    deadlines = []
    for attempt in attempts:
        attempt._thread.start()
        now = time.monotonic()
        deadlines.append(now + attempt._patience_s)
        head_start_s = max((last_start_s - now) / 2, LEAST_HEAD_START_S)
        attempt._thread.join(min(head_start_s, attempt._patience_s))
        if attempt.error and not isinstance(attempt.error, VitalbenchError):
            attempt._run()  # some libraries, such as COM, serve only the thread that opened them
    for attempt, deadline in zip(attempts, deadlines, strict=True):
        attempt._thread.join(max(deadline - time.monotonic(), 0.0))

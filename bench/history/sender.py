"""Sends each run to the shared database in the background, through the outbox."""

import sys
import threading
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from vitalbench.errors import VitalbenchError
from vitalbench.history.address import Database
from vitalbench.history.outbox import leave_note

PATIENCE_S = 5.0
"""The longest that a run waits for the database. The sending goes on behind it."""


class Sender:
    """Nothing here raises: the database must never cost a run its verdict."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._worker: threading.Thread | None = None
        self._problems: list[str] = []
        self._last_said = ""

    def expect(self, run: Path) -> None:
        try:
            leave_note(run)
        except OSError as error:
            self._say(
                f"{run} cannot be queued for the {self._database} ({error.strerror}). "
                "Send it with `vitalbench history --rebuild`."
            )

    def send(self, run: Path) -> None:
        """Send a run that has ended, and all that wait beside it."""
        self.expect(run)
        with suppress(Exception):  # the worker meets it again, and explains
            import_module("sqlalchemy.dialects.postgresql")  # a slow start is not the server's
        if not (self._worker and self._worker.is_alive()):  # or it was waited for once already
            self._worker = threading.Thread(target=self._work, args=(run.parent,), daemon=True)
            self._worker.start()
            self._worker.join(PATIENCE_S)
        if self._worker.is_alive():
            self._keep(f"{self._database}: is slow to answer.")
        while self._problems:
            self._say(self._problems.pop(0))

    def _work(self, out: Path) -> None:
        try:
            from vitalbench.history.connection import open_database
            from vitalbench.history.shared import send_waiting

            with open_database(self._database) as connection:
                send_waiting(connection, out, self._problems.append)
            self._last_said = ""
        except VitalbenchError as error:
            self._keep(str(error))
        except Exception as error:
            # Only its kind: nobody has checked what its text may hold.
            self._keep(f"{self._database}: sending failed with {type(error).__name__}.")

    def _keep(self, problem: str) -> None:
        self._problems.append(f"{problem} Runs are kept here, and go with the next one.")

    def _say(self, line: str) -> None:
        if line != self._last_said:  # once for a lot, not for each unit
            self._last_said = line
            with suppress(OSError, ValueError):
                shown = "".join(c if c.isprintable() else "?" for c in line)
                print(f"vitalbench: {shown}", file=sys.stderr, flush=True)

"""Sharing a lot with other stations through the database. An outage never stops the testing."""

import hashlib
import json
import platform
import time
from collections.abc import Callable
from typing import Any

from vitalbench.errors import InputError, VitalbenchError
from vitalbench.history.address import Database
from vitalbench.lots.bookkeeping import Bookkeeper
from vitalbench.spec import Spec

RETRY_AFTER_S = 300
"""How long a database that did not answer is left alone, since each try may take 20 s."""


class Sharing:
    """One station's part in a shared lot. Its ledger must be open."""

    def __init__(
        self,
        database: Database,
        books: Bookkeeper,
        spec: Spec,
        simulated: bool,
        say: Callable[[str], None],
    ) -> None:
        self._database, self._books, self._say = database, books, say
        digest = hashlib.sha256(json.dumps(spec.as_table(), sort_keys=True).encode()).hexdigest()
        self._about = books.lot, books.suite, simulated, digest
        self._failed_at: float | None = None
        self._holders: dict[str, dict[str, str]] = {}
        self.listing: dict[str, Any] = {"serials": []}
        """This station's `serials` and any `seed`; after an exchange, those of the whole lot."""

    def holder_of(self, serial: str) -> str:
        """Where another station keeps this unit's runs, as of the last exchange, or nothing."""
        holders = self._holders.get(serial, {})
        return next((at for id, at in holders.items() if id != self._books.ledger.id), "")

    def exchange(self, wanted: str | None = None, even_if_held: bool = False) -> None:
        """Tell the database what this station has, learn the rest, and take the unit `wanted`."""
        if self._failed_at is not None and time.monotonic() < self._failed_at + RETRY_AFTER_S:
            return
        try:
            agreed = self._exchange(wanted, even_if_held)
        except VitalbenchError as error:
            if self._failed_at is None:
                self._say(f"{error} Until it answers, another station may test the same units.")
            self._failed_at = time.monotonic()
            return
        self._failed_at = None
        if not agreed:
            raise InputError(
                f"{self._database}: lot {self._books.lot!r} was begun with another spec, on "
                "another station. Give the --spec that it was begun with, or another --lot."
            )
        for id, place in {i: p for each in self._holders.values() for i, p in each.items()}.items():
            self._books.note_peer(id, place)

    def _exchange(self, wanted: str | None, even_if_held: bool) -> bool:
        from vitalbench.history.connection import open_database
        from vitalbench.history.shared_lot import SharedLot

        ledger = self._books.ledger
        with open_database(self._database) as connection:
            shared = SharedLot(connection, *self._about)
            if shared.has_other_spec:
                return False
            shared.offer(self.listing)
            entered = self._books.roster.runs.values()
            serials = {each["serial"] for each in entered if each["home"] == ledger.folder}
            if wanted is not None and (even_if_held or wanted not in shared.holders):
                serials.add(wanted)
            shared.take(sorted(serials), ledger.id, f"{ledger.folder.parent} on {platform.node()}")
            connection.commit()
        self.listing, self._holders = shared.listing, shared.holders
        return True

"""A lot's list in the shared database, and which station has taken each unit."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert

from vitalbench.history.store import batches
from vitalbench.history.tables import claims, lots, storable


class SharedLot:
    """Making one locks the lot until the connection commits, so that stations take turns.

    A simulated rehearsal is another lot than the real one of the same name.
    """

    def __init__(
        self, connection: sa.Connection, lot: str, suite: str, simulated: bool, spec_digest: str
    ) -> None:
        self._connection = connection
        self._key = hashlib.sha256(json.dumps([lot, suite, simulated]).encode()).hexdigest()
        fresh = {"spec_digest": spec_digest, "listing": json.dumps({"serials": []})}
        about = {"key": self._key, "lot": storable(lot), "suite": storable(suite)}
        connection.execute(insert(lots).values(about | fresh).on_conflict_do_nothing())
        row = connection.execute(lots.select().filter_by(key=self._key).with_for_update()).one()
        self.holders: dict[str, dict[str, str]] = {}
        """For each unit that was taken, the ledgers that have it, and where each is kept."""
        for claim in connection.execute(claims.select().filter_by(lot=self._key)):
            self.holders.setdefault(claim.serial, {})[claim.ledger] = claim.place
        self.listing: dict[str, Any] = json.loads(row.listing)
        self.has_other_spec: bool = row.spec_digest != spec_digest
        if self.has_other_spec and not self.holders:  # a false start binds nobody
            connection.execute(lots.update().filter_by(key=self._key).values(fresh))
            self.listing, self.has_other_spec = {"serials": []}, False

    def offer(self, listing: Mapping[str, Any]) -> None:
        """Add a station's serials to the list, unless a sample has been drawn from it."""
        serials = list(dict.fromkeys([*self.listing["serials"], *listing["serials"]]))
        if "seed" not in self.listing and serials != self.listing["serials"]:
            self.listing = {**listing, "serials": serials}
            change = lots.update().filter_by(key=self._key)
            self._connection.execute(change.values(listing=json.dumps(self.listing)))

    def take(self, serials: Iterable[str], ledger: str, place: str) -> None:
        """Note that this ledger has these units."""
        fresh = [each for each in serials if ledger not in self.holders.get(each, ())]
        about = {"lot": self._key, "ledger": ledger, "place": storable(place)}
        for batch in batches(fresh):
            self._connection.execute(claims.insert().values([about | {"serial": s} for s in batch]))
        for serial in fresh:
            self.holders.setdefault(serial, {})[ledger] = place

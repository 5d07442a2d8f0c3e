"""From run folders to rows. Storing a run twice changes nothing."""

import hashlib
import json
import math
import platform
import tomllib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from functools import lru_cache
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sa

from vitalbench.errors import InputError
from vitalbench.history.tables import BROKEN, equipment, labels, measurements, runs, storable
from vitalbench.records.journal import JOURNAL
from vitalbench.records.model import PURPOSE, Measurement, Record
from vitalbench.records.reader import open_record
from vitalbench.records.seal import journal_was_changed

BATCH = 250
Row = dict[str, Any]
Say = Callable[[str], None]
T = TypeVar("T")


@dataclass(frozen=True)
class Entry:
    run: Row
    labels: list[Row]
    measurements: list[Row]
    ended: bool
    equipment: list[tuple[str, str]]


def batches(items: Iterable[T]) -> Iterator[list[T]]:
    rest = iter(items)
    while batch := list(islice(rest, BATCH)):
        yield batch


def read_entry(folder: Path, say: Say) -> Entry | None:
    """A folder that cannot be read is named to `say`, and gives nothing."""
    try:
        # Sized first: a journal that grows meanwhile must not seem later than what was read.
        size = (folder / JOURNAL).stat().st_size
        record = open_record(folder)
        entry = _entry(record, size)
        return _disbelieved(entry) if journal_was_changed(record) else entry
    except InputError as error:
        problem = str(error)
    except OSError as error:
        problem = f"{folder / JOURNAL}: {error.strerror}. Restore it from a backup."
    except (ArithmeticError, AttributeError, TypeError, ValueError) as error:
        problem = f"{folder / JOURNAL}: is damaged ({error!r}). Restore it from a backup."
    say(f"Left out of the history: {problem}")
    return None


def _disbelieved(entry: Entry) -> Entry:
    """With no verdict and no value. Any sound view of the run takes its place."""
    blank = {"value": None, "expanded_uncertainty": None, "verdict": BROKEN}
    run = entry.run | {"verdict": BROKEN, "journal_bytes": 0}
    return replace(entry, run=run, measurements=[row | blank for row in entry.measurements])


def _constants_of(record: Record) -> dict[str, str]:
    """An early record does not say which it used, so all that its station stated count."""
    if record.constants is not None:
        return record.constants
    try:
        return dict.fromkeys(
            _stated_in((record.folder / "station.toml").read_bytes(), record.suite), ""
        )
    except (OSError, ValueError):  # the analysis of a file has no station
        return {}


@lru_cache(maxsize=64)
def _stated_in(station_file: bytes, suite: str) -> list[str]:
    return list(tomllib.loads(station_file.decode()).get("constants", {}).get(suite, {}))


def _equipment_of(record: Record) -> list[tuple[str, str]]:
    names = [("instrument", n) for i in record.instruments for n in (i.name, i.asset, i.serial)]
    names += [("constant", name) for pair in _constants_of(record).items() for name in pair]
    return sorted({(kind, storable(name)) for kind, name in names if name})


def _entry(record: Record, journal_bytes: int) -> Entry:
    kind = "analysis" if "file" in record.source else "measurement"
    kind, used = "reference" if PURPOSE in record.source else kind, _equipment_of(record)
    texts = {
        "id": record.id,
        "kind": "replay" if "replay_of" in record.source else kind,
        "replay_of": record.source.get("replay_of_id", ""),
        "suite": record.suite,
        "plan": record.plan,
        "serial": record.serial,
        "lot": record.lot,
        "station": record.station_name,
        "operator": record.operator,
        "verdict": record.verdict,
        "spec_digest": record.spec_digest,
        "computer": platform.node(),
        "suspect": record.suspect,
        "equipment": hashlib.sha256(json.dumps(used).encode()).hexdigest()[:32],
    }
    run = {
        **{key: storable(text) for key, text in texts.items()},
        "simulated": bool(record.simulated),
        "partial": bool(record.partial),
        "finished": record.finished,
        "started": record.started.astimezone(UTC).replace(tzinfo=None),
        "folder": storable(str(record.folder), None),
        "journal_bytes": journal_bytes,
    }
    # Through dictionaries, since two keys may be one once they are storable.
    named = {storable(key): storable(value) for key, value in record.labels.items()}
    measured = {storable(id): _measured(each) for id, each in record.measurements.items()}
    return Entry(
        run,
        [{"key": key, "value": value} for key, value in named.items()],
        [{"id": id, **row} for id, row in measured.items()],
        ended=record.ended is not None,
        equipment=used,
    )


def _measured(measurement: Measurement) -> Row:
    row: Row = {"unit": storable(measurement.unit), "verdict": str(measurement.verdict)}
    for key in ("value", "expanded_uncertainty", "min", "max"):
        number = getattr(measurement, key)
        row[key] = float(number) if number is not None and math.isfinite(number) else None
    return row


def store(connection: sa.Connection, entries: Sequence[Entry]) -> None:
    """Add a batch of runs. A run that is there already gives way, unless it is the later view."""
    in_order = sorted(entries, key=lambda entry: (entry.run["id"], entry.run["journal_bytes"]))
    by_id = {entry.run["id"]: entry for entry in in_order}  # one order of locks: no deadlock
    if not by_id:
        return
    dialect = import_module(f"sqlalchemy.dialects.{connection.dialect.name}")
    sets = {entry.run["equipment"]: entry.equipment for entry in in_order}
    names = [{"digest": d, "kind": k, "name": n} for d in sorted(sets) for k, n in sets[d]]
    _insert(connection, dialect.insert(equipment).on_conflict_do_nothing(), names)
    insert = dialect.insert(runs)
    upsert = insert.on_conflict_do_update(
        index_elements=[runs.c.id],
        set_={key: insert.excluded[key] for key in in_order[0].run if key != "suspect"},
        where=insert.excluded.journal_bytes >= runs.c.journal_bytes,
    )
    _insert(connection, upsert, [entry.run for entry in by_id.values()])
    for entry in in_order:  # a copy that lacks the note must not clear the mark
        if reason := entry.run["suspect"]:
            connection.execute(runs.update().filter_by(id=entry.run["id"]).values(suspect=reason))
    held = sa.select(runs.c.number, runs.c.id, runs.c.journal_bytes).where(runs.c.id.in_(by_id))
    taken = {
        number: by_id[id]
        for number, id, size in connection.execute(held)
        if size == by_id[id].run["journal_bytes"]
    }
    for table, part in ((labels, "labels"), (measurements, "measurements")):
        connection.execute(table.delete().where(table.c.run.in_(taken)))
        rows = [{"run": n, **row} for n, entry in taken.items() for row in getattr(entry, part)]
        _insert(connection, table.insert(), rows)


def _insert(connection: sa.Connection, statement: sa.Insert, rows: list[Row]) -> None:
    if connection.dialect.name == "postgresql":
        # Only then does SQLAlchemy send many rows at once; pg8000 would make a trip for each.
        statement = statement.returning(*statement.table.primary_key)
    if rows:
        connection.execute(statement, rows)


def forget(connection: sa.Connection, ids: Sequence[str]) -> None:
    numbers = sa.select(runs.c.number).where(runs.c.id.in_(ids))
    for table in (labels, measurements):
        connection.execute(table.delete().where(table.c.run.in_(numbers)))
    connection.execute(runs.delete().where(runs.c.id.in_(ids)))

"""The SQLite index of one folder of runs, which catches up each time it is opened."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import sqlalchemy as sa

from vitalbench.history.connection import UnwritableIndexError, open_file
from vitalbench.history.store import BATCH, Say, batches, forget, read_entry, store
from vitalbench.history.tables import folders, storable
from vitalbench.history.walk import find_runs
from vitalbench.records.journal import JOURNAL

FILE = ".history.sqlite"
WATCHED = 1000
"""So many of the newest runs are checked for changes. Of the rest, those that never ended."""
_SUSPECT = " suspect"
"""How the stamp ends of a run that was read with its note. Any run may gain one, however old."""


@contextmanager
def open_local(root: Path, say: Say, rebuild: bool = False) -> Iterator[sa.Connection]:
    """The `folder` of its runs is relative to `root`, so that the two can be moved together."""
    with ExitStack() as exits:
        try:
            connection = _opened(exits, _index_file(root, rebuild), root, say)
        except UnwritableIndexError as error:
            say(f"{error} The runs are read without it. Free space, or check the disk.")
            connection = _opened(exits, None, root, say)
        yield connection


def _opened(exits: ExitStack, path: Path | None, root: Path, say: Say) -> sa.Connection:
    with ExitStack() as attempt:
        connection = attempt.enter_context(open_file(path))
        _refresh(connection, root, say)
        exits.push(attempt.pop_all())
    return connection


def _index_file(root: Path, rebuild: bool) -> Path | None:
    """None where nothing may be left behind: among no runs, or in a folder that is read-only."""
    path = root / FILE
    try:
        if rebuild:
            path.unlink(missing_ok=True)
        if not path.exists() and not any(find_runs(root, set(), lambda _: None)):
            return None
        path.open("ab").close()
    except OSError:
        return None
    return path


def _stamp(root: Path, path: bytes) -> str:
    try:
        found = root.joinpath(os.fsdecode(path), JOURNAL).stat()
    except OSError:
        return ""
    return f"{found.st_size} {found.st_mtime_ns}"


def _refresh(connection: sa.Connection, root: Path, say: Say) -> None:
    # Straight from the cursor: SQLAlchemy's rows would triple the time.
    (cursor := connection.connection.cursor()).execute(f"SELECT path FROM {folders.name}")
    known = {path for (path,) in cursor.fetchall()}
    noted: set[bytes] = set()
    present = set(find_runs(root, known, say, suspects=noted))
    marked = sa.select(folders.c.path).where(folders.c.stamp.endswith(_SUSPECT))
    stamps = sa.select(folders.c.path, folders.c.stamp)
    watched = [
        *connection.execute(stamps.order_by(folders.c.started.desc()).limit(WATCHED)),
        *connection.execute(stamps.where(~folders.c.ended)),
    ]
    stale = (known - present) | ((noted & known) ^ set(connection.scalars(marked)))
    stale |= {path for path, stamp in watched if stamp.removesuffix(_SUSPECT) != _stamp(root, path)}
    unread = (present - known) | (_drop(connection, stale) & present)
    for done, paths in enumerate(batches(sorted(unread))):
        if done % 20 == 0 and len(unread) > 4 * BATCH:
            say(f"Indexing: {done * BATCH:,} of {len(unread):,} runs")
        _read(connection, root, paths, say)
        connection.commit()
    connection.commit()


def _drop(connection: sa.Connection, stale: set[bytes]) -> set[bytes]:
    """Forget the runs in these folders, and give all that held them: there may be copies."""
    dropped: set[bytes] = set()
    for paths in batches(stale):
        ids = connection.scalars(sa.select(folders.c.run_id).where(folders.c.path.in_(paths))).all()
        holding = folders.c.run_id.in_(ids)
        dropped |= set(connection.scalars(sa.select(folders.c.path).where(holding)))
        connection.execute(folders.delete().where(holding))
        forget(connection, ids)
    return dropped


def _read(connection: sa.Connection, root: Path, paths: list[bytes], say: Say) -> None:
    entries, rows = [], []
    for path in paths:
        stamp, name = _stamp(root, path), os.fsdecode(path)
        if entry := read_entry(root / name, say):
            entry.run["folder"] = storable(name, None)
            entries.append(entry)
            stamp += _SUSPECT * bool(entry.run["suspect"])
            about = {"run_id": entry.run["id"], "started": entry.run["started"]}
            rows.append({"path": path, "stamp": stamp, "ended": entry.ended, **about})
    store(connection, entries)
    if rows:
        connection.execute(folders.insert().prefix_with("OR REPLACE"), rows)

"""Sending runs to the shared database."""

import os
from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from vitalbench.history.outbox import notes_in, run_of
from vitalbench.history.store import BATCH, Say, batches, read_entry, store
from vitalbench.history.walk import find_runs


def _send(connection: sa.Connection, folders: list[Path], say: Say) -> None:
    store(connection, [entry for folder in folders if (entry := read_entry(folder, say))])
    connection.commit()


def send_waiting(connection: sa.Connection, out: Path, say: Say) -> None:
    """Empty a folder's outbox. A note goes only after its run, read since, is committed."""
    seen: set[Path] = set()
    while fresh := [note for note in notes_in(out) if note not in seen]:
        seen.update(fresh)
        for notes in batches(fresh):
            _send(connection, sorted({run_of(note) for note in notes}), say)
            for note in notes:
                with suppress(OSError):  # then it is sent again, which does no harm
                    note.unlink()


def send_all(connection: sa.Connection, root: Path, say: Say) -> None:
    paths = sorted(find_runs(root, set(), say))
    for done, batch in enumerate(batches(paths)):
        if done % 20 == 0:
            say(f"Sending: {done * BATCH:,} of {len(paths):,} runs")
        _send(connection, [root / os.fsdecode(path) for path in batch], say)

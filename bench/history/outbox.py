"""Runs wait in an outbox until the shared database has taken them.

The outbox is a folder beside the runs. It gets an empty note when a run starts, so that a killed
one is sent too, and another when it ends.
"""

import os
from collections.abc import Iterator
from pathlib import Path

from vitalbench.history.walk import RUN_NAME

OUTBOX = ".unsent"


def notes_in(out: Path) -> list[Path]:
    return sorted((out / OUTBOX).glob("*.note"))


def run_of(note: Path) -> Path:
    return note.parent.with_name(note.name.rsplit(".", 2)[0])


def folders_with_outbox(root: Path) -> Iterator[Path]:
    for place, names, _ in os.walk(root):
        if OUTBOX in names:
            yield Path(place)
        names[:] = [n for n in names if not (n.startswith(".") or RUN_NAME.match(os.fsencode(n)))]

"""Runs wait in an outbox until the shared database has taken them.

The outbox is a folder beside the runs. It gets an empty note when a run starts, so that a killed
one is sent too, another when it ends, and one more if it is later marked as suspect.
"""

import os
import uuid
from collections.abc import Iterator
from pathlib import Path

from vitalbench.history.walk import RUN_NAME

OUTBOX = ".unsent"


def leave_note(run: Path) -> None:
    """Have a run sent, or sent again. Raises `OSError`."""
    (outbox := run.with_name(OUTBOX)).mkdir(exist_ok=True)
    (outbox / f"{run.name}.{uuid.uuid4().hex[:12]}.note").touch()


def notes_in(out: Path) -> list[Path]:
    return sorted((out / OUTBOX).glob("*.note"))


def run_of(note: Path) -> Path:
    return note.parent.with_name(note.name.rsplit(".", 2)[0])


def folders_with_outbox(root: Path) -> Iterator[Path]:
    for place, names, _ in os.walk(root):
        if OUTBOX in names:
            yield Path(place)
        names[:] = [n for n in names if not (n.startswith(".") or RUN_NAME.match(os.fsencode(n)))]

"""Writing a file whole or not at all, and never into a record."""

import os
import uuid
from contextlib import suppress
from pathlib import Path

from vitalbench.clock import patiently
from vitalbench.errors import InputError, RecordError
from vitalbench.records.journal import JOURNAL


def refuse_inside_record(path: Path) -> None:
    """Raise unless `path` lies outside every record, whose seal a new file would break."""
    place = path.resolve()
    for folder in (place, *place.parents):
        if os.path.isfile(folder / JOURNAL):  # noqa: PTH113 (false, too, where we may not look)
            raise InputError(
                f"{path}: is inside the record {folder.name}, and would break its seal. Choose a "
                "place outside it."
            )


def write_durably(path: Path, content: bytes, mode: int = 0o666) -> None:
    """Make a new file that survives a power cut. If that fails, none is left."""
    with open(path, "xb", 0, opener=lambda name, flags: os.open(name, flags, mode)) as file:
        try:
            rest = memoryview(content)
            while rest:
                rest = rest[file.write(rest) :]
            os.fsync(file.fileno())
        except BaseException:
            file.close()
            path.unlink()
            raise


def write_whole(path: Path, content: bytes, drafts: Path | None = None) -> None:
    """Replace `path` in one step, from a draft in the folder `drafts` or else beside it."""
    draft = (drafts or path.parent) / f".{uuid.uuid4().hex}.new"
    try:
        write_durably(draft, content)
        path.parent.mkdir(exist_ok=True)
        patiently(lambda: draft.replace(path))
    except OSError as error:
        raise RecordError(
            f"{path}: cannot be written ({error.strerror}). Nothing was changed. Free space, or "
            "check that the place is writable and the file not open, and try again."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()

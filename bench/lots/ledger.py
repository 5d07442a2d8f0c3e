"""A lot's ledger: a file of JSON lines that only grows, in which each line vouches for the last.

It lies in a folder beside the runs, with a note of its newest line and any signatures.
"""

import hashlib
import json
import os
import uuid
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self, TypeAlias

from vitalbench.errors import InputError, RecordError
from vitalbench.records.files import refuse_inside_record, write_durably, write_whole
from vitalbench.records.journal import line_of
from vitalbench.records.signatures import SIGNATURES, Signature, read_signature
from vitalbench.records.writer import file_name

Entry: TypeAlias = dict[str, Any]

FORMAT = 1
SUFFIX = ".ledger"
ENTRIES = "ledger.jsonl"
HEAD = "head.txt"

_LOCK_WAIT_S = 30
_DIGEST_KEY = b', "digest": "'


def name_prefix(lot: str, suite: str) -> str:
    """How the names of a lot's ledger folders begin."""
    return f"lot_{file_name(lot)}_{file_name(suite)}_"


def chained(event: str, content: Entry, previous: str) -> tuple[bytes, str]:
    """A line, and its digest: the SHA-256 of all that stands before the digest in that line."""
    time = datetime.now(UTC).isoformat(timespec="milliseconds")
    body = line_of({"event": event, "time": time, **content, "previous": previous})[:-2]
    digest = hashlib.sha256(body).hexdigest()
    return body + _DIGEST_KEY + digest.encode() + b'"}\n', digest


def _entry_in(line: bytes, previous: str) -> Entry | None:
    """`None` unless the line is as it was written, and follows `previous`."""
    body, _, rest = line.rpartition(_DIGEST_KEY)
    if rest == hashlib.sha256(body).hexdigest().encode() + b'"}':
        with suppress(ValueError, KeyError):
            entry: Entry = json.loads(line)
            return entry if entry["previous"] == previous else None
    return None


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Take turns with the other stations that write to the same folder."""
    from filelock import FileLock

    try:
        with FileLock(path, timeout=_LOCK_WAIT_S, mode=0o666):
            yield
    except OSError as error:
        raise RecordError(
            f"{path.parent}: cannot be written ({error.strerror or 'another process holds it'}). "
            "Free space, or check that the place is writable, and give the command again."
        ) from None


class Ledger:
    """Reading never fails: `entries` are the sound lines, and `problem` says what ended them."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.entries: list[Entry] = []
        self.problem = ""
        self._bytes_read = 0
        self.read_on()

    @classmethod
    def begin(cls, out: Path, lot: str, suite: str, **content: Any) -> Self:
        """Make a ledger in the folder `out`, whole or not at all."""
        refuse_inside_record(out)
        id = uuid.uuid4().hex
        about = {"format": FORMAT, "id": id, "lot": lot, "suite": suite, **content}
        line, digest = chained("open", about, "")
        draft = out.absolute() / f".{id}.new"
        try:
            draft.mkdir(parents=True)
            write_durably(draft / ENTRIES, line)
            write_durably(draft / HEAD, f"{digest}\n".encode())
            return cls(draft.rename(draft.with_name(f"{name_prefix(lot, suite)}{id[:8]}{SUFFIX}")))
        except OSError as error:
            raise InputError(
                f"{out}: cannot hold the lot's ledger ({error.strerror}). Free space, or choose "
                "another folder with --out."
            ) from None

    @property
    def heading(self) -> Entry:
        """The first entry, or nothing if even that is damaged."""
        return self.entries[0] if self.entries else {}

    @property
    def id(self) -> str:
        """Made at random when the ledger was begun. Its copies share it."""
        return str(self.heading.get("id", ""))

    @property
    def digest(self) -> str:
        """Of the newest entry, which vouches for all before it."""
        return str(self.entries[-1]["digest"]) if self.entries else ""

    def is_of(self, lot: str, suite: str) -> bool:
        """By its first entry, or by its folder's name if that entry is damaged."""
        if not self.entries:
            return self.folder.name.startswith(name_prefix(lot, suite))
        return (self.heading["lot"], self.heading["suite"]) == (lot, suite)

    def read_on(self) -> None:
        """Take in what was appended since the last reading, by this process or another."""
        head = ""
        with suppress(OSError):  # first, since it is written last
            head = (self.folder / HEAD).read_bytes().decode(errors="replace").strip()
        try:
            with (self.folder / ENTRIES).open("rb") as file:
                file.seek(self._bytes_read)
                # A last line without its line feed was cut off by a crash, and never counted.
                lines = file.read().split(b"\n")[:-1]
                shrunk = os.fstat(file.fileno()).st_size < self._bytes_read
        except OSError as error:
            self.problem = f"cannot be read ({error.strerror})"
            return
        for line in lines:
            if (entry := _entry_in(line, self.digest)) is None:
                self.problem = f"was altered at line {len(self.entries) + 1}"
                return
            self.entries.append(entry)
            self._bytes_read += len(line) + 1
        self.problem = ""
        if self.heading.get("format", FORMAT) > FORMAT:
            self.problem = "has a format that only a later vitalbench reads"
        elif not head:
            self.problem = f"has lost its file {HEAD}"
        elif shrunk or not any(head == each["digest"] for each in reversed(self.entries)):
            self.problem = f"was shortened, or its file {HEAD} was altered"

    def require_sound(self) -> None:
        """Raise unless the ledger, as it is on the disk now, can take another entry."""
        self.read_on()
        if self.problem:
            raise InputError(f"{self.folder}: {self.problem}. Restore it from a backup.")

    def append(self, event: str, **content: Any) -> None:
        """Add an entry that survives a power cut. `event` may be any word."""
        with locked(self.folder / ".lock"):
            self.require_sound()
            line, digest = chained(event, content, self.digest)
            with (self.folder / ENTRIES).open("r+b") as file:
                file.seek(self._bytes_read)
                file.write(line)
                file.truncate()
                os.fsync(file.fileno())
            # The note may lag, as it does after a crash here, or while Windows has it open.
            with suppress(RecordError):
                write_whole(self.folder / HEAD, f"{digest}\n".encode())
            self.read_on()

    def signatures(self) -> tuple[list[Signature], list[str]]:
        """Those made on the ledger as it is or once was, and what is wrong with each other one."""
        found, problems = [], []
        for path in sorted((self.folder / SIGNATURES).glob("*.sig")):
            file, digests = f"{SIGNATURES}/{path.name}", {each["digest"] for each in self.entries}
            try:
                found.append(read_signature(self.folder, file, digests))
            except (OSError, ValueError) as error:
                problems.append(f"does not fit its signature {path.name}: {error}")
        return sorted(found, key=lambda each: each.time), problems


def ledger_in(out: Path, lot: str, suite: str) -> Ledger | None:
    """The ledger in which the runs of this lot are entered if they go into the folder `out`."""
    found = map(Ledger, out.absolute().glob(f"{name_prefix(lot, suite)}*{SUFFIX}"))
    own = [each for each in found if each.is_of(lot, suite)]
    # Folders may have been merged, and a backup may lie among the runs.
    return min(own, key=lambda each: (each.id, -len(each.entries)), default=None)


def suites_in(out: Path, lot: str) -> list[str]:
    """The suites for which the folder `out` holds a ledger of this lot."""
    headings = (Ledger(each).heading for each in out.glob(f"lot_{file_name(lot)}_*{SUFFIX}"))
    return sorted({each["suite"] for each in headings if each.get("lot") == lot})


def _below(place: Path, runs: Collection[Path]) -> Iterator[Path]:
    if place.name.endswith(SUFFIX):
        yield place
    elif place not in runs:
        with suppress(OSError), os.scandir(place) as found:
            names = [each.name for each in found if each.is_dir(follow_symlinks=False)]
            for name in sorted(names):
                if not name.endswith((".report", ".new")):
                    yield from _below(place / name, runs)


def find_ledgers(places: Sequence[Path], runs: Collection[Path]) -> list[Ledger]:
    """Those below `places`, and beside a place that is itself one of the `runs`.

    Naming some of a lot's runs must not hide the ledger that knows of the others.
    """
    folders = [each for place in places for each in _below(place, runs)]
    for parent in {place.parent for place in places if place in runs}:
        folders += sorted(parent.glob(f"*{SUFFIX}"))
    return [Ledger(folder) for folder in dict.fromkeys(folders)]

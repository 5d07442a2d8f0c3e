"""A SHA-256 manifest over every file of a finished record, as `sha256sum --check` reads it.

Whatever draws a conclusion from a record opens it with `open_sound`.
"""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from vitalbench.errors import InputError
from vitalbench.records.code import CODE
from vitalbench.records.files import write_durably
from vitalbench.records.journal import CALLS, JOURNAL, read_events
from vitalbench.records.model import Record
from vitalbench.records.reader import open_record
from vitalbench.records.signatures import SIGNATURES, Signature, read_signature

MANIFEST = "manifest.sha256"
DRAFT = f"{MANIFEST}.new"

_LINE = re.compile(r"([0-9a-f]{64})  (.+)")


class Problem(NamedTuple):
    kind: Literal["changed", "missing", "added", "unreadable", "invalid"]
    file: str
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.kind}: {self.file}" + (f" ({self.detail})" if self.detail else "")


@dataclass(frozen=True)
class Seal:
    """What a check found. `signatures` are those that fit the manifest, trusted or not."""

    folder: Path
    digest: str = ""
    """The record's digest: the SHA-256 of its manifest. Empty where there is none."""
    files: Mapping[str, str] = field(default_factory=dict)
    """Each file's SHA-256, as the manifest gives it."""
    problems: tuple[Problem, ...] = ()
    signatures: tuple[Signature, ...] = ()

    @property
    def state(self) -> Literal["intact", "unfinished", "broken"]:
        return "broken" if self.problems else "intact" if self.digest else "unfinished"


class BrokenSealError(InputError):
    """A record is not as it was sealed."""

    def __init__(self, seal: Seal) -> None:
        super().__init__(seal)
        self.seal = seal

    def __str__(self) -> str:
        first, more = self.seal.problems[:3], len(self.seal.problems) - 3
        found = "; ".join(ascii(str(each))[1:-1] for each in first)
        found += f"; and {more} more, which `vitalbench verify` names" if more > 0 else ""
        return f"{self.seal.folder}: its seal is broken: {found}. Restore it from a backup."


def digest_of(path: Path | str) -> str:
    with open(path, "rb", 0) as file:  # noqa: PTH123 (a lot has many thousands)
        digest = hashlib.sha256()
        while block := file.read(1 << 18):
            digest.update(block)
    return digest.hexdigest()


def _entries(folder: Path | str, prefix: str = "") -> Iterator[tuple[str, bool]]:
    """Each name below `folder`, and whether it is a plain file. Links are never followed."""
    with os.scandir(folder) as found:
        entries = list(found)
    for entry in entries:
        if entry.is_dir(follow_symlinks=False):
            try:
                yield from _entries(entry.path, f"{prefix}{entry.name}/")
            except OSError:
                yield prefix + entry.name, False
        else:
            yield prefix + entry.name, entry.is_file(follow_symlinks=False)


def _manifest(digests: Mapping[str, str]) -> bytes:
    lines = "".join(f"{digests[name]}  {name}\n" for name in sorted(digests))
    return lines.encode(errors="surrogateescape")


def draft_seal(folder: Path, last_line: bytes) -> None:
    """Write the manifest as it will be once the journal has its `last_line`.

    That line alone then finishes and seals the record, so neither a kill nor a full disk can
    leave a finished record without a manifest.
    """
    digests = {name: digest_of(folder / name) for name, plain in _entries(folder) if plain}
    digests[JOURNAL] = hashlib.sha256((folder / JOURNAL).read_bytes() + last_line).hexdigest()
    write_durably(folder / DRAFT, _manifest(digests))


def finish_seal(folder: Path) -> None:
    (folder / DRAFT).replace(folder / MANIFEST)


def _without_manifest(folder: Path, found: Mapping[str, bool]) -> Seal | None:
    """`None` if the run ended but was killed before its draft was renamed."""
    missing = Problem("missing", MANIFEST)
    if not found.get(JOURNAL):
        return Seal(folder, problems=(Problem("missing", JOURNAL), missing))
    try:
        ended = any(event.get("event") == "end" for event in read_events(folder / JOURNAL))
    except (InputError, OSError):
        return Seal(folder, problems=(Problem("unreadable", JOURNAL), missing))
    if ended and DRAFT in found:
        return None
    signed = any(name.startswith(f"{SIGNATURES}/") for name in found)
    return Seal(folder, problems=(missing,) if ended or signed else ())


def check_seal(folder: Path | str, captures: bool = True, plots: bool = True) -> Seal:
    """Compare a record with its manifest, and its signatures with that.

    Without `captures`, copies of code and the files that only a replay reads are not hashed.
    Likewise without `plots`.
    """
    folder = Path(os.path.abspath(folder))  # noqa: PTH100 (resolving links is slow over a lot)
    if not any(os.path.lexists(folder / name) for name in (JOURNAL, CALLS, MANIFEST)):
        raise InputError(f"{folder}: is not a run. Give a folder that holds a {JOURNAL}.")
    found = dict(_entries(folder))
    if MANIFEST not in found and (unsealed := _without_manifest(folder, found)):
        return unsealed
    name = MANIFEST if MANIFEST in found else DRAFT
    try:
        text = (folder / name).read_bytes() if found.pop(name) else b""
    except OSError as error:
        return Seal(folder, problems=(Problem("unreadable", name, error.strerror or ""),))
    listed = {file: digest for digest, file in _LINE.findall(text.decode(errors="surrogateescape"))}
    if JOURNAL not in listed or _manifest(listed) != text:
        return Seal(folder, problems=(Problem("changed", name, "it is not a whole manifest"),))
    digest = hashlib.sha256(text).hexdigest()
    problems, signatures = [], []
    for file in sorted(found.keys() | listed.keys()):
        try:
            if file not in found:
                problems.append(Problem("missing", file))
            elif not found[file]:
                kind: Literal["changed", "added"] = "changed" if file in listed else "added"
                problems.append(Problem(kind, file, "a link, or otherwise not a plain file"))
            elif file in listed:
                skipped = not captures and file.startswith(("raw/", f"{CODE}/", CALLS))
                skipped = skipped or (not plots and file.startswith("plots/"))
                if not skipped and digest_of(f"{folder}/{file}") != listed[file]:
                    problems.append(Problem("changed", file))
            elif file.startswith(f"{SIGNATURES}/") and file.endswith(".sig"):
                signatures.append(read_signature(folder, file, digest))
            else:
                problems.append(Problem("added", file))
        except OSError as error:
            problems.append(Problem("unreadable", file, error.strerror or ""))
        except ValueError as error:
            problems.append(Problem("invalid", file, str(error)))
    signatures.sort(key=lambda each: each.time)
    return Seal(folder, digest, listed, tuple(problems), tuple(signatures))


def unbroken_seal(folder: Path | str, captures: bool = True) -> Seal:
    """As `check_seal`, but a broken one raises `BrokenSealError`."""
    seal = check_seal(folder, captures)
    if seal.problems:
        raise BrokenSealError(seal)
    return seal


def open_verified(folder: Path | str, captures: bool = True) -> Record:
    """Open a record, or raise `BrokenSealError`, an `InputError`, if its seal is broken.

    An unfinished record has no seal. It opens, and its verdict is never `pass`. What reads many
    records, and none of their raw captures, may save the time of hashing those: `captures=False`.
    """
    return open_record(unbroken_seal(folder, captures).folder)


def journal_was_changed(record: Record) -> bool:
    """Whether a record's journal differs from its seal. It is cheap, as no other file is read."""
    for name in (MANIFEST, DRAFT) if record.ended else (MANIFEST,):
        with suppress(FileNotFoundError):
            line = f"{digest_of(record.folder / JOURNAL)}  {JOURNAL}\n"
            return line.encode() not in (record.folder / name).read_bytes()
    return record.ended is not None

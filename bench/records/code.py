"""The code that made a record, and whether it changed between the records of a lot."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Self, TypeAlias

CODE = "code"
"""The folder of a record that holds copies of source files."""
DRIVER = "driver "
"""How the name of a part begins if it is one of the lab's own drivers."""


@dataclass(frozen=True)
class CodePart:
    """The source of a suite, of the built-in procedures that it uses, or of one driver."""

    digest: str
    """The SHA-256 of the lines `SHA256  NAME` of its files, sorted by name."""
    files: Mapping[str, str]
    """The SHA-256 of each file, with its line endings as line feeds."""
    release: str = ""
    """The version of vitalbench, for code that comes with it."""
    copies: Mapping[str, bytes] = field(default_factory=dict, compare=False, repr=False)
    """Until they are written into a record, those files that no installed package holds."""

    @classmethod
    def of(cls, sources: Mapping[str, bytes], copied: set[str], release: str = "") -> Self:
        """From each file's content. The record gets a copy of those named in `copied`."""
        files = {
            name: hashlib.sha256(sources[name].replace(b"\r\n", b"\n")).hexdigest()
            for name in sorted(sources)
        }
        lines = "".join(f"{digest}  {name}\n" for name, digest in files.items())
        digest = hashlib.sha256(lines.encode(errors="backslashreplace")).hexdigest()
        return cls(digest, files, release, {name: sources[name] for name in sorted(copied)})


Code: TypeAlias = Mapping[str, CodePart]


def _differing(one: CodePart, other: CodePart) -> list[str]:
    names = sorted({*one.files, *other.files})
    return [name for name in names if one.files.get(name) != other.files.get(name)]


class CodeVersions:
    """The versions of each part that some runs were made with.

    Each station may have drivers of its own, and each release of vitalbench its own procedures.
    """

    def __init__(self) -> None:
        self._found: dict[tuple[str, str, str], dict[str, CodePart]] = {}

    @staticmethod
    def _keyed(station: str, code: Code) -> Iterator[tuple[tuple[str, str, str], CodePart]]:
        for name, part in code.items():
            yield (name, station * name.startswith(DRIVER), part.release), part

    def add(self, station: str, code: Code) -> None:
        """Take in the code of one run."""
        for key, part in self._keyed(station, code):
            self._found.setdefault(key, {}).setdefault(part.digest, part)

    def differences(self, station: str, code: Code) -> list[str]:
        """The files in which `code` differs from that of the runs so far."""
        return [
            name
            for key, part in self._keyed(station, code)
            for earlier in self._found.get(key, {}).values()
            for name in _differing(earlier, part)
        ]

    def changed(self) -> list[str]:
        """The files that were not the same in all runs."""
        groups = (list(each.values()) for each in self._found.values())
        names = [n for first, *rest in groups for other in rest for n in _differing(first, other)]
        return list(dict.fromkeys(names))

    def digests(self) -> dict[str, list[str]]:
        """For each part, every digest that it had."""
        found: dict[str, dict[str, CodePart]] = {}
        for (name, _, _), versions in self._found.items():
            found.setdefault(name, {}).update(versions)
        return {name: sorted(versions) for name, versions in found.items()}
